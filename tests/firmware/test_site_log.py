"""The on-site log through power cuts, and the verbs that set a unit up and fetch its results."""

import json
import struct
from binascii import crc32
from io import BytesIO

import pytest
from pypdf import PdfReader
from typer.testing import CliRunner

from calorig import connect
from calorig.archive import Archive
from calorig.cli import app
from calorig.domain import profile as profiles
from calorig.run.job import Job
from calorig.sim.eeprom_chip import EepromChip, PowerCut
from calorig.support.errors import BenchError, InputError
from calorig.unit import Unit
from calorig.upkeep.onsite import log
from calorig.upkeep.onsite.profile import LARGEST, encode, stored
from calorig_core import onsite_log
from calorig_core.onsite_profile import OnsiteProfile
from calorig_core.slots import Memory
from tests.firmware.site_support import billed_wh, entries, press, run_test, site_rig, wait_until
from tests.support import SAMPLES, make_rig


class Pages(Memory):
    def __init__(self):
        self.us = 0
        self.chip = EepromChip(lambda: self.us)

    def read(self, address, size):
        return bytes(self.chip.memory[address : address + size])

    def write(self, address, data):
        for at in range(0, len(data), 64):
            self.us += 5000
            self.chip.write((address + at).to_bytes(2, "big") + data[at : at + 64])


def largest_entry(number):
    entry = onsite_log.Entry(number, b"abcd", True)
    entry.unit_serial, entry.meter_serial = "U" * 20, "9" * 16
    entry.results = [onsite_log.Result(point) for point in range(1, 17)]
    entry.results[-1].error_ppb, entry.results[-1].offsets_nk = 10**12, [-(10**13), 15_000_000]
    return entry


def test_a_power_cut_at_any_byte_leaves_over_a_hundred_results():
    pages = Pages()
    ring = onsite_log.Log(pages, 0x1000)
    for number in range(1, 131):
        ring.store(largest_entry(number))
    whole = bytes(pages.chip.memory)
    for cut in range(onsite_log.SIZE):
        pages.chip.memory[:], pages.chip.bytes_until_cut = whole, cut
        with pytest.raises(PowerCut):
            ring.store(largest_entry(131))
        sound = [data for data in map(ring.read, range(onsite_log.SLOTS)) if onsite_log.is_sound(data)]
        assert {int.from_bytes(data[1:5], "little") for data in sound} >= set(range(20, 131))
        assert ring.next_number() in (131, 132)
    last = log.document(ring.read(18))["points"][-1]
    assert (last["point"], last["error_pct"]) == (16, 327.67)


@pytest.mark.parametrize("pulses", [30, 100, 200])
def test_pulses_that_a_power_cut_ended_are_in_the_log(pulses):
    rig = site_rig("pulses")
    before_wh = billed_wh(rig)
    press(rig)
    wait_until(rig, lambda: rig.world.pulses_out >= pulses)
    rig.pico.reset()
    rig.run_for(5_000_000)
    (entry,) = entries(rig)
    assert (entry["verdict"], entry["fault"], rig.world.panel.lit()) == ("aborted", "power-cut", [])
    assert entry["added_wh"] >= billed_wh(rig) - before_wh > 0


def test_a_log_that_cannot_be_written_allows_no_pulse_and_no_green():
    rig = site_rig("pulses")
    rig.world.open_eeprom.protected = True
    with pytest.raises(BenchError, match="logged no result"):
        log.try_out(Unit(rig.usb))
    assert (rig.world.pulses_out, rig.world.panel.lit()) == (0, [(1, "yellow"), (2, "yellow")])


def test_the_samples_of_format_1_open_and_still_give_the_same_document():
    sample = json.loads((SAMPLES / "on-site-1.json").read_text())
    rig = make_rig("non-legal")
    for address, data in sample["eeprom"].items():
        rig.world.open_eeprom.memory[int(address, 16) : int(address, 16) + 64] = bytes.fromhex(data)
    assert entries(rig) == sample["entries"]
    assert run_test(rig)[1]["verdict"] == "pass"


def test_each_reason_that_the_first_firmware_logged_keeps_its_name():
    """An entry holds its reason's place, and the archive knows an entry again by its document."""
    released = (  # noqa: SIM905
        "other power-cut stopped open shorted temperature difference volume restless registers-disagree step-changed "
        "billing-moved beyond-register beyond-command silent only-echo bad-frame wrong-unit no-register wrong-meter "
        "mismatch unstated swapped no-points too-coarse too-uncertain test-mode no-autointegration pulse-output "
        "no-profile blank damaged newer-format no-eeprom not-written"
    ).split()
    for place, reason in enumerate(released, 1):
        head = struct.pack("<BI4s20sI16sBBBIB", 1, 7, b"abcd", b"U1", 20250101, b"1", 0, 0, place, 0, 0)
        data = head.ljust(252, b"\0")
        result = log.document(data + crc32(data).to_bytes(4, "little"))
        assert (result["verdict"], result["fault"]) == ("error", reason)
        assert log.in_words(result) != f"error ({reason})"


