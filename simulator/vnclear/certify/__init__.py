"""Tests a member's own system against a catalogue of cases."""
