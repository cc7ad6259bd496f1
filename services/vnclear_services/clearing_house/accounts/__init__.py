"""Opening and closing investors' accounts, and moving them between members."""
