"""Designs that reach every branch of the R templates, and an untidy trial to analyze with them."""

import numpy as np

from tests.analysis.support import in_clusters, several, trial
from tests.support import BINARY, CONTINUOUS, COX, COX_BINARY, LINEAR, LOGISTIC, arms, changed

JOINT, WALD = {"analysis__test": "joint"}, {"analysis__test": "wald"}
POOLED, ROBUST = {"analysis__method": "baron-kenny"}, {"analysis__errors": "robust"}
COVARIATES = {"analysis__covariates": ["age", "site"]}
STRATA = {"design__stratified_by": ["site", "stage"], "analysis__covariates": ["age", "site"]}
GROUPS = {"design__design_effect": arms(1, 1.4)}
ONE_SIDED = {"design__sides": 1, "design__alpha": 0.025}
BOOTSTRAP = {"analysis__interval": "bootstrap"}
T_TEST, CHI_SQUARE = {"analysis__total_test": "t"}, {"analysis__total_test": "chi-square"}
UNLIKE_MEDIATOR = {"mediator__residual_sd": arms(18, 30)}
UNLIKE_OUTCOME = {"outcome__sd": arms(18, 23), "outcome__residual_sd": None}
ADJUSTED = {"outcome__r_squared": 0.3, "outcome__residual_sd": None}
ADJUSTED_WEIGHTING = {"outcome__r_squared": 0.3, "outcome__score_correlation": None}
BONFERRONI = {"design__multiplicity": "bonferroni"}
A_YEAR = {"outcome__follow_up": "12 months"}


def design(base, *changes):
    return changed(base, **{key: value for each in changes for key, value in each.items()})


DESIGNS = {
    "weighting": design(CONTINUOUS, COVARIATES),
    "weighting, adjusted": design(CONTINUOUS, COVARIATES, ADJUSTED_WEIGHTING, JOINT, BOOTSTRAP),
    "weighting, strata": design(CONTINUOUS, STRATA, JOINT, ONE_SIDED),
    "weighting, binary": design(BINARY, COVARIATES, WALD, BONFERRONI),
    "weighting, chi-square": design(BINARY, COVARIATES, CHI_SQUARE, {"design__treated_arms": 2}),
    "weighting, groups": design(BINARY, STRATA, GROUPS, JOINT),
    "within arms": design(LINEAR),
    "within arms, Welch": design(LINEAR, STRATA, UNLIKE_MEDIATOR, JOINT, T_TEST, ONE_SIDED),
    "within arms, robust": design(LINEAR, COVARIATES, ADJUSTED, ROBUST, WALD, T_TEST, BOOTSTRAP),
    "within arms, clusters": in_clusters(design(LINEAR, COVARIATES, BOOTSTRAP)),
    "within arms, groups": design(LINEAR, STRATA, GROUPS, JOINT),
    "pooled": design(LINEAR, POOLED, STRATA),
    "pooled, HC2": design(LINEAR, POOLED, COVARIATES, UNLIKE_MEDIATOR, JOINT, ONE_SIDED),
    "pooled, Welch": design(LINEAR, POOLED, STRATA, UNLIKE_OUTCOME, T_TEST, WALD),
    "secondary": design(
        LINEAR, COVARIATES, ONE_SIDED, {"effects__nie": None, "mechanism": {"alpha": 0.04}}
    ),
    "logistic": design(LOGISTIC, ONE_SIDED),
    "logistic, strata": design(LOGISTIC, STRATA, ROBUST, BOOTSTRAP),
    "logistic, clusters": in_clusters(design(LOGISTIC, STRATA, WALD)),
    "logistic, groups": design(LOGISTIC, COVARIATES, GROUPS),
    "Cox": design(COX, A_YEAR, STRATA, WALD, ONE_SIDED),
    "Cox, binary mediator": design(COX_BINARY, A_YEAR, COVARIATES),
    "Cox, groups": design(COX_BINARY, A_YEAR, STRATA, GROUPS),
    "several": design(several(LINEAR), COVARIATES, ROBUST, BONFERRONI, ONE_SIDED, BOOTSTRAP),
    "several, clusters": in_clusters(design(several(LINEAR), STRATA, ADJUSTED)),
    "several, logistic": design(several(LOGISTIC), COVARIATES, CHI_SQUARE, WALD),
    "several, Cox, groups": design(several(COX), A_YEAR, COVARIATES, GROUPS),
}


def untidy_data(description):
    """It has tied times, categories as text, unequal arms and clusters, and missing values."""
    frame, random = trial(), np.random.default_rng(5)
    frame = frame.assign(id=frame.index + 1, stage=random.choice([1, 2, 4], len(frame)))
    outcome = {"continuous": "pain", "binary": "fell", "time-to-event": "died"}
    own = {"outcome": frame[outcome[description.outcome_type]]}
    for column, is_event in zip(description.columns.mediators, description.events, strict=True):
        values = frame.get(column.name, frame.steps)
        own[column.name] = (values > values.quantile(0.45)) * 1 if is_event else values
    for column in (*description.columns.factors, *description.columns.covariates):
        own[column.name] = frame.get(column.name, frame.age)
    own |= {"time": frame.months} if description.is_timed else {}
    data = frame[["id", "arm"]].assign(
        **{name: values.mask(random.random(len(frame)) < 0.03) for name, values in own.items()}
    )
    if description.is_clustered:
        # Both programs then draw the clusters in the same order.
        names = frame.practice.str[1:].str.zfill(2).radd("P")
        data["cluster"] = names.mask(description.in_groups & (frame.arm == 0))
    return data.to_csv(index=False).encode()
