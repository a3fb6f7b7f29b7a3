"""A time-to-event outcome: a Cox model on arm and mediator, and the log-rank test."""

from medreport.models.cox.model import CoxWithBinaryMediator, CoxWithContinuousMediator, SeveralCox

MODELS = (CoxWithContinuousMediator, CoxWithBinaryMediator, SeveralCox)
