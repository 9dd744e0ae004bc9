"""One page's place in a room: leading it, following it, or exploring alone beside it."""

import re
import time
from collections.abc import Callable, Hashable
from typing import Any

import segno

from w3core.errors import LimitError
from w3lab.page.bridge import Bridge
from w3lab.page.rooms.rooms import Question, Room, Rooms, Scene
from w3lab.views import Answer


class Seat:
    """One page's connection to a room, as its presenter, as a follower, or as a visitor who explores alone."""

    def __init__(
        self, rooms: Rooms, bridge: Bridge, scene: Callable[[], Scene], show: Callable[[Scene | None], None]
    ) -> None:
        """`scene` gives what the page shows. `show` changes that, or with None only redraws it."""
        self._rooms, self._bridge, self._scene, self._show = rooms, bridge, scene, show
        self.room: Room | None = None
        self.following = False
        self._token = ""  # The browser's random token, under which its guess is kept.
        self._playing = False
        self._due = False  # Whether an update is already scheduled.
        # the scene that was last followed, and whether the numbers were hidden
        self._shown: tuple[Scene | None, bool] = None, False
        self._answer: tuple[Hashable, Answer] | None = None  # the presenter's present answer
        self._sent: object = None

    @property
    def leads(self) -> bool:
        """Whether this page is the presenter of its room."""
        return self.room is not None and self.room.leader is self

    @property
    def hides(self) -> bool:
        """Whether this page must hide the numbers, because its room has an open question."""
        return self.room is not None and self.room.hides

    def join(self, code: str, following: bool) -> None:
        """Enter the room with this code, to follow it or to explore alone. If there is none, tell the visitor."""
        if (room := self._rooms.find(code)) is None:
            self._notify(f"There is no room {code[:12]}. It may have ended; you can explore alone.")
            self._bridge.send("room", role="")
        else:
            self.following = following
            self._enter(room)

    def obey(self, request: dict[str, Any]) -> None:
        """Carry out a request of static/room.js, unless it does not fit this page's role in its room.

        A page may ask to present or resume presenting, to join, to return to the presenter or to guess, or tell its
        browser's token. The presenter's other requests go to `_obey_presenter`.
        """
        room = self.room
        match request:
            case {"present": str(address)} if room is None:
                self._present(address)
            case {"resume": [str(code), str(key)], "address": str(address)} if room is None:
                if (room := self._rooms.find(code)) is not None and room.admits(key):
                    self._show(room.scene)
                    self._lead(room, address)
                else:
                    self._notify("The room that you presented has ended.")
                    self._bridge.send("room", role="")
            case {"join": str(code)} if room is None:
                self.join(code, following=True)
            case {"token": str(token)}:
                self._token = token[:40]
            case {"return": _} if room is not None and not self.leads:
                self.following, self._shown = True, (None, self._shown[1])
            case {"guess": list(numbers)} if room is not None and room.question is not None and not self.leads:
                if not room.question.guess(self._token or str(id(self)), numbers):
                    self._notify("That guess could not be taken.")
                room.tell(everyone=False)
            case _ if room is not None and self.leads:
                self._obey_presenter(room, request)
        self._update()

    def _obey_presenter(self, room: Room, request: dict[str, Any]) -> None:
        """Carry out a request that only the presenter may make, and tell the room."""
        match request:
            case {"ask": _} if self._answer is not None and Question(*self._answer).gaps:
                room.question = Question(*self._answer, model=room.scene.model)
            case {"ask": _}:
                self._notify("There is no open gap with a number to ask about.")
            case {"reveal": _} if self._answer is None:
                self._notify("There are no numbers for these values yet.")
            case {"reveal": _} if room.question is not None:
                room.question.revealed = True
            case {"dismiss": _}:
                room.question = None
            case {"playing": bool(playing)}:
                self._playing = playing
                room.scene = room.scene._replace(playing=playing)
            case {"end": _}:
                self._rooms.end(room)
        room.tell()

    def publish(self, key: Hashable, answer: Answer | None) -> None:
        """Record this page's answer, and if the page leads, pass its scene on to the room.

        `key` identifies the point. `answer` is None while it is being computed.
        """
        self._answer = None if answer is None else (key, answer)
        if (room := self.room) is None or not self.leads:
            return
        before = room.scene, room.question
        room.scene = self._scene()._replace(playing=self._playing)
        if before[0].lesson != room.scene.lesson:
            if room.hides:
                self._notify("The question was closed, since the lesson has changed.")
            room.question = None
        if room.question is not None and room.question.key != key:  # the question follows the presenter
            if room.question.revealed:
                room.question = None
            elif answer is not None:
                room.question = room.question.moved_to(key, answer, room.scene.model)
        if before[0] != room.scene or before[1] is not room.question:
            room.tell()

    def go_alone(self) -> None:
        """Stop following the presenter, but stay in the room."""
        self.following = False
        self._update()

    def leave(self) -> None:
        """Leave the room. If this page led it, the room stays open for its return."""
        if (room := self.room) is not None:
            room.listeners.pop(self, None)
            if self.leads:
                room.leader, room.last_led = None, time.monotonic()
            room.tell(everyone=False)
        self.room, self.following = None, False

    def _present(self, address: str) -> None:
        try:
            self._lead(self._rooms.open(self._scene()), address)
        except LimitError as error:
            self._notify(f"No room was opened: {error}.")

    def _lead(self, room: Room, address: str) -> None:
        """Become the room's presenter, and send the browser the key and the link with its QR code.

        `address` is the page's URL as the browser sees it.
        """
        room.leader = self  # an earlier tab of the presenter becomes a visitor
        self._enter(room)
        base = address if re.fullmatch(r"https?://[!-~]{1,200}", address) else ""
        link = f"{base}?follow={room.code}"
        picture = segno.make(link, error="m").svg_inline(omitsize=True, border=2)
        self._bridge.send("invitation", code=room.code, key=room.key, link=link, picture=picture)
        room.tell()

    def _enter(self, room: Room) -> None:
        self.room = room
        room.listeners[self] = self._update_soon
        room.tell(everyone=False)
        self._update()

    def _update_soon(self) -> None:
        """Schedule one `_update`, however often the room changes before it runs."""
        if not self._due:
            self._due = True
            self._bridge.later(self._update)

    def _update(self) -> None:
        """Bring the page in line with the room, and send the browser its status if that has changed."""
        self._due = False
        if self.room is not None and self.room.ended:
            self._notify("The room has ended.")
            self.leave()
        room = self.room
        wanted = (room.scene if room and self.following else None), self.hides
        if wanted != self._shown:
            self._shown = wanted
            self._show(wanted[0])
        status = self._status()
        if status != self._sent and (room or self._sent):
            self._sent = status
            self._bridge.send("room", **status)

    def _status(self) -> dict[str, Any]:
        """Describe the page's role, the room and its question for static/room.js."""
        if (room := self.room) is None:
            return {"role": ""}
        role = "leading" if self.leads else "following" if self.following else "alone"
        question = room.question
        status: dict[str, Any] = {"role": role, "code": room.code, "playing": room.scene.playing, "hides": room.hides}
        if question is not None:
            invariant = question.answer.invariant
            status |= {"gaps": question.described(), "symbol": invariant.symbol, "parity": invariant.modulus == 2}
            status["guessed"] = question.guesses.get(self._token)
            earlier = question.set_aside.values()
            status["aside"] = sum(map(len, earlier)) if self.leads else sum(self._token in own for own in earlier)
        if self.leads:
            status |= {"followers": len(room.listeners) - 1, "guesses": len(question.guesses) if question else 0}
        return status

    def _notify(self, text: str) -> None:
        self._bridge.send("notice", texts=[text])
