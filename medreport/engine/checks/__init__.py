"""The coherence checks. Their ids are stable: docs/methods.md lists them."""
