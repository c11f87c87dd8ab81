"""Writing a document: whole or not at all, and over nothing but a report or a specimen."""

import re
import stat
from pathlib import Path

from calorig.documents import dcc, embedded
from calorig.documents.issuing import Rendered
from calorig.support import files
from calorig.support.errors import BenchError, CalorigError, InputError


def file_stem(kind: str, number_or_run: int | str, meter: str | None) -> str:
    """A document's file name without its ending, safe on any system."""
    return re.sub(r"[^A-Za-z0-9-]", "_", f"{kind}-{number_or_run}-{meter or 'unknown'}")[:120]


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {folder}: {error.strerror}.",
            advice="Choose another.",
            command="Choose another with -o.",
        ) from error


def require_free(path: Path, data: bytes | None = None) -> bool:
    """Raise now for what would keep `write` from working. True if a file is there to be replaced."""
    with files.writing(path):
        if not path.parent.is_dir():
            raise InputError(
                f"Cannot write {path}: there is no folder {path.parent}.", advice="Make it, or choose another place."
            )
        if path.is_dir():
            raise InputError(f"{path} is a folder.", advice="Give a file's name.")
        exists = path.exists()
        if exists and not (stat.S_ISREG(path.stat().st_mode) and _replaceable(path, data)):
            raise InputError(
                f"{path} exists, and is not a report or a specimen, so it is kept.", advice="Choose another name."
            )
        with files.draft_beside(path):
            return exists


def write(path: Path, data: bytes) -> None:
    files.write_bytes(path, data, new=not require_free(path, data))


def write_rendered(rendered: Rendered, pdf: Path, xml: Path | None = None) -> None:
    try:
        write(pdf, rendered.pdf)
        if xml and rendered.dcc:
            write(xml, rendered.dcc)
    except CalorigError as error:
        if rendered.number is None:
            raise
        command = f"calorig certificate copy {rendered.number} -o FILE.pdf{' --dcc FILE.xml' if xml else ''}"
        safe = f"Certificate {rendered.number} is safe in the archive"
        raise BenchError(
            error.cause,
            "output",
            advice=f"{error.advice} {safe}.".lstrip(),
            command=f"{error.command or error.advice} {safe}: `{command}` writes it.".lstrip(),
        ) from error


def _replaceable(path: Path, data: bytes | None) -> bool:
    if path.stat().st_size > embedded.LARGEST_PDF:
        return False
    old = files.read_bytes(path, embedded.LARGEST_PDF)
    if old in (b"", data) or dcc.is_specimen(old):
        return True
    if any(embedded.read(old, name) for name in (embedded.VALIDATION, embedded.SUMMARY, embedded.ACCEPTANCE)):
        return True
    issue = embedded.issue(old)
    return issue is not None and issue.kind != "certificate"
