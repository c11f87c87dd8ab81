"""A technician's day on the emulated RP2040."""

import json
from io import BytesIO

import pytest
from pypdf import PdfReader
from typer.testing import CliRunner

from calorig import connect
from calorig.cli import app
from calorig.unit import Unit
from calorig_core.fault import Fault
from calorig_fw import pins
from tests.emulator.chip import Chip
from tests.firmware.site_support import colours
from tests.support import need
from tools import image

ONE_POINT = {"ohms": [[653.248, 625.847]]}
QUICK = {"integration_s": 0.1, "kind": "heat", "resolution_wh": 10, "start_energy_wh": 1000}
STATED = 'integration_s = 0.1\nnoise_k = 0\nwires = 4\ndelta_min_k = 3\ndelta_max_k = 180\nfluid = "water"\n'
LABEL = 'kind = "heat"\nflow_sensor = "inlet"\nlitres_per_pulse = 50\npulse_input = "fast"\nwake_up = '
TYPES = {"multical-803": "", "uc50": LABEL + 'true\nrequest = "/?!"', "mbus": LABEL + "false"}
DAY = [
    ("multical-803", {"serial": "70000001"}),
    ("uc50", {"serial": "70000002", "protocol": "iec62056"}),
    ("mbus", {"serial": "70000003", "protocol": "mbus", "gain_error_pct": 0.5}),
]


def go_to(chip, meter):
    kept = bytes(chip.world.open_eeprom.memory)
    chip.put_on_bench(unit=ONE_POINT, meter=QUICK | meter)
    chip.world.open_eeprom.memory[:] = kept
    chip.sleep_ms(100)
    chip.world.panel.press()
    chip.wait_until(lambda: chip.world.relays.closed or chip.watchdog_resets_us, 40_000)
    assert not chip.watchdog_resets_us


def test_a_day_of_three_types_with_a_power_cut_gives_three_reports(tmp_path, monkeypatch):
    chip = Chip(
        need(image.find(), "there is no MicroPython image: `python3 tools/run.py image` builds one").read_bytes()
    )
    chip.put_on_bench(unit=ONE_POINT)
    chip.wait_for_boot()
    assert chip.mcu.gpio[pins.BUTTON].pullup_enabled
    monkeypatch.setattr(connect, "SerialPort", lambda name: chip)
    monkeypatch.setattr(connect.discovery, "port_of", lambda name: name)
    monkeypatch.setenv("CALORIG_UNIT_PASSWORD", "calorig")

    def calorig(*arguments):
        done = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert done.exit_code == 0, done.output
        return done.stdout

    for name, keys in TYPES.items():
        (tmp_path / f"{name}.toml").write_text(f'format = 1\nextends = "{name}"\n{STATED}{keys}')
    calorig("unit", "site", "--unit", "chip", "--yes", *(f"--profile={tmp_path / name}.toml" for name in TYPES))
    chip.cut_power()  # on the way to the first customer
    chip.wait_for_boot()

    added_wh = []
    for _, meter in DAY:
        go_to(chip, meter)
        with pytest.raises(Fault, match="on-site"):
            Unit(chip).select(0, 60)
        chip.wait_until(lambda: not chip.world.relays.closed and {*colours(chip.world.panel)} - {"white"}, 200_000)
        assert (colours(chip.world.panel), chip.watchdog_resets_us) == (["green"], [])
        added_wh.append(chip.world.calculator.billing.heat_wh - QUICK["start_energy_wh"])
    go_to(chip, {"serial": "70000004", "protocol": "mbus"})
    chip.wait_until(lambda: chip.world.calculator.billing.heat_wh > QUICK["start_energy_wh"], 20_000)
    chip.cut_power()
    chip.wait_for_boot()
    assert (chip.world.relays.closed, chip.world.panel.lit()) == (set(), [])

    cut, *entries = json.loads(calorig("unit", "log", "--unit", "chip", "--json"))["entries"]
    assert (cut["meter_serial"], cut["verdict"], cut["fault"]) == ("70000004", "aborted", "power-cut")
    assert cut["added_wh"] >= chip.world.calculator.billing.heat_wh - cut["registers"]["heat_wh"]["before"] > 0
    for entry, (name, meter), wh in zip(entries[::-1], DAY, added_wh, strict=True):
        heat = entry["registers"]["heat_wh"]
        assert (entry["meter_type"], entry["verdict"], entry["meter_time"][:10]) == (name, "pass", "2026-09-14")
        assert heat["after"] - heat["before"] == pytest.approx(wh, abs=heat["step"])
        calorig("report", entry["id"], "-o", tmp_path / "report.pdf")
        text = PdfReader(BytesIO((tmp_path / "report.pdf").read_bytes())).pages[0].extract_text()
        assert meter["serial"] in text
