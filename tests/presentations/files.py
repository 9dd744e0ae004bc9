"""One static model, written in each file format, unit and cell convention that the library reads.

`WRITERS[name](folder, lattice, sites, blocks, rng)` writes the model into an empty folder and loads it again.

lattice: [2, 2], in Å.
sites: [n, 2], in units of the lattice vectors.
blocks: {(R1, R2): the n × n matrix ⟨i,0|H|j,R⟩}, with both R and −R.

The model that comes back has the same H(μ), in the dark and in light. The writers in `CIRCULAR_ONLY` turn the sheet
within its plane. That only shifts the time of circular light, so they keep its quasienergies and n, and hold for no
other light. The readers' warnings are silenced; the model's `notes` repeat them.
"""

import gzip
import io
import itertools
import tarfile
import warnings
from functools import partial
from typing import NamedTuple

import numpy as np

import w3core as w3
from w3core.errors import ModelWarning
from w3core.files import read_family

UNITS = {"Ang": 1.0, "Bohr": 0.529177210903}


class Run(NamedTuple):
    """A model in three dimensions, as the files hold it."""

    cell: np.ndarray  # three rows, in Å
    centres: np.ndarray  # Cartesian, in Å
    blocks: dict  # by (R1, R2, R3)


def slab(lattice, sites, blocks, rng):
    """The sheet in a cell with vacuum. Its orbitals lie at various heights, which light along z does not see."""
    cell = np.diag([0, 0, rng.uniform(15, 25)])
    cell[:2, :2] = lattice
    centres = np.column_stack([np.asarray(sites) @ cell[:2, :2], rng.uniform(4.8, 5.2, len(sites))])
    return Run(cell, centres, {(r1, r2, 0): np.asarray(block, complex) for (r1, r2), block in blocks.items()})


def relabelled(run, rng, order):
    """With the cell's vectors in another order, so that the vacuum lies along a1 or a2."""
    blocks = {tuple(cell[axis] for axis in order): block for cell, block in run.blocks.items()}
    return Run(run.cell[list(order)], run.centres, blocks)


