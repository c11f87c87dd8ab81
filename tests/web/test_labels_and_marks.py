"""What the page takes from the library to file a run rightly."""

import subprocess
import sys

import pytest

from calorig.archive import running
from calorig.support.label import serial_on


@pytest.mark.parametrize(
    "label",
    [
        "6 KAM 10000002",
        "6KAM0010000002",
        "5 kam 01 1000 0002",
        "KAM 10000002",
        "S/N: 10000002/K8/20",
        "]C010000002",
        " 1000 0002\t",
        "１０００００02",
    ],
)
def test_a_label_gives_its_serial(label):
    assert serial_on(label) == "10000002"


@pytest.mark.parametrize("serial", ["0042", "ABC12345678", "A 12/3", "SN123", "NORD-7", "10000001 10000002"])
def test_any_other_serial_stands(serial):
    assert serial_on(serial) == serial


def test_a_run_is_running_until_its_program_is_killed():
    program = "from calorig.archive.running import Mark; mark = Mark(); mark.hold('run-1'); print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", program], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdout.readline()
        own = running.Mark()
        own.hold("run-2")
        assert running.now() == {"run-1", "run-2"}
        process.kill()
    own.close()
    assert not running.now()
