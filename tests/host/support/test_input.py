"""Numbers, dates and files as people type and save them."""

import datetime

import pytest

from calorig import InputError
from calorig.documents import laboratory
from calorig.domain import profile
from calorig.run import check_gate
from calorig.sim import scenario
from calorig.support import files, home, typed
from tests.support import SAMPLES

CLEAN = '# Prüfstand\nfaults = ["echo"]\n[meter]\ngain_error_pct = -0.5\nflow_sensor = "outlet"\nserial = "12"\n'


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2,5", 2.5),
        (" 192 000 ", 192000),
        ("1.234,5", 1234.5),
        ("1,234.5", 1234.5),
        ("1.000.000", 1e6),
        ("1'000", 1000),
        ("−0,125", -0.125),
        ("1E3", 1000),
    ],
)
def test_numbers(text, value):
    assert typed.number(text) == value


def test_the_range_settles_an_ambiguous_number():
    assert typed.number("585,580", 100, 1800) == 585.58
    assert typed.number("1.100", 100, 1800) == 1100
    with pytest.raises(InputError, match=r"could mean 1\.1 or 1100"):
        typed.number("1,100")


@pytest.mark.parametrize("text", ["", "nan", "1e999", "1,2,3", "12 l", "1 2", "9" * 200])
def test_not_numbers(text):
    with pytest.raises(InputError, match="not a number"):
        typed.number(text)


@pytest.mark.parametrize(
    "text", ["2026-03-14", "14.3.2026", "14/03/2026", "3/14/2026", "14. März 2026", "Mar 14, 2026", "20260314"]
)
def test_dates(text):
    assert typed.date(text) == datetime.date(2026, 3, 14)


@pytest.mark.parametrize(
    "text",
    ["01/02/2026", "14.3.26", "2026-02-30", "soon", "", "March 2026", "14.3.", "2026-14-03", "3.14.2026", "2026"],
)
def test_unclear_dates(text):
    with pytest.raises(InputError, match="YYYY-MM-DD"):
        typed.date(text)


@pytest.mark.parametrize("text", ["2026-03-02", "2026/03/02", "2.3.2026", "02-03-2026 kl. 14.30", "2. marts 2026"])
def test_day_and_month_keep_their_places(text):
    assert typed.date(text) == datetime.date(2026, 3, 2)


@pytest.mark.parametrize(
    ("text", "time"),
    [
        ("2:30 p.m.", "14:30"),
        ("14.30 Uhr", "14:30"),
        ("14:30 GMT+01", "14:30+01:00"),
        ("14:30:05,5 MESZ", "14:30:05.5+02:00"),
    ],
)
def test_times(text, time):
    assert typed.time_of_day(text) == datetime.time.fromisoformat(time)


