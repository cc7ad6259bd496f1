"""Self-contained HTML reports of a run and of a stress job."""
