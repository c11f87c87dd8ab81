"""What the archive's tests share."""

import datetime

from calorig.archive.integrity import check
from calorig.domain.recompute import recompute

PASSWORD = "s3cret-of-the-tests"
SITE_RESULT = {"id": "U1-7", "unit_serial": "U1", "meter_serial": "2", "verdict": "pass", "simulated": True}


def numbered(run, number, **changes):
    """Another run like it, of meter `number` and on that day of March."""
    started = datetime.datetime(2025, 3, 1, 12, tzinfo=datetime.UTC) + datetime.timedelta(days=number - 1)
    meter = run.meter.changed(serial=str(number))
    return run.changed(**{"run": f"run-{number:03}", "started": started, "meter": meter} | changes)


def under_way(run, points):
    """As it was kept once so many points had been measured."""
    begun = [place for place, series in enumerate(run.series) if series.role == "measure"]
    kept = begun[points - 1] + 2 if points else 0
    return recompute(run.changed(verdict="aborted", series=run.series[:kept], stop={}))


def pdf(number):
    return b"%%PDF number %d \0\xff" % number


def fill(archive, run):
    """Entries: 1 run, 2 its calibration, 3-4 runs, 5 on site, 6-7 certificates, 8 settings, 9-10 a killed run."""
    for number in (1, 2, 3):
        archive.save(numbered(run, number))
    archive.add_site_results([SITE_RESULT])
    archive.issue_certificate("run-001", "Approver A", pdf)
    archive.issue_certificate("run-001", "Approver B", pdf, amends=1, reason="Wrong customer")
    archive.add_settings("U1", [("room_c", 23, 21)], who="Operator A", simulated=True, outcome="changed")
    for points in (1, 2):
        archive.save(under_way(numbered(run, 4), points))


def sql(archive, statements):
    with archive.database.writing() as connection:
        for statement in statements.split("; "):
            connection.exec_driver_sql(statement)


def ids(archive, **filters):
    return [line["run"] for line in archive.search(**filters)]


def problems(archive, **options):
    return "\n".join(check(archive, **options).problems)
