"""The tables. A change here needs a revision in migrations/versions, and its name in REVISION."""

from sqlalchemy import Column, Index, Integer, LargeBinary, MetaData, String, Table, Text

REVISION = "0001"

metadata = MetaData()

# Alembic's own table, so that an up-to-date archive opens without it.
version = Table("calorig_version", MetaData(), Column("version_num", String(32), primary_key=True))

# The hash chain: one entry for everything that was ever stored.
journal = Table(
    "journal",
    metadata,
    Column("seq", Integer, primary_key=True, autoincrement=False),
    Column("at", Text, nullable=False),
    Column("kind", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("who", Text, nullable=False),
    Column("detail", Text, nullable=False),
    Column("hash", Text, nullable=False),
    Index("journal_by_subject", "kind", "subject", "seq"),
)

# One row, naming the chain's last entry.
head = Table("head", metadata, Column("seq", Integer, nullable=False), Column("hash", Text, nullable=False))

# Runs and on-site results. All but `seq`, `kind` and `document` is derived, for searching.
records = Table(
    "records",
    metadata,
    Column("id", Text, primary_key=True),
    Column("seq", Integer, nullable=False),
    Column("kind", Text, nullable=False),
    Column("started", Text, nullable=False),
    Column("day", Text, nullable=False),
    Column("meter", Text, nullable=False),
    Column("order_no", Text, nullable=False),
    Column("unit", Text, nullable=False),
    Column("verdict", Text, nullable=False),
    Column("summary", Text, nullable=False),
    Column("document", Text, nullable=False),
    Index("records_by_seq", "seq", unique=True),
    Index("records_by_start", "started", "seq"),
    Index("records_by_day", "day"),
    Index("records_by_meter", "meter", "started", "seq"),
    Index("records_by_order", "order_no", "started", "seq"),
    Index("records_by_unit", "unit", "started", "seq"),
)

certificates = Table(
    "certificates",
    metadata,
    Column("number", Integer, primary_key=True, autoincrement=False),
    Column("seq", Integer, nullable=False),
    Column("run", Text, nullable=False),
    Column("amends", Integer),
    Column("sha256", Text, nullable=False),
    Column("pdf", LargeBinary, nullable=False),
    Index("certificates_by_seq", "seq", unique=True),
    Index("certificates_by_run", "run"),
    Index("certificates_by_amends", "amends"),
    Index("certificates_by_hash", "sha256"),
)
