"""A model is mediators, an outcome and an estimator. This is all that planning knows of one."""
