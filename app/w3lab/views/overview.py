"""Which views the Overview shows. One that does not apply to the model gives its place to one that does."""

from w3core.topology import Status
from w3lab.views.catalogue import CHAIN_TABS, TABS, VIEWS
from w3lab.views.phases import window
from w3lab.views.view import Point

_SPARES = ("curvature", "bands", "lattice", "ribbon", "dressed")
_MOST_BANDS_FOR_A_MAP = 16  # With more, each of a diagram's hundreds of samples takes seconds.


def overview_of(point: Point) -> tuple[str, ...]:
    """The names of the Overview's views for this point, in their order."""
    answer = point.answer
    usual = list(CHAIN_TABS["overview"] if answer.is_chain else TABS["overview"][1])
    # Without a gap there are no edge states to see, and for a real material the spectrum is what is measured.
    all_closed = bool(answer.gaps) and all(gap.status is Status.CLOSED for gap in answer.gaps)
    if not answer.is_chain and (answer.gapless or all_closed or point.family.in_eV):
        usual[0] = "dressed"
    has_edges = not answer.is_chain and any(gap.width > 0 for gap in answer.gaps)
    spares = (name for name in ("strip",) * has_edges + _SPARES if name not in usual and _applies(name, point))
    chosen = (name if _applies(name, point) else next(spares, "") for name in usual)
    return tuple(filter(None, chosen)) or ("dressed",)


def _applies(name: str, point: Point) -> bool:
    """Whether the view has something to show for this model that goes with the headline."""
    answer, view = point.answer, VIEWS[name]
    if answer.size > view.most_bands or (answer.hidden and not view.keeps_n_secret):
        return False
    if (1 if answer.is_chain else 2) not in view.dimensions:
        return False
    match name:
        case "modes":
            return bool(answer.gaps)
        case "map":
            return bool(window.axis_names(point)) and answer.size <= _MOST_BANDS_FOR_A_MAP
        case "winding":
            return answer.invariant.on_grid
        case "cubes":
            return answer.invariant.on_grid and answer.has_cubes and any(gap.n is not None for gap in answer.gaps)
        case "curvature":
            return answer.invariant.on_grid and any(group.chern for group in answer.bands)
    return True
