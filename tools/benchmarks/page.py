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
START = """() => {
    for (const form of document.querySelectorAll(".scan")) (form.serial.value = "10000001"), form.requestSubmit();
}"""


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


def measure(browser: Browser, count: int, home: Path) -> dict[str, Any]:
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
            page.evaluate(START)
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
        lone, many = measure(browser, 1, Path(home)), measure(browser, UNITS, Path(home))
    lone_s, times_s, delays_ms = lone["times_s"][0], many["times_s"], many["delays_ms"]
    worst_pct = max(abs(time_s / lone_s - 1) for time_s in times_s) * 100
    print(f"{UNITS} simulated units started at once, in real time, with the browser on the same {os.cpu_count()} cores")
    print(f"a lone unit: {lone_s:.2f} s; among {UNITS}: {min(times_s):.2f} to {max(times_s):.2f} s")
    print(f"farthest from the lone unit: {worst_pct:.1f} % (target 5)")
    print(f"server's peak memory: {many['running_mb']:.0f} MB (target 400)")
    print(f"and after a specimen and a chart: {many['peak_mb']:.0f} MB")
    print(f"server's CPU in all: {many['cpu_s']:.1f} s")
    print(
        f"from a result to its frame, {len(delays_ms)} results: median {statistics.median(delays_ms):.0f} ms, "
        f"longest {delays_ms[-1]:.0f} ms (target 250)"
    )


if __name__ == "__main__":
    serve(int(sys.argv[1])) if sys.argv[1:] else main()
