"""Each figure of `analyze`, against statsmodels or a derivation that is written out here."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from scipy import linalg, stats
from scipy.special import expit
from statsmodels.duration.survfunc import survdiff

from medreport.core.vocabulary import PerArm
from medreport.estimation import clustering
from medreport.estimation.clustering import Clustering
from medreport.estimation.newton import Search
from medreport.estimation.real_trials import resample
from medreport.estimation.risk_sets import fit_cox, log_rank, risk_sets
from medreport.estimation.samples import Trials
from tests.analysis.support import (
    COVARIATES,
    END,
    MEDIATORS,
    TERMS,
    analyzed,
    followed,
    in_clusters,
    kaplan_meier,
    outcome_fit,
    roles,
    several,
    trial,
)
from tests.support import CONTINUOUS, COX, COX_BINARY, LINEAR, LOGISTIC, changed, run, run_json

DATA = trial()
POOLED = changed(LINEAR, analysis={"test": "joint", "method": "baron-kenny"})
RISKS = {
    "logistic": (LOGISTIC, ["steps"], "fell"),
    "Cox": (COX, ["mood"], "died"),
    "Cox, binary mediator": (COX_BINARY, ["active"], "died"),
    "several, logistic": (several(LOGISTIC), MEDIATORS, "fell"),
    "several, Cox": (several(COX), MEDIATORS, "died"),
}


def close(expected):
    return pytest.approx(expected, rel=2e-6)


def figures(statistic):
    return [statistic[key] for key in ("estimate", "se", "p")]


def of_term(coefficients, errors, name, freedom=np.inf):
    p = 2 * stats.t.sf(abs(coefficients[name] / errors[name]), freedom)
    return close([coefficients[name], errors[name], p])


def mediator_fit(frame, name):
    return (smf.probit if name == "active" else smf.ols)(f"{name} ~ {TERMS}", frame).fit(disp=0)


@pytest.mark.parametrize(
    ("design", "mediators", "outcome"),
    [*RISKS.values(), (POOLED, ["steps"], "pain"), (several(LINEAR), MEDIATORS, "pain")],
)
def test_each_path_and_the_direct_effect(design, mediators, outcome, tmp_path):
    results = analyzed(design, DATA, tmp_path, *roles(mediators, outcome), *COVARIATES)["results"]
    coefficients, errors, fit = outcome_fit(DATA, mediators, outcome)
    freedom = fit.df_resid if outcome == "pain" else np.inf
    for name in mediators:
        result = results[f"nie_via_{name}" if mediators[1:] else "nie_treated"]
        (shift, slope), first = result["statistics"], mediator_fit(DATA, name)
        assert figures(shift) == close([first.params.arm, first.bse.arm, first.pvalues.arm])
        assert figures(slope) == of_term(coefficients, errors, name, freedom)
        assert result["p"] == max(shift["p"], slope["p"])
    if not (mediators[1:] and outcome == "pain"):
        (direct,) = results["nde_control"]["statistics"]
        assert direct["estimate"] == close(coefficients.arm)
        assert outcome == "pain" or figures(direct) == of_term(coefficients, errors, "arm")


def fitted_risk(frame, mediators, outcome):
    """The risk at any regressors, from statsmodels' coefficients."""
    coefficients, _, fit = outcome_fit(frame, mediators, outcome)
    terms = pd.DataFrame(fit.model.exog, columns=fit.model.exog_names)
    if outcome == "fell":
        return terms, lambda x: expit(x @ coefficients)
    (times, events), rates, hazard = followed(frame), np.exp(terms @ coefficients), 0
    for time in set(times[events == 1]):  # Efron's: the tied leave the risk set a part at a time.
        tied = rates[(times == time) & (events == 1)]
        left = rates[times >= time].sum() - tied.sum() * np.arange(len(tied)) / len(tied)
        hazard += (1 / left).sum()
    return terms, lambda x: 1 - np.exp(-hazard * np.exp(x @ coefficients))


