"""FIX 4.4 between the exchange, the members and the clearing house. The layouts are assumed."""
