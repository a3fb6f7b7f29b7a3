"""The one adapter for the records of medreport 1.0.0. Everything in it is frozen."""
