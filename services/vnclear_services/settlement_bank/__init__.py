"""The settlement bank: a double-entry ledger, payment orders, settlement runs and statements."""
