"""A member's orders, positions and answers to margin calls."""
