"""Rooms, in which one page leads and many follow. They live in memory, and know no names."""

import collections
import hmac
import secrets
import time
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from w3core.errors import LimitError
from w3lab.page.uploads import Upload
from w3lab.views import Answer

# These limits are heuristics, which bound the memory that visitors can take.
MOST_ROOMS, MOST_GUESSERS = 30, 2000
LIFETIME = 2 * 3600  # A room ends after this many seconds without its presenter.
LARGEST_GUESS = 30  # This heuristic bound on |n| keeps the bar chart of the guesses small.
_LETTERS = "ABCDEFGHJKMNPQRSTUVWXYZ23456789"  # none that looks like another


class Scene(NamedTuple):
    """What the presenter's page shows."""

    model: str
    values: Mapping[str, Any]
    settings: Mapping[str, Any]
    lesson: int
    own: Upload | None
    playing: bool = False


@dataclass
class Question:
    """The presenter's question for the numbers at one point, with the followers' guesses."""

    key: Hashable  # of the point that it is about
    answer: Answer
    revealed: bool = False
    guesses: dict[str, list[int]] = field(default_factory=dict)  # by a random token of each browser
    # The guesses from points with other numbers, which return with those.
    set_aside: dict[Hashable, dict[str, list[int]]] = field(default_factory=dict)
    model: str = ""

    @property
    def gaps(self) -> list[Any]:
        """The gaps that are asked about: those that are open and have a number."""
        return [gap for gap in self.answer.gaps if gap.n is not None and gap.width > 0]

    @property
    def _phase(self) -> Hashable:
        """What decides whether a guess is right."""
        return self.model, self.answer.invariant.name, tuple((gap.index, gap.n) for gap in self.gaps)

    def moved_to(self, key: Hashable, answer: Answer, model: str) -> "Question":
        """The same question at another point. Guesses stay as long as the numbers do, and else are set aside."""
        moved = Question(key, answer, model=model)
        moved.set_aside = self.set_aside | ({self._phase: self.guesses} if self.guesses else {})
        moved.guesses = moved.set_aside.pop(moved._phase, {})
        return moved

    def guess(self, token: str, numbers: list[Any]) -> bool:
        """Record one browser's guess, an integer for each of `gaps`, in place of its last.

        Return whether it was taken.
        """
        sensible = len(numbers) == len(self.gaps) and all(type(n) is int and abs(n) <= LARGEST_GUESS for n in numbers)
        taken = sensible and not self.revealed and (token in self.guesses or len(self.guesses) < MOST_GUESSERS)
        if taken:
            self.guesses[token] = numbers
        return taken

    def described(self) -> list[dict[str, Any]]:
        """Describe each gap for static/room.js.

        Its n and the counts of the guesses are added once they are revealed.
        """
        rows: list[dict[str, Any]] = [{"gap": gap.index, "name": self.answer.name(gap.index)} for gap in self.gaps]
        for column, (row, gap) in enumerate(zip(rows, self.gaps, strict=True)):
            if self.revealed:
                counts = collections.Counter({gap.n: 0})
                counts.update(numbers[column] for numbers in self.guesses.values())
                row |= {"n": gap.n, "counts": sorted(counts.items())}
        return rows


class Room:
    """A presenter's scene and question, and the pages that watch them.

    The public `code` lets a page follow, and the secret `key` lets it lead.
    """

    def __init__(self, code: str, scene: Scene) -> None:
        self.code, self.key, self.scene = code, secrets.token_urlsafe(24), scene
        self.question: Question | None = None
        self.listeners: dict[object, Callable[[], None]] = {}
        self.leader: object = None  # the seat that presents now
        self.last_led, self.ended = time.monotonic(), False

    @property
    def hides(self) -> bool:
        """Whether the numbers are hidden, because a question is open."""
        return self.question is not None and not self.question.revealed

    def admits(self, key: str) -> bool:
        """Whether `key` is the presenter's secret key."""
        return hmac.compare_digest(key.encode(errors="replace"), self.key.encode())

    def tell(self, everyone: bool = True) -> None:
        """Tell the pages in the room that it has changed: all of them, or only the presenter's."""
        for seat, listener in list(self.listeners.items()):
            if everyone or seat is self.leader:
                listener()


class Rooms:
    """The open rooms of one server, by their codes."""

    def __init__(self) -> None:
        self._rooms: dict[str, Room] = {}

    def open(self, scene: Scene) -> Room:
        """Open a room with a new code.

        On a full server a deserted room gives way, or else this raises a `LimitError`.
        """
        self._expire()
        if len(self._rooms) >= MOST_ROOMS:  # Empty rooms give way, the longest deserted first.
            deserted = [room for room in self._rooms.values() if room.leader is None and not room.listeners]
            if not deserted:
                raise LimitError(f"this server already has its limit of {MOST_ROOMS} rooms")
            self.end(min(deserted, key=lambda room: room.last_led))
        while (code := "".join(secrets.choice(_LETTERS) for _ in range(5))) in self._rooms:
            pass
        self._rooms[code] = Room(code, scene)
        return self._rooms[code]

    def find(self, code: str) -> Room | None:
        """Return the room with this code, in any case of letters, or None."""
        self._expire()
        return self._rooms.get(code.strip().upper())

    def end(self, room: Room) -> None:
        """Close the room, and tell its pages."""
        self._rooms.pop(room.code, None)
        room.ended = True
        room.tell()

    def _expire(self) -> None:
        """End the rooms whose presenter has been gone for longer than `LIFETIME`."""
        for room in list(self._rooms.values()):
            if room.leader is None and time.monotonic() - room.last_led > LIFETIME:
                self.end(room)
