"""Whether a certificate's file is authentic, as far as that can be shown without the network."""

import hashlib
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

from calorig.archive import Archive, foreign_certificates
from calorig.archive.database import NoArchiveError
from calorig.archive.location import is_named
from calorig.archive.validity import Validity
from calorig.documents import embedded, history, signature
from calorig.documents.laboratory import Laboratory
from calorig.support.errors import CalorigError, InputError


@dataclass(frozen=True)
class Authenticity:
    """What could be shown about a certificate's file.

    `verdict` is "good" only if the archive holds these very bytes, or a trusted signer signed them all.

    `kind`, `number` and `run` are what the file says of itself. `archive` is "same", "differs" (it holds other
    bytes under this number, for this run) or "unknown".
    """

    verdict: Literal["good", "replaced", "withdrawn", "changed", "unproven"]
    kind: str | None
    number: int | None
    run: str | None
    signature: Literal["intact", "broken", "none"]
    signer: str | None
    signer_sha256: str | None
    trusted: bool
    archive: Literal["same", "differs", "unknown"]
    replaced_by: int | None
    withdrawn: dict[str, str] | None
    contradicted_by: dict[str, str] | None
    sha256: str


def trusted_by(laboratory: Laboratory, more: list[Path], key_password: str = "") -> list[Any]:
    """The certificates that the settings and `more` name, and the laboratory's own if its key opens."""
    trusted = signature.certificates([*laboratory.trust, *more])
    if laboratory.key:
        with suppress(InputError):
            trusted.append(signature.Key(laboratory.key, lambda: key_password).certificate)
    return trusted


def archive_if_any(name: str | None) -> AbstractContextManager[Archive | None]:
    """A customer has no archive. One that is named must exist."""
    try:
        return Archive(name, create=False)
    except NoArchiveError:
        if is_named(name):
            raise
        return nullcontext()


def check(pdf: bytes, archive: Archive | None, trusted: list[Any]) -> Authenticity:
    """`trusted` comes from `trusted_by`."""
    sha256 = hashlib.sha256(pdf).hexdigest()
    issue, signed = embedded.issue(pdf), signature.examine(pdf, trusted)
    number = issue.number if issue else None
    same = archive.certificate_by_hash(sha256) if archive else None
    differs = False
    if archive and issue and number and not same:
        with suppress(InputError):
            differs = archive.certificate(number).run == issue.run  # another laboratory has the same numbers
    run_id = same.run if same else issue.run if issue else None
    state = same.validity if same else _imported(archive, issue.run, sha256) if archive and issue else None
    verdict: Literal["good", "replaced", "withdrawn", "changed", "unproven"] = "unproven"
    if differs or (signed and not signed.intact):
        verdict = "changed"
    elif state and state.withdrawn:
        verdict = "withdrawn"
    elif state and state.replaced_by:
        verdict = "replaced"
    elif same or (issue and signed and signed.trusted):
        verdict = "good"
    return Authenticity(
        verdict=verdict,
        kind=issue.kind if issue else None,
        number=number,
        run=issue.run if issue else None,
        signature="none" if not signed else "intact" if signed.intact else "broken",
        signer=signed.signer if signed else None,
        signer_sha256=signed.fingerprint if signed else None,
        trusted=bool(signed and signed.trusted),
        archive="same" if same else "differs" if differs else "unknown",
        replaced_by=state.replaced_by if state else None,
        withdrawn=state.withdrawn._asdict() if state and state.withdrawn else None,
        contradicted_by=_contradicting(archive, run_id) if archive and run_id and verdict != "changed" else None,
        sha256=sha256,
    )


def _imported(archive: Archive, run_id: str, sha256: str) -> Validity | None:
    """What an export said of it. That can take its force away, but never proves it."""
    with archive.database.reading() as connection:
        return foreign_certificates.by_hash(connection, run_id, sha256)


def _contradicting(archive: Archive, run_id: str) -> dict[str, str] | None:
    """The meter's latest run that speaks against this one."""
    with suppress(CalorigError):  # a record that is damaged, or not here, leaves its certificate sound
        if later := history.of(archive, archive.get(run_id)).contradicting:
            return {key: str(value) for key, value in vars(later[-1]).items()}
    return None
