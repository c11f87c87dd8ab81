"""How the command ends, whatever happens: the right exit status, and with --json exactly one document."""

import errno
import sys
import traceback
from typing import Any

import typer

from calorig.cli import streams
from calorig.cli.common import print_json, tell
from calorig.support.errors import BenchError, CalorigError, InputError

_INTERRUPTED = 130
# The last is for a character that Windows allows in no name, such as ? or *.
_BAD_NAME = (errno.ENOENT, errno.EISDIR, errno.ENOTDIR, errno.ENAMETOOLONG, errno.ELOOP, errno.EACCES, errno.EINVAL)
_READER_LEFT = (errno.EPIPE, errno.EINVAL)  # the second is Windows' word for it


def run(app: typer.Typer) -> int:
    with streams.prepared() as out:
        status, words, fault = _outcome(app)
        if status and "--json" in sys.argv and not out.used:
            run: dict[str, Any] = {"verdict": "aborted" if status == _INTERRUPTED else "error", "points": []}
            print_json((run if sys.argv[1] == "verify" else {}) | {"error": words, "fault": fault})
        out.flush()
        if out.failure and out.failure.errno not in _READER_LEFT:
            tell(f"calorig: The output could not be written: {out.failure.strerror}. Send it elsewhere.")
            return status if status > 1 else CalorigError.exit_status
    return status


def _outcome(app: typer.Typer) -> tuple[int, str, str]:
    """The exit status, the cause in words and its code."""
    try:
        _require_text(sys.argv[1:])
        # On Windows, typer would put file names for a * and values for a $NAME, even in a comment.
        status = app(windows_expand_args=False, prog_name="calorig", standalone_mode=False) or 0
    except (KeyboardInterrupt, typer.Abort):
        status = _INTERRUPTED
    except Exception as error:
        # Typer's usage errors have no public class that all its versions share.
        if hasattr(error, "show") and hasattr(error, "format_message"):
            error.show()
            return InputError.exit_status, error.format_message(), "input"
        from calorig.dialogue import Aborted  # only now, so that --help stays quick

        if isinstance(error, Aborted):
            words = str(error) or "Interrupted."
            tell(f"calorig: {words}")
            return _INTERRUPTED, words, "interrupted"
        failure = _explained(error)
        tell(f"calorig: {failure}")
        return failure.exit_status, str(failure), failure.code if isinstance(failure, BenchError) else "input"
    if status == _INTERRUPTED:
        return status, "Interrupted.", "interrupted"
    return status, "The cause is on standard error.", "input" if status == InputError.exit_status else "bench"


def _require_text(arguments: list[str]) -> None:
    for argument in arguments:
        try:
            argument.encode()
        except UnicodeEncodeError as error:
            near = argument[max(0, error.start - 20) : error.start + 20].encode(errors="replace").decode()
            raise InputError(
                f"{near!r} has a character that is not in this system's encoding, {sys.getfilesystemencoding()}.",
                advice="Set the terminal and LANG to UTF-8 and type it again, or rename the file.",
            ) from None


def _explained(error: Exception) -> CalorigError:
    if isinstance(error, CalorigError):
        return error
    if isinstance(error, OSError) and error.filename and error.errno in _BAD_NAME:
        return InputError(f"Cannot use {str(error.filename)[:200]}: {error.strerror}.", advice="Check the name.")
    if isinstance(error, OSError | MemoryError):
        cause = getattr(error, "strerror", None) or str(error) or "out of memory"
        return BenchError(
            f"The system refused: {cause}.", "system", advice="Check its free space and memory, and try again."
        )
    traceback.print_exception(error)
    return BenchError(
        "This is a fault in calorig itself.", "internal", advice="Please report it, with the lines above."
    )
