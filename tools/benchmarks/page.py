"""Sixteen simulated units in real time behind one `calorig serve`, watched in Chromium, against a lone one."""

import json
import os
import resource
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from typing import Any

from playwright.sync_api import Browser, sync_playwright

UNITS = 16
FLAGS = [
    *("--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"),
    *("--disable-component-update", "--disable-sync"),
]
# When each point's result, and each verdict, is first in a painted frame.
WATCH = """() => {
    window.seen = {};
    new MutationObserver(() => {
        for (const card of document.querySelectorAll(".card")) {
            for (let count = 1; count <= card.querySelectorAll(".points .badge").length; count++) note(card, count);
            if (card.querySelector(".verdict")) note(card, "end");
        }
    }).observe(document.body, { childList: true, subtree: true });
    function note(card, what) {
        const key = `${card.id.split("-")[1]} ${what}`;
        if (key in seen) return;
        seen[key] = null;
        requestAnimationFrame(() => setTimeout(() => (seen[key] = Date.now() / 1000)));
    }
}"""
START = """apart_ms => document.querySelectorAll(".scan").forEach((form, index) =>
    setTimeout(() => {
        form.serial.value = form.querySelector(".label b").textContent;
        form.requestSubmit();
    }, index * apart_ms))"""


def peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)


def serve(count: int) -> None:
    """The command itself, noting when each result leaves its run, which is before the archive has it."""
    from calorig import api, cli
    from calorig.dialogue import Event, Updated

    noted: dict[str, Any] = {"events": {}, "times_s": []}
    show = api.KeepingOperator.show

    def noting(operator: api.KeepingOperator, event: Event) -> None:
        if isinstance(event, Updated) and event.run.points:
            ended = event.run.verdict == "pass"
            bench = threading.current_thread().name.split()[1]
            noted["events"][f"{bench} {'end' if ended else len(event.run.points)}"] = time.time()
            if ended:
                noted["times_s"].append(event.run.bench_time_s)
                noted["running_mb"] = peak_mb()
        show(operator, event)

    api.KeepingOperator.show = noting  # type: ignore[method-assign, assignment]
    try:
        cli.app(["serve", "--port", "0", *["--unit", "sim"] * count])
    finally:
        print(json.dumps(noted | {"peak_mb": peak_mb(), "cpu_s": time.process_time()}))


def measure(browser: Browser, count: int, home: Path, apart_ms: int = 0) -> dict[str, Any]:
    command, environment = [sys.executable, __file__, str(count)], os.environ | {"CALORIG_HOME": str(home)}
    environment.pop("CALORIG_ARCHIVE", None)
    with subprocess.Popen(
        command, env=environment, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True
    ) as server:
        try:
            url = server.stdout.readline().strip() if server.stdout else ""
            page = browser.new_page(viewport={"width": 1366, "height": 768})
            page.goto(url)
            page.check("[name=yes]")
            page.evaluate(WATCH)
            page.evaluate(START, apart_ms)
            page.locator(".verdict").nth(count - 1).wait_for(timeout=120_000)
            page.wait_for_timeout(500)
            seen = page.evaluate("seen")
            run = (page.locator(".record").first.get_attribute("href") or "").partition("=")[2]
            for reply in (
                page.request.post(f"{url}run/document", form={"run": run, "kind": "specimen"}),
                page.request.get(f"{url}units/1/chart?format=png"),
            ):
                if not reply.ok:
                    sys.exit(f"{reply.url} failed")
            page.close()
        finally:
            server.terminate()
        noted: dict[str, Any] = json.loads(server.communicate()[0])
    if len(noted["times_s"]) != count:
        sys.exit(f"Only {len(noted['times_s'])} of {count} meters passed")
    return noted | {"delays_ms": sorted((seen[key] - at) * 1000 for key, at in noted["events"].items())}


def main() -> None:
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        sys.exit("There is no Chromium on PATH. Install the package chromium.")
    with tempfile.TemporaryDirectory() as home, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=FLAGS)
        lone_s = measure(browser, 1, Path(home))["times_s"][0]
        print(f"Simulated units in real time, with the browser on the same {os.cpu_count()} cores")
        print(f"a lone unit: {lone_s:.2f} s")
        report(f"{UNITS} units, scanned 0.3 s apart", measure(browser, UNITS, Path(home), 300), lone_s)
        report(f"{UNITS} units, all at the same instant", measure(browser, UNITS, Path(home)), lone_s)


def report(title: str, many: dict[str, Any], lone_s: float) -> None:
    times_s, delays_ms = many["times_s"], many["delays_ms"]
    worst_pct = max(abs(time_s / lone_s - 1) for time_s in times_s) * 100
    print(f"{title}:")
    print(f"  {min(times_s):.2f} to {max(times_s):.2f} s, at most {worst_pct:.1f} % from the lone unit (target 5)")
    print(f"  server: {many['running_mb']:.0f} MB, {many['peak_mb']:.0f} MB after a PDF and a chart (target 400)")
    print(f"  server's CPU in all: {many['cpu_s']:.1f} s")
    print(
        f"  from a result, through the archive, to its frame: median {statistics.median(delays_ms):.0f} ms, "
        f"longest of {len(delays_ms)} {delays_ms[-1]:.0f} ms (target 250)"
    )


if __name__ == "__main__":
    serve(int(sys.argv[1])) if sys.argv[1:] else main()
