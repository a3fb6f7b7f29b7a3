"""Reads the named columns of a data file, in whichever format it was saved."""
