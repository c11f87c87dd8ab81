import csv
import json
import math
import random
import struct

import pytest

from calorig import InputError
from calorig.archive import importing
from calorig.archive.export import export
from calorig.archive.importing import Merged, import_file
from calorig.archive.journal import sha256, to_text
from calorig.domain.recompute import recompute
from tests.host.archive.helpers import fill, ids, numbered, problems, under_way


@pytest.fixture
def file(tmp_path):
    return tmp_path / "runs.json"


def write(file, *documents, **more):
    """As a forger would: with fitting hashes."""
    entries = [{"kind": "run", "sha256": sha256(to_text(each)), "record": each} | more for each in documents]
    file.write_text(json.dumps({"format": 1, "runs": entries}))
    return file


def test_twice_is_the_same_as_once(archive, local, passed, file):
    fill(local, passed)
    assert export(local, file, "json") == 5
    assert import_file(archive, file) == Merged(added=5)
    trail = list(archive.audit_trail())
    assert import_file(archive, file) == Merged(known=5)
    assert list(archive.audit_trail()) == trail
    assert [entry["kind"] for entry in trail] == ["calibration", *["foreign-certificate"] * 2, "import"]
    assert ids(archive) == ids(local)
    assert not problems(archive)
    export(archive, file.with_name("again"), "json")
    assert file.with_name("again").read_bytes() == file.read_bytes()
    assert export(archive, file, "json", meter="2") == 2


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_that_an_editor_saved_again(local, passed, file, encoding, monkeypatch):
    monkeypatch.setattr(importing, "_CHUNK", 997)
    write(file, *(numbered(passed, number, operator="Ærø Жук").document() for number in (1, 2)))
    file.write_text(json.dumps(json.loads(file.read_text()), indent=4, ensure_ascii=False), encoding, newline="\r\n")
    assert import_file(local, file) == Merged(added=2)


def test_a_record_that_is_read_keeps_its_hash(file):
    draw = random.Random(1)
    floats = [struct.unpack("d", draw.randbytes(8))[0] for _ in range(2000)]
    record = {
        "floats": [*filter(math.isfinite, floats), -0.0, 1.0, 1e16, 1e22, 1e-7, 5e-324, 0.1 + 0.2],
        "whole": [0, -1, 2**53 + 1, 2**63, -(10**40)],
        "text": ["\ud800x", "\udc80", "a\0b", "😀", '\\"', "\x1a", "Ω"],
        "empty": [{}, [], None, "", False],
    }
    ((_, entry),) = importing.read_entries(write(file, record))
    assert sha256(to_text(entry["record"])) == entry["sha256"] == sha256(to_text(record))


def test_the_limit_of_size_holds_for_each_record_and_not_for_the_file(file):
    records = ["x" * (importing.LARGEST_ENTRY - 200)] * 3
    assert [entry["record"] for _, entry in importing.read_entries(write(file, *records))] == records


def test_nothing_forged_or_conflicting_gets_in(local, passed, failed, file):
    kept = numbered(failed, 1)
    local.save(kept)
    sound = numbered(passed, 5).document()
    merged = import_file(
        local,
        write(
            file,
            numbered(passed, 1).document(),
            numbered(failed, 2, verdict="pass").document(),
            numbered(passed, 3, points=()).document(),
            sound | {"run": "a\0b"},
            sound | {"simulated": "no"},
            sound | {"started": "0001-01-01T00:00:00+01:00"},
            {key: value for key, value in sound.items() if key != "points"},
            [],
            sound,
        ),
    )
    assert (merged.added, merged.refused) == (1, 8)
    assert local.get("001") == kept
    file.write_text(write(file, numbered(passed, 6).document()).read_text().replace('"serial": "6"', '"serial": "7"'))
    assert "changed after it was exported" in import_file(local, file).reasons[0]
    assert ids(local) == ["run-005", "run-001"]
    assert not problems(local)


def test_only_its_own_process_can_end_a_run(local, passed, failed, file):
    local.save(under_way(passed, 2), key="own")
    other_readings = recompute(passed.changed(series=failed.series, verdict="fail"))
    for run, more in ((passed, {}), (passed, {"key": "guess"}), (other_readings, {"key": "own"})):
        assert "holds another" in import_file(local, write(file, run.document(), **more)).reasons[0]
    assert import_file(local, write(file, passed.document(), key="own")) == Merged(completed=1)
    assert import_file(local, write(file, under_way(passed, 3).document(), key="own")) == Merged(known=1)
    assert local.get(passed.run) == passed


def test_a_cut_file_gives_up_what_is_whole(local, passed, file):
    text = write(file, *(numbered(passed, number).document() for number in (1, 2))).read_text()
    file.write_text(text[:-100])
    with pytest.raises(InputError, match="cut short or damaged after 1 records"):
        import_file(local, file)
    assert ids(local) == ["run-001"]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "not a whole export"),
        ("run,verdict\n", "not a whole export"),
        ('{"format": 3, "runs": []}', "Update calorig"),
        ('{"format": 2, "runs": []}', "not a whole export"),
        ('{"format": 1, "runs": [' + "1" * 5000 + "]}", "not a whole export"),
        ('{"format": 1, "runs": ["\\x"]}', "not a whole export"),
        ('{"format": 1, "runs": []}{"format": 1', "goes on after"),
        ('{"format": 1, "runs": [' + "[" * 100_000, "not a whole export"),
        ('{"format": 1, "runs": ["' + "x" * 5_000_000 + '"]}', "not a whole export"),
    ],
    ids=range(9),
)
def test_other_files_are_refused(local, file, text, words):
    file.write_text(text)
    with pytest.raises(InputError, match=words):
        import_file(local, file)


@pytest.mark.parametrize("comma", [False, True])
def test_csv_stays_text_and_numbers_stay_numbers(local, passed, file, comma):
    texts = {
        "=1+1": "'=1+1",
        "\t@SUM(A1)": "' @SUM(A1)",
        "-2+3": "'-2+3",
        "a;=1+1,+2": "a;'=1+1,'+2",
        "a\n=1+1": "a =1+1",
        "00123": "'00123",
        "12E5": "'12E5",
        'Ærø "Жук", #strong[x]': 'Ærø "Жук", #strong[x]',
    }
    for number, text in enumerate(texts, 1):
        local.save(numbered(passed, number, order=text, operator=text, comment=text))
    export(local, file, "CSV", decimal_comma=comma)
    with file.open(encoding="utf-8-sig", newline="") as opened:
        rows = list(csv.DictReader(opened, delimiter=";" if comma else ","))
    assert [(row["order"], row["operator"], row["comment"]) for row in rows[::5]] == [(t, t, t) for t in texts.values()]
    assert [row["error_pct"] for row in rows[:5]] == [
        str(point.error_pct).replace(".", "," if comma else ".") for point in passed.points
    ]


def test_csv_has_a_row_for_what_has_no_points(local, passed, file):
    fill(local, passed)
    export(local, file, "csv", unit="U1")
    assert "On-site result with no legal force" in file.read_text("utf-8").splitlines()[1]


def test_an_export_never_overwrites_an_archive(local):
    with pytest.raises(InputError, match="would be lost"):
        export(local, local.database.path, "json")
