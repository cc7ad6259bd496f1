"""Reading and checking what users bring, and the bundled scenarios."""
