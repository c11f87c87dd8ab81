"""A backup is an SQLite archive of its own, whichever database it came from."""

from pathlib import Path

from sqlalchemy import select

from calorig.archive import schema
from calorig.archive.archive import Archive
from calorig.archive.integrity import IntegrityReport, check
from calorig.support import files
from calorig.support.errors import InputError


def back_up(archive: Archive, path: Path) -> IntegrityReport:
    """Copy one moment of the archive while benches go on, and check the copy's hashes."""
    path = path.absolute()
    with files.writing(path):
        if path.exists():
            raise InputError(f"{path} exists, and a backup replaces nothing.", advice="Name a new file.")
        if not path.parent.is_dir():
            raise InputError(
                f"There is no folder {path.parent}.", advice="Check the name, and that the drive is attached."
            )
    with files.replacing(path, new=True) as draft, Archive(draft) as copy:
        _copy(archive, copy)
        found = check(copy, recompute=False)
        copy.database.close_as_one_file()
    return found


def restore(path: Path, name: str | Path | None = None, damaged: bool = False) -> IntegrityReport:
    """Fill a new or empty archive. A backup with wrong hashes is refused, unless `damaged` allows it."""
    with Archive(path.absolute(), create=False) as backup:
        found = check(backup, recompute=False)
        if found.problems and not damaged:
            raise InputError(
                f"Nothing was restored, since {path} is damaged: {found.problems[0]}",
                advice="Use another backup.",
                command="Use another backup, or take this one as it is with --damaged.",
            )
        with Archive(name) as archive:
            _copy(backup, archive)
            return check(archive, recompute=False)


def _copy(source: Archive, target: Archive) -> None:
    with source.database.reading() as old, target.database.writing() as new:
        tables = (schema.journal, schema.records, schema.certificates)
        if any(new.execute(select(table).limit(1)).first() for table in tables):
            raise InputError(
                f"The archive {target.name} is not empty, and nothing in it is ever replaced.",
                advice="Restore to a new one; then export this one's later runs, and import them there.",
                command="Restore to a new one with --archive; "
                "then export this one's later runs, and import them there.",
            )
        new.execute(schema.head.delete())
        for table in (*tables, schema.head):
            rows = 10 if table is schema.certificates else 200
            with old.execute(select(table).execution_options(yield_per=rows)) as result:
                for part in result.mappings().partitions():
                    new.execute(table.insert(), [dict(row) for row in part])
