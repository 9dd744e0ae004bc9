import cmath
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from w3core.errors import LimitError, ModelError
from w3core.files.toml.grammar import parse

NAMES = {"J": "J", "d": "d", "omega": "omega", "ω": "omega", "t": "t"}
VALUES = {"J": 3.0, "d": 5.0, "omega": 2.0}


def value(text):
    return parse(text, NAMES).number(VALUES)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("2^3^2", 512),
        ("-2**2", -4),
        ("2^-1", 0.5),
        ("8/4/2 - 1 - 1", -1),
        ("2e-3 + .5 + 1. + 1D1", 11.502),
        ("1j + i + 2i", 4j),
        ("2J + 2j", 6 + 2j),
        ("2π/3", math.tau / 3),
        ("PI − Cos(0)", math.pi - 1),
        ("e^(iπ)", -1),
        ("exp(2πi/4)", 1j),
        ("√3/2", math.sqrt(3) / 2),
        ("2√2 J", 6 * math.sqrt(2)),
        ("J² ω", 18),
        ("J(1 + ω)", 9),
        ("J × 2 · ω", 12),
        ("sqrt(i*i*1)", 1j),
        ("sqrt(conj(i*i))", 1j),
        ("abs(3 + 4i) + conj(i)", 5 - 1j),
        ("tan(π/4) + atan(1) + asin(1) + acos(0) + log(e)", 2 + 1.25 * math.pi),
        ("cosh(J)^2 - sinh(J)^2 + tanh(log(2))", 1.6),
    ],
)
def test_what_physicists_type(text, expected):
    assert value(text) == pytest.approx(expected)


def test_time_is_an_array():
    t = np.linspace(0, 3, 7)
    expression = parse("J cos(ωt)^2/2 + e^(i t) + abs(sin(t)) tanh(t - 1) + sqrt(J) t", NAMES)
    expected = 1.5 * np.cos(2 * t) ** 2 + np.exp(1j * t) + abs(np.sin(t)) * np.tanh(t - 1) + 3**0.5 * t
    np.testing.assert_allclose(expression.over(VALUES, t), expected)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "ends too early"),
        ("(1 + J", "not closed"),
        ("1 2", "unexpected '2'"),
        ("0,5", "decimal mark"),
        ("omgea", "did you mean 'omega'"),
        ("j", "did you mean 'J'"),
        ("coss(1)", "did you mean 'cos'"),
        ("sin t", "needs brackets"),
        ("1/2π", "ambiguous"),
        ("e^2πi", "ambiguous"),
        ("e^i J", "ambiguous"),
        ("2d-3", "ambiguous"),
        ("9^9^9", "too large"),
        ("1e999", "too large"),
        ("1/(1e200 * 1e200)", "too large"),
        ("1e13", "limit is 1e\\+12"),
        ("1/(J - 3)", "divides by zero"),
        ("log(0)", "not defined"),
        ("tanh(i)", "not defined"),
        ("__import__('os')", "unknown function"),
        ("J.real", "unexpected '.'"),
    ],
)
def test_faults_are_named(text, message):
    with pytest.raises(ModelError, match=message):
        value(text)


@pytest.mark.parametrize(
    "text",
    [
        "sin(t)/abs(sin(t))",
        "abs(t - 1)^-1",
        "atan(tan(t))",
        "sqrt(exp(i t))",
        "exp(i t)^0.5",
        "t^J",
        "sign(t)",
        "t < 1",
    ],
)
def test_no_way_to_jump_in_time(text):
    with pytest.raises(ModelError, match=r"\[\[steps\]\]"):
        parse(text, NAMES)


@pytest.mark.parametrize("text", ["(" * 40 + "1" + ")" * 40, "-" * 900 + "1", "1^" * 400 + "1", "1+" * 500 + "1"])
def test_limits(text):
    with pytest.raises(LimitError):
        parse(text, NAMES)


def _combine(parts):
    def binary(left, sign, right):
        a, b = left[1], right[1]
        return f"({left[0]}){sign}({right[0]})", {"+": a + b, "-": a - b, "*": a * b, " ": a * b}[sign]

    return st.builds(binary, parts, st.sampled_from("+-* "), parts) | parts.map(
        lambda part: (f"cos(abs({part[0]}))", cmath.cos(abs(part[1])))
    )


@settings(derandomize=True, deadline=None, max_examples=100)
@given(st.recursive(st.sampled_from([("J", 3), ("i", 1j), ("π", math.pi), ("-.25", -0.25)]), _combine, max_leaves=8))
def test_any_tree_has_the_value_it_was_built_with(tree):
    assert value(tree[0]) == pytest.approx(tree[1], abs=1e-9)
