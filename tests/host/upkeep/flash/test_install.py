import errno
import os

import pytest

from calorig.support.errors import BenchError, InputError
from calorig.unit import Unit
from calorig.upkeep.flash import drives, image
from calorig.upkeep.flash.install import Watcher, install
from calorig_core import wire
from tests.host.upkeep.flash.desk import Board, Desk, show_drive
from tests.host.upkeep.flash.images import as_uf2, program

MERGED = image.merge(as_uf2(program()))


class Notes(Watcher):
    def __init__(self):
        self.said, self.done = [], []

    def say(self, text):
        self.said.append(text)

    def copied(self, done, total):
        self.done.append(done / total)


@pytest.fixture
def board(tmp_path):
    def make(name, serial=None, **more):
        return Board(tmp_path / name, f"/ports/{name}", serial or name.upper(), **more)

    return make


def test_a_running_unit_is_flashed_and_keeps_both_eeproms(board):
    one, notes = board("a"), Notes()
    Unit(one.rig.usb).count_run()
    chips = [chip for chip in one.rig.pico.i2c.values() if hasattr(chip, "memory")]
    before = [bytes(chip.memory) for chip in chips]
    one.next_port = "/ports/renamed"
    flashed = install(MERGED, watcher=notes, computer=Desk(one))
    assert (flashed.port, flashed.serial, flashed.simulated, one.flashed) == ("/ports/renamed", "A", True, 1)
    assert len(chips) == 2 and [bytes(chip.memory) for chip in chips] == before
    assert Unit(one.rig.usb).run_count() == 1
    assert len(notes.done) > 10 and notes.done == sorted(notes.done) and notes.done[-1] == 1


@pytest.mark.parametrize("state", ["blank", "damaged"])
def test_a_board_in_bootsel_mode_is_flashed_and_blank_is_told_from_damaged(board, state):
    flashed = install(MERGED, computer=Desk(board("a", bare=True, faults=[f"{state}-eeprom"])))
    assert (flashed.serial, flashed.calibration) == (None, state)


@pytest.mark.parametrize("api", [wire.API, wire.API + 1], ids=["first firmware", "another API level"])
def test_a_unit_with_other_commands_is_told_to_be_flashed_and_keeps_its_calibration(board, api):
    one = board("a")
    calibration = Unit(one.rig.usb).calibration()
    commands = one.rig.pico.firmware._session.commands
    commands.do_hello = lambda request: {"api": api, "version": "0.1.0", "platform": "sim", "id": b"simA"}
    with pytest.raises(BenchError, match="Flash it"):
        Unit(one.rig.usb)
    assert install(MERGED, computer=Desk(one)).serial == "A"
    assert Unit(one.rig.usb).calibration() == calibration


@pytest.mark.parametrize("first", ["running", "bare"])
@pytest.mark.parametrize("second", ["running", "busy", "silent", "bare", "unmounted"])
def test_of_two_boards_none_is_picked(board, first, second):
    one, other = board("a", bare=first == "bare"), board("b", bare=second == "bare")
    desk = Desk(one, other)
    desk.busy = {other.port} if second == "busy" else set()
    if second in ("silent", "unmounted"):
        other.rig.pico.left, other.mounts = "repl" if second == "silent" else "bootloader", False
    with pytest.raises(InputError, match="Several boards") as refusal:
        install(MERGED, computer=desk)
    assert len(str(refusal.value).splitlines()) == 3
    assert not list(one.drive.parent.glob("*/*.uf2")) and one.running == (first == "running")


@pytest.mark.parametrize("name", ["b", "/ports/b"])
def test_the_named_unit_is_flashed_and_not_the_drive_that_was_there(board, name):
    boards = board("a"), board("b"), board("c", bare=True)
    assert install(MERGED, name, computer=Desk(*boards)).serial == "B"
    assert [one.flashed for one in boards] == [0, 1, 0]


