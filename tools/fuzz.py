"""Fuzz the parsers with atheris: pip install ".[fuzz]", then python tools/fuzz.py [--seconds N] [TARGET ...].

A target may refuse its input with one of calorig's own errors. Anything else is a finding, and is saved in
.cache/fuzz/TARGET. Checksums are put right first, so that the code behind them is reached.
"""

import argparse
import binascii
import hashlib
import io
import json
import re
import subprocess
import sys
import tempfile
import traceback
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
SAMPLES, EXAMPLES = ROOT / "tests/samples", ROOT / "host/calorig/lab/examples"
SCRATCH = tempfile.TemporaryDirectory(ignore_cleanup_errors=True)  # Windows deletes no archive that is still open
ODD = [b"null", b"true", b"-1", b"0", b"1e308", b"NaN", b"9" * 400, b"[]", b"{}", b'""', b'"\\ud800\\u0000"', b"[[1]]"]

Target = Callable[[bytes], object]
TARGETS: dict[str, tuple[Target, Callable[[], list[bytes]]]] = {}


def target(seeds: Callable[[], list[bytes]]) -> Callable[[Target], Target]:
    return lambda function: TARGETS.setdefault(function.__name__, (function, seeds))[0]


def part(name: str) -> Any:
    """Imported late, so that atheris can instrument it."""
    return import_module(name if name.startswith("calorig_core") else f"calorig.{name}")


def read(folder: Path, pattern: str) -> list[bytes]:
    return [path.read_bytes() for path in sorted(folder.glob(pattern))]


def saved(data: bytes) -> Path:
    (path := Path(SCRATCH.name, "input")).write_bytes(data)
    return path


def edited(text: bytes, data: bytes) -> Any:
    """A JSON document with one value replaced: two bytes choose it, and the rest is the new one."""
    places: list[tuple[Any, Any]] = [(top := [json.loads(text)], 0)]
    for holder, key in places:
        if isinstance(value := holder[key], dict | list):
            places += [(value, inner) for inner in (value if isinstance(value, dict) else range(len(value)))]
    holder, key = places[int.from_bytes(data[:2]) % len(places)]
    try:
        holder[key] = json.loads(data[2:])
    except (ValueError, RecursionError):
        holder[key] = data[2:].decode("latin-1")
    return top[0]


def edits() -> list[bytes]:
    return [place.to_bytes(2) + value for place in range(1, 400, 11) for value in ODD]


def replies(name: str) -> list[bytes]:
    """What the meter sent after each request of a sample trace."""
    events = map(json.loads, read(SAMPLES / "traces", f"*{name}*")[0].splitlines())
    return [bytes.fromhex(one) for one in "".join(e.get("got", "|" * ("sent" in e)) for e in events).split("|") if one]


