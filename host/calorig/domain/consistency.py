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
_MOST_READINGS = 1000  # far beyond any run; each reading is held against every other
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


def billed_error_pct(error_pct: float, deviation_pct: float) -> float:
    """Of a billing register that counts `deviation_pct` more than the one with this error."""
    return error_pct + deviation_pct + error_pct * deviation_pct / 100


def _flaws(run: Json) -> Iterator[str]:
    for place, point in enumerate(run["points"], 1):
        for check in (_of_true_values, _of_limits, _of_measurements, _of_verdict):
            yield from (f"points.{place}.{flaw}" for flaw in check(run, point))
    for place, billing in enumerate(run.get("billing", ()), 1):
        yield from (f"billing.{place}.{flaw}" for flaw in _of_billing(run, billing))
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
    if point["volume_l"]:
        k_mj_m3k = point["true_energy_wh"] * 3.6 / (point["volume_l"] * abs(t1_nk - t2_nk) / GIGA)
        yield from _unequal(point, "its true energy gives", k_mj_m3k=k_mj_m3k)


def _of_limits(run: Json, point: Json) -> Iterator[str]:
    """A limit may be tighter than the law's, but never wider."""
    plan = run.get("plan", {})
    lawful_pct = 0.5 + _stated(run, "delta_min_k") / abs(point["t1_c"] - point["t2_c"])
    lawful_pct *= plan["in_service_factor"] if plan.get("in_service") else 1
    if point["mpe_pct"] > lawful_pct + _LAST_DIGIT:
        yield f"mpe_pct is {point['mpe_pct']}, but the law allows {lawful_pct:.7f}"
    yield from _of_accept_limit(run, point)
    if budget := point.get("budget"):
        yield from _unequal(point, "its budget gives", uncertainty_pct=2 * math.hypot(*budget.values()))
    if point.get("informative") and _is_rated(run, point["point"]):
        yield "informative is true, but the point is within the rated ranges"


def _of_accept_limit(run: Json, result: Json) -> Iterator[str]:
    guard_band_pct = 0 if run.get("rule") in ("simple", "excess-only") else result["uncertainty_pct"]
    if result["accept_limit_pct"] > result["mpe_pct"] - max(0, guard_band_pct) + _LAST_DIGIT:
        yield f"accept_limit_pct is {result['accept_limit_pct']}, which is more than its MPE and rule allow"


def _of_measurements(run: Json, point: Json) -> Iterator[str]:
    if point["measured_energy_wh"] is None:
        yield from _unequal(point, "no energy was measured, which gives", error_pct=None)
        return
    shown = point["raw"]["start"] | point["raw"]["stop"]
    celsius = {f"measured_{name}_c": shown[name][0] / GIGA if name in shown else None for name in ("t1", "t2")}
    yield from _unequal(point, "its readings give", **celsius)
    yield from _of_error(run, point, point)
    if repeats := point.get("repeats"):
        for place, repeat in enumerate(repeats, 1):
            flaws = itertools.chain(
                _of_energy(run, point, repeat), _of_error(run, point, repeat), _of_side(point, repeat)
            )
            yield from (f"repeats.{place}.{flaw}" for flaw in flaws)
        yield from _of_mean(point, repeats)
    else:
        yield from _of_energy(run, point, point)


def _of_mean(point: Json, repeats: list[Json]) -> Iterator[str]:
    if point["raw"] != repeats[0]["raw"]:
        yield "raw is not its first measurement"
    mean_pct = sum(repeat["error_pct"] for repeat in repeats) / len(repeats)
    yield from _unequal(point, "its repeats give", error_pct=mean_pct)


def _of_error(run: Json, point: Json, result: Json) -> Iterator[str]:
    """`result` is the point or one of its repeats."""
    error_pct = 100 * (result["measured_energy_wh"] / point["true_energy_wh"] / _share(run, point, result) - 1)
    yield from _unequal(result, "its energies give", error_pct=error_pct)


def _share(run: Json, point: Json, result: Json) -> float:
    """Of the point's volume, that a result's energy is stated for. Only a repeat in rounds states it for its own."""
    return 1 if run.get("series") else result["raw"]["feed"]["volume_ul"] / point["raw"]["feed"]["volume_ul"]


