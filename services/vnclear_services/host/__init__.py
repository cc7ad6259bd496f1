"""Puts any one institution behind the step protocol, in this process or behind gRPC."""
