"""A record whose samples were changed does not recompute, and nothing but calorig's own errors come of it."""

import copy
import json
import random

import pytest

from calorig import InputError
from calorig.domain.recompute import recompute
from calorig.domain.records import Run
from tests.support import make_rig, run_on

METERS = {
    "fine": {"kind": "heat"},
    "coarse": {"protocol": "mbus", "kind": "heat", "litres_per_pulse": 10, "pulse_input": "fast", "integration_s": 4},
}


@pytest.fixture(scope="module", params=METERS)
def document(request):
    return json.loads(run_on(make_rig(gain_error_pct=0.8, **METERS[request.param]), points=[2, 3]).model_dump_json())


def recomputes(document):
    try:
        run = Run.parse(document, "test")
        return recompute(run) == run
    except InputError:
        return False


def places(value):
    """Each container within it, with each of its keys."""
    for key, inner in value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ():
        yield value, key
        yield from places(inner)


def series_of(document, role):
    return next(series for series in document["series"] if series["role"] == role)


def take_a_step_off(document):
    reading = series_of(document, "measure")["doses"][-1]["samples"][-1]["reading"]
    value = reading.get("heat_fine") or reading["heat"]
    value[0] -= value[1]


@pytest.mark.parametrize(
    "change",
    [
        take_a_step_off,
        lambda document: document["series"].clear(),
        lambda document: document["series"].pop(),
        lambda document: document["series"].remove(series_of(document, "early")),
        lambda document: document["series"].remove(series_of(document, "measure")),
        lambda document: series_of(document, "measure")["doses"].pop(),
        lambda document: series_of(document, "measure")["doses"][0].update(volume_ul=10**10),
        lambda document: series_of(document, "measure")["doses"][0].update(pulses=1000),
        lambda document: series_of(document, "measure")["doses"][0].update(began_ms=0),
        lambda document: series_of(document, "measure").update(point=2),
    ],
)
def test_a_changed_sample_shows(document, change):
    changed = copy.deepcopy(document)
    change(changed)
    assert (recomputes(document), recomputes(changed)) == (True, False)


def test_no_damage_to_the_samples_raises_a_foreign_error(document):
    chance, refused = random.Random(1), 0
    for _ in range(120):
        changed = json.loads(json.dumps(document))
        found = list(places(changed["series"]))
        kind = chance.choice(sorted({key if isinstance(key, str) else "" for _, key in found}))
        holder, key = chance.choice(
            [place for place in found if (place[1] if isinstance(place[1], str) else "") == kind]
        )
        if chance.random() < 0.3:
            del holder[key]
        else:
            others = {bool: [False], int: [0, -1, 1, 9, 10**30], str: ["probe", "final", "repeat", "confirm", "early"]}
            holder[key] = chance.choice(others.get(type(holder[key]), [type(holder[key])()]))
        refused += not recomputes(changed)
    assert refused > 25
