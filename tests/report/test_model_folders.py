"""Each model's prose is in its own folder, and the shared templates only word what was decided."""

import json
import re
import tomllib

import lxml.html
import pytest
from jinja2 import meta

from medreport.core.wording import TEMPLATES
from medreport.report.page import equations
from medreport.report.sandbox import RELEASED_LIBRARIES, new_environment
from medreport.report.template_files import families, template_names
from tests.report.records import FROZEN, context_of, publisher_of, rendered
from tests.support import CONTINUOUS, LINEAR, prose

DOCUMENTS = ("sap", "ethics", "grant")
SHARED = [name for name in template_names(TEMPLATES) if not name.startswith("models/")]
EQUATION_SOURCES = sorted(TEMPLATES.rglob("equations.toml"))


def labeled(*patterns):
    files = [path for pattern in patterns for path in TEMPLATES.glob(pattern)]
    return {key for path in files for key in re.findall(r'"([\w.-]+)": ', path.read_text("utf-8"))}


OWN_KEYS = labeled("models/*/*labels.html", "models/common/mediators.html")
OWN_KEYS -= labeled("phrases/labels.html")


@pytest.mark.parametrize("name", SHARED)
def test_a_shared_template_names_no_model_and_no_estimand(name):
    names = [*families(), *OWN_KEYS]
    assert {"two_step", "mediator.shift", "weight_moment"} < set(names)
    patterns = [rf"""["'./]{re.escape(word)}\b""" for word in names]
    patterns += ["RMPW", "Kenny", "known weights", "binary_mediator", r'\bn[id]e_|"ate"|\[:3\]']
    assert re.findall("|".join(patterns), (TEMPLATES / name).read_text("utf-8")) == []


@pytest.mark.slow
def test_no_current_default_uses_a_library_of_the_first_release():
    for name in template_names(TEMPLATES):
        tree = new_environment().parse((TEMPLATES / name).read_text("utf-8"))
        assert not meta.find_undeclared_variables(tree) & set(RELEASED_LIBRARIES), name


@pytest.mark.parametrize("family", families())
def test_a_model_has_every_file(family):
    required = {"labels", "phrases", "analysis", "comparison", "appendix", "validation"}
    assert required <= {path.stem for path in (TEMPLATES / "models" / family).glob("*.html")}


@pytest.mark.parametrize("source", EQUATION_SOURCES, ids=lambda path: path.parent.name)
def test_the_prepared_equations_are_those_of_their_source(source):
    prepared = json.loads(source.with_suffix(".json").read_bytes())
    assert {
        name: {key: forms[key] for key in ("latex", "text")} for name, forms in prepared.items()
    } == tomllib.loads(source.read_text("utf-8"))


def test_no_two_equations_share_a_name():
    names = [name for path in EQUATION_SOURCES for name in tomllib.loads(path.read_text("utf-8"))]
    assert sorted(names) == sorted(equations())


def html_of(context):
    publisher = publisher_of(context)
    return [lxml.html.tostring(publisher.compose(name, "html").root) for name in DOCUMENTS]


def with_other_ids():
    """Return a context, and the same context with its estimands renamed."""
    context = context_of(FROZEN / "binary-binary.audit.json")
    text = json.dumps(context)
    for order, name in enumerate(context["record"]["definitions"]):
        text = text.replace(f'"{name}"', f'"effect{order}"')
    assert "effect4" in text
    return context, json.loads(text)


def test_the_estimands_ids_mean_nothing_to_the_templates():
    first, second = map(html_of, with_other_ids())
    assert first == second


@pytest.mark.slow
def test_the_estimands_ids_mean_nothing_to_the_figures():
    first, second = map(publisher_of, with_other_ids())
    for document in DOCUMENTS:
        assert first.render(document, "html") == second.render(document, "html")


def test_the_documents_follow_the_verdict():
    context = context_of(FROZEN / "binary-binary.audit.json")
    decided = ["The trial is underpowered", "below our aim", "Warning"]
    text = rendered(context, DOCUMENTS).replace("Warning. ", "")
    assert all(phrase in text for phrase in decided)
    context["record"]["verdict"] |= {"underpowered": [], "ample": True, "warnings": []}
    # The list of checks keeps its own warnings.
    text = rendered(context, DOCUMENTS).replace("Warning. ", "")
    assert [phrase for phrase in decided if phrase in text] == []
    assert "meets the target" in text
    assert "would be enough" in text


def test_an_amendment_that_changes_the_model_labels_the_inputs_of_both():
    text = prose(CONTINUOUS, "sap", previous=LINEAR)
    assert "Mediator shift | Previous: 12 | Now: not stated" in text
    assert "Mediator prevalence | Previous: not stated" in text
