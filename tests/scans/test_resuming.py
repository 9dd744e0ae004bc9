"""A stored scan gives back only what would be computed again, and saving it loses nothing."""

import functools
import shutil
import warnings
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import loky
import numpy as np
import pytest
import xarray

import w3core as w3
from samples import DATA, sample_of
from w3core.errors import ModelWarning
from w3core.scans import dispatch
from w3core.scans.checksum import TOLERANCE, checksum

SSH = [(0, 1, 0, 0.2), (1, 0, 1, 1.0)]


@pytest.fixture(autouse=True)
def in_this_process(monkeypatch):
    monkeypatch.setattr(dispatch.loky, "cpu_count", lambda: 1)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "scan.nc"


def chain(**changes):
    return w3.Model(**{"lattice": [[1]], "sites": [0, 0.5], "hoppings": SSH, "period": 0.5} | changes)


def flipped_at(places):
    """The index is 1, and −1 with the opposite Γ."""
    return lambda x: chain(chiral=(-1, 1) if x in places else (1, -1))


def test_whatever_defines_a_model_or_a_sample_changes_its_checksum():
    kick = [(0, 1, 0, 0.3)]
    things = [
        chain(),
        chain(chiral=(1, -1)),
        chain(chiral=(-1, 1)),
        chain(particle_hole=(1, -1)),
        chain(spin=True),
        chain(sites=[0, 0.4]),
        chain(lattice=[[1e-10]]),
        chain(lattice=[[2e-10]]),
        chain(period=0.6),
        chain(hoppings=[(0, 1, 0, 0.2), (1, 0, -1, 1.0)]),
        chain(hoppings=[(0, 1, 0, 0.2 + 1e-6j), SSH[1]]),
        chain(kicks=[(0.1, kick)]),
        chain(kicks=[(0.101, kick)]),
        w3.Sample(chain(), 10),
        w3.Sample(chain(), 11),
        w3.Sample(chain(chiral=(-1, 1)), 10),
        w3.Sample(chain(), 10, shape=lambda x: x > 0.2),
        w3.Sample(chain(), 10, disorder=1e-3, seed=2**63),
        w3.Sample(chain(), 10, disorder=1e-3, seed=2**63 + 1),
    ]
    for value in (0.1, 0.2, "left", (np.arange(3), None)):
        things.append(w3.Sample(chain(), 10))
        things[-1].added_later = value
    assert np.diff(sorted(map(checksum, things))).min() > 100 * TOLERANCE


def test_a_checksum_ignores_the_order_of_hoppings_and_what_was_computed_since():
    assert checksum(chain(hoppings=[(0, 1, -1, 1.0), SSH[0]])) == pytest.approx(checksum(chain()), abs=TOLERANCE)
    sample = w3.Sample(w3.models.rudner(), (12, 6), disorder=1)
    before = checksum(sample)
    sample.conductance(np.pi)
    sample.gap_at(np.pi)
    assert checksum(sample) == before


@pytest.mark.parametrize("places", [range(50), [1], [47]])
def test_another_symmetry_is_refused_even_at_one_point(path, places):
    assert (w3.scan(flipped_at([]), {"x": range(50)}, path=path).n[:, 0] == 1).all()
    before = path.read_bytes()
    with pytest.raises(w3.W3Error, match=f"defined differently at x = {places[0]}"):
        w3.scan(flipped_at(places), {"x": range(50)}, path=path)
    assert path.read_bytes() == before


def test_a_family_is_not_taken_at_its_digests_word(path):
    family = replace(w3.model.family_of(lambda x=0.0: chain()), identity="the same")
    w3.scan(replace(family, build=flipped_at([])), {"x": [0, 1]}, path=path)
    assert (w3.scan(replace(family, build=flipped_at([0, 1])), {"x": [0, 1]}, path=path).n[:, 0] == -1).all()


def test_a_file_without_checksums_hands_back_no_stale_number(path):
    """The release 0676904 stored this scan of `flipped_at([])`."""
    shutil.copy(DATA / "scan-without-checksums.nc", path)
    assert (xarray.load_dataset(path).n[:, 0] == 1).all()
    found = w3.scan(flipped_at([1, 17]), {"x": range(20)}, path=path)
    assert found.n.values[:, 0].tolist() == [-1 if x in (1, 17) else 1 for x in range(20)]
    xarray.testing.assert_equal(xarray.load_dataset(path), found)


def test_a_scan_of_samples_with_the_earlier_disorder_is_computed_again(path):
    """The release 0676904 stored it, with a draw of its own for each particle and each hole."""

    def dirty(seed):
        return w3.Sample(w3.models.kitaev(drive=0, omega=12), 20, disorder=1, seed=seed)

    shutil.copy(DATA / "scan-of-earlier-disorder.nc", path)
    before = xarray.load_dataset(path).conductance.values
    with warnings.catch_warnings(action="ignore"):
        found, right = w3.scan(dirty, {"seed": [0, 1]}, at=2, path=path), [dirty(x).conductance(2) for x in (0, 1)]
    assert found.conductance.values == pytest.approx(right) and before != pytest.approx(right, rel=0.01)


def test_a_resumed_scan_computes_nothing_twice(path, monkeypatch):
    first = w3.scan(flipped_at([1]), {"x": range(3)}, path=path)
    monkeypatch.setattr(dispatch, "compute_tile", lambda *_: pytest.fail("a point was computed again"))
    path.chmod(0o444)
    xarray.testing.assert_identical(w3.scan(flipped_at([1]), {"x": range(3)}, path=path), first)


