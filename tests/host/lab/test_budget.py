"""Budgets: their traps, their models, and Monte Carlo against first order."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

import calorig
from calorig import InputError, lab
from calorig.lab.budgets import heat
from calorig.lab.study import beside, significant
from tests.support import SAMPLES

X = {"value": 2, "u": 0.1}


def budget(model, draws=None, keys=None, **inputs):
    return lab.budget({"model": model, "inputs": inputs or {"x": X}} | (keys or {}), monte_carlo=draws)


def tied(r, *names):
    return {"correlations": [{"between": list(names), "r": r}]}


def test_the_sample_of_format_1_opens():
    first, second = lab.budget(SAMPLES / "budget-1.toml").results
    assert (first.value, first.u, second.u) == approx((304, 2 * math.sqrt(11), 2 * math.sqrt(15)))
    assert first.dof == approx(11**2)
    assert {group.group: group.u for group in first.groups} == approx({"first": 2 * 2**0.5, "": 2 * 8**0.5})


def test_x_plus_x_has_the_degrees_of_freedom_of_x():
    found = budget("x + x", keys={"coverage": 0.95}, x=X | {"dof": 4}).results[0]
    assert (found.u, found.dof, found.k) == approx((0.2, 4, 2.776445))


def test_a_relative_uncertainty_follows_its_value_through_a_sweep():
    assert [step.u for step in budget("x", x={"value": [1, -10, 100], "u_pct": 1}).results] == approx([0.01, 0.1, 1])


def test_an_exact_input_in_a_correlation_gives_no_nan():
    found = budget("x + y", 10_000, tied(0.5, "x", "y"), x=X, y={"value": 1, "u": 0}).results[0]
    assert (found.u, found.monte_carlo.u) == approx((0.1, 0.1), rel=0.03)


@pytest.mark.parametrize("shape", ["normal", "rectangular"])
def test_full_correlation_cancels(shape):
    x = X | {"distribution": shape}
    found = budget("x - y", 10_000, tied(1, "x", "y"), x=x, y=x).results[0]
    assert (found.u, found.worst_case, found.monte_carlo.u) == approx((0, 0.2, 0))
    assert found.monte_carlo.agrees


def test_correlated_inputs_with_finite_degrees_of_freedom_count_as_one_term():
    alike = budget("x + y", 200_000, tied(0.5, "x", "y"), x=X | {"dof": 6}, y=X | {"dof": 6}).results[0]
    assert (alike.dof, alike.monte_carlo.agrees) == (approx(6), True)
    assert alike.monte_carlo.u == approx(math.sqrt(0.03 * 6 / 4), rel=0.02)
    unlike = budget("x + y", None, tied(0.5, "x", "y"), x=X | {"dof": 6}, y=X)
    assert unlike.results[0].dof == approx(6)
    assert "the fewest, 6" in unlike.warnings[0]


def test_a_correlation_that_two_shapes_cannot_have_is_named():
    found = budget("x + y", 10_000, tied(1, "x", "y"), x=X, y={"limits": [0, 1]})
    assert f"r = {math.sqrt(3 / math.pi):.3f}" in found.warnings[0]


def test_the_seed_repeats_the_draws():
    first, again, other = (
        lab.budget({"model": "x", "inputs": {"x": X}}, monte_carlo="1.000", seed=n) for n in (1, 1, 2)
    )
    assert first == again
    assert first.results[0].monte_carlo.u != other.results[0].monte_carlo.u


@settings(max_examples=40)
@given(
    st.lists(
        st.tuples(
            st.floats(-1e3, 1e3),
            st.floats(0.01, 10),
            st.sampled_from([-3, -0.5, 1, 2]),
            st.sampled_from(["normal", "rectangular", "triangular", "arcsine"]),
        ),
        min_size=2,
        max_size=5,
    ),
    st.floats(-0.85, 0.85),
    st.booleans(),
)
def test_monte_carlo_and_first_order_agree_on_linear_models(terms, r, all_normal):
    inputs = {
        f"x{n}": {"value": value, "u": u, "distribution": "normal" if all_normal else shape}
        for n, (value, u, _, shape) in enumerate(terms)
    }
    model = " + ".join(f"{term[2]} * x{n}" for n, term in enumerate(terms))
    found = budget(model, 100_000, tied(r, "x0", "x1"), **inputs).results[0]
    parts = [u * factor for _, u, factor, _ in terms]
    assert found.u == approx(math.sqrt(sum(part**2 for part in parts) + 2 * r * parts[0] * parts[1]))
    assert found.monte_carlo.u == approx(found.u, rel=0.012)
    assert found.monte_carlo.value == approx(found.value, abs=0.015 * found.u)
    assert found.monte_carlo.agrees or not all_normal


@pytest.mark.parametrize(
    ("model", "meant"),
    [
        ("-x^2 + 2^3^x", lambda x: -(x**2) + 2**3**x),
        ("10⁶ × x⁻¹ − π", lambda x: 1e6 / x - math.pi),
        ("abs(1 - x) * (-x)^3", lambda x: abs(1 - x) * (-x) ** 3),
        ("lambda = SQRT(x)  # a root\n y = ln(lambda)\n + log10(x)", lambda x: math.log(x) / 2 + math.log10(x)),
        (
            "atan2(x, 3) + asin(x / 4) + sin(radians(x))",
            lambda x: math.atan2(x, 3) + math.asin(x / 4) + math.sin(math.radians(x)),
        ),
        (" + ".join(["0.5*x"] * 900), lambda x: 450 * x),
        ("temperature(40 * x, sensor='pt100')", lambda x: calorig.temperature(40 * x, "Pt100")),
        ("resistance(-30 * x)", lambda x: calorig.resistance(-30 * x)),
        ('calorig.heat_coefficient(40 * x, 30, "outlet")', lambda x: calorig.heat_coefficient(40 * x, 30, "outlet")),
    ],
    ids=range(9),
)
def test_a_models_value_slope_and_draws(model, meant):
    found = budget(model, 1000, x={"value": 2, "u": 1e-9}).results[0]
    assert (found.value, found.monte_carlo.value) == approx((meant(2), meant(2)), rel=1e-8)
    assert found.contributions[0].sensitivity == approx((meant(2.0001) - meant(1.9999)) / 0.0002, rel=1e-5)


def test_the_heat_functions_are_the_cores():
    celsius = np.linspace(-200, 850, 211)
    ohms = np.array([calorig.resistance(t) for t in celsius])
    assert heat.resistance(celsius) == approx(ohms, abs=1e-10)
    assert heat.temperature(ohms) == approx(celsius, abs=1e-9)
    t1 = np.linspace(0, 201, 68)
    for t2 in (np.abs(t1 - 0.5), t1[::-1]):
        for place in ("inlet", "outlet"):
            exact = [calorig.heat_coefficient(a, b, place) for a, b in zip(t1, t2, strict=True)]
            assert heat.heat_coefficient(t1, t2, place) == approx(exact, rel=1e-10)


def test_no_name_has_a_meaning_of_its_own():
    names = {"E": 2, "I": 3, "S": 5, "lambda": 7, "µ": 11, "e": 13, "pi": 17, "sin": 19}
    assert budget("E * I * S * lambda * μ * e * pi * sin", **names).results[0].value == math.prod(names.values())


@pytest.mark.parametrize(
    ("model", "words"),
    [
        ("1,5*x", r"write 1\.5"),
        ("sqrt(1,5*x)", r"write 1\.5"),
        ("2x", r"product with \*"),
        ("X", "Did you mean x"),
        ("print(x)", "no function"),
        ("x.real", "more than arithmetic"),
        ("[x][0]", "more than arithmetic"),
        ("import x", "cannot be read"),
        ("x = 3\nx", "second meaning"),
        ("x * 9^9^9^9", "too large"),
        ("(" * 500 + "x" + ")" * 500, "cannot be read"),
        ("-" * 9000 + "x", "nested too deeply"),
        ("x+" * 6000 + "x", "more than 10000"),
        ("1 / (x - 2)", "divides by zero"),
        ("sqrt(-x)", "outside its range"),
        ("(-x)^0.5", "negative"),
        ("temperature(x)", "EN 60751"),
        ("sqrt(x - 1.9)", "some Monte Carlo draws"),
        ("", "empty"),
    ],
    ids=range(19),
)
def test_a_bad_model_is_refused_with_the_reason(model, words):
    with pytest.raises(InputError, match=words):
        budget(model, 1000)


@pytest.mark.parametrize(
    ("x", "keys", "words"),
    [
        ({"value": 1, "u": 1, "k": 2}, {}, "capital U"),
        ({"Value": 1, "U": 1}, {}, "needs either its k"),
        ({"value": 1, "u": 1, "u_pct": 1}, {}, "Keep one"),
        ({"value": 1, "u": -1}, {}, "from 0"),
        (X, {"model": "x * 1e-200"}, "too small"),
        ({"value": math.nan}, {}, "nan"),
        ({"value": 1, "half_width": 1}, {}, "need a distribution"),
        ({"value": 3, "limits": [0, 1]}, {}, "not midway"),
        ({"observations": [1]}, {}, "two observations"),
        ({"value": [1, 2], "u": [1, 2, 3]}, {}, "differ in length"),
        (X, {"k": 2, "coverage": 0.95}, "both k and coverage"),
        (X, tied(0.5, "x", "w"), "names w"),
        (X, tied(1.5, "x", "y"), "out of range"),
        (X, tied(-0.9, "x", "y", "z"), "impossible together"),
        (X, tied(None, "x", "y"), "has no r"),
    ],
)
def test_a_bad_input_is_refused_with_the_reason(x, keys, words):
    with pytest.raises(InputError, match=words):
        budget("x + y + z", None, keys, x=x, y=X, z=X)


def test_a_budget_with_decimal_commas():
    typed = b'Model = "x"\ncoverage = 0,95\n[inputs]\nx = { Value = 2,5, U = 0,2, k = 2 }'
    assert lab.budget(typed) == budget("x", None, {"coverage": 0.95}, x={"value": 2.5, "u": 0.1})


@pytest.mark.parametrize(
    ("value", "u", "words"),
    [
        (10.05762, 0.027, "10.058 0.027"),
        (1.23456, 0.0996, "1.23 0.10"),
        (50_000_838, 932, "50000840 930"),
        (-0.001, 1.04, "0.0 1.0"),
        (1.60218e-19, 4.9e-23, "1.60218e-19 4.9e-23"),
    ],
)
def test_rounding(value, u, words):
    assert f"{beside(value, u)} {significant(u)}" == words
