"""The first tables."""

from typing import Any

from alembic import op
from sqlalchemy import Column, Integer, LargeBinary, Text

revision = "0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "journal",
        Column("seq", Integer, primary_key=True, autoincrement=False),
        *_texts("at kind subject who detail hash"),
    )
    op.create_index("journal_by_subject", "journal", ["kind", "subject", "seq"])

    head = op.create_table("head", Column("seq", Integer, nullable=False), *_texts("hash"))
    op.bulk_insert(head, [{"seq": 0, "hash": ""}])

    op.create_table(
        "records",
        Column("id", Text, primary_key=True),
        Column("seq", Integer, nullable=False),
        *_texts("kind started day meter order_no unit verdict summary document"),
    )
    op.create_index("records_by_seq", "records", ["seq"], unique=True)
    op.create_index("records_by_start", "records", ["started", "seq"])
    op.create_index("records_by_day", "records", ["day"])
    for name, column in (("meter", "meter"), ("order", "order_no"), ("unit", "unit")):
        op.create_index(f"records_by_{name}", "records", [column, "started", "seq"])

    op.create_table(
        "certificates",
        Column("number", Integer, primary_key=True, autoincrement=False),
        Column("seq", Integer, nullable=False),
        *_texts("run"),
        Column("amends", Integer),
        *_texts("sha256"),
        Column("pdf", LargeBinary, nullable=False),
    )
    for name, column in (("seq", "seq"), ("run", "run"), ("amends", "amends"), ("hash", "sha256")):
        op.create_index(f"certificates_by_{name}", "certificates", [column], unique=name == "seq")


def _texts(names: str) -> list[Column[Any]]:
    return [Column(name, Text, nullable=False) for name in names.split()]
