"""The shipped profiles, keys that must agree, and what `extends` passes on."""

import json

import pytest
from typer.testing import CliRunner

from calorig import InputError
from calorig.cli.meter import app
from calorig.domain import profile

LEARNT = 'extends = "multical-603"\nintegration_s = 8\ntiming = "measured"\nsettle_s = 9\nlearnt = 2026-03-02\n'


def config_no(digit_l):
    return f"3-4-205-210-00-24-24-{digit_l}-0-2-93-10-3-0000".replace("-", "")


def saved(folder, text, name="own.toml"):
    (folder / name).write_text(text, encoding="utf-8")
    return profile.load(folder / name)


@pytest.mark.parametrize(
    ("name", "seconds"),
    [
        ("multical-603", [64, 64, 32, 8, 2, 64, 32, 8, 64, 2]),
        ("multical-403", [64, 64, 32, 4, 64, 64, 32, 4, 64, 64]),
        ("multical-803", [2] * 10),
    ],
)
def test_digit_l_gives_the_integration_time(name, seconds):
    shipped = profile.load(name)
    assert [shipped.as_set(config_no(digit)).integration_s for digit in range(10)] == seconds
    assert shipped.as_set(None) == shipped.as_set("34205210") == shipped


def test_a_users_time_is_lengthened_by_the_configuration_and_never_shortened(tmp_path):
    own = saved(tmp_path, 'extends = "multical-603"\nintegration_s = 8,0')
    assert [own.as_set(config_no(digit)).integration_s for digit in (4, 3, 2)] == [8, 8, 32]


def test_measured_timing_does_not_hold_for_a_meter_that_is_set_slower(tmp_path):
    learnt = saved(tmp_path, LEARNT)
    assert learnt.as_set(config_no(3)) == learnt.as_set(config_no(4)) == learnt
    slower = learnt.as_set(config_no(2))
    assert (slower.timing, slower.integration_s, slower.learnt) == ("assumed", 32, None)


def test_a_typed_time_over_a_learnt_profile_is_not_measured(tmp_path):
    saved(tmp_path, LEARNT, "learnt.toml")
    assert saved(tmp_path, 'extends = "learnt.toml"\nwires = 4').timing == "measured"
    own = saved(tmp_path, 'extends = "learnt.toml"\nsettle_s = 2')
    assert (own.timing, own.learnt, own.name) == ("assumed", None, "own")


def test_one_pulse_key_replaces_the_other(tmp_path):
    saved(tmp_path, 'extends = "mbus"\nlitres_per_pulse = 10', "base.toml")
    own = saved(tmp_path, 'extends = "base.toml"\npulses_per_litre = 60')
    assert (own.litres_per_pulse, own.pulses_per_litre) == (None, 60)


def test_another_protocol_has_other_info_bits(tmp_path):
    assert saved(tmp_path, 'extends = "multical-603"\nprotocol = "mbus"').info.meanings == {}


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("litres_per_pulse = 10\npulses_per_litre = 10", "do not agree"),
        ("delta_max_k = 2", "more than delta_min_k"),
        ("temperature_range_c = [180, 2]", "lowest temperature first"),
        ("[info]\nexpected = [3]", "one bit"),
        ('[codes]\nheat = "0C 06 #0"', "DIF and VIF"),
    ],
)
def test_keys_that_cannot_be_are_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        saved(tmp_path, f'extends = "mbus"\n{keys}')


def test_a_profile_that_extends_itself_is_refused(tmp_path):
    with pytest.raises(InputError, match="extends itself"):
        saved(tmp_path, 'extends = "own.toml"')


def test_the_list_of_profiles():
    listed = {
        one["name"]: one for one in json.loads(CliRunner().invoke(app, ["profiles", "--json"]).stdout)["profiles"]
    }
    assert [name for name, one in listed.items() if one["compact"]] == ["multical-403", "uh50"]
    assert [listed[f"multical-{model}"]["wires"] for model in (403, 603, 803)] == [2, None, None]
    assert "ULTRAHEAT UC50" in CliRunner().invoke(app, ["profiles"]).stdout
