"""Run tests on Windows' own Python, under Wine.

python3 tools/run.py wine             the main path
python3 tools/run.py wine ARGS        ARGS go to pytest; `tests` is the whole suite
python3 tools/run.py wine --install   only put Windows' Python and the dependencies into .cache/windows
"""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
WINDOWS = ROOT / ".cache" / "windows"
CONSTRAINTS = ROOT / "tools" / "constraints.txt"
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
LINKER = "x86_64-w64-mingw32-ld"
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "-q"]
PIP_FOR_WINDOWS = ["--platform", "win_amd64", "--only-binary", ":all:", "--no-compile", "--no-warn-conflicts"]
ONLY_ON_WINDOWS = ["colorama", "tzdata"]  # pip judges such conditions by the system that it runs on
# Wine 8 lacks two functions. Each of these libraries only hands its calls on to others.
STAND_INS = {
    # Libraries written in Rust take their random numbers from it. The older function does the same.
    "bcryptprimitives": ["ProcessPrng = advapi32.SystemFunction036"],
    # pyserial cannot list ports unless it finds the last. It calls that only for a port on USB, and Wine shows none.
    "cfgmgr32": [
        "CM_Get_Parent = setupapi.CM_Get_Parent",
        "CM_Get_Device_IDW = setupapi.CM_Get_Device_IDW",
        "CM_MapCrToWin32Err = setupapi.CM_Get_Version",
    ],
}
MAIN_PATH = [
    "tests/end_to_end/test_any_system.py",
    "tests/host/archive/test_integrity.py",
    "tests/host/archive/test_exchange.py",
    "tests/host/archive/test_keeping.py",
    "tests/host/archive/test_samples.py",
    "tests/host/documents/test_verbs.py",
    "tests/host/upkeep/flash/test_command.py",
    "tests/host/upkeep/flash/test_discovery.py",
]


def requirements() -> list[str]:
    for_tests = [name for name in PROJECT["optional-dependencies"]["test"] if _is_for_windows(name)]
    return [*PROJECT["dependencies"], *PROJECT["optional-dependencies"]["multimeter"], *for_tests, *ONLY_ON_WINDOWS]


def _is_for_windows(requirement: str) -> bool:
    """The others serve only tests that need KiCad, or judge the DCC."""
    return not requirement.startswith(("calorig", "skidl", "gerbonara", "shapely", "saxonche"))


def install() -> None:
    wanted = [sys.version_info[:2], requirements(), CONSTRAINTS.read_bytes(), STAND_INS]
    stamp = WINDOWS / f"{hashlib.sha256(repr(wanted).encode()).hexdigest()}.done"
    if stamp.exists():
        return
    print("Installing Windows' Python into .cache/windows ...", file=sys.stderr, flush=True)
    shutil.rmtree(WINDOWS, ignore_errors=True)
    subprocess.run([sys.executable, ROOT / "tools" / "run.py", "fetch", "windows"], check=True)
    with tempfile.TemporaryDirectory() as folder:
        # crcmod has no wheel. With no compiler it builds one of plain Python, as on most Windows PCs.
        crcmod = [*PIP, "wheel", "--no-cache-dir", "-c", str(CONSTRAINTS), "-w", folder, "crcmod"]
        subprocess.run(crcmod, env=os.environ | {"CC": "false"}, check=True)
        places = ["--find-links", folder, "--target", str(WINDOWS / "Lib" / "site-packages")]
        subprocess.run([*PIP, "install", *PIP_FOR_WINDOWS, *places, "-c", CONSTRAINTS, *requirements()], check=True)
        _add_stand_ins(Path(folder))
    stamp.touch()


def _register_calorig() -> None:
    """It runs from its source folders. `calorig validate` lists its libraries from what an installation would leave."""
    folder = WINDOWS / "Lib" / "site-packages" / "calorig-0.dist-info"
    folder.mkdir(exist_ok=True)
    needs = [f"Requires-Dist: {name}" for name in PROJECT["dependencies"]]
    (folder / "METADATA").write_text("\n".join(["Name: calorig", "Version: 0", *needs, ""]), "utf-8")


def _add_stand_ins(folder: Path) -> None:
    for library, functions in STAND_INS.items():
        exports = folder / f"{library}.def"
        exports.write_text("\n".join([f"LIBRARY {library}", "EXPORTS", *functions, ""]), "ascii")
        subprocess.run([LINKER, "--dll", "-e", "0", exports, "-o", WINDOWS / f"{library}.dll"], check=True)


def pytest(arguments: list[str]) -> int:
    """On a Windows of its own, which is made for this run and removed after it."""
    with tempfile.TemporaryDirectory() as prefix:
        environment = os.environ | {
            "WINEPREFIX": prefix,
            "WINEDEBUG": "-all",
            # NumPy needs Microsoft's C library. Without the last three, Wine offers no download and makes no menu.
            "WINEDLLOVERRIDES": "ucrtbase,cfgmgr32=n,b;mscoree,mshtml,winemenubuilder.exe=",
            "WINEPATH": f"Z:{WINDOWS / 'Library' / 'bin'}",
            "LC_ALL": "C.UTF-8",  # gives the code page of Western Europe and America, 1252
            "PYTHONPATH": ";".join(f"Z:{ROOT / folder}" for folder in ("host", "shared", "firmware")),
            "PYTHONIOENCODING": "",
            "PYTHONUTF8": "0",
            "PYTHONDONTWRITEBYTECODE": "",  # or each command would compile all that it imports
        }
        command = ["wine", str(WINDOWS / "python.exe"), "-m", "pytest", "-p", "no:cacheprovider", *arguments]
        try:
            return _through_a_pipe(command, environment)
        finally:
            for option in ("--kill", "--wait"):  # only the server of this prefix
                subprocess.run(["wineserver", option], env=environment)


def _through_a_pipe(command: list[str], environment: dict[str, str]) -> int:
    """Python does not start under Wine 8 if its output is a file that Linux opened."""
    with subprocess.Popen(["cat"], stdin=subprocess.PIPE) as relay:
        status = subprocess.call(
            command, cwd=ROOT, env=environment, stdin=subprocess.DEVNULL, stdout=relay.stdin, stderr=relay.stdin
        )
    return status


def main(arguments: list[str]) -> int:
    if (sys.platform, platform.machine()) != ("linux", "x86_64"):
        print("Windows' Python is skipped: it runs under Wine only on Linux with an x86-64 processor.")
        return 0
    if not (shutil.which("wine") and shutil.which(LINKER)):
        sys.exit(f"This needs wine and {LINKER}. On Debian, `bash .ci/setup/windows.sh` installs them.")
    install()
    _register_calorig()
    return 0 if arguments == ["--install"] else pytest(arguments or MAIN_PATH)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
