"""The visitor's own model on one page. The browser keeps the earlier ones, and sends one again when it is chosen."""

from collections.abc import Callable, Hashable, Mapping
from typing import Any, NamedTuple

from w3core.files import to_toml
from w3core.model import GALLERY, Family, Value
from w3lab.jobs import JobContext, LatestJob, Outcome
from w3lab.page.bridge import Bridge
from w3lab.page.own_model import OwnModel, read_upload
from w3lab.page.state import OWN_MODEL, State


class Upload(NamedTuple):
    """A visitor's model, with the key under which static/own.js keeps its files."""

    model: OwnModel
    key: str


class Uploads:
    """Reads what the browser sends, and makes it the page's model.

    `sources` holds the TOML of the server's own models. `on_read` gets the complaints about values, after any outcome.
    """

    def __init__(
        self,
        state: State,
        sources: Mapping[str, str],
        context: JobContext,
        bridge: Bridge,
        on_read: Callable[[list[str]], None],
    ) -> None:
        self._state, self._sources, self._bridge, self._on_read = state, sources, bridge, on_read
        self._reading = LatestJob(context, "views", self._use, rank=-1)
        self._request: dict[str, Any] = {}
        self._written: dict[Hashable, Mapping[str, Value]] = {}  # the defaults in the text that the editor got last
        self.held: Upload | None = None

    @property
    def shown(self) -> Upload | None:
        """The visitor's model, if it is the chosen one."""
        return self.held if self._state.model == OWN_MODEL else None

    @property
    def key(self) -> str:
        """The browser's key for the model that is held, or ""."""
        return self.held.key if self.held else ""

    @property
    def source(self) -> str:
        """The TOML text of an uploaded model or of one from the server's folder, and "" for any other."""
        if self.shown:
            return self.shown.model.source
        state = self._state
        return "" if state.family is GALLERY.get(state.model) else self._sources.get(state.model, "")

    def send_text(self) -> None:
        """Give the editor the chosen model as TOML. One without a text gets the sliders' values as its defaults."""
        state = self._state
        self._written = {} if self.source else {state.model_key: state.values}
        self._bridge.send("source", text=self.source or to_toml(state.family, state.values))

    def read(self, request: dict[str, Any]) -> None:
        """Have a worker read the files of a request."""
        self._request = request
        self._reading.want(request["serial"], read_upload, request["upload"], request["k3"], keep=False)

    def hold(self, upload: Upload) -> None:
        """Offer this model in the menu, in place of the last one."""
        self.held = upload
        self._state.models[OWN_MODEL] = upload.model.family

    def cancel(self) -> None:
        self._reading.cancel()

    def _use(self, outcome: Outcome, current: bool) -> None:
        """Switch to the model that a worker has read, or report its error and keep the old one."""
        if not current:
            return
        if outcome.error:
            self._bridge.send("uploaded", error=outcome.error)
            self._on_read([])
            return
        own, request = outcome.value, self._request
        kept = self._kept_for(own.family) if request.get("edited") else {}
        self.hold(Upload(own, str(request.get("key", ""))[:40]))
        self._bridge.send("uploaded", source=own.source, title=own.family.title or own.family.name)
        values = {**own.start, **kept, **request["then"], "model": OWN_MODEL}
        self._on_read(self._state.change(values, afresh=bool(request.get("afresh"))))

    def _kept_for(self, edited: Family) -> dict[str, object]:
        """The sliders' values that carry over to an edited model. A default that was changed in the text wins."""
        state = self._state
        before = self._written.get(state.model_key, state.family.values({}))
        defaults = edited.values({})
        kept: dict[str, object] = {name: x for name, x in state.values.items() if defaults.get(name) == before[name]}
        if state.values.keys() <= defaults.keys():
            kept |= {name: state.settings[name] for name in ("gap.at", "sample.disorder")}
        return kept
