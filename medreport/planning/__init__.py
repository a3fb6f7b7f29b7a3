"""Sizes, powers and the decisions that follow, for any model, test or way to randomize."""
