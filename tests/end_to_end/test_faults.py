"""A fault of the bench is neither a pass nor a failed meter."""

from dataclasses import replace

import pytest

from calorig.dialogue import Updated
from tests.support import Script, doses_of, make_rig, run_on


@pytest.mark.parametrize("gain_pct", [0, 3])
@pytest.mark.parametrize(
    ("fault", "code", "words"),
    [
        ("silent-meter", "silent", "magnet"),
        ("open-t1", "open", "t1 leads"),
        ("open-t2", "open", "t2 leads"),
        ("shorted-t1", "shorted", "0.00 °C"),
        ("stuck-relay", "shorted", "stuck"),
        ("dead-relay", "open", "relay"),
        ("lost-pulses", "volume", "wiring"),
        ("extra-pulses", "volume", "wiring"),
        ("dead-pulse-output", "pulse-output", "read back 0"),
        ("blank-eeprom", "blank", "unit set"),
        ("damaged-eeprom", "damaged", "unit set"),
    ],
)
def test_a_fault_gives_no_verdict(fault, code, words, gain_pct):
    rig = make_rig(faults=[fault], gain_error_pct=gain_pct)
    run = run_on(rig)
    assert (run.verdict, run.fault) == ("error", code)
    assert words in run.error
    assert rig.world.relays.closed <= rig.world.relays.welded


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("mode", ["pulses", "legal"])
def test_a_run_recovers_from_a_noisy_line_and_feeds_nothing_twice(mode, seed):
    rig = make_rig(mode, ["noisy-line", "echo"], seed)
    run = run_on(rig, mode=mode, optical=seed % 2)
    assert run.verdict == "pass", run.error
    assert run.bench_time_s > run_on(make_rig(mode, seed=seed), mode=mode).bench_time_s
    assert rig.world.pulses_out == sum(dose.pulses for dose in doses_of(run))
    assert rig.world.calculator.autointegrations == (len(doses_of(run)) if mode == "legal" else 0)


def test_a_slow_meter_is_waited_for():
    assert run_on(make_rig(faults=["slow-meter"])).verdict == "pass"


@pytest.mark.parametrize("lost", [b"\x06", b"\x80\x3f\xe7"], ids=["acknowledgement", "command"])
def test_a_lost_autointegration_frame_leads_to_exactly_one_autointegration(lost):
    rig, dropped = make_rig("legal"), []

    def drop_once(frame):
        if frame.startswith(lost) and not dropped:
            dropped.append(frame)
            return b""
        return frame

    rig.world.unit_wire.spoil = drop_once
    run = run_on(rig, mode="legal")
    assert (run.verdict, len(dropped), rig.world.calculator.autointegrations) == ("pass", 1, len(doses_of(run)))


@pytest.mark.parametrize("back_after_ms", range(0, 3000, 500))
def test_a_meter_that_is_exchanged_and_put_back_during_the_last_readings_never_passes(back_after_ms):
    last = [series.point for series in run_on(make_rig(), points=[3]).series].count(3)
    rig = make_rig()
    meter, calculator = rig.world.meter, rig.world.calculator
    own = meter.serial, replace(calculator.fine), replace(calculator.billing)

    def put_back():
        meter.serial, calculator.fine, calculator.billing = own

    class Exchanger(Script):
        def show(self, event):
            super().show(event)
            if isinstance(event, Updated) and not event.run.series:
                meter.serial += 1

    console = Exchanger((3, "settle"), lambda _: rig.timeline.after(back_after_ms * 1000, put_back), last)
    run = run_on(rig, console, points=[3])
    assert (console.at, run.verdict) == (None, "error")
    assert run.fault in ("swapped", "moved", "backwards")


def reset_meter(rig):
    rig.world.calculator.fine.heat_wh = 0


