"""Computing the default phase diagrams of a server's models while nobody needs the workers."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from w3lab.jobs import Job, Outcome, Work, work_for
from w3lab.page.lab import Lab
from w3lab.page.state import State
from w3lab.views import VIEWS, Point, readout

_PAUSE_SECONDS = 0.25  # While visitors' jobs run, this looks again at this interval.
_MOST_TURNS = 200  # A diagram that takes more turns, about a minute and a half, is left to its first visitor.


async def compute_ahead(lab: Lab) -> None:
    """Go through the models, beginning with that of the first screen, and then the lessons."""
    starts: list[dict[str, object]] = [{"model": name} for name in lab.models]
    starts += [{"lesson": number + 1} for number in range(len(lab.lessons))]
    for start in starts:
        state = State(lab.models, [lesson.sets for lesson in lab.lessons])
        state.change(start)
        works = [work_for(VIEWS[name], lab.maps) for name in state.views if VIEWS[name].is_diagram]
        if not works:
            continue
        point = Point(state.family, state.values, state.settings)
        # The answer decides which invariant the diagram shows. A large model's diagram waits for an energy.
        answer = await _when_idle(lab, readout.compute_answer, point)
        if answer is None or answer.error or answer.value.energy is not None:
            continue
        for work in filter(None, works):
            work.on_disk = lab.is_lasting(state.model, state.family)
            work.aim_at(replace(point, answer=answer.value), state.model_key)
            await _finish(lab, work)


async def _finish(lab: Lab, work: Work) -> None:
    """Do the diagram's tasks one at a time, each when the pool is idle."""
    for _ in range(_MOST_TURNS):
        if not (left := [part for part in work.parts if part.fraction < 1 and not part.spoilt]):
            return
        await _idle(lab)
        if task := left[0].claim():
            task.settle(await _when_idle(lab, task.function, *task.arguments))
        else:  # A visitor is at it.
            await asyncio.sleep(_PAUSE_SECONDS)


async def _idle(lab: Lab) -> None:
    while not lab.pool.is_idle:
        await asyncio.sleep(_PAUSE_SECONDS)


async def _when_idle(lab: Lab, function: Callable[..., Any], *arguments: Any) -> Outcome | None:
    """Run one job in the lane of the lowest priority, once no other job waits or runs."""
    await _idle(lab)
    loop = asyncio.get_running_loop()
    done: asyncio.Future[Outcome | None] = loop.create_future()

    def hand_over(outcome: Outcome | None) -> None:
        if not loop.is_closed():
            loop.call_soon_threadsafe(lambda: None if done.done() else done.set_result(outcome))

    lab.pool.submit(Job(lab.pool, "tiles", function, arguments, hand_over))
    return await done
