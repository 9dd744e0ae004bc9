"""What the commands take: models, values, axes, clusters and files to write."""

import contextlib
import os
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click
import numpy as np

import w3core as w3
from w3core.errors import ArgumentError, LimitError, unknown_name, whole_number
from w3core.model import GALLERY, Family
from w3core.scans import MAX_POINTS, require_writable
from w3lab.jobs import compiled_share, kernels_are_cached
from w3lab.typed import read_number

_COMPILED_BY_IMPORT = 0.05  # Importing the library compiles less than this share of the kernels.


def read_pairs(parameters: tuple[str, ...]) -> dict[str, str]:
    """Split arguments NAME=VALUE into a dictionary of texts. A name may be given only once."""
    pairs: dict[str, str] = {}
    for name, equals, text in (parameter.partition("=") for parameter in parameters):
        if not equals or name in pairs:
            raise ArgumentError(f"{name} is given twice" if equals else f"expected NAME=VALUE, got {name!r}")
        pairs[name] = text
    return pairs


def read_value(name: str, text: str) -> float | bool:
    """Read a number, "true" or "false". `name` is the parameter that an error names."""
    try:
        return text.lower() == "true" if text.lower() in ("true", "false") else read_number(text)
    except ArgumentError:
        raise ArgumentError(f"{name} must be a finite number, got {text!r}") from None


def read_axis(name: str, text: str) -> Any:
    """Read the values of a scan's axis as an array, from "A,B,C" or from "FROM:TO:COUNT" with both ends included."""
    if ":" not in text:
        return np.array([read_value(name, part) for part in text.split(",")])
    if text.count(":") != 2:
        raise ArgumentError(f"an axis is {name}=FROM:TO:COUNT, got {text!r}")
    low, high, count = (read_value(name, part) for part in text.split(":"))
    if count > MAX_POINTS:
        raise LimitError(f"the axis {name} is longer than the limit of {MAX_POINTS:,} points")
    return np.linspace(low, high, whole_number(f"the count of {name}", count, least=1))


def read_model(model: str, given: dict[str, Any]) -> Family:
    """Return the built-in family of this name, or load the file at this path with the parameters `given`.

    It also tells the user if the kernels must be compiled first.
    """
    if model not in GALLERY and not Path(model).exists() and not re.search(r"[./\\]", model):
        raise ArgumentError(unknown_name("model", model, GALLERY))
    if not kernels_are_cached() and compiled_share() < _COMPILED_BY_IMPORT:
        click.echo("Compiling the kernels; later runs use the cache.", err=True)
    with plain_warnings():
        return GALLERY.get(model) or w3.load_family(model, **given)


@contextlib.contextmanager
def plain_warnings() -> Iterator[None]:
    """Collect the warnings of a block, and print each once after it without Python's file and line."""
    with warnings.catch_warnings(record=True) as caught:
        try:
            yield
        finally:
            for text in dict.fromkeys(str(warning.message) for warning in caught):
                click.echo(f"Warning: {text}", err=True)


def dask_client(address: str) -> Any:
    """Connect to the Dask scheduler at `address`, until the running command ends."""
    try:
        from distributed import Client
    except ImportError:
        raise ArgumentError("--scheduler needs Dask: install W3 Lab with its extra `cluster`") from None
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise ArgumentError(f"no Dask scheduler answers at {address}: {error}") from error
    click.get_current_context().call_on_close(client.close)
    return client


def check_outputs(picture: Path | None, *others: Path | None, resumed: Path | None = None) -> None:
    """Refuse a picture of an unknown format, two outputs that are the same file, and one that cannot be written.

    A path of None is ignored. The `resumed` file of a scan is only read if it is finished, so the scan checks it.
    """
    if picture and picture.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise ArgumentError("a picture takes a name that ends in .png, .svg or .pdf")
    paths = [os.path.realpath(path) for path in (picture, *others, resumed) if path]
    if len(set(paths)) < len(paths):
        raise ArgumentError("the output, the picture and the table each need a file of their own")
    with writing():
        for path in filter(None, (picture, *others)):
            require_writable(path)


@contextlib.contextmanager
def writing() -> Iterator[None]:
    """Turn a failure to write a file into a message of the command line."""
    try:
        yield
    except OSError as error:
        raise click.ClickException(f"cannot write {error.filename}: {error.strerror}") from error
