"""The TOML format of a model, as docs/model-files.md describes it."""

import hashlib
import keyword
import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import replace

from w3core.errors import LimitError, ModelError, ModelWarning, W3Error, unknown_name
from w3core.files.options import with_defaults
from w3core.files.toml.definition import Bond, Definition, Light, Term, Vectors
from w3core.files.toml.document import Entry, read_document
from w3core.files.toml.expression import CONSTANTS, FUNCTIONS, Expression
from w3core.files.toml.grammar import parse
from w3core.model import MAX_BANDS, MAX_RANGE, Family, Parameter

FORMAT = 1
MAX_PARAMETERS = 24
MAX_HOPPINGS = 4000
MAX_STEPS = 64
MAX_ARITHMETIC = 50_000  # characters in all expressions together: the work of one parameter point

_TEXTS = {"title": 100, "description": 1000, "source": 300}
_KEYS = ("format", *_TEXTS, "axes", "lattice", "sites", "hoppings", "period", "parameters", "steps", "light")
# Columns of a scan and keys of the page's address, and then the words of expressions.
_RESERVED = {
    "model",
    "N",
    "n",
    "gap",
    "band",
    "status",
    "width",
    "chern",
    "quasienergy",
    "error",
    "lesson",
    "view",
}
_RESERVED |= {"t", "j", "self", *CONSTANTS, *FUNCTIONS, *keyword.kwlist}


def toml_family(name: str, text: str, options: Mapping[str, object]) -> Family:
    """The family that this text defines. `options` replace the defaults of its parameters."""
    document = read_document(text)
    _check_format(document)
    top = document.fields("", _KEYS)
    reader = _Reader()
    parameters = reader.parameters(top["parameters"]) if "parameters" in top else {}
    definition = reader.definition(top)
    texts = {key: _plain(top[key], key, limit) for key, limit in _TEXTS.items() if key in top}
    family = Family(
        definition,
        name,
        parameters,
        title=texts.get("title") or name,
        description=texts.get("description", ""),
        source=texts.get("source", ""),
        axes=_axes(top["axes"], parameters) if "axes" in top else tuple(parameters)[:2],
    )
    family = with_defaults(family, options)
    defaults = family.values({})
    for note in definition(**defaults).notes:
        warnings.warn(note, ModelWarning, stacklevel=4)
    definition.check_drive(defaults)
    return replace(family, identity=hashlib.sha256(ascii((text, defaults)).encode()).hexdigest())


def _check_format(document: Entry) -> None:
    """Comes before all else, since a later format may have keys that this one does not know."""
    for key, entry in document.named("").items():
        if key.casefold() == "format":
            if type(entry.value) is not int or entry.value < 1:
                raise entry.error(f"format must be a whole number without quotes: format = {FORMAT}")
            if entry.value > FORMAT:
                raise entry.error(f"format {entry.value} needs a newer W3 Lab; this one reads format {FORMAT}")


def _plain(entry: Entry, key: str, limit: int) -> str:
    text = entry.string(f"{key} must be text in quotes")
    if len(text) > limit:
        raise entry.error(LimitError(f"{key} has {len(text)} characters; the limit is {limit}"))
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _axes(entry: Entry, parameters: Mapping[str, Parameter]) -> tuple[str, ...]:
    form = 'axes must be two different parameters, as in axes = ["A0", "omega"]'
    names = tuple(item.string(form) for item in entry.items(form, 2))
    for name in names:
        if name not in parameters:
            raise entry.error(unknown_name("parameter", name, parameters))
    if names[0] == names[1]:
        raise entry.error(form)
    return names


def _at_most(limit: int, count: int, things: str, entry: Entry) -> None:
    if count > limit:
        raise entry.error(LimitError(f"the model has more {things} than the limit of {limit:,}"))


def _required(fields: Mapping[str, Entry], key: str, owner: Entry, form: str) -> Entry:
    if key not in fields:
        raise owner.error(f"{key} is missing; {form}")
    return fields[key]


