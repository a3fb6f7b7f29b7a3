"""Designs as people type and save them."""

import datetime
import tomllib

import numpy as np
import pytest

import medreport
from tests.support import CONTINUOUS, changed, run, saved

CLEAN = """\
[trial]
title = "Café trial"
date = 2026-12-21

[design]
alpha = 0.05
sides = 2
power = 0.80
estimands = ["nie_treated"]
randomization = "individual"

[mediator]
type = "binary"
prevalence = { control = 0.35, treated = 0.55 }
r_squared = 0.25

[outcome]
sd = 15
score_correlation = -0.25

[effects]
nie = -1.2
ate = -4.0

[analysis]
variance = "two-step"
"""


def tables(content, folder):
    (folder / "trial.toml").write_bytes(content)
    return medreport.load(folder / "trial.toml").tables


@pytest.mark.parametrize(
    "content",
    [
        *(
            CLEAN.encode(name)
            for name in ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"]
        ),
        *(CLEAN.replace("\n", ending).encode() for ending in ["\r\n", "\r"]),
        *(
            CLEAN.replace(old, new).encode()
            for old, new in [
                ("[design]\nalpha", "[Design]\nALPHA"),
                ('"binary"', '"Binary"'),
                ('"nie_treated"', '"NIE treated"'),
                ('["nie_treated"]', '"nie_treated"'),
                ('"two-step"', '"Two_Step"'),
                ("r_squared", "R-squared"),
                ("randomization", "randomisation"),
                ("0.05", '" 0.05 "'),
                ("sides = 2", 'sides = "2"'),
                ("0.80", '"80%"'),
                ("0.35", '"35 %"'),
                ("2026-12-21", '"2026-12-21"'),
                ("2026-12-21", '"21st December 2026"'),
                ("2026-12-21", '"Dec 21, 2026"'),
                ("2026-12-21", '"21/12/2026"'),
                ("2026-12-21", "2026-12-21T09:00:00"),
            ]
        ),
    ],
    ids=lambda _: "",
)
def test_the_same_design_as_the_clean_file(content, tmp_path):
    assert content != CLEAN.encode()
    assert tables(content, tmp_path) == tables(CLEAN.encode(), tmp_path)


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ('"Café trial"', "“Café trial”", 2, "curly quotes"),
        ('"Café trial"', '"Café trial”', 2, "curly quotes"),
        ('"Café trial"', "Café trial", 2, "needs quotes"),
        ("2026-12-21", '"01/02/2026"', 3, "either way round"),
        ("0.05", "0,05", 6, "decimal comma"),
        ("0.05", '"0,05"', 6, "decimal comma"),
        ("0.35", "0,35", 14, "decimal comma"),
        ("0.05", ".05", 6, "digit before its point"),
        ("-1.2", "−1.2", 22, "Unicode minus"),
        ("-1.2", '"−1.2"', 22, "Unicode minus"),
        ("0.80", "80", 8, "write 0.8"),
        ("0.80", "80%", 8, "percentage needs quotes"),
        ("sides = 2", "sides = 2\nsides = 1", 8, "duplicate"),
        ("sides = 2", "sides = 2\nSides = 1", 7, "duplicate"),
        ("sd = 15", "sd = nan", 18, "finite"),
        ("sd = 15", "sd = inf", 18, "finite"),
        ("sd = 15", "sd = true", 18, "single number"),
        ("sd = 15", 'sd = "15%"', 18, "not a proportion"),
        ("sd = 15", "sd = [14, 15]", 18, "which arm is which"),
        ("sides = 2", "sides = 2\nallocation = 2", 8, "each arm's weight"),
        ("r_squared", "r_sqared", 15, "Did you mean r_squared?"),
        ("ate = -4.0", "ate = -4.0\nattrition = 0.1", 24, "belongs under [design]"),
        ('"nie_treated"', '"nie_treatd"', 9, 'Did you mean "nie_treated"?'),
        ('"individual"', '"cluster"', 10, "description of the clusters"),
        ("sides = 2", "sides = 2\nicc = 0.02", 8, "Cluster randomization"),
        ("sides = 2", "sides = 2\narms = 3", 8, "More than two arms"),
        ("0.55 }", "0.55, high_dose = 0.6 }", 14, "More than two arms"),
        ("[mediator]", "[[mediator]]", 12, "Several mediators"),
        ("sd = 15", 'sd = 15\ntype = "survival"', 19, 'type = "time-to-event"'),
    ],
)
def test_a_mistake_is_named_with_its_line(old, new, line, cause, tmp_path):
    result = run("check", saved(CLEAN.replace(old, new), tmp_path))
    assert (result.exit_code, result.stdout) == (2, "")
    assert f"trial.toml, line {line}: " in result.stderr
    assert cause in result.stderr


