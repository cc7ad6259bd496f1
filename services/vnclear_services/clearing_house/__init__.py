"""The clearing house (VSD) under Decision 61/QD-VSD (2022): one module for each procedure."""
