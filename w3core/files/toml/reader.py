"""The parts of a model file, read one by one."""

import keyword
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from w3core.errors import LimitError, ModelError, W3Error, unknown_name
from w3core.files.toml.definition import Bond, Definition, Kick, Light, Term, Vectors
from w3core.files.toml.document import Entry
from w3core.files.toml.expression import CONSTANTS, FUNCTIONS, Expression
from w3core.files.toml.grammar import parse
from w3core.files.toml.spin import SIGMA
from w3core.model import MAX_BANDS, MAX_RANGE, SYMMETRIES, Parameter, has_one_vector

# These limits keep the time to read a file, and to build a model from it, short.
MAX_PARAMETERS = 24
MAX_HOPPINGS = 4000
MAX_STEPS = 64
MAX_ARITHMETIC = 50_000  # characters in all expressions together: the work of one parameter point

_WHOLE_CELL = "[R1, R2] of a hopping must be two whole numbers"
TEXTS = {"title": 100, "description": 1000, "source": 300}
KEYS = ("format", *TEXTS, "axes", "lattice", "sites", "hoppings", "period", "parameters", "steps", "light")
LATER_KEYS = ("field", "kicks", "spin", "units", *SYMMETRIES)  # unlike KEYS, these may also name sites and parameters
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


def plain(entry: Entry, key: str, limit: int) -> str:
    """Return the text of the entry `key` on one line of printable characters. It may have up to `limit` of them."""
    text = entry.string(f"{key} must be text in quotes")
    if len(text) > limit:
        raise entry.error(LimitError(f"{key} has {len(text)} characters; the limit is {limit}"))
    return " ".join("".join(letter if letter.isprintable() else " " for letter in text).split())


def _at_most(limit: int, count: int, things: str, entry: Entry) -> None:
    """Raise a `LimitError` at the entry's line if the `count` of these things is above the limit."""
    if count > limit:
        raise entry.error(LimitError(f"the model has more {things} than the limit of {limit:,}"))


def _required(fields: Mapping[str, Entry], key: str, owner: Entry, form: str) -> Entry:
    """Return fields[key], or raise at the line of the table `owner`, with `form` as the hint."""
    if key not in fields:
        raise owner.error(f"{key} is missing; {form}")
    return fields[key]


