"""What a scenario may say: its text, its events, its expectations and the checks on them."""