def _turn(angle, first, second):
    turn = np.eye(3)
    turn[np.ix_([first, second], [first, second])] = [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    return turn


def tilted(run, rng):
    """About the x axis, by less than a right angle, so that the sheet is still seen from the same side."""
    turn = _turn(rng.uniform(-1.4, 1.4), 1, 2)
    return Run(run.cell @ turn, run.centres @ turn, run.blocks)


def rotated(run, rng):
    """By any rotation after which the sheet is still seen from the same side."""
    turn = _turn(rng.uniform(0, 7), 0, 1) @ _turn(rng.uniform(0, 1.4), 1, 2) @ _turn(rng.uniform(0, 7), 0, 1)
    return Run(run.cell @ turn, run.centres @ turn, run.blocks)


def rows(array, label=""):
    return "".join(label.format(i) + "".join(f" {x:.12f}" for x in row) + "\n" for i, row in enumerate(array, 1))


def _elements(block, start="", zeros=True):
    """Lines `m n Re Im`, with m running fastest."""
    listed = [(m, n, value) for (n, m), value in np.ndenumerate(block.T) if zeros or value]
    return "".join(f"{start}{m + 1} {n + 1} {value.real:.12f} {value.imag:.12f}\n" for m, n, value in listed)


def _weight_rows(weights):
    return "".join(" ".join(map(str, weights[start : start + 15])) + "\n" for start in range(0, len(weights), 15))


def hr(run, weights=None):
    weights = [1] * len(run.blocks) if weights is None else weights
    text = f"model\n{len(run.centres)}\n{len(weights)}\n{_weight_rows(weights)}"
    for weight, (cell, block) in zip(weights, run.blocks.items(), strict=True):
        text += _elements(weight * block, "{} {} {} ".format(*cell))
    return text


def sparse_hr(run, counts=2, weights=False):
    """WannierTools 2.7.1 has two counts in the head, 2.7.2 has three, and 2.7.0 has three and the weights."""
    lines = "".join(_elements(block, "{} {} {} ".format(*cell), zeros=False) for cell, block in run.blocks.items())
    head = "".join(f"{count}\n" for count in (lines.count("\n"), len(run.centres), len(run.blocks))[:counts])
    return f"! sparse\n{head}{_weight_rows([1] * len(run.blocks) * weights)}{lines}"


def tb(run):
    blocks = {(0, 0, 0): np.zeros((len(run.centres),) * 2, complex)} | run.blocks
    text = f"model\n{rows(run.cell)}{len(run.centres)}\n{len(blocks)}\n{_weight_rows([1] * len(blocks))}"
    text += "".join("\n{} {} {}\n".format(*cell) + _elements(block) for cell, block in blocks.items())
    for cell, block in blocks.items():
        text += "\n{} {} {}\n".format(*cell)
        for n, m in np.ndindex(block.shape):
            position = run.centres[m] * (m == n and not any(cell))
            text += f"{m + 1} {n + 1}" + "".join(f" {x:.12f} 0.0" for x in position) + "\n"
    return text


def win(run, unit="Ang"):
    cell = rows(run.cell / UNITS[unit])
    return (
        f"num_wann = {len(run.centres)}\nlength_unit = {unit}\nbegin unit_cell_cart\n{unit}\n{cell}end unit_cell_cart\n"
    )


def xyz(run):
    return f"{len(run.centres)}\ncentres\n{rows(run.centres, 'X')}"


def wout(run, unit="Ang"):
    line = "  WF centre and spread {:4}  ({:.12f},{:.12f},{:.12f} )  1.5\n"
    centres = "".join(line.format(i, *centre) for i, centre in enumerate(run.centres / UNITS[unit], 1))
    cell = rows(run.cell / UNITS[unit], "  a_{}")
    return f"   Lattice Vectors ({unit})\n{cell} Final State\n{centres}  Sum of centres and spreads\n"


def wt_in(run, unit="Ang", label="Direct", card="atoms", settings=""):
    """With a card of centres, all orbitals belong to one atom at the origin."""
    count = len(run.centres)
    places = run.centres @ np.linalg.inv(run.cell) if label == "Direct" else run.centres / UNITS[unit]
    text = f"&TB_FILE\nHrfile = 'm_hr.dat'\n/\n&SYSTEM\nSOC = 0\n{settings}\n/\n"
    text += f"LATTICE\n{unit.replace('Ang', 'Angstrom')}\n{rows(run.cell / UNITS[unit])}ATOM_POSITIONS\n"
    if card == "atoms":
        return text + f"{count}\n{label}\n{rows(places, 'C')}PROJECTORS\n{count}*1\n" + "C s\n" * count
    return text + f"1\nDirect\nC 0 0 0\nPROJECTORS\n{count}\nC{' s' * count}\nWANNIER_CENTRES\n{label}\n{rows(places)}"


def archive(files):
    """The bytes of a .tar.gz of these texts or bytes."""
    packed = io.BytesIO()
    with tarfile.open(fileobj=packed, mode="w:gz") as tar:
        for name, content in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data := _encoded(content))
            tar.addfile(member, io.BytesIO(data))
    return packed.getvalue()


def _encoded(content):
    return content.encode() if isinstance(content, str) else content


# Each of these gives the files of a run by their names. The first is the one to load.


def _plain(run, rng, unit="Ang"):
    return {"m_hr.dat": hr(run), "m.win": win(run, unit), "m_centres.xyz": xyz(run)}


def _tb(run, rng):
    return {"m_tb.dat": tb(run)}


def _logged(run, rng, unit):
    return {"m_hr.dat": hr(run), "m.wout": wout(run, unit)}


def _wanniertools(run, rng, **options):
    return {"m_hr.dat": hr(run), "wt.in": wt_in(run, **options)}


def _sparse(run, rng, **options):
    return {"m_hr.dat": sparse_hr(run, **options), "wt.in": wt_in(run)}


def _weighted(run, rng):
    return _plain(run, rng) | {"m_hr.dat": hr(run, rng.integers(1, 7, len(run.blocks)).tolist())}


