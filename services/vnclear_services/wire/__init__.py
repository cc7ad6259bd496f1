"""Message text to typed values and back."""
