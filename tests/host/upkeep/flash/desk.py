"""Simulated units and stand-in BOOTSEL drives, on a made-up computer."""

import shutil

from calorig.support.errors import BenchError
from calorig.upkeep.flash import drives
from calorig.upkeep.flash.boards import Computer
from tests.host.upkeep.flash import images
from tests.support import make_rig


def show_drive(folder, board="RPI-RP2"):
    folder.mkdir(exist_ok=True)
    (folder / "INFO_UF2.TXT").write_bytes(f"UF2 Bootloader v3.0\nModel: Raspberry Pi\nBoard-ID: {board}\n".encode())
    return folder


class Board:
    """In its bootloader it shows a folder. Given a whole UF2 there, it restarts with the files that the UF2 holds."""

    def __init__(self, drive, port, serial="A-1", faults=(), bare=False, rig=None):
        self.rig = rig or make_rig(faults=faults, unit={"serial": serial})
        self.drive, self.port, self.next_port = drive, port, port
        self.flashed, self.mounts, self.takes, self.spoil = 0, True, True, lambda files: files
        self.rig.pico.flash.files = {"calorig_fw/old.py": b"pass"}
        if bare:
            self.rig.pico.left = "bootloader"
        self.turn()

    @property
    def running(self):
        return self.rig.pico.left != "bootloader"

    def turn(self):
        file = self.drive / "calorig.uf2"
        if self.running or not self.mounts:
            return
        if not file.exists():
            show_drive(self.drive)
        elif self.takes and (data := file.read_bytes()) and len(data) == 512 * int.from_bytes(data[24:28], "little"):
            files = images.files_in(images.mounted(images.boot_rom(data, bytes(1 << 20))))
            self.rig.pico.flash.files = self.spoil(files)
            self.flashed, self.port = self.flashed + 1, self.next_port
            shutil.rmtree(self.drive)
            self.rig.pico.reset()


class Desk(Computer):
    def __init__(self, *boards):
        self.boards, self.busy, self.opened = list(boards), set(), []
        self.clock_s, self.meanwhile = 0, lambda: None

    def open(self, name):
        self.opened.append(name)
        found = [board for board in self.boards if board.port == name and board.running]
        if not found or name in self.busy:
            raise BenchError(f"Cannot open {name}.", "port")
        found[0].rig.usb.name = name
        return found[0].rig.usb

    def ports(self):
        return [board.port for board in self.boards if board.running]

    def drives(self):
        return [board.drive for board in self.boards if drives.is_bootsel(board.drive)]

    def unmounted(self):
        return ["/dev/sdz1" for board in self.boards if not (board.running or board.mounts)]

    def now_s(self):
        return self.clock_s

    def pause(self):
        self.clock_s += 1
        self.meanwhile()
        for board in self.boards:
            board.rig.run_for(200_000)
            board.turn()
