"""Published budgets, fits and comparisons, each to the digits that its source prints."""

import math

import pytest
from pytest import approx

from calorig import lab
from tests.support import SAMPLES

ROOT3 = math.sqrt(3)


def result(model, inputs, draws=None, **keys):
    return lab.budget({"model": model, "inputs": inputs} | keys, monte_carlo=draws).results[0]


def rectangle(value, half_width, **keys):
    return {"value": value, "half_width": half_width, "distribution": "rectangular"} | keys


def test_flukes_type_s_thermocouple_at_1000_c():
    inputs = {f"A{n}": {"value": 0, "u": 0.01} for n in (1, 2, 3)} | {
        "B2": rectangle(0, 0.013),
        "B6": rectangle(0, 0.1),
    }
    expanded = {"B1": 0.38, "B3": 0.56, "B4": 0.13, "B5": 0.26, "B7": 0.20, "B8": 0.23}
    inputs |= {name: {"value": 0, "U": size, "k": 2} for name, size in expanded.items()}
    found = result(" + ".join(inputs), inputs, correlations=[{"between": ["B1", "B3"], "r": 1}])
    assert (round(found.u, 2), round(found.U, 2), found.dof) == (0.52, 1.04, None)
    assert [item.input for item in found.contributions[:3]] == ["B3", "B1", "B5"]
    assert found.worst_case == approx(0.03 + 0.113 / ROOT3 + 1.76 / 2)
    assert found.u**2 - result(" + ".join(inputs), inputs).u ** 2 == approx(2 * 0.19 * 0.28)
    check = lab.chart([1000.025, 1000.014, 1000.042, 1000.022, 1000.008, 1000.031, 1000.021])
    assert (round(check.s, 3), check.provisional) == (0.011, True)


def test_roeskes_torque_standard_machine():
    """D. Röske (PTB), "Freie Software zur Messunsicherheitsberechnung"."""
    stated = {
        "m": ([0.00040773594, 0.004077139, 0.040770601, 0.4077028], [1e-8, 2e-8, 3e-8, 2.7e-7]),
        "g": (9.812524, 5e-6),
        "l": (0.25, 5e-6),
        "air": (1.2, 0.0462),
        "steel": (7975, 6.09),
        "alpha": (0, 0.000714),
    } | dict.fromkeys("RAF", (0, 2.9e-7))
    inputs = {name: {"value": value, "u": u} for name, (value, u) in stated.items()}
    found = lab.budget({"model": "m * g * l * (1 - air / steel) * cos(alpha) + R + A + F", "inputs": inputs})
    assert [step.value for step in found.results] == approx([0.00100008, 0.0100003, 0.100001, 0.999998], rel=5e-6)
    assert [step.U / step.value for step in found.results] == approx(
        [1.00657e-3, 1.09198e-4, 4.28893e-5, 4.17034e-5], rel=5e-4
    )
    assert [warning.split(",")[0] for warning in found.warnings] == ["alpha is uncertain"]


def test_gum_h1_end_gauge():
    inputs = {
        "ls": {"value": 50_000_623, "U": 75, "k": 3, "dof": 18},
        "d": {"value": 215, "u": 5.8, "dof": 24},
        "d1": {"value": 0, "U": 10, "coverage": "95 %", "dof": 5},
        "d2": {"value": 0, "U": 20, "k": 3, "dof": 8},
        "alpha": rectangle(11.5e-6, 2e-6),
        "theta": {"value": -0.1, "u": 0.2},
        "cycle": {"value": 0, "half_width": 0.5, "distribution": "arcsine"},
        "dalpha": rectangle(0, 1e-6, dof=50),
        "dtheta": rectangle(0, 0.05, dof=2),
    }
    found = result("ls + d + d1 + d2 - ls * (dalpha * (theta + cycle) + alpha * dtheta)", inputs, coverage=0.99)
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
    readings = [21.521, 22.012, 22.512, 23.003, 23.507, 23.999, 24.513, 25.002, 25.503, 26.010, 26.511]
    corrections = [-0.171, -0.169, -0.166, -0.159, -0.164, -0.165, -0.156, -0.157, -0.159, -0.161, -0.160]
    line = lab.fit([reading - 20 for reading in readings], corrections, at=10)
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
