"""How long an order of 5,000 meters takes to show its state.

    python tools/benchmarks/orders.py [--meters 5000] [--summary FILE.pdf]

The runs are simulated ones, copied under other ids and serials. Every tenth meter failed once before it passed.
"""

import argparse
import os
import statistics
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import calorig
from calorig.archive import Archive, runs
from calorig.archive.journal import RUN, appending
from calorig.documents.laboratory import Laboratory
from calorig.orders import book, lists, standing, summary

TARGET_S = 1
ORDER = "A-1"
FIRST_SERIAL = 10_000_000


def simulated(folder: Path, gain_error_pct: float) -> dict[str, Any]:
    (folder / "meter.toml").write_text(f"meter.gain_error_pct = {gain_error_pct}")
    return calorig.verify(f"sim:{folder / 'meter.toml'}", archive=folder / "models", order=ORDER).document()


def fill(archive: Archive, folder: Path, serials: list[str]) -> None:
    failed, passed = simulated(folder, 2), simulated(folder, 0.1)
    with appending(archive.database) as writer:
        for model, chosen in ((failed, serials[::10]), (passed, serials)):
            for serial in chosen:
                copy = model | {"run": f"{model['run']}-{serial}", "meter": model["meter"] | {"serial": serial}}
                runs.store(writer, RUN, copy, {}, replace=False)
    book.keep(archive, lists.parse(ORDER, "\n".join(["serial", *serials]).encode(), "list"))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--meters", type=int, default=5000)
    parser.add_argument("--summary", type=Path)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as name, Archive(Path(name) / "archive.sqlite") as archive:
        os.environ["CALORIG_HOME"] = name
        fill(archive, Path(name), [str(FIRST_SERIAL + number) for number in range(options.meters)])
        times_s, cpu_s = [], []
        for _ in range(5):
            began, began_cpu = time.perf_counter(), time.process_time()
            found = standing.of(ORDER, archive)
            times_s.append(time.perf_counter() - began)
            cpu_s.append(time.process_time() - began_cpu)
        if len(found.judged("pass")) != options.meters:
            sys.exit(f"Only {len(found.judged('pass'))} meters passed")
        median_s = statistics.median(times_s)
        print(f"The order's state: {median_s:.2f} s, {statistics.median(cpu_s):.2f} s of CPU (target: {TARGET_S} s)")
        if options.summary:
            began_cpu = time.process_time()
            options.summary.write_bytes(summary.render(found, archive, Laboratory()))
            print(f"Its summary: {time.process_time() - began_cpu:.0f} s of CPU")
    return 0 if median_s <= TARGET_S else 1


if __name__ == "__main__":
    sys.exit(main())
