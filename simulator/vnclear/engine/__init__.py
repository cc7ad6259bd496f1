"""The clock, the routing of messages, the transports and the invariants."""
