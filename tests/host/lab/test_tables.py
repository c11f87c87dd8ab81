"""Tables that could be misread without a word: each gives the right figures, or says why it cannot."""

import datetime
import io
import json
import math

import openpyxl
import pytest
from pytest import approx

from calorig import InputError, lab, quality
from tests.support import cli_here

OHMS = "A,100.0012,{}\nB,100.0090,{}\nC,100.0010,{}\n"
THREE = "A,10.00,0.02,{0}\nB,10.05,0.02,{0}\nC,10.01,0.02,{0}\n"
HOURS = [(13, 10.5), (12, 9.98), (11, 10.02), (10, 10.0), (9, 9.99), (8, 10.01)]
# For each calculation: a heading, its row of units, the data, a row of totals, and the figure that they give.
VERBS = {
    "chart": ("note;value", ";Ω", "a;1\nb;2\nc;6", "{};9", lambda found: found.mean == 3),
    "fit": ("x;y", "°C;Ω", "1;2\n2;4\n4;8", "{};14", lambda found: found.slope == approx(2)),
    "compare": (
        "lab;value;U",
        "-;[Ω];[Ω]",
        "A;1;4\nB;2;4\nC;3;4",
        "{};6;12",
        lambda found: (found.points[0].reference, len(found.points[0].participants)) == (2, 3),
    ),
}
each_verb = pytest.mark.parametrize("verb", VERBS)


def compared(text, **options):
    return lab.compare(text.encode(), **options)


def said(found):
    return " ".join(found.warnings)


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


@pytest.mark.parametrize(
    ("heading", "rest"),
    [
        ("u,k", "0.010,2"),
        ("u", "0.010"),
        ("u,k,U", "0.010,2,0.020"),
        ("U,u", "0.020,0.010"),
        ("Standard uncertainty", "0.010"),
        ("u (k=2)", "0.020"),
        ("U (k = 3)", "0.030"),
        ("U (95 %)", "0.020"),
        ("U rel (%),U (k=2)", "0.2,0.020"),
        ("Uncertainty,k", "0.010,1"),
    ],
)
def test_u_is_a_standard_uncertainty(heading, rest):
    found = compared(f"lab,value,{heading}\nA,10.000,{rest}\nB,10.020,{rest}\nC,10.005,{rest}\n")
    (point,) = found.points
    assert (point.reference, point.U) == approx((10.00833, 0.01155), abs=1e-5)
    assert (point.excluded, found.passed) == ((), True)


@pytest.mark.parametrize("heading", ["Coverage factor", "K", "k-Faktor", "Coverage factor (k)", "Dækningsfaktor"])
def test_a_column_that_means_k_is_used(heading):
    found = compared(f"lab,value,U,{heading}\n" + THREE.format(1))
    assert (found.points[0].reference, found.points[0].excluded, found.warnings) == (approx(10.02), (), ())


@pytest.mark.parametrize(
    ("headings", "size"),
    [
        ("value (Ω),U (ppm)", 1),
        ("value,U rel (ppm)", 1),
        ("value / Ω,U / %", 1e-4),
        ("value [Ohm],U [mOhm]", 0.1),
        ("value in \N{OHM SIGN},U in µΩ", 100),
        ("value_ohm,U_mohm", 0.1),
        ("value (Ω),U (µΩ/Ω)", 1),
        ("value (Ω),U (10⁻⁶)", 1),
        ('value (Ω),"U (ppm, k=2)"', 1),
        ("value (Ω),U (k=2) / mΩ", 0.1),
        ("value (°C),U (mK)", 0.1),
        ("value (K),U ppm", 1),
        ("value (apples),U (apples)", 1e-4),
        ("value,U\nUnit:,Ω,mΩ", 0.1),
        ("value (Ω),U (± mΩ)", 0.1),
    ],
)
def test_the_unit_of_an_uncertainty_is_converted(headings, size):
    found = compared(f"lab,{headings}\n" + OHMS.format(3 * size, 4 * size, 5 * size))
    (point,) = found.points
    assert [one.U for one in point.participants] == approx([3e-4, 4e-4, 5e-4], rel=1e-4)
    assert (point.excluded, found.passed) == (("B",), False)


