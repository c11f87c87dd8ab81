"""Loading the profile of a type of meter, shipped or a user's file, with what it keeps of the one that it extends."""

import re
from contextlib import suppress
from pathlib import Path
from typing import Any

from calorig.domain.profile import protocols
from calorig.domain.profile.model import (
    Autointegration,
    CheckCharacter,
    Configuration,
    EnergyStep,
    Profile,
    PulseEnergy,
    VolumeStep,
    Wires,
    code_and_place,
    look_up,
)
from calorig.support import files, typed
from calorig.support.errors import InputError
from calorig.support.model import as_key

__all__ = [
    "DEFAULT",
    "Autointegration",
    "CheckCharacter",
    "Configuration",
    "EnergyStep",
    "Profile",
    "PulseEnergy",
    "VolumeStep",
    "Wires",
    "code_and_place",
    "derived",
    "load",
    "look_up",
    "shipped",
]

DEFAULT = "multical-803"
_SHIPPED = Path(__file__).parent / "shipped"
_DEEPEST_EXTENDS = 8


def shipped() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.toml"))


def load(name_or_file: str | Path) -> Profile:
    """A shipped profile by its name, or a user's by its path."""
    text = str(name_or_file)
    path = name_or_file if isinstance(name_or_file, Path) else _path(text, Path())
    profile = Profile.parse(_read(path), f"Profile {text}")
    try:
        return profile.changed(protocol=protocols.known(profile.protocol))
    except InputError as error:
        raise error.within(f"Profile {text}: protocol") from None


def derived(base: str, changes: dict[str, Any]) -> Profile:
    return Profile.parse(_extended(_read(_shipped_path(base)), changes), f"Profile {changes['name']}")


def _path(name_or_file: str, folder: Path) -> Path:
    return folder / name_or_file if re.search(r"[/\\.]", name_or_file) else _shipped_path(name_or_file)


def _shipped_path(name: str) -> Path:
    try:
        return _SHIPPED / f"{typed.choice(name, shipped())}.toml"
    except InputError as error:
        raise InputError(f"Profile {error.for_anyone}", advice="Or give the path of a .toml file.") from None


def _read(path: Path, depth: int = 0) -> dict[str, Any]:
    if depth > _DEEPEST_EXTENDS:
        raise InputError(
            f"Profile {path} extends itself, or lies over {_DEEPEST_EXTENDS} deep.", advice="Correct `extends`."
        )
    given = files.read_toml(path)
    spelt = {as_key(key): value for key, value in given.items()}
    if len(spelt) < len(given):
        raise InputError(f"Profile {path} has a key twice, in two spellings.", advice="Remove one.")
    data = {"name": path.stem} | spelt
    base = data.pop("extends", None)
    if base is None:
        return data
    return _extended(_read(_path(str(base), path.parent), depth + 1), data)


_PULSE_KEYS = {"litres_per_pulse", "pulses_per_litre"}
_TIMES = ("integration_s", "temperature_every_s", "settle_s", "energy_lag_s")


def _extended(base: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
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
