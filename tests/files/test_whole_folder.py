"""An upload of everything that lies in a run's folder."""

import pickle

import pytest

from files.samples import HONEYCOMB, HONEYCOMB_CENTRES, assert_same, graphene_blocks, run
from presentations.files import Run, wt_in
from w3core.errors import ModelError, ModelWarning
from w3core.files import read_family

RUN = {name: text.encode() for name, text in run(graphene_blocks()).items()}
CARDS = wt_in(Run(HONEYCOMB, HONEYCOMB_CENTRES, graphene_blocks()))
OTHERS = {
    "bulkek.dat": b"# k E\n0.0 1.0\n0.1 1.2\n",
    "g_r.dat": b"written today\n2\n1\n0 0 0 1 1 0 0 0 0 0 0\n",
    "g.chk": b"\0\1\2\0\0\7" * 9,
    "g.werr": b"",
    "g_hr.dat.old": RUN["g_hr.dat"][:200],
    "other.win": b"num_wann = 7",
    "._g_hr.dat": b"\0\5\x16\7",
    "WT.out": b" Num_wann 2",
}


def test_files_of_no_use_are_passed_over():
    assert_same(read_family(OTHERS | RUN)(), read_family(RUN)())


def test_a_damaged_file_of_the_run_or_a_second_run_is_not():
    with pytest.raises(ModelError, match=r"g_wsvec\.dat: the file is empty"):
        read_family(OTHERS | RUN | {"g_wsvec.dat": b""})
    with pytest.raises(ModelError, match=r"both a hr\.dat"):
        read_family(OTHERS | RUN | {"h_hr.dat": RUN["g_hr.dat"]})


def wt(hamiltonian, cards=CARDS):
    return f"&TB_FILE\nHrfile = '{hamiltonian}'\n/\n{cards[cards.index('LATTICE') :]}".encode()


def test_of_several_wt_in_the_runs_own_is_taken():
    files = {"g_hr.dat": RUN["g_hr.dat"], "wt.in": wt("h_hr.dat"), "wt.in-bands": wt("g_hr.dat")}
    assert read_family(files)().notes == ()


THREE_ORBITALS = "LATTICE\nAngstrom\n3 0 0\n0 3 0\n0 0 9\nATOM_POSITIONS\n1\nDirect\nC 0 0 0\nPROJECTORS\n3\nC s p d\n"


@pytest.mark.parametrize(
    ("text", "words"),
    [(wt("BHZ_hr.dat"), "is meant for BHZ_hr.dat"), (wt("g_hr.dat", THREE_ORBITALS), "does not describe the 2")],
    ids=["name", "orbitals"],
)
def test_the_wt_in_of_another_run_gets_a_note(text, words):
    with pytest.warns(ModelWarning, match=words):
        family = read_family({"g_hr.dat": RUN["g_hr.dat"], "wt.in": text})
    family = pickle.loads(pickle.dumps(family))  # noqa: S301  (as it reaches a worker)
    assert words in family().notes[0] and words in family(period=0.1).notes[0]
