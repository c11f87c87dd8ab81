"""The drive that a Pico shows in BOOTSEL mode: finding it on three systems, and copying to it."""

import ctypes
import os
import re
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from string import ascii_uppercase
from typing import Any

from calorig.support.errors import BenchError

_PIECE = 64 * 1024
_REMOVABLE, _FIXED = 2, 3
_NO_DISK_DIALOGUES = 1


def is_bootsel(folder: Path) -> bool:
    """By the RP2040 boot ROM's own file, since a label is anyone's to give. A Pico 2 says RP2350."""
    try:
        with (folder / "INFO_UF2.TXT").open("rb") as file:
            return b"Board-ID: RPI-RP2" in file.read(512).splitlines()
    except (OSError, ValueError):
        return False


def mounted() -> list[Path]:
    if sys.platform == "win32":
        folders = on_windows(ctypes.windll.kernel32)
    else:
        folders = on_macos() if sys.platform == "darwin" else list(on_linux().values())
    return [folder for folder in folders if is_bootsel(folder)]


def on_linux(root: Path = Path("/")) -> dict[str, Path]:
    """Each FAT device and where it is mounted. Nothing else is looked into: a network share could hang."""
    found: dict[str, Path] = {}
    with suppress(OSError):
        for line in (root / "proc/mounts").read_bytes().splitlines():
            device, folder, kind = line.split(b" ")[:3]
            if kind in (b"vfat", b"msdos"):
                plain = re.sub(rb"\\([0-3][0-7]{2})", lambda code: bytes([int(code[1], 8)]), folder)
                found.setdefault(os.fsdecode(device), Path(os.fsdecode(plain)))
    return found


def on_macos(root: Path = Path("/")) -> list[Path]:
    """A second drive is "RPI-RP2 1". Some versions of macOS do not read the label."""
    return sorted(folder for name in ("RPI-RP2*", "NO NAME*") for folder in (root / "Volumes").glob(name))


def on_windows(kernel32: Any) -> list[Path]:
    kernel32.SetThreadErrorMode(_NO_DISK_DIALOGUES, None)  # for a card reader with no card
    present = kernel32.GetLogicalDrives()
    roots = [f"{letter}:\\" for bit, letter in enumerate(ascii_uppercase) if present >> bit & 1]
    return [Path(root) for root in roots if kernel32.GetDriveTypeW(root) in (_REMOVABLE, _FIXED)]


def unmounted(root: Path = Path("/")) -> list[str]:
    """The partitions of BOOTSEL boards that Linux sees but has not mounted, as on a machine with no desktop."""
    found = []
    for disk in sorted((root / "sys/block").glob("sd*")):
        with suppress(OSError):
            if [(disk / "device" / name).read_bytes().strip() for name in ("vendor", "model")] == [b"RPI", b"RP2"]:
                found.append(f"/dev/{disk.name}1")
    in_use = on_linux(root) if found else {}
    return [device for device in found if device not in in_use]


def not_mounted(device: str) -> BenchError:
    cause = f"{device} is a Pico in BOOTSEL mode, but is not mounted."
    return BenchError(cause, "no-drive", advice=f"Run `udisksctl mount -b {device}`.")


def how_to_mount(device: str) -> str:
    return str(not_mounted(device))


def copy(image: bytes, drive: Path, progress: Callable[[int, int], None]) -> None:
    """The board restarts on the last block and takes its drive away, so an error there proves nothing."""
    last_piece = False
    try:
        with (drive / "calorig.uf2").open("wb") as file:
            for at in range(0, len(image), _PIECE):
                last_piece = at > 0 and at + _PIECE >= len(image)
                file.write(image[at : at + _PIECE])
                file.flush()
                os.fsync(file.fileno())  # or the progress would be that of the computer's cache
                progress(min(at + _PIECE, len(image)), len(image))
    except OSError as error:
        if not last_piece:
            raise BenchError(
                f"Copying to {drive} failed: {error.strerror}.",
                "flash",
                advice="Check the cable and that you may write there, then plug the board in with BOOTSEL held, and "
                "flash again. Its calibration is not affected.",
            ) from error
