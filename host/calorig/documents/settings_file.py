"""Writing single values into laboratory.toml. What else its owner has written there stays, with the comments."""

import functools
import hashlib
import operator
from collections.abc import Iterable, Mapping, MutableMapping
from contextlib import suppress
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from calorig.documents import laboratory
from calorig.documents.laboratory import Laboratory
from calorig.support import files
from calorig.support.errors import InputError
from calorig.support.model import as_key

_Values = dict[str, Any]


def fingerprint() -> str:
    return hashlib.sha256(_bytes()).hexdigest()[:16]


def with_values(settings: Laboratory, wanted: Mapping[str, Any]) -> _Values:
    """The settings as plain data, with these dotted keys replaced."""
    values = settings.model_dump(mode="json")
    for key, value in wanted.items():
        *tables, name = key.split(".")
        functools.reduce(operator.getitem, tables, values)[name] = value
    return values


def differences(old: Laboratory, new: Laboratory, keys: Iterable[str]) -> list[tuple[str, Any, Any]]:
    compared = [(key, _value(old, key), _value(new, key)) for key in keys]
    return [(key, before, after) for key, before, after in compared if before != after]


def write(new: Laboratory, keys: list[str]) -> None:
    """Take these keys from `new`. A file with a decimal comma, which is not TOML, is written anew, beside a copy."""
    path = laboratory.path()
    laboratory.create()
    data, text = _bytes(), None
    with suppress(TOMLKitError, InputError):
        text = _edited(files.decode(data), new, keys)
    if text is None:
        text = _edited(tomlkit.dumps(files.parse_toml(data, str(path))), new, keys)
        files.write_bytes(path.with_name(f"laboratory-before-{fingerprint()[:8]}.toml"), data)
    files.write_bytes(path, text.encode())


def _bytes() -> bytes:
    return files.read_bytes(laboratory.path(), files.LARGEST_TOML) if laboratory.path().exists() else b""


def _value(settings: Laboratory, key: str) -> Any:
    """As the file spells it. Words in English alone are a plain text."""
    value = functools.reduce(operator.getitem, key.split("."), settings.model_dump(mode="json"))
    if not isinstance(value, dict):
        return value
    by_language = {language: words for language, words in value.items() if words}
    return by_language.get("en", "") if by_language.keys() <= {"en"} else by_language


def _edited(text: str, new: Laboratory, keys: list[str]) -> str:
    document = tomlkit.parse(text)
    for key in keys:
        *tables, name = key.split(".")
        table: Any = document
        for each in tables:
            table = table.setdefault(_as_spelt(table, each), {})
        _put(table, _as_spelt(table, name), _value(new, key))
    edited = tomlkit.dumps(document)
    read = Laboratory.parse(files.parse_toml(edited.encode(), "The settings"), "Nothing was saved")
    if differences(read, new, keys):
        raise InputError(
            f"{laboratory.path()} cannot be edited safely, and nothing was saved.", advice="Edit the file by hand."
        )
    return edited


def _put(table: MutableMapping[str, Any], name: str, value: Any) -> None:
    if value is None:
        table.pop(name, None)
    elif isinstance(value, dict):
        table[name] = tomlkit.inline_table()
        table[name].update(value)
    else:
        table[name] = value


def _as_spelt(table: Mapping[str, Any], name: str) -> str:
    return next((key for key in table if as_key(key) == name), name)
