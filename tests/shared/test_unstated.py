"""Which unstated settings could take a fail away. U is 0.1 %, and each point has a t2 of 20 °C."""

import pytest
import seuif97

from calorig_core.conditions import Conditions, Point
from calorig_core.decision import Limits
from calorig_core.unstated import DELTA_MAX, DELTA_MIN, FLOW_SENSOR, FLUID, in_doubt

G, PCT = 10**9, 10**7


def doubts(errors_pct, *unstated, least_k=3, most_k=0, in_service=False, cap_pct=99, place="inlet", verdict=""):
    """`errors_pct` maps each point's ΔΘ to its error."""
    conditions, judged = Conditions("pulses", [], []), []
    conditions.unstated, conditions.computed = list(unstated), True
    conditions.delta_min_nk, conditions.least_delta_max_nk = least_k * G, most_k * G
    conditions.rule = "simple" if in_service else "guard-band"
    for delta_k, error_pct in errors_pct.items():
        point, mpe_pct = Point(1, round((20 + delta_k) * G), 20 * G, place), 0.5 + least_k / abs(delta_k)
        point.mpe_ppb, point.permissible_ppb = (
            round(min(mpe_pct, cap_pct) * (1 + in_service) * PCT),
            round(cap_pct * PCT),
        )
        point.lawful_ppb = round(2 * mpe_pct * PCT) * in_service
        limits, error_ppb = Limits(conditions, point, PCT // 10, 0), round(error_pct * PCT)
        judged.append((point, error_ppb, limits, verdict or limits.verdict(error_ppb)))
    assert "fail" in [one[3] for one in judged]
    return in_doubt(conditions, judged)


@pytest.mark.parametrize(
    ("errors_pct", "keys", "expected"),
    [
        ({9.9: 50}, {}, True),
        ({10: 50}, {}, False),
        ({15: 1.066}, {}, True),  # 0.5 + 10/15 − 0.1 = 1.0667
        ({-15: -1.066}, {}, True),
        ({-15: -1.067}, {}, False),
        ({3: 50, 15: 1.067}, {}, False),
        ({15: 0.81}, {"cap_pct": 0.9}, False),
        ({15: 0.79}, {"cap_pct": 0.9}, True),
        ({15: 2.43}, {"in_service": True, "cap_pct": 0.6}, True),  # the law's limit and U: 2.333 + 0.1
        ({15: 2.44}, {"in_service": True, "cap_pct": 0.6}, False),
    ],
)
def test_a_greater_least_difference_drops_points_and_widens_the_mpe(errors_pct, keys, expected):
    assert doubts(errors_pct, DELTA_MIN, **keys) == [DELTA_MIN] * expected


@pytest.mark.parametrize(
    ("errors_pct", "keys", "expected"),
    [
        ({30: 5}, {}, False),
        ({30.1: 5, 3: 1}, {}, True),
        ({50: 5}, {"least_k": 5}, False),
        ({140: 5}, {"most_k": 140}, False),
        ({140: 5}, {"most_k": 139}, True),
        ({2: 5}, {}, False),
        ({15: -0.3}, {"verdict": "fail"}, False),  # as when two of three repeats failed
    ],
)
def test_the_greatest_difference_may_be_ten_times_the_least(errors_pct, keys, expected):
    assert doubts(errors_pct, DELTA_MAX, **keys) == [DELTA_MAX] * expected


@pytest.mark.parametrize(("error_pct", "expected"), [(-8.81, False), (-8.79, True), (-2.21, True), (-2.19, False)])
def test_glycol_counts_3_to_8_percent_less_give_or_take_twice_u(error_pct, expected):
    """The accept limit is 0.6 %."""
    assert doubts({15: error_pct}, FLUID) == [FLUID] * expected


def at_outlet_pct(delta_k, error_pct, way=1):
    """The error that a meter seems to have if it is said to be in the inlet, and is in the outlet."""
    return (100 + error_pct) * (seuif97.pt2v(1.6, 20 + delta_k) / seuif97.pt2v(1.6, 20)) ** way - 100


@pytest.mark.parametrize(("place", "way"), [("inlet", 1), ("outlet", -1)])
@pytest.mark.parametrize(("error_pct", "expected"), [(0.42, True), (0.423, False), (-0.42, True), (-0.423, False)])
def test_the_flow_sensor_may_be_in_the_other_pipe(place, way, error_pct, expected):
    """The accept limit is 0.4214 %."""
    assert doubts({140: at_outlet_pct(140, error_pct, way)}, FLOW_SENSOR, place=place) == [FLOW_SENSOR] * expected


@pytest.mark.parametrize(
    ("errors_pct", "expected"),
    [
        ({15: 0.65}, [DELTA_MIN]),
        ({140: 0.45}, [DELTA_MIN, DELTA_MAX]),  # either
        ({3: 5, 50.1: 5}, [DELTA_MIN, DELTA_MAX]),  # together, with 5 K
        ({3: 5, 50: 5}, []),
        ({3: -1, 15: -2.6}, [FLUID, DELTA_MIN]),
        ({3: 0, 15: -2.6}, []),  # glycol would leave 2.8 and 0.2 %, which fits worse
    ],
)
def test_settings_are_named_if_they_are_needed_alone_or_together(errors_pct, expected):
    assert doubts(errors_pct, DELTA_MAX, DELTA_MIN, FLUID) == expected


def test_one_point_cannot_suggest_both_another_place_and_glycol():
    errors_pct = {delta_k: at_outlet_pct(delta_k, -5) for delta_k in (140, 15)}
    assert doubts(errors_pct, FLUID, FLOW_SENSOR) == [FLOW_SENSOR, FLUID]
    assert doubts({140: errors_pct[140]}, FLUID, FLOW_SENSOR) == []
