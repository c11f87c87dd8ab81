"""Write the files to order the board and its parts, from the KiCad project. The board has not been built."""

import argparse
import csv
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from zipfile import ZIP_DEFLATED, ZipFile

from calorig.support import typed
from calorig.support.errors import InputError
from calorig.unit import board as boards

from . import bill

PROJECT = Path(__file__).with_name("kicad")
REPORT = "rule-check.txt"

_HOTTEST_C = 201  # that `unit setup` takes
_KICAD_PYTHONS = (
    "/usr/bin/python3",
    "/Applications/KiCad/KiCad.app/Contents/Frameworks/Python.framework/Versions/Current/bin/python3",
    *sorted(map(str, Path("C:/Program Files/KiCad").glob("*/bin/python.exe")), reverse=True),
)
_HAS_KICAD = "import importlib.util, sys; sys.exit(not importlib.util.find_spec('pcbnew'))"


def kicad_python() -> str | None:
    """The Python that has KiCad's module. It is seldom the one that runs calorig."""
    named = os.environ.get("KICAD_PYTHON")
    for place in [named] if named else _KICAD_PYTHONS:
        python = shutil.which(place)
        if python and subprocess.run([python, "-E", "-c", _HAS_KICAD], capture_output=True).returncode == 0:
            return python
    return None


def export(project: Path, folder: Path) -> None:
    """KiCad gets a copy, since it leaves files of its own beside a board."""
    python = kicad_python()
    if python is None:
        raise InputError(
            "KiCad was not found, so nothing was written. Install it (on Debian: `sudo apt install kicad`), "
            "or name the Python that has its module pcbnew in KICAD_PYTHON."
        )
    for name in ("calorig.kicad_pcb", "calorig.kicad_pro", "calorig.kicad_dru"):
        if not (project / name).is_file():  # without the last two, KiCad would not check the isolation gap
            raise InputError(f"{project} has no {name}. Name a whole copy of {PROJECT}.")
    with TemporaryDirectory() as scratch:
        copy = shutil.copytree(project, Path(scratch) / "project")
        command = [python, "-E", str(Path(__file__).with_name("in_kicad.py")), str(copy / "calorig.kicad_pcb")]
        done = subprocess.run([*command, str(folder)], capture_output=True, text=True, errors="replace")
    if done.returncode:
        cause = done.stderr.strip().rpartition("\n")[2]
        raise InputError(f"KiCad could not export the board: {cause}\nOpen it in KiCad. Only KiCad 6 has been tried.")


def findings(report: str) -> int:
    """KiCad reports success whatever it finds, so its text is read. A warning counts."""
    counts = re.findall(r"^\*\* Found (\d+) (?:DRC violations|unconnected pads)", report, re.M)
    if len(counts) != 2:
        raise InputError("KiCad's rule check gave a report that is not understood. Only KiCad 6 has been tried.")
    return sum(map(int, counts))


def write_positions(path: Path, parts: list[bill.Placed], places: dict[str, Any]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        rows = csv.writer(file)
        rows.writerow(["Ref", "Val", "Package", "PosX", "PosY", "Rot", "Side"])
        for part in sorted(parts, key=lambda part: bill.by_number(part.reference)):
            place = places[part.reference]
            side = "bottom" if place["back"] else "top"
            rows.writerow([*part, *place["centre_mm"], place["rotation_deg"], side])


def fabricate(project: Path, folder: Path, sensor: str, points_c: list[tuple[float, float]]) -> list[str]:
    """Returns the references without a maker's number. A board that breaks a rule gets only its report."""
    with TemporaryDirectory() as scratch:
        made = Path(scratch)
        export(project, made)
        folder.mkdir(parents=True, exist_ok=True)
        if count := findings((made / REPORT).read_text(encoding="utf-8", errors="replace")):
            shutil.copy(made / REPORT, folder)
            raise InputError(
                f"KiCad's rule check has {count} finding(s), so no files for an order were written. "
                f"Mend what {folder / REPORT} lists."
            )
        with ZipFile(made / "gerbers.zip", "w", ZIP_DEFLATED) as archive:
            for path in sorted(made.glob("calorig-*")):
                archive.write(path, path.name)
        layout = json.loads((made / "layout.json").read_text(encoding="utf-8"))
        places = {part["reference"]: part for part in layout["parts"]}
        placed = [bill.Placed(part["reference"], part["value"], part["footprint"]) for part in layout["parts"]]
        parts = bill.fitted(placed, sensor, points_c)
        write_positions(made / "positions.csv", parts, places)
        unknown = bill.write(made / "bom.csv", parts)
        for path in made.iterdir():
            shutil.copy(path, folder)
    return unknown


def read_points(texts: list[str]) -> list[tuple[float, float]]:
    if len(texts) > bill.PLACES_FOR_POINTS:
        raise InputError(f"The board has places for {bill.PLACES_FOR_POINTS} points, not {len(texts)}. Name fewer.")
    points = []
    for text in texts:
        if text.count("/") != 1:
            raise InputError(f"{text!r} is not a point. Write t1 and t2 in °C with a slash between them: 80/65.")
        t1_c, t2_c = (typed.number(half, 0, _HOTTEST_C) for half in text.split("/"))
        if t1_c == t2_c:
            raise InputError(f"At {text} a meter counts no energy. Give t1 and t2 different values.")
        points.append((t1_c, t2_c))
    return points


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python3 tools/run.py board", description=__doc__)
    parser.add_argument("folder", type=Path, help="The files go into this folder.")
    parser.add_argument("--sensor", default="Pt500", help="Choose Pt100, Pt500 or Pt1000. The default is Pt500.")
    parser.add_argument(
        "--points",
        nargs="+",
        action="extend",
        metavar="T1/T2",
        help="Name up to five points of your own, in °C, such as 53/50 70/50 130/20.",
    )
    parser.add_argument("--project", type=Path, default=PROJECT, help="Use your own copy of the KiCad project.")
    return parser


def main() -> None:
    arguments = _parser().parse_args()
    try:
        sensor = typed.choice(arguments.sensor, bill.SENSORS)
        points_c = read_points(arguments.points) if arguments.points else list(boards.load().nominal_c)
        unknown = fabricate(arguments.project, arguments.folder, sensor, points_c)
    except InputError as error:
        print(error, file=sys.stderr)
        sys.exit(2)
    except OSError as error:
        print(f"Cannot write {error.filename}: {error.strerror}. Close it, or name another folder.", file=sys.stderr)
        sys.exit(2)
    points = ", ".join(f"{t1_c:g}/{t2_c:g}" for t1_c, t2_c in points_c)
    print(f"Wrote the board for {sensor}, with the points {points}, to {arguments.folder}. KiCad's rule check passed.")
    print("Send gerbers.zip to a board maker, and order the parts in bom.csv.")
    if unknown:
        print(f"{' '.join(unknown)}: no maker's number is known. Add it to tools/board/parts.toml.")
    print("This board has not been built. Read docs/hardware.md before you order.")


if __name__ == "__main__":
    main()