@pytest.mark.parametrize(
    ("mishap", "code"),
    [
        (lambda rig: rig.world.relays.leads.update({1: 1e9}), "open"),
        (lambda rig: rig.world.relays.leads.update({0: 660.0}), "temperature"),
        (lambda rig: setattr(rig.world.meter, "awake", False), "silent"),
        (lambda rig: setattr(rig.world.meter, "serial", 2), "swapped"),
        (lambda rig: rig.pico.reset(), "reset"),
        (lambda rig: setattr(rig.usb, "spoil", lambda frame: b""), "unit-silent"),
        (reset_meter, "backwards"),
    ],
)
def test_a_mishap_in_mid_run(mishap, code):
    rig = make_rig()
    run = run_on(rig, Script((2, "feed"), lambda _: mishap(rig)), volume=20_000)
    assert (run.verdict, run.fault) == ("error", code)
    assert {point.point: point.verdict for point in run.points}[3] == "pass"
    rig.run_for(11_000_000)
    assert not rig.world.relays.closed


def test_an_abort_stops_the_pulses_at_once_and_says_how_many_went_out():
    rig = make_rig()

    def abort():
        console.abort, console.pulses = True, rig.world.pulses_out

    console = Script((2, "feed"), lambda _: rig.timeline.after(2_000_000, abort))
    run = run_on(rig, console, volume=192_000)
    assert [run.verdict, *(point.verdict for point in run.points)] == ["aborted", "pass", "aborted"]
    assert rig.world.pulses_out - console.pulses <= 0.2 * 125
    sent = rig.world.pulses_out - sum(dose.pulses for dose in doses_of(run)[:-1])
    assert f"{sent} of the 3840 pulses" in " ".join(run.notes)
    assert run_on(rig).verdict == "pass"


def test_ctrl_c_in_a_script_stops_the_pulses_and_is_passed_on():
    def interrupt(console):
        raise KeyboardInterrupt

    rig, console = make_rig(), Script((2, "feed"), interrupt)
    with pytest.raises(KeyboardInterrupt):
        run_on(rig, console, volume=192_000)
    assert not rig.pico.firmware.board.pulses.running
    assert console.seen(Updated)[-1].run.verdict == "aborted"


def test_a_volume_too_coarse_to_judge_is_not_fed():
    rig = make_rig()
    run = run_on(rig, volume=100)
    assert (run.verdict, run.fault, rig.world.pulses_out) == ("error", "too-coarse", 0)


@pytest.mark.parametrize("start_wh", range(0, 10, 2))
def test_the_registers_step_neither_passes_a_bad_meter_nor_fails_a_good_one(start_wh):
    def verdict(gain_pct):
        rig = make_rig(unit={"ohms": [[585.580, 579.154]]}, gain_error_pct=gain_pct, start_energy_wh=start_wh)
        return run_on(rig, volume=250).verdict

    assert verdict(1.45) != "pass"
    assert verdict(0.9) != "fail"


def test_a_non_legal_test_stops_if_the_billing_registers_move(monkeypatch):
    monkeypatch.setattr(
        "calorig_core.outlook._FINEST_UNBILLED_STEP_UJ", 0
    )  # a test mode that does not show in the step
    run = run_on(make_rig("legal"), mode="non-legal", volume=100)
    assert (run.verdict, run.fault) == ("error", "billing-moved")


def test_a_locked_meter_takes_no_autointegration():
    run = run_on(make_rig("pulses"), mode="non-legal")
    assert (run.verdict, run.fault) == ("error", "no-autointegration")


@pytest.mark.parametrize("every_s", [0.5, 2])
def test_a_meter_that_counts_by_itself_gets_no_verdict(every_s):
    rig = make_rig()

    def creep():
        rig.world.calculator.fine.heat_wh += 10
        rig.timeline.after(round(every_s * 10**6), creep)

    creep()
    assert run_on(rig, points=[3]).fault == "restless"


@pytest.mark.parametrize("after_s", range(0, 12, 3))
def test_a_lead_that_is_open_for_one_integration_of_a_long_dose_is_seen(after_s):
    rig = make_rig()

    def lose(_):
        rig.timeline.after(after_s * 10**6, lambda: rig.world.relays.leads.update({0: 1e9}))
        rig.timeline.after((after_s + 2) * 10**6, rig.world.relays.leads.clear)

    assert run_on(rig, Script((2, "feed"), lose), points=[2], volume=100_000).fault == "open"
