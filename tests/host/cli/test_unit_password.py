"""The password that `unit set`, `setup` and `calibrate` ask for."""

from tests.support import cli_here


def test_a_wrong_one_is_refused_and_the_simulators_own_is_told():
    done = cli_here("unit", "set", "--unit", "sim", "--room", "22", CALORIG_UNIT_PASSWORD="another")
    assert done.returncode == 3
    assert "password is calorig" in done.stderr and "CALORIG_UNIT_PASSWORD" in done.stderr
