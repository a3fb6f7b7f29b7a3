"""A continuous mediator and a binary outcome: a logistic regression on arm and mediator."""

from medreport.models.logistic.model import LogisticModel, SeveralLogistic

MODELS = (LogisticModel, SeveralLogistic)
