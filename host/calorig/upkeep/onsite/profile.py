"""Meters' profiles, cut down to what the unit stores."""

import copy
import fnmatch
import io
import json
import re
import string
import zlib
from collections.abc import Sequence
from fractions import Fraction
from typing import Any

from calorig.domain import profile as profiles
from calorig.domain import required_points, uncertainty
from calorig.domain.calibration import Calibration
from calorig.domain.profile import Profile
from calorig.domain.profile.amounts import Step
from calorig.domain.setting_values import pulse_litres
from calorig.meters.readout import dialect_values
from calorig.run import forecast
from calorig.run.aims import of_profile
from calorig.run.job import Job
from calorig.support.errors import InputError
from calorig.unit import Unit
from calorig_core import conditions, onsite_profile, pulse_input
from calorig_core.aims import Plan
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UJ_PER_WH, UL_PER_L, ceiling
from calorig_core.onsite_plan import OnsitePlanner
from calorig_core.onsite_profile import AUTOINTEGRATION, PULSES, STEP, OnsiteProfile
from calorig_core.registers import Value

LARGEST = 1970  # bytes: the EEPROM's slot, less its head and CRC
PROTOCOLS = ("kmp", "iec62056", "mbus", "test-pulses")  # that the button reads, in the order in which it asks
_LARGEST_TYPE = 4000  # bytes of JSON, which the unit's heap must hold at once
_WINDOW_BITS = 12  # the unit needs so large a buffer to inflate them
_SETTINGS = {
    "kind": "kind of meter",
    "flow_sensor": "flow sensor's place",
    "litres_per_pulse": "pulse value in litres",
    "pulse_input": "input class",
}
_LONGEST_POINT_US = 86_400 * 10**6
_UNUSED = ("t3", "t4", "delta", "customer", "software", "checksum", "info")
_USUAL_ENERGY_STEP, _USUAL_TEST_STEP, _USUAL_VOLUME_STEP = "1 kWh", "0.1 kWh", "0.01 m3"
_ENERGIES = (("", "energy"), ("_fine", "fine"))
_FINE_STEPS_IN_ONE = 100  # of a billing register, on a MULTICAL


class UnstatedError(InputError):
    """A setting that the button needs is known neither now nor from the meter."""


def encode(types: Sequence[Profile], job: Job, calibration: Calibration, simulated: bool = False) -> bytes:
    """`job.mode` is "pulses" or "non-legal". Of several types, each gets only those settings that it leaves open."""
    ranked = sorted(types, key=_turn)
    lines = [_record(profile, job, calibration, simulated, len(types) > 1)[1:] + b"\n" for profile in ranked]
    data = bytes([onsite_profile.FORMAT]) + zlib.compress(b"".join(lines), 9, _WINDOW_BITS)
    if len(data) > LARGEST or max(map(len, lines)) > _LARGEST_TYPE:
        raise InputError(
            f"The unit has no room for {', '.join(profile.name for profile in types)}.",
            advice="Store fewer types, or leave only your own meters' rows in their configuration tables.",
        )
    return data


def decode(data: bytes) -> list[OnsiteProfile]:
    try:
        records = list(onsite_profile.records(data, lambda packed: io.BytesIO(zlib.decompress(packed))))
    except zlib.error:
        raise Fault("no-profile") from None
    return [OnsiteProfile(record) for record in records]


def stored(unit: Unit) -> list[OnsiteProfile]:
    """A unit that holds none steps through its points, as for a meter that is read by eye."""
    try:
        return decode(unit.site_profile())
    except Fault as fault:
        if fault.code != "blank":
            raise
        return decode(encode([profiles.load("manual")], Job(mode="non-legal"), unit.calibration()))


def hidden(types: list[OnsiteProfile]) -> list[tuple[str, str]]:
    """Each type that the button may not tell from an earlier one, with that one."""
    tested = [one for one in types if one.method != STEP]
    return [
        (later.name, first.name)
        for place, later in enumerate(tested)
        for first in [one for one in tested[:place] if _hides(one, later)][:1]
    ]


