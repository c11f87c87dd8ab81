"""The compiled files on the real interpreter do what their source does in the simulator."""

import json
import subprocess
from types import SimpleNamespace

import pytest

from tests.firmware.site_support import entries, site_rig
from tests.flashed import as_flashed
from tests.support import ROOT

PRESS = "from calorig_fw.main import Firmware; button = Firmware().button; button.press(); button.run()"
COARSE = {"integration_s": 1, "kind": "heat", "litres_per_pulse": 50, "pulse_input": "fast", "noise_k": 0.014}
COARSE["unit"] = {"ohms": [[653.248, 625.847]]}


def serve(pico, process):
    objects = pico._files._supplied | vars(pico._files.load("pio_programs"))
    pin = objects["machine"].Pin
    objects["test"] = SimpleNamespace(pin_modes=lambda: [pin.IN, pin.OUT, pin.OPEN_DRAIN, pin.PULL_UP, pin.PULL_DOWN])
    objects["usb"] = SimpleNamespace(poll=pico._poll)

    def taken(value):
        return (
            objects[value["object"]] if isinstance(value, dict) else bytes(value) if isinstance(value, list) else value
        )

    for line in process.stdout:
        assert line.startswith("["), line + process.stdout.read()
        key, name, arguments, keywords = json.loads(line)
        try:
            found = getattr(objects[key], name)(*map(taken, arguments), **{k: taken(v) for k, v in keywords.items()})
        except OSError:
            found = "OSError"
        if isinstance(found, bytes):
            found = list(found)
        elif not isinstance(found, int | str | list | None):
            objects[id(found)], found = found, {"object": id(found)}
        print(json.dumps(found), file=process.stdin, flush=True)


@pytest.mark.parametrize(
    ("verdict", "mode", "meter"),
    [
        ("pass", "pulses", {"noise_k": 0.014}),
        ("fail", "non-legal", {"gain_error_pct": 3, "profile_changes": {"delta_min_k": None}}),
        ("pass", "pulses", COARSE | {"protocol": "mbus"}),
        ("pass", "pulses", COARSE | {"protocol": "iec62056"}),
        ("pass", "pulses", {"protocol": "test-pulses", "test_pulse_wh": 10, "kind": "heat"}),
    ],
)
def test_a_press_logs_the_same_entry(micropython_path, flashed_folder, verdict, mode, meter):
    rig, twin = (site_rig(mode, job={"plan": "functional"}, **meter) for _ in range(2))
    rig.pico._idle_until_us = twin.pico._idle_until_us = 1 << 60
    exec(PRESS, {"__builtins__": twin.pico._files._builtins})
    command = [micropython_path, ROOT / "tests/on_micropython/remote_chip.py", as_flashed(PRESS)]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen(command, env={"MICROPYPATH": str(flashed_folder)}, **pipes) as process:
        try:
            serve(rig.pico, process)
        finally:
            process.kill()
    found, expected = (entries(one)[0] | {"id": ""} for one in (rig, twin))
    assert found == expected
    assert found["verdict"] == verdict
