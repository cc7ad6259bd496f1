"""Where results are kept: SQLAlchemy tables, with Alembic migrations."""
