"""The benchmark publishers. Their values are simulated, not official."""