@pytest.mark.parametrize("name", RISKS)
def test_effects_on_a_risk_by_integrating_over_each_mediator(name, tmp_path):
    design, mediators, outcome = RISKS[name]
    results = analyzed(design, DATA, tmp_path, *roles(mediators, outcome), *COVARIATES)["results"]
    terms, risk = fitted_risk(DATA, mediators, outcome)
    fits = [mediator_fit(DATA, each) for each in mediators]
    means = [np.array([fit.predict(DATA.assign(arm=k)) for fit in fits]).T for k in (0, 1)]

    def theta(arm, sources):
        mean = np.where(sources, means[1], means[0])
        if mediators == ["active"]:
            values, weights = np.array([0 * mean, 0 * mean + 1]), np.array([1 - mean, mean])[..., 0]
        else:  # A product rule over all the mediators, with no index.
            nodes, weights = np.polynomial.hermite_e.hermegauss(13 if mediators[1:] else 30)
            grid = np.indices([len(nodes)] * len(fits)).reshape(len(fits), -1).T
            residuals = np.array([fit.resid for fit in fits])
            root = np.linalg.cholesky(residuals @ residuals.T / fits[0].df_resid)
            values = mean + (nodes[grid] @ root.T)[:, None]
            weights = (weights / weights.sum())[grid].prod(axis=1)[:, None]
        x = np.tile(terms.assign(arm=arm).to_numpy(), (len(values), 1, 1))
        x[..., -len(fits) :] = values
        return (weights * risk(x.reshape(-1, x.shape[2])).reshape(len(x), -1)).sum(axis=0).mean()

    expected = {
        "nie_treated": theta(1, 1) - theta(1, 0),
        "nie_control": theta(0, 1) - theta(0, 0),
        "nde_treated": theta(1, 1) - theta(0, 1),
        "nde_control": theta(1, 0) - theta(0, 0),
    }
    for moved in mediators if mediators[1:] else ():
        expected[f"nie_via_{moved}"] = theta(1, 1) - theta(1, [m != moved for m in mediators])
    assert {key: results[key]["estimate"] for key in expected} == pytest.approx(expected, abs=5e-7)


def test_the_total_effect_on_an_event_with_ties_and_censoring(tmp_path):
    times, events = followed(DATA)
    assert times.nunique() == END
    assert ((times < END) & (events == 0)).sum() > 20
    total = analyzed(COX, DATA, tmp_path, *roles("mood", "died"))["results"]["ate"]
    (control, first), (treated, second) = (kaplan_meier(DATA, arm) for arm in (0, 1))
    p = survdiff(times, events, DATA.arm)[1]
    assert figures(total) == close([treated - control, np.hypot(first, second), p])
    assert total["upper"] == close(treated - control + stats.norm.isf(0.025) * total["se"])


def test_a_batch_of_cox_fits_with_unlike_ties():
    random = np.random.default_rng(3)
    x, events = random.normal(size=(3, 2, 60)), (random.random((3, 60)) < 0.7) * 1.0
    x[:, 0] = x[:, 0] > 0.3
    times = random.exponential(size=(3, 60)) * np.exp(-x[:, 1] * [[0], [2], [0.7]])
    times[1:] = np.ceil(times[1:] * [[9], [2]])
    sets = risk_sets(x, times, events)
    fits, (score, variance) = (
        fit_cox(sets, np.zeros(2), Search(1e-18, damped=False)),
        log_rank(sets),
    )
    for at in range(3):
        expected = sm.PHReg(times[at], x[at].T, status=events[at], ties="efron").fit()
        assert fits.coefficients[at] == close(expected.params)
        assert fits.covariance[at] == close(expected.cov_params())
        assert score[at] ** 2 / variance[at] == close(survdiff(times[at], events[at], x[at, 0])[0])


def test_a_rare_level_with_a_great_hazard_does_not_derail_the_fit(tmp_path):
    frame = DATA.assign(months=DATA.months + np.arange(len(DATA)) / 1000)
    frame.loc[:2, ["site", "months", "died"]] = [["south", t, 1] for t in (0.5, 0.6, 1.03)]
    found = analyzed(COX, frame, tmp_path, *roles("mood", "died"), *COVARIATES)
    times, events = followed(frame)
    model = sm.PHReg.from_formula(
        f"t ~ {TERMS} + mood", frame.assign(t=times), status=events, ties="efron"
    )
    near = model.fit(method="bfgs", maxiter=500).params  # Its own Newton steps overshoot too.
    expected = model.fit(start_params=near)
    slope = found["results"]["nie_treated"]["statistics"][1]
    assert figures(slope)[:2] == close([expected.params[-1], expected.bse[-1]])
    assert not [warning for warning in found["warnings"] if "infinite" in warning]


