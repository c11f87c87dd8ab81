"""The profiles that were learnt on the page. They are files in calorig's folder, and go by their names."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from calorig.run import wording
from calorig.support import home, typed
from calorig.support.errors import InputError

if TYPE_CHECKING:
    from calorig.run.learn import Learnt

_NAME = re.compile(r"[a-z0-9][a-z0-9-]{0,39}")
_FIGURES = {
    "integration_s": ("Integrates every", " s"),
    "temperature_every_s": ("Measures every", " s"),
    "settle_s": ("Settles within", " s"),
    "energy_lag_s": ("Energy shows within", " s"),
    "noise_k": ("Noise of ΔΘ", " K"),
    "noise_correlation": ("Its correlation", ""),
}


def files() -> dict[str, str]:
    """A damaged one is listed too, and says what is wrong with it when it is chosen."""
    try:
        return {file.stem: str(file) for file in sorted(_folder().glob("*.toml"))}
    except OSError:
        return {}


def path(name: str) -> Path:
    with suppress(OSError):  # learning says so before it begins
        _folder().mkdir(parents=True, exist_ok=True)
    return _folder() / f"{name}.toml"


def free_name(text: str, taken: Iterable[str]) -> str:
    name = "-".join(text.lower().replace("_", " ").split())
    if not _NAME.fullmatch(name):
        raise InputError("A name has up to 40 letters from a to z, digits and hyphens.")
    try:
        same = typed.choice(name, taken)
    except InputError:
        return name
    raise InputError(f"There is a type {same} already, and it is kept.")


def facts(learnt: "Learnt") -> list[tuple[str, str]]:
    rows = [("Pulse", f"{learnt.findings.pulse}, {learnt.findings.pulse.input_class} input")]
    for key, (label, unit) in _FIGURES.items():
        value, source = getattr(learnt.profile, key), "measured" if key in learnt.measured else "assumed"
        rows.append((label, "not measured" if value is None else f"{value:g}{unit}, {source}"))
    rows.append(("Remainder of a step", learnt.remainder_text))
    cost = learnt.cost
    return [*rows, ("It took", f"{wording.duration(cost.bench_time_s)} and {wording.energy_text(cost.added_wh)}")]


def _folder() -> Path:
    return home.folder() / "profiles"
