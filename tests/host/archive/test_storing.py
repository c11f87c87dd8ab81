import json
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from calorig import BenchError, InputError
from calorig.archive import Archive, migrations, schema
from calorig.archive.journal import sha256
from tests.host.archive.helpers import PASSWORD, SITE_RESULT, fill, ids, numbered, pdf, problems, sql, under_way
from tests.support import ROOT

ODD = "=1+1 #strong[x] Ærø Жук '; DROP TABLE records; -- %_\\"


def test_a_run_comes_back_whole_and_never_changes(archive, passed):
    run = passed.changed(order=ODD + "\0", operator=ODD + "\0", comment="𝔸" * 2000)
    archive.save(run)
    archive.save(run)
    stored = archive.stored(run.run)
    assert archive.get(run.run) == run
    assert (stored.document, stored.sha256) == (run.document(), sha256(stored.text))
    assert ids(archive, order=ODD) == [run.run]
    with pytest.raises(BenchError, match="cannot be changed"):
        archive.save(run.changed(comment=""))
    assert not problems(archive)


def test_search(archive, passed, failed):
    for number in (3, 1, 12, 2):
        archive.save(numbered(failed if number == 2 else passed, number, order="Øst 7" if number < 3 else ""))
    assert archive.add_site_results([SITE_RESULT]) == 1
    assert ids(archive) == ["U1-7", "run-012", "run-003", "run-002", "run-001"]
    assert ids(archive, limit=2, offset=1) == ["run-012", "run-003"]
    assert ids(archive, meter=" 0002") == ["U1-7", "run-002"]
    assert ids(archive, order="øST  7") == ["run-002", "run-001"]
    assert ids(archive, order="øst 7", verdict="PASS") == ["run-001"]
    assert ids(archive, since="2.3.2025", until="3 March 2025") == ["run-003", "run-002"]
    assert ids(archive, unit="u1") == ["U1-7"]
    assert ids(archive, meter="%") == []
    assert archive.get("012").run == archive.get("RUN-01").run == "run-012"
    for part, words in (("run-0", "several"), ("%", "no run"), ("", "no run"), ("U1-7", "no legal force")):
        with pytest.raises(InputError, match=words):
            archive.get(part)


def test_a_site_log_twice_is_once_and_replaces_nothing(local):
    entry = SITE_RESULT | {"points": ({"error_pct": 0.1},)}
    assert [local.add_site_results([entry, entry]), local.add_site_results([entry])] == [1, 0]
    with pytest.raises(InputError, match="differ"):
        local.add_site_results([entry | {"verdict": "fail"}, entry | {"id": "U1-8"}])
    assert [(line["verdict"], line["legal_force"]) for line in local.search()] == [("pass", False)] * 2


def test_certificates(archive, passed):
    fill(archive, passed)
    with pytest.raises(ZeroDivisionError):
        archive.issue_certificate("run-002", "Approver A", lambda number: 1 / 0)
    for run, amends, words in (("004", None, "has ended"), ("001", 1, "replaced by 2"), ("001", 9, "no certificate")):
        with pytest.raises(InputError, match=words):
            archive.issue_certificate(run, "Approver A", pdf, amends)
    third = archive.issue_certificate("002", ODD, pdf)
    assert (third.number, third.pdf, third.approver) == (3, pdf(3), ODD)
    assert archive.certificate(3) == archive.certificate_by_hash(sha256(pdf(3))) == third
    assert archive.certificate_by_hash(sha256(b"")) is None
    assert [(each.amends, each.validity.replaced_by) for each in archive.certificates_of("001")] == [
        (None, 2),
        (1, None),
    ]
    assert [(entry["who"], entry["amends"]) for entry in archive.audit_trail("2")] == [("Approver B", 1)]
    sql(archive, "DELETE FROM certificates WHERE number = 3")
    with pytest.raises(BenchError, match="Certificate 3 is not as it was stored"):
        archive.issue_certificate("003", "Approver A", pdf)


def test_running_a_changed_unit_does_not_bless_its_calibration(local, passed):
    first = passed.unit.calibration
    second = first.changed(room_c=21.0)
    for number, calibration in enumerate((first, first, second, second), 1):
        local.save(numbered(passed, number, unit=passed.unit.changed(calibration=calibration), operator="Operator A"))
    seen = [(entry.at.day, entry.who, entry.old, entry.new) for entry in local.calibrations(first.serial)]
    assert seen == [(1, "Operator A", None, first), (3, "Operator A", first, second)]
    assert local.calibration_copy(first.serial, simulated=True) == first
    local.add_calibration(first, second, who="Operator B", simulated=True)
    assert local.calibration_copy(first.serial, simulated=True) == second
    assert local.calibration_copy(first.serial, simulated=False) is None


