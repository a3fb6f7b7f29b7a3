"""Simulated trials and the estimators that analyze them. No variance formula of the engine."""
