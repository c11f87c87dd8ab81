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

LARGEST_TOML = 256 * 1024
_ENCODINGS = ["utf_16", "utf_8", "cp1252", "latin_1"]  # Latin-1 fits any bytes
_UNMARKED_UTF16 = ["utf_16_le", "latin_1"]
_WRONG_NAME = (errno.ENOENT, errno.EISDIR, errno.ENAMETOOLONG, errno.EINVAL)
_DEEPEST_KEY = 50
_LONGEST_NUMBER = 100
_LOOSE_VALUE = re.compile(r"^(\s*[\w-]+\s*=\s*)([+−-]?[\d.,][\d.,/' -]*?|[^\W\d][\w/ -]*?)(\s*(?:#.*)?)$")
_STRING_OR_COMMENT = re.compile(
    r"#[^\n]*"
    r'|"""(?:[^\\"]|\\.|"(?!""))*+"{0,5}'
    r"|'''(?:[^']|'(?!''))*+'{0,5}"
    r'|"(?:[^\\"\n]|\\.)*+"?'
    r"|'[^'\n]*'?",
    re.DOTALL,
)
_WITH_COMMA = r"[+-]?\d++,\d++(?:[eE][+-]?\d++)?"
_NUMBER_LIST = re.compile(r"\[([\d\s.,;eE_+-]*+)\]")
_COMMA_VALUE = re.compile(rf"=[ \t]*+({_WITH_COMMA})(?=[ \t]*+(?:[,}}\n]|$))|{_NUMBER_LIST.pattern}")
_TYPOGRAPHY = str.maketrans("“”„»«‘’\N{NO-BREAK SPACE}\N{MINUS SIGN}–", '"""""\'\' --')
_PLAIN_STRING = re.compile(r'"(?:[^\\"\n]|\\.)*+(?P<closed>")?')
_SEMICOLON_BETWEEN_LISTS = re.compile(r"(?<=\])[ \t]*+;(?=\s*+[\[\]])")
# To TOML, "C:\temp\new.png" holds a tab and a line break.
_WINDOWS_FILE = re.compile(r'(?<==)([ \t]*+)"([A-Za-z]:(?:\\[^\\"\'\n]++)++)(?<=\w)"')
_WITH_BACKSLASH = re.compile(r'^(\s*[\w-]+\s*=\s*)"([^"\']*\\[^"\']*)"(\s*(?:#.*)?)$')
# As German and Danish spreadsheets show them.
_TRUTH = {"wahr": "true", "falsch": "false", "sand": "true", "falsk": "false"}


def read_bytes(path: Path, largest: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}. Check the name.") from error
    if len(data) > largest:
        most = f"{largest // 1024} KiB" if largest % 1024**2 else f"{largest // 1024**2} MiB"
        raise InputError(f"{path} is larger than {most}, the most for such a file. Check the name.")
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
    if len(data) > LARGEST_TOML:
        raise InputError(f"{name} is larger than {LARGEST_TOML // 1024} KiB, the most for such a file.")
    text = _WINDOWS_FILE.sub(_as_literal, decode(data))
    try:
        try:
            return _loaded(text, name)
        except (tomllib.TOMLDecodeError, RecursionError):
            text = _commas_quoted(_plain_signs(text))
            return _loaded("\n".join(_mended(line) for line in text.split("\n")), name)
    except RecursionError:
        raise InputError(f"{name} is nested too deeply. Check that it is the right file.") from None
    except InputError:
        raise
    except ValueError as error:
        hint = " Write decimals with a point." if re.search(r"\d,\d", _bare(text)) else ""
        raise InputError(f"{name} is not valid TOML: {error}. Correct that line.{hint}") from error


def _as_literal(found: re.Match[str]) -> str:
    """Only what ends as a file's name does is surely no text with a line break."""
    return f"{found[1]}'{found[2]}'" if re.search(r"\.[A-Za-z]{3,4}$", found[2]) else found[0]


def _plain_signs(text: str) -> str:
    """Without a word processor's quotes and dashes, except within a string that is written rightly."""
    signs = list(text.translate(_TYPOGRAPHY))
    for found in _PLAIN_STRING.finditer(text):
        if found["closed"]:
            signs[found.start() : found.end()] = found[0]
    for found in _SEMICOLON_BETWEEN_LISTS.finditer(_bare("".join(signs))):
        signs[found.end() - 1] = ","
    return "".join(signs)


def _bare(text: str) -> str:
    """The text with its strings and comments blotted out, and everything in its place."""
    return _STRING_OR_COMMENT.sub(lambda found: (" " if found[0][0] == "#" else "$") * len(found[0]), text)


def _loaded(text: str, name: str) -> dict[str, Any]:
    bare = _bare(text)
    # tomllib's time and memory are quadratic in the parts of a dotted key, and no key holds a comma.
    if any(part.count(".") > _DEEPEST_KEY for part in re.split(r"[,=\n]", bare)):
        raise RecursionError
    if long := re.search(rf"\b\d\w{{{_LONGEST_NUMBER}}}", bare):
        line = text.count("\n", 0, long.start()) + 1
        raise InputError(f"{name}, line {line}: a number has more than {_LONGEST_NUMBER} digits. Correct it.")
    # To TOML, [1,5, 2,5] is four whole numbers.
    for found in _NUMBER_LIST.finditer(bare):
        items = [item for item in re.split(r",\s|\s,", found[1] + " ") if item.strip()]
        with_comma = [item.strip() for item in items if "," in item]
        if len(items) > 1 and with_comma and all(re.fullmatch(_WITH_COMMA, item) for item in with_comma):
            line = text.count("\n", 0, found.start()) + 1
            raise InputError(
                f"{name}, line {line}: in a list, {with_comma[0][:30]} could be one number or two. "
                "Write decimals with a point, or put a space after each comma that parts two numbers."
            )
    return tomllib.loads(text)


def _commas_quoted(text: str) -> str:
    """Quote 0,5 where it can only be one number: in { u = 0,5 } and in [0,5; 1,5]."""
    pieces, done = [], 0
    for found in _COMMA_VALUE.finditer(_bare(text)):
        if found[1]:
            quoted = f'= "{found[1]}"'
        elif ";" in found[2]:
            quoted = str([item.strip() for item in found[2].split(";") if item.strip()])
        else:
            continue
        pieces += [text[done : found.start()], quoted]
        done = found.end()
    return "".join(pieces) + text[done:]


def _mended(line: str) -> str:
    """Quote a value such as 0,5 or 31.12.2026 or outlet, or a Windows path, so that it is read as typed text is."""
    if len(line) < 500 and (loose := _LOOSE_VALUE.match(line) or _WITH_BACKSLASH.match(line)):
        try:
            tomllib.loads(line)
        except tomllib.TOMLDecodeError:
            quote = "'" if "\\" in loose[2] else '"'
            return loose[1] + _TRUTH.get(loose[2].lower(), quote + loose[2] + quote)
    return line
