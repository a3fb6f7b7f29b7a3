"""Reads and validates a design file. Knows no statistics."""
