"""Build MicroPython for the Pico from Debian's sources, once. `python3 tools/run.py image` runs this.

The image is for the emulator's tests. It lacks TLS and the micropython-lib drivers, which the firmware does not use.
"""

import hashlib
import os
import re
import shutil
import struct
import subprocess
import sys
import tempfile
from pathlib import Path

CACHE = Path(__file__).resolve().parent.parent / ".cache" / "image"
VARIABLE = "MICROPYTHON_UF2"
_SUITE = "trixie"  # MicroPython 1.25, with the Pico SDK and TinyUSB that fit it
_KEYRING = "/usr/share/keyrings/debian-archive-keyring.gpg"
_PROGRAMS = ("apt-get", "dpkg-source", "cmake", "make", "g++", "arm-none-eabi-g++")
_PACKAGES = "cmake make g++ dpkg-dev gcc-arm-none-eabi libnewlib-arm-none-eabi libstdc++-arm-none-eabi-newlib"
_OTHERWISE = "Or name the Pico's image from micropython.org: python3 tools/run.py image FILE.uf2"
_MAGIC = (0x0A324655, 0x9E5D5157, 0x0AB16F30)
_HAS_FAMILY, _RP2040, _FLASH = 0x2000, 0xE48BFF56, 0x10000000

# File in ports/rp2, and what is taken out of it: Debian's source comes without these libraries.
_CUTS = (
    ("boards/manifest.py", r"require\(.*"),
    ("CMakeLists.txt", r"(?i).*mbedtls.*"),
)
_SWITCHED_OFF = r"(#define MICROPY_(?:SSL_MBEDTLS|PY_SSL|PY_CRYPTOLIB|PY_HASHLIB_SHA1) +)\(1\)"


def find() -> Path | None:
    """The image that the user named, or else the one that this version of the script built."""
    if named := os.environ.get(VARIABLE):
        return Path(named)
    return next((path for path in (CACHE / "named.uf2", _built()) if path.exists()), None)


def _built() -> Path:
    return CACHE / f"micropython-{hashlib.sha256(Path(__file__).read_bytes()).hexdigest()[:12]}.uf2"


def _call(folder: Path, *command: str | Path) -> str:
    done = subprocess.run(command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    if done.returncode:
        sys.exit(f"{done.stdout[-3000:]}\n{command[0]} failed, so no image was built. {_OTHERWISE}")
    return done.stdout


def _fetch(work: Path) -> Path:
    """Through an apt state of its own, on the mirror that the system uses."""
    sources = _call(work, "apt-get", "indextargets", "--no-release-info", "--format", "$(REPO_URI) $(COMPONENT)")
    mirrors = re.findall(r"(?m)^(\S+/debian/?) main$", sources)
    if not mirrors:
        sys.exit(f"This system's apt names no Debian mirror, so no image was built. {_OTHERWISE}")
    mirror = mirrors[0]
    for folder in ("lists/partial", "cache/archives/partial", "parts"):
        (work / folder).mkdir(parents=True)
    lines = [f"{kind} [signed-by={_KEYRING}] {mirror} {_SUITE} main\n" for kind in ("deb", "deb-src")]
    (work / "sources.list").write_text("".join(lines))
    places = {"Etc::sourcelist": "sources.list", "Etc::sourceparts": "parts", "State::lists": "lists", "Cache": "cache"}
    apt = ["apt-get", "-oAcquire::Languages=none", *(f"-oDir::{key}={work / name}" for key, name in places.items())]
    _call(work, *apt, "update", "--error-on=any")
    _call(work, *apt, "source", "--download-only", "micropython")
    _call(work, *apt, "download", "pico-sdk-source", "tinyusb-source")
    _call(work, "dpkg-source", "-x", next(work.glob("*.dsc")), "micropython")
    for package in work.glob("*.deb"):
        _call(work, "dpkg-deb", "-x", package, "libraries")
    for name in ("pico-sdk", "tinyusb"):
        (work / "micropython" / "lib" / name).rmdir()
        (work / "micropython" / "lib" / name).symlink_to(work / "libraries" / "usr" / "src" / name)
    return work / "micropython"


def _compile(source: Path) -> bytes:
    port, jobs = source / "ports" / "rp2", f"-j{os.cpu_count() or 1}"
    (source / "lib" / "micropython-lib" / "README.md").touch()
    for name, pattern in _CUTS:
        (port / name).write_text(re.sub(pattern, "", (port / name).read_text()))
    (port / "mpconfigport.h").write_text(re.sub(_SWITCHED_OFF, r"\1(0)", (port / "mpconfigport.h").read_text()))
    _call(source, "make", "-C", "mpy-cross", jobs)
    _call(port, "cmake", "-S", ".", "-B", "build", "-DMICROPY_BOARD=RPI_PICO", "-DPICO_NO_PICOTOOL=1")
    _call(port, "make", "-C", "build", jobs)
    _call(port, "arm-none-eabi-objcopy", "-O", "binary", "build/firmware.elf", "build/flash.bin")
    return (port / "build" / "flash.bin").read_bytes()


def _uf2(binary: bytes) -> bytes:
    pages = [binary[at : at + 256].ljust(476, b"\0") for at in range(0, len(binary), 256)]
    return b"".join(
        struct.pack(
            "<8I476sI", *_MAGIC[:2], _HAS_FAMILY, _FLASH + 256 * n, 256, n, len(pages), _RP2040, page, _MAGIC[2]
        )
        for n, page in enumerate(pages)
    )


def _build() -> bytes:
    if missing := [name for name in _PROGRAMS if not shutil.which(name)]:
        sys.exit(f"The build needs {', '.join(missing)}. On Debian: apt-get install {_PACKAGES}\n{_OTHERWISE}")
    print("Building MicroPython for the Pico, which takes about two minutes ...", file=sys.stderr, flush=True)
    with tempfile.TemporaryDirectory() as work:
        return _uf2(_compile(_fetch(Path(work))))


def _official(path: Path) -> bytes:
    try:
        image = path.read_bytes()
    except OSError as error:
        sys.exit(f"Cannot read {path}: {error.strerror}. Name a MicroPython image for the Pico.")
    head = struct.unpack("<8I", image[:32].ljust(32))
    if head[:2] != _MAGIC[:2] or head[7] != _RP2040 or len(image) != 512 * head[6]:
        sys.exit(f"{path} is no whole UF2 for the RP2040. Download MicroPython's RPI_PICO image again.")
    return image


def _keep(path: Path, image: bytes) -> Path:
    CACHE.mkdir(parents=True, exist_ok=True)
    part = path.with_suffix(f".{os.getpid()}")
    part.write_bytes(image)
    return part.replace(path)


def main(arguments: list[str]) -> int:
    if len(arguments) > 1 or any(argument.startswith("-") for argument in arguments):
        print("Usage: python3 tools/run.py image [OFFICIAL.uf2]", file=sys.stderr)
        return 2
    if arguments:
        print(_keep(CACHE / "named.uf2", _official(Path(arguments[0]))))
    elif found := find():
        _official(found)
        print(found)
    else:
        print(_keep(_built(), _build()))
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
