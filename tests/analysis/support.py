"""A trial with every kind of column, and designs for it whose values have nothing to do with it."""

import numpy as np
import pandas as pd
import statsmodels.api as sm
import statsmodels.formula.api as smf

from tests.support import COX, LINEAR, LOGISTIC, changed, run, run_json, saved

COVARIATES = ["--covariates", "age,site"]
TERMS = "arm + age + site"
END = 12
TIMED = ["--time", "months", "--follow-up", END]
MEDIATORS = ["steps", "mood", "sleep"]
CLUSTER = {"size": 12, "size_cv": 0.4, "mediator_icc": 0.1, "outcome_icc": 0.08}


def trial():
    """11 control and 15 treated practices of unlike sizes, in no order. Months are whole."""
    random = np.random.default_rng(11)
    practice = random.permutation(np.repeat(np.arange(26), random.integers(5, 19, 26)))
    size, arm = len(practice), (np.arange(26) * 7 % 26 < 15)[practice] * 1

    def noise(shared):
        return random.normal(size=size) + shared * random.normal(size=26)[practice]

    age, site, common = random.integers(40, 81, size), random.integers(3, size=size), noise(0.3)
    steps = 5000 + 900 * arm - 20 * age + 1200 * noise(0.4) + 500 * common
    mood = 3 - 0.4 * arm + 0.3 * (site == 1) + 0.7 * noise(0.2) - 0.4 * common
    sleep = 7 + 0.3 * arm + noise(0.3) + 0.3 * common
    index = -0.3 * arm - (steps - 4000) / 2500 + 0.4 * (mood - 3) + (age - 60) / 30
    event, leaving = 14 * random.exponential(size=size) / np.exp(index), random.uniform(2, 40, size)
    return pd.DataFrame(
        {
            "practice": [f"P{number}" for number in practice],
            "arm": arm,
            "age": age,
            "site": np.array(["east", "north", "west"])[site],
            "steps": steps,
            "mood": mood,
            "sleep": sleep,
            "active": (steps > 4300) * 1,
            "pain": 40 + 9 * index + 7 * noise(0.35),
            "fell": (index + random.logistic(size=size) > 0.2) * 1,
            "months": np.ceil(np.minimum(event, leaving)),
            "died": (event < leaving) * 1,
        }
    )


def written(frame, folder):
    frame.to_csv(folder / "trial.csv", index=False)
    return folder / "trial.csv"


def roles(mediators, outcome):
    names = [mediators] if isinstance(mediators, str) else mediators
    flags = [word for name in names for word in ("--mediator", name)]
    return [
        "--treatment",
        "arm",
        *flags,
        "--outcome",
        outcome,
        *(TIMED if outcome == "died" else []),
    ]


def several(design):
    effect = {
        id(LINEAR): {"mediator_effect": -0.1},
        id(LOGISTIC): {"mediator_odds_ratio": 0.97},
        id(COX): {"mediator_hazard_ratio": 1.02},
    }[id(design)]
    entries = [
        {"id": name, "shift": shift, "residual_sd": sd, **effect}
        for name, shift, sd in zip(MEDIATORS, [6, -4, 3], [14, 9, 11], strict=True)
    ]
    total = {"ate": -8} if design is LINEAR else None
    return changed(
        design, mediator=None, effects=total, mediators=entries, design__mediator_correlation=0.3
    )


def in_clusters(design):
    return changed(design, design__randomization="cluster", cluster=CLUSTER)


def analyze(design, frame, folder, *flags):
    return run("analyze", saved(design, folder), written(frame, folder), *flags)


def analyzed(design, frame, folder, *flags, bootstrap=0):
    paths = saved(design, folder), written(frame, folder)
    return run_json("analyze", *paths, *flags, "--bootstrap", bootstrap)


def followed(frame):
    """The times and events that count by the end of follow-up."""
    return np.minimum(frame.months, END), frame.died * (frame.months <= END)


def outcome_fit(frame, mediators, outcome):
    """By statsmodels: the coefficients and their errors, by name, and the whole fit."""
    terms = " + ".join([TERMS, *mediators])
    if outcome != "died":
        fit = (smf.ols if outcome == "pain" else smf.logit)(f"{outcome} ~ {terms}", frame).fit(
            disp=0
        )
        return fit.params, fit.bse, fit
    times, events = followed(frame)
    fit = sm.PHReg.from_formula(
        f"t ~ {terms}", frame.assign(t=times), status=events, ties="efron"
    ).fit()
    names = fit.model.exog_names
    return pd.Series(fit.params, names), pd.Series(fit.bse, names), fit


def kaplan_meier(frame, arm):
    """By statsmodels, from the times as recorded: the risk at the end, and its error."""
    members = frame[frame.arm == arm]
    curve = sm.SurvfuncRight(members.months, members.died)
    at = np.searchsorted(curve.surv_times, END, side="right") - 1
    return 1 - curve.surv_prob[at], curve.surv_prob_se[at]


def figures(effect):
    return [effect[key] for key in ("estimate", "se", "lower", "upper", "p")]
