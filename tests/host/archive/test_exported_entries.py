"""Particulars and restarts of checks go with an export."""

import datetime
import json

from calorig.archive import Archive, check_state, particulars
from calorig.archive.export import export
from calorig.archive.importing import Merged, import_file
from calorig.archive.journal import sha256, to_text
from calorig.documents import intake
from calorig.domain.particulars import MeterParticulars
from tests.host.archive.check_runs import NOW, at_another_time, check
from tests.host.archive.helpers import numbered, problems
from tests.support import SAMPLES

HOUR = datetime.timedelta(hours=1)


def seals(archive, words, who="Clerk C"):
    intake.enter(archive, ["run-001"], MeterParticulars(seals=words), who)


def standings(archive):
    return [each["standing"] for each in check_state.states(archive)[0].document()["checks"]]


def test_particulars_arrive_once_and_travel_on(archive, local, passed, tmp_path):
    for number in (1, 2):
        local.save(numbered(passed, number))
    for words in ("intact", "broken", "intact"):
        seals(local, words)
    export(local, file := tmp_path / "runs.json", "json")
    assert import_file(archive, file) == Merged(added=2, entries=3)
    assert import_file(archive, file) == import_file(local, file) == Merged(known=2)
    assert particulars.entries(archive.database, ["run-001"]) == particulars.entries(local.database, ["run-001"])
    assert not problems(archive)
    export(archive, again := tmp_path / "again.json", "json")
    assert again.read_bytes() == file.read_bytes()
    export(archive, file, "json", meter="2")
    assert list(json.loads(file.read_text()).items())[::2] == [("format", 2), ("entries", [])]


def test_an_older_entry_does_not_undo_a_correction(local, passed, tmp_path, monkeypatch):
    with Archive(tmp_path / "laptop.sqlite") as laptop:
        laptop.save(numbered(passed, 1))
        at_another_time(monkeypatch, NOW - HOUR / 2, lambda: seals(laptop, "broken"))
        export(laptop, tmp_path / "runs.json", "json")
    local.save(run := numbered(passed, 1))
    seals(local, "intact")
    assert import_file(local, tmp_path / "runs.json").entries == 1
    assert intake.of(local, run).particulars.seals == "intact"


def test_a_restart_takes_its_place_among_the_checks(local, tmp_path, monkeypatch):
    with Archive(tmp_path / "laptop.sqlite") as laptop:
        check(laptop, hours_ago=2, uncertainty="declared")
        unit = laptop.checked_units()[0]
        at_another_time(monkeypatch, NOW - HOUR / 2, lambda: laptop.restart_checks(unit, True, who="A", reason="Fell"))
        check(laptop, gain_error_pct=1, uncertainty="declared")
        export(laptop, tmp_path / "runs.json", "json")
        assert import_file(local, tmp_path / "runs.json") == Merged(added=2, entries=1)
        assert standings(local) == standings(laptop) == ["first", "restart", "first"]


def test_an_unsound_entry_is_refused_and_the_rest_is_taken(local, tmp_path):
    exported = json.loads((SAMPLES / "runs-2.json").read_text())
    sound = exported["entries"][0]

    def forged(**changes):
        entry = sound["entry"] | changes
        return sound | {"entry": entry, "sha256": sha256(to_text(entry))}

    unsound = [
        sound | {"entry": sound["entry"] | {"who": "Somebody else"}},
        sound | {"run_sha256": "of another run"},
        forged(kind="certificate"),
        forged(made="yesterday"),
        forged(who=7),
        forged(particulars={"colour": "red"}),
        [],
    ]
    (tmp_path / "runs.json").write_text(json.dumps(exported | {"entries": [*unsound, sound]}))
    merged = import_file(local, tmp_path / "runs.json")
    assert (merged.added, merged.entries, merged.refused) == (1, 1, len(unsound))


def test_an_export_of_format_2(local):
    assert import_file(local, SAMPLES / "runs-2.json") == Merged(added=1, entries=2)
    run = local.get(local.search()[0]["run"])
    assert intake.of(local, run).particulars.seals == "intact"
    assert local.gate(run.unit.serial, True).events[0].reason == "The check meter was replaced"
