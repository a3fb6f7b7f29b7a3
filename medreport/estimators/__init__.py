"""The two estimators: the paper's weighting in rmpw/, and regression for every other design."""
