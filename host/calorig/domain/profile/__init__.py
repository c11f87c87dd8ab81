"""Loading the profile of a type of meter: a shipped one, or a user's file."""

import re
from pathlib import Path
from typing import Any

from calorig.domain.profile import extending, protocols
from calorig.domain.profile.model import (
    Autointegration,
    Check,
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
    "Check",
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
    return Profile.parse(extending.merged(_read(_shipped_path(base)), changes), f"Profile {changes['name']}")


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
    return extending.merged(_read(_path(str(base), path.parent), depth + 1), data)
