"""What every procedure stands on: the books, obligations, standing, deadlines and messaging."""
