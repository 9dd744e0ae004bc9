"""The phases of a model over two parameters."""

import functools
import inspect
import math
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import CancelledError, Executor
from dataclasses import replace
from typing import Any

import numpy as np

from w3core._version import __version__
from w3core.errors import ArgumentError, LimitError
from w3core.model import Family, Model, frozen
from w3core.scans.dataset import describe
from w3core.scans.diagram.result import Diagram
from w3core.scans.diagram.storage import require_free, save_diagram
from w3core.scans.diagram.tracing import Tracing
from w3core.scans.dispatch import ABANDONED, ExecutorError
from w3core.scans.prepared import Window
from w3core.scans.scan import make_plan, with_invariant

_MOST_WHOLE_NUMBERS = 400  # Each value, or pair of values, has a search of its own, so this limits the time.
_GENERIC_PLACES = np.array([(0.46, 0.54), (0.13, 0.21), (0.83, 0.17), (0.19, 0.87), (0.91, 0.79)])


def phase_diagram(
    factory: Callable[..., Model],
    window: Mapping[str, tuple[float, float]],
    fixed: Mapping[str, object] | None = None,
    *,
    at: float | None = None,
    invariant: str | None = None,
    executor: Executor | None = None,
    effort: float = 1.0,
    prove: bool = True,
    path: str | os.PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Diagram:
    """Trace the curves on which a gap closes in a plane of two parameters, and label the regions between them.

    For a built-in model or a model file, it also proves that no curve is missing outside thin tubes.

    Parameters
    ----------
    factory : callable
        A function from named parameters to a `Model`, such as those in ``w3.models``.
    window : mapping
        ``{name: (low, high)}`` for two parameters. The first is x, and the second y.
    fixed : mapping, optional
        Values for the factory's other parameters.
    at : float, optional
        Follow only the gap at this quasienergy, as `gap_at` does.
    invariant : str, optional
        The name of the invariant, as in `scan`.
    executor : concurrent.futures.Executor or Dask client, optional
        Takes the samples and the parts of the proof in parallel. By default the work stays in the calling process.
    effort : float, optional
        Scales the work limit of each sample, and that of the proof.
    prove : bool, optional
        If false, the curves are only traced. That is several times faster, and every region is ``"sampled"``.
    path : str or path-like, optional
        A JSON file for the diagram. After an interruption it holds what was found until then.
    progress : callable, optional
        Is called as ``progress(percent, 100)``, with an estimate of the work done.

    Returns
    -------
    Diagram
        The boundaries and the regions. Its ``proved`` and ``proved_at`` tell what the proof covers.

    Raises
    ------
    ArgumentError
        If the window does not give a rising range for two of the factory's parameters.
    LimitError
        If the window holds more than 400 values, or pairs of values, of whole-number parameters.
    W3Error
        If `path` cannot be written or holds something other than a diagram, or if the executor fails.

    Examples
    --------
    Haldane's gap closes at mass = 3√3 t2, which is 0.78 for t2 = 0.15.

    >>> import w3core as w3
    >>> diagram = w3.phase_diagram(w3.models.haldane, {"t2": (0.1, 0.2), "mass": (0.2, 1.2)})
    >>> diagram.n_at(0.15, 0.75), diagram.n_at(0.15, 0.8)
    ((-1, 0), (0, 0))
    """
    if not isinstance(prove, bool | np.bool_):
        raise ArgumentError(f"prove must be True or False, got {prove!r:.60}")
    tracing = make_tracing(factory, window, fixed, at, effort, invariant, None if prove else 0)
    if executor is not None and hasattr(executor, "get_executor"):  # This is a Dask client.
        executor = executor.get_executor(pure=False)
    if path is not None:
        require_free(path)
    shown = -1
    try:
        while not tracing.finished:
            if executor is None:
                tracing.step()
            else:
                tracing.step(functools.partial(_on_executor, executor), 256)
            if progress is not None:
                percent = int(100 * tracing.fraction)
                if percent > shown:
                    shown = percent
                    progress(percent, 100)
    finally:
        diagram = tracing.diagram()
        if path is not None:
            save_diagram(diagram, path)
    return diagram


def _on_executor(executor: Executor, function: Callable[..., Any], tasks: Iterable[Any]) -> list[Any]:
    try:
        return list(executor.map(function, tasks))  # If `map` is interrupted, it cancels the remaining tasks.
    except Exception as error:
        # Without its scheduler, Dask fails a second time as it cancels the remaining tasks.
        if isinstance(error, CancelledError) or isinstance(error.__context__, CancelledError):
            raise ExecutorError(ABANDONED) from error
        raise ExecutorError(f"the executor could not run the model's function: {error!r}") from error


def make_tracing(
    factory: Callable[..., Model],
    window: Mapping[str, tuple[float, float]],
    fixed: Mapping[str, object] | None,
    at: float | None,
    effort: float,
    invariant: str | None = None,
    proof_effort: float | None = None,
) -> Tracing:
    """Check the arguments, which are those of `phase_diagram`, and set up the work without starting it.

    `proof_effort` is the effort of the proof alone. By default it is `effort`, and 0 leaves the proof out.
    """
    if not isinstance(window, Mapping) or len(window) != 2:
        raise ArgumentError(f"the window must give (low, high) for two parameters, got {window!r:.80}")
    plan = make_plan(factory, window, fixed, None, effort, at, invariant)
    whole = tuple(_is_whole(plan.factory, name) for name in plan.axes)
    count = 1  # the number of planes
    for (name, ends), split in zip(plan.axes.items(), whole, strict=True):
        if len(ends) != 2 or not ends[1] - ends[0] > 1e-9 * abs(ends).max():
            raise ArgumentError(f"the window of {name} must be (low, high), got {window[name]!r:.60}")
        count *= math.floor(ends[1]) - math.ceil(ends[0]) + 1 if split else 1
        if not count:
            raise ArgumentError(f"{name} is a whole number, and there is none from {ends[0]:g} to {ends[1]:g}")
    if count > _MOST_WHOLE_NUMBERS:
        raise LimitError(f"the window holds {count:,} whole numbers or pairs; the limit is {_MOST_WHOLE_NUMBERS}")
    inside = Window(plan.factory, plan.fixed, tuple(plan.axes), np.array(list(plan.axes.values()), float), whole)
    plan = with_invariant(plan, invariant, (functools.partial(inside.model, place) for place in _GENERIC_PLACES))
    about = describe(plan)
    attributes = {key: about[key] for key in ("model", "fixed", "effort", "at", "invariant") if key in about}
    if not plan.immutable:
        plan = replace(plan, factory=frozen(plan.factory) or plan.factory)
    axes = {name: ends.astype(float) for name, ends in plan.axes.items()}
    proof_effort = plan.effort if proof_effort is None else proof_effort
    return Tracing(replace(plan, axes=axes), whole, attributes | {"version": __version__}, proof_effort)


def _is_whole(factory: Callable[..., Model], name: str) -> bool:
    """Whether a parameter takes only whole numbers, by its default in a `Family` or else by its annotation."""
    if isinstance(factory, Family):
        return isinstance(factory.parameters[name].default, int)
    declared = inspect.signature(factory).parameters.get(name)
    return declared is not None and declared.annotation in (int, "int", bool, "bool")
