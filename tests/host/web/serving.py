"""A server on loopback for one test, and the browser that looks at it."""

import shutil
import threading
import time
from contextlib import closing, contextmanager
from types import SimpleNamespace

import httpx

from calorig.archive import Archive
from calorig.sim.rig import Rig
from calorig.sim.scenario import Scenario
from calorig.sim.server import Server as Simulator
from calorig.web.benches.room import Room
from calorig.web.server import Server, listen

_FEATURES_OFF = [
    *("WebUIOmniboxPopup", "WebUIOmniboxAimPopup"),  # hidden pages, which cost a second for each test's window
    # This list replaces Playwright's own, of which these matter here.
    *("AvoidUnnecessaryBeforeUnloadCheckSync", "DestroyProfileOnBrowserClose", "PaintHolding", "HttpsUpgrades"),
    *("HttpsFirstBalancedModeAutoEnable", "ThirdPartyStoragePartitioning", "LensOverlay", "MediaRouter"),
    *("OptimizationHints", "NetworkTimeServiceQuerying", "AimEnabled", "PreconnectToSearch"),
]
CHROMIUM_FLAGS = [
    f"--disable-features={','.join(_FEATURES_OFF)}",
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


def chromium():
    return shutil.which("chromium") or shutil.which("chromium-browser")


@contextmanager
def serving(*units, real_time=False, **options):
    with (
        listen(0) as listener,
        Archive() as archive,
        closing(Room(archive, units, real_time=real_time, **options)) as room,
        Server(room, listener) as server,
        httpx.Client(base_url=server.url, trust_env=False, verify=False, timeout=60) as client,  # there is no TLS
    ):
        yield SimpleNamespace(url=server.url, room=room, archive=archive, client=client)


@contextmanager
def attached(serial):
    server = Simulator(Rig(Scenario.parse({"unit": {"serial": serial}}, "test"), real_time=True))
    thread = threading.Thread(target=server.serve)
    thread.start()
    try:
        yield server.unit.url
    finally:
        server.stop.set()
        thread.join()


def scenario(folder, text):
    path = folder / f"scenario-{len(list(folder.glob('scenario-*')))}.toml"
    path.write_text(text)
    return f"sim:{path}"


def until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it did not come about"
        time.sleep(0.02)
    return found


def start(site, number=1, **fields):
    """Start a run as the page does, with the operator, order and plan that `fields` has."""
    form = {"serial": "10000001", "operator": "", "order": "", "plan": site.room.presets.plan, "yes": ""} | fields
    for path in ("/presets", "/presets/confirm", f"/benches/{number}/verify"):
        if (reply := site.client.post(path, data=form)).is_error:
            break
    return reply


def verified(site, number=1, **fields):
    """The bench's work, once such a run has ended."""
    reply = start(site, number, **{"yes": "on"} | fields)
    assert reply.status_code == 204, reply.text
    site.room.bench(number).wait()
    return site.room.bench(number).state.work
