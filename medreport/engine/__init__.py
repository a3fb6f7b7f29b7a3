"""The formulas. No files and no plotting; the only prose is in the checks."""
