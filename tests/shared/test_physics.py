import math

import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

import calorig
from calorig.upkeep.validation import published
from calorig_core import heat, limits, sensor, water


@pytest.mark.parametrize(("kelvin", "mpa", "m3_per_kg", "kj_per_kg"), published.WATER)
def test_if97s_own_check_values(kelvin, mpa, m3_per_kg, kj_per_kg):
    isobar, t_nk = water.Isobar(mpa * 10**6), kelvin * 10**9 - 273_150_000_000
    assert float(f"{isobar.volume(t_nk) / 2**water.BITS:.8e}") == m3_per_kg
    assert float(f"{isobar.enthalpy(t_nk) / 2**water.BITS / 1000:.8e}") == kj_per_kg


@given(st.sampled_from([100, 500, 1000]), st.floats(1.0001, 1.763), st.floats(1.0001, 1.763), st.booleans())
def test_true_energy_agrees_with_coolprop_for_any_resistances(r0, ratio1, ratio2, inlet):
    from CoolProp.CoolProp import PropsSI  # it takes seconds, so only the worker that needs it waits

    assume(abs(ratio1 - ratio2) > 0.0004)
    r_uohm = [round(r0 * 1e6 * ratio) for ratio in (ratio1, ratio2)]
    a, b = 3.9083e-3, -5.775e-7
    kelvin = [(-a + math.sqrt(a * a - 4 * b * (1 - r / r0 / 1e6))) / (2 * b) + 273.15 for r in r_uohm]
    h1, h2 = (PropsSI("H", "T", t, "P", 1.6e6, "IF97::Water") for t in kelvin)
    density = PropsSI("D", "T", kelvin[0 if inlet else 1], "P", 1.6e6, "IF97::Water")
    t1_nk, t2_nk = (sensor.temperature_nk(r, r0 * 10**6) for r in r_uohm)
    energy_uj = heat.true_energy_uj(10**9, t1_nk, t2_nk, "inlet" if inlet else "outlet")
    assert energy_uj / 1e6 == pytest.approx(density * abs(h1 - h2), rel=2e-8)


@pytest.mark.parametrize("name", ["Pt500", "Pt100"])
def test_published_nominal_resistances(name):
    for temperatures, ohms in zip(published.NOMINAL_C, published.NOMINAL_OHM[name], strict=True):
        # Half a digit, inclusive: 538.9675 Ω at 20 °C is a tie.
        assert [calorig.resistance(t, name) for t in temperatures] == pytest.approx(ohms, abs=0.0005000001)


@pytest.mark.parametrize(("celsius", "ohm"), published.PT100_OHM.items())
def test_en_60751s_table_for_pt100(celsius, ohm):
    assert round(calorig.resistance(celsius, "Pt100"), 2) == round(calorig.resistance(celsius, "Pt1000") / 10, 2) == ohm
    assert calorig.temperature(calorig.resistance(celsius, "pt 1000"), "PT1000") == pytest.approx(celsius, abs=1e-8)


@pytest.mark.parametrize("place", ["inlet", "outlet"])
def test_published_nominal_heat_coefficients(place):
    assert [round(calorig.heat_coefficient(*pair, place), 4) for pair in published.NOMINAL_C] == published.NOMINAL_K[
        place
    ]


def test_published_errors_follow_from_published_energies():
    pairs = zip(published.CERTIFICATE_MEASURED_KWH, published.CERTIFICATE_TRUE_KWH, strict=True)
    errors = [limits.error_ppb(round(measured * 100), round(true * 100)) / 1e7 for measured, true in pairs]
    assert [round(error, 2) for error in errors] == published.CERTIFICATE_ERROR_PCT


def test_mpe_follows_the_meters_least_difference():
    assert [calorig.mpe(3), calorig.mpe(-15), calorig.mpe(10, 5), calorig.mpe(20, 10)] == [1.5, 0.7, 1.0, 1.0]


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        (calorig.temperature, (50,)),
        (calorig.temperature, (math.nan,)),
        (calorig.temperature, (500, "Ni100")),
        (calorig.resistance, (850.1,)),
        (calorig.resistance, (-200.1,)),
        (calorig.resistance, (-math.inf,)),
        (calorig.heat_coefficient, (201.4, 20)),
        (calorig.heat_coefficient, (20, -0.1)),
        (calorig.heat_coefficient, (20, 20)),
        (calorig.heat_coefficient, (70, 30, "middle")),
        (calorig.mpe, (0,)),
        (calorig.mpe, (3, -1)),
    ],
)
def test_out_of_range_is_a_value_error(function, arguments):
    with pytest.raises(ValueError, match=r"\w"):
        function(*arguments)


@pytest.mark.parametrize("celsius", [-200, -100, -1, 850])
def test_the_sensor_follows_en_60751_to_both_of_its_ends(celsius):
    below_zero = -4.183e-12 * (celsius - 100) * celsius**3 * (celsius < 0)
    ohm = 100 * (1 + 3.9083e-3 * celsius - 5.775e-7 * celsius**2 + below_zero)
    assert calorig.resistance(celsius, "Pt100") == pytest.approx(ohm, abs=1e-6)
