"""Reports to members, reconciliation, and the rows of the result tables."""
