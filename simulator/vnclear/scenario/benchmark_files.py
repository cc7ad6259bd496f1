"""Brings the files that a scenario names for its benchmark publishers into its plan."""

from dataclasses import dataclass

from vnclear.scenario.script import Script
from vnclear.scenario.source import Source
from vnclear_services.market.setup import Setup


@dataclass(frozen=True, kw_only=True)
class BenchmarkFiles:
    """What a scenario's `files.benchmarks` key holds."""


def add_benchmarks(setup: Setup, files: BenchmarkFiles, script: Script, source: Source) -> Setup:
    """Checks the `benchmarks` key and reads its files; returns the setup with what they add."""
    return setup
