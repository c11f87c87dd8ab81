"""A learnt profile as a TOML file that needs no other, with a comment on each figure.

Where it and its trace go is settled first, since learning takes time and adds to a bill.
"""

import json
import re
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from calorig.dialogue import Operator, Question, aborted_because
from calorig.domain.messages import input_error, message, say
from calorig.run.learn.result import Learnt
from calorig.run.wording import duration, energy_text
from calorig.support import files, home, typed
from calorig.support.errors import CalorigError, InputError

_TRACE_ENDING = ".trace.jsonl"


@dataclass(frozen=True)
class Output:
    profile: Path
    trace: Path


def prepare(path: Path, overwrite: bool, operator: Operator) -> Output:
    """Refuse a name that cannot be written, and ask before a file is replaced. An earlier trace is always kept."""
    try:
        if path.is_dir() or path.suffix.lower() != ".toml":
            raise input_error("learn-not-toml", path=str(path))
        with tempfile.TemporaryFile(dir=path.parent):
            exists = path.exists()
    except OSError as error:
        raise input_error("learn-unwritable", path=str(path), why=str(error.strerror)) from error
    if exists and not overwrite:
        text = say(message("learn-replace", path=str(path)))
        answer = operator.ask(Question("overwrite", text, ("yes", "no")))
        if answer is None:
            raise input_error("learn-exists", path=str(path))
        if answer != "yes":
            raise aborted_because(message("learn-kept", path=str(path)))
    return Output(path, _free_name(path.parent, path.stem, _TRACE_ENDING))


def save(text: str, path: Path) -> Path | None:
    """Write the profile to `path`, or else into calorig's own folder. Gives where it is, or None if nowhere."""
    if _written(text, path):
        return path
    try:
        home.folder().mkdir(parents=True, exist_ok=True)
        rescue = _free_name(home.folder(), path.stem, ".toml")
    except (OSError, InputError):
        return None
    return rescue if _written(text, rescue) else None


def _written(text: str, path: Path) -> bool:
    try:
        files.write_bytes(path, text.encode())
    except CalorigError:
        return False
    return True


def _free_name(folder: Path, stem: str, ending: str) -> Path:
    path, number = folder / f"{stem}{ending}", 1
    while path.exists():
        number += 1
        path = folder / f"{stem}-{number}{ending}"
    return path


MEANINGS = {
    "integration_s": "how often the meter adds up volume and energy",
    "energy_lag_s": "how long after the volume the energy shows, at most",
    "temperature_every_s": "how often it measures t1 and t2",
    "settle_s": "for how long after a jump it was seen to bill the old temperatures",
    "noise_k": "the standard deviation of ΔΘ in one measurement",
    "noise_correlation": "how alike that noise is from one measurement to the next",
}
_SETTINGS = ("kind", "flow_sensor", "litres_per_pulse", "pulses_per_litre", "pulse_input", "wires")
_ORIGIN = ("timing", "learnt", "learnt_from_simulator")


def profile_text(learnt: Learnt) -> str:
    """The file has no `name`, so that it goes by its own."""
    profile = learnt.profile
    values = profile.model_dump(mode="json", exclude_none=True)
    usual = {key: field.get_default(call_default_factory=True) for key, field in type(profile).model_fields.items()}
    line_keys = ("baud", "address") if profile.protocol in ("kmp", "mbus") else ("baud",)
    apart = ("name", "carries_remainder", *MEANINGS, *_SETTINGS, *_ORIGIN)
    rest = {key: values[key] for key in values if key not in apart and getattr(profile, key) != usual[key]}
    plain = {"format": profile.format} | {key: value for key, value in rest.items() if not isinstance(value, dict)}
    plain |= {key: values[key] for key in line_keys}

    lines = [*map(_comment, _heading(learnt)), *(_entry(key, value) for key, value in plain.items()), ""]
    lines += [_entry(key, values[key]) for key in _ORIGIN if values.get(key)]
    for key, meaning in MEANINGS.items():
        source = "measured" if key in learnt.measured else "ASSUMED"
        lines.append(f"{_entry(key, values[key])} # {source}: {meaning}" if key in values else f"# {key}: not measured")
    lines.append(f"{_entry('carries_remainder', profile.carries_remainder)} # {learnt.remainder_text}")
    if settings := [_entry(key, values[key]) for key in _SETTINGS if key in values]:
        lines += [
            "",
            "# From the first profile. Remove a line if your meters differ, and a run will ask.",
            *settings,
        ]
    for key, value in rest.items():
        if isinstance(value, dict):
            lines += _table([key], value)
    return "\n".join(lines) + "\n"


def _heading(learnt: Learnt) -> list[str]:
    found, cost = learnt.findings, learnt.cost
    configured = f", configuration {found.meter.config_no}" if found.meter.config_no else ""
    lines = [f"Learnt by calorig on {found.date} from the meter {found.meter.serial or '?'}{configured}."]
    if found.simulated:
        lines.append("SIMULATED: that meter was the simulator's. These figures say nothing of a real one.")
    lines += [
        f"It began with the profile {found.start.name}; what is not marked as measured comes from there.",
        f"It took {duration(cost.bench_time_s)} and {cost.readouts} readouts, and added {energy_text(cost.added_wh)}.",
        f"On that meter a pulse was {found.pulse}, counted in the class {found.pulse.input_class}. Its steps were:",
        *(f"  {name}: {step}" for name, step in learnt.steps.items()),
    ]
    return lines + [f"Not all was measured. {note}" for note in learnt.notes]


def _comment(text: str) -> str:
    """A meter's serial is anybody's text, and must stay within its line."""
    return "# " + re.sub(r"[\r\n]", " ", typed.printable(text))


def _table(path: list[str], table: dict[str, Any]) -> list[str]:
    plain = [_entry(key, value) for key, value in table.items() if not isinstance(value, dict)]
    lines = ["", f"[{'.'.join(map(_key, path))}]", *plain] if plain else []
    for key, value in table.items():
        if isinstance(value, dict):
            lines += _table([*path, key], value)
    return lines


def _entry(key: str, value: Any) -> str:
    return f"{_key(key)} = {_value(value)}"


def _key(key: str) -> str:
    return key if re.fullmatch(r"[A-Za-z][A-Za-z0-9_-]*", key) else _value(key)


def _value(value: Any) -> str:
    """JSON writes texts, numbers and lists as TOML does, but for the character DEL."""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