@pytest.mark.parametrize(
    "axis",
    [
        np.random.SeedSequence(0).generate_state(3),
        np.random.SeedSequence(1).generate_state(3, np.uint64),
        np.array([-(2**63), 2**53 + 1]),
        [2**63 + 1, 5],
        [2**127 + 1, -1],
        np.array([200, 1], np.uint8),
        np.array([60000, 1], np.uint16),
        np.array([0.5, 3], np.float16),
        np.array([0.1, 3], np.float32),
        np.array([0.5, 3], np.longdouble),
        [Fraction(1, 4), Decimal("0.5")],
        [True, False],
    ],
)
def test_an_axis_of_any_type_is_passed_on_stored_and_resumed_exactly(path, axis):
    given, right = set(), np.array(axis, object).tolist()
    for _ in range(2):
        assert w3.scan(lambda x: given.add(x) or chain(), {"x": axis}, path=path).x.values.tolist() == right
    assert given == set(right)
    assert [int(x) if isinstance(x, str) else x for x in xarray.load_dataset(path).x.values.tolist()] == right


@pytest.mark.parametrize("seed", [2**31, 2**50, 2**64 - 2])
def test_the_next_seed_is_another_scan(path, seed):
    w3.scan(lambda seed: chain(), {"seed": [seed]}, path=path)
    with pytest.raises(w3.W3Error, match=f"its axis seed has 1 values from {seed}"):
        w3.scan(lambda seed: chain(), {"seed": [seed + 1]}, path=path)


@pytest.mark.parametrize("missing", [[0], [1], [0, 1]])
def test_a_scan_resumes_once_its_failed_points_work(path, missing):
    potentials = {draw: np.zeros((12, 6, 2)) for draw in (0, 1) if draw not in missing}

    def scan():
        sample = functools.partial(w3.Sample, w3.models.rudner(), (12, 6))
        return w3.scan(lambda draw: sample(potential=potentials[draw]), {"draw": [0, 1]}, at=np.pi, path=path)

    assert np.flatnonzero(scan().status == "failed").tolist() == missing
    potentials |= dict.fromkeys(missing, np.zeros((12, 6, 2)))
    mended = scan()
    assert mended.n.values.ravel().tolist() == [1, 1] and mended.error.values.tolist() == ["", ""]


def test_a_model_that_could_be_built_but_not_computed_may_be_mended(path):
    def family(stray):
        return lambda x: chain(hoppings=[*SSH, (0, 0, 1, stray * x)], chiral=(1, -1))

    assert "failed" in w3.scan(family(0.3), {"x": [0, 1]}, path=path, invariant="chiral").status
    assert w3.scan(family(0), {"x": [0, 1]}, path=path, invariant="chiral").n.values[:, 0].tolist() == [1, 1]


def test_a_stored_scan_with_an_impossible_number_is_damaged(path):
    stored = w3.scan(w3.models.haldane, {"mass": [0]})
    stored.n[0, 0] = 1e12
    stored.to_netcdf(path, engine="scipy")
    with pytest.raises(w3.W3Error, match="damaged"):
        w3.scan(w3.models.haldane, {"mass": [0]}, path=path)


def saved_scan(path, **options):
    return w3.scan(w3.models.haldane, {"mass": [0, 0.1]}, path=path, **options)


def saved_diagram(path, **options):
    return w3.phase_diagram(w3.models.haldane, {"t2": (0.1, 0.2), "mass": (0, 0.2)}, prove=False, path=path, **options)


def interrupt(done, total):
    raise KeyboardInterrupt


@pytest.mark.parametrize("save", [saved_scan, saved_diagram])
def test_saving_respects_links_modes_and_protection(tmp_path, save):
    (folder := tmp_path / "store").mkdir()
    file, link = folder / "file", tmp_path / "link"
    link.symlink_to("store/file")
    with pytest.raises(KeyboardInterrupt):
        save(link, progress=interrupt)
    unfinished = file.read_bytes()
    for protected, cause in ((file, "write-protected"), (folder, "read-only")):
        protected.chmod(0o555)
        with pytest.raises(w3.W3Error, match=cause):
            save(link, progress=lambda *_: pytest.fail("the work began"))
        protected.chmod(0o750)
        assert file.read_bytes() == unfinished
    save(link)
    assert link.is_symlink() and file.read_bytes() != unfinished and file.stat().st_mode & 0o777 == 0o750
    assert list(folder.iterdir()) == [file]


@pytest.mark.parametrize("make", sample_of([ThreadPoolExecutor, loky.ProcessPoolExecutor]))
def test_the_warnings_of_samples_stay_with_their_points(path, make):
    class Doubtful(w3.Sample):
        def conductance(self, quasienergy):
            found = super().conductance(quasienergy)
            if self.cells[0] % 2:
                warnings.warn(f"{self.cells[0]} is odd.", ModelWarning, stacklevel=1)
            return found

    with make(2) as executor:
        for _ in range(2):
            with pytest.warns(ModelWarning, match="2 of 4 points .* 13 is odd") as caught:
                found = w3.scan(
                    lambda L: Doubtful(w3.models.rudner(), (L, 6)),
                    {"L": range(12, 16)},
                    None,
                    None,
                    executor,
                    path,
                    at=np.pi,
                )
            assert [warning.category for warning in caught].count(ModelWarning) == 1
            assert found.error.values.tolist() == ["", "Warning: 13 is odd.", "", "Warning: 15 is odd."]
            assert (found.n == 1).all() and np.allclose(found.conductance, 1, atol=0.01)
