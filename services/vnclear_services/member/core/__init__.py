"""What a member's procedures stand on: its books, its messaging and its treasury."""
