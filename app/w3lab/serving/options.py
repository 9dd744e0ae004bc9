"""How a server is set up."""

from dataclasses import dataclass, field
from pathlib import Path

import loky

from w3core.support import user_cache


@dataclass(frozen=True)
class Options:
    """The settings of a server. docs/serving.md describes them under the flags of `w3lab serve`."""

    port: int = 5006
    address: str = "127.0.0.1"
    prefix: str = ""
    origins: tuple[str, ...] = ()  # from --allow-origin
    password: str = field(default="", repr=False)
    workers: int = field(default_factory=loky.cpu_count)  # loky knows a container's limit.
    job_seconds: float = 60
    job_megabytes: float = 2000
    cache_megabytes: float = 128
    cache: Path = field(default_factory=lambda: user_cache() / "maps")
    models: Path | None = None
    lessons: Path | None = None
    on_demand: bool = False  # whether diagrams wait for a visitor, and are not computed in idle time
    behind_hub: bool = False  # whether JupyterHub's proxy stands in front
