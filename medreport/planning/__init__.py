"""Sizes, powers and the decisions that follow. Names no model, test or way to randomize."""
