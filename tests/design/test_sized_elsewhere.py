"""A key of a trial that is sized elsewhere leads to the manual's lines for that kind of trial."""

import re

import pytest

import medreport
from tests.support import CONTINUOUS, ROOT, changed


@pytest.mark.parametrize(
    ("key", "value", "heading"),
    [
        ("outcome__n_visits", 3, "Repeated measures"),
        ("analysis__method", "mmrm", "Repeated measures"),
        ("effects__margin", 2, "Non-inferiority"),
        ("design__randomization", "factorial", "Factorial"),
        ("design__group_sequential", True, "Group-sequential"),
        ("design__number_of_looks", 3, "Group-sequential"),
        ("design__futility", True, "Group-sequential"),
    ],
)
def test_the_error_names_a_page_that_shows_the_trial(key, value, heading):
    with pytest.raises(medreport.InputError) as refused:
        medreport.load(changed(CONTINUOUS, **{key: value}))
    (problem,) = refused.value.problems
    page = re.search(r"docs/\S+\.md", problem.remedy)[0]
    assert f"### {heading}\n" in (ROOT / page).read_text("utf-8")
