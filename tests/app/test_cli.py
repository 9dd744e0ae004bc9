import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import xarray
from click.testing import CliRunner

from samples import gallery_rows
from served import wait_until
from w3lab.cli import main

ROOT = Path(__file__).parents[2]


def w3lab(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


@pytest.mark.parametrize(("name", "parameters", "gaps"), gallery_rows())
def test_the_gallery(name, parameters, gaps):
    report = json.loads(w3lab("invariants", name, *parameters.split(), "--json").stdout)
    assert [gap["n"] for gap in report["gaps"] if gap["status"] == "certified"] == [n for _, _, n in gaps]


def test_a_table_a_grid_a_file_and_the_list_of_models():
    table = w3lab("invariants", ROOT / "assets/models/graphene.toml", "A0=0.7", "--grid", 6).stdout.splitlines()
    assert [row.split()[3:] for row in table[1:3]] == [["-1", "unverified"], ["+2", "unverified"]]
    assert all(f"{name}: " in w3lab("models").stdout for name, _, _ in gallery_rows())


@pytest.mark.parametrize(
    ("cause", "command"),
    [
        ("did you mean 'graphene'", "invariants grafene"),
        ("did you mean 'omega'", "invariants graphene omgea=1"),
        ("omega must be positive", "invariants graphene omega=0"),
        ("finite number", "invariants graphene omega=nan"),
        ("NAME=VALUE", "invariants graphene 0.7"),
        ("nothing.toml", "invariants nothing.toml"),
        ("FROM:TO:COUNT", "scan graphene A0=0:1 -o x.nc"),
        ("limit", "scan graphene A0=0:1:1e12 -o x.nc"),
        ("limit", "scan graphene A0=0:1:10000000000 omega=1,2 -o x.nc"),
        ("limit", "scan graphene A0=0:1:1e5 omega=1:2:1e5 -o x.nc"),
        ("at least one", "scan graphene A0=1 -o x.nc"),
        ("a file of their own", "scan graphene A0=1,2 -o x.nc --csv x.nc"),
        ("the prefix may hold", "serve --prefix a(b"),
    ],
)
def test_bad_input_gets_one_line(cause, command):
    result = w3lab(*command.split())
    assert result.exit_code == 1
    assert cause in result.stderr


def test_a_scan_writes_its_data_a_picture_and_a_table(tmp_path):
    files = [tmp_path / name for name in ("map.nc", "map.png", "map.csv")]
    result = w3lab(
        "scan", "graphene", "A0=0.7:1:2", "omega=3.5,8", "-o", files[0], "--picture", files[1], "--csv", files[2]
    )
    assert "8 gaps certified" in result.stdout
    assert xarray.load_dataset(files[0]).n.sel(A0=0.7).values.tolist() == [[-1, 2], [-1, 0]]
    assert files[1].read_bytes().startswith(b"\x89PNG")
    assert len(files[2].read_text().splitlines()) == 9


def test_a_scan_on_a_dask_scheduler(tmp_path):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, processes=False, protocol="tcp", host="127.0.0.1", dashboard_address=None
    ) as cluster:
        w3lab("scan", "graphene", "omega=3.5,8", "-o", tmp_path / "map.nc", "--scheduler", cluster.scheduler_address)
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) == 2
    assert xarray.load_dataset(tmp_path / "map.nc").n.values.tolist() == [[-1, 2], [-1, 0]]


KILLED = """
import os, signal, sys
from w3lab import cli
sys.modules["w3core.scans.scan"]._SAVE_SECONDS = 0
cli.tqdm.update = lambda *_: os.kill(os.getpid(), signal.SIGKILL)
cli.main()
"""


def test_a_killed_scan_resumes(tmp_path):
    """The program kills itself when it reports its first point, by which time a save was due."""
    arguments = ["scan", "graphene", "omega=3.5,8", "-o", tmp_path / "map.nc"]
    assert subprocess.run([sys.executable, "-c", KILLED, *arguments], timeout=300).returncode == -signal.SIGKILL
    assert xarray.load_dataset(arguments[-1]).status.values[:, 0].tolist() == ["certified", "pending"]
    w3lab(*arguments)
    assert xarray.load_dataset(arguments[-1]).n.values.tolist() == [[-1, 2], [-1, 0]]


WRITERS = [
    "scan graphene A0=1,2 -o {}.nc",
    "scan graphene A0=1,2 -o other.nc --csv {}.csv",
    "scan graphene A0=1,2 -o other.nc --picture {}.png",
    "diagram haldane t2=0:1 mass=0:1 -o {}.json",
    "diagram haldane t2=0:1 mass=0:1 -o {}.pdf",
    "diagram haldane t2=0:1 mass=0:1 -o other.json --picture {}.svg",
    "bands graphene -o {}.png",
    "sample rudner --at 1 -o {}.csv",
    "export -o {}.html",
]


@pytest.mark.parametrize("command", WRITERS)
def test_an_output_in_a_read_only_folder_is_refused_before_the_work(tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    for work in ("scans.dispatch.compute_tile", "scans.Tracing.step", "spectrum", "Sample"):
        monkeypatch.setattr(f"w3core.{work}", lambda *_, **__: pytest.fail("the work began"))
    Path("locked").mkdir(0o555)
    result = w3lab(*command.format("locked/out").split())
    assert result.exit_code == 1 and "read-only" in result.stderr
    assert [path.name for path in tmp_path.rglob("*")] == ["locked"]


def test_a_table_is_written_through_a_link_and_not_into_a_protected_file(tmp_path):
    file, link = tmp_path / "bands.csv", tmp_path / "link.csv"
    link.symlink_to(file)
    assert w3lab("bands", "haldane", "--points", 8, "-o", link).exit_code == 0 and link.is_symlink()
    before = file.read_bytes()
    file.chmod(0o444)
    assert "write-protected" in w3lab("bands", "graphene", "-o", link).stderr and file.read_bytes() == before


def test_a_samples_conductance_is_drawn(tmp_path):
    w3lab("sample", "rudner", "--cells", "12x6", "--at", "3,3.14", "-o", tmp_path / "G.svg")
    assert "<svg" in (tmp_path / "G.svg").read_text(encoding="utf-8")


def test_a_samples_warning_is_a_plain_note():
    """The quasienergy lies in a band, whose states the terminals reflect."""
    result = w3lab("sample", "ssh", "--cells", 30, "--at", 1)
    assert "conductance 0." in result.stdout
    assert result.stderr.startswith("Warning: At the quasienergy 1 the terminals reflect")


@pytest.mark.long
def test_an_interrupted_and_a_killed_scan_resume_to_the_same_data(tmp_path):
    arguments, path = ["scan", "graphene", "A0=0.3:3:160", "omega=2:8:100", "-o"], tmp_path / "map.nc"

    def done():
        return int((xarray.load_dataset(path).status != "pending").sum()) if path.exists() else 0

    def heed_ctrl_c():  # a job in the background inherits that it is ignored
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    for ending in (signal.SIGKILL, signal.SIGINT):
        before = done()
        process = subprocess.Popen([sys.executable, "-m", "w3lab", *arguments, path], preexec_fn=heed_ctrl_c)
        wait_until(lambda before=before: done() > before)
        process.send_signal(ending)
        assert process.wait(60) == {signal.SIGKILL: -9, signal.SIGINT: 130}[ending]
        assert before < done() < 32000
    w3lab(*arguments, path)
    w3lab(*arguments, tmp_path / "undisturbed.nc")
    xarray.testing.assert_identical(xarray.load_dataset(path), xarray.load_dataset(tmp_path / "undisturbed.nc"))
