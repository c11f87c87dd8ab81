"""A meter's history among 100,000 runs; the time and memory of export and check at 10,000 and 100,000.

    python tools/benchmarks/archive.py [--runs 100000] [--archive EMPTY_POSTGRESQL_URL]

The runs are five simulated ones of five points, copied under other ids and serials. It takes some minutes,
and 3 GB of disk.
"""

import argparse
import random
import resource
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import calorig
from calorig.archive import Archive, runs
from calorig.archive.export import export
from calorig.archive.integrity import check
from calorig.archive.journal import RUN, appending

RUNS_A_METER = 5
BATCH = 1000


def simulated(folder: Path) -> list[dict[str, Any]]:
    documents = []
    for index in range(RUNS_A_METER):
        (folder / "meter.toml").write_text(f"meter.gain_error_pct = {index * 0.2}")
        documents.append(calorig.verify(f"sim:{folder / 'meter.toml'}", archive=folder / "models").document())
    return documents


def fill(archive: Archive, models: list[dict[str, Any]], numbers: range, meters: int) -> None:
    for at in range(0, len(numbers), BATCH):
        with appending(archive.database) as writer:
            for number in numbers[at : at + BATCH]:
                model = models[number % len(models)]  # its date stays, since U depends on it
                document = model | {
                    "run": f"{model['run'][:15]}-{number:08x}",
                    "order": f"Order {number // 100}",
                    "meter": model["meter"] | {"serial": str(10_000_000 + number % meters)},
                }
                runs.store(writer, RUN, document, {}, replace=False)


def history_ms(name: str, meters: int) -> dict[str, list[float]]:
    times = []
    for number in random.Random(1).sample(range(meters), min(meters, 100)):
        began = time.perf_counter()
        with Archive(name) as archive:
            opened = time.perf_counter()
            lines = archive.search(meter=str(10_000_000 + number))
            listed = time.perf_counter()
            found = [archive.get(line["run"]) for line in lines]
            times.append((opened - began, listed - opened, time.perf_counter() - listed))
        if len(found) < RUNS_A_METER:
            sys.exit(f"Only {len(found)} of a meter's runs were found")
    steps = ("opening the archive", "finding a meter's history (target 50)", "reading its five runs whole")
    return {step: [each[index] * 1000 for each in times] for index, step in enumerate(steps)}


def one_job(job: str, name: str, folder: str) -> None:
    began = time.process_time()
    with Archive(name) as archive:
        if job == "check":
            found = check(archive)
            if found.problems:
                sys.exit(found.problems[0])
            count = found.runs
        else:
            count = export(archive, Path(folder, "export"), job)
            Path(folder, "export").unlink()
    print(count, time.process_time() - began, peak_mb())


def peak_mb() -> float:
    # Linux's ru_maxrss starts at the parent's, which would hide growth below that.
    if (status := Path("/proc/self/status")).exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 1e3
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100_000)
    parser.add_argument("--archive")
    options = parser.parse_args()
    sizes, meters = (options.runs // 10, options.runs), options.runs // RUNS_A_METER
    with tempfile.TemporaryDirectory() as folder:
        name, models = options.archive or str(Path(folder, "archive")), simulated(Path(folder))
        for numbers in (range(sizes[0]), range(*sizes)):
            with Archive(name) as archive:
                if not numbers.start and archive.search(limit=1):
                    sys.exit("The archive is not empty")
                fill(archive, models, numbers, meters)
            for job in ("csv", "json", "check"):
                count, cpu_s, megabytes = subprocess.check_output(
                    [sys.executable, __file__, "--one", job, name, folder]
                ).split()
                print(
                    f"{job:5} of {int(count):7,} runs: {float(cpu_s):6.1f} s of CPU, "
                    f"{float(cpu_s) / int(count) * 1000:.3f} ms a run, peak {float(megabytes):.0f} MB",
                    flush=True,
                )
        print("(target: the same time a run, and the same peak, at both sizes)")
        for step, times in history_ms(name, meters).items():
            print(f"{step}: median {statistics.median(times):.1f} ms, worst {max(times):.1f} ms")


if __name__ == "__main__":
    one_job(*sys.argv[2:]) if sys.argv[1:2] == ["--one"] else main()
