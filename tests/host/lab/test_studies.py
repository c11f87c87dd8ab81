"""Charts, fits and comparisons; and all four calculations as plots, PDFs and commands."""

import io
import json
import math
from concurrent.futures import ThreadPoolExecutor
from xml.etree import ElementTree

import GTC
import pypdf
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from calorig import InputError, lab, quality
from calorig.archive import Archive
from tests.support import cli_here, make_rig, run_on

STEADY = [9, 11, 10] * 10
S = math.sqrt(20 / 29)


def results(*values, size=2):
    return [{"participant": name, "value": value, "U": size} for name, value in zip("ABCDEF", values, strict=False)]


def text_of(pdf):
    return " ".join(page.extract_text() for page in pypdf.PdfReader(io.BytesIO(pdf)).pages)


def test_frozen_limits_catch_a_shift_that_would_widen_them():
    values = STEADY + [13] * 6
    assert lab.chart(values).passed
    frozen = lab.chart(values, baseline=30)
    assert (frozen.mean, frozen.s, frozen.provisional) == (10, approx(S), False)
    assert frozen.warning_limits + frozen.action_limits == approx((10 - 2 * S, 10 + 2 * S, 10 - 3 * S, 10 + 3 * S))
    assert [flag.number for flag in frozen.violations] == [31, 32, 33, 34, 35, 36]


@pytest.mark.parametrize(
    ("more", "rules"),
    [
        ([8, 12, 10, 12], ["warning", "warning", "two-of-three"]),
        ([9.9] * 9, ["one-side"]),
        ([9, 9.4, 9.8, 10.2, 10.6, 11], ["trend"]),
    ],
)
def test_signals_are_no_violations(more, rules):
    found = lab.chart(STEADY + more, baseline=30)
    assert ([flag.rule for flag in found.signals], found.passed) == (rules, True)


def test_a_chart_goes_by_its_dates():
    table = b"Datum;Wert\n04.02.2026;9,5\n03.02.2026;\n02.02.2026;1,5\n01.02.2026;1,0"
    found = lab.chart(table, baseline="2026-02-02")
    assert (found.mean, [flag.where for flag in found.violations]) == (1.25, ["row 2"])
    assert "row 3" in found.warnings[0]


@settings(max_examples=30)
@given(
    st.lists(st.integers(-1000, 1000), min_size=3, max_size=20, unique=True),
    st.randoms(use_true_random=False),
    st.floats(-2000, 2000),
)
def test_the_fit_is_gtcs(x, chance, at):
    y = [0.3 * value + chance.randint(-50, 50) + 0.1 * index**2 for index, value in enumerate(x)]
    line, (a, b) = lab.fit(x, y, at=at), GTC.type_a.line_fit(x, y).a_b
    ours = (line.intercept, line.slope, line.u_intercept, line.u_slope, line.at.value, line.at.u)
    assert ours == approx((a.x, b.x, a.u, b.u, (a + b * at).x, (a + b * at).u), rel=1e-6, abs=1e-9)


def test_a_fit_far_from_zero_keeps_its_digits():
    near, far = (lab.fit([start + n for n in range(4)], [1, 2.1, 2.9, 4], at=start + 2).at for start in (0, 1e12))
    assert (far.value, far.u) == approx((near.value, near.u))


def test_outliers_are_excluded_one_by_one():
    found = lab.compare(results(0, 1, -1, 0, 8, -20))
    (point,) = found.points
    assert (point.excluded, point.reference, point.U, point.chi2, found.passed) == (("F", "E"), 0, 1, 2, False)
    assert (point.participants[1].U_d, point.participants[4].U_d) == approx((2 * math.sqrt(0.75), 2 * math.sqrt(1.25)))
    assert point.participants[5].en == approx(-20 / math.sqrt(5))


def test_two_that_disagree_are_both_kept():
    found = lab.compare(results(0, 10))
    assert (found.points[0].excluded, found.passed, "not valid" in found.warnings[0]) == ((), False, True)


def test_skipped_points_and_other_coverage_factors():
    table = b"participant;point;value;U;k\nA;1 l;1;3;3\nB;1 L;2;2;\nA;2 l;5;1;\nB;2 l;-;;"
    both, alone = lab.compare(table).points
    assert (both.reference, alone.participants[0].en, alone.chi2_critical) == (1.5, None, None)


@pytest.mark.parametrize(
    ("calculation", "table", "words"),
    [
        (lab.compare, "participant,value,U\nA,1,1\nA,2,1", "two results"),
        (lab.compare, "participant,value,U\nA,1,0\nB,2,1", "row 2, column U"),
        (lab.compare, "participant,value,U\nA,1,1", "two participants"),
        (lab.compare, "participant,value (°C),U (%)\nA,1,1\nB,1,1", "may not fit"),
        (lab.chart, "date,value\n2026-01-01,1\n2026-01-02,3\nlater,2", "row 4, column date"),
        (lab.chart, "value\n1", "two values"),
        (lab.fit, "x,y\n1,1\n2,2", "three points"),
        (lab.fit, "x,y\n0.1,1\n0.1,2\n0.1,3", "same x"),
    ],
)
def test_what_cannot_be_calculated_is_refused(calculation, table, words):
    with pytest.raises(InputError, match=words):
        calculation(table.encode())


