"""Reading the text and TOML files that users save, on any system, and writing files."""

import errno
import math
import os
import re
import secrets
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from charset_normalizer import from_bytes

from calorig.support.errors import BenchError, InputError
from calorig.support.typed import WrittenFloat

LARGEST_TOML = 256 * 1024
_ENCODINGS = ["utf_16", "utf_8", "cp1252", "latin_1"]  # Latin-1 fits any bytes
_UNMARKED_UTF16 = ["utf_16_le", "latin_1"]
_WRONG_NAME = (errno.ENOENT, errno.EISDIR, errno.ENAMETOOLONG, errno.EINVAL)
_DEEPEST_KEY = 50
_LONGEST_NUMBER = 100
_STRING_OR_COMMENT = re.compile(
    r"#[^\n]*"
    r'|"""(?:[^\\"]|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^\\"\n]|\\.)*+"?'
    r"|'[^'\n]*'?",
    re.DOTALL,
)
_WITH_COMMA = r"[+-]?\d++,\d++(?:[eE][+-]?\d++)?"
_NUMBER_LIST = re.compile(r"\[([\d\s.,eE_+-]*+)\]")
_COMMA_VALUE = re.compile(r"=[ \t]*+([+-]?[\d.]*+,\d++(?:[eE][+-]?\d++)?)(?=[ \t]*+(?:[,}\n]|$))")
_TOML_HINT = (
    'Correct that line. Write text in straight quotes ("outlet"), a Windows path in single ones, '
    "a date as 2026-12-31, yes and no as true and false, and a list as [0.5, 1.5]."
)


def read_bytes(path: Path, largest: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
    except (OSError, ValueError) as error:
        raise InputError(
            f"Cannot read {path}: {getattr(error, 'strerror', error)}.", advice="Check the name."
        ) from error
    if len(data) > largest:
        most = f"{largest // 1024} KiB" if largest % 1024**2 else f"{largest // 1024**2} MiB"
        raise InputError(f"{path} is larger than {most}, the most for such a file.", advice="Check the name.")
    return data


def decode(data: bytes) -> str:
    """The text of a file in UTF-8, UTF-16 or Windows-1252, with any line ending.

    Of the readings that fit, the first listed wins: the library's own `best` turns a short °C into Â°C.
    """
    encodings = _UNMARKED_UTF16 if data[1:2] == b"\0" else _ENCODINGS
    readings = from_bytes(data, cp_isolation=encodings, threshold=math.inf, preemptive_behaviour=False)
    text = str(min(readings, key=lambda reading: encodings.index(reading.encoding)))
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def write_bytes(path: Path, data: bytes, *, make_folder: bool = False, new: bool = False) -> None:
    with replacing(path, make_folder=make_folder, new=new) as draft:
        draft.write_bytes(data)


@contextmanager
def replacing(path: Path, *, make_folder: bool = False, new: bool = False) -> Iterator[Path]:
    """A draft to write, which then becomes `path`: whole or not at all. A device or a pipe is written as it is.

    With `new`, a file that has taken the name meanwhile is an error, and is kept.
    """
    with writing(path):
        if make_folder:
            path.parent.mkdir(parents=True, exist_ok=True)
        if path.exists() and not path.is_file():
            yield path
            return
        with draft_beside(target := Path(os.path.realpath(path))) as draft:
            yield draft
            with draft.open("r+b") as file:
                os.fsync(file.fileno())
            if new:
                target.touch(exist_ok=False)
            draft.replace(target)


@contextmanager
def draft_beside(path: Path) -> Iterator[Path]:
    """An empty, hidden file in the same folder, which is gone afterwards."""
    draft = path.parent / f".{secrets.token_hex(8)}.part"
    draft.touch(exist_ok=False)
    try:
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Puts a failure to write `path` into words. A name that leads nowhere is bad input; the rest is the bench's."""
    try:
        yield
    except OSError as error:
        cause = f"Cannot write {path}: {error.strerror}."
        if error.errno in _WRONG_NAME:
            raise InputError(cause, advice="Check the name and its folder.") from error
        if error.errno == errno.ENOSPC:
            cause, advice = f"Cannot write {path}: the disk is full.", "Make room, and try again."
        else:
            advice = "Check that you may write there, and that no other program has the file open."
        raise BenchError(cause, "file", advice=advice) from error


def read_toml(path: Path) -> dict[str, Any]:
    return parse_toml(read_bytes(path, LARGEST_TOML), str(path))


def parse_toml(data: bytes, name: str) -> dict[str, Any]:
    """TOML, in which a single number may have a decimal comma. Such a number is given as its text."""
    if len(data) > LARGEST_TOML:
        raise InputError(f"{name} is larger than {LARGEST_TOML // 1024} KiB, the most for such a file.")
    text = decode(data)
    bare = _bare(text)
    try:
        _require_plain(bare, name)
        return tomllib.loads(_commas_quoted(text, bare), parse_float=WrittenFloat)
    except RecursionError:
        raise InputError(f"{name} is nested too deeply.", advice="Check that it is the right file.") from None
    except tomllib.TOMLDecodeError as error:
        why = str(error).replace("end of document", f"the end, line {_line_at(text, len(text.rstrip()))}")
        raise InputError(f"{name} is not valid TOML: {why}.", advice=_TOML_HINT) from error


def _bare(text: str) -> str:
    """The text with its strings and comments blotted out, and everything in its place."""
    return _STRING_OR_COMMENT.sub(lambda found: re.sub(".", " " if found[0][0] == "#" else "$", found[0]), text)


def _line_at(text: str, place: int) -> int:
    return text.count("\n", 0, place) + 1


def _require_plain(bare: str, name: str) -> None:
    """Refuses what tomllib would take too long over, or misread."""
    # tomllib's time and memory are quadratic in the parts of a dotted key, and no key holds a comma.
    if any(part.count(".") > _DEEPEST_KEY for part in re.split(r"[,=\n]", bare)):
        raise RecursionError
    if long := re.search(rf"\b\d\w{{{_LONGEST_NUMBER}}}", bare):
        line = _line_at(bare, long.start())
        raise InputError(f"{name}, line {line}: a number has more than {_LONGEST_NUMBER} digits.", advice="Correct it.")
    # To TOML, [1,5, 2,5] is four whole numbers.
    for found in _NUMBER_LIST.finditer(bare):
        items = [item for item in re.split(r",\s|\s,", found[1] + " ") if item.strip()]
        with_comma = [item.strip() for item in items if "," in item]
        if len(items) > 1 and with_comma and all(re.fullmatch(_WITH_COMMA, item) for item in with_comma):
            line = _line_at(bare, found.start())
            raise InputError(
                f"{name}, line {line}: in a list, {with_comma[0][:30]} could be one number or two.",
                advice="Write decimals with a point, or put a space after each comma that parts two numbers.",
            )


def _commas_quoted(text: str, bare: str) -> str:
    """Quote the 0,5 in u = 0,5 and in { u = 0,5 }, where it can only be one number."""
    pieces, done = [], 0
    for found in _COMMA_VALUE.finditer(bare):
        pieces += [text[done : found.start(1)], f'"{found[1]}"']
        done = found.end(1)
    return "".join(pieces) + text[done:]
