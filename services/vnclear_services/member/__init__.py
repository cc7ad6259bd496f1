"""Simulated clearing members, each with its own books."""
