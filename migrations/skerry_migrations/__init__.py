"""The Alembic environment and versions. Private to Skerry."""
