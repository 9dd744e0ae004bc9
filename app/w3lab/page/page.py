"""One visitor's page: the state, the cards, and the answers to what the browser asks."""

import base64
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any

import panel as pn
from bokeh.document import Document

from w3core.files import to_toml
from w3core.model import GALLERY
from w3lab.jobs import Desk, Latest, Outcome
from w3lab.page import as_python, shell
from w3lab.page.bridge import Bridge
from w3lab.page.cards import Card
from w3lab.page.headline import Headline
from w3lab.page.lab import Lab
from w3lab.page.laser import has_laser, shown_light
from w3lab.page.map_card import MapCard
from w3lab.page.own_model import OwnModel, read_upload
from w3lab.page.state import OWN_MODEL, State
from w3lab.views import GENERAL, NO_ANSWER, OF_THE_ANSWER, VIEWS, Point, file_of, numbers_in, phase_map, readout, window

_WATCH_SECONDS = 2
_FILE_KINDS = ("svg", "pdf", "png", "csv", "nc")


def open_page(lab: Lab) -> pn.Template:
    """The page for the session that Panel is starting."""
    query = {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items()}
    assert pn.state.curdoc is not None
    return Page(lab, pn.state.curdoc, query).template


class Page:
    def __init__(self, lab: Lab, document: Document, query: Mapping[str, str]) -> None:
        self._lab = lab
        self._bridge = bridge = Bridge(document, self._handle)
        self._desk = desk = Desk(lab.pool, lab.cache, bridge.later, lambda text: self._notify([text]))
        self._state = State(lab.models, [lesson.sets for lesson in lab.lessons])
        self._headline = Headline(desk, bridge, self._refresh_views)
        self._map = MapCard(VIEWS["map"], desk, bridge, lab.maps)
        self._cards = {name: self._map if name == "map" else Card(view, desk, bridge) for name, view in VIEWS.items()}
        self._upload = Latest(desk, "views", self._adopt, rank=-1)
        self._download = Latest(desk, "views", self._hand_over, rank=1)
        self._click = Latest(desk, "numbers", self._go_to)
        self._own: OwnModel | None = None
        self._after_upload: Mapping[str, object] = {}
        self._file_name, self._serial = "", 0
        self._controls: object = None
        self._shown_model: Hashable = None
        document.config.reconnect_session = False  # the page reloads itself instead, from its address
        document.config.notify_connection_status = False
        document.on_session_destroyed(lambda _: self._close())
        if query.get("model") != OWN_MODEL:  # or else the browser sends the model, and the address with it
            self._notify(self._state.change({name: value for name, value in query.items() if not name.startswith("_")}))
            self._refresh()
        self._state.param.watch(lambda *_: self._refresh(), ["model", "values", "settings", "lesson"])
        self.template = shell.template(bridge.mailbox)

    @property
    def _point(self) -> Point:
        state = self._state
        return Point(state.family, state.values, state.settings, self._headline.answer or NO_ANSWER)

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
        match request:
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
                name in VIEWS and kind in _FILE_KINDS
            ):
                self._start_download(name, kind, GENERAL["t"].parse(clock), GENERAL["camera"].parse(camera))
            case {"ask": "source"}:
                self._bridge.send("source", text=self._source() or to_toml(state.family, state.values))
            case {"ask": "python"}:
                names = self._own.files if self._own and state.model == OWN_MODEL else []
                self._bridge.send("python", text=as_python.script(self._point, state.views, self._source(), names))

    def _refresh(self) -> None:
        if self._shown_model not in (None, self._model_key):
            self._headline.answer = None
            for card in self._cards.values():
                if card.view.about_the_model:
                    card.rest()
                    self._bridge.send("chart", card.view.name, error="Computing…", current=False)
            self._bridge.send("readout", html=readout.COMPUTING, error="")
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
        self._map.on_disk = self._state.model != OWN_MODEL and self._state.family is not self._lab.from_python
        if not headline.busy and not headline.error:
            headline.compare(point, self._point_key)
        for name, card in self._cards.items():
            if name not in shown:
                card.rest()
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
            shell.choices(point, state.views),
        )
        if controls != self._controls:
            self._controls = controls
            self._bridge.send("controls", **shell.controls(state, controls[-1], self._lab.lessons))
        axes = dict(zip(("map.x", "map.y"), window.axis_names(point), strict=False))
        values = {"model": state.model, **state.values, **state.settings, **axes}
        values |= shown_light(state.values) if has_laser(state.family) else {}
        self._bridge.send(
            "state", serial=self._serial, values=values, address=state.address(), busy=self._headline.busy
        )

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

    def _start_download(self, name: str, kind: str, clock: float, camera: str) -> None:
        if self._headline.busy or self._headline.error:
            self._notify(["There is nothing to download until the numbers are there."])
            return

        def start() -> None:
            self._file_name, point = f"w3lab-{name}.{kind}", self._cards[name].for_export(self._point)
            self._download.want(self._serial, file_of, name, point, kind, clock, camera, keep=False)

        if (name, kind) == ("map", "nc"):
            self._notify(["The file comes as soon as its pixels are computed."])
            self._map.with_pixels(start)
        else:
            start()

    def _hand_over(self, outcome: Outcome, current: bool) -> None:
        if outcome.error:
            self._notify([f"The download failed: {outcome.error}."])
        elif current:
            self._bridge.send("file", name=self._file_name, content=base64.b64encode(outcome.value).decode())

    def _watch_connection(self) -> None:
        """Bokeh keeps a session for a while after its tab has closed. Its jobs should not run that long."""
        if self._bridge.connected:
            self._bridge.later(self._watch_connection, _WATCH_SECONDS)
        else:
            self._close()
            self._bridge.mailbox.update(request="", reply="")  # the largest things that the session holds

    def _close(self) -> None:
        self._bridge.closed = True
        self._headline.rest()
        for card in self._cards.values():
            card.rest()
        self._upload.cancel()
        self._click.cancel()
        self._download.cancel()
        self._lab.pool.forget(self._desk)