def likely_plans(site: OnsiteProfile, calibration: Calibration, simulated: bool) -> dict[str, Plan]:
    """A test's plan for each pulse value that a meter of this type may have, if its registers have the usual steps."""
    stated, record, steps = site.stated, calibration.to_core(), site.usual_steps
    kind = stated.get("kind", "heat-cooling")
    found: dict[str, Plan] = {}
    usual = {"volume": Value(0, steps["volume"]), "volume_fine": Value(0, steps["volume"] // _FINE_STEPS_IN_ONE)}
    usual |= {use + name: Value(0, steps[key]) for use in kind.split("-") for name, key in _ENERGIES}
    has_fine = site.protocol == "kmp" and "heat_fine" in site.registers
    kept = {name: value for name, value in usual.items() if has_fine or "_" not in name}
    if site.protocol == "test-pulses":
        kept = {name: value for name, value in usual.items() if name.endswith("_fine") and "volume" not in name}
    rows = [([], stated["pulse_ul"])] if "pulse_ul" in stated else site.tables.get("pulse_ul", [])
    for places, pulse in rows:
        config_no = "".join(digits[:1] or "0" for digits in places)
        one = copy.copy(site)
        one.stated = {"pulse_input": site.told("pulse_input", config_no) or "fast"} | stated | {"pulse_ul": pulse}
        one.take_pulse_value()
        planner = OnsitePlanner(one, record, stated.get("flow_sensor", "outlet"), simulated)
        plan = planner.plan(site.numbers(record, kind), kept)
        if pulse not in found or forecast.seconds(plan) > forecast.seconds(found[pulse]):
            found[pulse] = plan
    return found


def _turn(profile: Profile) -> tuple[int, bool, bool, int]:
    """Within a protocol, the narrowest description comes first."""
    place = PROTOCOLS.index(profile.protocol) if profile.protocol in PROTOCOLS else len(PROTOCOLS)
    return place, not profile.secondary_address, profile.address == 254, -len(profile.type_prefix)


def _hides(first: OnsiteProfile, later: OnsiteProfile) -> bool:
    asked = [(one.protocol, one.baud, one.address, one.dialect.get("secondary")) for one in (first, later)]
    if first.protocol == later.protocol == "test-pulses":
        return True
    told = [*first.tables, *["flow_sensor"] * (first.protocol == "mbus")]
    differs = any(first.stated.get(key, value) != value for key, value in later.stated.items() if key in told)
    return asked[0] == asked[1] and (first.protocol == "mbus" or first.type_prefix == later.type_prefix) and not differs


def _record(profile: Profile, job: Job, calibration: Calibration, simulated: bool, is_one_of_many: bool) -> bytes:
    method = _method(profile, job, is_one_of_many)
    profile = profile if simulated else profile.for_real_meters()
    values: dict[str, Any] = {"name": profile.name[:100], "method": method}
    values |= _settings(profile, job, method, is_one_of_many)
    values |= _line(profile, method) | _timing(profile) | _limits(profile, job, calibration)
    values["noise_nk"] = conditions.noise_nk(round(profile.noise_k * GIGA), simulated)
    how = profile.autointegration_in("non-legal")
    values["volume_ul"] = round((job.volume or (method != PULSES and how.volume_l) or 0) * UL_PER_L)
    values |= _steps(profile, method, values["stated"])
    site = OnsiteProfile(_as_bytes(values))
    _check_volumes(site, profile, calibration)
    if not site.has_volumes and method == PULSES:
        plans = likely_plans(site, calibration, simulated)
        values["most_wh"] = {pulse: ceiling(forecast.most_uj(plan), UJ_PER_WH) for pulse, plan in plans.items()}
    return _as_bytes(values)


def _as_bytes(values: dict[str, Any]) -> bytes:
    return bytes([onsite_profile.FORMAT]) + json.dumps(values, separators=(",", ":")).encode()


def _method(profile: Profile, job: Job, is_one_of_many: bool) -> str:
    if job.mode == "pulses" and profile.protocol in PROTOCOLS and not profile.compact:
        return PULSES
    if job.mode == "pulses" and profile.protocol not in PROTOCOLS and not is_one_of_many:
        raise UnstatedError(
            f"By itself the unit cannot read a meter of the profile {profile.name}, and so sends it no pulses.",
            advice="Store this profile without pulses: the button then steps through the points.",
            command="Leave out --pulses: the button then steps through the points.",
        )
    return AUTOINTEGRATION if profile.protocol == "kmp" else STEP


def _line(profile: Profile, method: str) -> dict[str, Any]:
    how = profile.autointegration_in("pulses" if method == PULSES else "non-legal")
    is_kmp, reads_all = profile.protocol == "kmp", profile.protocol in ("mbus", "iec62056")
    registers = {name: ids for name, ids in (profile.registers | how.registers).items() if name not in _UNUSED}
    return {
        "protocol": profile.protocol,
        "baud": profile.baud,
        "address": profile.address,
        "type_prefix": profile.type_prefix,
        "digits": profile.digits,
        "registers": registers if is_kmp else {},
        "groups": profile.configuration.groups,
        "command": how.parts if is_kmp else [],
        "dialect": dialect_values(profile) if reads_all else {},
        "filter_us": profile.test_pulse_filter_us,
        "cuts_each_pulse": profile.test_pulses_per_kwh_m3 is not None,
    }


def _timing(profile: Profile) -> dict[str, Any]:
    aims = of_profile(profile, False, profile.protocol in ("mbus", "iec62056"))
    named = ("integration_ms", "margin_ms", "settle_ms", "lag_ms", "read_ms", "polled", "aimed", "test_pulse_hz")
    independent_ms = max(profile.integration_ms, profile.measuring_ms) * profile.alike_permille // 1000
    return {name: getattr(aims, name) for name in named} | {"independent_ms": independent_ms}


def _limits(profile: Profile, job: Job, calibration: Calibration) -> dict[str, Any]:
    plan, two_wires = job.whole_plan, (job.wires or profile.wires or 2) == 2
    rated = required_points.for_core(required_points.rated_ranges(profile, plan, job.label))
    return {
        "two_wires": two_wires,
        "contact_nk": uncertainty.contact_nk(plan.contact_mohm / 1000, calibration.sensor) if two_wires else 0,
        "delta_min_nk": rated.delta_min_nk,
        "delta_max_nk": rated.delta_max_nk,
        "least_nk": rated.least_nk,
        "most_nk": rated.most_nk,
        "unstated": required_points.unstated(profile, plan, job.label),
        "least_delta_max_nk": round((profile.least_delta_max_k or 0) * GIGA),
        "points": list(plan.points or plan.prescribed_points or profile.points or ()),
        "plan": plan.name[:40],
        "functional": plan.functional,
        "service_permille": round(1000 * plan.in_service_factor) * plan.in_service,
        "rule": plan.rule,
        "excess_permille": round(1000 * plan.excess_factor),
        "repeat_failed": plan.repeat_failed,
        "longest_ms": round(1000 * plan.longest_point_s),
    }


def _steps(profile: Profile, method: str, stated: dict[str, str]) -> dict[str, Any]:
    """Those that the profile states, or else the usual ones. `display` is that of the register for the card."""
    energy_uj = Step.parse(profile.energy_step or _USUAL_ENERGY_STEP, "energy").amount
    volume_ul = Step.parse(profile.volume_step or _USUAL_VOLUME_STEP, "volume").amount
    fine_uj = energy_uj // _FINE_STEPS_IN_ONE
    if profile.gives_test_pulses and method == PULSES:
        if not (profile.test_pulse_wh or profile.test_pulses_per_kwh_m3):
            raise _unstated(profile, "energy of one test pulse", "test_pulse_wh in the profile")
        fine_uj = round(profile.pulse_wh(Fraction(stated["pulse_ul"]) / UL_PER_L) * UJ_PER_WH)
    shown, usual = profile.energy_step, _USUAL_ENERGY_STEP
    if method == AUTOINTEGRATION:
        shown, usual = profile.test_energy_step, _USUAL_TEST_STEP
    steps = {"energy": energy_uj, "volume": volume_ul, "fine": fine_uj}
    return {"usual_steps": steps, "display": shown or usual, "display_is_stated": bool(shown)}


def _settings(profile: Profile, job: Job, method: str, is_one_of_many: bool) -> dict[str, Any]:
    stated, tables = {}, {}
    for key in ("kind", "flow_sensor", *(("litres_per_pulse", "pulse_input") if method == PULSES else ())):
        option, name = "--" + key.replace("_", "-"), key.replace("litres_per_pulse", "pulse_ul")
        given, known = getattr(job, key), getattr(profile, key)
        if key == "litres_per_pulse":
            given, known = pulse_litres(given, job.pulses_per_litre), pulse_litres(known, profile.pulses_per_litre)
        if None not in (given, known) and given != known and not is_one_of_many:
            raise InputError(
                f"The {_SETTINGS[key]} is stated as {given}, but the profile {profile.name} says {known}.",
                advice="Correct one.",
                command=f"Correct {option} or the profile.",
            )
        value, table = known or given, getattr(profile.configuration, key) if profile.protocol == "kmp" else {}
        # A board in front of the input sets its timing, and the configuration number does not show it.
        rows = [
            (_places(start), "24v" if (told, value) == ("fast", "24v") else _text(told))
            for start, told in table.items()
        ]
        if value and rows and is_one_of_many and not known:  # it is for those meters that do not tell
            rows.append(([], _text(value)))
        elif value:
            stated[name] = _text(value)
        if rows:
            tables[name] = rows
        elif not value and method != STEP and (key, profile.protocol) != ("flow_sensor", "mbus"):
            raise _unstated(profile, _SETTINGS[key], option)
    if profile.timing == "assumed" and (times := profile.configuration.integration_s):
        tables["integration_ms"] = [(_places(start), str(round(1000 * told))) for start, told in times.items()]
    return {"stated": stated, "tables": tables}


def _unstated(profile: Profile, what: str, how: str) -> UnstatedError:
    return UnstatedError(
        f"The profile {profile.name} does not tell the {what}, and the unit cannot ask anybody on site.",
        advice="State it now.",
        command=f"State {how} now.",
    )


def _text(value: str | float | Fraction) -> str:
    """A pulse value is in µl, and may be a fraction."""
    return value if isinstance(value, str) else str(Fraction(str(value)) * UL_PER_L)


def _places(start: str) -> list[str]:
    """The digits that each place of a pattern allows; none stands for any."""
    if "*" in start.rstrip("*"):
        raise InputError(
            f"The unit cannot follow the * in the configuration key {start!r}.", advice="Write a ? for each digit."
        )
    places = re.findall(r"\[[^\]]+\]|.", start.rstrip("*"))
    return ["" if place == "?" else "".join(fnmatch.filter(string.digits, place)) or "-" for place in places]


def _check_volumes(site: OnsiteProfile, profile: Profile, calibration: Calibration) -> None:
    if site.pulse_ul and site.stated_ul and site.volume_ul(GIGA) != site.stated_ul:
        raise InputError(
            f"{site.stated_ul / UL_PER_L:.10g} l is not a whole number of "
            f"{site.pulse_ul / site.pulse_parts / UL_PER_L:g} l pulses.",
            advice=f"Give a volume of {site.volume_ul(GIGA) / UL_PER_L:.10g} l.",
            command=f"Give --volume {site.volume_ul(GIGA) / UL_PER_L:.10g}.",
        )
    numbers = site.numbers(calibration.to_core(), site.stated.get("kind", "heat-cooling"))
    if not numbers:
        raise InputError(
            f"This unit has no point for a meter of the profile {profile.name}.", advice="Check its kind and ranges."
        )
    for number in numbers:
        point = calibration.points[number - 1]
        t1_nk, t2_nk = calibration.true_nk(number)
        volume_ul = site.volume_ul(t1_nk - t2_nk)
        if site.command:
            profile.autointegration_in("non-legal").command_bytes(volume_ul, point.integrations)
        period_us = pulse_input.CLASSES[site.stated.get("pulse_input", "fast")].shortest_period_us
        if site.has_volumes and site.pulses(t1_nk - t2_nk) * period_us > _LONGEST_POINT_US:
            raise InputError(
                f"The pulses of point {number} would take more than a day.",
                advice="Give a smaller volume.",
                command="Give a smaller --volume.",
            )