def test_weighting(tmp_path):
    design = changed(CONTINUOUS, analysis__test="joint")
    found = analyzed(design, DATA, tmp_path, *roles("active", "pain"), *COVARIATES)
    fit, treated = mediator_fit(DATA, "active"), DATA.arm == 1
    own, other = (
        abs(1 - DATA.active - fit.predict(DATA.assign(arm=a))) for a in (DATA.arm, 1 - DATA.arm)
    )
    weights, result = other / own, found["results"]["nie_treated"]
    crossed = np.average(DATA.pain[treated], weights=weights[treated])
    assert result["estimate"] == close(DATA.pain[treated].mean() - crossed)
    assert figures(result["statistics"][0]) == close([fit.params.arm, fit.bse.arm, fit.pvalues.arm])
    arm = DATA.arm[weights.idxmax()]
    assert found["largest_weight"] == {
        "weight": close(weights.max()),
        "arm": ["control", "treated"][arm],
        "share": close(weights.max() / weights[DATA.arm == arm].sum()),
    }


def test_a_level_that_one_arm_lacks_costs_it_nothing(tmp_path):
    frame = DATA[(DATA.arm == 1) | (DATA.site != "west")]
    design = changed(LINEAR, analysis__test="joint")
    results = analyzed(design, frame, tmp_path, *roles("mood", "pain"), *COVARIATES)["results"]
    for arm, name in enumerate(["nie_control", "nie_treated"]):
        fit = smf.ols("pain ~ age + site + mood", frame[frame.arm == arm]).fit()
        slope = results[name]["statistics"][1]
        assert figures(slope) == of_term(fit.params, fit.bse, "mood", fit.df_resid)
        assert slope["df"] == fit.df_resid


@pytest.mark.parametrize("as_if_large", [False, True])
def test_clusters_by_the_matrices_of_bell_and_mccaffrey(as_if_large, tmp_path, monkeypatch):
    if as_if_large:
        monkeypatch.setattr(clustering, "_MOST_CELLS", 0)
    assert DATA.practice.value_counts().min() < 6  # Fewer than the regressors.
    flags = [*roles("steps", "pain"), *COVARIATES, "--cluster", "practice"]
    found = analyzed(in_clusters(POOLED), DATA, tmp_path, *flags)
    fit, meat = outcome_fit(DATA, ["steps"], "pain")[2], 0
    bread = fit.normalized_cov_params.to_numpy()
    for rows in DATA.groupby("practice").indices.values():
        x = fit.model.exog[rows]
        root = linalg.sqrtm(np.eye(len(rows)) - x @ bread @ x.T).real
        score = x.T @ np.linalg.solve(root, fit.resid.to_numpy()[rows])
        meat += np.outer(score, score)
    errors = pd.Series(np.sqrt(np.diag(bread @ meat @ bread)), fit.params.index)
    direct = found["results"]["nde_treated"]
    assert found["clusters"] == {"control": 11, "treated": 15}
    assert figures(direct) == of_term(fit.params, errors, "arm", 24)
    assert direct["lower"] == close(fit.params.arm - stats.t.isf(0.025, 24) * errors.arm)


def test_one_sided_tests_and_bonferroni_over_estimands_and_arms(tmp_path):
    plan = {"sides": 1, "alpha": 0.04, "multiplicity": "bonferroni", "treated_arms": 2}
    plan |= {"power": 0.8, "estimands": ["nie_treated", "nde_control"]}
    frame = pd.concat([DATA, DATA[:60].assign(arm=2, pain=DATA.pain + 20)])
    flags = [*roles("steps", "pain"), *COVARIATES, "--treated", 1, "--control", 0]
    coefficients = outcome_fit(DATA, ["steps"], "pain")[0]
    shift = mediator_fit(DATA, "steps").pvalues.arm / 2
    for sign in (1, -1):
        effects = {"nie": -1.8 * sign, "ate": -8 * sign}
        design = changed(POOLED, design=plan, mediator__shift=12 * sign, effects=effects)
        found = analyzed(design, frame, tmp_path, *flags)
        direct, indirect = (found["results"][name] for name in ("nde_control", "nie_treated"))
        assert found["n"] == len(DATA)
        assert direct["p"] == close(stats.norm.cdf(sign * coefficients.arm / direct["se"]))
        assert direct["upper"] == close(coefficients.arm + stats.norm.isf(0.01) * direct["se"])
        assert indirect["statistics"][0]["p"] == close(shift if sign > 0 else 1 - shift)
        assert indirect["significant"] == (sign > 0)
        assert (direct["coverage"], found["results"]["ate"]["coverage"]) == (0.98, 0.92)
    undirected = changed(POOLED, design__sides=1, effects__ate=None)
    total = analyzed(undirected, DATA, tmp_path, *roles("steps", "pain"))["results"]["ate"]
    assert total["p"] == close(2 * stats.norm.sf(abs(total["estimate"]) / total["se"]))


