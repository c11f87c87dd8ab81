"""The serial on a meter's label."""

import pytest

from calorig.support.typed import serial_on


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
