"""The audit record: write, read, verify and compare."""