@pytest.mark.parametrize("name", profiles.shipped())
def test_every_shipped_profile_fits(name):
    rig = make_rig()
    assert rig.pico.firmware.board.storage.onsite_profile.capacity == LARGEST
    unit, profile = Unit(rig.usb), profiles.load(name)
    unit.store_site_profile(encode([profile], Job(mode="non-legal"), unit.calibration()), "calorig")
    assert [(one.command, one.pulse_ul) for one in stored(unit)] == [([], 0)]


@pytest.fixture
def command(monkeypatch):
    """Verbs on one simulated unit that lasts."""
    rig = site_rig()
    monkeypatch.setattr(connect, "simulator", lambda *arguments, **keywords: rig)
    monkeypatch.setenv("CALORIG_UNIT_PASSWORD", "calorig")

    def call(*arguments, typed=""):
        return CliRunner().invoke(app, ["unit", *map(str, arguments), "--unit", "sim"], typed, catch_exceptions=False)

    call.rig = rig
    return call


def test_fetching_twice_is_as_fetching_once(command):
    for _ in range(3):
        run_test(command.rig)
    command.rig.world.open_eeprom.memory[0x1000 + 2 * 256 + 70] ^= 1
    first, second = (json.loads(command("log", "--json").stdout) for _ in range(2))
    assert (first["added"], second["added"], first["damaged"], first["legal_force"]) == (2, 0, 1, False)
    assert first["entries"] == second["entries"]
    assert [entry["number"] for entry in first["entries"]] == [3, 1]
    with Archive() as archive:
        assert {line["run"] for line in archive.search()} == {entry["id"] for entry in first["entries"]}
    shown = command("log", "--points").stdout
    assert all(words in shown for words in ("no legal force", "simulated", "point 2"))


def test_pulsing_takes_the_password_and_a_yes(command, monkeypatch):
    with pytest.raises(InputError, match=r"adds .* about \d+\.\d kWh, and at most \d+\.\d kWh"):
        command("site", "--pulses", typed="no\n")
    monkeypatch.setenv("CALORIG_UNIT_PASSWORD", "other")
    with pytest.raises(BenchError, match="not the unit's password"):
        command("site", "--pulses", "--yes")
    assert stored(Unit(command.rig.usb))[0].method == "autointegration"
    monkeypatch.setenv("CALORIG_UNIT_PASSWORD", "calorig")
    done = command("site", "--pulses", "--volume", "5000,0", "--flow-sensor", "Inlet", "--try", "--json", "--yes")
    assert (done.exit_code, json.loads(done.stdout)["entries"][0]["mode"]) == (0, "pulses")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["--pulses", "--profile", "manual"], "cannot read"),
        (["--pulses", "--profile", "mbus"], "State --kind"),
        (["--pulses", "--volume", "120"], "--volume 150"),
        (["--pulses", "--litres-per-pulse", "10"], "says 50"),
        (
            ["--pulses", "--profile", "multical-803", "--litres-per-pulse", "0,0001", "--volume", "5000"],
            "more than a day",
        ),
        (["--no-pulses", "--litres-per-pulse", "50"], "go with pulses"),
        (["--profile", "manual", "--try"], "only steps"),
    ],
)
def test_a_set_up_that_cannot_work_is_refused(command, arguments, words):
    before = bytes(command.rig.world.open_eeprom.memory)
    with pytest.raises(InputError, match=words):
        command("site", *arguments, "--yes")
    assert command.rig.world.open_eeprom.memory == before


def test_the_card_follows_the_stored_profile(command, tmp_path):
    command(
        "site",
        "--profile",
        "manual",
        "--volume",
        "1000",
        "--kind",
        "heat",
        "--flow-sensor",
        "outlet",
        "--plan",
        "default",
    )
    (row,) = json.loads(command("card", "--json", "-o", tmp_path / "card.pdf").stdout)["points"]
    assert (row["point"], row["flow_sensor"], row["volume_l"]) == (1, "outlet", 1000)
    # The MPE of 0.70 %, less 0.195 % for the noise of one integration and 0.155 % for two wires, in quadrature.
    assert row["most_wh"] / row["energy_wh"] == pytest.approx(1.0045, abs=0.02 / 16)
    text = PdfReader(BytesIO((tmp_path / "card.pdf").read_bytes())).pages[0].extract_text()
    assert all(words in text for words in ("No legal force", "SIMULATED", f"{row['most_wh'] / 1000:.2f} kWh"))


def test_the_sample_of_an_on_site_profile_of_format_2_opens():
    stored = OnsiteProfile(bytes.fromhex((SAMPLES / "on-site-profile-2.txt").read_text()))
    assert (stored.pulses(10**9), stored.volume_ul(10**9), stored.two_wires) == (12_000, 200 * 10**6, False)
