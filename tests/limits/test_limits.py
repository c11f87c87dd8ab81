"""Past a limit of docs/scripting.md the command refuses with exit status 2, in capped memory and time."""

import io
import json
import os
import subprocess
import sys
import zipfile
from pathlib import Path

import openpyxl
import pytest

from tests.support import SAMPLES

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the caps are those of Linux")

SIM = "verify --unit sim --yes"
INPUT = "[inputs]\na = { value = 1, u = 0.1 }\n"
BUDGET = 'model = "a"\n' + INPUT
HUGE = 2**33


def workbook(rows):
    openpyxl.Workbook().save(plain := io.BytesIO())
    heading = '<row r="1"><c t="inlineStr"><is><t>value</t></is></c></row>'
    sheet = f'<worksheet xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"><sheetData>{heading}'
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(file := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, f"{sheet}{rows}</sheetData></worksheet>" if "sheet1" in name else old.read(name))
    return file.getvalue()


def lines(pattern, count):
    return "".join(pattern.format(number) + "\n" for number in range(count))


def sweep(steps):
    return f'model = "a"\n[inputs]\na = {{ value = {list(range(steps))}, u = 0.1 }}\n'


CORRELATED = lines("b{} = 1", 23) + f"[correlations]\nr = 0.5\nbetween = {[f'b{n}' for n in range(23)]}"


def unit(points):
    head = 'serial = "A"\nsensor = "Pt500"\ncalibrated = 2026-01-01\nt3_ohm = 510\n'
    point = "nominal_t1_c = 44\nnominal_t2_c = 41\nr1_ohm = 585.58\nr2_ohm = 579.15\nuncertainty_pct = 0.2\n"
    return head + f"[[points]]\n{point}integrations = 5\n" * points


