"""Computing the default phase diagrams of a server's models while nobody needs the workers."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from w3lab.jobs import Job, MapWork, Outcome
from w3lab.page.lab import Lab
from w3lab.page.state import State
from w3lab.views import Point, readout

_PAUSE_SECONDS = 0.25  # While visitors' jobs run, this looks again at this interval.
_MOST_TURNS = 200  # A diagram that takes more turns, about a minute and a half, is left to its first visitor.


async def compute_ahead(lab: Lab) -> None:
    """Go through the models in their order, which begins with that of the first screen. It runs on the event loop."""
    for name, family in lab.models.items():
        state = State({name: family}, [])
        point = Point(family, state.values, state.settings)
        # The answer decides which invariant the diagram shows. A large model's diagram waits for an energy.
        answer = await _when_idle(lab, readout.compute_answer, point)
        if answer is None or answer.error or answer.value.energy is not None:
            continue
        work = MapWork(lab.maps)
        work.on_disk = lab.is_lasting(name, family)
        work.aim_at(replace(point, answer=answer.value), state.model_key)
        for _ in range(_MOST_TURNS):
            if work.traced is None or work.traced.fraction == 1 or work.traced.spoilt:
                break
            await _idle(lab)
            if task := work.traced.claim():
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
