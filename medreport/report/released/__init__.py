"""Keeps house templates that were written for 1.0.0 working, and refuses any that would mislead."""