def _with_wsvec(run, rng):
    """The hr.dat has each element at 3 R, and wsvec.dat brings it back, in one share or in two."""
    text = "## with use_ws_distance=.true.\n"
    for (cell, block), shares in zip(run.blocks.items(), itertools.cycle((1, 2))):
        shifts = "{} {} {}\n".format(*np.multiply(cell, -2)) * shares
        for m, n in np.ndindex(block.shape):
            text += "{} {} {} ".format(*np.multiply(cell, 3)) + f"{m + 1} {n + 1}\n{shares}\n{shifts}"
    far = run._replace(blocks={tuple(3 * r for r in cell): block for cell, block in run.blocks.items()})
    return _plain(far, rng) | {"m_wsvec.dat": text}


def _everything(run, rng):
    return _tb(run, rng) | _plain(run, rng) | {"m.wout": wout(run, "Bohr"), "wt.in": wt_in(run, card="centres")}


def _gzipped(run, rng):
    return {f"{name}.gz": gzip.compress(text.encode()) for name, text in _plain(run, rng).items()}


def _archived_run(run, rng):
    return {"run.tgz": archive({f"run/{name}": text for name, text in _plain(run, rng).items()})}


def _archived_hr(run, rng):
    return {"m_hr.dat.tar.gz": archive({"m_hr.dat": hr(run)}), "wt.in": wt_in(run)}


def _writer(files_of, placed=None, upload=False, **options):
    def write(folder, lattice, sites, blocks, rng):
        run = slab(lattice, sites, blocks, rng)
        files = files_of(placed(run, rng) if placed else run, rng, **options)
        files = {name: _encoded(content) for name, content in files.items()}
        for name, data in files.items():
            (folder / name).write_bytes(data)
        with warnings.catch_warnings(action="ignore", category=ModelWarning):
            if not upload:
                return w3.load(folder / next(iter(files)))
            model = read_family(files)()  # with a geometry, an upload is in light
            return model.dark or model

    return write


def _keywords(folder, lattice, sites, blocks, rng):
    (folder / "m_hr.dat").write_text(hr(slab(lattice, sites, blocks, rng)))
    with warnings.catch_warnings(action="ignore", category=ModelWarning):
        return w3.load(folder / "m_hr.dat", lattice=lattice, sites=sites)


def _pythtb(folder, lattice, sites, blocks, rng):
    import pythtb

    theirs = pythtb.tb_model(2, 2, np.asarray(lattice, float), np.asarray(sites, float))
    for cell, block in blocks.items():
        for (i, j), value in np.ndenumerate(block):
            if (i, 0, 0) == (j, *cell):
                theirs.set_onsite(float(np.real(value)), i)
            elif value and (i, 0, 0) < (j, *cell):  # the conjugate is implied
                theirs.set_hop(complex(value), i, j, list(cell))
    return w3.from_pythtb(theirs)


WRITERS = {
    **{f"hr, win and xyz in {unit}": _writer(_plain, unit=unit) for unit in UNITS},
    "tb": _writer(_tb),
    **{f"hr and wout in {unit}": _writer(_logged, unit=unit) for unit in UNITS},
    **{
        f"hr and wt.in in {unit}, {label} {card}": _writer(_wanniertools, unit=unit, label=label, card=card)
        for unit, label, card in itertools.product(UNITS, ("Direct", "Cartesian"), ("atoms", "centres"))
    },
    "hr with lattice= and sites=": _keywords,
    "sparse": _writer(_sparse),
    "newer sparse": _writer(_sparse, counts=3),
    "older sparse with weights": _writer(_sparse, counts=3, weights=True),
    "weights": _writer(_weighted),
    "wsvec": _writer(_with_wsvec),
    "gzip": _writer(_gzipped),
    "archive of a run": _writer(_archived_run),
    "archive beside a wt.in": _writer(_archived_hr),
    "upload": _writer(_plain, upload=True),
    "upload of all files": _writer(_everything, upload=True),
    "upload of an archive": _writer(_archived_hr, upload=True),
    "vacuum along a1": _writer(_plain, partial(relabelled, order=(2, 0, 1))),
    "vacuum along a2": _writer(_tb, partial(relabelled, order=(1, 2, 0))),
    "tilted": _writer(_plain, tilted),
    "rotated": _writer(_plain, rotated),
    "PythTB": _pythtb,
}
CIRCULAR_ONLY = {"rotated"}
