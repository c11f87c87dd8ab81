"""How small a lasting contact must be to pass a bad meter and still slip past the checks around its run."""

from collections.abc import Iterator

from .cases import Case, delta_k, mpe_pct
from .desk import Desk
from .play import play

RUNS = 100
_POINT = 1  # the smallest ΔΘ, where a contact does most
_JUST_OUTSIDE = 1.03
_SHIFTS_PCT = (0.1, 0.2, 0.35, 0.5, 0.7, 1.0)


def lines() -> Iterator[str]:
    gain_pct = _JUST_OUTSIDE * mpe_pct(_POINT)
    yield f"A meter with {gain_pct:+.2f} % where the MPE is {mpe_pct(_POINT):.2f} %, in {RUNS} runs each:"
    with Desk() as desk:
        for shift_pct in _SHIFTS_PCT:
            runs = [play(_case(number, gain_pct, shift_pct), desk, checked=True) for number in range(RUNS)]
            passed = [run for run in runs if run.verdict == "pass"]
            certifiable = sum(bool(run.certifiable) for run in passed)
            yield f"a contact of -{shift_pct} %: {len(passed)} passed, {certifiable} of them could be certified"


def _case(number: int, gain_pct: float, shift_pct: float) -> Case:
    meter = {"flow_sensor": "inlet", "gain_error_pct": gain_pct, "t1_offset_k": 0, "start_energy_wh": 1000.1 * number}
    return Case(
        number=number,
        mode="pulses",
        method="pulses",
        points=(_POINT,),
        meter_type="noisy",
        meter=meter,
        faults=("contact",),
        contact_k=shift_pct / 100 * delta_k(_POINT),
    )
