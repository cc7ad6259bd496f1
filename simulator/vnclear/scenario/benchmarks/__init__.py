"""The part of a scenario that feeds the benchmark publishers."""
