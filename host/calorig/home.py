"""The folder for a user's settings and default archive."""

import os
from pathlib import Path

from platformdirs import user_data_path


def folder() -> Path:
    named = os.environ.get("CALORIG_HOME")
    return Path(named).expanduser() if named else user_data_path("calorig", appauthor=False)
