"""Reading the text and TOML files that users save, on any system."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from calorig.errors import InputError

LARGEST_TOML = 256 * 1024
_DEEPEST_KEY = 50
_LOOSE_VALUE = re.compile(r"^(\s*[\w-]+\s*=\s*)([+−-]?[\d.,][\d.,/' -]*?|[^\W\d][\w/ -]*?)(\s*(?:#.*)?)$")
_TYPOGRAPHY = str.maketrans("“”„‘’\N{NO-BREAK SPACE}\N{MINUS SIGN}", '"""\'\' -')


def read_bytes(path: Path, largest: int) -> bytes:
    try:
        with path.open("rb") as file:
            data = file.read(largest + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}. Check the name.") from error
    if len(data) > largest:
        raise InputError(f"{path} is larger than {largest // 1024} KiB, the most for such a file. Check the name.")
    return data


def decode(data: bytes) -> str:
    """UTF-8, UTF-16 or Windows-1252, with any line ending."""
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        text = data.decode("utf-16", errors="replace")
    else:
        try:
            text = data.decode("utf-8-sig")
        except UnicodeDecodeError:
            text = data.decode("cp1252", errors="replace")
    return re.sub(r"\r\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, LARGEST_TOML))
    too_deep = InputError(f"{path} is nested too deeply. Check that it is the right file.")
    # tomllib's time and memory are quadratic in the parts of a dotted key, and no key holds a comma.
    if any(part.count(".") > _DEEPEST_KEY for part in re.split(r"[,=\n]", re.sub(r"\.{2,}", "", text))):
        raise too_deep
    try:
        try:
            return tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            return tomllib.loads("\n".join(_mended(line) for line in text.translate(_TYPOGRAPHY).split("\n")))
    except RecursionError:
        raise too_deep from None
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}. Correct that line.") from error


def _mended(line: str) -> str:
    """Quote a value such as 0,5 or 31.12.2026 or outlet, so that it is read as typed text is."""
    if len(line) < 500 and (loose := _LOOSE_VALUE.match(line)):
        try:
            tomllib.loads(line)
        except tomllib.TOMLDecodeError:
            return f'{loose[1]}"{loose[2]}"'
    return line
