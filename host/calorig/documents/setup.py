"""Changing the laboratory's settings and approvers, on the record.

Until an approver has a credential, anybody may. From then on a change takes an approver's credential, since whoever
could add an approver or drop a demand could issue any certificate.
"""

import threading
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from calorig.archive import Archive
from calorig.documents import approvers, laboratory, settings_file
from calorig.documents.laboratory import Approver, Laboratory
from calorig.documents.logo import Logo
from calorig.support.errors import InputError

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
        if seen != settings_file.fingerprint():
            raise InputError(
                "The settings were changed elsewhere meanwhile.", advice="Reload the page, and edit them again."
            )
        wanted = {**wanted, "logo": logo.name} if logo else wanted
        new = Laboratory.parse(settings_file.with_values(old, wanted), _NOT_SAVED)
        changes = settings_file.differences(old, new, wanted)
        if not changes:
            raise InputError("Nothing was changed.", advice="Edit a value first.")
        with archive.changing_laboratory(_proven(old, by), "the laboratory's settings changed", changes):
            if logo:
                logo.keep()
            settings_file.write(new, [key for key, _, _ in changes])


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
            settings_file.write(new, ["approvers"])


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
            settings_file.write(new, ["approvers"])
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
