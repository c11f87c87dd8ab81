"""What the next runs are filed under. It is the server's, so that every tab shows the same, and it outlasts it."""

import datetime
import json
import threading
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from calorig.support import files, home
from calorig.support.errors import CalorigError, InputError
from calorig.support.model import Model, Text

_SHIFT = datetime.timedelta(hours=4)  # after a longer pause, somebody else may be at the bench
_LARGEST_FILE = 64 * 1024


@dataclass(frozen=True)
class Presets:
    """What the next runs are filed under. `yes` allows the energy of each run unasked."""

    operator: str = ""
    order: str = ""
    plan: str = "default"
    yes: bool = False

    def in_words(self) -> str:
        operator = f"operator {self.operator}" if self.operator else "no operator"
        order = f"order {self.order}" if self.order else "no order"
        return f"{operator}, {order}, plan {self.plan}"


class _Stored(Model):
    """The presets' file. The leave to add energy is not kept: it must be given anew."""

    format: Literal[1] = 1
    operator: Text = ""
    order: Text = ""
    plan: Text = "default"


class KeptPresets:
    """The presets, kept in a file.

    They are `stale` if they name something, and nobody has lately confirmed or used them.
    """

    def __init__(self, plans: list[str], plan_is_set: bool) -> None:
        """With `plan_is_set`, the first of `plans` goes before the one that was kept."""
        stored = _read()
        plan = stored.plan if stored.plan in plans and not plan_is_set else plans[0]
        self.now = Presets(stored.operator, stored.order, plan)
        self._first_plan = plans[0]
        self._used_at: datetime.datetime | None = None
        self._lock = threading.Lock()

    @property
    def stale(self) -> bool:
        recent = self._used_at is not None and abs(datetime.datetime.now() - self._used_at) < _SHIFT
        return not recent and self.now != Presets(plan=self._first_plan)

    def edit(self, operator: str | None, order: str | None, plan: str | None, yes: bool | None) -> None:
        """None leaves a field as it is. A new order does not vouch for yesterday's operator, nor the reverse."""
        with self._lock:
            old = self.now
            new = Presets(
                old.operator if operator is None else operator,
                old.order if order is None else order,
                plan or old.plan,
                old.yes if yes is None else yes,
            )
            if not self.stale:
                self._used_at = datetime.datetime.now()
            self._keep(new)

    def use(self, presets: Presets) -> None:
        with self._lock:
            self._used_at = datetime.datetime.now()
            self._keep(presets)

    def _keep(self, presets: Presets) -> None:
        """A folder that cannot be written stops no run: after a restart, the operator is asked in any case."""
        if presets == self.now:
            return
        self.now = presets
        stored = _Stored(operator=presets.operator, order=presets.order, plan=presets.plan)
        with suppress(CalorigError):
            files.write_bytes(_path(), f"{stored.model_dump_json(indent=2)}\n".encode(), make_folder=True)


def _path() -> Path:
    return home.folder() / "page.json"


def _read() -> _Stored:
    try:
        return _Stored.parse(json.loads(files.read_bytes(_path(), _LARGEST_FILE)), "The page's file")
    except (InputError, ValueError, RecursionError):
        return _Stored()