def test_every_problem_is_reported_at_once_with_its_parts(tmp_path):
    text = CLEAN.replace("0.80", "80").replace("sd = 15", "sd = -1").replace("nie = -1.2\n", "")
    with pytest.raises(medreport.InputError) as raised:
        medreport.load(saved(text, tmp_path))
    found = [(problem.line, problem.key, problem.value) for problem in raised.value.problems]
    assert found == [(8, "design.power", "80"), (18, "outcome.sd", "-1"), (21, "effects.nie", None)]
    assert all(problem.rule and problem.remedy for problem in raised.value.problems)


def test_several_syntax_errors_are_reported_at_once(tmp_path):
    with pytest.raises(medreport.InputError) as raised:
        medreport.load(saved(CLEAN.replace("0.05", ".05").replace("-1.2", "−1.2"), tmp_path))
    assert [problem.line for problem in raised.value.problems] == [6, 22]


def test_lines_are_found_past_long_strings_and_repeated_tables(tmp_path):
    text = CLEAN + '[sources]\neffects.nie = """\n[x]\nsd = 1"""\n'
    text += '[[scenarios]]\nname = "a"\n[[scenarios]]\nname = "b"\n[scenarios.outcome]\nsd = 0\n'
    with pytest.raises(medreport.InputError) as raised:
        medreport.load(saved(text, tmp_path))
    (problem,) = raised.value.problems
    assert (problem.key, problem.line) == ("scenarios[2].outcome.sd", text.count("\n"))


def test_a_version_typed_as_a_number_keeps_its_digits(tmp_path):
    trial = tables(CLEAN.replace("[trial]", "[trial]\nversion = 1.10").encode(), tmp_path).trial
    assert (trial.version, trial.date) == ("1.10", datetime.date(2026, 12, 21))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"PK\x03\x04word/", "Word"),
        (b"\xd0\xcf\x11\xe0", "Word"),
        (b"\x81\x00\x8d\x90", "not text"),
        (b"", "required"),
    ],
)
def test_a_file_that_is_no_design(content, cause, tmp_path):
    with pytest.raises(medreport.InputError, match=cause):
        tables(content, tmp_path)


def test_a_folder_or_a_missing_file(tmp_path):
    for command in ("check", "build"):
        assert "This is a folder" in run(command, tmp_path).stderr
        assert "no such file" in run(command, tmp_path / "absent.toml").stderr


def test_a_mapping_is_read_like_its_file(tmp_path):
    content = changed(tomllib.loads(CLEAN), outcome__sd=np.int64(15), effects__nie=np.float64(-1.2))
    assert medreport.load(content).tables == tables(CLEAN.encode(), tmp_path)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"outcome__score_correlation": None}, "required when mediator.r_squared"),
        ({"effects__proportion_mediated": 0.3}, "says again what effects.nie says"),
        ({"effects": {"proportion_mediated": 0.3}}, "needs the total effect"),
        ({"outcome__probability": 0.3}, "only to a binary or time-to-event outcome"),
        ({"analysis__method": "regression"}, "continuous mediator only"),
        ({"design__estimands": ["ate", "ATE"]}, "listed twice"),
        ({"design__power": 0.04}, "above alpha"),
        ({"mediator__r_squared": 0.96}, "0.95"),
        ({"format": 2}, "newer format"),
        ({"sources__effects__nei": "x"}, "Did you mean effects.nie"),
        ({"scenarios": [{"name": "a"}, {"name": "a"}]}, "name of its own"),
        ({"scenarios": [{"name": "a", "nie": 1}]}, r"belongs under \[effects\]"),
        ({"scenarios": [{"name": "a", "outcome": {"type": "binary"}}]}, "keeps the type"),
    ],
)
def test_rules_that_span_keys(changes, message):
    with pytest.raises(medreport.InputError, match=message):
        medreport.load(changed(CONTINUOUS, **changes))
