"""Benches and their ports, without a browser."""

import io
import zipfile

import pytest

from calorig import connect
from calorig.archive import Archive
from calorig.support import ports
from calorig.support.errors import BenchError, InputError
from calorig.web import unit_settings
from tests.host.web.serving import attached, scenario, serving, start, until, verified


def test_plugging_shows_and_leaves_other_ports_alone(plugged, monkeypatch):
    opened, open_port = [], ports.SerialPort.__init__
    monkeypatch.setattr(
        ports.SerialPort, "__init__", lambda self, name: (opened.append(name), open_port(self, name))[1]
    )
    with attached("CR-1") as first, attached("CR-2") as second, serving() as site:
        assert "No unit is attached" in site.client.get("/units").text
        plugged.append(first)
        bench = until(lambda: site.room.benches)[0]
        assert until(lambda: bench.state.unit.calibration).serial == "CR-1"
        start(site, 1, serial="10000001")
        until(lambda: bench.state.work.asked)
        plugged.append(second)
        until(lambda: site.room.benches[1:] and site.room.bench(2).state.unit.calibration)
        assert site.client.get("/units/1").status_code == 200
        assert "busy" in site.client.post("/units/1/select", data={"point": 1}).json()["error"]
        assert opened == [first, first, second]  # to see it, to verify, to see the other
        until(lambda: not site.room.bench(2)._port.locked())
        with connect.open_unit(second) as unit:  # as the command would
            assert unit.calibration().serial == "CR-2"
        plugged.remove(second)
        until(lambda: "Unplugged" in site.client.get("/benches/2").text)
        assert "not attached" in verified(site, 2).problem
        plugged.append(second)
        until(lambda: not site.room.bench(2).state.unit.problem)
        assert bench.state.work.asked and len(site.room.benches) == 2


def test_a_unit_is_found_by_its_serial(plugged):
    with attached("CR-1") as first, attached("CR-2") as second, serving("cr-2") as site:
        until(lambda: site.room.bench(1).state.unit.problem)
        plugged += [first, second]
        until(lambda: site.room.bench(1).state.unit.calibration)
        assert [bench.state.unit.port for bench in site.room.benches] == [second]


def test_a_late_answer_or_abort_does_not_meet_the_next_meter():
    with serving("sim") as site:
        bench, seen = site.room.bench(1), []
        for _ in range(2):
            start(site, 1, serial="10000001")
            seen.append(until(lambda: bench.state.work.asked and bench.state.work))
            assert start(site, 1, serial="2").status_code == 400
            if len(seen) == 1:
                bench.answer(seen[0].asked.id, "no")
                bench.wait()
        with pytest.raises(InputError, match="no longer open"):
            bench.answer(seen[0].asked.id, "yes")
        bench.abort(seen[0].id)
        assert bench.state.work == seen[1] and not bench.source.rig.world.pulses_out


def test_a_simulated_bench_keeps_its_state_whatever_the_meter():
    with serving("sim") as site:
        first, second = verified(site).run, verified(site, mode="pulses").run
        assert second.start["heat_wh"] == first.stop["heat_wh"] > first.start["heat_wh"]
        bench = site.room.bench(1)
        edit = {"seen": unit_settings.fingerprint(bench.state.unit.calibration), "password": "calorig", "room_c": "22"}
        assert site.client.post("/units/1/settings", data=edit).status_code == 200
        assert "no longer those" in site.client.post("/units/1/settings", data=edit | {"room_c": "21"}).text
        run = verified(site, mode="non-legal").run
        assert (run.verdict, run.unit.run_count, run.unit.calibration.room_c) == ("pass", 3, 22)
        site.client.post("/units/1/select", data={"point": 2})
        assert bench.source.rig.pico.firmware.board.relays.point == 2
        assert "Control chart" in site.client.get("/units/1/chart?meter=10000001").text


def test_the_request_to_start_an_autointegration_appears_and_can_be_met():
    with serving("sim", real_time=True) as site:
        bench = site.room.bench(1)
        start(site, 1, serial="10000001", yes="on", mode="legal", profile="multical-803")
        asked = until(lambda: bench.state.work.asked)
        assert (asked.question.key, bench.state.work.waits_until_s) == ("wires", None)  # it waits for the person
        bench.answer(asked.id, "2")
        until(lambda: bench.state.work.instruction)
        assert bench.state.work.run.meter.sources["wires"] == "operator"
        assert "start an autointegration of" in site.client.get("/").text
        for _ in range(2):
            site.client.post("/benches/1/key")
        assert until(lambda: bench.source.rig.world.calculator.autointegrations) == 1


def test_a_run_that_the_archive_lost_shows_no_pass(monkeypatch):
    save = Archive.save

    def failing(self, run, key=None):
        if run.points:
            raise BenchError("The disc is full.", "archive")
        save(self, run, key)

    monkeypatch.setattr(Archive, "save", failing)
    with serving("sim") as site:
        ended = verified(site)
        assert ended.verdict is None and "The run is saved in a file" in ended.problem
        assert "<strong>NO VERDICT" in site.client.get("/").text


def test_records_are_exported_and_an_order_gets_its_documents():
    with serving("sim") as site:
        run = verified(site, order="A-1").run
        verified(site, order="A-2")
        rows = site.client.get("/records/export?format=csv-comma&order=A-1").text.splitlines()
        assert [row.split(";")[0] for row in rows[1:]] == [run.run] * 5
        assert site.client.get("/meter?serial=10000001").text.count("SIMULATED") == 2
        packed = site.client.post("/orders/documents", data={"order": "A-1", "kind": "report"}).content
        assert zipfile.ZipFile(io.BytesIO(packed)).namelist() == [f"report-{run.run}-10000001.pdf"]
        refused = site.client.post("/orders/documents", data={"order": "A-1", "kind": "preview"})
        assert "name no approver" in refused.json()["error"]


def test_a_sheet_recalibrates_only_once_it_is_approved():
    with serving("sim") as site:
        bench = site.room.bench(1)
        old = bench.state.unit.calibration
        rows = [f"{n};{point.r1_ohm + 0.001:.3f};{point.r2_ohm:.3f}" for n, point in enumerate(old.points, 1)]
        site.client.post("/units/1/recalibrate?file=a.csv", content="\n".join(["point;r1_ohm;r2_ohm", *rows]))
        while (asked := until(lambda: bench.state.work.asked)).question.key != "store":
            bench.answer(asked.id, "")
        assert bench.state.work.study.points[0].r1_ohm == 585.581
        bench.answer(asked.id, "no")
        bench.wait()
        assert "STOPPED" in site.client.get("/units/1").text and bench.state.unit.calibration == old


def test_an_on_site_result_is_shown_as_having_no_legal_force():
    with serving("sim") as site:
        entry = {"id": "site-1", "unit_serial": "CR-1", "meter_serial": "5", "verdict": "pass", "simulated": True}
        site.archive.add_site_results([entry])
        for path in ("/records", "/run?id=site-1", "/meter?serial=5"):
            assert "no legal force" in site.client.get(path).text


def test_the_page_asks_for_a_setting_that_a_fail_depends_on(tmp_path):
    with serving(scenario(tmp_path, '[meter]\nkind = "heat"\ngain_error_pct = -5')) as site:
        bench = site.room.bench(1)
        start(site, 1, serial="10000001", yes="on")
        asked = until(lambda: bench.state.work.asked)
        assert "Which fluid is it set for?" in site.client.get("/benches/1").text
        bench.answer(asked.id, "water")
        bench.wait()
        assert (bench.state.work.run.verdict, bench.state.work.run.meter.answers.fluid) == ("fail", "water")
