"""What the image is made from, as far as that can be tested without an engine to run it."""

import ast
import importlib.metadata
import os
import re
import shlex
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from w3lab.cli import serve

ROOT = Path(__file__).parents[2]
LOCKED = {"W3LAB_PASSWORD": "open sesame"}


def text(name):
    return (ROOT / name).read_text(encoding="utf-8")


@pytest.fixture
def start(tmp_path):
    """Runs the entry point on the volume `tmp_path`, with a `w3lab` that only says how it was called."""
    (tmp_path / "w3lab").write_text('#!/bin/sh\necho started "$@"\n')
    (tmp_path / "w3lab").chmod(0o755)

    def run(arguments="serve", **variables):
        usual = {"PATH": f"{tmp_path}:{os.defpath}", "W3LAB_DATA": str(tmp_path)}
        command = ["/bin/sh", ROOT / "app/start.sh", *shlex.split(arguments)]
        return subprocess.run(command, env=usual | variables, capture_output=True, text=True)

    return run


@pytest.mark.parametrize(
    ("arguments", "variables"),
    [("serve", LOCKED), ("", LOCKED), ("serve --password 'open sesame'", {}), ("serve --password=sesame --port 1", {})],
)
def test_an_image_that_had_a_password_does_not_serve_without_one(start, tmp_path, arguments, variables):
    assert start().stdout == start().stdout == "started serve\n"
    for _ in ("the first start", "a restart"):
        locked = start(arguments, **variables)
        assert (locked.stdout.split()[0], locked.stderr) == ("started", "")
    assert (tmp_path / "had-a-password").read_text() == ""
    for refused in (start(), start(""), start(W3LAB_PASSWORD=""), start("serve --password=", **LOCKED)):
        assert (refused.returncode, refused.stdout) == (1, "")
        assert re.search(r"W3LAB_PASSWORD.*\.env.*W3LAB_NO_PASSWORD=1", refused.stderr)


def test_the_mark_stops_neither_other_commands_nor_a_server_that_is_meant_to_be_open(start):
    start(**LOCKED)
    assert start("models").stdout == "started models\n"
    assert start("serve --help").stdout == "started serve --help\n"
    assert start(W3LAB_NO_PASSWORD="1").stdout == "started serve\n"
    assert start(W3LAB_NO_PASSWORD="0").returncode == start().returncode == 1


def test_a_volume_that_takes_no_mark_gives_a_warning(start, tmp_path):
    locked = start(W3LAB_DATA=str(tmp_path / "missing"), **LOCKED)
    assert locked.stdout == "started serve\n"
    assert "cannot be written" in locked.stderr


def test_compose_forwards_every_documented_variable():
    documented = set(re.findall(r"W3LAB_\w+", text("docs/serving.md")))
    assert {option.envvar for option in serve.params} <= documented
    compose = text("compose.yaml")
    forwarded = dict(re.findall(r"^ +- (W3LAB_\w+)(?:=\$\{\1:-(.*)\})?$", compose, re.M))
    published = re.search(r'- "\$\{(\w+):-\}:\$\{(\w+):-5006\}:5006"', compose).groups()
    assert published == ("W3LAB_ADDRESS", "W3LAB_PORT")
    assert forwarded.keys() == documented - set(published)
    of_the_image = dict(re.findall(r"^ {4}(W3LAB_\w+)=(\S+)", text("Dockerfile"), re.M))
    for name in of_the_image.keys() - published:
        assert forwarded[name] == of_the_image[name]


def test_the_manual_keeps_the_password_in_a_file_that_stays_private():
    for page in ("README.md", "docs/serving.md"):
        assert not re.search("W3LAB_PASSWORD=.* docker compose", text(page))
        assert re.search(r"W3LAB_PASSWORD=.*\.env", text(page))
    assert ".env" in text(".gitignore").splitlines()
    assert "**/.env" in text(".dockerignore").splitlines()


def test_a_checkout_on_windows_keeps_the_script_and_the_test_data(tmp_path):
    files = {"app/start.sh": (ROOT / "app/start.sh").read_bytes(), "tests/data/a_hr.dat": b"one\r\ntwo\r\n"}
    for name, content in (files | {".gitattributes": text(".gitattributes").encode()}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_bytes(content)
    for command in ("init", "add .", "checkout-index --all --prefix=clone/"):
        git = ["git", "-c", "core.autocrlf=true", *command.split()]
        subprocess.run(git, cwd=tmp_path, env={"PATH": os.environ["PATH"]}, check=True, capture_output=True)
    assert {name: (tmp_path / "clone" / name).read_bytes() for name in files} == files


def imported_packages():
    for source in (*ROOT.glob("w3core/**/*.py"), *ROOT.glob("app/**/*.py")):
        for node in ast.walk(ast.parse(source.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module.partition(".")[0]


def test_every_imported_package_is_declared():
    project = tomllib.loads(text("pyproject.toml"))["project"]
    provided = {"w3core", "w3lab", *sys.stdlib_module_names}
    for requirement in project["dependencies"] + project["optional-dependencies"]["cluster"]:
        files = importlib.metadata.files(re.match(r"[\w-]+", requirement)[0])
        provided |= {file.parts[0].removesuffix(".py") for file in files}
    assert set(imported_packages()) - provided == set()
