import pytest

from calorig import BenchError, InputError
from calorig.archive import Archive
from calorig.archive.backup import back_up, restore
from calorig.archive.integrity import check
from tests.host.archive.helpers import fill, numbered, pdf, problems, sql

EXCHANGE = "UPDATE {0} SET seq = seq + 100 WHERE seq IN (3, 4); UPDATE {0} SET seq = 107 - seq WHERE seq > 100"
TAMPERING = {
    "UPDATE records SET document = replace(document, 'pulses', 'legal') WHERE seq = 3": "run-002 was altered",
    "UPDATE records SET document = '' WHERE seq = 5": "U1-7 was altered",
    "UPDATE records SET kind = 'progress' WHERE seq = 3": "run-002 was altered",
    "UPDATE records SET id = 'other' WHERE seq = 3": "run-002 is missing",
    "UPDATE records SET seq = 99 WHERE seq = 3": "run-002 is not in the chain",
    "UPDATE records SET seq = 9 WHERE seq = 10": "run-004 is missing, or was put back",
    **{
        f"UPDATE records SET {column} = 'x' WHERE seq = 3": f"altered search columns: {column}"
        for column in ("started", "day", "meter", "order_no", "unit", "verdict", "summary")
    },
    "DELETE FROM records WHERE seq = 3": "run-002 is missing",
    "DELETE FROM records WHERE seq = 10": "run-004 is missing",
    "DELETE FROM records WHERE seq = 3; DELETE FROM journal WHERE seq = 3": "gap between entries 2 and 4",
    "DELETE FROM records WHERE seq > 8; DELETE FROM journal WHERE seq > 8": "not its recorded end",
    "DELETE FROM head": "not its recorded end",
    f"{EXCHANGE.format('journal')}; {EXCHANGE.format('records')}": "Entry 3 (run run-003) was altered or moved",
    "UPDATE journal SET who = 'Operator B' WHERE seq = 8": "Entry 8 (settings U1) was altered",
    "UPDATE journal SET detail = replace(detail, '21', '22') WHERE seq = 8": "Entry 8",
    "UPDATE journal SET at = '2020-01-01' WHERE seq = 6": "Entry 6",
    "UPDATE journal SET detail = '[' WHERE seq IN (1, 6)": "Certificate 1 was altered",
    "DELETE FROM journal WHERE seq = 8": "gap between entries 7 and 9",
    "UPDATE certificates SET pdf = 'other' WHERE number = 1": "Certificate 1 was altered",
    "UPDATE certificates SET run = 'run-002' WHERE number = 1": "Certificate 1 was altered",
    "UPDATE certificates SET amends = NULL": "Certificate 2 was altered",
    "UPDATE certificates SET number = 3 WHERE number = 2": "jump from 1 to 3",
    "DELETE FROM certificates WHERE number = 2": "Certificate 2 is missing",
}


def test_each_kind_of_tampering_is_named(archive, name, passed, local):
    fill(local, passed)
    for statements, words in TAMPERING.items():
        sql(archive, "DELETE FROM records; DELETE FROM journal; DELETE FROM certificates")
        assert not restore(local.database.path, name).problems
        sql(archive, statements)
        assert words in problems(archive, recompute=False), statements


def test_an_altered_record_is_not_handed_out(local, passed):
    fill(local, passed)
    sql(local, "UPDATE records SET document = replace(document, 'true', 'false'); UPDATE certificates SET pdf = x'00'")
    for read in (
        lambda: local.get("001"),
        lambda: local.certificate(1),
        lambda: local.issue_certificate("002", "A", pdf),
    ):
        with pytest.raises(BenchError, match="not as it was stored"):
            read()


def test_a_result_that_its_readings_do_not_give_is_found_although_the_hashes_fit(local, failed):
    local.save(numbered(failed, 1))
    assert not problems(local)
    local.save(numbered(failed, 2, verdict="pass"))
    local.save(numbered(failed, 3, points=(failed.points[0].changed(error_pct=0.1), *failed.points[1:])))
    first, second = check(local).problems
    assert first == "Record run-002 does not recompute: verdict is pass, but its readings give fail."
    assert second.startswith("Record run-003 does not recompute: points.1.error_pct is 0.1")


def test_only_a_seal_shows_an_end_that_was_cut_with_care(local, passed):
    fill(local, passed)
    seal = check(local).seal
    local.save(numbered(passed, 5))
    assert not problems(local, seal=seal.upper())
    sql(local, "DELETE FROM records WHERE seq > 8; DELETE FROM journal WHERE seq > 8")
    sql(local, "UPDATE head SET seq = 8, hash = (SELECT hash FROM journal WHERE seq = 8)")
    assert not problems(local)
    assert "seal does not fit" in problems(local, seal=seal)
    for number in (6, 7):
        local.save(numbered(passed, number))
    assert "seal does not fit" in problems(local, seal=seal)


def test_a_backup_restores_everything_and_replaces_nothing(archive, name, passed, tmp_path):
    fill(archive, passed)
    before, backup = check(archive), tmp_path / "safe" / "backup"
    backup.parent.mkdir()
    assert back_up(archive, backup) == before
    assert [path.name for path in backup.parent.iterdir()] == ["backup"]
    with pytest.raises(InputError, match="replaces nothing"):
        back_up(archive, backup)
    with pytest.raises(InputError, match="not empty"):
        restore(backup, name)
    assert restore(backup, tmp_path / "new") == before
    with Archive(tmp_path / "new") as restored:
        assert restored.search() == archive.search()
        assert list(restored.audit_trail()) == list(archive.audit_trail())
        assert restored.certificates_of("001") == archive.certificates_of("001")
        assert restored.issue_certificate("002", "Approver A", pdf).number == 3


def test_a_damaged_backup_is_restored_only_on_demand(local, passed, tmp_path):
    fill(local, passed)
    sql(local, "DELETE FROM records WHERE seq = 3")
    assert back_up(local, tmp_path / "backup").problems
    with pytest.raises(InputError, match="run-002 is missing"):
        restore(tmp_path / "backup", tmp_path / "new")
    assert restore(tmp_path / "backup", tmp_path / "new", damaged=True).runs == 3