@pytest.mark.parametrize(
    "headings",
    [
        "value,U (ppm)",
        "value,U (mΩ)",
        "value,U%",
        "value (°C),U (%)",
        "value (%),U (ppm)",
        "value (Ω),U (mK)",
        "value (Ω),U (digits)",
        "value (Ω),U (99 %)",
        "value (Ω),U rel",
        "value,U\n,,ppm",
    ],
)
def test_a_unit_that_cannot_be_converted_is_refused(headings):
    with pytest.raises(InputError, match="may not fit"):
        compared(f"lab,{headings}\n" + OHMS.format(3, 4, 5))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("lab,value,U (k=2),k\n" + THREE.format(1), "says otherwise"),
        ("lab,value,U,u\n" + THREE.format(0.02), "not twice u"),
        ("lab,value,uncertainty\n" + OHMS.format(3, 4, 5), "expanded or not"),
        ("lab,value,U,unit\nA,1,1,Ω\nB,1000,1,mΩ", "row 3: This value is in mΩ"),
        ("lab,value (Ω),U\n,kΩ,kΩ\n" + OHMS.format(3, 4, 5), "row of units disagree"),
        ("lab,value,U\nA,1,9.9E37\nB,1,1", "overload"),
    ],
)
def test_what_contradicts_itself_is_refused(text, words):
    with pytest.raises(InputError, match=words):
        compared(text)


def test_a_participant_called_a_is_no_ampere():
    assert len(compared("lab,value,U\nA,-,-\nB,1,1\nC,1,1").points[0].participants) == 2


@each_verb
def test_a_column_that_is_passed_over_is_named(verb):
    heading, _, data, _, right = VERBS[verb]
    found = getattr(lab, verb)(f"{heading};Weight;Empty\n{data};5;;7".encode())
    assert right(found) and "Weight, column" in said(found) and "Empty" not in said(found)


@each_verb
@pytest.mark.parametrize("layout", ["{heading}\n{units}\n{data}", "{units}\n{heading}\n{data}"])
def test_a_row_of_units_gives_the_units(verb, layout):
    heading, units, data, _, right = VERBS[verb]
    found = getattr(lab, verb)(layout.format(heading=heading, units=units, data=data).encode())
    assert right(found) and (found.y_unit if verb == "fit" else found.unit) == "Ω"


@each_verb
@pytest.mark.parametrize("label", ["Total", "SUMME:", "I alt", "Mean", "Mittelwert", "Std. dev.", "Mean of all"])
def test_a_row_of_totals_is_left_out_and_named(verb, label):
    heading, _, data, total, right = VERBS[verb]
    found = getattr(lab, verb)(f"{heading}\n{data}\n{total.format(label)}".encode())
    assert right(found) and f"row 5 ({label})" in said(found)


def test_what_only_looks_like_a_total_stays():
    assert lab.chart(b"mode,value\nAverage,1\nAverage,2\nAverage,6").n == 3
    assert len(compared("point,lab,value,U\nnom,A,1,1\nnom,B,1,1\nmax,A,1,1\nmax,B,1,1").points) == 2
    assert lab.chart(b"operator,value\nAnn,1\nAnn,2\nMax,6\nAnn,3\nMin,1\nMax,6").n == 4
    assert "Row 5 is the mean" in said(lab.chart(b"no,value\n1,1\n2,2\n3,6\n,3"))
    assert "Row 5 is the sum" in said(lab.chart(b"value\n1\n2\n4\n7"))


@pytest.mark.parametrize(
    "code", ["+9.90000000E+37", "-9.9e37", "9.91E37", "1E+38", "9.99999E+9", "1E+30", "OVLD", "OL", "O.L"]
)
def test_an_overload_code_is_no_reading(code):
    found = lab.chart(f"value\n100.0012\n100.0013\n{code}\n100.0011\n100.0014\n100.0012\n".encode())
    assert found.mean == approx(100.00124) and "overload code is no reading: row 4" in said(found)
    for verb, (heading, _, data, total, right) in VERBS.items():
        row = total.format(7).split(";")
        found = getattr(lab, verb)(f"{heading}\n{data}\n{';'.join([row[0], code, *row[2:]])}".encode())
        assert right(found) and "row 5" in said(found)


