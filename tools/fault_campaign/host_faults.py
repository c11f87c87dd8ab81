"""Faults of the PC, its USB and its archive."""

import datetime
import errno
import os
import shutil
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any, NoReturn, Self
from unittest import mock

from sqlalchemy import Engine, event

from calorig import api, connect
from calorig.archive import Archive
from calorig.sim.serial_wire import clean, noisy
from calorig.support.errors import BenchError

from .bench_faults import Stage, cut_power


class Killed(BaseException):
    """The process is no more. Whatever it tries from then on, at the port or in the archive, raises this again."""


def usb_line(stage: Stage, archive: Archive) -> None:
    usb, spoil = stage.rig.usb, noisy(str(stage.chance.random()), stage.between(0.02, 0.6))
    stage.for_a_while(lambda: setattr(usb, "spoil", spoil), lambda: setattr(usb, "spoil", clean))


def unplugged(stage: Stage, archive: Archive) -> None:
    """Mostly the unit loses its power with it."""
    unpowered = stage.chance.random() < 0.7

    def broken(frame: bytes) -> NoReturn:
        raise BenchError("The connection broke.", "port")

    def unplug() -> None:
        stage.rig.usb.spoil = broken
        if unpowered:
            cut_power()

    stage.sometime(unplug)
    stage.repairs.callback(setattr, stage.rig.usb, "spoil", clean)


def calibration_cut(stage: Stage, archive: Archive) -> None:
    """The run comes after a change of the unit's settings that lost its power."""
    chip = stage.rig.world.sealed_eeprom
    chip.bytes_until_cut = stage.chance.randrange(700)
    with suppress(BenchError), connect.open_unit("sim", stage.rig) as unit:
        api.change_settings(unit, archive, "calorig", unit.calibration().changed(room_c=22.0))
    chip.bytes_until_cut = None


def killed(stage: Stage, archive: Archive) -> None:
    """At a moment of the bench's, or inside one of the archive's transactions."""
    left = stage.chance.randrange(30) if stage.chance.random() < 0.4 else 10**9

    def dead(*_: object) -> NoReturn:
        raise Killed

    def kill() -> None:
        nonlocal left
        left, stage.rig.usb.spoil = 0, dead

    def executing(statement: str) -> None:
        nonlocal left
        left -= 1
        if left < 0:
            kill()
            dead()

    if left == 10**9:
        stage.sometime(kill)
    _on_statements(stage, executing)
    stage.repairs.callback(setattr, stage.rig.usb, "spoil", clean)


def disk_full(stage: Stage, archive: Archive) -> None:
    """For the archive alone, or for every new file too."""
    full, everywhere, real_open = False, stage.chance.random() < 0.6, Path.open

    def executing(statement: str) -> None:
        if full and statement.startswith(("INSERT", "UPDATE")):
            raise sqlite3.OperationalError("database or disk is full")

    def opening(path: Path, mode: str = "r", *more: Any, **options: Any) -> Any:
        if full and everywhere and mode[0] != "r":
            raise OSError(errno.ENOSPC, "No space left on device")
        return real_open(path, mode, *more, **options)

    def fill(now: bool = True) -> None:
        nonlocal full
        full = now

    _on_statements(stage, executing)
    stage.repairs.enter_context(mock.patch.object(Path, "open", opening))
    stage.for_a_while(fill, lambda: fill(False), 1000)


def database_gone(stage: Stage, archive: Archive) -> None:
    """Its folder is really deleted, and later restored from a copy of that moment."""
    folder = Path(archive.name).parent
    copy = folder.with_name("copy")

    def delete() -> None:
        if os.name == "nt":  # Windows deletes no open file; there, a share or a USB stick goes away instead
            archive.close()
        shutil.copytree(folder, copy, ignore=shutil.ignore_patterns("*-shm"))
        shutil.rmtree(folder)

    def restore() -> None:
        if copy.exists():
            copy.rename(folder)

    stage.for_a_while(delete, restore, 1000)


def clock_back(stage: Stage, archive: Archive) -> None:
    back = datetime.timedelta(days=stage.between(0.01, 4000))

    class Behind(datetime.datetime):
        @classmethod
        def now(cls, tz: datetime.tzinfo | None = None) -> Self:
            return super().now(tz) - back

    clock = SimpleNamespace(**vars(datetime) | {"datetime": Behind})

    def set_back() -> None:
        for module in ("calorig.run.recorder", "calorig.archive.journal"):
            stage.repairs.enter_context(mock.patch(f"{module}.datetime", clock))

    if stage.chance.random() < 0.7:
        set_back()
    else:
        stage.sometime(set_back)


def stall(stage: Stage, archive: Archive) -> None:
    """The PC does nothing for a while. Half the stalls begin as a feed ends, when the meter has yet to count it."""
    rig, lasts_s, write = stage.rig, stage.between(5, 120), stage.rig.usb.write
    due, feeds_to_go = False, stage.chance.randint(1, 3 + 3 * len(stage.case.points))

    def freeze() -> None:
        nonlocal due
        due = True

    def feed_ended() -> None:
        nonlocal feeds_to_go
        feeds_to_go -= 1
        if feeds_to_go == 0:
            stage.after(0, freeze)

    def late_write(data: bytes) -> None:
        nonlocal due
        if due:
            due = False
            stage.story.append(f"a stall of {lasts_s:.0f} s")
            rig.run_for(round(lasts_s * 1e6))
        write(data)

    stage.repairs.enter_context(mock.patch.object(rig.usb, "write", late_write))
    if stage.chance.random() < 0.5:
        stage.after_feed.append(feed_ended)
    else:
        stage.sometime(freeze)


def _on_statements(stage: Stage, hear: Callable[[str], None]) -> None:
    def listener(connection: Any, cursor: Any, statement: str, *_: Any) -> None:
        hear(statement)

    event.listen(Engine, "before_cursor_execute", listener)
    stage.repairs.callback(event.remove, Engine, "before_cursor_execute", listener)
