"""The headline: the refined answer, and beside it the answer of the slider's grid."""

import contextlib
import math
from dataclasses import replace
from html import escape
from pathlib import Path

import cachetools

import w3core as w3
from w3core.errors import SymmetryError
from w3core.model import Family, Variation
from w3core.topology import Z2, Gap, GridRun, Invariant, Status, candidates_for, invariant_for
from w3lab.plots import number, style
from w3lab.views import one_gap
from w3lab.views.settings import GENERAL
from w3lab.views.view import NO_ANSWER, Answer, Point, about_model, answer_of

_MEANINGS = {
    Status.CERTIFIED: "The number is proved: bounds show that nothing was missed between the computed points.",
    Status.CONVERGED: "Two computations that share no samples agree, but that is no proof.",
    Status.CLOSED: "The gap is narrower than 10⁻⁶/T, so it counts as closed and gets no n.",
    Status.UNRESOLVED: "No number could be established within the work limit.",
}
_SPINS = "Here the spin is conserved, so each spin has an n of its own. The two cancel, and ν is the parity of either."
COMPUTING = '<div class="chip"><span class="name">Computing…</span></div>'
STYLE = Path(__file__).with_name("readout.css").read_text(encoding="utf-8")
_MOST_BANDS = 16  # While one gap is followed, the paper's grid is run only up to this many bands, to save time.
_SEARCH_WORK = 2e7  # The search for a grid that agrees ends at this sum of N³ × bands², a heuristic limit of time.


def compute_answer(point: Point) -> Answer:
    """Compute the refined numbers at the point, for all gaps or for the one that is followed.

    Where a large model still needs an energy, the answer only proposes one, and the caller asks again.
    """
    model = point.model()
    if model.is_chain:
        answer = _of_a_chain(point, model)
    elif (energy := one_gap.first_energy(point, model)) is not None:
        return replace(NO_ANSWER, energy=energy)
    else:
        answer = _with_fitted_spin(point, model) or _answer(point, model, invariant_for(model, point["gap.invariant"]))
    return replace(
        answer,
        unit="eV" if point.family.in_eV else point.family.unit,
        hint=f"{_hint(point)} {_way_to_nu(point, answer)}".strip(),
        has_cubes=_has_cubes(point, answer),
    )


def _has_cubes(point: Point, answer: Answer) -> bool:
    """Whether the box of cubes is worth a place. It stays while the sliders move, if the model opens with cubes."""
    if answer.static or not answer.invariant.on_grid or answer.size > _MOST_BANDS:
        return False
    # Where every gap has edge states, bands must have touched on the way. That saves running the grid.
    return bool(answer.anomalous) or _opens_with_cubes(point.family)


@cachetools.cached(cachetools.LRUCache(32), key=lambda family: (family.name, family.identity or id(family)))
def _opens_with_cubes(family: Family) -> bool:
    with contextlib.suppress(w3.W3Error):
        model = family()
        opening = Point(family, family.values({}), {"N": 8}, answer_of(model))
        return bool(opening.grid().cubes)
    return False


def _answer(point: Point, model: w3.Model, invariant: Invariant) -> Answer:
    if point.energy is not None:
        return one_gap.answer_at(model, point.energy, point["gap.effort"], invariant)
    return answer_of(model, w3.invariants(model, effort=point["gap.effort"], invariant=invariant.name))


def _of_a_chain(point: Point, model: w3.Model) -> Answer:
    """The answer with both indices. Without its symmetry a chain has none, but its levels can still be drawn."""
    name = point["gap.invariant"] or None
    try:
        return answer_of(model, w3.invariants(model, effort=point["gap.effort"], invariant=name))
    except SymmetryError as error:
        invariant = candidates_for(model, name)[0]
        return about_model(replace(NO_ANSWER, period=model.period, verdict=str(error), invariant=invariant), model)


def _with_fitted_spin(point: Point, model: w3.Model) -> Answer | None:
    """The answer with ν, for a static model that has time reversal without naming its spin, as Wannier90's do."""
    is_static, bands = model.table.variation is Variation.NONE, len(model.sites)
    if point["gap.invariant"] or model.spin or not is_static or bands < 4 or bands % 2:
        return None
    with contextlib.suppress(SymmetryError):
        answer = _answer(point, model, Z2)
        # The symmetry is tested only where a gap gets a number.
        return answer if any(gap.n is not None for gap in answer.gaps) else None
    return None


