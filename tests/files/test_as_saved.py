"""Files as people save them, files of the wrong kind, and damaged ones."""

import contextlib
import random
import re

import pytest

from files.samples import (
    HONEYCOMB,
    HONEYCOMB_CENTRES,
    ROOT,
    TOML,
    assert_same,
    graphene_blocks,
    run,
    sampled,
    tb_text,
    toml,
    wannier,
    wsvec_text,
)
from w3core import W3Error, models
from w3core.errors import LimitError, ModelError
from w3core.files.reading import load, read_family
from w3core.files.text import MAX_FILE_BYTES, decode

RUN = run(graphene_blocks()) | {"g_wsvec.dat": wsvec_text(graphene_blocks())}
TB = {"g_tb.dat": tb_text(graphene_blocks(), HONEYCOMB, HONEYCOMB_CENTRES)}
MODELS = {path.name: path.read_text(encoding="utf-8") for path in sorted((ROOT / "assets/models").glob("*.toml"))}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
@pytest.mark.parametrize("files", [{"g.toml": MODELS["graphene.toml"]}, RUN, TB], ids=["toml", "hr", "tb"])
def test_encodings_and_line_ends(files, newline, encoding):
    data = {name: text.replace("\n", newline).encode(encoding) for name, text in files.items()}
    assert_same(read_family(data)(A0=0.7, omega=3.5), models.graphene())


@pytest.mark.parametrize(
    "change",
    [
        str.upper,
        str.lower,
        lambda text: text.replace(" ", "\t"),
        lambda text: text.replace(" ", "\xa0"),
        lambda text: re.sub(r"E([-+])", r"d\1", text),
        lambda text: re.sub(r"E([-+])", r"\g<1>0", text),
        lambda text: re.sub(r"(\d) ", r"\1, ", text),
        lambda text: text.replace("\n", " ! remark\n"),
        lambda text: text.replace("written today", ""),
        lambda text: text.replace("written today", "2"),
        lambda text: "\n\n" + text + "\n\n\x1a",
        str.rstrip,
    ],
)
@pytest.mark.parametrize("files", [RUN, TB], ids=["hr", "tb"])
def test_fortran_spellings(files, change):
    family = wannier({name: change(text) for name, text in files.items()})
    assert_same(family(A0=0.7, omega=3.5), models.graphene())


def test_keys_in_any_case():
    assert_same(toml(TOML.replace("lattice", "LATTICE").replace("parameters", "Parameters"))(), toml(TOML)())


def test_a_code_page_is_harmless_in_comments_and_named_elsewhere():
    assert_same(read_family({"m": ("# Höckendorf\n" + TOML).encode("cp1252")})(), toml(TOML)())
    with pytest.raises(ModelError, match=r"^line 3: .*save the file as UTF-8"):
        read_family({"m": TOML.replace("period = 2", 'period = "2π"').encode("cp1253")})


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "at least one file"),
        ({"m.toml": TOML}, "must be bytes"),
        ({"m.toml": b" \n"}, "m.toml: the file is empty"),
        ({"g_hr.dat": b"PK\x03\x04x"}, "compressed"),
        ({"m.toml": b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR"}, "binary file"),
        ({"bands.csv": b"k,E\n0,1\n"}, "neither a TOML model"),
        ({"g.win": RUN["g.win"].encode()}, "no Hamiltonian"),
        ({"a": TOML.encode(), "b": TOML.encode()}, "a and b are both a TOML model"),
        ({"a": TOML.encode(), "b": RUN["g.win"].encode()}, "without other files"),
        ({"a_hr.dat": RUN["g_hr.dat"].encode(), "g_tb.dat": TB["g_tb.dat"].encode()}, "two Hamiltonians"),
    ],
)
def test_the_wrong_kind_of_file(files, message):
    with pytest.raises(W3Error, match=message):
        read_family(files)


def test_a_path_that_is_no_file(tmp_path):
    for path in (tmp_path, tmp_path / "absent.toml"):
        with pytest.raises(ModelError, match="cannot read"):
            load(path)


def test_size_limit():
    with pytest.raises(LimitError, match="400 MB"):
        decode(bytes(MAX_FILE_BYTES + 1))


PIECES = [
    *"[]{}\"'=,.#\n-^()/ti0",
    "",
    "",
    "1e308",
    "1e-320",
    "9" * 30,
    "nan",
    "true",
    "[[steps]]",
    "1979-05-27",
    "\\",
]


def damaged(text, rng):
    parts = re.findall(r"[\w.]+|.", text, re.S)
    for _ in range(rng.randint(1, 2)):
        parts[rng.randrange(len(parts))] = rng.choice(PIECES if rng.random() < 0.7 else parts)
    data = "".join(parts).encode()
    return data[: rng.randrange(len(data))] if rng.random() < 0.1 else data


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("files", [*({name: text} for name, text in MODELS.items()), RUN, TB], ids=min)
def test_damage_ends_in_a_model_or_in_our_own_error(files):
    rng, loaded, rounds = random.Random(1), 0, 400
    for _ in range(rounds):
        data = {name: text.encode() for name, text in files.items()}
        name = rng.choice(list(files))
        data[name] = damaged(re.sub(r"(?m)^#(?!#).*\n", "", files[name]), rng)
        with contextlib.suppress(W3Error):
            sampled(read_family(data)())
            loaded += 1
    assert 0 < loaded < rounds
