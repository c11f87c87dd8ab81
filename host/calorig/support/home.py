"""The folder for a user's settings and default archive."""

import os
from pathlib import Path

from platformdirs import user_data_path

from calorig.support.errors import InputError


def folder() -> Path:
    named = os.environ.get("CALORIG_HOME")
    try:
        return Path(named).expanduser() if named else user_data_path("calorig", appauthor=False)
    except RuntimeError:
        raise InputError(
            f"There is no home folder for {named or '~'}.",
            advice="Name calorig's folder by its full path.",
            command="Set CALORIG_HOME to a full path.",
        ) from None