WRITER = """
import sys
from calorig.archive import Archive
from calorig.domain.records import Run
from tests.host.archive.helpers import numbered, pdf, under_way
run, first = Run.model_validate_json(sys.stdin.readline()), int(sys.argv[2])
print(flush=True)
sys.stdin.readline()
with Archive(sys.argv[1]) as archive:
    for number in range(first, first + 10):
        for state in (under_way(run, 1), run):
            archive.save(numbered(state, number))
        print(archive.issue_certificate(f"run-{number:03}", "Approver A", pdf).number)
"""


def test_eight_processes_create_write_and_issue_at_once(name, passed):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": ROOT}
    writers = [subprocess.Popen([sys.executable, "-c", WRITER, name, f"{n}1"], **pipes) for n in range(8)]
    for writer in writers:
        print(json.dumps(passed.document()), file=writer.stdin, flush=True)
    for writer in writers:
        writer.stdout.readline()
    for writer in writers:
        print(file=writer.stdin, flush=True)
    numbers = [int(word) for writer in writers for word in writer.communicate(timeout=120)[0].split()]
    assert sorted(numbers) == list(range(1, 81))
    with Archive(name) as archive:
        assert ids(archive, verdict="pass") == [f"run-{number:03}" for number in range(80, 0, -1)]
        assert all(archive.certificate(number).pdf == pdf(number) for number in numbers)
        assert not problems(archive)


def test_sixteen_threads_write_while_one_reads(archive, passed):
    def bench(number):
        for points in range(3):
            archive.save(under_way(numbered(passed, number), points))
        archive.save(numbered(passed, number))

    archive.save(passed)
    reader = archive.each()
    next(reader)
    with ThreadPoolExecutor(16) as pool:
        list(pool.map(bench, range(1, 17)))
    assert list(reader) == []
    assert len(ids(archive, verdict="pass")) == 17
    assert not problems(archive)


def test_alembic_builds_the_very_tables_that_a_new_archive_gets(archive, name, passed):
    assert migrations.revisions()[0] == schema.REVISION
    sql(archive, "; ".join(f"DROP TABLE {table}" for table in (*schema.metadata.tables, schema.version.name)))
    with archive.database.writing() as connection:
        migrations.upgrade(connection)
        context = MigrationContext.configure(connection, opts={"version_table": schema.version.name})
        assert compare_metadata(context, schema.metadata) == []
    with Archive(name) as migrated:
        migrated.save(passed)
        assert not problems(migrated)


def test_an_older_archive_is_migrated_and_a_newer_one_left_alone(archive, name, passed, monkeypatch, tmp_path):
    archive.save(passed)
    (tmp_path / "9999.py").write_text(
        f"from alembic import op\nrevision, down_revision = '9999', '{schema.REVISION}'\n"
        "def upgrade():\n    op.create_index('newer', 'records', ['verdict'])\n"
    )
    config = migrations._config()
    config.set_main_option("path_separator", "newline")
    config.set_main_option("version_locations", f"{config.get_main_option('script_location')}/versions\n{tmp_path}")
    with monkeypatch.context() as later_release:
        later_release.setattr(migrations, "_config", lambda: config)
        later_release.setattr(schema, "REVISION", "9999")
        with Archive(name) as migrated:
            assert migrated.get(passed.run) == passed
            sql(migrated, "DROP INDEX newer")
    with pytest.raises(BenchError, match="newer than this program"):
        Archive(name)


def test_no_message_holds_the_password(postgresql):
    place = postgresql.rpartition("@")[2]
    for name in (
        f"{postgresql}/absent",
        f"postgres://lab:{PASSWORD}x@{place}/postgres",
        f"postgresql://lab@{place}/absent?password={PASSWORD}",
        f"postgresql://{place}/absent?password=a@{PASSWORD}",
        f"postgresql://lab:a@{PASSWORD}@{place}/postgres",
        f"postgresql://lab:{PASSWORD}",
        f"postgresql:/lab:{PASSWORD}@{place}/postgres",
        f"mysql://lab:{PASSWORD}@{place}/lab",
        f"dbname=lab password={PASSWORD}",
    ):
        with pytest.raises((BenchError, InputError)) as caught:
            Archive(name)
        assert "s3cret" not in str(caught.value)


def test_other_files_are_left_as_they_are(tmp_path, local):
    (tmp_path / "notes").write_text("Not a database. " * 100)
    with pytest.raises(BenchError, match="not a database"):
        Archive(tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == "Not a database. " * 100
    sql(local, "DROP TABLE calorig_version")
    with pytest.raises(InputError, match="another program's"):
        Archive(local.name)
