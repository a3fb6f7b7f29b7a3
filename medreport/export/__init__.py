"""Writes a design's planned analysis as an R script, with simulated data and their results."""
