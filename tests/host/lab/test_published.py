"""Published budgets, fits and comparisons, each to the digits that its source prints."""

import math

import pytest
from pytest import approx

from calorig import lab
from calorig.upkeep.validation import published
from calorig.upkeep.validation.published import rectangle
from tests.support import SAMPLES

ROOT3 = math.sqrt(3)


def result(model, inputs, draws=None, **keys):
    return lab.budget({"model": model, "inputs": inputs} | keys, monte_carlo=draws).results[0]


def test_flukes_type_s_thermocouple_at_1000_c():
    found, inputs = result(**published.THERMOCOUPLE), published.THERMOCOUPLE["inputs"]
    assert (round(found.u, 2), round(found.U, 2), found.dof) == (0.52, 1.04, None)
    assert [item.input for item in found.contributions[:3]] == ["B3", "B1", "B5"]
    assert found.worst_case == approx(0.03 + 0.113 / ROOT3 + 1.76 / 2)
    assert found.u**2 - result(" + ".join(inputs), inputs).u ** 2 == approx(2 * 0.19 * 0.28)
    check = lab.chart(published.CHECK_STANDARD_C)
    assert (round(check.s, 3), check.provisional) == (0.011, True)


def test_roeskes_torque_standard_machine():
    """D. Röske (PTB), "Freie Software zur Messunsicherheitsberechnung"."""
    found = lab.budget(published.TORQUE)
    assert [step.value for step in found.results] == approx(published.TORQUE_NM, rel=5e-6)
    assert [step.U / step.value for step in found.results] == approx(published.TORQUE_RELATIVE_U, rel=5e-4)
    assert [warning.split(",")[0] for warning in found.warnings] == ["alpha is uncertain"]


def test_gum_h1_end_gauge():
    found = result(**published.END_GAUGE)
    assert (found.value, round(found.u), int(found.dof), round(found.k, 2)) == (50_000_838, 32, 16, 2.92)
    assert [round(item.contribution, 1) for item in found.contributions[:2]] == [25, 16.6]


@pytest.mark.parametrize(
    ("model", "value", "u"),
    [("V / I * cos(phi)", 127.732, 0.071), ("V / I * sin(phi)", 219.847, 0.295), ("V / I", 254.260, 0.236)],
)
def test_gum_h2_resistance_and_reactance(model, value, u):
    inputs = {
        "V": {"observations": [5.007, 4.994, 5.005, 4.990, 4.999]},
        "I": {"observations": [0.019663, 0.019639, 0.019640, 0.019685, 0.019678]},
        "phi": {"observations": [1.0456, 1.0438, 1.0468, 1.0428, 1.0433]},
    }
    found = result(model, inputs, correlations=[{"between": list(inputs)}])
    assert (round(found.value, 3), found.u, found.dof) == (value, approx(u, abs=0.001), approx(4))
    assert [round(pair.r, 2) for pair in found.correlations] == [-0.36, 0.86, -0.65]


def test_gum_h3_thermometer():
    line = lab.fit([reading - 20 for reading in published.THERMOMETER_C], published.CORRECTIONS_K, at=10)
    assert line.conclusion() == "y = -0.1712 + 0.00218 x. At x = 10, y = -0.1494 with u = 0.0041."
    assert (round(line.u_intercept, 4), round(line.u_slope, 5), round(line.correlation, 3)) == (0.0029, 0.00067, -0.93)
    assert (line.dof, round(line.s, 4), "outside the data" in line.warnings[0]) == (9, 0.0035, True)


@pytest.mark.parametrize(("last", "u", "end", "agrees"), [(1, 2.00, 3.88, True), (10, 10.15, 17.0, False)])
def test_jcgm_101_four_rectangles(last, u, end, agrees):
    """9.2.3 and 9.2.4."""
    inputs = {name: {"limits": [-ROOT3, ROOT3]} for name in "abc"} | {"d": rectangle(0, last * ROOT3)}
    found = result("a + b + c + d", inputs, 10**6, coverage=0.95)
    assert (found.u, found.monte_carlo.u) == approx((u, u), rel=0.003)
    assert found.monte_carlo.symmetric == approx((-end, end), rel=0.003)
    assert found.monte_carlo.agrees is agrees


