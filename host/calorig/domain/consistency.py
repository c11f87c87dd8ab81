"""Whether a run's record agrees with itself, whichever version of the rules judged it.

It reads the record's JSON, and shares only the physics with today's rules. So it does not judge again: it takes the
stored uncertainty as given, and accepts a verdict that was withheld. docs/formats.md lists what it asks.
"""

import functools
import itertools
import math
from collections.abc import Iterator
from typing import Any

from calorig_core import heat, sensor
from calorig_core.fixed import GIGA, PPB_PER_PCT, UJ_PER_WH, UL_PER_L, rounded

Json = dict[str, Any]

_DECIDED = ("pass", "fail")
_LAST_DIGIT = 1e-6  # of a figure in its own unit; records round to a tenth of that
_MOST_ROUNDS = 1000  # far beyond any run; each reading is held against every other
_SLACKS = (0, *(2.0**power for power in range(-9, 7)))  # in steps of the register
_WORST_PER_U = math.sqrt(6) / 2  # the most that a register's steps can hide, as for a triangular distribution
_water = functools.lru_cache(maxsize=4096)(heat.enthalpy_and_volume)


def first_flaw(run: Json) -> str | None:
    """Where the record contradicts itself, if it does."""
    return next(_flaws(run), None)


def true_energy_wh(run: Json, point: Json) -> float:
    """From the resistances in the record's calibration, and the volume that was fed."""
    water = _water(*_true_nk(run, point["point"]), run["meter"]["flow_sensor"])
    return heat.energy_uj(point["raw"]["feed"]["volume_ul"], *water) / UJ_PER_WH


def _flaws(run: Json) -> Iterator[str]:
    for place, point in enumerate(run["points"], 1):
        for check in (_of_true_values, _of_limits, _of_measurements, _of_verdict):
            yield from (f"points.{place}.{flaw}" for flaw in check(run, point))
    yield from _of_run(run)


def _of_true_values(run: Json, point: Json) -> Iterator[str]:
    feed = point["raw"]["feed"]
    t1_nk, t2_nk = _true_nk(run, feed["point"])
    yield from _unequal(
        point,
        "its resistances and volume give",
        point=feed["point"],
        use=_use(run, feed["point"]),
        t1_c=t1_nk / GIGA,
        t2_c=t2_nk / GIGA,
        volume_l=feed["volume_ul"] / UL_PER_L,
        true_energy_wh=true_energy_wh(run, point),
    )
    k_mj_m3k = point["true_energy_wh"] * 3.6 / (point["volume_l"] * abs(t1_nk - t2_nk) / GIGA)
    yield from _unequal(point, "its true energy gives", k_mj_m3k=k_mj_m3k)


def _of_limits(run: Json, point: Json) -> Iterator[str]:
    """A limit may be tighter than the law's, but never wider."""
    plan = run.get("plan", {})
    lawful_pct = 0.5 + _stated(run, "delta_min_k") / abs(point["t1_c"] - point["t2_c"])
    lawful_pct *= plan["in_service_factor"] if plan.get("in_service") else 1
    if point["mpe_pct"] > lawful_pct + _LAST_DIGIT:
        yield f"mpe_pct is {point['mpe_pct']}, but the law allows {lawful_pct:.7f}"
    guard_band_pct = 0 if run.get("rule") in ("simple", "excess-only") else point["uncertainty_pct"]
    if point["accept_limit_pct"] > point["mpe_pct"] - max(0, guard_band_pct) + _LAST_DIGIT:
        yield f"accept_limit_pct is {point['accept_limit_pct']}, which is more than its MPE and rule allow"
    if budget := point.get("budget"):
        yield from _unequal(point, "its budget gives", uncertainty_pct=2 * math.hypot(*budget.values()))
    if point.get("informative") and _is_rated(run, point["point"]):
        yield "informative is true, but the point is within the rated ranges"


def _of_measurements(run: Json, point: Json) -> Iterator[str]:
    if point["measured_energy_wh"] is None:
        yield from _unequal(point, "no energy was measured, which gives", error_pct=None)
        return
    shown = point["raw"]["start"] | point["raw"]["stop"]
    celsius = {f"measured_{name}_c": shown[name][0] / GIGA if name in shown else None for name in ("t1", "t2")}
    yield from _unequal(point, "its readings give", **celsius)
    yield from _of_error(point, point)
    if repeats := point.get("repeats"):
        for place, repeat in enumerate(repeats, 1):
            flaws = itertools.chain(_of_energy(run, point, repeat), _of_error(point, repeat), _of_side(point, repeat))
            yield from (f"repeats.{place}.{flaw}" for flaw in flaws)
        yield from _of_mean(point, repeats)
    else:
        yield from _of_energy(run, point, point)


