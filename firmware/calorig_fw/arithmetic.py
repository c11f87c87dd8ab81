"""The core's results for a point that the host states, so that a validation can check them on the chip itself."""

from calorig_core import heat, limits, sensor
from calorig_core.fault import Fault
from calorig_core.wire import Message

_LARGEST = 1 << 64


def of_point(request: Message) -> dict[str, int | str | bytes]:
    r0_uohm, place = request.number("r0_ohm", 1, 1000) * 1_000_000, request.text("flow_sensor")
    try:
        t1_nk = sensor.temperature_nk(request.number("r1_uohm"), r0_uohm)
        t2_nk = sensor.temperature_nk(request.number("r2_uohm"), r0_uohm)
        true_uj = heat.true_energy_uj(request.number("volume_ul", 1, _LARGEST), t1_nk, t2_nk, place)
        return {
            "t1_nk": t1_nk,
            "t2_nk": t2_nk,
            "k_uj_m3k": heat.coefficient_uj_m3k(t1_nk, t2_nk, place),
            "true_uj": true_uj,
            "error_ppb": limits.error_ppb(request.number("measured_uj", 0, _LARGEST), true_uj),
            "mpe_ppb": limits.mpe_ppb(t1_nk - t2_nk, request.number("least_nk", 1, _LARGEST)),
        }
    except (ValueError, ZeroDivisionError):
        raise Fault("bad-field", "point")
