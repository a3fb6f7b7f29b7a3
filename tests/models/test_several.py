"""Several mediators. tools/derive_several.py derives the reference cases that `validate` runs."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

import medreport
from medreport.audit.validation import parallel_design, reference_designs
from medreport.core.vocabulary import PerArm
from medreport.estimation.covariates import Covariates
from medreport.inference.evidence import SumOfProducts
from medreport.inference.summed import summed_power
from medreport.planning.solving import solved
from tests.support import COX, LINEAR, LOGISTIC, arms, changed, record_in, run, run_json, saved

LINEAR_3, LOGISTIC_3, COX_3 = DESIGNS = [
    changed(entry["design"], design__planned_n=None)
    for entry in reference_designs("derived_several")[:3]
]
every_outcome = pytest.mark.parametrize("design", DESIGNS, ids=["linear", "logistic", "cox"])
THROUGH = ["nie_via_mood", "nie_via_diet", "nie_via_steps"]


def with_mediator(design, position, **changes):
    entries = [dict(entry) for entry in design["mediators"]]
    entries[position] = changed(entries[position], **changes)
    return design | {"mediators": entries}


def refusal(design):
    with pytest.raises(medreport.MedreportError) as error:
        medreport.calculate(design)
    return str(error.value)


def built(design, folder):
    medreport.build(saved(design, folder), formats="txt")
    return record_in(folder)


@pytest.mark.parametrize("case", reference_designs("parallel"), ids=lambda c: str(c["inputs"]["n"]))
def test_the_powers_match_another_programs_simulation(case):
    results = medreport.calculate(parallel_design(case)).results
    found = [results[f"nie_via_m{number}"].power_at_planned_n for number in (1, 2)]
    assert found == pytest.approx(list(case["joint_power"].values()), abs=0.02)


@pytest.mark.parametrize("test", ["joint", "wald"])
@pytest.mark.parametrize(
    "single",
    [changed(LINEAR, analysis__method="baron-kenny", outcome__sd=arms(18, 21)), LOGISTIC, COX],
    ids=["linear", "logistic", "cox"],
)
def test_one_entry_is_the_pooled_model(single, test, tmp_path):
    single = changed(single, analysis__test=test, design__planned_n=333, design__attrition=0.1)
    single = changed(single, design__estimands=["nie_treated", "nde_control"])
    effects = dict(single["effects"])
    own = {key: effects.pop(key) for key in list(effects) if key != "ate"}
    listed = changed(single, mediator=None, effects=effects)
    listed["mediators"] = [{"id": "only", **single["mediator"], **own}]
    one, other = (medreport.calculate(design).to_dict() for design in (single, listed))
    assert other["recommendation"] == one["recommendation"]
    for name, result in [*one["results"].items(), ("nie_via_only", one["results"]["nie_treated"])]:
        for field, value in result.items():
            close = pytest.approx(value, rel=1e-6) if isinstance(value, float) else value
            assert other["results"][name][field] == close, (name, field)
    first, second = (
        run_json("simulate", saved(design, tmp_path), "--trials", 60)["power"]["planned"]
        for design in (single, listed)
    )
    assert first == {name: second[name] for name in first}


@every_outcome
def test_their_order_changes_no_digit(design, tmp_path):
    order, matrix = [2, 0, 1], np.array(design["design"]["mediator_correlation"])
    moved = changed(design, design__mediator_correlation=matrix[np.ix_(order, order)].tolist())
    moved["mediators"] = [design["mediators"][at] for at in order]
    first, second = (medreport.calculate(each).to_dict() for each in (design, moved))
    assert [
        part
        for part in ("results", "recommendation", "tests", "working")
        if first[part] != second[part]
    ] == []
    rates = [run_json("simulate", saved(d, tmp_path), "--trials", 40) for d in (design, moved)]
    assert rates[0] == rates[1]


def test_a_tie_does_not_go_by_order():
    entries = [{"id": id_, "shift": 4, "residual_sd": 9, "nie": -1} for id_ in ("b", "a")]
    design = changed(LINEAR_3, design__mediator_correlation=0.2)
    for each in (entries, entries[::-1]):
        found = medreport.calculate(design | {"mediators": each})
        assert found.recommendation.estimand == "nie_via_a"


def test_each_mediator_is_listed_by_default_and_bonferroni_counts_them():
    found = medreport.calculate(changed(LINEAR_3, design__multiplicity="bonferroni"))
    assert list(found.estimands) == THROUGH
    assert [found.results[e].alpha for e in [*THROUGH, "ate"]] == [0.05 / 3] * 3 + [0.05]


def test_every_way_to_state_an_effect_gives_one_size():
    entry, total = LINEAR_3["mediators"][1], LINEAR_3["effects"]["ate"]
    effect, expected = entry["shift"] * entry["mediator_effect"], medreport.calculate(LINEAR_3)
    direct = {"nde": expected.results["nde_control"].effect}
    share = with_mediator(LINEAR_3, 1, mediator_effect=None, proportion_mediated=effect / total)
    for design in [
        with_mediator(LINEAR_3, 1, mediator_effect=None, nie=effect),
        with_mediator(LINEAR_3, 1, residual_sd=None, sd=2.5 / 0.8, baseline_correlation=0.6),
        share,
        share | {"effects": direct},
    ]:
        results = medreport.calculate(design).results
        assert {e: r.n for e, r in results.items()} == {e: r.n for e, r in expected.results.items()}


@pytest.mark.parametrize(
    ("first", "second"),
    [([3, 1, -1], [1.5, 3, 0.5]), ([2, 2], [2, 2]), ([70, 5, 1, 0], [2.5, 1, 0, 3])],
)
def test_the_power_for_a_sum_is_that_of_its_statistic(first, second):
    """Against 400,000 draws of the two vectors themselves."""
    random, lengths = np.random.default_rng(5), np.linalg.norm([first, second], axis=1)
    a, b = (mean + random.standard_normal((400_000, len(first))) for mean in (first, second))
    share = np.mean((a * b).sum(axis=1) / np.sqrt((a * a + b * b).sum(axis=1)) > 1.96)
    summed = SumOfProducts(len(first), np.dot(first, second) / lengths.prod())
    assert summed_power(*lengths, summed, 1.96) == pytest.approx(share, abs=0.003)


@every_outcome
@pytest.mark.slow
def test_simulated_trials_have_the_stated_powers(design, tmp_path):
    path = saved(changed(design, design__planned_n=240), tmp_path)
    rates = run_json("simulate", path, "--n", 240, "--trials", 3000)["power"]["planned"]
    for name, result in medreport.calculate(path).results.items():
        assert rates[name]["rate"] == pytest.approx(result.power_at_planned_n, abs=0.03), name


@every_outcome
def test_the_draws_have_the_stated_law_and_the_fits_match_statsmodels(design):
    population = solved(medreport.load(design).tables).population(Covariates("score"))
    large = population.draw(np.random.default_rng(1), 1, PerArm(30_000, 45_000)).mediator[0]
    order = [1, 0, 2]  # The simulator holds them in the order of their ids.
    control, treated = large[order, :30_000], large[order, 30_000:]
    shifts = [entry["shift"] / entry["residual_sd"] for entry in design["mediators"]]
    assert treated.mean(axis=1) - control.mean(axis=1) == pytest.approx(shifts, abs=0.025)
    assert np.cov(treated) == pytest.approx(
        np.array(design["design"]["mediator_correlation"]), abs=0.02
    )

    trials = population.draw(np.random.default_rng(2), 1, PerArm(90, 130))
    found, x, y = population.estimates(trials), trials.regressors(True)[0].T, trials.outcome[0]
    if trials.times is not None:
        fit = sm.PHReg(trials.times[0], x[:, 1:], status=y).fit()
    else:
        fit = sm.OLS(y, x).fit() if design is LINEAR_3 else sm.Logit(y, x).fit(disp=0)
    firsts = [sm.OLS(mediator, x[:, :-3]).fit() for mediator in trials.mediator[0]]
    slopes, covariance = fit.params[-3:], np.asarray(fit.cov_params())[-3:, -3:]
    moved = np.array([each.params[1] for each in firsts])
    residuals = np.array([each.resid for each in firsts])
    of_shifts = residuals @ residuals.T / firsts[0].df_resid * firsts[0].normalized_cov_params[1, 1]
    errors = np.sqrt(found.variance[0])
    for column, at in enumerate(order):
        assert abs(found.value[0, column] - moved[at] * slopes[at]) < 0.02 * errors[column]
        assert found.paths[column][1].variance[0] == pytest.approx(covariance[at, at], rel=0.01)
    assert abs(found.value[0, 3] - moved @ slopes) < 0.02 * errors[3]
    delta = slopes @ of_shifts @ slopes + moved @ covariance @ moved
    assert found.variance[0, 3] == pytest.approx(delta, rel=0.01)


@every_outcome
@pytest.mark.slow
def test_a_detectable_effect_has_the_power(design):
    planned = changed(design, design__planned_n=900)
    smallest = medreport.calculate(planned).results["nie_via_diet"].detectable_effect
    (key,) = [key for key in design["mediators"][1] if key.startswith("mediator_")]

    def result(slope):
        stated = slope if key == "mediator_effect" else np.exp(slope)
        return medreport.calculate(with_mediator(planned, 1, **{key: float(stated)})).results[
            "nie_via_diet"
        ]

    slope = 0.5 if key == "mediator_effect" else 0.1
    for _ in range(4):  # The effect is nearly in proportion to the slope.
        slope *= smallest / result(slope).effect
    assert result(slope).power_at_planned_n == pytest.approx(0.8, abs=1e-4)


def test_the_sweep_of_the_correlation_reaches_zero(tmp_path):
    sweep = built(LINEAR_3, tmp_path)["sensitivity"]["sweeps"][0]
    matrix = np.array(LINEAR_3["design"]["mediator_correlation"])
    assert (sweep["input"], sweep["design_value"]) == ("design.mediator_correlation", 0.45)
    for point, factor in [(sweep["points"][0], 0), (sweep["high"], 1.5)]:
        scaled = (np.eye(3) + factor * (matrix - np.eye(3))).tolist()
        other = medreport.calculate(changed(LINEAR_3, design__mediator_correlation=scaled))
        assert point["n"] == {name: result.n for name, result in other.results.items()}


@pytest.mark.slow
def test_a_scenario_a_source_and_a_range_name_one_mediator(tmp_path):
    design = with_mediator(LINEAR_3, 1, mediator_effect=None, nie=-0.73)
    design |= {
        "scenarios": [{"name": "Less", "mediators": {"diet": {"shift": -0.6}}}],
        "sources": {"mediators": {"steps": {"shift": "A diary."}}},
        "uncertainty": {"mediators": {"diet": {"nie": {"low": -0.7301, "high": -0.7299}}}},
    }
    record = built(design, tmp_path)
    (scenario,) = record["scenarios"]
    alone = medreport.calculate(with_mediator(design, 1, shift=-0.6) | {"scenarios": []})
    assert scenario["changes"] == {"mediators.diet.shift": -0.6}
    assert scenario["results"] == alone.to_dict()["results"]
    assert [c["key"] for c in scenario["checks"] if c["id"] == "weaker_shift"] == [
        "mediators.diet.nie"
    ]
    assert record["inputs"]["mediators.steps.shift"]["source"] == "A diary."
    for name in THROUGH:
        assert record["assurance"][name] == pytest.approx(
            record["verdict"]["effects"][name]["power"], abs=1e-4
        )
    assert run("verify", tmp_path / "trial.audit.json").exit_code == 0
    other = saved(with_mediator(design, 2, shift=3.5), tmp_path, "other.toml")
    changes = run_json("diff", tmp_path / "trial.audit.json", other)
    assert changes["inputs"] == [{"key": "mediators.steps.shift", "old": 4.0, "new": 3.5}]


IMPOSSIBLE = [[1, 0.8, 0.7], [0.8, 1, -0.3], [0.7, -0.3, 1]]
STRONG = with_mediator(changed(LINEAR_3, design__mediator_correlation=0.7), 0, mediator_effect=-2.6)


@pytest.mark.parametrize(
    ("design", "phrases"),
    [
        (
            changed(LINEAR_3, design__mediator_correlation=None),
            ["mediator_correlation", "required"],
        ),
        (changed(LINEAR_3, design__mediator_correlation=-0.6), ["positive definite", "-0.499"]),
        (
            changed(LINEAR_3, design__mediator_correlation=IMPOSSIBLE),
            ["positive definite", "can run"],
        ),
        (changed(LINEAR_3, design__mediator_correlation=[[1, 0.2], [0.2, 1]]), ["needs 3 rows"]),
        (changed(LINEAR_3, design__mediator_correlation=[[1, 0.2], [0.3, 1]]), ["both places"]),
        (changed(LINEAR_3, design__mediator_correlation=[[4, 1], [1, 9]]), ["limits"]),
        (STRONG, ["residual_variance", "of those stated", "mediators.mood.mediator_effect"]),
        (with_mediator(LOGISTIC_3, 2, mediator_odds_ratio=3), ["mediators.steps", "one unit"]),
        (
            with_mediator(LINEAR_3, 1, type="binary"),
            ["only to a continuous mediator", "required for a binary mediator"],
        ),
        (with_mediator(LINEAR_3, 1, after="mood"), ["in series", "nie_treated"]),
        (with_mediator(LINEAR_3, 1, id="Mood"), ["id of its own"]),
        (with_mediator(LINEAR_3, 1, id="a.b"), ["one word"]),
        (with_mediator(LINEAR_3, 1, shift=None), ["required for each mediator"]),
        (with_mediator(LINEAR_3, 1, nie=1), ["says again"]),
        (with_mediator(LINEAR_3, 1, mediator_effect=None, nie=1, shift=0), ["does not move diet"]),
        (with_mediator(COX_3, 1, mediator_odds_ratio=2), ["as mediator_hazard_ratio"]),
        (changed(LINEAR_3, effects__nie=1), ["each one states its own"]),
        (changed(LINEAR_3, analysis__method="regression"), ["one outcome model"]),
        (changed(LINEAR_3, design__estimands=["nie_via_step"]), ["Did you mean steps"]),
        (changed(LINEAR_3, design__estimands=["steps"]), ["nie_via_steps"]),
        (LINEAR_3 | {"mediator": LINEAR["mediator"]}, ["not both"]),
        (LINEAR_3 | {"mediators": LINEAR_3["mediators"][0]}, ["double brackets"]),
        (
            LINEAR_3
            | {"mediators": [LINEAR_3["mediators"][0] | {"id": f"m{n}"} for n in range(13)]},
            ["limit is 12"],
        ),
        (LINEAR_3 | {"scenarios": [{"name": "x", "mediators": {"dite": {"shift": 1}}}]}, ["diet"]),
        (
            changed(LINEAR, design__mediator_correlation=0.3),
            ["only to a design with [[mediators]]"],
        ),
    ],
    ids=lambda _: "",
)
def test_a_refusal_says_what_to_change(design, phrases):
    message = refusal(design)
    assert [phrase for phrase in phrases if phrase not in message] == [], message


@pytest.mark.parametrize(
    "design", [STRONG, changed(LINEAR_3, design__mediator_correlation=IMPOSSIBLE)]
)
def test_the_attainable_range_is_attainable(design):
    with pytest.raises(medreport.IncoherentDesignError) as error:
        medreport.calculate(design)
    (failure,) = [check for check in error.value.checks if check.status == "fail"]
    values = {key.rpartition(".")[2]: value for key, value in failure.values.items()}

    def at(correlation):
        if "first" not in values:
            return changed(design, design__mediator_correlation=correlation)
        matrix, ids = np.array(IMPOSSIBLE), [entry["id"] for entry in design["mediators"]]
        pair = ids.index(values["first"]), ids.index(values["second"])
        matrix[pair] = matrix[pair[::-1]] = correlation
        return changed(design, design__mediator_correlation=matrix.tolist())

    assert medreport.calculate(at((values["low"] + values["high"]) / 2)).recommendation
    edge = min(values["low"], values["high"], key=abs) if "first" in values else values["low"]
    assert medreport.calculate(at(edge + (0.01 if edge == values["low"] else -0.01))).recommendation
    assert failure.id in refusal(at(edge - (0.01 if edge == values["low"] else -0.01)))


def test_an_error_points_to_the_mediators_own_line(tmp_path):
    path = saved(with_mediator(LINEAR_3, 2, mediator_effect=None, nie=1, shift=0.0), tmp_path)
    line = path.read_text("utf-8").splitlines().index("shift = 0.0") + 1
    assert f"line {line}" in refusal(path)


def test_a_slope_loses_a_degree_of_freedom_to_each_mediator():
    found = medreport.calculate(changed(LINEAR_3, design__planned_n=20))
    slope, variance = (
        found.working[f"mediators.mood.{n}"] for n in ("standardized_slope", "slope_variance")
    )
    expected = stats.nct.sf(stats.t.isf(0.025, 15), 15, abs(slope) * (15 / variance) ** 0.5)
    assert found.tests["joint"]["nie_via_mood"].path_power["mediator_effect"] == pytest.approx(
        expected, abs=2e-4
    )


def test_a_weaker_path_is_the_design_with_that_path_weaker(tmp_path):
    design = changed(LINEAR_3, design__planned_n=600, outcome__sd=15, outcome__residual_sd=12)
    for point in built(design, tmp_path)["robustness"]["paths"]:
        entries = [
            e | {point["path"]: point["factor"] * e[point["path"]]} for e in design["mediators"]
        ]
        results = medreport.calculate(design | {"mediators": entries}).results
        for name in [*THROUGH, "nie_treated"]:
            assert point["power"][name] == pytest.approx(results[name].power_at_planned_n, abs=1e-9)


def test_under_the_null_of_no_shift_no_mediator_moves():
    population = solved(medreport.load(COX_3).tables).population(Covariates("score"))
    drawn = population.under("no_mediator_shift").draw(
        np.random.default_rng(3), 1, PerArm(9, 40_000)
    )
    assert drawn.mediator[0, :, 9:].mean(axis=1) == pytest.approx([0, 0, 0], abs=0.02)