def _of_mean(point: Json, repeats: list[Json]) -> Iterator[str]:
    if point["raw"] != repeats[0]["raw"]:
        yield "raw is not its first measurement"
    mean_pct = sum(repeat["error_pct"] for repeat in repeats) / len(repeats)
    yield from _unequal(point, "its repeats give", error_pct=mean_pct)


def _of_error(point: Json, result: Json) -> Iterator[str]:
    """`result` is the point or one of its repeats. A repeat in rounds has a volume of its own."""
    error_pct = 100 * (result["measured_energy_wh"] / _true_wh_of(point, result["raw"]) - 1)
    yield from _unequal(result, "its energies give", error_pct=error_pct)


def _true_wh_of(point: Json, raw: Json) -> float:
    return float(point["true_energy_wh"] * raw["feed"]["volume_ul"] / point["raw"]["feed"]["volume_ul"])


def _of_energy(run: Json, point: Json, result: Json) -> Iterator[str]:
    raw, measured_wh = result["raw"], result["measured_energy_wh"]
    if (volume := _finest("volume", raw)) in raw["start"]:
        counted_ul = _advance(run, "volume", raw, raw["stop"])
        if abs(counted_ul - raw["feed"]["volume_ul"]) >= raw["start"][volume][1]:
            yield f"raw.feed.volume_ul is {raw['feed']['volume_ul']}, but its readings give {counted_ul}"
    if not raw.get("rounds"):
        counted_wh = _advance(run, point["use"], raw, raw["stop"]) / UJ_PER_WH
        yield from _unequal(result, "its readings give", measured_energy_wh=counted_wh)
        return
    least_wh, most_wh = _allowed_by_rounds_wh(run, point, raw)
    if not least_wh - _LAST_DIGIT <= measured_wh <= most_wh + _LAST_DIGIT:
        yield f"measured_energy_wh is {measured_wh}, but its readings give {least_wh:.3f} to {most_wh:.3f}"


def _allowed_by_rounds_wh(run: Json, point: Json, raw: Json) -> tuple[float, float]:
    """Between any two readings, a steady meter has gained what its register shows, to within one step.

    Where noise has bent that line, the readings get as much slack as they need, and the result gets its uncertainty.
    """
    if len(raw["rounds"]) > _MOST_ROUNDS:
        raise ValueError("No point has as many rounds.")
    step_uj = raw["start"][_finest(point["use"], raw)][1]
    readings = [(0, 0)]
    for one in raw["rounds"]:
        readings.append((readings[-1][0] + one["pulses"], _advance(run, point["use"], raw, one["reading"])))
    gains = [(later[0] - first[0], later[1] - first[1]) for first, later in itertools.combinations(readings, 2)]
    if readings[-1][0] != raw["feed"]["pulses"] or raw["rounds"][-1]["reading"] != raw["stop"]:
        raise ValueError("A point's rounds do not end with its feed and its last reading.")
    to_wh = raw["feed"]["pulses"] / UJ_PER_WH
    for slack in _SLACKS:
        reach_uj = step_uj * (1 + slack)
        least_wh = to_wh * max((uj - reach_uj) / pulses for pulses, uj in gains if pulses)
        most_wh = to_wh * min((uj + reach_uj) / pulses for pulses, uj in gains if pulses)
        if least_wh < most_wh:
            doubt_wh = _WORST_PER_U * point["uncertainty_pct"] / 100 * _true_wh_of(point, raw) if slack else 0
            return least_wh - doubt_wh, most_wh + doubt_wh
    raise ValueError("No steady meter gives a point's readings.")


def _of_verdict(run: Json, point: Json) -> Iterator[str]:
    verdict, each = point["verdict"], [repeat["verdict"] for repeat in point.get("repeats", ())]
    if verdict not in _DECIDED:
        yield from _unequal(point, "a point without a verdict has", statement=None)
        return
    if point["error_pct"] is None or point.get("fault") or point.get("doubtful_offset_k"):
        yield f"verdict is {verdict}, but the point has a fault or no result"
        return
    has_majority = 2 * each.count(verdict) > len(each)
    if verdict == "pass" and each and not has_majority:
        yield "verdict is pass, but most of its repeats did not pass"
    if verdict == "pass" or not has_majority:
        yield from _of_side(point, point)
    size, mpe, u = (round(abs(point[key]) * PPB_PER_PCT) for key in ("error_pct", "mpe_pct", "uncertainty_pct"))
    bands = {"pass": mpe - u if verdict == "pass" else -1, "conditional-pass": mpe, "conditional-fail": mpe + u}
    statement = next((name for name, end in bands.items() if size <= end), "fail")  # ILAC-G8:09/2019, 4.2.3
    yield from _unequal(point, "its error and limits give", statement=statement)