def _way_to_nu(point: Point, answer: Answer) -> str:
    """Point a lit material whose bands come in pairs to ν, which needs the light off."""
    is_paired = len(answer.gaps) >= 4 and all(gap.status is Status.CLOSED for gap in answer.gaps[::2])
    if is_paired and point.family.in_eV and point.values.get("A0") and answer.invariant.on_grid:
        return "The bands come in pairs. Set A₀ = 0 to see whether they have the Z2 index ν."
    return ""


def _hint(point: Point) -> str:
    """Say why a material opens with so high a frequency, for as long as it has that."""
    omega = point.family.parameters.get("omega")
    if not point.family.in_eV or point.family.text or omega is None or point.values["omega"] != omega.default:
        return ""
    light = "Lower ω towards a real laser" if point.values["A0"] else "The light is off: raise A₀ and lower ω"
    return f"ω = {omega.default:g} eV exceeds the span of all bands, so none folds onto a gap. {light} to see replicas."


def headline(answer: Answer) -> str:
    """Write the answer as HTML: a box for each gap, the Chern numbers or other energies to try, and the notes."""
    notes = "".join(f'<p class="note">{escape(note)}</p>' for note in answer.notes)
    if answer.energy is not None:  # one gap leaves room for what it says of itself
        notes = "".join(f'<p class="note">{escape(gap.note)}</p>' for gap in answer.gaps if gap.note) or notes
    notes += f'<p class="note">{escape(answer.hint)}</p>' if answer.hint else ""
    rest = (_index if answer.is_chain else _chern_numbers if answer.energy is None else _other_energies)(answer)
    return "".join(_gap(gap, answer) for gap in answer.gaps) + rest + notes


def _index(answer: Answer) -> str:
    """Write the HTML box that names a chain's index, or says why it has none."""
    invariant, verdict = answer.invariant, escape(answer.verdict[:1].upper() + answer.verdict[1:])
    name, value = (f"{verdict}.", "no index") if verdict else (f"Here {invariant.symbol} is the", invariant.title)
    return (
        f'<div class="chip" data-index-meaning="{escape(invariant.meaning)}"><span class="name">{name}</span>'
        f'<span class="value">{value}</span></div>'
    )


def _other_energies(answer: Answer) -> str:
    """Write the HTML that says why there is no gap, if so, and offers buttons for energies that may have one."""
    verdict = (
        f'<div class="chip" data-no-gap><span class="name">{escape(answer.verdict[:1].upper() + answer.verdict[1:])}.'
        '</span><span class="value">no gap, so no n</span></div>'
    )
    buttons = " ".join(
        f'<button type="button" data-energy="{energy}">{style.number(energy, 6)}</button>'
        for energy in answer.possible_gaps
    )
    others = f'<div class="chip energies"><span class="name">There may be gaps at</span>{buttons}</div>'
    return (verdict if answer.verdict else "") + (others if buttons else "")


def _chern_numbers(answer: Answer) -> str:
    """Write the HTML box of the Chern numbers. While ν is shown, time reversal makes them all 0."""
    groups = (
        "0"
        if not answer.invariant.on_grid
        else ", ".join(
            style.signed(group.chern)
            + (f"<sub> bands {'+'.join(map(str, group.indices))}</sub>" if len(group.indices) > 1 else "")
            for group in answer.bands
        )
    )
    chern = ",".join(str(group.chern) for group in answer.bands)
    anomalous = (
        '<span class="tag" title="Edge states cross every gap, which no static system can imitate.">★ anomalous</span>'
    )
    return (
        f'<div class="chip" data-chern="{chern}"><span class="name">Chern numbers</span>'
        f'<span class="value">C = {groups}</span>{anomalous if answer.anomalous else ""}</div>'
    )


