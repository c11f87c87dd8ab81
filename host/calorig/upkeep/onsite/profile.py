"""A meter's profile, cut down to what the unit stores."""

import fnmatch
import json
import re
import string
from fractions import Fraction
from typing import Any

from calorig.domain import coverage, uncertainty
from calorig.domain import profile as profiles
from calorig.domain.calibration import Calibration
from calorig.domain.plans import TWO_WIRE_MOHM, Plan
from calorig.domain.profile import Profile
from calorig.domain.terms import pulse_litres
from calorig.run.job import Job
from calorig.support.errors import InputError
from calorig.unit import Unit
from calorig_core import conditions, onsite_profile, pulse_input
from calorig_core.fault import Fault
from calorig_core.fixed import GIGA, UL_PER_L
from calorig_core.onsite_profile import AUTOINTEGRATION, PULSES, STEP, OnsiteProfile

LARGEST = 1970  # bytes: the EEPROM's slot, less its head and CRC
_SETTINGS = {
    "kind": "kind of meter",
    "flow_sensor": "flow sensor's place",
    "litres_per_pulse": "pulse value in litres",
    "pulse_input": "input class",
}
_LONGEST_POINT_US = 86_400 * 10**6
_UNUSED = ("t3", "t4", "delta", "customer", "software", "checksum", "info")


def encode(profile: Profile, job: Job, calibration: Calibration | None = None, simulated: bool = False) -> bytes:
    """`job.mode` is "pulses" or "non-legal". With a calibration, it refuses what no point of it could be given."""
    method = _method(profile, job)
    how = profile.autointegration_in(job.mode)
    readable = method != STEP
    stated, tables = _settings(profile, job, method)
    profile = profile if simulated else profile.for_real_meters()
    margin_ms, lag_ms = round(1000 * (profile.margin_s or 0)), round(1000 * profile.energy_lag_s)
    settle_ms = round(1000 * (profile.settle_s or 0))
    two_wires = (job.wires or profile.wires or 2) == 2
    sensor = calibration.sensor if calibration else "Pt500"
    rated = coverage.for_core(coverage.rated_ranges(profile, Plan(), job.label))
    values = {
        "name": profile.name[:100],
        "method": method,
        "baud": profile.baud,
        "address": profile.address,
        "type_prefix": profile.type_prefix,
        "digits": profile.digits,
        "integration_ms": profile.integration_ms,
        "margin_ms": max(margin_ms, lag_ms, margin_ms + settle_ms - profile.integration_ms),
        "own_margin_ms": margin_ms,
        "settle_ms": settle_ms,
        "lag_ms": lag_ms,
        "independent_ms": max(profile.integration_ms, profile.measuring_ms) * profile.alike_permille // 1000,
        "two_wires": two_wires,
        "contact_nk": uncertainty.contact_nk(TWO_WIRE_MOHM / 1000, sensor) if two_wires else 0,
        "delta_min_nk": rated.delta_min_nk,
        "delta_max_nk": rated.delta_max_nk,
        "least_nk": rated.least_nk,
        "most_nk": rated.most_nk,
        "unstated": coverage.unstated(profile, Plan(), job.label, bool(profile.configuration.flow_sensor)),
        "least_delta_max_nk": round((profile.least_delta_max_k or 0) * GIGA),
        "points": list(profile.points or ()),
        "noise_nk": conditions.noise_nk(round(profile.noise_k * GIGA), simulated),
        "volume_ul": round((job.volume or how.volume_l or 0) * UL_PER_L),
        "registers": {
            name: ids for name, ids in (profile.registers | how.registers).items() if readable and name not in _UNUSED
        },
        "groups": profile.configuration.groups,
        "stated": stated,
        "tables": tables,
        "command": how.parts if readable else [],
    }
    data = bytes([onsite_profile.FORMAT]) + json.dumps(values, separators=(",", ":")).encode()
    if len(data) > LARGEST:
        raise InputError(
            f"The profile {profile.name} takes {len(data)} bytes, and the unit has room for {LARGEST}.",
            advice="Leave only your own meters' rows in its configuration tables.",
        )
    if calibration:
        _check_volumes(OnsiteProfile(data), profile, calibration)
    return data


def stored(unit: Unit) -> OnsiteProfile:
    """A unit that holds none steps through its points, as for a meter that is read by eye."""
    try:
        return OnsiteProfile(unit.site_profile())
    except Fault as fault:
        if fault.code != "blank":
            raise
        return OnsiteProfile(encode(profiles.load("manual"), Job(mode="non-legal")))


def _method(profile: Profile, job: Job) -> str:
    if profile.protocol == "kmp":
        return PULSES if job.mode == "pulses" else AUTOINTEGRATION
    if job.mode == "pulses":
        raise InputError(
            "By itself the unit reads only KMP, and it sends no pulses to a meter that it cannot read.",
            advice="Store this profile without pulses: the button then steps through the points.",
            command=f"Leave out --pulses for the profile {profile.name}: the button then steps through the points.",
        )
    return STEP


def _settings(profile: Profile, job: Job, method: str) -> tuple[dict[str, str], dict[str, Any]]:
    stated, tables = {}, {}
    for key in ("kind", "flow_sensor", *(("litres_per_pulse", "pulse_input") if method == PULSES else ())):
        option, name = "--" + key.replace("_", "-"), key.replace("litres_per_pulse", "pulse_ul")
        given, known = getattr(job, key), getattr(profile, key)
        if key == "litres_per_pulse":
            given, known = pulse_litres(given, job.pulses_per_litre), pulse_litres(known, profile.pulses_per_litre)
        if None not in (given, known) and given != known:
            raise InputError(
                f"The {_SETTINGS[key]} is stated as {given}, but the profile {profile.name} says {known}.",
                advice="Correct one.",
                command=f"Correct {option} or the profile.",
            )
        if value := given or known:
            stated[name] = _text(value)
        if method == STEP:
            continue
        table = getattr(profile.configuration, key)
        # What the pulses will add has to be known now, so their value is never left to the meter alone.
        if not value and (not table or key == "litres_per_pulse"):
            raise InputError(
                "The unit cannot ask anybody on site.",
                advice=f"State the {_SETTINGS[key]} now.",
                command=f"State {option} now.",
            )
        # A board in front of the input sets its timing, and the configuration number does not show it.
        tables[name] = [
            (_places(start), "24v" if (told, value) == ("fast", "24v") else _text(told))
            for start, told in table.items()
        ]
    return stated, tables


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
        if site.pulses(t1_nk - t2_nk) * period_us > _LONGEST_POINT_US:
            raise InputError(
                f"The pulses of point {number} would take more than a day.",
                advice="Give a smaller volume.",
                command="Give a smaller --volume.",
            )
