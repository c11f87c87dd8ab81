"""The heat coefficient and the conventional true energy of EN 1434-1, annex A."""

from calorig_core.fixed import GIGA, UL_PER_L, rounded

BOILING_NK = 201_378_000_000  # IF97's saturation temperature at 1.6 MPa


def enthalpy_and_volume(t1_nk: int, t2_nk: int, flow_sensor: str) -> tuple[int, int]:
    """The costly part of k and of the true energy, which a caller may keep."""
    if flow_sensor not in ("inlet", "outlet"):
        raise ValueError("the flow sensor is in the 'inlet' or the 'outlet'")
    if min(t1_nk, t2_nk) < 0 or max(t1_nk, t2_nk) > BOILING_NK:
        raise ValueError("water at 1.6 MPa is liquid from 0 to 201.378 °C only")
    if t1_nk == t2_nk:
        raise ValueError("t1 and t2 must differ")
    from calorig_core.water import AT_16_BAR  # only now, so that the unit can drop its tables during a test

    enthalpy = abs(AT_16_BAR.enthalpy(t1_nk) - AT_16_BAR.enthalpy(t2_nk))
    return enthalpy, AT_16_BAR.volume(t1_nk if flow_sensor == "inlet" else t2_nk)


def coefficient_uj_m3k(t1_nk: int, t2_nk: int, flow_sensor: str) -> int:
    enthalpy, volume = enthalpy_and_volume(t1_nk, t2_nk, flow_sensor)
    return rounded(enthalpy * 1_000_000 * GIGA, volume * abs(t1_nk - t2_nk))


def true_energy_uj(volume_ul: int, t1_nk: int, t2_nk: int, flow_sensor: str) -> int:
    """V * |t1 - t2| * k, with k unrounded."""
    return energy_uj(volume_ul, *enthalpy_and_volume(t1_nk, t2_nk, flow_sensor))


def energy_uj(volume_ul: int, enthalpy: int, volume: int) -> int:
    return rounded(volume_ul * enthalpy, volume * 1000)


def non_legal_volume_ul(delta_nk: int) -> int:
    """100000 l K over the temperature difference, rounded down to 100 l."""
    return 1000 * GIGA // abs(delta_nk) * 100 * UL_PER_L