class _Reader:
    """Holds what later parts of a file refer to: the parameters' names and the sites."""

    def __init__(self) -> None:
        self.names: dict[str, str] = {}
        self.site_names: list[str] = []
        self.bands = self.hopping_count = self.arithmetic = 0
        self.bonds: dict[Bond, list[Term]] = {}

    def expression(self, entry: Entry, timed: bool = False) -> Expression:
        value = entry.value
        if type(value) in (int, float):
            if not math.isfinite(value):
                raise entry.error(f"{value} is not a finite number")
            return Expression(str(value), (("number", float(value)),), False, entry.line)
        text = entry.string('expected a number, or a formula in quotes such as "√3/2"')
        try:
            parsed = parse(text, self.names | {"t": "t"} if timed else self.names)
        except W3Error as error:
            raise entry.error(error) from None
        self.arithmetic += len(text)
        _at_most(MAX_ARITHMETIC, self.arithmetic, "characters in its expressions", entry)
        if all(kind != "name" for kind, _ in parsed.program):
            constant = replace(parsed, line=entry.line).number({})
            return Expression(text, (("number", constant),), False, entry.line)
        return Expression(text, parsed.program, parsed.timed, entry.line)

    def parameters(self, table: Entry) -> dict[str, Parameter]:
        entries = table.named("parameters must be a table under the heading [parameters]")
        _at_most(MAX_PARAMETERS, len(entries), "parameters", table)
        parameters = {name: self.parameter(name, entry) for name, entry in entries.items()}
        symbols = [parameter.symbol for parameter in parameters.values()]
        for name, symbol in zip(parameters, symbols, strict=True):
            self.names[name] = name
            # Such a symbol cannot be another parameter's name, so it may stand for its own.
            if not symbol.isascii() and symbol not in CONSTANTS and symbols.count(symbol) == 1:
                self.names[symbol] = name
        return parameters

    def parameter(self, name: str, entry: Entry) -> Parameter:
        if not isinstance(entry.value, dict):
            entry.refuse_stray(_KEYS)
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,31}", name):
            raise entry.error(
                f"{name!r:.40} cannot name a parameter: use up to 32 of the letters a to z, digits and _, "
                'a letter first. A Greek letter goes into symbol = "..."'
            )
        if name in _RESERVED or name.lower() == "pi":
            other = "the time; call a hopping J or t1" if name == "t" else f"a reserved word; try {name}_"
            raise entry.error(f"{name!r} cannot name a parameter, since it is {other}")
        form = f"write a parameter as {name} = {{ default = 1, range = [0, 2] }}"
        fields = entry.fields(form, ("default", "range", "symbol", "meaning"), _KEYS)
        span = _required(fields, "range", entry, form)
        default = self.expression(_required(fields, "default", entry, form)).real({})
        low, high = (self.expression(end).real({}) for end in span.items(form, 2))
        if not low < high:
            raise span.error(f"the range of {name} must be [low, high] with low < high, got [{low:g}, {high:g}]")
        if not low <= default <= high:
            raise entry.error(f"the default of {name}, {default:g}, lies outside its range [{low:g}, {high:g}]")
        symbol = _plain(fields["symbol"], "symbol", 16) if "symbol" in fields else ""
        meaning = _plain(fields["meaning"], "meaning", 200) if "meaning" in fields else ""
        return Parameter(default, low, high, symbol or name, meaning)

    def definition(self, top: Mapping[str, Entry]) -> Definition:
        # Tables come first: a key that seems missing has often slipped under one of their headings.
        light = self.light(top["light"]) if "light" in top else None
        form = "write each step under its own [[steps]], with a duration and hoppings"
        entries = top["steps"].items(form) if "steps" in top else []
        if entries:
            _at_most(MAX_STEPS, len(entries), "steps", entries[-1])
        steps = [entry.fields(form, ("duration", "hoppings"), _KEYS) for entry in entries]
        if "sites" not in top:
            raise ModelError("sites is missing; write sites = { A = [0, 0], B = [0.5, 0.5] }")
        sites = self.sites(top["sites"])
        if "lattice" not in top:
            raise ModelError("lattice is missing; write lattice = [[1, 0], [0, 1]], the vectors a1 and a2")
        shape = "lattice must be two vectors of two numbers, as in [[1, 0], [0, 1]]"
        lattice = self.vectors(top["lattice"].items(shape, 2), shape)
        for step, fields in [(None, top), *enumerate(steps)]:
            if "hoppings" in fields:
                self.hoppings(fields["hoppings"], step)
        if not self.bonds:
            raise ModelError('the model has no hoppings; write hoppings = [["A", "B", [0, 0], 1]]')
        durations = tuple(
            self.expression(_required(fields, "duration", entry, form))
            for entry, fields in zip(entries, steps, strict=True)
        )
        period = self.period(top.get("period"), bool(steps), light is not None)
        return Definition(lattice, sites, self.bonds, period, durations, light)

    def period(self, entry: Entry | None, stepped: bool, lit: bool) -> Expression | None:
        if entry is None:
            if not stepped and not lit:
                raise ModelError('period is missing; write period = "2π/omega", or give [[steps]] or [light]')
            return None
        if stepped:
            raise entry.error("the steps' durations add up to the period; leave period out")
        if lit and not any(term.amplitude.timed for terms in self.bonds.values() for term in terms):
            raise entry.error("the light sets the period, 2π/omega; leave period out")
        return self.expression(entry)

    def light(self, table: Entry) -> Light:
        form = "[light] takes A0, omega and, if it is not π/2, phase"
        fields = table.fields(form, ("A0", "omega", "phase"), _KEYS)
        A0, omega = (self.expression(_required(fields, key, table, form)) for key in ("A0", "omega"))
        phase = self.expression(fields.get("phase") or replace(table, value="π/2"))
        return Light(A0, omega, phase, omega.line)

    def vectors(self, rows: list[Entry], form: str) -> Vectors:
        return tuple(tuple(self.expression(x) for x in row.items(form, 2)) for row in rows)

    def sites(self, entry: Entry) -> Vectors:
        form = "each site is two numbers, in units of a1 and a2, as in sites = { A = [0, 0], B = [0.5, 0.5] }"
        if isinstance(entry.value, dict):
            named = entry.named(form)
            self.site_names, rows = list(named), list(named.values())
            for row in rows:
                row.refuse_stray(_KEYS)
        else:
            rows = entry.items(form)
        if not rows:
            raise entry.error(f"there are no sites; {form}")
        self.bands = len(rows)
        _at_most(MAX_BANDS, self.bands, "sites", entry)
        return self.vectors(rows, form)

    def site(self, entry: Entry) -> int:
        if type(entry.value) is int:
            if not 0 <= entry.value < self.bands:
                raise entry.error(f"site {entry.value} is out of range; the sites are 0 to {self.bands - 1}")
            return entry.value
        name = entry.string("a site is given by its name in quotes, or by its number from 0")
        if name not in self.site_names:
            raise entry.error(unknown_name("site", name, (known[:20] for known in self.site_names)))
        return self.site_names.index(name)

    def hoppings(self, table: Entry, step: int | None) -> None:
        form = 'a hopping is [site, site, [R1, R2], amplitude], as in hoppings = [["A", "B", [0, -1], "J"]]'
        entries = table.items(form)
        self.hopping_count += len(entries)
        _at_most(MAX_HOPPINGS, self.hopping_count, "hoppings", table)
        seen: dict[Bond, int] = {}
        for entry in entries:
            first, second, cell, amplitude = entry.items(form, 4)
            i, j = self.site(first), self.site(second)
            r1, r2 = (item.value for item in cell.items(form, 2))
            if type(r1) is not int or type(r2) is not int:
                raise cell.error("the cell [R1, R2] of a hopping must be two whole numbers")
            if max(abs(r1), abs(r2)) > MAX_RANGE:
                raise cell.error(LimitError(f"the hopping reaches further than the limit of {MAX_RANGE} cells"))
            bond, back = (i, j, (r1, r2)), (j, i, (-r1, -r2))
            if bond in seen:
                raise entry.error(f"this hopping is given twice, first in line {seen[bond]}")
            if back in seen:
                raise entry.error(
                    f"this hopping is the conjugate of that in line {seen[back]}, "
                    "which already implies it; give only one of them"
                )
            seen[bond] = entry.line
            conjugate = back != bond and back in self.bonds
            term = Term(self.expression(amplitude, timed=True), step, conjugate)
            self.bonds.setdefault(back if conjugate else bond, []).append(term)
