"""Bond delivery, from the last trading day (E) to final settlement (E+3)."""
