"""Hamiltonians and whole runs in tar archives."""

import gzip
import io
import random
import tarfile

import numpy as np
import pytest

import w3core as w3
from files.samples import HONEYCOMB, HONEYCOMB_CENTRES, TOML, assert_same, graphene_blocks, toml
from presentations.files import Run, archive, hr, sparse_hr, tb, win, wt_in, xyz
from w3core.errors import LimitError, ModelError
from w3core.files import read_family

RUN = Run(HONEYCOMB, HONEYCOMB_CENTRES, graphene_blocks())
PLAIN = {"m_hr.dat": hr(RUN), "m.win": win(RUN), "m_centres.xyz": xyz(RUN)}
PAPER = {"A0": 0.7, "omega": 3.5}
UNRELATED = {
    "._m_hr.dat": b"\0\5\26\7",
    "m_r.dat": "positions\n2\n5\n0 0 0 1 1 0.0 0.0 0.0 0.0 0.0 0.0\n",
    "m.chk": bytes(100),
    "empty": "",
    "other.win": "begin unit_cell_cart",
    "old/m.win": "begin unit_cell_cart",
    "old_hr.dat.tar.gz": archive({"old_hr.dat": "?"}),
}


@pytest.mark.parametrize(
    ("inside", "beside"),
    [
        (PLAIN | UNRELATED, {}),
        ({f"./../run/{name}": text for name, text in PLAIN.items()}, {}),
        ({f"{name}.gz": gzip.compress(text.encode()) for name, text in PLAIN.items()}, {}),
        (PLAIN | {"m_tb.dat": tb(RUN)}, {}),
        ({"m_hr.dat": hr(RUN)}, {"wt.in": wt_in(RUN)}),
        ({"m_hr.dat": hr(RUN), "m.win": win(RUN)}, {"m_centres.xyz": xyz(RUN)}),
        ({"H.dat": sparse_hr(RUN), "README": "Graphene"}, {"wt.in": wt_in(RUN).replace("m_hr.dat", "./H.dat")}),
    ],
    ids=range(7),
)
@pytest.mark.parametrize("name", ["m_hr.dat.tar.gz", "run.tgz", "run.tar"])
def test_an_archive_loads_and_nothing_is_unpacked(name, inside, beside, tmp_path):
    files = {name: gzip.decompress(archive(inside)) if name == "run.tar" else archive(inside)}
    files |= {other: text.encode() for other, text in beside.items()}
    for other, data in files.items():
        (tmp_path / other).write_bytes(data)
    assert_same(w3.load(tmp_path / name, **PAPER), w3.models.graphene())
    assert_same(read_family(files)(**PAPER), w3.models.graphene())
    assert {path.name for path in tmp_path.iterdir()} == set(files)


def test_packing_keeps_a_family_the_same():
    unpacked = read_family({name: text.encode() for name, text in PLAIN.items()})
    packed = read_family({"run.tgz": archive(PLAIN)})
    assert (packed.name, packed.identity) == (unpacked.name, unpacked.identity)
    assert_same(read_family({"a.tgz": archive({"model.toml": TOML})})(), toml(TOML)())


def test_a_keyword_beside_an_archive_counts(tmp_path):
    (tmp_path / "run.tgz").write_bytes(archive(PLAIN))
    (tmp_path / "wt.in").write_text(wt_in(RUN, settings="Orthogonal_Basis = F"))
    with pytest.raises(ModelError, match="Orthogonal_Basis"):
        w3.load(tmp_path / "run.tgz")


def header(name, kind=tarfile.REGTYPE, size=0, link=""):
    member = tarfile.TarInfo(name)
    member.type, member.size, member.linkname = kind, size, link
    return member.tobuf(tarfile.GNU_FORMAT)


def test_links_and_folders_are_passed_over(tmp_path):
    (tmp_path / "m.win").write_text(win(RUN))
    links = header("m.win", tarfile.SYMTYPE, link=str(tmp_path / "m.win"))
    links += header("a_hr.dat", tarfile.LNKTYPE, link="m_hr.dat") + header("b_hr.dat", tarfile.DIRTYPE)
    family = read_family({"a.tar": links + gzip.decompress(archive({"m_hr.dat": hr(RUN)}))})
    np.testing.assert_allclose(np.linalg.eigvalsh(family().bloch(0, 0, 0)), [-3, 3])
    assert "lattice vectors are missing" in family.description


@pytest.mark.parametrize(
    ("data", "error", "message"),
    [
        (archive(PLAIN | {"n_hr.dat": hr(RUN)}), ModelError, r"2 Hamiltonians \('m_hr.dat', 'n_hr.dat'\)"),
        (archive({"a/m_hr.dat": hr(RUN), "b/m_hr.dat": hr(RUN)}), ModelError, "2 Hamiltonians"),
        (archive({"H.dat": sparse_hr(RUN), "S.dat": sparse_hr(RUN)}), ModelError, "2 Hamiltonians"),
        (archive({"m.win": win(RUN)}), ModelError, "no Hamiltonian"),
        (archive(PLAIN)[:-6], ModelError, "damaged or truncated"),
        (archive(PLAIN)[:-8] + bytes(8), ModelError, "damaged or truncated"),
        (header("m_hr.dat", size=5000) + b"cut", ModelError, "damaged or truncated"),
        (header("m_hr.dat", size=-512) * 3, ModelError, "damaged or truncated"),
        (gzip.compress(header("m.mmn", size=10**12)), LimitError, "limit of 400 MB"),
        (gzip.compress(header("name", tarfile.GNUTYPE_LONGNAME, size=10**10)), LimitError, "limit of 400 MB"),
        (gzip.compress(header("empty") * 1001), LimitError, "limit of 1,000"),
    ],
    ids=range(11),
)
def test_a_bad_archive_is_named_with_the_cause(data, error, message):
    with pytest.raises(error, match=f"^run.tgz: .*{message}"):
        read_family({"run.tgz": data})


@pytest.mark.parametrize("content", [b" " * 400_000, gzip.compress(b" " * 400_000)], ids=["plain", "gzipped"])
def test_the_limit_is_on_all_members_together(content, monkeypatch):
    monkeypatch.setattr("w3core.files.archives.MAX_FILE_BYTES", 10**6)
    with pytest.raises(LimitError, match="archive is larger"):
        read_family({"run.tgz": archive(PLAIN | {f"{name}.wout.gz": content for name in "abc"})})


@pytest.mark.filterwarnings("ignore::w3core.errors.ModelWarning")
def test_damage_ends_in_a_model_or_in_our_own_error():
    packed, rng, refused = io.BytesIO(), random.Random(0), 0
    with tarfile.open(fileobj=packed, mode="w") as tar:
        for name, text in PLAIN.items():
            member = tarfile.TarInfo(f"{'ä' * 60}/{name}")  # a long name takes a header of its own
            member.size = len(text)
            tar.addfile(member, io.BytesIO(text.encode()))
    for _ in range(300):
        data = bytearray(packed.getvalue())
        data[rng.randrange(6000)] = rng.randrange(256)
        try:
            read_family({"run.tar": bytes(data)})
        except w3.W3Error:
            refused += 1
    assert 0 < refused < 300
