import pytest

import medreport
from tests.support import CONTINUOUS, LINEAR, changed, run, run_json, saved, text_of

AMENDED = changed(
    CONTINUOUS,
    outcome__sd=18,
    design__sides=1,
    trial__title="Amended",
    revisions=[{"version": "2", "date": "2026-12-21", "reason": "The blinded SD was larger."}],
)


@pytest.mark.slow
def test_diff_reads_designs_and_records_alike(tmp_path):
    old, new = saved(CONTINUOUS, tmp_path, "old.toml"), saved(AMENDED, tmp_path, "new.toml")
    run("build", old, "--format", "txt")
    changes = run_json("diff", old, new)
    assert changes == run_json("diff", tmp_path / "old.audit.json", new)
    assert [change["key"] for change in changes["inputs"]] == ["design.sides", "outcome.sd"]
    assert {"key": "trial.title", "old": None, "new": "Amended"} in changes["other"]
    assert {"id": "one_sided_alpha", "old": "pass", "new": "warn"} in changes["checks"]
    # 4 · SD² · (z_α + z_β)² / 4², by hand.
    assert changes["n"]["ate"] == {"old": 442, "new": 501, "change": 59}
    assert "design.sides: 2 -> 1" in run("diff", old, new).stdout


def test_another_way_to_type_a_design_is_no_change(tmp_path):
    retyped = changed(CONTINUOUS, design__power="80%", design__attrition=0)
    result = run("diff", saved(CONTINUOUS, tmp_path, "old.toml"), saved(retyped, tmp_path))
    assert result.stdout.startswith("No differences")


def test_diff_shows_a_design_becoming_incoherent(tmp_path):
    changes = run_json(
        "diff",
        saved(CONTINUOUS, tmp_path, "old.toml"),
        saved(changed(CONTINUOUS, effects__nie=-9), tmp_path),
    )
    assert {"id": "residual_variance", "old": "pass", "new": "fail"} in changes["checks"]
    assert changes["randomized_total"]["new"] is None


@pytest.mark.slow
def test_an_amendment_shows_its_history_and_what_changed(tmp_path):
    first = medreport.build(saved(CONTINUOUS, tmp_path), formats="txt")
    second = medreport.build(saved(AMENDED, tmp_path), formats="html", previous=first.record_path)
    old, new = (build.calculation.recommendation.randomized.total for build in (first, second))
    text = text_of(tmp_path / "trial.sap.html")
    assert "2 21 December 2026 The blinded SD was larger." in text
    assert f"risen by {new - old:,}, from {old:,} to {new:,}" in text
    assert "Outcome SD 15 18" in text


@pytest.mark.slow
def test_a_value_by_arm_and_a_list_are_given_in_words(tmp_path):
    amended = changed(
        CONTINUOUS,
        mediator__prevalence={"control": 0.3, "treated": 0.6},
        design__estimands=["nie_treated", "ate"],
    )
    old, new = saved(CONTINUOUS, tmp_path, "old.toml"), saved(amended, tmp_path)
    said = run("diff", old, new).stdout
    assert "0.35 (control), 0.55 (treated) -> 0.3 (control), 0.6 (treated)" in said
    assert '-> "nie_treated", "ate"\n' in said
    run("build", old, "--format", "txt", "--document", "grant")
    run("build", new, "--format", "txt", "--previous", tmp_path / "old.audit.json")
    table = text_of(tmp_path / "trial.sap.txt").partition("What has changed")[2]
    assert "35% (control), 55% (treated)" in table
    assert not set("{}[]") & set(said + table)


def test_a_table_of_correlations_is_given_by_row(tmp_path):
    entry = {"shift": 0.5, "residual_sd": 1, "mediator_effect": -0.2}
    mediators = [{"id": name, **entry} for name in ("diet", "sleep", "mood")]
    old = changed(LINEAR, mediator=None, mediators=mediators, effects__nie=None, outcome={"sd": 18})
    matrix = [[1, 0.1, 0.2], [0.1, 1, 0.3], [0.2, 0.3, 1]]
    paths = [
        saved(changed(old, design__mediator_correlation=value), tmp_path, name)
        for value, name in [(0.4, "old.toml"), (matrix, "new.toml")]
    ]
    rows = "1.0, 0.1, 0.2 (row 1); 0.1, 1.0, 0.3 (row 2); 0.2, 0.3, 1.0 (row 3)"
    assert f"0.4 -> {rows}" in run("diff", *paths).stdout
