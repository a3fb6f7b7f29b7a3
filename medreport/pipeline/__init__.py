"""Joins the stages: from an input file to the files that a command writes."""
