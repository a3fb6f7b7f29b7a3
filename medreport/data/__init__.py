"""Reads and codes a data file, for `calibrate` and `analyze`."""
