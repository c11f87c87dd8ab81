"""A run's budget, against GTC and the published examples."""

import datetime
import math
import tomllib

import pytest
import seuif97

from calorig import InputError
from calorig.domain import physics, uncertainty
from calorig.domain.calibration import Calibration, CalibrationFile
from calorig.domain.uncertainty import Surroundings
from calorig.sim.example_unit import calibration_of
from calorig.sim.unit_scenario import UnitScenario
from calorig.upkeep.validation.heat_cases import example_unit
from calorig_core import calibration as record
from tests.support import SAMPLES

A, B = 3.9083e-3, -5.775e-7


def unit_with(sensor="Pt500", **quality):
    unit = calibration_of(UnitScenario(sensor=sensor))
    return unit.changed(points=tuple(point.changed(**quality) for point in unit.points))


def expanded_pct(unit, number=1, age_years=0, board_c=22, contact_ohm=0):
    surroundings = Surroundings(age_years, board_c, contact_ohm, 0)
    return uncertainty.expanded(uncertainty.of_unit(unit, number, "inlet", surroundings))


@pytest.mark.parametrize(("number", "flow_sensor"), [(1, "inlet"), (3, "inlet"), (3, "outlet"), (5, "outlet")])
def test_the_units_terms_agree_with_gtc(number, flow_sensor):
    import GTC

    unit = unit_with(u1_ppm=30, u2_ppm=25, correlation=0.9, drift_correlation=0.4)
    point = unit.points[number - 1]

    def errors(first, second, correlation=0):
        made = GTC.ureal(0, first, independent=False), GTC.ureal(0, second, independent=False)
        GTC.set_correlation(correlation, *made)
        return made

    def water(function, t):
        """seuif97's value, with its slope."""
        slope = (function(1.6, t.x + 0.01) - function(1.6, t.x - 0.01)) / 0.02
        return function(1.6, t.x) + slope * (t - t.x)

    bound = GTC.type_b.uniform
    terms = {
        "calibration": errors(30e-6, 25e-6, 0.9),
        "drift": errors(bound(15e-6), bound(15e-6), 0.4),
        "temperature": errors(bound(7e-6), bound(7e-6), 0.4),
        "contacts": errors(bound(0.01 / point.r1_ohm), bound(0.01 / point.r2_ohm)),
    }
    emf = errors(bound(0.001), bound(0.001))
    t1, t2 = (
        (GTC.sqrt(A * A + 4 * B * (ohm * (1 + sum(term[side] for term in terms.values())) / 500 - 1)) - A) / (2 * B)
        + emf[side]
        for side, ohm in enumerate((point.r1_ohm, point.r2_ohm))
    )
    energy = (water(seuif97.pt2h, t1) - water(seuif97.pt2h, t2)) / water(
        seuif97.pt2v, t1 if flow_sensor == "inlet" else t2
    )
    budget = uncertainty.of_unit(unit, number, flow_sensor, Surroundings(0.75, 25.5, 0.01, 1))
    assert uncertainty.expanded(budget) == pytest.approx(200 * energy.u / abs(energy.x), rel=1e-3)
    for name, inputs in (terms | {"thermal_emf": emf}).items():
        first, second = (100 * GTC.reporting.u_component(energy, one) / energy.x for one in inputs)
        variance = first**2 + second**2 + 2 * first * second * GTC.get_correlation(*inputs)
        assert budget[name] == pytest.approx(math.sqrt(variance), rel=1e-3)


@pytest.mark.parametrize(
    ("delta_pct", "s_pct", "printed"),
    [(100 * 0.013 / 3.3, 0.25, "0.64"), (0.012, 0.01, "0.023")],
    ids=["point 4", "point 3"],
)
def test_the_two_published_examples_follow_from_their_stated_terms(delta_pct, s_pct, printed):
    """U(ΔΘ) at k = 2, and the repeatability s. At point 4, s is already that of all 15 integrations together."""
    budget = {"calibration": delta_pct / 2} | {"noise": s_pct}
    assert f"{uncertainty.expanded(budget):.2g}" == printed