def test_the_bootstrap_error_is_near_the_delta_methods_and_is_seeded(tmp_path):
    flags = [*roles("steps", "fell"), *COVARIATES]
    results = analyzed(LOGISTIC, DATA, tmp_path, *flags, bootstrap=300)["results"]
    shift, slope = (s["statistic"] for s in results["nie_treated"]["statistics"])
    (direct,) = results["nde_control"]["statistics"]
    # To first order, an effect has the relative error of the coefficients behind it.
    for name, relative in [
        ("nie_treated", np.hypot(1 / shift, 1 / slope)),
        ("nde_control", 1 / abs(direct["statistic"])),
    ]:
        result = results[name]
        assert result["se"] == pytest.approx(abs(result["estimate"]) * relative, rel=0.15)
        assert result["lower"] == close(result["estimate"] - stats.norm.isf(0.025) * result["se"])
    first, again, other = (
        analyzed(LOGISTIC, DATA, tmp_path, *flags, "--seed", seed, bootstrap=20)
        for seed in (5, 5, 6)
    )
    assert first == again
    assert first["results"] != other["results"]


def test_the_bootstrap_draws_whole_clusters(tmp_path):
    """Copies of a participant add nothing, and resampling people would halve the errors."""
    frame = DATA[:120].assign(practice=range(120))
    flags = [*roles("steps", "fell")]
    alone = analyzed(LOGISTIC, frame, tmp_path, *flags, bootstrap=100)
    copies, flags = pd.concat([frame] * 4), [*flags, "--cluster", "practice"]
    together = analyzed(in_clusters(LOGISTIC), copies, tmp_path, *flags, bootstrap=100)
    errors = [found["results"]["nde_control"]["se"] for found in (alone, together)]
    assert errors[1] == pytest.approx(errors[0], rel=0.1)


def test_a_resample_keeps_each_clusters_rows_and_times_together():
    sizes, rows = PerArm(np.array([1, 3]), np.array([2, 4, 5])), np.arange(15.0)[None]
    whole = Trials(4, np.empty((1, 0, 15)), rows, rows + 100, rows + 200, Clustering(sizes))
    drawn, _ = resample(whole, np.random.default_rng(2))
    parts = [part.tolist() for part in np.split(drawn.mediator[0], drawn.clusters.bounds[1:-1])]
    assert all(part in ([0], [1, 2, 3]) for part in parts[:2])
    assert len(parts) == 5
    assert all(part in ([4, 5], [6, 7, 8, 9], [10, 11, 12, 13, 14]) for part in parts[2:])
    assert drawn.controls == len(parts[0] + parts[1])
    assert drawn.times.shape != rows.shape
    assert (drawn.times - drawn.mediator == 200).all()


def test_jobs_ii(trial_data, tmp_path):
    names = "econ_hard,depress1,sex,age,occp,marital,nonwhite,educ,income"
    flags = ["--treatment", "treat", "--mediator", "job_seek", "--outcome", "work1"]
    flags += ["--event", "psyemp", "--covariates", names, "--bootstrap", 20]
    data, design = trial_data / "jobs.csv", tmp_path / "jobs.toml"
    assert run("calibrate", data, *flags, "-o", design).exit_code == 0
    found, frame = run_json("analyze", design, data, *flags), pd.read_csv(data)
    terms = "treat + " + names.replace(",", " + ")
    first = smf.ols(f"job_seek ~ {terms}", frame).fit()
    second = smf.logit(
        f"y ~ {terms} + job_seek", frame.assign(y=(frame.work1 == "psyemp") * 1)
    ).fit(disp=0)
    shift, slope = found["results"]["nie_treated"]["statistics"]
    assert (found["n"], found["warnings"]) == (899, [])
    assert figures(shift) == of_term(first.params, first.bse, "treat", first.df_resid)
    assert figures(slope) == of_term(second.params, second.bse, "job_seek")
    assert f"mediator_odds_ratio = {np.exp(second.params.job_seek):.8g}" in design.read_text(
        "utf-8"
    )
