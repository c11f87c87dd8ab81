"""An order of 20,000 meters among 100,000 runs and 5,000 checks: its preview, summary, pages and issuing.

    python tools/benchmarks/orders.py [--meters 20000] [--folder DIR]

The runs are simulated ones, unmarked and copied under other ids and serials. Every tenth meter failed once before it
passed. Runs outside the order, which are never read, are stored without their samples. It takes 2 GB of disk.
With --folder, the archive is kept there and used again. Each job has a process of its own, and so starts cold.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import httpx
from archive import peak_mb
from sqlalchemy import select

import calorig
from calorig.archive import Archive, runs, schema
from calorig.archive.journal import RUN, Writer, appending, sha256
from calorig.documents.document import Particulars
from calorig.documents.issuing import Issuer
from calorig.documents.laboratory import Laboratory, load
from calorig.domain.recompute import recompute
from calorig.orders import book, deciding_runs, issuing, lists, summary
from calorig.web.benches.room import Room
from calorig.web.server import Server, listen

ORDER, APPROVER = "A-1", "Approver B"
FIRST_SERIAL = 20_000_000
RUNS_A_METER, METERS_A_CHECK = 5, 4
SETTINGS = Path(__file__).parents[2] / "tests" / "samples" / "laboratory-1.toml"
NAMES = "RUN-ID", "99887766", "ORDER-NO"


class Copier:
    """Stores one run, and then copies of its rows, which is ten times as fast as storing each."""

    def __init__(self, folder: Path, gain_error_pct: float = 0.1, samples: bool = True, **options: Any) -> None:
        (scenario := folder / "meter.toml").write_text(f"[meter]\nnoise_k = 0.002\ngain_error_pct = {gain_error_pct}")
        made = calorig.verify(f"sim:{scenario}", archive=folder / "models", operator="Operator A", **options)
        named = made.changed(simulated=False, run=NAMES[0], meter=made.meter.changed(serial=NAMES[1]), order=NAMES[2])
        with (
            tempfile.TemporaryDirectory() as name,
            Archive(Path(name, "one")) as one,
            appending(one.database) as writer,
        ):
            runs.store(writer, RUN, recompute(named).document() | ({} if samples else {"series": []}), {}, False)
            self._record = dict(writer.connection.execute(select(schema.records)).one()._mapping)
            query = select(schema.journal).where(schema.journal.c.kind.in_((RUN, "check")))
            self._entries = writer.connection.execute(query.order_by(schema.journal.c.seq)).all()

    def store(self, writer: Writer, serial: int, order: str) -> None:
        run_id = f"run-{writer.seq}"

        def renamed(text: str) -> str:
            return text.replace(NAMES[0], run_id).replace(NAMES[1], str(serial)).replace(NAMES[2], order)

        row = self._record | {key: renamed(self._record[key]) for key in ("id", "meter", "summary", "document")}
        writer.connection.execute(schema.records.insert(), row | {"seq": writer.seq + 1, "order_no": order.lower()})
        for entry in self._entries:
            hashed = {"sha256": sha256(row["document"])} if entry.kind == RUN else {}
            writer.append(entry.kind, renamed(entry.subject), entry.who, json.loads(renamed(entry.detail)) | hashed)


def fill(folder: Path, sizes: dict[str, int]) -> None:
    bad, good, other = Copier(folder, 2), Copier(folder), Copier(folder, samples=False)
    check = Copier(folder, samples=False, check_meter=True)
    for name, meters in sizes.items():
        with Archive(folder / name) as archive:
            with appending(archive.database) as writer:
                for number in range(meters):
                    if number % METERS_A_CHECK == 0:
                        check.store(writer, 1, "")
                    retested = number % 10 == 0
                    for earlier in range(RUNS_A_METER - 1 - retested):
                        other.store(writer, FIRST_SERIAL + number + earlier * meters, f"Order {number // 25}")
                    for copier in (bad, good) if retested else (good,):
                        copier.store(writer, FIRST_SERIAL + number, ORDER)
                check.store(writer, 1, "")
            rows = (f"{FIRST_SERIAL + number};Type A;{number} Example Road;2020" for number in range(meters))
            book.keep(archive, lists.parse(ORDER, "\n".join(["serial;type;address;year", *rows]).encode(), "list"))


def timed(name: str, target: str, job: Callable[[], str]) -> None:
    began, began_cpu = time.perf_counter(), time.process_time()
    said = job()
    spent = f"{time.perf_counter() - began:.2f} s, {time.process_time() - began_cpu:.2f} s of CPU"
    print(f"{name}: {spent}, {said} (target: {target})", flush=True)


def issuer(laboratory: Laboratory) -> Issuer:
    return Issuer(laboratory, Particulars(customer="Example Heating", address="2 Example Road"))


def preview(archive: Archive, folder: Path) -> None:
    def job() -> str:
        shown = issuing.preview(deciding_runs.of(ORDER, archive), archive, issuer(load()), APPROVER)
        return f"{len(shown.planned)} planned, {len(shown.unserved)} refused"

    timed("The preview", "10 s", job)


def write_summary(archive: Archive, folder: Path) -> None:
    def job() -> str:
        (folder / "summary.pdf").write_bytes(summary.render(deciding_runs.of(ORDER, archive), archive, load()))
        return f"peak {peak_mb():.0f} MB"

    timed("The summary", "60 s, 500 MB", job)


def pages(archive: Archive, folder: Path) -> None:
    with listen(0) as listener, closing(Room(archive, ["sim"])) as room, Server(room, listener) as server:
        client = httpx.Client(base_url=server.url, trust_env=False, timeout=60)

        def fetched(path: str) -> str:
            return f"{len(client.get(path).raise_for_status().content) / 1000:.0f} kB"

        of_order = [f"/orders?order={ORDER}", f"/orders?order={ORDER}&first=200", f"/particulars?order={ORDER}"]
        for path in ("/", "/orders", *of_order, "/records", f"/records?order={ORDER}", "/audit", "/units/1"):
            timed(path, "1 s, 500 kB", partial(fetched, path))
        form = {"kind": "preview", "order": ORDER, "approver": APPROVER, "customer": "A", "address": "B"}
        path = client.post("/orders/documents", data=form).json()["go"]
        while "data-refresh" in client.get(path).text:
            time.sleep(0.5)
        timed("The preview's page", "1 s, 500 kB", partial(fetched, path))


def issue(archive: Archive, folder: Path) -> None:
    for name, each in (("among all runs", archive), ("among 60 runs", Archive(folder / "small"))):
        issued = each.certificates_in_force(order=ORDER)
        first, *others = [run for run in deciding_runs.of(ORDER, each).deciding_runs() if run not in issued][:11]
        certify = partial(issuer(load()).certificate, each, approver=APPROVER)
        certify(first)
        timed(f"Issuing {name}", "the same", lambda: f"{len(list(map(certify, others)))} certificates")  # noqa: B023


JOBS = {"preview": preview, "summary": write_summary, "pages": pages, "issue": issue}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--meters", type=int, default=20_000)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("--job", choices=JOBS)
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.folder or Path(scratch)
        os.environ["CALORIG_HOME"] = str(folder)
        if not (folder / "large").exists():
            fill(folder, {"large": options.meters, "small": 12})
            (folder / "laboratory.toml").write_bytes(SETTINGS.read_bytes())
        if options.job:
            with Archive(folder / "large") as archive:
                JOBS[options.job](archive, folder)
            return
        for job in JOBS:
            subprocess.run([sys.executable, __file__, "--folder", str(folder), "--job", job], check=True)


if __name__ == "__main__":
    main()
