"""Changing the laboratory's settings and approvers, on the record.

Single values are written into laboratory.toml. What else its owner has written there stays, with the comments.

Until an approver has a credential, anybody may. From then on a change takes an approver's credential, since whoever
could add an approver or drop a demand could issue any certificate.
"""

import functools
import hashlib
import operator
import threading
from collections.abc import Iterable, Mapping, MutableMapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import tomlkit
from tomlkit.exceptions import TOMLKitError

from calorig.archive import Archive
from calorig.documents import approvers, laboratory
from calorig.documents.laboratory import Approver, Laboratory
from calorig.documents.logo import Logo
from calorig.support import files
from calorig.support.errors import InputError
from calorig.support.model import as_key

MOST_APPROVERS = 100
_NOT_SAVED = "Nothing was saved"
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Person:
    """Who makes a change. The name is taken on trust only while nobody has a credential."""

    name: str = ""
    credential: str = ""


def change(archive: Archive, wanted: Mapping[str, Any], seen: str, by: Person, logo: Logo | None = None) -> None:
    """`wanted` has keys such as name and verification.valid_years. `seen` is the fingerprint that the editor saw."""
    with _ONE_AT_A_TIME:
        old = laboratory.as_written()
        if seen != fingerprint():
            raise InputError(
                "The settings were changed elsewhere meanwhile.", advice="Reload the page, and edit them again."
            )
        wanted = {**wanted, "logo": logo.name} if logo else wanted
        new = Laboratory.parse(with_values(old, wanted), _NOT_SAVED)
        changes = differences(old, new, wanted)
        if not changes:
            raise InputError("Nothing was changed.", advice="Edit a value first.")
        with archive.changing_laboratory(_proven(old, by), "the laboratory's settings changed", changes):
            if logo:
                logo.keep()
            write(new, [key for key, _, _ in changes])


def add_approver(archive: Archive, name: str, role: str, credential: str, by: Person) -> None:
    with _ONE_AT_A_TIME:
        old, added = laboratory.as_written(), Approver.parse({"name": name, "role": role}, _NOT_SAVED)
        if not any(map(str.isalnum, added.name)) or not (added.name + added.role).isprintable():
            raise InputError(
                "The name or the role cannot be used.", advice="Give the approver's name and role, each on one line."
            )
        if known := old.approver(added.name):
            raise InputError(f"{known.name} is an approver already.", advice="Change their credential instead.")
        if len(old.approvers) >= MOST_APPROVERS:
            raise InputError(f"A laboratory has at most {MOST_APPROVERS} approvers.", advice="Remove one first.")
        approvers.require_usable(credential)
        new = old.changed(approvers=(*old.approvers, added))
        as_what = f" ({added.role})" if added.role else ""
        with archive.changing_laboratory(_proven(old, by), f"approver {added.name}{as_what} added"):
            approvers.set_credential(new, added.name, credential)
            write(new, ["approvers"])


def remove_approver(archive: Archive, name: str, by: Person) -> None:
    with _ONE_AT_A_TIME:
        old = laboratory.as_written()
        removed = approvers.listed(old, name)
        if approvers.with_credential(old) == [removed]:
            raise InputError(
                f"{removed.name} is the only approver with a credential, and without one anybody could change "
                "these settings.",
                advice="Add another approver first.",
            )
        new = old.changed(approvers=tuple(each for each in old.approvers if each != removed))
        with archive.changing_laboratory(_proven(old, by), f"approver {removed.name} removed"):
            write(new, ["approvers"])
            approvers.forget(removed.name)


def set_credential(archive: Archive, name: str, new: str, by: Person) -> None:
    """One that exists is changed only with itself, whoever `by` names. A first one is allowed as any change is."""
    with _ONE_AT_A_TIME:
        settings = laboratory.as_written()
        owner = approvers.listed(settings, name)
        approvers.require_usable(new)
        if owner in approvers.with_credential(settings):
            who, deed = approvers.check(settings, owner.name, by.credential).name, "changed"
        else:
            who, deed = _proven(settings, by), "set"
        with archive.changing_laboratory(who, f"the credential of {owner.name} {deed}"):
            approvers.set_credential(settings, owner.name, new)


def _proven(settings: Laboratory, by: Person) -> str:
    """The name for the audit trail."""
    if not approvers.with_credential(settings):
        return by.name
    if not by.name.strip():
        raise InputError("This change needs an approver.", advice="Choose one, and type their credential.")
    return approvers.check(settings, by.name, by.credential).name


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
