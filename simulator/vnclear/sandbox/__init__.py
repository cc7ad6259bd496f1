"""A market that stays open, for members that are played by their own systems."""
