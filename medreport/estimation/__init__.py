"""Trial data, and the fits that several models' analyses share."""
