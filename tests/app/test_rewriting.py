"""An edit changes only its own lines. tomllib is the judge of what a text holds."""

import copy

import pytest
from hypothesis import given
from hypothesis import strategies as st

from medreport.app.worksheet import put_at
from medreport.design.rewriting import content_of, rewritten
from tests.support import EXAMPLES

ODD = """design.alpha = 0.05  # at the top
[Mediator]   # odd case
Residual-SD = 2
[outcome.sd]
control = 3 # one
treated = 4
[sources.effects]
nie = '''two
lines = [ # of text'''
[[scenarios]] # first
name = "a"
[[scenarios]] # second
name = "b"
"""


def edited(text, path, value, *removed):
    content = content_of(text)
    put_at(content, path, value)
    return rewritten(text, content, removed)


@pytest.mark.parametrize(
    ("path", "value", "old", "new"),
    [
        (("design", "alpha"), 0.01, "0.05  # at", "0.01  # at"),
        (("design", "sides"), 2, "top\n", "top\ndesign.sides = 2\n"),
        (("mediator", "residual_sd"), 7, "SD = 2", "SD = 7"),
        (("mediator", "shift"), -1, "SD = 2\n", "SD = 2\nshift = -1\n"),
        (("outcome", "sd", "control"), 9, "3 # one", "9 # one"),
        (("outcome", "sd", "treated"), None, "treated = 4\n", ""),
        (("sources", "effects", "ate"), "x", "text'''\n", "text'''\nate = \"x\"\n"),
        (("mechanism",), {}, '"b"\n', '"b"\n\n[mechanism]\n'),
    ],
)
@pytest.mark.parametrize("line_break", ["\n", "\r\n"])
def test_one_value_changes_one_line(path, value, old, new, line_break):
    expected = ODD.replace(old, new).replace("\n", line_break)
    assert edited(ODD.replace("\n", line_break), path, value) == expected


def test_a_removed_entry_takes_its_own_comment():
    text = edited(ODD, ("scenarios", 0), None, ("scenarios", 0))
    assert text == ODD.replace('[[scenarios]] # first\nname = "a"\n', "")


PATHS = [
    *[("design", "alpha"), ("design", "allocation", "treated"), ("outcome", "sd"), ("trial", "id")],
    *[("outcome", "sd", "control"), ("outcome", "name"), ("sources", "outcome", "sd")],
    *[("sources", "effects", "nie"), ("uncertainty", "effects", "nie", "low"), ("mediator",)],
    *[("scenarios", 0, "design", "attrition"), ("scenarios", 1), ("mediators", 0, "shift")],
    *[("trial", "authors", 0, "name"), ("trial", "authors"), ("revisions",)],
]
VALUES = st.none() | st.integers(-9, 9) | st.text(max_size=8).filter(lambda text: "\r" not in text)
VALUES |= st.sampled_from([{"control": 1, "treated": 2.5}, [{"a": 1}, {}], ["x" * 50] * 2, [[1]]])


@given(
    st.sampled_from([ODD, "", *(path.read_text("utf-8") for path in EXAMPLES)]),
    st.lists(st.tuples(st.sampled_from(PATHS), VALUES), min_size=1, max_size=5),
)
def test_the_text_always_holds_the_content(text, changes):
    for path, value in changes:
        content = content_of(text)
        put_at(content, path, copy.deepcopy(value))
        text = rewritten(text, content)
        assert content_of(text) == content