def test_a_unit_in_a_title_is_named():
    assert "Row 1 says 'ppm'" in said(compared("All U in ppm\nlab,value,U\n" + OHMS.format(3, 4, 5)))


def test_an_overload_code_elsewhere():
    assert lab.chart(b"value\n0.999E9\n1E9\n1.001E9").n == 3
    assert lab.chart(workbook([["value"], [1.5], [9.9e37], [2.5]])).mean == 2
    with pytest.raises(InputError, match="overload"):
        lab.chart([1, 2, 9.91e37])
    with pytest.raises(InputError, match="overload"):
        lab.budget({"model": "a", "inputs": {"a": {"observations": [1, 2, 9.9e37]}}})


@pytest.mark.parametrize(
    ("heading", "stamp"),
    [
        ("date", lambda hour: f"2026-03-02 {hour:02}:00"),
        ("timestamp", lambda hour: f"2026-03-02T12:00:00.5{12 - hour:+03}:00"),
        ("Datum;Uhrzeit", lambda hour: f"02.03.2026;{hour}:00:00"),
        ("Dato;Tid", lambda hour: f"02-03-2026;{hour:02}.00"),
        ("Dato", lambda hour: f"02-03-2026 {hour:02}.00"),
        ("Date/Time", lambda hour: f"3/22/2026 {(hour - 1) % 12 + 1}:00:00 {'PM' if hour > 11 else 'AM'}"),
        ("date", lambda hour: f"{46083 + hour / 24:.6f}".replace(".", ",")),
        ("date;time", lambda hour: f"46083;{hour / 24:.6f}"),
        ("date", lambda hour: f"20260302T{hour:02}0000"),
        ("date", lambda hour: f"2 Mar 2026 {hour}:00 EST"),
        ("time", lambda hour: f"{hour}:00"),
        ("time (s)", lambda hour: str(hour * 3600)),
        ("timestamp", lambda hour: str(1_772_409_600 + hour * 3600)),
    ],
)
@pytest.mark.parametrize("order", [(0, 1, 2, 3, 4, 5), (3, 0, 5, 1, 4, 2)])
def test_the_time_of_day_orders_the_values(heading, stamp, order):
    rows = "".join(f"{stamp(HOURS[index][0])};{HOURS[index][1]}\n" for index in order)
    found = lab.chart(f"{heading};value\n{rows}".encode(), baseline=5)
    assert [item.value for item in found.values] == [value for _, value in reversed(HOURS)]
    assert (found.mean, found.s, found.passed) == (approx(10), approx(0.0158, abs=1e-4), False)


def test_the_time_of_day_is_kept():
    day = datetime.datetime(2026, 3, 2)
    joined = [["date", "value"], *([day.replace(hour=hour), value] for hour, value in HOURS)]
    apart = [["date", "time", "value"], *([day, datetime.time(hour), value] for hour, value in HOURS)]
    for rows in (joined, apart):
        found = lab.chart(workbook(rows), baseline="2026-03-02 12:00")
        (violation,) = found.document()["violations"]
        assert (found.baseline, violation["date"], violation["time"]) == (5, "2026-03-02", "13:00:00")
        assert "2026-03-02 13:00" in found.sections()[1].rows[0]


def test_a_duration_beside_the_date_is_no_time_of_day():
    found = lab.chart(b"date,time,value\n2026-03-03,125,5\n2026-03-01,118,1\n2026-03-02,97,2", baseline=2)
    assert found.mean == 1.5 and "not used: time" in said(found)


def test_times_past_midnight_keep_their_order():
    found = lab.chart(b"time,value\n23:00,1\n23:30,2\n00:00,5\n00:30,4")
    assert [item.value for item in found.values] == [1, 2, 5, 4] and "midnight" in said(found)


