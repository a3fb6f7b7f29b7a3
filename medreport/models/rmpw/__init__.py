"""A binary mediator: the method of Cui, Yang and Yang. known_ratio.py holds its variances."""

from medreport.models.rmpw.model import WithBinaryOutcome, WithContinuousOutcome

MODELS = (WithContinuousOutcome, WithBinaryOutcome)
