"""Keeps house templates of 1.0.0 and 1.1.0 working, and refuses any that would mislead."""