class Reader:
    """Reads the parts of one model file, and keeps what later parts refer to: the parameters' names and the sites."""

    def __init__(self) -> None:
        self.names: dict[str, str] = {}
        self.site_names: list[str] = []
        self.site_count = self.hopping_count = self.arithmetic = 0
        self.spin = self.is_chain = False
        self.mirrors: list[Expression] = []
        self.bonds: dict[Bond, list[Term]] = {}

    def expression(self, entry: Entry, timed: bool = False, matrix: bool = False) -> Expression:
        """Read a number or a formula. `timed` allows t in it, and `matrix` allows σx, σy and σz.

        A formula without names is evaluated at once.
        """
        value = entry.value
        if type(value) in (int, float):
            if not math.isfinite(value):
                raise entry.error(f"{value} is not a finite number")
            return Expression(str(value), (("number", float(value)),), False, entry.line)
        text = entry.string('expected a number, or a formula in quotes such as "√3/2"')
        try:
            names = self.names | {"t": "t"} if timed else self.names
            if matrix:
                text, names = re.sub(r"σ_?([xyz])", r" sigma_\1 ", text), names | {name: name for name in SIGMA}
            elif re.search(r"σ_?[xyz]", text) and "σ" not in names:
                raise ModelError("σx, σy and σz are for amplitudes, and need spin = true above the first heading")
            parsed = parse(text, names)
        except W3Error as error:
            raise entry.error(error) from None
        self.arithmetic += len(text)
        _at_most(MAX_ARITHMETIC, self.arithmetic, "characters in its expressions", entry)
        if matrix and any(kind == "name" and item in SIGMA for kind, item in parsed.program):
            program = tuple(
                ("number", SIGMA[x]) if kind == "name" and x in SIGMA else (kind, x) for kind, x in parsed.program
            )
            return Expression(str(value), program, parsed.timed, entry.line, entry=0)
        if all(kind != "name" for kind, _ in parsed.program):
            constant = replace(parsed, line=entry.line).number({})
            return Expression(text, (("number", constant),), False, entry.line)
        return Expression(text, parsed.program, parsed.timed, entry.line)

    def parameters(self, table: Entry) -> dict[str, Parameter]:
        """Read the table [parameters], and make its names and symbols known to later expressions."""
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
        """Read one parameter, and check its name, its default and its range."""
        if not isinstance(entry.value, dict):
            entry.refuse_stray(KEYS)
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,31}", name):
            raise entry.error(
                f"{name!r:.40} cannot name a parameter: use up to 32 of the letters a to z, digits and _, "
                'a letter first. A Greek letter goes into symbol = "..."'
            )
        if name in _RESERVED or name.lower() == "pi":
            other = "the time; call a hopping J or t1" if name == "t" else f"a reserved word; try {name}_"
            raise entry.error(f"{name!r} cannot name a parameter, since it is {other}")
        form = f"write a parameter as {name} = {{ default = 1, range = [0, 2] }}"
        fields = entry.fields(form, ("default", "range", "symbol", "meaning"), KEYS)
        span = _required(fields, "range", entry, form)
        default = self.expression(_required(fields, "default", entry, form)).real({})
        low, high = (self.expression(end).real({}) for end in span.items(form, 2))
        if not low < high:
            raise span.error(f"the range of {name} must be [low, high] with low < high, got [{low:g}, {high:g}]")
        if not low <= default <= high:
            raise entry.error(f"the default of {name}, {default:g}, lies outside its range [{low:g}, {high:g}]")
        symbol = plain(fields["symbol"], "symbol", 16) if "symbol" in fields else ""
        meaning = plain(fields["meaning"], "meaning", 200) if "meaning" in fields else ""
        return Parameter(default, low, high, symbol or name, meaning)

    def definition(self, top: Mapping[str, Entry]) -> Definition:
        """Read all of the model but its parameters. `top` holds the entries at the top of the file."""
        # Tables come first: a key that seems missing has often slipped under one of their headings.
        light = self.light(top["light"]) if "light" in top else None
        form = "write each step under its own [[steps]], with a duration and hoppings"
        entries = top["steps"].items(form) if "steps" in top else []
        if entries:
            _at_most(MAX_STEPS, len(entries), "steps", entries[-1])
        steps = [entry.fields(form, ("duration", "hoppings"), KEYS) for entry in entries]
        if "sites" not in top:
            raise ModelError("sites is missing; write sites = { A = [0, 0], B = [0.5, 0.5] }")
        self.spin = "spin" in top and self.has_spin(top["spin"])
        self.is_chain = "lattice" in top and has_one_vector(top["lattice"].value)
        sites = self.sites(top["sites"])
        if "lattice" not in top:
            raise ModelError("lattice is missing; write lattice = [[1, 0], [0, 1]], the vectors a1 and a2")
        shape = "lattice must be two vectors of two numbers, as in [[1, 0], [0, 1]], or for a chain [[1]]"
        lattice = self.vectors(self.components(top["lattice"], shape), shape)
        symmetries = {key: self.symmetry(key, top[key], len(sites)) for key in SYMMETRIES if key in top}
        for step, fields in [(None, top), *enumerate(steps)]:
            if "hoppings" in fields:
                self.hoppings(fields["hoppings"], step, self.bonds)
        kicks = self.kicks(top["kicks"]) if "kicks" in top else ()
        field = self.field(top["field"]) if "field" in top else ()
        if not self.bonds and not kicks:
            raise ModelError('the model has no hoppings; write hoppings = [["A", "B", [0, 0], 1]]')
        durations = tuple(
            self.expression(_required(fields, "duration", entry, form))
            for entry, fields in zip(entries, steps, strict=True)
        )
        period = self.period(top.get("period"), bool(steps), light is not None, bool(kicks or field))
        return Definition(
            lattice,
            sites,
            self.bonds,
            period,
            durations,
            light,
            field,
            kicks,
            self.spin,
            tuple(self.mirrors),
            symmetries,
        )

    def symmetry(self, key: str, entry: Entry, bands: int) -> Any:
        """Read the matrix of a chain's symmetry, or its diagonal. It cannot depend on the parameters."""
        if not self.is_chain:
            raise entry.error(f"{key} is a symmetry of a chain, whose lattice is one number, as in [[1]]")
        form = f"{key} is a matrix such as [[0, 1], [1, 0]], or its diagonal such as [1, -1]"

        def number(item: Entry) -> complex:
            expression = self.expression(item)
            if any(kind == "name" for kind, _ in expression.program):
                raise item.error(f"{key} cannot depend on a parameter")
            return expression.number({})

        rows = entry.items(form)
        given: Any = [
            list(map(number, row.items(form))) if isinstance(row.value, list) else number(row) for row in rows
        ]
        try:
            return SYMMETRIES[key](given, bands, self.spin)
        except W3Error as error:
            raise entry.error(error) from None

    def has_spin(self, entry: Entry) -> bool:
        """Read the key `spin`. With spin, no parameter may have the name of a Pauli matrix."""
        if not isinstance(entry.value, bool):
            raise entry.error("spin must be true or false, without quotes")
        if entry.value and (taken := sorted(self.names.keys() & SIGMA.keys())):
            raise entry.error(f"with spin, {taken[0]} is a Pauli matrix, and cannot name a parameter")
        return entry.value

    def kicks(self, table: Entry) -> tuple[Kick, ...]:
        """Read the [[kicks]] tables, whose amplitudes cannot depend on t."""
        form = "write each kick under its own [[kicks]], with a time and hoppings"
        kicks = []
        for entry in table.items(form):
            fields = entry.fields(form, ("time", "hoppings"), KEYS)
            kicks.append(Kick(self.expression(_required(fields, "time", entry, form)), {}))
            _at_most(MAX_STEPS, len(kicks), "kicks", entry)
            self.hoppings(_required(fields, "hoppings", entry, form), None, kicks[-1].bonds, timed=False)
        return tuple(kicks)

    def field(self, table: Entry) -> tuple[Expression, ...]:
        """Read the table [field] as the expressions (Ax, Ay)."""
        keys = ("Ax",) if self.is_chain else ("Ax", "Ay")
        form = f"[field] takes {' and '.join(keys)}, which may depend on t"
        fields = table.fields(form, keys, KEYS)
        given = [self.expression(_required(fields, key, table, form), timed=True) for key in keys]
        return (*given, self.expression(replace(table, value=0)))[:2]

    def period(self, entry: Entry | None, stepped: bool, lit: bool, driven: bool) -> Expression | None:
        """Read the key `period`, or return None where the steps or the light set the period.

        The flags say whether the file has steps (`stepped`), light (`lit`), and kicks or a field (`driven`).
        """
        if entry is None:
            if not stepped and not lit:
                raise ModelError('period is missing; write period = "2π/omega", or give [[steps]] or [light]')
            return None
        if stepped:
            raise entry.error("the steps' durations add up to the period; leave period out")
        if lit and not driven and not any(term.amplitude.timed for terms in self.bonds.values() for term in terms):
            raise entry.error("the light sets the period, 2π/omega; leave period out")
        return self.expression(entry)

    def light(self, table: Entry) -> Light:
        """Read the table [light]. The phase is π/2 unless it is given."""
        form = "[light] takes A0, omega and, if it is not π/2, phase"
        fields = table.fields(form, ("A0", "omega", "phase"), KEYS)
        A0, omega = (self.expression(_required(fields, key, table, form)) for key in ("A0", "omega"))
        phase = self.expression(fields.get("phase") or replace(table, value="π/2"))
        return Light(A0, omega, phase, omega.line)

    def vectors(self, rows: list[Entry], form: str) -> Vectors:
        """Read rows of one expression for each dimension. `form` is the message for any other shape."""
        return tuple(tuple(map(self.expression, self.components(row, form))) for row in rows)

    def components(self, entry: Entry, form: str) -> list[Entry]:
        """Return the two items of an array, or in a chain the one. There a plain value may stand for the array."""
        if self.is_chain and not isinstance(entry.value, list | dict):
            return [entry]
        return entry.items(form, 1 if self.is_chain else 2)

    def sites(self, entry: Entry) -> Vectors:
        """Read the sites, keep their names and number, and return each orbital's position: two for a site with spin."""
        form = "each site is two numbers, in units of a1 and a2, as in sites = { A = [0, 0], B = [0.5, 0.5] }"
        if self.is_chain:
            form = "in a chain each site is one number, in units of the lattice, as in sites = { A = [0], B = [0.5] }"
        if isinstance(entry.value, dict):
            named = entry.named(form)
            self.site_names, rows = list(named), list(named.values())
            for row in rows:
                row.refuse_stray(KEYS)
        else:
            rows = entry.items(form)
        if not rows:
            raise entry.error(f"there are no sites; {form}")
        self.site_count = len(rows)
        _at_most(MAX_BANDS // (1 + self.spin), self.site_count, "sites", entry)
        return tuple(site for site in self.vectors(rows, form) for _ in range(1 + self.spin))

    def site(self, entry: Entry) -> int:
        """Return the index, from 0, of the site that the entry gives by its name or its number."""
        if type(entry.value) is int:
            if not 0 <= entry.value < self.site_count:
                raise entry.error(f"site {entry.value} is out of range; the sites are 0 to {self.site_count - 1}")
            return entry.value
        name = entry.string("a site is given by its name in quotes, or by its number from 0")
        if name not in self.site_names:
            raise entry.error(unknown_name("site", name, (known[:20] for known in self.site_names)))
        return self.site_names.index(name)

    def hoppings(self, table: Entry, step: int | None, bonds: dict[Bond, list[Term]], timed: bool = True) -> None:
        """Read a list of hoppings, and add its terms to `bonds`.

        They act in the step with the index `step`, or always if that is None. `timed` allows t in the amplitudes.
        """
        form = 'a hopping is [site, site, [R1, R2], amplitude], as in hoppings = [["A", "B", [0, -1], "J"]]'
        if self.is_chain:
            form = 'in a chain a hopping is [site, site, [R], amplitude], as in hoppings = [["B", "A", [1], "w"]]'
        entries = table.items(form)
        self.hopping_count += len(entries)
        _at_most(MAX_HOPPINGS, self.hopping_count, "hoppings", table)
        seen: dict[Bond, int] = {}
        for entry in entries:
            first, second, cell, amplitude = entry.items(form, 4)
            i, j = self.site(first), self.site(second)
            r1, r2 = (*(item.value for item in self.components(cell, form)), 0)[:2]
            if type(r1) is not int or type(r2) is not int:
                rule = "[R] of a hopping must be a whole number" if self.is_chain else _WHOLE_CELL
                raise cell.error(f"the cell {rule}")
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
            for own, expression in self.between_orbitals(bond, self.expression(amplitude, timed, self.spin)):
                back = own[1], own[0], (-r1, -r2)
                # If another list has named this bond from its other end, the term joins that bond as its conjugate.
                conjugate = back != own and back in bonds
                bonds.setdefault(back if conjugate else own, []).append(Term(expression, step, conjugate))

    def between_orbitals(self, bond: Bond, amplitude: Expression) -> list[tuple[Bond, Expression]]:
        """Split a hopping between sites into those between their orbitals. Without spin it stays as it is."""
        i, j, cell = bond
        if not self.spin:
            return [(bond, amplitude)]
        if amplitude.entry is None:
            return [((2 * i + a, 2 * j + a, cell), amplitude) for a in range(2)]
        on_site = i == j and cell == (0, 0)
        if on_site:
            # The lower off-diagonal entry is implied, so it is only checked against the upper one.
            self.mirrors.append(amplitude)
        entries = (0, 1, 3) if on_site else range(4)
        return [((2 * i + entry // 2, 2 * j + entry % 2, cell), replace(amplitude, entry=entry)) for entry in entries]