def _of_energy(run: Json, point: Json, result: Json) -> Iterator[str]:
    raw, measured_wh, use = result["raw"], result["measured_energy_wh"], point["use"]
    fed, readings = _fed_and_read(run, raw)
    unsteady = bool(run.get("series") and point.get("fault"))  # such readings need not lie on a line
    if not unsteady and all((volume := _finest("volume", raw["start"])) in reading for reading in readings):
        counted_ul = _counted(run, "volume", readings)[-1]
        if abs(counted_ul - raw["feed"]["volume_ul"]) >= raw["start"][volume][1]:
            yield f"raw.feed.volume_ul is {raw['feed']['volume_ul']}, but its readings give {counted_ul}"
    marks = list(zip(fed, _counted(run, use, readings), strict=True))
    if not (raw.get("rounds") or run.get("series")):
        yield from _unequal(result, "its readings give", measured_energy_wh=marks[-1][1] / UJ_PER_WH)
        return
    step_uj = raw["start"][_finest(use, raw["start"])][1]
    least, most, bent = _steady_slopes([marks[0], marks[-1]] if unsteady else marks, step_uj)
    true_wh = point["true_energy_wh"] * _share(run, point, result)
    to_wh = fed[-1] / UJ_PER_WH * true_wh / true_energy_wh(run, {"point": point["point"], "raw": raw})
    # The result gets its uncertainty where noise has bent the line, or where the rules allowed for that.
    doubt_pct = max(point["uncertainty_pct"], 2 * point["repeatability_pct"]) if run.get("series") else 0
    doubt_wh = _WORST_PER_U * max(doubt_pct, point["uncertainty_pct"] * bent) / 100 * true_wh
    least_wh, most_wh = least * to_wh - doubt_wh, most * to_wh + doubt_wh
    if not least_wh - _LAST_DIGIT <= measured_wh <= most_wh + _LAST_DIGIT:
        yield f"measured_energy_wh is {measured_wh}, but its readings give {least_wh:.3f} to {most_wh:.3f}"


def _fed_and_read(run: Json, raw: Json) -> tuple[list[int], list[Json]]:
    """A measurement's readings, and how much had gone in at each."""
    if rounds := raw.get("rounds"):
        fed = [0, *itertools.accumulate(one["pulses"] for one in rounds)]
        if fed[-1] != raw["feed"]["pulses"] or rounds[-1]["reading"] != raw["stop"]:
            raise ValueError("A point's rounds do not end with its feed and its last reading.")
        return fed, [raw["start"], *(one["reading"] for one in rounds)]
    if not run.get("series"):
        return [0, raw["feed"]["volume_ul"]], [raw["start"], raw["stop"]]
    for series in reversed(run["series"]):
        fed = [0, *itertools.accumulate(dose["volume_ul"] for dose in series["doses"] if dose["rested"])]
        if (series["point"], fed[-1]) == (raw["feed"]["point"], raw["feed"]["volume_ul"]):
            readings = _readings(series)
            if (readings[0], readings[-1]) == (raw["start"], raw["stop"]):
                return fed, readings
    raise ValueError("No series has a point's feed, and its first and last reading.")


def _readings(series: Json) -> list[Json]:
    return [dose["samples"][-1]["reading"] for dose in (series["start"], *series["doses"]) if dose["rested"]]


def _steady_slopes(marks: list[tuple[int, int]], step_uj: int) -> tuple[float, float, bool]:
    """The least and the most slope of a line through the marks, and whether they needed slack to have one."""
    for slack in _SLACKS:
        least, most = _slopes(marks, step_uj * (1 + slack))
        if least < most:
            return least, most, bool(slack)
    raise ValueError("No steady meter gives a point's readings.")


def _slopes(marks: list[tuple[int, int]], reach_uj: float) -> tuple[float, float]:
    """Between any two marks, a steady meter has gained what its register shows, to within `reach_uj`."""
    if len(marks) > _MOST_READINGS:
        raise ValueError("No run has as many readings.")
    pairs = itertools.combinations(marks, 2)
    gains = [(later[0] - first[0], later[1] - first[1]) for first, later in pairs if later[0] > first[0]]
    least = max(((uj - reach_uj) / fed for fed, uj in gains), default=-math.inf)
    return least, min(((uj + reach_uj) / fed for fed, uj in gains), default=math.inf)


