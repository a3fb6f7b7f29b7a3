"""Runs a design's planned analysis on a trial's data, through the simulator's estimators."""
