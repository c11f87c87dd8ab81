"""Taking in records from elsewhere. Nothing that has ended is ever replaced."""

import json
import re
from typing import Any, get_args

from calorig.archive import runs
from calorig.archive.database import Database
from calorig.archive.journal import PROGRESS, SITE, Writer, appending, sha256, to_text
from calorig.archive.runs import Stored
from calorig.domain.records import Verdict
from calorig.support.errors import InputError

_ID = re.compile(r"[!-~]([ -~]{0,198}[!-~])?")
_TYPED = ("manual", "test-pulses")  # the operator may correct a reading until the run ends
_TYPED_STEPS = dict.fromkeys(("energy_step", "volume_step"))  # these may be typed after it has begun


def proof(kind: str, key: str | None) -> dict[str, str]:
    """Only the process that began a run can end it: it stores a random key's hash first, and the key at the end."""
    if not key:
        return {}
    return {"lock": sha256(key)} if kind == PROGRESS else {"key": key}


def unlocks(key: str | None, old: Stored) -> bool:
    return old.detail.get("lock") == (sha256(key) if key else None)


def check_id(record_id: Any) -> None:
    if not (isinstance(record_id, str) and _ID.fullmatch(record_id)):
        raise InputError("Its id is not 1 to 200 ASCII characters.")


def check_site_result(entry: dict[str, Any]) -> None:
    if missing := [key for key in ("id", "unit_serial", "meter_serial", "verdict", "simulated") if key not in entry]:
        raise InputError(f"An on-site result lacks {', '.join(missing)}.")
    check_id(entry["id"])
    if entry["verdict"] not in get_args(Verdict) or not isinstance(entry["simulated"], bool):
        raise InputError(f"On-site result {entry['id']} has no known verdict, or does not say if it is simulated.")


def merge(writer: Writer, kind: str, document: dict[str, Any], detail: dict[str, Any]) -> str:
    """Returns "added", "completed", "known" or "conflict"."""
    old = runs.exactly(writer.connection, document["id" if kind == SITE else "run"])
    key = detail.get("key")
    detail = {name: value for name, value in detail.items() if name != "key"} | proof(kind, key)
    if old is None:
        runs.store(writer, kind, document, detail, replace=False)
        return "added"
    if old.document == document:
        return "known"
    if SITE in (kind, old.kind):
        return "conflict"
    if kind == PROGRESS and _leads_to(document, old.document):
        return "known"
    if old.kind == PROGRESS and key and unlocks(key, old) and _leads_to(old.document, document):
        runs.store(writer, kind, document, detail, replace=True)
        return "completed"
    return "conflict"


def add_site_results(database: Database, entries: list[dict[str, Any]]) -> int:
    for entry in entries:
        check_site_result(entry)
    # Through JSON, so that a tuple equals the list that it was stored as.
    documents = [json.loads(to_text(entry | {"legal_force": False})) for entry in entries]
    with appending(database) as writer:
        outcomes = [merge(writer, SITE, document, {}) for document in documents]
    if "conflict" in outcomes:
        raise InputError(
            f"{outcomes.count('conflict')} on-site results, the first {entries[outcomes.index('conflict')]['id']}, "
            "differ from those stored under their ids, and were left out. The others are stored.",
            advice="Keep the unit's log.",
        )
    return outcomes.count("added")


def _leads_to(earlier: dict[str, Any], later: dict[str, Any]) -> bool:
    """Whether `later` is the same run, with all of the earlier readings."""
    same = ["started", "mode", "simulated", "operator", "order"]
    is_typed = earlier["profile"].get("protocol") in _TYPED
    if earlier.get("series") or later.get("series"):  # the last of the earlier ones was under way
        taken, later_taken = _taken(earlier, is_typed)[:-1], _taken(later, is_typed)
    else:
        same += [] if is_typed else ["start"]
        taken, later_taken = ([point["raw"] for point in run["points"]] for run in (earlier, later))
    return (
        all(earlier[key] == later[key] for key in same)
        and earlier["meter"]["serial"] == later["meter"]["serial"]  # its label may have been asked for meanwhile
        and earlier["profile"] | _TYPED_STEPS == later["profile"] | _TYPED_STEPS
        and earlier["unit"]["calibration"] == later["unit"]["calibration"]
        and taken == later_taken[: len(taken)]
    )


def _taken(run: dict[str, Any], is_typed: bool) -> list[Any]:
    """Each series; without its samples, where those may have been corrected."""
    series = run.get("series", [])
    if not is_typed:
        return list(series)
    return [(one["role"], one["point"], [dose | {"samples": []} for dose in one["doses"]]) for one in series]
