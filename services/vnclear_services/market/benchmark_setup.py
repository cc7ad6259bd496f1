"""What a scenario's `benchmarks` key holds."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class BenchmarkSetup:
    def publishers(self) -> dict[str, str]:
        """Returns the BIC of each publisher that the scenario uses, by role."""
        return {}
