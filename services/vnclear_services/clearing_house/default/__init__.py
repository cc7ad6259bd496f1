"""A member's failure: restrictions, the waterfall, close-out and recovery."""
