import json
import socketserver
import subprocess
import threading

import pytest

from calorig.sim.multimeter import MultimeterPort, SimulatedMultimeter
from calorig.support.errors import BenchError, InputError
from calorig.unit import Unit
from calorig.upkeep import recalibration
from calorig.upkeep.recalibration import Recalibration, Stated
from calorig.upkeep.recalibration.multimeter import Multimeter
from calorig.upkeep.recalibration.opening import open_multimeter
from tests.support import CALORIG, Script, make_rig


def begin(archive, model="", operator=None, stated=None, **scenario):
    rig = make_rig(**scenario)
    port = MultimeterPort(rig, model)
    if stated:  # so that a person has to move its leads
        port.multimeter.identity = port.multimeter.identity.replace("SIMULATED", "MY123")
    return Recalibration(Unit(rig.usb), archive, operator or Script(), Multimeter(port), stated), port.multimeter


@pytest.mark.parametrize(
    ("model", "sensor"),
    [("34465A", "Pt500"), ("34461A", "Pt1000"), ("34401A", "Pt500"), ("DMM6500", "Pt100"), ("2000", "Pt500")],
)
def test_each_model_finds_the_planted_drift(archive, model, sensor):
    work, instrument = begin(archive, model, unit={"sensor": sensor, "drift_ppm": [[0, 0], [20, -15]]})
    work.measure()
    work.describe()
    found = work.compare()
    assert [ppm for pair in found.points[:2] for ppm in (pair.r1_ppm, pair.r2_ppm)] == pytest.approx(
        [0, 0, 20, -15], abs=4
    )
    assert found.simulated and found.calibration.reference.startswith("Simulated")
    assert not instrument.errors


def test_the_leads_move_twice_and_a_steady_drift_cancels_in_each_pair(archive):
    class Hand(Script):
        def ask(self, question):
            if question.key.startswith("leads"):
                instrument.side = int(question.key[-1])
            return super().ask(question)

    hand = Hand(**{"leads.t1": "done", "leads.t2": "done"})
    work, instrument = begin(archive, "", hand, Stated(u1_ppm=10, u2_ppm=10, correlation=1))
    hear, gains = instrument.hear, (1 + 0.8 * n / 1e6 for n in range(20))
    instrument.hear = lambda line: b"%.9E\n" % (float(hear(line)) * next(gains)) if b"READ" in line else hear(line)
    work.measure()
    assert [question.key for question in hand.questions] == ["leads.t1", "leads.t2", "leads.t1"]
    work.describe()
    found = work.compare()
    assert [pair.r1_ppm - pair.r2_ppm for pair in found.points] == pytest.approx([0] * 5, abs=1.5)
    assert found.calibration.points[0].u1_ppm > 12 and found.calibration.points[0].correlation < 0.8
    assert found.calibration.reference == "Keysight Technologies 34465A, no. MY123"


def test_leads_that_were_not_moved_are_caught(archive):
    work, _ = begin(archive, "", Script(**{"leads.t1": "done", "leads.t2": "done"}), Stated())
    with pytest.raises(BenchError, match="swapped"):
        work.measure()


@pytest.mark.parametrize(
    ("fault", "words"),
    [("open-t2", "overload"), ("dead-relay", "overload"), ("shorted-t1", "short"), ("stuck-relay", "far from")],
)
def test_a_fault_of_the_bench_stores_nothing(archive, fault, words):
    work, _ = begin(archive, faults=[fault])
    with pytest.raises(BenchError, match=words):
        work.measure()
    assert (work.unit.calibration(), work.unit.status().point) == (work.old, 0)


def test_errors_in_the_queue_and_a_wrong_language_stop_it(archive):
    work, instrument = begin(archive, "DMM6500")
    instrument.language = "TSP"
    with pytest.raises(BenchError, match="Set it to SCPI"):
        work.measure()
    instrument.language, hear = "SCPI", instrument.hear
    instrument.hear = lambda line: hear(line.replace(b"NPLC 10", b"NPLC 100"))
    with pytest.raises(BenchError, match="-222"):
        work.measure()
    assert not instrument.errors


