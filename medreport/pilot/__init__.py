"""From a pilot data file to the inputs of a design. No row of data leaves this package."""