def test_the_named_drive_is_checked_and_no_unit_that_was_there(board):
    boards = board("a"), board("b", bare=True), board("c", bare=True)
    desk = Desk(*boards)
    assert install(MERGED, drive=boards[2].drive, computer=desk).serial == "C"
    assert [one.flashed for one in boards] == [0, 0, 1] and set(desk.opened) == {"/ports/c"}


def test_a_name_that_fits_two_boards_or_none_is_refused(board, tmp_path):
    desk = Desk(board("a", "SAME"), board("b", "SAME"), board("c", bare=True))
    with pytest.raises(InputError, match="Several units have the serial"):
        install(MERGED, "same", computer=desk)
    with pytest.raises(BenchError, match="No unit with the serial"):
        install(MERGED, "other", computer=desk)
    with pytest.raises(InputError, match="not the running unit"):
        install(MERGED, "/ports/a", tmp_path / "c", computer=desk)
    for folder in (tmp_path, show_drive(tmp_path / "pico2", "RP2350")):
        with pytest.raises(InputError, match="not an RP2040's"):
            install(MERGED, drive=folder, computer=desk)
    with pytest.raises(BenchError, match="No board is attached"):
        install(MERGED, computer=Desk())
    assert not list(tmp_path.rglob("*.uf2"))


def test_a_second_drive_that_comes_meanwhile_stops_it(board, tmp_path):
    desk = Desk(board("a"))
    desk.meanwhile = lambda: desk.boards.append(board("b", bare=True))
    with pytest.raises(InputError, match="Several drives appeared"):
        install(MERGED, computer=desk)
    assert not list(tmp_path.rglob("*.uf2"))


def test_an_unmounted_board_that_could_pass_for_the_unit_stops_it(board):
    one, other = board("a"), board("b")
    other.rig.pico.left, other.mounts = "bootloader", False
    with pytest.raises(InputError, match="could pass for"):
        install(MERGED, one.port, computer=Desk(one, other))
    assert one.running


def test_another_unit_does_not_answer_for_the_flashed_one(board):
    one, other = board("a"), board("b")
    other.rig.pico.flash.files, other.port = image.firmware_files(), one.port
    desk = Desk(one)

    def swap(files):
        desk.boards = [other]
        return files

    one.spoil = swap
    with pytest.raises(BenchError, match="did not answer"):
        install(MERGED, computer=desk)


def test_a_pico_with_another_program_is_left_alone(board):
    one = board("a")
    one.rig.pico.left = "repl"
    with pytest.raises(BenchError, match=r"left alone.*BOOTSEL"):
        install(MERGED, computer=Desk(one))


def test_a_drive_that_is_not_mounted_is_waited_for(board):
    one, notes = board("a"), Notes()
    desk = Desk(one)
    desk.meanwhile = lambda: setattr(one, "mounts", any("udisksctl mount -b /dev/sdz1" in text for text in notes.said))
    assert install(MERGED, watcher=notes, computer=desk).serial == "A"


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("mounts", False, "No BOOTSEL drive appeared"),
        ("takes", False, "has not taken the whole image"),
        ("spoil", lambda files: files | {"calorig_core/heat.py": b"#"}, "not what was copied"),
    ],
)
def test_what_goes_wrong_is_never_called_done(board, key, value, words):
    one = board("a")
    setattr(one, key, value)
    with pytest.raises(BenchError, match=words):
        install(MERGED, computer=Desk(one))


def test_only_at_the_last_piece_may_the_drive_vanish(tmp_path, monkeypatch):
    def failing_from(size):
        def fsync(descriptor):
            if os.fstat(descriptor).st_size >= size:
                raise OSError(errno.EIO, "Input/output error")

        monkeypatch.setattr(os, "fsync", fsync)

    failing_from(len(MERGED))
    drives.copy(MERGED, tmp_path, Watcher().copied)
    assert (tmp_path / "calorig.uf2").read_bytes() == MERGED
    failing_from(len(MERGED) // 2)
    with pytest.raises(BenchError, match="Input/output error"):
        drives.copy(MERGED, tmp_path, Watcher().copied)
