"""Where the profile and its trace go. That is settled first, since learning takes time and adds to a bill."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

from calorig.dialogue import Operator, Question, aborted_because
from calorig.domain.messages import input_error, message, say
from calorig.support import files, home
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
