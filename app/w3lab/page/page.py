"""One visitor's page: the state, the cards, and the answers to what the browser asks."""

from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import panel as pn
import param
from bokeh.document import Document

from w3core.files import to_toml
from w3core.model import GALLERY
from w3lab.jobs import JobContext, LatestJob, Outcome
from w3lab.page import as_python, shell
from w3lab.page.bridge import Bridge
from w3lab.page.cards import KINDS, Card, Downloads, Headline, MapCard
from w3lab.page.lab import Lab
from w3lab.page.laser import has_laser, shown_light
from w3lab.page.own_model import OwnModel, read_upload
from w3lab.page.rooms import Scene, Seat
from w3lab.page.state import OWN_MODEL, State
from w3lab.views import GENERAL, NO_ANSWER, OF_THE_ANSWER, VIEWS, Point, numbers_in, phase_map, window

_WATCH_SECONDS = 2
_CONTROLS = {"set", "preset", "click", "action", "upload"}  # with which a follower leaves the presenter


def open_page(lab: Lab) -> pn.Template:
    """The page for the session that Panel is starting."""
    query = {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items()}
    assert pn.state.curdoc is not None
    return Page(lab, pn.state.curdoc, query).template


class Page:
    def __init__(self, lab: Lab, document: Document, query: Mapping[str, str]) -> None:
        self._lab = lab
        self._bridge = bridge = Bridge(document, self._handle)
        self._context = context = JobContext(
            lab.pool, lab.cache, bridge.later, lambda text: self._notify([text]), lab.shared_jobs
        )
        self._state = State(lab.models, [lesson.sets for lesson in lab.lessons])
        self._headline = Headline(context, bridge, self._refresh_views)
        self._map = MapCard(VIEWS["map"], context, bridge, lab.maps)
        self._cards = {
            name: self._map if name == "map" else Card(view, context, bridge) for name, view in VIEWS.items()
        }
        self._upload = LatestJob(context, "views", self._adopt, rank=-1)
        self._download = Downloads(context, bridge)
        self._click = LatestJob(context, "numbers", self._go_to)
        self._own: OwnModel | None = None
        self._after_upload: Mapping[str, object] = {}
        self._serial, self._seat = 0, Seat(lab.rooms, bridge, self._scene, self._show_scene)
        self._controls: object = None
        self._shown_model: Hashable = None
        document.config.reconnect_session = False  # the page reloads itself instead, from its address
        document.config.notify_connection_status = False
        document.on_session_destroyed(lambda _: self._close())
        wishes = {name: value for name, value in query.items() if not name.startswith("_")}
        named = lab.models.get(wishes.get("model", ""))
        code = "" if named and "follow" in named.parameters else wishes.pop("follow", "")
        if code:  # first, so that nothing is sent which the room hides
            self._seat.join(code, following=not wishes or wishes.get("model") == OWN_MODEL)
        if not self._seat.following and wishes.get("model") != OWN_MODEL:  # or else the browser sends the model
            self._notify(self._state.change(wishes))
            self._refresh()
        self._state.param.watch(lambda *_: self._refresh(), ["model", "values", "settings", "lesson"])
        self.template = shell.template(bridge.mailbox)

    @property
    def _point(self) -> Point:
        state = self._state
        answer = self._headline.answer or NO_ANSWER
        return Point(
            state.family, state.values, state.settings, answer.concealed() if self._headline.hidden else answer
        )

    @property
    def _model_key(self) -> Hashable:
        return self._state.model, self._state.family.identity

    @property
    def _point_key(self) -> Hashable:
        settings = self._state.settings
        return self._model_key, tuple(self._state.values.items()), *(settings[name] for name in OF_THE_ANSWER)

    def _handle(self, request: dict[str, Any]) -> None:
        self._serial = int(request["serial"])
        try:
            self._obey(request)
        finally:  # the browser waits for this
            self._send_state()

    def _obey(self, request: dict[str, Any]) -> None:
        state = self._state
        if self._seat.following and request.keys() & _CONTROLS:
            self._seat.go_alone()
        match request:
            case {"room": dict(wish)}:
                self._seat.obey(wish)
            case {"hello": _}:
                self._watch_connection()
            case {"set": dict(wishes)}:
                self._notify(state.change(wishes))
                if self._headline.answer is None:  # a page that waited in vain for its own model
                    self._refresh()
            case {"preset": str(name)} if name in state.family.presets:
                self._notify(
                    state.change({"N": GENERAL["N"].default, **state.family.values({}), **state.family.presets[name]})
                )
            case {"click": ["map", str(place)]} if len(numbers_in(place)) == 2:
                self._click.want(
                    self._serial, phase_map.values_at, self._map.for_export(self._point), place, keep=False
                )
            case {"click": [str(name), str(place)]} if name in VIEWS and (on_click := VIEWS[name].on_click):
                self._notify(state.change(on_click(replace(self._point, extra=state.views), place)))
            case {"action": [str(name), str(label)]} if name in VIEWS and label in VIEWS[name].actions:
                self._notify(state.change(VIEWS[name].actions[label](self._point)))
            case {"upload": dict(files), "k3": str(k3), "then": dict(then)}:
                self._after_upload = then
                self._upload.want(self._serial, read_upload, files, k3, keep=False)
            case {"download": [str(name), str(kind)], "clock": clock, "camera": camera} if (
                name in VIEWS and kind in KINDS
            ):
                if self._headline.busy or self._headline.error or self._headline.hidden:
                    self._notify(["There is nothing to download until the numbers are there."])
                else:
                    view = GENERAL["t"].parse(clock), GENERAL["camera"].parse(camera)
                    self._download.start(self._cards[name], lambda: self._point, kind, *view)
            case {"ask": "source"}:
                self._bridge.send("source", text=self._source() or to_toml(state.family, state.values))
            case {"ask": "python"}:
                names = self._own.files if self._own and state.model == OWN_MODEL else []
                self._bridge.send("python", text=as_python.script(self._point, state.views, self._source(), names))

    def _refresh(self) -> None:
        if self._shown_model not in (None, self._model_key):
            self._headline.answer = None
            self._clear_cards()
            self._headline.show()
        self._shown_model = self._model_key
        self._headline.ask(self._point, self._point_key)
        self._refresh_views()

    def _refresh_views(self) -> None:
        """The views wait for the headline, whose gaps they draw."""
        point, headline = self._point, self._headline
        if not headline.busy:
            self._state.spectrum_first = point.answer.gapless or (point.energy is not None and self._state.family.in_eV)
        shown = self._state.views
        if not headline.busy and point.answer.energy is not None and not point["gap.at"]:
            self._bridge.later(lambda: self._notify(self._state.change({"gap.at": point.answer.energy})))
            return
        self._seat.publish(self._point_key, None if headline.busy else headline.answer)
        self._map.work.on_disk = self._state.model != OWN_MODEL and self._state.family is not self._lab.from_python
        if not headline.busy and not headline.error:
            headline.compare(point, self._point_key)
        for name, card in self._cards.items():
            if name not in shown:
                card.rest()
            elif headline.hidden and card.view.about_the_model and not card.view.discreet:
                card.fail("hidden until the answer is revealed")
            elif (
                (card is self._map and (headline.answer or headline.error))
                or not card.view.about_the_model
                or not (headline.busy or headline.error)
            ):
                card.refresh(point, self._model_key)
            elif not headline.busy:
                card.fail("there is nothing to draw for these values")
        self._send_state()

    def _send_state(self) -> None:
        state, point = self._state, self._point
        controls = (
            self._model_key,
            state.views,
            state.lesson,
            point["gap.at"] == "",
            self._headline.hidden,
            shell.choices(point, state.views),
        )
        if controls != self._controls:
            self._controls = controls
            self._bridge.send(
                "controls", **shell.controls(state, controls[-1], self._lab.lessons, self._headline.hidden)
            )
        axes = dict(zip(("map.x", "map.y"), window.axis_names(point), strict=False))
        values = {"model": state.model, **state.values, **state.settings, **axes}
        values |= shown_light(state.values) if has_laser(state.family) else {}
        seat, address = self._seat, "" if self._seat.following else state.address()
        if seat.room is not None and not seat.leads:
            address = f"follow={seat.room.code}&{address}".rstrip("&")
        self._bridge.send("state", serial=self._serial, values=values, address=address, busy=self._headline.busy)

    def _notify(self, texts: list[str]) -> None:
        if texts:
            self._bridge.send("notice", texts=texts[:8])

    def _source(self) -> str:
        if self._own and self._state.model == OWN_MODEL:
            return self._own.source
        return (
            "" if self._state.family is GALLERY.get(self._state.model) else self._lab.sources.get(self._state.model, "")
        )

    def _adopt(self, outcome: Outcome, current: bool) -> None:
        if not current:
            return
        if outcome.error:
            self._bridge.send("uploaded", error=outcome.error)
        else:
            self._own = own = outcome.value
            self._state.models[OWN_MODEL] = own.family
            self._bridge.send("uploaded", source=own.source)
            self._notify(self._state.change({**own.start, **self._after_upload, "model": OWN_MODEL}))
        self._refresh()  # the model may have changed under the same name and values

    def _go_to(self, outcome: Outcome, current: bool) -> None:
        if current:
            self._notify([f"{outcome.error}."] if outcome.error else self._state.change(outcome.value))

    def _scene(self) -> Scene:
        state = self._state
        return Scene(
            state.model, state.values, state.settings, state.lesson, self._own if state.model == OWN_MODEL else None
        )

    def _show_scene(self, scene: Scene | None) -> None:
        if self._seat.hides != self._headline.hidden:
            self._headline.hide(self._seat.hides)
            self._clear_cards()
        if scene is not None:
            if scene.own is not None:
                self._own, self._state.models[OWN_MODEL] = scene.own, scene.own.family
            with param.parameterized.discard_events(self._state):
                self._state.param.update(
                    model=scene.model, values=scene.values, settings=scene.settings, lesson=scene.lesson
                )
        self._refresh()

    def _clear_cards(self) -> None:
        for card in self._cards.values():
            if card.view.about_the_model:
                card.rest()
                self._bridge.send("chart", card.view.name, error="Computing…", current=False)

    def _watch_connection(self) -> None:
        """Bokeh keeps a session for a while after its tab has closed. Its jobs should not run that long."""
        if self._bridge.connected:
            self._bridge.later(self._watch_connection, _WATCH_SECONDS)
        else:
            self._close()

    def _close(self) -> None:
        self._bridge.closed = True
        self._headline.rest()
        for card in self._cards.values():
            card.rest()
        self._upload.cancel()
        self._click.cancel()
        self._download.job.cancel()
        self._seat.leave()
        self._lab.pool.forget(self._context)
