"""Estimates a design from a pilot's data. No row of data reaches the design."""