def _of_side(point: Json, result: Json) -> Iterator[str]:
    within = abs(result["error_pct"]) <= point["accept_limit_pct"]
    if result["verdict"] == ("fail" if within else "pass"):
        yield f"verdict is {result['verdict']}, but its error is {'within' if within else 'beyond'} the accept limit"


def _of_run(run: Json) -> Iterator[str]:
    verdict, points = run["verdict"], run["points"]
    measured = {point["point"] for point in points if point["error_pct"] is not None}
    if run.get("complete") and not measured >= _called_for(run, _prescribed(run)):
        yield "complete is true, but a point that the meter calls for was not measured"
    has_fault = bool(run.get("fault") or run.get("error"))
    if verdict == "error" and not has_fault:
        yield "verdict is error, but the run has no fault"
    if verdict not in _DECIDED:
        return
    counted = {point["verdict"] for point in points if not point.get("informative")}
    of_points = "fail" if "fail" in counted else "pass" if counted == {"pass"} else "error"
    yield from _unequal(run, "its points give", verdict=of_points)
    if has_fault:
        yield f"verdict is {verdict}, but the run has a fault"
    if missing := _called_for(run, run.get("plan", {}).get("points") or _prescribed(run)) - measured:
        yield f"verdict is {verdict}, but point {min(missing)} was not measured"


def _unequal(stored: Json, source: str, /, **expected: object) -> Iterator[str]:
    for key, value in expected.items():
        found = stored.get(key)
        if not _is_same(found, value):
            yield f"{key} is {found}, but {source} {value}"


def _is_same(found: object, expected: object) -> bool:
    if isinstance(found, int | float) and isinstance(expected, float):
        return math.isclose(found, expected, rel_tol=1e-9, abs_tol=_LAST_DIGIT)
    return found == expected


def _true_nk(run: Json, number: int) -> tuple[int, int]:
    calibration = run["unit"]["calibration"]
    two_wire = calibration.get("two_wire") if run["meter"].get("wires") == 2 else None
    pair = dict(enumerate((two_wire or calibration)["points"], 1))[number]
    return _nk(pair["r1_ohm"], calibration["sensor"]), _nk(pair["r2_ohm"], calibration["sensor"])


@functools.lru_cache(maxsize=4096)
def _nk(ohm: float, sensor_type: str) -> int:
    return sensor.temperature_nk(round(ohm * 1e6), sensor.R0_OHM[sensor_type] * 10**6)


def _use(run: Json, number: int) -> str:
    t1_nk, t2_nk = _true_nk(run, number)
    return "heat" if t1_nk > t2_nk else "cooling"


def _stated(run: Json, key: str) -> Any:
    """What a plan states replaces what the profile does."""
    return run.get("plan", {}).get(key) or run["profile"].get(key)


def _prescribed(run: Json) -> list[int] | None:
    points: list[int] | None = run.get("plan", {}).get("prescribed_points") or run["profile"].get("points")
    return points


def _called_for(run: Json, chosen: list[int] | None) -> set[int]:
    """The unit's points of the meter's kind and within its rated ranges; only those `chosen`, if any are."""
    numbers = range(1, len(run["unit"]["calibration"]["points"]) + 1)
    of_kind = [number for number in numbers if _use(run, number) in run["meter"]["kind"]]
    return {number for number in of_kind if number in (chosen or numbers) and _is_rated(run, number)}


def _is_rated(run: Json, number: int) -> bool:
    """Whether the point's true temperatures, or its nominal ones, are within the meter's rated ranges."""
    pair = run["unit"]["calibration"]["points"][number - 1]
    nominal_nk = round(pair["nominal_t1_c"] * GIGA), round(pair["nominal_t2_c"] * GIGA)
    least_c, most_c = _stated(run, "temperature_range_c") or (-math.inf, math.inf)
    least_k, most_k = _stated(run, "delta_min_k"), _stated(run, "delta_max_k") or math.inf
    return any(
        least_k <= (warmer - colder) / GIGA <= most_k and least_c <= colder / GIGA and warmer / GIGA <= most_c
        for colder, warmer in (sorted(_true_nk(run, number)), sorted(nominal_nk))
    )


def _finest(register: str, raw: Json) -> str:
    return f"{register}_fine" if f"{register}_fine" in raw["start"] else register


def _advance(run: Json, register: str, raw: Json, reading: Json) -> int:
    """Of the finest register since the start. A billing register that counts along tells its whole turns."""
    name, start, digits = _finest(register, raw), raw["start"], run["profile"]["digits"]
    turn: int = start[name][1] * 10**digits
    advance: int = (reading[name][0] - start[name][0]) % turn
    if name == register or run["mode"] == "non-legal" or register not in start:
        return advance
    first, step = start[register]
    billed = reading[register][0] - first
    if billed < 0:  # it wrapped too, which it does from all nines
        billed += step * 10 ** max(digits, len(str(first // step)))
    return advance + max(0, rounded(billed - advance, turn)) * turn
