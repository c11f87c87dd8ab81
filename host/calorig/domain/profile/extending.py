"""What a profile keeps of the one that it extends."""

from contextlib import suppress
from typing import Any

from calorig.support import typed
from calorig.support.errors import InputError

_PULSE_KEYS = {"litres_per_pulse", "pulses_per_litre"}
_TIMES = ("integration_s", "temperature_every_s", "settle_s", "energy_lag_s")


def merged(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """A table's keys replace those of the base one by one."""
    outdated = _outdated(base, changes)
    kept = {key: value for key, value in base.items() if key not in outdated}
    if "integration_s" in changes and "configuration" in kept:
        kept["configuration"] = _no_quicker_than(kept["configuration"], changes["integration_s"])
    tables = {key for key in changes if isinstance(changes[key], dict) and isinstance(kept.get(key), dict)}
    return kept | changes | {key: kept[key] | changes[key] for key in tables}


def _no_quicker_than(configuration: Any, integration_s: Any) -> Any:
    """An inherited table may lengthen the time that a user states, but not shorten it."""
    with suppress(InputError, AttributeError, KeyError, TypeError):  # the model then names the wrong key
        least_s = _seconds(integration_s)
        table = {start: max(least_s, _seconds(told)) for start, told in configuration["integration_s"].items()}
        return configuration | {"integration_s": table}
    return configuration


def _seconds(given: Any) -> float:
    return float(given) if isinstance(given, int | float) else typed.number(str(given), 0, 3600)


def _outdated(base: dict[str, Any], changes: dict[str, Any]) -> set[str]:
    """The keys of the base that the changes make untrue."""
    keys: set[str] = set()
    if _PULSE_KEYS & changes.keys():  # two ways to say one thing
        keys |= _PULSE_KEYS
    if any(key in changes and changes[key] != base.get(key) for key in _TIMES):  # a typed time was not measured
        keys |= {"timing", "learnt"}
    if str(changes.get("protocol", base.get("protocol"))).lower() != str(base.get("protocol")).lower():
        keys.add("info")  # each protocol has its own bits
    return keys
