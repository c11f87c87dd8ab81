"""A value is accepted as its label shows it, and as a number or as text."""

import pytest

from calorig.domain import profile
from calorig.domain.particulars import MeterParticulars
from calorig.support.errors import InputError


@pytest.mark.parametrize("written", ["M21", "m 21", "CE M21 0200", "DE-M 21", "[M21]", "21", 21, "2021", 2021, 2021.0])
def test_a_year_of_marking(written):
    assert MeterParticulars.parse({"year_of_marking": written}, "t").year_of_marking == 2021


@pytest.mark.parametrize("written", ["M2", "M211", "21 2022", "last year", 202, True])
def test_what_is_no_year_is_asked_for_in_four_digits(written):
    with pytest.raises(InputError, match="four digits"):
        MeterParticulars.parse({"year_of_marking": written}, "t")


def test_a_number_may_have_its_own_unit_and_no_other():
    found = MeterParticulars.parse({"least_c": "2,5 °C", "most_c": "180°C", "delta_max_k": "178 K"}, "t")
    assert (found.least_c, found.most_c, found.delta_max_k) == (2.5, 180, 178)
    with pytest.raises(InputError, match="not a number"):
        MeterParticulars.parse({"most_c": "180 °F"}, "t")


def test_a_profiles_particulars_need_no_quotes(tmp_path):
    lines = ["least_c = 2.5", "most_c = 180", "type_approval = 22.10", 'year_of_marking = "M21"']
    (path := tmp_path / "p.toml").write_text(
        "\n".join(['extends = "mbus"', "settle_s = 4.50", "[certificate]", *lines])
    )
    loaded = profile.load(path)
    found = MeterParticulars.of_profile(loaded.certificate)
    assert (found.least_c, found.most_c, found.type_approval, found.year_of_marking) == (2.5, 180, "22.10", 2021)
    assert type(loaded.settle_s) is float