@cache
def eeprom() -> bytes:
    memory = bytearray(b"\xff" * 0x8000)
    for address, page in json.loads(read(SAMPLES, "on-site-1.json")[0])["eeprom"].items():
        memory[int(address, 16) : int(address, 16) + len(page) // 2] = bytes.fromhex(page)
    return bytes(memory)


def decoded(protocol: str, frame: bytes) -> None:
    found = part("meters").protocol(protocol).decode(frame, None)
    json.dumps([part("domain.records").shown(found.values), found.in_words()], allow_nan=False)


def shown(study: Any) -> None:
    json.dumps(study.document(), allow_nan=False), study.sections(), study.conclusion()


@target(lambda: [b">00002a pulses count=12 data=00ff", b">000001 hello"])
def wire(data: bytes) -> None:
    reader = part("calorig_core.wire").Reader(ord(">"))
    for message in filter(None, map(reader.push, data + b"*%08x\n" % binascii.crc32(data))):
        for name in message.fields:
            with suppress(part("calorig_core.fault").Fault):
                message.number(name)
            message.data(name)


@target(lambda: [bytes.fromhex(read(SAMPLES, "calibration-2.txt")[0].decode())])
def calibration(data: bytes) -> None:
    holding = SimpleNamespace(_load=lambda name: data)
    part("unit").Unit.calibration(holding).to_toml()


@target(lambda: [b"\1{}", *edits()])
def onsite_profile(data: bytes) -> None:
    if not data.startswith(b"\1{"):
        stored = re.findall(rb'{"name".*?"command":.*?]}', eeprom())[0].replace(b"autointegration", b"pulses")
        data = b"\1" + json.dumps(edited(stored, data)).encode()
    part("calorig_core.onsite_profile").OnsiteProfile(data)


@target(lambda: [eeprom()[at.start() - 9 :][:252] for at in re.finditer(b"SIM-", eeprom())] + [b"\1"])
def onsite_log(data: bytes) -> None:
    log = part("calorig_core.onsite_log")
    body = data.ljust(log.SIZE, b"\0")[: log.SIZE - 4]
    part("upkeep.onsite.log").document(body + binascii.crc32(body).to_bytes(4, "little"))


@target(lambda: [frame[2:-3] for frame in replies("multical")])
def kmp(data: bytes) -> None:
    core = part("calorig_core.kmp")
    for frame in filter(None, map(core.Scanner().push, b"\x40" + core.request(data)[1:] + data)):
        decoded("kmp", frame)


@target(lambda: [frame[6:-2] for frame in replies("mbus")] + [bytes.fromhex("73785634120a00e97e0100000035010000")])
def mbus(data: bytes) -> None:
    decoded("mbus", data if data[:1] == b"\x68" else part("calorig_core.mbus_frames").long(8, 5, data[:253]))


@target(lambda: [*replies("uh50"), b"/LUGCUH50\r\n6.8(0328.871*GJ)6.26(03329.67*m3)9.20(6615)F(0)!"])
def iec62056(data: bytes) -> None:
    decoded("iec62056", data)


@target(edits)
def trace(data: bytes) -> None:
    samples = read(SAMPLES / "traces", "*.jsonl")
    events = edited(b"[%b]" % b",".join(samples[sum(data[:2]) % len(samples)].splitlines()[:25]), data)
    lines = map(json.dumps, events if isinstance(events, list) else [events])
    for call in part("meters.replay").replay(saved("\n".join(lines).encode()))[0]:
        pairs = call.now.get("values", {}).items()
        values = {name: part("calorig_core.registers").Value(*pair) for name, pair in pairs}
        call.ms / 1000, part("domain.records").shown(values)


@target(lambda: [(images := import_module("tests.host.upkeep.flash.images")).as_uf2(images.program(length=2048))])
def uf2(data: bytes) -> None:
    part("upkeep.flash.image").describe(data)


@target(lambda: [b"a * b^2 / sqrt(a)", b"t = temperature(a * 500, Pt500)\ny = heat_coefficient(t, b) + atan2(a, -b)"])
def formula(data: bytes) -> None:
    inputs = {"a": {"value": 1.2, "u": 0.1, "dof": 4}, "b": {"value": 20, "u": 1}, "c": 0}
    shown(part("lab").budget({"model": data.decode(errors="replace"), "inputs": inputs}, monte_carlo=1000))


@target(lambda: read(EXAMPLES, "*.toml") + read(SAMPLES, "budget-*"))
def budget(data: bytes) -> None:
    shown(part("lab").budget(data, monte_carlo=1000))


@target(lambda: [text[:400] for text in read(EXAMPLES, "*.csv")] + [b"x;y\n1,5;2\n1.500;3\n2e3;4\n"])
def table(data: bytes) -> None:
    for name in ("chart", "fit", "compare"):
        with suppress(part("support.errors").InputError):
            shown(getattr(part("lab"), name)(data))


@cache
def workbook() -> dict[str, bytes]:
    book, file = import_module("openpyxl").Workbook(), io.BytesIO()
    for row in (["date", "value"], ["2026-01-05", 1.5], ["2026-01-06", 2], ["2026-01-07", "2,5"]):
        book.active.append(row)
    book.save(file)
    return {name: zipfile.ZipFile(file).read(name) for name in zipfile.ZipFile(file).namelist()}


@target(lambda: [workbook()["xl/worksheets/sheet1.xml"]])
def xlsx(data: bytes) -> None:
    with zipfile.ZipFile(file := io.BytesIO(), "w") as packed:
        for name, content in (workbook() | {"xl/worksheets/sheet1.xml": data}).items():
            packed.writestr(name, content)
    shown(part("lab").chart(file.getvalue()))


@target(
    lambda: (
        read(SAMPLES, "*.toml") + read(ROOT / "host/calorig/domain/profile/shipped", "*") + [b"[meter]\nnoise_k = 0,5"]
    )
)
def settings(data: bytes) -> None:
    for name in ("domain.profile", "domain.plans", "sim.scenario", "documents.laboratory"):
        with suppress(part("support.errors").InputError):
            part(name).load(saved(data))


@target(lambda: [b"1.234,5", b"-1 000.5e-3", b"31.12.2026", b"5 Mai 2026 12:00", b"20261231"])
def typed(data: bytes) -> None:
    with suppress(part("support.errors").InputError):
        part("support.typed").date(data.decode(errors="surrogateescape"))
    part("support.typed").number(data.decode(errors="surrogateescape"), 0, 1e6)


@cache
def archive() -> Any:
    return part("archive").Archive(str(Path(SCRATCH.name, "archive.sqlite")))


@target(edits)
def run_import(data: bytes) -> None:
    export = json.loads(read(SAMPLES, "runs-1.json")[0])
    entry = edited(json.dumps(export["runs"][0]).encode(), data)
    with suppress(TypeError, LookupError, ValueError):
        entry["sha256"] = hashlib.sha256(part("archive.journal").to_text(entry["record"]).encode()).hexdigest()
    part("archive.importing").import_file(archive(), saved(json.dumps(export | {"runs": [entry]}).encode()))


@cache
def record() -> dict[str, Any]:
    run = import_module("calorig").verify("sim", archive=Path(SCRATCH.name, "runs.sqlite"), points=[2], yes=True)
    return dict(run.document())


@target(edits)
def samples(data: bytes) -> None:
    """The verdict is recomputed from a record's samples, whoever wrote them."""
    series = edited(json.dumps(record()["series"]).encode(), data)
    part("domain.recompute").recompute(part("domain.records").Run.parse(record() | {"series": series}, "The record"))


def attempt(name: str, data: bytes) -> None:
    with suppress(part("support.errors").CalorigError, part("calorig_core.fault").Fault):
        TARGETS[name][0](data)


def _noting(name: str, seen: set[str], data: bytes) -> None:
    try:
        attempt(name, data)
    except Exception as error:
        frames = [one for one in traceback.extract_tb(error.__traceback__) if one.filename.startswith(str(ROOT))]
        if (place := f"{type(error).__name__}-{Path(frames[-1].filename).stem}-{frames[-1].lineno}") not in seen:
            seen.add(place)
            (ROOT / ".cache/fuzz" / name / place).write_bytes(data)
            print(f"{name}: {place}: {str(error)[:150]!a} for {data[:150]!r}", flush=True)


def _fuzz(name: str, seconds: int) -> None:
    atheris, corpus = import_module("atheris"), ROOT / ".cache/fuzz" / name / "corpus"
    corpus.mkdir(parents=True, exist_ok=True)
    one = partial(_noting, name, set())
    with atheris.instrument_imports(include=["calorig", "calorig_core"]):
        for number, seed in enumerate(TARGETS[name][1]()):
            (corpus / f"seed-{number}").write_bytes(seed)
            if number < 20:
                one(seed)
    limits = [f"-max_total_time={seconds}", "-timeout=10", "-rss_limit_mb=1000", f"-artifact_prefix={corpus.parent}/"]
    atheris.Setup([name, str(corpus), *limits], one)
    atheris.Fuzz()


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", metavar="TARGET", help=", ".join(TARGETS))
    parser.add_argument("--seconds", type=int, default=40, help="for each target")
    parser.add_argument("--child", action="store_true", help=argparse.SUPPRESS)
    options, failed = parser.parse_args(), False
    sys.path.append(str(ROOT))
    for name in options.targets or TARGETS:
        if options.child:  # libFuzzer ends its process
            _fuzz(name, options.seconds)
        command = [sys.executable, __file__, name, "--child", f"--seconds={options.seconds}"]
        done = subprocess.run(command, capture_output=True, text=True, errors="replace")
        summary = re.findall(r"^Done \d+ runs.*", done.stderr, re.MULTILINE) or [done.stderr[-1500:]]
        print(f"{done.stdout}{name}: {summary[0]}", flush=True)
        failed |= bool(done.stdout or done.returncode)
    return failed


if __name__ == "__main__":
    sys.exit(main())
