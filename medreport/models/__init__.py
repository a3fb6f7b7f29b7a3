"""One folder for each model. Only registry.py names them; docs/architecture.md has the recipe."""