@pytest.mark.parametrize("days", [("46083", "46085", "46093"), ("2.3.2026", "4.3.2026", "12.3.2026")])
def test_dates_in_a_chart_and_in_a_fit(days):
    data = "Date;value\n{};1\n{};2\n{};6".format(*days).encode()
    assert lab.chart(data).values[0].date == datetime.date(2026, 3, 2)
    line = lab.fit(data, columns={"x": "date", "y": "value"}, at="2026-03-06")
    assert (str(line.first_day), line.slope, line.at.value) == ("2026-03-02", approx(0.5), approx(3))


def test_a_loggers_file_is_used_by_naming_its_columns(tmp_path):
    (log := tmp_path / "log.csv").write_text(
        "# Logger 7, interval 60 s\nScan,Stamp,101 <Rs> (OHM),102 (C)\n"
        "1,2026-03-02 08:00:00,100.1,20\n2,2026-03-02 08:01:00,100.3,21\n3,2026-03-02 08:02:00,100.5,22\n"
    )
    refused = cli_here("chart", log)
    assert refused.returncode == 2 and "102 (C)" in refused.stderr and "--column" in refused.stderr
    found = json.loads(cli_here("chart", log, "--column", "value=101 <Rs>", "--column", "date=stamp", "--json").stdout)
    assert (found["mean"], found["unit"], found["values"][2]["time"]) == (approx(100.3), "OHM", "08:02:00")
    assert lab.fit(log, columns={"x": "102", "Y": "101 <Rs> (OHM)"}).slope == approx(0.2)
    named = compared("NMI,x,s\n" + OHMS.format(3, 3, 3), columns={"participant": "NMI", "value": "x", "u": "s"})
    assert named.points[0].participants[0].U == 6
    with pytest.raises(InputError, match="no column named Stomp"):
        lab.chart(log, columns={"value": "102", "date": "Stomp"})


def at_zero(model, x=0):
    return {"model": model, "inputs": {"x": {"value": x, "u": 0.01}, "y": {"value": 0, "u": 0.01}}}


def test_monte_carlo_runs_where_first_order_has_no_slope():
    with pytest.raises(InputError, match=r"no finite slope.*--monte-carlo"):
        lab.budget(at_zero("sqrt(x^2 + y^2)"))
    found = lab.budget(at_zero("sqrt(x^2 + y^2)"), monte_carlo=200_000)
    (result,) = found.results
    rayleigh = (0.01 * math.sqrt(math.pi / 2), 0.01 * math.sqrt(2 - math.pi / 2))
    assert (result.value, result.u) == (result.monte_carlo.value, result.monte_carlo.u) == approx(rayleigh, rel=0.01)
    assert result.monte_carlo.first_order is None and "no finite slope" in said(found)
    assert found.conclusion().startswith("By Monte Carlo, y = 0.0125") and quality.pdf(found)


@pytest.mark.parametrize(
    ("model", "mean"),
    [
        ("(x^2 + y^2)^0.5", 0.01253),
        ("sin(x) / x", 1),
        ("abs(x)", 0.00798),
        ("x^2 + y^2", 2e-4),
        ("sqrt(abs(x))", 0.0822),
    ],
)
def test_other_models_without_a_slope(model, mean):
    found = lab.budget(at_zero(model), monte_carlo=50_000)
    assert found.results[0].monte_carlo.value == approx(mean, rel=0.02) and "By Monte Carlo" in found.conclusion()


def test_a_sweep_through_a_place_without_a_slope_and_a_true_pole():
    found = lab.budget(at_zero("sqrt(x^2 + y^2)", [0, 1, 2]), monte_carlo=10_000)
    assert [bool(result.no_first_order) for result in found.results] == [True, False, False]
    assert found.sections()[-1].rows[0][-1] == "has no answer" and found.plot().svg()
    with pytest.raises(InputError, match="divides by zero"):
        lab.budget(at_zero("1 / x"), monte_carlo=10_000)
