"""One visitor's page: the state, the cards, and the answers to what the browser asks."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any
from urllib.parse import parse_qsl

import panel as pn
import param
from bokeh.document import Document

from w3lab.jobs import JobContext, LatestJob, Outcome
from w3lab.page import as_python, shell
from w3lab.page.bridge import Bridge
from w3lab.page.cards import Downloads, Headline, PageDownload, Wish, card_for
from w3lab.page.lab import Lab, new_state
from w3lab.page.laser import has_laser, shown_light
from w3lab.page.rooms import Scene, Seat
from w3lab.page.state import OWN_MODEL
from w3lab.page.tutor import Tutor
from w3lab.page.uploads import Uploads
from w3lab.views import GENERAL, NO_ANSWER, VIEWS, Point, numbers_in, overview_of, script_of, window

_NO_DOWNLOAD = "There is nothing to download until the numbers are there."
_WATCH_SECONDS = 2  # The page checks at this interval whether its tab is still open.
# With any of these requests, a follower leaves the presenter.
_CONTROLS = {"set", "open", "preset", "click", "action", "upload"}


def open_page(lab: Lab) -> pn.Template:
    """The page for the session that Panel is starting."""
    query = {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items()}
    assert pn.state.curdoc is not None
    return Page(lab, pn.state.curdoc, query).template


class Page:
    """The server's side of one browser tab, which changes the state on request and keeps the cards up to date.

    `query` holds the names and values in the address with which the tab was opened.
    """

    def __init__(self, lab: Lab, document: Document, query: Mapping[str, str]) -> None:
        self._lab = lab
        self._bridge = bridge = Bridge(document, self._handle)
        self._context = context = JobContext(
            lab.pool, lab.cache, bridge.later, lambda text: self._notify([text]), lab.shared_jobs
        )
        self._state = new_state(lab.models, lab.lessons)
        self._headline = Headline(context, bridge, self._refresh_views)
        self._cards = {name: card_for(view, context, bridge, lab.maps) for name, view in VIEWS.items()}
        self._uploads = Uploads(self._state, lab.sources, context, bridge, self._show_upload)
        self._download = Downloads(context, bridge, lab.maps)
        self._script = LatestJob(context, "views", self._offer_script, rank=-1)
        self._as_page = PageDownload(context, bridge, lab.page_downloads)
        self._click = LatestJob(context, "numbers", self._go_to)
        self._serial = 0  # the number of the browser's last request
        self._tutor = Tutor(lab, self._state, context, bridge, self._show_result)
        self._seat = Seat(lab.rooms, bridge, self._scene, self._show_scene)
        self._controls: object = None
        self._shown_model: Hashable = None
        document.config.reconnect_session = False  # the page reloads itself instead, from its address
        document.config.notify_connection_status = False
        document.on_session_destroyed(lambda _: self._close())
        requested = {name: value for name, value in query.items() if not name.startswith("_")}
        named = lab.models.get(requested.get("model", ""))
        code = "" if named and "follow" in named.parameters else requested.pop("follow", "")
        if code:  # first, so that nothing is sent which the room hides
            self._seat.join(code, following=not requested or requested.get("model") == OWN_MODEL)
        if not self._seat.following and requested.get("model") != OWN_MODEL:  # or else the browser sends the model
            self._notify(self._state.change(requested))
            self._refresh()
        self._state.param.watch(lambda *_: self._refresh(), ["model", "values", "settings", "lesson"])
        self.template = shell.template(bridge.mailbox)

    @property
    def _point(self) -> Point:
        """The present state with the headline's last answer, whose numbers are concealed while a room guesses."""
        state = self._state
        answer = self._headline.answer or NO_ANSWER
        return Point(
            state.family, state.values, state.settings, answer.concealed() if self._headline.hidden else answer
        )

    @property
    def _has_numbers(self) -> bool:
        return not (self._headline.busy or self._headline.error or self._headline.hidden)

    @property
    def _is_lasting(self) -> bool:
        return self._lab.is_lasting(self._state.model, self._state.family)

    def _handle(self, request: dict[str, Any]) -> None:
        """Carry out a request of the browser, and acknowledge it with the new state even if it fails."""
        self._serial = int(request["serial"])
        try:
            self._obey(request)
        finally:  # the browser waits for this
            self._send_state()

    def _obey(self, request: dict[str, Any]) -> None:
        """Do what a request of the scripts in static/ asks for. One of an unknown form is ignored."""
        state = self._state
        if self._seat.following and request.keys() & _CONTROLS:
            self._seat.go_alone()
        if "open" in request:  # A model that is still being read would take the page elsewhere again.
            self._uploads.cancel()
        match request:
            case {"room": dict(wish)}:
                self._seat.obey(wish)
            case {"hello": _}:
                self._watch_connection()
            case {"set": dict(requested)}:
                self._notify(state.change(requested))
            case {"open": str(address)}:  # a step back or forth in the browser's history
                requested = dict(parse_qsl(address[:20_000], keep_blank_values=True))
                requested.pop("follow", None)
                self._notify(state.change(requested, afresh=True))
                if self._headline.answer is None:  # a page that waited in vain for its own model
                    self._refresh()
            case {"choose": int() | None as choice}:
                self._tutor.choose(choice)
            case {"preset": str(name)} if name in state.family.presets:
                self._notify(
                    state.change({"N": GENERAL["N"].default, **state.family.values({}), **state.family.presets[name]})
                )
            case {"click": [str(name), str(place)]} if name in VIEWS:
                self._on_click(name, place, request.get("axes"))
            case {"action": [str(name), str(label)]} if name in VIEWS and label in VIEWS[name].actions:
                self._notify(state.change(VIEWS[name].actions[label](self._point)))
            case {"upload": dict(), "k3": str(), "then": dict()}:
                self._uploads.read(request)
            case {"download": [str(name), str(kind)]} if name in VIEWS and kind in VIEWS[name].kinds:
                self._on_download(name, kind, request)
            case {"as_page": str(name), "ends": [_, _] as ends} if self._has_numbers:
                self._as_page.start(state, self._point, name, ends)
            case {"as_page": str()}:
                self._bridge.send("making", text=_NO_DOWNLOAD, ended=True)
            case {"as_page": None}:  # The dialog was closed.
                self._as_page.cancel()
            case {"ask": "source"}:
                self._uploads.send_text()
            case {"ask": "python"}:
                names = self._uploads.shown.model.files if self._uploads.shown else []
                lines = as_python.family_lines(self._point, self._uploads.source, names)
                self._script.want(self._serial, script_of, self._point, state.views, lines, keep=False)

    def _on_click(self, name: str, place: str, axes: object) -> None:
        """Act on a click at "x,y" in a view, or on what was picked in a scene. `axes` are those that it showed."""
        view, point = VIEWS[name], self._point
        if axes is not None and axes != ",".join(view.axes(point)):
            self._notify(["That picture still had the old axes. Click again."])
        elif view.locate is not None and len(numbers_in(place)) == 2:
            self._click.want(self._serial, view.locate, self._cards[name].with_progress(point), place, keep=False)
        elif view.on_click is not None:
            self._notify(self._state.change(view.on_click(replace(point, extra=self._state.views), place)))

    def _on_download(self, name: str, kind: str, request: dict[str, Any]) -> None:
        """Queue a file of a view, as it is on the screen now."""
        if not self._has_numbers:
            self._notify([_NO_DOWNLOAD])
            return
        clock, camera = GENERAL["t"].parse(request["clock"]), GENERAL["camera"].parse(request["camera"])
        model = self._state.model_key, self._is_lasting
        self._download.add(Wish(VIEWS[name], self._point, *model, kind, clock, camera, request.get("journal") is True))

    def _refresh(self) -> None:
        """Ask for the numbers and the views of the present state. A change of the model first clears the old ones."""
        if self._shown_model not in (None, self._state.model_key):
            self._headline.answer = None
            self._clear_cards()
            self._headline.show()
        self._shown_model = self._state.model_key
        self._tutor.keep_up()
        self._state.is_asked = self._seat.hides
        if self._headline.hidden != (self._seat.hides or self._state.hides):
            self._headline.hide(not self._headline.hidden)
            self._clear_cards()
        self._headline.ask(self._point, self._state.point_key)
        self._refresh_views()

    def _refresh_views(self) -> None:
        """Update the visible cards and the room, and suspend the other cards.

        A view of the model waits for the headline, whose gaps it draws. Only the phase diagram goes ahead.
        """
        point, headline = self._point, self._headline
        if not headline.busy and headline.answer is not None:
            self._state.overview, self._state.is_chain = overview_of(point), point.answer.is_chain
        shown = self._state.views
        # A large model's first answer only proposes an energy. Setting that asks for the gap there.
        if not headline.busy and point.answer.energy is not None and not point["gap.at"]:
            self._bridge.later(lambda: self._notify(self._state.change({"gap.at": point.answer.energy})))
            return
        if not (headline.busy or headline.error or self._seat.following) and self._drop_refused(point):
            return
        self._seat.publish(self._state.point_key, None if headline.busy else headline.answer)
        if not headline.busy and not headline.error:
            headline.compare(point, self._state.point_key)
        for name, card in self._cards.items():
            if name not in shown:
                card.suspend()
            elif headline.hidden and card.view.about_the_model and not card.view.keeps_n_secret:
                card.fail("hidden until the answer is revealed")
            elif (
                (card.view.is_diagram and (headline.answer or headline.error))
                or not card.view.about_the_model
                or not (headline.busy or headline.error)
            ):
                card.refresh(point, self._state.model_key, self._is_lasting)
            elif not headline.busy:
                card.fail("there is nothing to draw for these values")
        self._send_state()

    def _drop_refused(self, point: Point) -> bool:
        """Reset the settings that do not fit this model, as a link may hold, with a notice. Tells if there were any."""
        if self._headline.answer is None:
            return False
        refused = {name: reason for view in VIEWS.values() for name, reason in view.refusals(point).items()}
        if refused:
            self._notify([f"{name} = {point[name][:40]} was ignored: {reason}." for name, reason in refused.items()])
            self._state.reset(refused)
        return bool(refused)

    def _send_state(self) -> None:
        """Send the values and the address to the browser, and the description of the controls if that has changed."""
        state, point = self._state, self._point
        controls = (
            self._state.model_key,
            (state.views, state.is_chain),
            (state.lesson, state.is_answered),
            self._uploads.key,
            point["gap.at"] == "",
            (self._headline.hidden, self._seat.hides),
            shell.lesson_slider(state, self._lab.lessons),
            shell.choices(point, state.views),
        )
        if controls != self._controls:
            self._controls = controls
            self._bridge.send(
                "controls",
                **shell.controls(state, controls[-1], self._lab.lessons, self._headline.hidden, self._uploads.key),
            )
        axes = dict(zip(("map.x", "map.y"), window.axis_names(point), strict=False))
        values = {"model": state.model, **state.values, **state.settings, **axes, "view": state.view}
        values |= shown_light(state.values) if has_laser(state.family) else {}
        seat, address = self._seat, "" if self._seat.following else state.address()
        if seat.room is not None and not seat.leads:
            address = f"follow={seat.room.code}&{address}".rstrip("&")
        own, busy = self._uploads.key, self._headline.busy
        self._bridge.send("state", serial=self._serial, values=values, address=address, own=own, busy=busy)

    def _notify(self, texts: list[str]) -> None:
        if texts:
            self._bridge.send("notice", texts=texts[:8])

    def _show_upload(self, complaints: list[str]) -> None:
        self._notify(complaints)
        self._refresh()  # the model may have changed under the same name and values

    def _go_to(self, outcome: Outcome, current: bool) -> None:
        """Move the sliders to the values that a worker has found for a click in the phase diagram."""
        if current:
            self._notify([f"{outcome.error}."] if outcome.error else self._state.change(outcome.value))

    def _offer_script(self, outcome: Outcome, current: bool) -> None:
        if current and outcome.error:
            self._notify([f"There is no script: {outcome.error}."])
        elif current:
            self._bridge.send("python", text=outcome.value)

    def _scene(self) -> Scene:
        """Return what this page shows, in the form in which a room passes it to its followers."""
        state = self._state
        return Scene(state.model, state.values, state.settings, state.lesson, self._uploads.shown)

    def _show_scene(self, scene: Scene | None) -> None:
        """Hide or reveal the numbers as the room demands, take over the presenter's `scene` if given, and redraw."""
        if scene is not None:
            if scene.own is not None:
                self._uploads.hold(scene.own)
            with param.parameterized.discard_events(self._state):
                self._state.param.update(
                    model=scene.model, values=scene.values, settings=scene.settings, lesson=scene.lesson
                )
        self._refresh()

    def _show_result(self, values: dict[str, object]) -> None:
        """Go to the values that show the result of a lesson's question. A follower stays with the presenter."""
        if not self._seat.following:
            self._notify(self._state.change(values))

    def _clear_cards(self) -> None:
        """Stop the views of the model, and replace their charts by "Computing…"."""
        for card in self._cards.values():
            if card.view.about_the_model:
                card.suspend()
                self._bridge.send("chart", card.view.name, error="Computing…", current=False)

    def _watch_connection(self) -> None:
        """Close the page soon after its tab has closed, since Bokeh keeps the session longer than jobs should run."""
        if self._bridge.connected:
            self._bridge.later(self._watch_connection, _WATCH_SECONDS)
        else:
            self._close()

    def _close(self) -> None:
        """Cancel all of this visitor's jobs, and leave the room."""
        self._bridge.closed = True
        self._headline.suspend()
        for card in self._cards.values():
            card.suspend()
        self._uploads.cancel()
        self._tutor.suspend()
        self._click.cancel()
        self._download.cancel()
        self._script.cancel()
        self._as_page.cancel()
        self._seat.leave()
        self._lab.pool.forget(self._context)
