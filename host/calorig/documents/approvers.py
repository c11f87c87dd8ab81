"""Each approver's own credential, kept as a salted scrypt hash, with a limit on guesses."""

import hashlib
import hmac
import json
import math
import secrets
import threading
import time
import unicodedata
from pathlib import Path
from typing import Literal

from calorig.documents.laboratory import Approver, Laboratory, same_person
from calorig.domain.messages import input_error
from calorig.support import files, home
from calorig.support.errors import InputError
from calorig.support.files import LARGEST_TOML, read_bytes
from calorig.support.model import Model

SHORTEST, LONGEST = 8, 200
GUESSES = 5
LOCK_S = 15 * 60
SCRYPT_N = 2**15  # with r = 8 and p = 3, one of OWASP's equivalent minimums; it takes 32 MiB
_ONE_AT_A_TIME = threading.Lock()


class _Credential(Model):
    """One approver's hashed credential.

    `wrong` counts the guesses since the last right one, and `guessed_at` is the last, in Unix time.
    """

    name: str
    salt: str
    hash: str = ""
    n: int = SCRYPT_N
    r: int = 8
    p: int = 3
    wrong: int = 0
    guessed_at: float = 0

    def hashed(self, secret: str) -> str:
        data = unicodedata.normalize("NFC", secret).encode(errors="replace")
        try:
            salt = bytes.fromhex(self.salt)
            return hashlib.scrypt(data, salt=salt, n=self.n, r=self.r, p=self.p, maxmem=2**28, dklen=32).hex()
        except (ValueError, TypeError, OverflowError):
            raise input_error("credential-damaged", name=self.name, path=str(path())) from None


class _File(Model):
    format: Literal[1] = 1
    approvers: tuple[_Credential, ...] = ()


def path() -> Path:
    return home.folder() / "approvers.json"


def set_credential(laboratory: Laboratory, name: str, secret: str) -> Approver:
    """Give an approver a new credential, which also lifts a lock."""
    approver = listed(laboratory, name)
    require_usable(secret)
    credential = _Credential(name=approver.name, salt=secrets.token_hex(16), n=SCRYPT_N)
    with _ONE_AT_A_TIME:
        _store(credential.changed(hash=credential.hashed(secret)))
    return approver


def require_usable(secret: str) -> None:
    if not SHORTEST <= len(secret) <= LONGEST:
        raise InputError(f"A credential has {SHORTEST} to {LONGEST} characters.", advice="Choose another.")


def with_credential(laboratory: Laboratory) -> list[Approver]:
    """On this PC."""
    names = [each.name for each in _load()]
    return [approver for approver in laboratory.approvers if any(same_person(approver.name, name) for name in names)]


def forget(name: str) -> None:
    with _ONE_AT_A_TIME:
        _write(_others(name))


def check(laboratory: Laboratory, name: str, secret: str) -> Approver:
    """The approver, if this is their credential. From the fifth wrong guess on, each locks it for a while."""
    approver = listed(laboratory, name)
    with _ONE_AT_A_TIME:
        credential = next((each for each in _load() if same_person(each.name, approver.name)), None)
        if not credential:
            raise input_error("no-credential", name=approver.name)
        if not secret:
            raise InputError("No credential was given.", advice=f"Type {approver.name}'s credential.")
        left_s = credential.guessed_at + LOCK_S - time.time()
        if credential.wrong >= GUESSES and left_s > 0:
            raise InputError(
                f"After {credential.wrong} wrong guesses, {approver.name}'s credential is locked.",
                advice=f"Try again in {math.ceil(left_s / 60)} min.",
            )
        # Counted first: a guess that cannot be counted is not tried.
        _store(credential.changed(wrong=credential.wrong + 1, guessed_at=time.time()))
        if not hmac.compare_digest(credential.hashed(secret).encode(), credential.hash.encode()):
            left = GUESSES - credential.wrong - 1
            step = f"Tries left: {left}." if left > 0 else f"It is now locked for {LOCK_S // 60} min."
            raise InputError(
                f"That is not {approver.name}'s credential, and nothing was issued or changed.", advice=step
            )
        _store(credential.changed(wrong=0, guessed_at=0))
    return approver


def listed(laboratory: Laboratory, name: str) -> Approver:
    if approver := laboratory.approver(name):
        return approver
    if not laboratory.approvers:
        raise input_error("no-approvers")
    names = "; ".join(each.name for each in laboratory.approvers)
    raise InputError(f"{name[:100]!r} is not one of the laboratory's approvers.", advice=f"Choose from: {names}.")


def _load() -> tuple[_Credential, ...]:
    if not path().exists():
        return ()
    try:
        data = json.loads(read_bytes(path(), LARGEST_TOML))
    except (ValueError, RecursionError) as error:
        raise InputError(
            f"{path()} cannot be read ({error}).", advice="Remove it, and set the credentials anew."
        ) from None
    return _File.parse(data, str(path())).approvers


def _store(credential: _Credential) -> None:
    _write((*_others(credential.name), credential))


def _others(name: str) -> tuple[_Credential, ...]:
    return tuple(each for each in _load() if not same_person(each.name, name))


def _write(credentials: tuple[_Credential, ...]) -> None:
    with files.replacing(path(), make_folder=True) as draft:
        draft.chmod(0o600)
        draft.write_bytes(f"{_File(approvers=credentials).model_dump_json(indent=2)}\n".encode())
