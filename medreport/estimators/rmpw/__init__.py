"""A binary mediator, by ratio-of-mediator-probability weighting: the method of Cui, Yang and Yang.

known_ratio.py holds the paper's variances, and two_step.py what estimating the weights adds.
"""
