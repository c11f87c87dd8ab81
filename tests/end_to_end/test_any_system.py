"""The main path through real processes, and where systems differ. `tools/run.py wine` runs it on Windows' Python."""

import ctypes
import io
import json
import os
import re
import subprocess
import sys

import httpx
import pytest
import serial

from calorig.cli import common, streams
from calorig.support import ports
from calorig.support.errors import BenchError
from tests.host.documents.paper import words_of
from tests.support import CALORIG, cli, served

REDIRECTED_ON_WINDOWS = {} if os.name == "nt" else {"PYTHONIOENCODING": "cp1252"}
COMMENT = "1 mΩ at ΔΘ, Łódź, $PATH %PATH%"


def test_the_redirected_demo_keeps_its_signs():
    done = cli("demo", **REDIRECTED_ON_WINDOWS)
    assert (done.returncode, done.stdout.count("PASS")) == (0, 8)
    assert "MPE − U" in done.stdout and "°C" in done.stdout and "?" not in done.stdout


def test_a_redirected_error_keeps_its_signs():
    done = cli("verify", "--unit", "sim:Ω ΔΘ.toml", "--json", **REDIRECTED_ON_WINDOWS)
    assert "Ω ΔΘ.toml" in done.stderr and "Ω ΔΘ.toml" in json.loads(done.stdout)["error"]


def test_from_a_run_over_a_port_to_its_report_and_its_page(tmp_path):
    folder = tmp_path / "Prüfstelle Łódź #1"
    folder.mkdir()
    (folder / "bench.toml").write_text("[unit]\nohms = [[804.686, 539.012]]\n[meter]\ngain_error_pct = 0.3")
    at = {"CALORIG_HOME": str(folder)} | REDIRECTED_ON_WINDOWS
    with served(folder / "bench.toml") as (port, _):
        words = ("--comment", COMMENT, "--operator", "*")
        done = cli("verify", "--unit", port, "--volume", "5000", *words, "--json", typed="\ny\n", **at)
    run = json.loads(done.stdout)
    assert (done.returncode, run["comment"], run["operator"]) == (0, COMMENT, "*"), done.stderr
    assert run["points"][0]["error_pct"] == pytest.approx(0.3, abs=0.002)

    assert COMMENT in cli("runs", "show", run["run"], **at).stdout
    assert cli("report", run["run"], "-o", folder / "Bericht Ω.pdf", **at).returncode == 0
    assert run["run"] in words_of((folder / "Bericht Ω.pdf").read_bytes())

    serve = [*CALORIG, "serve", "--unit", f"sim:{folder / 'bench.toml'}", "--port", "0"]
    with subprocess.Popen(serve, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, env=os.environ | at) as server:
        try:
            with httpx.Client(base_url=server.stdout.readline().decode().strip(), trust_env=False, timeout=60) as page:
                scripts = re.findall(r'<script[^>]* src="([^"]+)"', page.get("/").text)
                assert {"javascript" in page.get(script).headers["content-type"] for script in scripts} == {True}
                assert COMMENT in page.get("/run", params={"id": run["run"]}).text
        finally:
            server.kill()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_piped_answers_are_read_as_they_were_saved(monkeypatch, encoding):
    piped = io.BytesIO("y\r\n\r\nSøren, 20 °C\r\nlast".encode(encoding))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(piped, "cp1252"))
    with streams.prepared():
        assert [common.read_answer("?") for _ in range(5)] == ["y", "", "Søren, 20 °C", "last", None]


def test_the_null_device_is_not_asked_for_a_password():
    command = [*CALORIG, "unit", "set", "--unit", "sim", "--clear-runs"]
    done = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=120)
    assert done.returncode == 2 and b"CALORIG_UNIT_PASSWORD" in done.stderr


def quoted(number):
    """Windows' error as pyserial quotes it. Elsewhere, as a German Windows words it."""
    if os.name == "nt":
        return repr(ctypes.WinError(number))
    return {
        2: "FileNotFoundError(2, 'Das System kann die angegebene Datei nicht finden.', None, 2)",
        5: "PermissionError(13, 'Zugriff verweigert', None, 5)",
        22: "PermissionError(13, 'Das Gerät erkennt den Befehl nicht.', None, 22)",
        31: "PermissionError(13, 'Ein an das System angeschlossenes Gerät funktioniert nicht.', None, 31)",
        87: "OSError(22, 'Falscher Parameter.', None, 87)",
        121: "OSError(22, 'Das Zeitlimit für die Semaphore wurde erreicht.', None, 121)",
    }[number]


OPENING = "could not open port 'COM3': "
SETTING = "Cannot configure port, something went wrong. Original message: "


@pytest.mark.parametrize(
    ("step", "number", "reason"),
    [
        (OPENING, 5, "busy"),
        (OPENING, 2, "absent"),
        (OPENING, 31, "driver"),
        (OPENING, 121, "driver"),
        (SETTING, 31, "driver"),
        (SETTING, 5, "driver"),
    ],
)
def test_only_a_port_that_another_program_holds_is_busy(step, number, reason):
    error = ports.OpenError("COM3", serial.SerialException(step + quoted(number)))
    assert (error.reason, "busy" in str(error)) == (reason, reason == "busy")
    assert (f"Windows error {number}" in str(error)) == (reason == "driver")


@pytest.mark.parametrize(("number", "code"), [(22, "port-broke"), (87, "port-framing")])
def test_an_unplugged_adapter_is_not_blamed_for_its_settings(monkeypatch, number, code):
    def refuse(self, settings):
        raise serial.SerialException(SETTING + quoted(number))

    monkeypatch.setattr(serial.SerialBase, "apply_settings", refuse)
    with pytest.raises(BenchError) as caught:
        ports.SerialPort("loop://").configure(300, "7E1")
    assert caught.value.detail.code == code


def test_this_systems_own_word_for_an_absent_port(tmp_path):
    with pytest.raises(ports.OpenError, match="no such port"):
        ports.SerialPort(str(tmp_path / "absent"))
