#!/usr/bin/env python3
"""Run calorig from a checkout, in a virtual environment that this script makes and keeps up to date.

python3 tools/run.py demo           verify a simulated meter
python3 tools/run.py test [ARGS]    the tests, but for tests/emulator; ARGS go to pytest
python3 tools/run.py fetch NAME     put micropython or verapdf into .cache/, for the tests
python3 tools/run.py wine [ARGS]    tests on Windows' Python under Wine; ARGS go to pytest
python3 tools/run.py lint           ruff, mypy and import-linter
python3 tools/run.py bench [NAME]   the benchmarks in tools/benchmarks/
python3 tools/run.py image [UF2]    build the MicroPython that the emulator boots, or name an official one
python3 tools/run.py board FOLDER   the files to order the board and its parts; needs KiCad
python3 tools/run.py VERB ...       any other verb of `calorig`
"""

import hashlib
import json
import os
import shutil
import signal
import subprocess
import sys
import venv
from importlib.util import find_spec
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = BIN / ("python.exe" if os.name == "nt" else "python")
CONSTRAINTS = ROOT / "tools" / "constraints.txt"
NEWEST_PINNED = (3, 15)  # a later Python has no wheels of the pinned versions, and takes the newest that it has
STUBS = "micropython-rp2-rpi-pico-stubs"


def call(*command: "str | Path", cwd: "Path | None" = ROOT) -> int:
    # Ctrl-C reaches the child too, and it must be left to stop the pulses.
    previous = signal.signal(signal.SIGINT, lambda number, frame: None)
    try:
        return subprocess.call([str(part) for part in command], cwd=cwd)
    finally:
        signal.signal(signal.SIGINT, previous)


def pip_install(*what: "str | Path") -> None:
    # Debian's Python may lack ensurepip; its own pip can fill the environment from outside.
    pip = (
        [str(PYTHON), "-m", "pip"] if any(BIN.glob("pip*")) else [sys.executable, "-m", "pip", "--python", str(PYTHON)]
    )
    pins = ["-c", str(CONSTRAINTS)] if sys.version_info[:2] <= NEWEST_PINNED else []
    command = [*pip, "install", "--disable-pip-version-check", "--prefer-binary", *pins, *map(str, what)]
    done = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, errors="replace")
    if done.returncode:
        sys.exit(
            f"{done.stdout[-3000:]}\nInstalling failed. Check the network, and that Python has pip or venv. "
            "If a package could not be built, install a C compiler or use an older Python."
        )


def prepare(*extras: str) -> None:
    """Make the environment anew for another interpreter or place, and add to it for other dependencies."""
    stamp = VENV / "calorig.json"
    made = json.loads(stamp.read_text()) if stamp.exists() and PYTHON.exists() else {}
    interpreter = [sys.version, sys.base_prefix, str(ROOT)]
    wanted = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + CONSTRAINTS.read_bytes()).hexdigest()
    if made.get("interpreter") != interpreter:
        venv.create(VENV, clear=True, with_pip=find_spec("ensurepip") is not None, symlinks=os.name != "nt")
        made = {}
    installed = set(made.get("extras", []))
    if made.get("dependencies") != wanted or not installed.issuperset(extras):
        print("Installing calorig's dependencies into .venv ...", file=sys.stderr, flush=True)
        names = sorted(installed.union(extras))
        pip_install("-e", f".[{','.join(names)}]" if names else ".")
        stamp.write_text(json.dumps({"interpreter": interpreter, "dependencies": wanted, "extras": names}))


def fetch(arguments: "list[str]") -> int:
    prepare("test")
    return call(PYTHON, "tools/conda_forge.py", *arguments)


def test(arguments: "list[str]") -> int:
    prepare("test")
    if os.name != "nt":  # it is the Unix port
        fetch(["micropython"])
    # Hundreds of tests start the command. Where Python is told to keep no bytecode, each would compile it anew.
    call(PYTHON, "-m", "compileall", "-q", "host", "shared", "firmware")
    workers = min(8, (os.cpu_count() or 1) + 2)  # more than the cores, since some tests wait in real time
    whole = ["-n", str(workers), "--dist", "loadgroup", "--ignore", "tests/emulator"]
    return call(PYTHON, "-m", "pytest", *(arguments or whole))


def wine(arguments: "list[str]") -> int:
    return call(sys.executable, "tools/wine.py", *arguments)


def lint(arguments: "list[str]") -> int:
    prepare("test", "lint")
    typings = ROOT / ".cache" / "typings"
    pinned = next(line for line in CONSTRAINTS.read_text().splitlines() if line.startswith(STUBS))
    if not (typings / pinned).exists():
        shutil.rmtree(typings, ignore_errors=True)
        pip_install("--target", typings, STUBS)
        (typings / pinned).touch()
    checks = [
        call(BIN / "ruff", "check", "."),
        call(BIN / "ruff", "format", "--check", "."),
        call(BIN / "mypy"),
        call(BIN / "mypy", "--config-file", "tools/mypy-firmware.ini"),
        call(BIN / "lint-imports", "--no-logo"),
    ]
    return max(checks)


def bench(arguments: "list[str]") -> int:
    prepare("test")
    scripts = {path.stem: path for path in sorted((ROOT / "tools" / "benchmarks").glob("[a-z]*.py"))}
    if arguments and arguments[0] not in scripts:
        sys.exit(f"There is no benchmark {arguments[0]}. Choose from {', '.join(scripts)}.")
    return max(call(PYTHON, scripts[name], *arguments[1:]) for name in arguments[:1] or scripts)


def image(arguments: "list[str]") -> int:
    return call(sys.executable, ROOT / "tools" / "image.py", *arguments, cwd=None)


def board(arguments: "list[str]") -> int:
    prepare()
    # FOLDER counts from where the user stands, so the checkout is put on the path instead.
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [str(ROOT), os.environ.get("PYTHONPATH")]))
    return call(PYTHON, "-m", "tools.board.fabricate", *arguments, cwd=None)


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("calorig needs Python 3.11 or newer. Run this script with one.")
    if len(sys.argv) < 2 or sys.argv[1] in ("-h", "--help"):
        print(__doc__)
        return 0 if sys.argv[1:] else 2
    own = {verb.__name__: verb for verb in (test, wine, fetch, lint, bench, image, board)}
    if sys.argv[1] in own:
        return own[sys.argv[1]](sys.argv[2:])
    prepare()
    if os.name != "nt":
        os.execv(PYTHON, [str(PYTHON), "-m", "calorig", *sys.argv[1:]])
    return call(PYTHON, "-m", "calorig", *sys.argv[1:], cwd=None)


if __name__ == "__main__":
    sys.exit(main())
