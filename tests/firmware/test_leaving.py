"""What flashing needs of a running unit: the hash of its files, and a way out."""

import hashlib

import pytest

from calorig.support.errors import BenchError
from calorig.unit import Unit
from calorig_core.fault import Fault
from tests.support import make_rig


def test_the_hash_covers_every_file_and_its_name():
    rig = make_rig()
    files, unit = rig.pico.flash.files, Unit(rig.usb)
    assert {"main.py", "calorig_core/mbus.mpy", "calorig_fw/main.mpy"} < set(files)
    whole = b"".join(path.encode() + b"\0" + files[path] for path in sorted(files))
    assert unit.firmware_hash() == hashlib.sha256(whole).hexdigest()
    files["calorig_fw/pins.py"] += b"\n"
    assert unit.firmware_hash() != hashlib.sha256(whole).hexdigest()


@pytest.mark.parametrize("to", ["repl", "bootloader"])
def test_leaving_is_safe_and_outlasts_the_watchdog(to):
    rig = make_rig()
    unit = Unit(rig.usb)
    unit.select(2, 60)
    unit.start_pulses(1000, "fast", 8000)
    with pytest.raises(Fault, match="bad-field"):
        unit.leave("elsewhere")
    unit.leave(to)
    sent = rig.world.pulses_out
    with pytest.raises(BenchError, match="No calorig unit answers"):
        unit.status()
    rig.run_for(10_000_000)
    assert (rig.pico.left, rig.pico.resets, rig.world.relays.closed, rig.world.pulses_out) == (to, 0, set(), sent)
