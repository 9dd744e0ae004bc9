"""Reads arithmetic as physicists type it: 2π/3, J e^(iφ), √3/2, cos(ω t)^2.

Python's own parser is no help here, since it knows neither these products nor these signs.
"""

import math
import re
from collections.abc import Mapping
from typing import NamedTuple

from w3core.errors import LimitError, ModelError, unknown_name
from w3core.files.toml.expression import CONSTANTS, FUNCTIONS, Expression, Instruction, quoted

MAX_LENGTH = 1000
MAX_DEPTH = 32

# A Greek letter is a name on its own, so that ωt and 2πi are products.
NAME = r"[A-Za-z_][A-Za-z0-9_]*[₀-₉]*|[Α-Ωα-ωϑϕϵµ][0-9₀-₉]*"
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eEdD][-+]?[0-9]+)?(?:j(?![A-Za-z0-9_]))?)"
    rf"|(?P<name>{NAME})|(?P<sign>\S)"
)
_SPELLINGS = (
    ("**", "^"),
    ("−", "-"),
    ("–", "-"),
    ("×", "*"),
    ("·", "*"),
    ("⋅", "*"),
    ("²", "^2 "),
    ("³", "^3 "),
)
_USE_STEPS = "since H could then jump or diverge; write a jump with [[steps]]"


class _Token(NamedTuple):
    """A number, a name, a sign or the end of an expression, with its position in the text."""

    kind: str
    text: str
    start: int


def parse(text: str, names: Mapping[str, str]) -> Expression:
    """Parse an expression. `names` maps each word that may appear, t included, to the parameter that it stands for."""
    if len(text) > MAX_LENGTH:
        raise LimitError(f"an expression has {len(text)} characters; the limit is {MAX_LENGTH}")
    try:
        parser = _Parser(text, names)
        timed = parser.whole()
    except ModelError as error:
        raise ModelError(f"in {quoted(text)}: {error}") from None
    return Expression(text, tuple(parser.program), timed)