# The command, in which @ is the file; the file's size, or what makes it; words of the refusal.
CASES = {
    "scenario size": ("verify --unit sim:@", HUGE, "256 KiB"),
    "profile size": (f"{SIM} --profile @", HUGE, "256 KiB"),
    "plan size": (f"{SIM} --plan @", HUGE, "256 KiB"),
    "unit settings size": ("unit set --unit sim --file @", HUGE, "256 KiB"),
    "endless file": ("budget /dev/zero", 0, "256 KiB"),
    "nested lists": ("budget @", lambda: "a = " + "[" * 200_000, "nested too deeply"),
    "nested tables": ("budget @", lambda: "a = " + "{a=" * 80_000, "nested too deeply"),
    "dotted key": ("budget @", lambda: "a." * 100_000 + "a = 1", "nested too deeply"),
    "unclosed strings": ("budget @", lambda: '"\\' * 100_000, "not valid TOML"),
    "long integer": ("budget @", lambda: "k = " + "9" * 200_000, "100 digits"),
    "long hex": ("verify --unit sim:@", lambda: "seed = 0x" + "f" * 20_000, "100 digits"),
    "exponent": (f"{SIM} --volume 1e999999999", 0, "not a number"),
    "long number": (f"{SIM} --volume 0.{'1' * 99}", 0, "not a number"),
    "volume": (f"{SIM} --volume 100000001", 0, "to 100000000"),
    "a day of pulses": ("verify --unit sim:@ --yes --volume 1e6", lambda: "meter.litres_per_pulse = 0.01", "day"),
    "integrations": (f"{SIM} --integrations 1001", 0, "to 1000"),
    "repeats": ("repeatability --unit sim --count 1001 --yes", 0, "to 1000"),
    "text": (f"{SIM} --comment {'a' * 2001}", 0, "2000"),
    "points": ("unit set --unit sim --file @", lambda: unit(17), "16"),
    "unit's serial": ("unit set --unit sim --file @", lambda: unit(1).replace('"A"', f'"{"A" * 21}"'), "20"),
    "reference": ("unit set --unit sim --file @", lambda: f'reference = "{"Ω" * 101}"\n{unit(1)}', "200"),
    "table size": ("chart @", HUGE, "16 MiB"),
    "table rows": ("chart @", lambda: "value\n" + "1\n" * 100_001, "100000 rows"),
    "table lines": ("chart @", lambda: "value\n" + "\n" * 16_000_000, "1100000 lines"),
    "table columns": ("chart @", lambda: ";" * 1000 + "value\n" + ";" * 1000 + "1\n", "no column"),
    "table width": ("fit @", lambda: "10;20," * 2_700_000, "line of more than"),
    "table cell": ("chart @", lambda: "value\n" + "1" * 140_000, "field limit"),
    "late heading": ("chart @", lambda: "title\n" * 200 + "value\n1\n2\n", "no column"),
    "table value": ("chart @", lambda: "value\n1\n2e101\n", "out of range"),
    "xlsx unpacked": ("chart @", lambda: workbook(" " * 2**26), "64 MiB"),
    "xlsx cells": ("chart @", lambda: workbook('<row><c r="XFD2"/></row>' * 10_000), "3000000 cells"),
    "participants": ("compare @", lambda: "participant;value;U\n" + lines("P{};1;1", 501), "500"),
    "comparison points": (
        "compare @",
        lambda: "participant;point;value;U\n" + lines("A;{0};1;1\nB;{0};1;1", 201),
        "200",
    ),
    "sweep of correlations": ("budget @", lambda: sweep(1000) + CORRELATED, "too many correlations"),
    "model length": ("budget @", lambda: f'model = "{"a+" * 5000}a"\n{INPUT}', "10000 characters"),
    "model brackets": ("budget @", lambda: f'model = "{"(" * 201}a{")" * 201}"\n{INPUT}', "brackets"),
    "model signs": ("budget @", lambda: f'model = "{"-" * 9000}a"\n{INPUT}', "nested too deeply"),
    "model powers": ("budget @", lambda: f'model = "a * 9^9^9^9^9"\n{INPUT}', "model"),
    "budget value": ("budget @", lambda: BUDGET + "b = 1e51", "1e+50"),
    "inputs": ("budget @", lambda: BUDGET + lines("b{} = 1", 300), "300"),
    "steps": ("budget @", lambda: sweep(1001), "1000 steps"),
    "steps times inputs": ("budget @", lambda: sweep(1000) + lines("b{} = 1", 30), "30000 steps times"),
    "draws": ("budget @ --monte-carlo 30000001", lambda: BUDGET, "to 30000000"),
    "draws times steps": ("budget @ --monte-carlo 30000000", lambda: sweep(1000), "too many"),
    "frame": (f"meter decode --protocol mbus {'68' * 65_537}", 0, "65536 bytes"),
    "frame of starts": (f"meter decode --protocol mbus {'68' * 65_536}", 0, "cannot be used"),
    "readout of brackets": (f"meter decode --protocol iec62056 {'4128' * 32_768}", 0, "no data set"),
    "trace size": ("meter replay @", HUGE, "64 MiB"),
    "trace lines": ("meter replay @", lambda: '{"ms":0}\n' * 500_001, "500000 lines"),
    "trace nesting": ("meter replay @", lambda: '{"calorig_trace":' + "[" * 10**6, "damaged"),
    "UF2 size": ("flash --micropython @ --output out.uf2", HUGE, "32 MiB"),
    "PDF size": ("certificate check @", HUGE, "32 MiB"),
    "key size": ("certificate check SAMPLES/specimen-1.pdf --trust @", HUGE, "256 KiB"),
    "record size": ("runs import @", lambda: '{"format": 1, "runs": ["' + "a" * 2**24, "not a whole export"),
    "record nesting": ("runs import @", lambda: '{"format": 1, "runs": [' + "[" * 10**6, "not a whole export"),
    "within the limits": ("budget SAMPLES/budget-1.toml", 0, None),
}


@pytest.fixture(scope="module")
def outcomes(tmp_path_factory):
    folder, commands = tmp_path_factory.mktemp("limits"), {}
    for number, (name, (command, content, _)) in enumerate(CASES.items()):
        data = content() if callable(content) else b""
        (path := folder / f"input-{number}.txt").write_bytes(data.encode() if isinstance(data, str) else data)
        os.truncate(path, path.stat().st_size or content)
        commands[name] = [word.replace("@", path.name).replace("SAMPLES", str(SAMPLES)) for word in command.split(" ")]
    (folder / "commands.json").write_text(json.dumps(commands))
    done = subprocess.run(
        [sys.executable, Path(__file__).with_name("capped.py"), "commands.json"],
        cwd=folder,
        env=os.environ | {"CALORIG_UNIT_PASSWORD": "calorig", "OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        timeout=280,
    )
    for path in folder.glob("input-*"):
        path.unlink()
    return {name: (status, json.loads(out)) for name, status, out in map(json.loads, done.stdout.splitlines())}


def test_each_limit_is_kept(outcomes):
    assert list(outcomes) == list(CASES), "the first case that is missing broke a cap"
    wrong = {
        name: (status, document.get("error", "")[:300])
        for name, (status, document) in outcomes.items()
        if not (status == 0 if (words := CASES[name][2]) is None else status == 2 and words in document["error"])
    }
    assert not wrong, json.dumps(wrong, indent=1)