def test_jcgm_101_mass_calibration():
    """9.3, table 6."""
    inputs = {"m": {"value": 1e5, "u": 0.05}, "dm": {"value": 1.234, "u": 0.02}}
    inputs |= {"air": rectangle(1.2, 0.1), "W": rectangle(8000, 1000), "R": rectangle(8000, 50)}
    found = result("(m + dm) * (1 + (air - 1.2) * (1/W - 1/R)) - 1e5", inputs, 10**6)
    assert (round(found.value, 4), round(found.u, 4), found.monte_carlo.agrees) == (1.234, 0.0539, False)
    assert found.monte_carlo.u == approx(0.0754, abs=0.0005)
    assert found.monte_carlo.shortest == approx((1.0834, 1.3825), abs=0.005)  # the table's own tolerance


@pytest.mark.parametrize("r", [0, 0.9])
def test_jcgm_101_comparison_loss(r):
    """9.4 at x = 0, where first order sees nothing. Annex F gives the answer in closed form."""
    inputs = {name: {"value": 0, "u": 0.005} for name in ("x1", "x2")}
    found = result("x1^2 + x2²", inputs, 10**6, correlations=[{"between": ["x1", "x2"], "r": r}])
    drawn = found.monte_carlo
    assert (found.u, drawn.agrees) == (0, False)
    assert (drawn.value, drawn.u) == approx((50e-6, 50e-6 * math.hypot(1, r)), rel=0.01)
    if not r:
        assert drawn.shortest == approx((0, -50e-6 * math.log(0.05)), abs=1e-6)


def test_ea_4_02_weight_of_10_kg():
    """Example S2, in mg."""
    inputs = {"standard": {"value": 10_000_005, "U": 45, "k": 2}, "read": {"value": 20, "u": 25 / ROOT3}}
    inputs |= {"drift": rectangle(0, 15), "eccentricity": rectangle(0, 10), "buoyancy": rectangle(0, 10)}
    found = result(" + ".join(inputs), inputs)
    assert (found.value, round(found.u, 1), round(found.U)) == (10_000_025, 29.3, 59)


def test_ea_4_02_coverage_factors():
    """Table E.1, with a fractional number of degrees of freedom rounded down."""
    inputs = {"x": {"value": 0, "u": 1, "dof": [1, 2, 3, 5, 10.9, 20, 50, math.inf]}}
    steps = lab.budget({"model": "x", "coverage": 0.9545, "inputs": inputs}).results
    assert [round(step.k, 2) for step in steps] == [13.97, 4.53, 3.31, 2.65, 2.28, 2.13, 2.05, 2.00]


def test_dkd_v_11_2():
    """PTB/DKD, Vergleichsbericht DKD-V 11-2 (2020), doi:10.7795/550.20200211, at 2 and 50 m/s."""
    slow, fast = lab.compare(SAMPLES / "comparison-1.csv").points
    assert (slow.reference, slow.U, fast.reference, fast.U) == approx((0.9978, 0.0054, 1.0002, 0.0030), abs=1e-4)
    assert (slow.chi2_critical, fast.chi2_critical) == approx((15.507, 7.815), abs=5e-4)
    # The report prints 1.820 at 50 m/s, which its own table does not give.
    assert (slow.chi2, fast.chi2) == (approx(1.783, abs=0.1), approx(1.036, abs=5e-4))
    en = [abs(one.en) for one in slow.participants + fast.participants]
    assert en == approx([0.09, 0.02, 0.62, 0.15, 0.02, 0.09, 0.01, 0.18, 0.09, 0.49, 0.13, 0.02, 0.40], abs=0.02)
    assert slow.excluded == fast.excluded == ()