@pytest.mark.parametrize(
    "data",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.replace("\n", "\r\n").encode("cp1252"),
        CLEAN.upper().encode(),
        CLEAN.replace("-0.5", "-0,5 # per cent").encode(),
        CLEAN.replace("outlet", "Outlet").replace('"12"', "12").replace('["echo"]', '"echo"').encode(),
    ],
)
def test_a_file_as_people_save_it(tmp_path, data):
    (tmp_path / "clean.toml").write_text(CLEAN, encoding="utf-8")
    (tmp_path / "saved.toml").write_bytes(data)
    assert scenario.load(tmp_path / "saved.toml") == scenario.load(tmp_path / "clean.toml")


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[meter]\ngain_eror_pct = 1", "Did you mean gain_error_pct"),
        ("[meter]\nnoise_k = nan", "meter.noise_k"),
        ("[meter]\nresolution_wh = 3", "power of ten"),
        ('faults = ["gremlins"]', "stuck-relay"),
        ("[meter", "not valid TOML"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("a." * 5000 + "b = 1", "nested too deeply"),
        ("#" * 300_000, "larger than"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_file_is_refused_with_the_reason(tmp_path, text, words):
    (tmp_path / "bad.toml").write_text(text)
    with pytest.raises(InputError, match=words):
        scenario.load(tmp_path / "bad.toml")


def test_points_in_a_formula_or_comment_are_no_dotted_key():
    formula = " + ".join(["1.5*x"] * 200)
    for quotes in ('"', "'", '"""'):
        text = f"# {formula} [1,5, 2,5]\nmodel = {quotes}{formula}{quotes}"
        assert files.parse_toml(text.encode(), "f") == {"model": formula}
    with pytest.raises(InputError, match="nested too deeply"):
        files.parse_toml(b'"#".' * 5000 + b"b = 1", "f")


@pytest.mark.parametrize("items", ["1,5, 2,5", "-0,5 , 0,5", "1,05, 2", "\n1,5, # first\n2,5,\n", "1,5e-3, 2.5"])
def test_a_decimal_comma_in_a_list_is_never_two_numbers(items):
    with pytest.raises(InputError, match=r"line 2: .* one number or two"):
        files.parse_toml(f"a = 1\nx = {{ b = [{items}] }}".encode(), "f")


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ('{ value = 0,5, u = 1,5e-3, label = "= 1,5," }', {"value": "0,5", "u": "1,5e-3", "label": "= 1,5,"}),
        ("-1.234,5 # 1,5", "-1.234,5"),
        ("[1,2,3,\n4,5,6]", [1, 2, 3, 4, 5, 6]),
        ("[[1,2], [1.5,2.5, 3]]", [[1, 2], [1.5, 2.5, 3]]),
    ],
)
def test_commas_that_are_clear(text, value):
    assert files.parse_toml(f"x = {text}".encode(), "f") == {"x": value}


@pytest.mark.parametrize("text", [r'"C:\Users\Søren"', "“outlet”", "outlet", "WAHR", "31.12.2026", "[0,5; 1,5]", "[1,"])
def test_what_is_not_toml_gets_its_line_and_a_hint(text):
    with pytest.raises(InputError, match=r"not valid TOML: .*line 2.*straight quotes"):
        files.parse_toml(f"y = 0,5\r\nx = {text}\r\n".encode(), "f")


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16-le"])
def test_text_stays_as_it_is_beside_a_decimal_comma(encoding):
    text = 'x = "Haus „Nord“ – West = 1,5"\r\ny = 0,5\r\n'
    assert files.parse_toml(text.encode(encoding), "f") == {"x": "Haus „Nord“ – West = 1,5", "y": "0,5"}


@pytest.mark.parametrize(
    "text", ["°C", "±\n", "‰", "Prüfer", "1,5\n°C\n", "coding=latin_1 €\n", "1;2\n" * 9000 + "ø"], ids=len
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_text_is_the_same_in_each_encoding(text, encoding):
    assert files.decode(text.replace("\n", "\r\n").encode(encoding)) == text


def test_the_sample_profile_of_format_1_opens():
    own = profile.load(SAMPLES / "profile-1.toml")
    assert (own.name, own.integration_s, own.registers["heat"], own.registers["t3"]) == ("profile-1", 8, (60,), ())
    assert own.autointegration_in("legal").command_bytes(100 * 10**6, 5).hex() == "e70000000186a00005"
    with pytest.raises(InputError, match="cannot carry"):
        own.autointegration_in("legal").command_bytes(100, 5)


@pytest.mark.parametrize("name", profile.shipped())
def test_no_shipped_profile_has_an_autointegration_command(name):
    assert not any(how.command for how in profile.load(name).autointegration.values())


@pytest.mark.parametrize("line", ["Check_within_h = 7.5", "check-within-h = 7,5"])
def test_a_demand_for_checks_holds_in_any_spelling(line):
    home.folder().mkdir(parents=True, exist_ok=True)
    (home.folder() / "laboratory.toml").write_text(line, encoding="utf-8")
    assert check_gate._demands().check_within_h == laboratory.load().check_within_h == 7.5
