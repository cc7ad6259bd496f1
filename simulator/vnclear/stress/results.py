"""Moved to `stress_testing`."""

from vnclear.stress_testing.results import holds_job, read_job

__all__ = ["holds_job", "read_job"]
