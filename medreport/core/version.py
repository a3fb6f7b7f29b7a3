"""The versions of the software and of its two file formats."""

VERSION = "1.2.0"
DESIGN_FORMAT = 1
RECORD_FORMAT = 1
