"""Each system's way of finding drives and ports, against stand-ins for what that system shows."""

import errno
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from serial import SerialException
from serial.tools import list_ports

from calorig.support import ports
from calorig.upkeep.flash import drives
from calorig.upkeep.flash.boards import Computer
from tests.host.upkeep.flash.desk import show_drive


def write(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def test_linux_drives(tmp_path):
    write(
        tmp_path / "proc/mounts",
        "/dev/sda2 / ext4 rw 0 0\nfiles:/all /net nfs4 rw 0 0\n"
        "/dev/sdb1 /media/a\\040b/RPI-RP2 vfat rw 0 0\n/dev/sdb1 /mnt/again vfat rw 0 0\n",
    )
    for disk, vendor, model in (("sda", "ATA", "Disk"), ("sdb", "RPI", "RP2"), ("sdc", "RPI", "RP2")):
        write(tmp_path / f"sys/block/{disk}/device/vendor", f"{vendor:8}\n")
        write(tmp_path / f"sys/block/{disk}/device/model", f"{model:16}\n")
    assert drives.on_linux(tmp_path) == {"/dev/sdb1": Path("/media/a b/RPI-RP2")}
    assert drives.unmounted(tmp_path) == ["/dev/sdc1"]


def test_macos_drives(tmp_path):
    for name in ("Macintosh HD", "RPI-RP2", "RPI-RP2 1", "NO NAME"):
        (tmp_path / "Volumes" / name).mkdir(parents=True)
    assert [folder.name for folder in drives.on_macos(tmp_path)] == ["NO NAME", "RPI-RP2", "RPI-RP2 1"]


def test_windows_drives():
    kinds = {"C:\\": 3, "D:\\": 5, "E:\\": 2, "Z:\\": 4}
    kernel32 = SimpleNamespace(
        SetThreadErrorMode=lambda mode, old: 1, GetLogicalDrives=lambda: 0b11100 | 1 << 25, GetDriveTypeW=kinds.get
    )
    assert drives.on_windows(kernel32) == [Path("C:\\"), Path("E:\\")]


def test_only_the_rp2040_roms_own_file_makes_a_drive(tmp_path):
    assert drives.is_bootsel(show_drive(tmp_path / "any name"))
    assert not drives.is_bootsel(show_drive(tmp_path / "RPI-RP2", "RP2350"))
    assert not drives.is_bootsel(tmp_path / "absent")


@pytest.mark.parametrize(
    ("listed", "alias"), [("COM10", "\\\\.\\com10"), ("/dev/cu.usbmodem101", "/dev/tty.usbmodem101")]
)
def test_ports_are_found_by_usb_id_and_counted_once(monkeypatch, listed, alias):
    if sys.platform == "win32" and listed.startswith("/"):
        pytest.skip("these are macOS's names")
    seen = [(listed, 0x2E8A, 5), ("COM1", None, None), ("COM4", 0x2E8A, 0xC), ("COM5", 0x0403, 5)]
    monkeypatch.setattr(list_ports, "comports", lambda: [SimpleNamespace(device=d, vid=v, pid=p) for d, v, p in seen])
    monkeypatch.setenv("CALORIG_PORTS", alias)
    assert ports.candidates() == [listed]


@pytest.mark.skipif(sys.platform == "win32", reason="needs symbolic links")
def test_a_link_is_its_port_and_an_unplugged_port_is_no_board(monkeypatch, tmp_path):
    (tmp_path / "by-id").symlink_to(tmp_path / "ttyACM0")
    monkeypatch.setattr(list_ports, "comports", list)
    monkeypatch.setenv("CALORIG_PORTS", f"{tmp_path}/by-id,{tmp_path}/ttyACM0")
    assert ports.candidates() == [f"{tmp_path}/by-id"]
    assert Computer().ports() == []


@pytest.mark.parametrize(
    ("error", "reason"),
    [
        (SerialException(errno.EACCES, "could not open port"), "permission"),
        (SerialException(errno.EBUSY, "could not open port"), "busy"),
        (SerialException("could not open port 'COM3': PermissionError(13, 'Zugriff verweigert', None, 5)"), "busy"),
        (SerialException("could not open port 'COM3': FileNotFoundError(2, 'Nicht gefunden', None, 2)"), "absent"),
    ],
)
def test_why_a_port_does_not_open(error, reason):
    assert ports.OpenError("COM3", error).reason == reason
