import json
import os
import signal
import subprocess
import sys

import pytest

from calorig import connect
from tests.support import CALORIG, ROOT, cli, cli_here, served

POINT_KEYS = (
    "point t1_c t2_c k_mj_m3k volume_l true_energy_wh measured_energy_wh error_pct mpe_pct uncertainty_pct "
    "accept_limit_pct verdict"
)


def scenario(tmp_path, text):
    (tmp_path / "bench.toml").write_text(text)
    return tmp_path / "bench.toml"


def test_the_demo_shows_the_run():
    done = cli("demo")
    assert done.returncode == 0
    assert done.stdout.count("PASS") == 8  # five points, two billing registers and the run
    for words in ("SIMULATED", "10000001", "803A3CAP11C", "44.081", "E1", "E3", "V1", "t3 5.00"):
        assert words in done.stdout


@pytest.mark.parametrize(
    ("text", "status", "verdict"),
    [("", 0, "pass"), ("[meter]\ngain_error_pct = 2", 1, "fail"), ('faults = ["open-t1"]', 3, "error")],
)
def test_json_and_exit_status(tmp_path, text, status, verdict):
    done = cli("verify", "--unit", f"sim:{scenario(tmp_path, text)}", "--yes", "--json")
    document = json.loads(done.stdout)
    assert (done.returncode, document["verdict"], document["mode"]) == (status, verdict, "pulses")
    assert (document["simulated"], document["meter"]["serial"]) == (True, "10000001")
    assert document["bench_time_s"] > 5
    assert set(POINT_KEYS.split()) <= document["points"][0].keys()


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        ("verify --unit sim --volume 1234", 2, "1200 or 1250"),
        ("verify --unit sim --volume 192.000", 2, "could mean"),
        ("verify --unit sim --volume 100 --integrations 2", 2, "not both"),
        ("verify --unit sim --mode quick", 2, "non-legal"),
        ("verify --unit sim --profile nope", 2, "multical-803"),
        ("verify --unit sim:absent.toml", 2, "absent.toml"),
        ("verify --unit sim", 2, "--yes"),
        ("verify --unit nonsense://x", 2, "no port"),
        ("verify --unit ./no-such-port", 3, "no such port"),
        ("unit select 6 --unit sim", 2, "5 points"),
        ("unit set --unit sim --point 1 --r1 58.558", 2, "out of range"),
        ("unit set --unit sim --point 1 --r1 855.58", 2, "586.002"),
        ("unit set --unit sim --clear-runs", 2, "CALORIG_UNIT_PASSWORD"),
        ("meter decode --protocol kmp 403f0d", 2, "cut short"),
        ("meter decode --protocol kmp xyz", 2, "hex"),
    ],
)
def test_a_failure_names_its_cause(arguments, status, words):
    done = cli_here(*arguments.split(), "--json")
    assert done.returncode == status
    assert words in done.stderr
    assert words in json.loads(done.stdout)["error"]


@pytest.mark.parametrize(("answer", "status"), [("Y\n", 0), ("n\n", 130), ("\n", 130)])
def test_the_question_before_adding_energy(answer, status):
    done = cli_here("verify", "--unit", "sim", typed=answer)
    assert (done.returncode, "billing registers, and at most" in done.stderr) == (status, True)


def test_users_text_stays_text():
    done = cli_here("verify", "--unit", "sim", "-y", "--operator", "[/bold]Ærø :smile:", "--comment", "a\x1b[2Jb")
    assert "[/bold]Ærø :smile:" in done.stdout
    assert "\x1b" not in done.stdout


def test_meter_decode():
    done = cli_here("meter", "decode", "--protocol", "KMP", "40 3F 10 00 56 25 02 42", "1B:E4:7F:49:20:0D", "--json")
    assert json.loads(done.stdout) == {"reading": {"t1_c": 70.39}}


def test_a_unit_on_a_port_is_found_set_and_selected(tmp_path):
    with served() as (port, head):
        found = {"CALORIG_PORTS": port}
        assert json.loads(cli_here("unit", "list", "--json", **found).stdout)["units"][0]["serial"] == "SIM-0001"
        change = ("unit", "set", "--point", "1", "--r1", "585,600", "--calibrated", "31.1.2026")
        assert cli_here(*change, CALORIG_UNIT_PASSWORD="guess", **found).returncode == 3
        assert "585.58 -> 585.6" in cli_here(*change, CALORIG_UNIT_PASSWORD="calorig", **found).stdout
        shown = json.loads(cli_here("unit", "show", "--unit", "sim-0001", "--json", **found).stdout)
        assert (shown["points"][0]["r1_ohm"], shown["calibrated"]) == (585.6, "2026-01-31")
        assert "159.685" in cli_here("unit", "select", "3", "--unit", port).stdout
        for _ in range(10):  # until the meter's next integration
            reading = json.loads(cli_here("meter", "read", "--meter-port", head, "--json").stdout)["reading"]
            if reading["t2_c"] == 20.02:
                break
    assert (reading["serial"], reading["heat_wh"], reading["t1_c"]) == ("10000001", 51_800_000, 159.69)


def test_a_blank_unit_is_set_up_from_a_file(tmp_path):
    (tmp_path / "unit.toml").write_text(cli_here("unit", "show", "--unit", "sim", "--toml").stdout)
    with served(scenario(tmp_path, 'faults = ["blank-eeprom"]')) as (port, _):
        assert "blank" in cli_here("unit", "show", "--unit", port).stderr
        cli_here("unit", "set", "--unit", port, "--file", tmp_path / "unit.toml", CALORIG_UNIT_PASSWORD="new")
        assert "585.580" in cli_here("unit", "show", "--unit", port).stdout


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_stops_the_pulses():
    with served() as (port, head):
        command = [*CALORIG, "verify", "--unit", port, "--meter-port", head, "--volume", "192000", "-y", "--json"]
        command += ["--wires", "4"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
            assert "5 points" in process.stderr.readline()
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(15)  # the first point's pulses run from about 10 s to 40 s
            process.send_signal(signal.SIGINT)
            run = json.loads(process.communicate()[0])
        with connect.open_unit(port) as unit:
            status = unit.status()
    assert (process.returncode, run["verdict"], status.running, status.point) == (130, "aborted", False, 0)
    assert f"{status.seen} of the 3840 pulses" in " ".join(run["notes"])


def test_help_imports_nothing_heavy():
    code = "import sys, calorig.cli; print(*sorted({'pydantic', 'rich', 'serial', 'numpy'} & set(sys.modules)))"
    assert subprocess.check_output([sys.executable, "-c", code], cwd=ROOT).strip() == b""