def test_every_example_draws_the_same_from_any_thread():
    studies = [getattr(lab, name.partition("-")[0])(path) for name, path in lab.examples().items()]
    assert len(studies) == 6
    assert all(study.passed and study.sections() and not study.warnings for study in studies)
    with ThreadPoolExecutor(3) as pool:
        first, *others, again = pool.map(lambda study: study.plot().svg(), [*studies, studies[0]])
    assert first == again
    assert all(ElementTree.fromstring(svg).tag.endswith("svg") for svg in others)


def test_the_units_budget_is_as_its_quality_leads_one_to_expect():
    (found,) = lab.budget(lab.examples()["budget-verification-unit"]).results
    # 6.6 ppm of each resistor, at 1.93 Ω/K, over 3.33 K.
    assert {group.group: group.u for group in found.groups}["resistors"] == approx(0.085, abs=0.001)


def test_users_text_stays_text():
    odd = r"$\oops$ <b>&</b> #pagebreak() [red]"
    inputs = {"x": {"value": 1, "u": 0.1, "label": odd}}
    found = lab.budget({"title": odd, "unit": odd, "model": "x", "inputs": inputs}, monte_carlo=10_000)
    assert not [node for node in ElementTree.fromstring(found.plot().svg()).iter() if node.tag.endswith("}b")]
    assert odd in text_of(quality.pdf(found))


@pytest.fixture(scope="module")
def runs():
    """One meter on three units, and on the first again after it has gone wrong."""
    made = [("U1", 0), ("U1", 0), ("U1", 0), ("U2", 0), ("U3", 0), ("U1", 1.5)]
    return [
        run_on(make_rig(seed=seed, unit={"serial": unit}, kind="cooling", noise_k=0.014, gain_error_pct=gain))
        for seed, (unit, gain) in enumerate(made)
    ]


@pytest.fixture
def archive(runs, tmp_path):
    with Archive(tmp_path / "runs.sqlite") as opened:
        for run in runs:
            opened.save(run)
        yield opened


def test_a_check_meters_chart_from_the_archive(runs, archive):
    found = quality.chart_meter("10000001", archive=archive, unit="U1", baseline=3)
    assert [point["point"] for point in found.document()["points"]] == ["4", "5"]
    assert found.points["5"].mean == approx(sum(run.points[1].error_pct for run in runs[:3]) / 3)
    assert [flag.where for flag in found.points["5"].violations] == [runs[-1].run]
    assert found.simulated and "SIMULATED" in text_of(quality.pdf(found))


def test_a_travelling_meters_comparison_from_the_archive(runs, archive):
    found = quality.compare_units("10000001", archive=archive)
    assert (found.points[1].excluded, found.simulated, found.passed) == (("U1",), True, False)
    assert runs[3].points[1].uncertainty_pct == found.points[1].participants[1].U


def test_simulated_runs_never_mix_with_real_ones(runs, archive):
    for run in runs[3:5]:
        archive.save(run.changed(run=run.run + "r", simulated=False))
    found = quality.compare_units("10000001", archive=archive)
    assert ([one.participant for one in found.points[0].participants], found.simulated) == (["U2", "U3"], False)
    assert "6 simulated runs" in found.warnings[0]


def test_the_commands(tmp_path, archive):
    done = cli_here(
        "budget", "--example", "weighed-volume", "--monte-carlo", "1e4", "--log", "--plot", tmp_path / "p.png", "--json"
    )
    steps = json.loads(done.stdout)["results"]
    assert (done.returncode, len(steps), steps[0]["dof"]) == (0, 6, None)
    assert steps[0]["monte_carlo"].keys() >= {"u", "symmetric", "shortest", "agrees"}
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    done = cli_here("compare", "--meter", "10000001", "--archive", tmp_path / "runs.sqlite")
    assert (done.returncode, done.stdout[:9]) == (1, "SIMULATED")
    (tmp_path / "t.csv").write_text("x;y;value\n1;2,1;1\n2;3,9;2\n3;6,0;9\n")
    assert cli_here("chart", tmp_path / "t.csv", "--baseline", "2").returncode == 1
    assert json.loads(cli_here("fit", tmp_path / "t.csv", "--at", "2,0", "--json").stdout)["at"]["value"] == approx(4)
    assert cli_here("fit", tmp_path / "t.csv", "--plot", tmp_path / "p.jpg").returncode == 2