class _Parser:
    """A parser by recursive descent. Each rule appends its instructions, and returns whether its part depends on t."""

    def __init__(self, text: str, names: Mapping[str, str]) -> None:
        for typed, plain in _SPELLINGS:
            text = text.replace(typed, plain)
        self.tokens = [_Token(str(found.lastgroup), found[0], found.start()) for found in _TOKEN.finditer(text)]
        self.tokens.append(_Token("end", "", len(text)))
        self.names = names
        self.program: list[Instruction] = []
        self.position = self.depth = 0

    @property
    def next(self) -> _Token:
        """The token that is to be read next."""
        return self.tokens[self.position]

    def take(self, *signs: str) -> str:
        """Consume and return the next token if it is one of these signs, and return "" otherwise."""
        if self.next.text not in signs:
            return ""
        self.position += 1
        return self.tokens[self.position - 1].text

    def unexpected(self) -> ModelError:
        """Return the error for a next token that fits no rule."""
        if self.next.kind == "end":
            return ModelError("the expression ends too early")
        hints = {",": "; the decimal mark is a point, and functions take one argument"}
        hints |= dict.fromkeys("<>", "; write a jump in time with [[steps]]")
        return ModelError(f"unexpected {quoted(self.next.text)}{hints.get(self.next.text, '')}")

    def whole(self) -> bool:
        """Read the whole text as one sum."""
        timed = self.sum()
        if self.next.kind != "end":
            raise self.unexpected()
        return timed

    def sum(self) -> bool:
        """Read products that are joined by + and −."""
        timed = self.product()
        while sign := self.take("+", "-"):
            timed |= self.product()
            self.program.append(("operator", sign))
        return timed

    def product(self) -> bool:
        """Read factors that are joined by * and /, or that stand side by side."""
        timed, sign = self.factor(), ""
        while True:
            if not self.factor_follows():
                if not (sign := self.take("*", "/")):
                    return timed
            elif sign == "/":
                raise ModelError("a/b c is ambiguous; write a/(b c) or (a/b) c")
            right = self.factor()
            if right and sign == "/":
                raise ModelError(f"t cannot be in a denominator, {_USE_STEPS}")
            timed |= right
            self.program.append(("operator", sign or "*"))

    def factor_follows(self) -> bool:
        """Whether the next token starts a factor that multiplies without a sign, as in 2π."""
        return self.next.kind == "name" or self.next.text in ("(", "√")

    def factor(self) -> bool:
        """Read a power, with any signs and √ before it."""
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise LimitError(f"an expression is nested deeper than the limit of {MAX_DEPTH}")
        if sign := self.take("+", "-"):
            timed = self.factor()
            if sign == "-":
                self.program += [("number", -1.0), ("operator", "*")]
        elif self.take("√"):
            timed = self.apply("sqrt", self.factor())
        else:
            timed = self.power()
        self.depth -= 1
        return timed

    def power(self) -> bool:
        """Read an atom, with its exponent if it has one."""
        base = self.atom()
        if not self.take("^"):
            return base
        start = len(self.program)
        exponent = self.factor()
        last = self.tokens[self.position - 1]
        # The exponent has clearly ended after a bracket, or after a number and a space.
        closed = last.text == ")" or (last.kind == "number" and self.next.start > last.start + len(last.text))
        if self.factor_follows() and not closed:
            raise ModelError("a^b c is ambiguous; write a^(b c) or (a^b) c")
        kind, value = self.program[-1]
        if base and not (len(self.program) == start + 1 and kind == "number" and value in range(1000)):
            raise ModelError(f"a power of a term with t must be a plain whole number, {_USE_STEPS}")
        self.program.append(("operator", "^"))
        return base or exponent

    def atom(self) -> bool:
        """Read a number, a name, a call of a function, or a sum in brackets."""
        if self.take("("):
            return self.bracket()
        kind, word, _ = self.next
        if kind not in ("number", "name"):
            raise self.unexpected()
        self.position += 1
        if kind == "number":
            self.program.append(("number", self.number(word)))
        elif word in self.names:
            self.program.append(("name", self.names[word]))
        elif word.lower() in FUNCTIONS:
            if not self.take("("):
                raise ModelError(f"{word} needs brackets: {word}(...)")
            return self.apply(word.lower(), self.bracket())
        elif word in CONSTANTS or word.lower() == "pi":
            self.program.append(("number", CONSTANTS[word.lower()]))
        else:
            raise ModelError(self.unknown(word))
        return word == "t"

    def bracket(self) -> bool:
        """Read a sum and its closing bracket. The opening one has been taken."""
        timed = self.sum()
        if not self.take(")"):
            raise ModelError("a bracket is not closed") if self.next.kind == "end" else self.unexpected()
        return timed

    def apply(self, function: str, timed: bool) -> bool:
        """Append a function of the argument just read. `timed` says whether that depends on t, and is returned."""
        if timed and FUNCTIONS[function][1] is None:
            raise ModelError(f"t cannot be inside {function}, {_USE_STEPS}")
        self.program.append(("function", function))
        return timed

    def number(self, word: str) -> complex:
        """Convert a number's text, which may have Fortran's exponent d, or a j for an imaginary number."""
        if any(letter in word and letter in self.names for letter in "dDE"):
            raise ModelError(f"{word} is ambiguous, since its letter is a parameter; write e for an exponent")
        value = float(word.lower().replace("d", "e").removesuffix("j"))
        if math.isinf(value):
            raise ModelError(f"{word:.30} is too large to be a number")
        return value * 1j if word.endswith("j") else value

    def unknown(self, word: str) -> str:
        """Return the message for a word that is no parameter, function or constant."""
        if word == "t":
            return "t is the time, which only the amplitude of a hopping and the field may depend on"
        if word.lower() in ("sign", "sgn", "step", "theta", "heaviside", "floor", "mod") and self.next.text == "(":
            return f"there is no function {word}; write a jump in time with [[steps]]"
        if self.next.text == "(" and self.next.start == self.tokens[self.position - 1].start + len(word):
            return unknown_name("function", word, FUNCTIONS)
        return unknown_name("name", word, [*self.names, "pi"])