def test_an_unknown_instrument_is_sent_nothing_more():
    port, heard = MultimeterPort(make_rig()), []
    port.multimeter.hear = lambda line: heard.append(line) or b"ACME,Power supply,1,1\n"
    with pytest.raises(BenchError, match="known multimeters"):
        Multimeter(port)
    assert heard == [b"*IDN?\n"]


@pytest.mark.parametrize("address", ["socket://127.0.0.1:{}", "TCPIP::127.0.0.1::{}::SOCKET"])
@pytest.mark.parametrize("end", [b"\r", b"\n", b"\r\n"])
def test_an_old_reading_and_any_line_ending_on_either_kind_of_port(address, end):
    pytest.importorskip("pyvisa")
    replies = {
        b"*IDN?": b"+1.00000000E+02" + end + b"HEWLETT-PACKARD,34401A,0,11-5-2",
        b"SYST:ERR?": b'+0,"No error"',
        b"READ?": b"+5.85580600E+02",
    }
    heard = []

    class Instrument(socketserver.StreamRequestHandler):
        def handle(self):
            for line in self.rfile:
                heard.append(line.strip())
                self.wfile.write(replies[heard[-1]] + end if heard[-1] in replies else b"")

    with socketserver.TCPServer(("127.0.0.1", 0), Instrument) as server:
        threading.Thread(target=server.handle_request, daemon=True).start()
        with open_multimeter(address.format(server.server_address[1]), None, None, lambda: False) as multimeter:
            multimeter.prepare(1000)
            assert multimeter.read() == 585.5806
    assert heard[:4] == [b"*IDN?", b"SYST:REM", b"*RST", b"*CLS"]


def test_a_busy_multimeter_is_cleared():
    port, heard = MultimeterPort(make_rig(), "34401A"), []
    hear = port.multimeter.hear
    port.multimeter.hear = lambda line: heard.append(line) or (hear(line) if b"\x03\n" in heard else b"")
    assert Multimeter(port).model == "34401A"


def test_the_simulated_one_behaves_as_a_real_one():
    hear = SimulatedMultimeter(make_rig(), "34401A").hear
    assert hear(b"READ?\n") == hear(b"FRES:OCOM ON\n") == b""
    assert [hear(b"SYSTem:ERRor?")[:4] for _ in range(3)] == [b"+550", b"-113", b'+0,"']
    assert hear(b"syst:rem;:conf:fres 1000;:read?") == b"+9.90000000E+37\r\n"
    assert hear(b"SYST:ERR?") == b'+0,"No error"\r\n'


def test_a_simulated_multimeter_never_calibrates_a_real_unit(archive):
    rig = make_rig()
    unit = Unit(rig.usb)
    unit.platform = "rp2"
    with pytest.raises(InputError, match="never calibrates a real unit"):
        Recalibration(unit, archive, Script(), Multimeter(MultimeterPort(rig)))
    with pytest.raises(InputError, match="never"), recalibration.opened("loop://", archive, Script(), multimeter="sim"):
        pass


def test_over_sockets_and_through_visa(archive):
    command = [*CALORIG, "sim", "--json"]
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, text=True) as process:
        try:
            ports = json.loads(process.stdout.readline())
            with recalibration.opened(ports["unit"], archive, Script(), multimeter=ports["multimeter"]) as work:
                work.measure()
                work.describe()
                stored = work.store("calorig").calibration
            pytest.importorskip("pyvisa")
            visa = f"TCPIP::127.0.0.1::{ports['multimeter'].rpartition(':')[2]}::SOCKET"
            with recalibration.opened(ports["unit"], archive, Script(), multimeter=visa) as work:
                assert work.old == stored
                work.correct(2, 1)
                assert ",653.24" in work.draft.read_text(encoding="utf-8")
        finally:
            process.kill()