def _gap(gap: Gap, answer: Answer) -> str:
    """Write the HTML box of one gap, with its place, width, number and status."""
    value = {Status.CLOSED: "the gap is closed", Status.UNRESOLVED: "no number"}.get(gap.status, answer.value(gap))
    detail = ""
    if gap.width > 0:
        detail = f", width {answer.energy_text(gap.width)}"
        # The strip's axis is in π/T, so the width must be legible there too. With more gaps there is no room.
        if answer.unit and answer.energy is None and len(answer.gaps) <= 2:
            detail += f'<span class="converted"> = {number(gap.width * answer.period / math.pi, 2)}\u00a0π/T</span>'
    elif gap.n is not None:
        detail = ": bands overlap, no protected edge"
    meaning = escape(f"{_MEANINGS[gap.status]} {gap.note}".strip())
    tag = f'<span class="tag {gap.status}" title="{meaning}">{gap.status}</span>'
    if gap.status is Status.CLOSED:
        value, tag = f'<span title="{meaning}">{value}</span>', ""
    for index, up, down in answer.spins:
        if index == gap.index:
            each = f"n↑ = {style.signed(up)}, n↓ = {style.signed(down)}"
            tag += f' <span data-spins="{up},{down}" title="{_SPINS}">{each}</span>'
    if "`effort`" in gap.note:
        tag += ' <button type="button" data-harder>Try harder</button>'
    return (
        f'<div class="chip gap" style="--gap:{answer.colour(gap.index)}" data-gap="{gap.index}" '
        f'data-n="{"" if gap.n is None else gap.n}" data-status="{gap.status}" '
        f'data-invariant="{answer.invariant.name}">'
        f'<span class="name">gap {gap.index}{answer.place(gap)}{detail}</span>'
        f'<span class="value">{value}</span>{tag}</div>'
    )


def compare_grid(point: Point) -> tuple[str, bool]:
    """Run the paper's algorithm on the slider's grid N. Return a line of HTML about it, and whether it is wrong."""
    if not point.answer.invariant.on_grid:
        return point.answer.invariant.meaning if point.answer.gaps else "", False
    if point.answer.energy is not None and (not point.answer.gaps or len(point.model().sites) > _MOST_BANDS):
        return "", False
    run, answer = point.grid(), point.answer
    numbers = [None if gap.status is Status.CLOSED else run.n[gap.index - 1] for gap in answer.gaps]
    step = f"largest phase step {run.max_phase_step / math.pi:.2f}\u00a0π"
    wrong = answer.contradicts(run)
    if all(n is None for n in numbers):
        kind, verdict = "none", f"no number, since no gap is open; {step}."
    elif wrong:
        kind, verdict = "false", f"<b>✗ disagrees.</b> {_reason(run, answer, step)}"
    elif any(gap.status is Status.UNRESOLVED for gap in answer.gaps):
        kind, verdict = "none", f"unverified; {step}."
    else:
        kind, verdict = "true", f"<b>✓&nbsp;agrees</b>; {step}."
    shown = ", ".join("none" if n is None else style.signed(n) for n in numbers)
    values = f"n = {shown}: " if any(n is not None for n in numbers) else ""
    listed = ",".join("" if n is None else str(n) for n in numbers)
    return (
        f'<span data-grid="{run.size}" data-grid-n="{listed}" data-agrees="{kind}">'
        f"The paper's grid N = {run.size} gives {values}{verdict}</span>"
    ), wrong


def _reason(run: GridRun, answer: Answer, step: str) -> str:
    """Say why the grid is wrong: it fails the paper's check, or else misses the narrowest gap in which it errs.

    `step` is the text that gives its largest phase step.
    """
    if run.max_phase_step >= math.pi / 2:
        return f"Its {step} fails the paper's check (below π/2)."
    gap = min((g for g in answer.gaps if g.n not in (None, run.n[g.index - 1])), key=lambda g: g.width)
    return (
        f"Its {step} passes the paper's check, but beside {answer.the(gap.index)} "
        "the eigenvectors turn too fast for it."
    )


def find_agreeing_grid(point: Point) -> str:
    """Return a sentence of HTML on the smallest N at which the paper's grid gives the refined numbers.

    If that lies below the slider's N, it also names the next one above. The search has a work limit.
    """
    sizes = range(int(GENERAL["N"].low), int(GENERAL["N"].high) + 1)
    work = 0.0
    agreeing: list[int] = []
    bands = len(point.model().sites)
    for size in sizes:
        if agreeing and size <= point["N"]:
            continue
        work += size**3 * bands**2
        if not point.answer.contradicts(point.grid(size)):
            agreeing.append(size)
        if (agreeing and agreeing[-1] > point["N"]) or work > _SEARCH_WORK:
            break
    if not agreeing:
        return f" No grid up to N = {size} agrees."
    next_above = (
        f", yet this finer one is wrong. The next above it that agrees is N = {agreeing[1]}" if agreeing[1:] else ""
    )
    return f' The smallest grid that agrees is <b data-smallest="{agreeing[0]}">N = {agreeing[0]}</b>{next_above}.'
