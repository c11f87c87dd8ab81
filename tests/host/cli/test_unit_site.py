"""Which type `unit site` stores when none is named."""

import pytest

from calorig.unit import Unit
from calorig.upkeep.onsite.profile import stored
from tests.support import attach, cli_here, make_rig


@pytest.mark.parametrize(
    ("meter", "name"), [({"model": "603"}, "multical-603"), ({"faults": ["silent-meter"]}, "multical-803")]
)
def test_it_is_the_connected_meters_or_else_the_usual_one(monkeypatch, meter, name):
    attach(rig := make_rig(**meter), monkeypatch)
    done = cli_here("unit", "site", "--yes", CALORIG_UNIT_PASSWORD="calorig")
    assert [one.name for one in stored(Unit(rig.usb))] == [name]
    assert f"only the type {name}. For others, give --profile" in done.stderr
    assert ("no meter could be read" in done.stderr) == ("faults" in meter)
