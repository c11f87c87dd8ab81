"""The answers of a first set-up, saved as they come, so that an interruption costs no measurement."""

import json
from contextlib import suppress

from calorig.support import files, home
from calorig.support.errors import CalorigError

_FORMAT = 1
_LARGEST = 100_000


class Draft:
    """One for each chip. `answers` are texts by their questions' keys; `saved` is false if the last write failed."""

    def __init__(self, chip_id: str) -> None:
        name = "".join(filter(str.isalnum, chip_id))[:32]
        self.path = home.folder() / "units" / f"setup-{name}.json"
        self.answers: dict[str, str] = {}
        self.saved = True
        with suppress(CalorigError, ValueError, LookupError, TypeError, AttributeError):  # then all is asked anew
            document = json.loads(files.read_bytes(self.path, _LARGEST))
            if document["format"] == _FORMAT:
                self.answers = {key: str(text) for key, text in document["answers"].items()}

    def keep(self, key: str, text: str) -> None:
        self.answers[key] = text
        try:
            self.path.parent.mkdir(parents=True, exist_ok=True)
            files.write_bytes(self.path, json.dumps({"format": _FORMAT, "answers": self.answers}, indent=1).encode())
        except (OSError, CalorigError):
            self.saved = False
        else:
            self.saved = True

    def discard(self) -> None:
        with suppress(OSError):
            self.path.unlink()
