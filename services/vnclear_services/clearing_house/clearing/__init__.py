"""Novating trades, and settling each day's profit and loss."""
