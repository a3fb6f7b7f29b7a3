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

FOLLOW_UP = {"follow_up": {"unit": "months", "at": 12, "recruitment": 12, "minimum": 9}}
LANDMARK = {"follow_up": FOLLOW_UP["follow_up"] | {"mediator_at": 2, "dropout": 0.1}}
COUNT = changed(
    LOGISTIC,
    outcome={"type": "count", "rate": arms(2.4, 1.7), "dispersion": 0.8},
    effects={"mediator_rate_ratio": 0.97},
)
ORDINAL = changed(
    LOGISTIC,
    outcome={"type": "ordinal", "probabilities": [0.1, 0.3, 0.25, 0.2, 0.15]},
    effects={"odds_ratio": 0.6, "mediator_odds_ratio": 0.95},
)


def with_binary_mediator(base):
    key = next(key for key in base["effects"] if key.startswith("mediator_"))
    return changed(base, mediator=BINARY["mediator"], **{f"effects__{key}": 0.6})


def with_several(base):
    key = next(key for key in base["effects"] if key.startswith("mediator_"))
    entries = [
        {name: value for name, value in entry.items() if name != "mediator_effect"} | {key: 0.985}
        for entry in several(LINEAR)["mediators"]
    ]
    changes = {"mediator": None, f"effects__{key}": None, "design__mediator_correlation": 0.3}
    return changed(base, mediators=entries, **changes)


def mixed(base):
    """The second of several mediators becomes binary."""
    first, second, third = base["mediators"]
    kept = {key: value for key, value in second.items() if key not in ("shift", "residual_sd")}
    second = kept | {"type": "binary", "prevalence": arms(0.5, 0.3), "r_squared": 0.1}
    return changed(base, mediators=[first, second, third])


def unreliable(base):
    """One reliability is of the variance within an arm, and one of the residual variance."""
    first, second, third = base["mediators"]
    third = changed(third, residual_sd=None, sd=12, r_squared=0.1, reliability=0.9)
    return changed(base, mediators=[first | {"reliability": 0.85}, second, third])


def alone(base, position):
    entries = [base["mediators"][position]]
    return changed(base, mediators=entries, design__mediator_correlation=None)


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
    "within arms, Fieller": design(LINEAR, COVARIATES, ROBUST),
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
    "follow-up": design(COX_BINARY, FOLLOW_UP, STRATA, BOOTSTRAP),
    "follow-up, landmark": design(several(COX), LANDMARK, COVARIATES),
    "follow-up, groups": design(COX, LANDMARK, STRATA, GROUPS),
    "count": design(COUNT, STRATA, ONE_SIDED),
    "count, binary mediator": design(with_binary_mediator(COUNT), STRATA, GROUPS, BOOTSTRAP),
    "count, several": design(with_several(COUNT), COVARIATES),
    "ordinal": design(ORDINAL, STRATA, ONE_SIDED, BOOTSTRAP),
    "ordinal, binary mediator": design(with_binary_mediator(ORDINAL), COVARIATES),
    "ordinal, several": design(with_several(ORDINAL), STRATA, GROUPS),
    "binary by least squares": design(CONTINUOUS, POOLED, COVARIATES, ONE_SIDED),
    "binary by logistic": design(
        with_binary_mediator(LOGISTIC), STRATA, ROBUST, {"analysis__method": "logistic"}
    ),
    "binary in clusters": in_clusters(design(with_binary_mediator(LOGISTIC), COVARIATES)),
    "mixed": design(unreliable(mixed(several(LINEAR))), COVARIATES),
    "mixed, HC2": design(mixed(several(LINEAR)), STRATA, UNLIKE_OUTCOME, WALD),
    "mixed, logistic": in_clusters(design(mixed(several(LOGISTIC)), COVARIATES)),
    "mixed, Cox": design(mixed(several(COX)), LANDMARK, STRATA, BOOTSTRAP),
    "mixed, count": design(mixed(with_several(COUNT)), COVARIATES, ROBUST),
    "mixed, ordinal": design(mixed(with_several(ORDINAL)), COVARIATES, ONE_SIDED),
    "a list of one": design(alone(several(LINEAR), 0), COVARIATES),
    "a list of one, binary": design(alone(mixed(several(COX)), 1), A_YEAR, COVARIATES),
    "reliability": design(LINEAR, STRATA, JOINT, {"mediator__reliability": 0.8}),
}
HOSTILE = 'a"\'`\\\n); stop("ran") #\r{{ 7 * 7 }}\u2028@@ end\nquit(status = 9) ½ 年齢'
NAMED = changed(
    DESIGNS["several"],
    trial={"title": HOSTILE, "control": HOSTILE, "treated": HOSTILE + " too"},
    outcome__name=HOSTILE,
    outcome__unit='\\"\n',
    design__stratified_by=["Site / région"],
    analysis__covariates=[HOSTILE, "年齢", "6-minute walk", "ARM", "id", "if", "site / RÉGION"],
    mediators=[
        entry | {"id": name, "name": HOSTILE + name}
        for entry, name in zip(
            DESIGNS["several"]["mediators"], ["function", "outcome", "a__b_"], strict=True
        )
    ],
)


def untidy_data(description):
    """It has tied times, categories as text, unequal arms and clusters, and missing values."""
    frame, random = trial(), np.random.default_rng(5)
    frame = frame.assign(id=frame.index + 1, stage=random.choice([1, 2, 4], len(frame)))
    frame["visits"] = random.poisson(np.exp((frame.pain - 30) / 14))
    frame["grade"] = np.digitize(frame.pain, [20, 28, 35, 45])
    outcome = {"continuous": "pain", "binary": "fell", "count": "visits", "ordinal": "grade"}
    own = {"outcome": frame[outcome.get(description.outcome_type, "died")]}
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