@pytest.mark.parametrize(("correlation", "kelvin"), [(0, 0.023), (0.67, 0.013)])
def test_the_published_resistors_give_the_published_u_only_with_a_correlation(correlation, kelvin):
    unit = unit_with(u1_ppm=0, u2_ppm=0, drift_ppm_year=50, tempco_ppm_k=2, drift_correlation=correlation)
    assert round(expanded_pct(unit, 4, 1, 27) / 100 * (18.390 - 15.150), 3) == kelvin


def test_the_figures_of_the_manual():
    assert round(expanded_pct(unit_with(), age_years=0.5, board_c=23), 2) == 0.17
    assert round(expanded_pct(unit_with(u1_ppm=68, u2_ppm=68)), 1) == 1.7
    assert expanded_pct(unit_with(u1_ppm=68, u2_ppm=68, correlation=1)) < 0.02
    exact = {"u1_ppm": 0, "u2_ppm": 0, "correlation": 1}
    assert expanded_pct(unit_with(**exact)) == 0
    assert round(expanded_pct(unit_with(**exact), 4, contact_ohm=0.01), 2) == 0.26
    assert round(expanded_pct(unit_with("Pt100", **exact), 4, contact_ohm=0.01), 1) == 1.3


def test_a_temperature_that_was_not_measured_counts_as_the_rooms_whole_range():
    unit = unit_with()
    assert expanded_pct(unit, board_c=None) == expanded_pct(unit, board_c=28)
    assert expanded_pct(unit.changed(board_c=None), board_c=23) == expanded_pct(unit, board_c=27)


def test_the_ends_of_liquid_water_have_a_budget():
    ends = round(physics.resistance(201.377), 6), 500
    for ohms in (ends, ends[::-1]):
        assert 0 < expanded_pct(calibration_of(UnitScenario(ohms=[ohms]))) < 0.01


def test_the_meters_own_terms_add_in_quadrature():
    assert uncertainty.meters_own({"noise": 3, "energy_step": 4, "drift": 9}) == 5


def test_a_stored_record_of_format_2_opens_whole():
    unit = Calibration.from_core(record.decode(bytes.fromhex((SAMPLES / "calibration-2.txt").read_text())))
    first, last = unit.points[0], unit.points[4]
    assert (unit.due, unit.board_c, unit.reference) == (datetime.date(2026, 10, 31), 22.5, 'Bridge "A", 100 Ω standard')
    assert (first.r1_ohm, *first.sizes_ppm) == (585.58, 68, 67.5, 20, 2)
    assert (first.correlation, first.drift_correlation) == (0.9995, 0.5)
    assert (last.sizes_ppm, unit.has_budget) == ((3, None, 20, 0), False)
    assert CalibrationFile.parse(tomllib.loads(unit.to_toml()), "test").model_dump() == unit.model_dump()


def test_the_due_date():
    unit = unit_with()
    assert unit.changed(calibrated=datetime.date(2028, 2, 29)).due == datetime.date(2029, 2, 28)
    with pytest.raises(InputError, match="before the calibration"):
        Calibration.parse(unit.model_dump() | {"due_date": "2001-01-01"}, "test")


def test_a_colder_board_counts_as_much_as_a_warmer_one():
    colder, warmer = (
        uncertainty.of_unit(example_unit(), 1, "inlet", Surroundings(0, celsius, 0, 0)) for celsius in (12, 32)
    )
    assert colder == warmer
    assert max(colder, key=colder.get) == "temperature"


def test_an_ohmmeters_limit_is_rectangular():
    assert uncertainty.of_limit_ppm(0.03) == pytest.approx(300 / math.sqrt(3), abs=0.001)


@pytest.mark.parametrize(("ppm", "integrations"), [(3, 1), (3, 4), (500, 4)])
def test_the_declared_u_is_the_budget_a_year_on_with_the_usual_noise_and_is_rounded_up(ppm, integrations):
    unit = unit_with(u1_ppm=ppm, u2_ppm=ppm, integrations=integrations)
    for number, point in enumerate(uncertainty.with_declared(unit).points, 1):
        t1_nk, t2_nk = unit.true_nk(number)
        budgets = [uncertainty.of_unit(unit, number, one, Surroundings(1, None, 0, 1)) for one in ("inlet", "outlet")]
        u_pct = math.hypot(max(map(uncertainty.expanded, budgets)), 2 * 1.4e9 / (t1_nk - t2_nk) / integrations**0.5)
        assert u_pct <= point.uncertainty_pct < u_pct + 0.01