def _of_billing(run: Json, billing: Json) -> Iterator[str]:
    point = {point["point"]: point for point in run["points"]}[billing["point"]]
    deviation_pct, bound_pct = billing["deviation_pct"], billing["bound_pct"]
    least_pct, most_pct = _billing_range_pct(run, billing["use"])
    if deviation_pct + bound_pct < least_pct or deviation_pct - bound_pct > most_pct:
        yield f"deviation_pct is {deviation_pct}, but its readings give {least_pct:.3f} to {most_pct:.3f}"
    yield from _unequal(
        billing,
        "its point and deviation give",
        use=point["use"],
        error_pct=billed_error_pct(point["error_pct"], deviation_pct),
        uncertainty_pct=math.hypot(point["uncertainty_pct"], bound_pct),
        mpe_pct=point["mpe_pct"],
    )
    yield from _of_accept_limit(run, billing)
    yield from _of_side(billing, billing)
    for other in run["points"] if billing["verdict"] == "pass" else ():
        counts = other["use"] == billing["use"] and other["verdict"] in _DECIDED and not other["informative"]
        if counts and abs(billed_error_pct(other["error_pct"], deviation_pct)) > other["accept_limit_pct"]:
            yield f"verdict is pass, but at point {other['point']} its error is beyond the accept limit"


def _billing_range_pct(run: Json, use: str) -> tuple[float, float]:
    """How much more the billing register can count than the fine one: over the run, or else over its last series."""
    fine = f"{use}_fine"
    fed = [series for series in run["series"] if _use(run, series["point"]) == use and len(_readings(series)) > 1]
    for chosen in (run["series"], fed[-1:]):
        readings = [one for series in chosen for one in _readings(series) if use in one and fine in one]
        billed = itertools.accumulate((_billed(run, use, *pair) for pair in itertools.pairwise(readings)), initial=0)
        marks = dict(zip(_counted(run, use, readings), billed, strict=True))  # a late step replaces the reading before
        least, most = _slopes(list(marks.items()), readings[0][use][1] * (1 + _SLACKS[1]) + 2 * readings[0][fine][1])
        if least < most:
            break
    return 100 * (min(least, most) - 1), 100 * (max(least, most) - 1)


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
    of_billing = {one["use"]: one["verdict"] for one in run.get("billing", ())}
    for point in points if run.get("series") and run.get("complete") and verdict == "pass" else ():
        has_own = _finest(point["use"], point["raw"]["start"]) != point["use"] and not point["informative"]
        if has_own and of_billing.get(point["use"]) not in _DECIDED:
            yield f"complete is true, but the billing register for {point['use']} was not judged"
    has_fault = bool(run.get("fault") or run.get("error"))
    if verdict == "error" and not has_fault:
        yield "verdict is error, but the run has no fault"
    if verdict not in _DECIDED:
        return
    counted = {point["verdict"] for point in points if not point.get("informative")}
    counted |= {"fail"} & set(of_billing.values())
    of_points = "fail" if "fail" in counted else "pass" if counted == {"pass"} else "error"
    yield from _unequal(run, "its results give", verdict=of_points)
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


def _finest(register: str, reading: Json) -> str:
    return f"{register}_fine" if f"{register}_fine" in reading else register


def _counted(run: Json, register: str, readings: list[Json]) -> list[int]:
    """What the finest register has counted at each reading, since the first."""
    advances = (_advance(run, register, *pair) for pair in itertools.pairwise(readings))
    return list(itertools.accumulate(advances, initial=0))


def _advance(run: Json, register: str, start: Json, stop: Json) -> int:
    """Of the finest register. A billing register that counts along tells its whole turns."""
    name = _finest(register, start)
    turn: int = start[name][1] * 10 ** run["profile"]["digits"]
    advance: int = (stop[name][0] - start[name][0]) % turn
    if name == register or run["mode"] == "non-legal" or register not in start or register not in stop:
        return advance
    return advance + max(0, rounded(_billed(run, register, start, stop) - advance, turn)) * turn


def _billed(run: Json, register: str, start: Json, stop: Json) -> int:
    first, step = start[register]
    billed: int = stop[register][0] - first
    if billed < 0:  # it wrapped, which it does from all nines
        billed += step * 10 ** max(run["profile"]["digits"], len(str(first // step)))
    return billed
