"""Alembic runs this file."""

from alembic import context

from calorig.archive import schema

context.configure(connection=context.config.attributes["connection"], version_table=schema.version.name)
context.run_migrations()
