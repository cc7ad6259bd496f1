"""Moved to `stress_testing`."""
