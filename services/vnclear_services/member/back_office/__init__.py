"""A member's accounts, cash, securities, deliveries and reconciliation."""
