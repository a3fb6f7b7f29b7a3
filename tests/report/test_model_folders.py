"""Each model's prose is in one file of its own, and the shared templates name no model."""

import json
import re
import tomllib
from dataclasses import replace

import pytest
from jinja2 import nodes

from medreport.core.wording import TEMPLATES
from medreport.report.context.facts import Facts
from medreport.report.context.sap.appendix import Appendix
from medreport.report.page import equations
from medreport.report.sandbox import new_environment
from tests.report.records import tree_of
from tests.support import MODELS, ROOT, record_of

MODEL_FOLDERS = sorted(path.parent for path in TEMPLATES.glob("models/*/starter.toml"))
SHARED = [
    TEMPLATES / f"sap/{name}.html" for name in ("estimands", "analysis", "limits", "appendix")
]
EQUATION_SOURCES = sorted(TEMPLATES.rglob("equations.toml"))
STORED = sorted((ROOT / "tests/frozen").rglob("*.audit.json"))
_OF_MODEL, _OF_OUTCOME = (
    re.findall(r"(?m)^\| `(\w+)(?:\(\w*\))?` (.*)", part)
    for part in (TEMPLATES / "models/README.md").read_text("utf-8").split("## The outcome")
)
DOCUMENTED = {name for name, _ in _OF_MODEL}
REQUIRED = {name for name, rest in _OF_MODEL if "Only if" not in rest}


def test_the_documented_names_are_those_that_the_documents_read():
    paths = (path for path in TEMPLATES.rglob("*.html") if "released" not in path.parts)
    text = "".join(path.read_text("utf-8") for path in paths)
    assert set(re.findall(r"\bprose\.(\w+)", text)) == DOCUMENTED > REQUIRED > set()
    assert set(re.findall(r"\bprose\.outcome\.(\w+)", text)) == {name for name, _ in _OF_OUTCOME}


@pytest.mark.parametrize("folder", MODEL_FOLDERS, ids=lambda path: path.name)
def test_a_models_prose_defines_every_required_name(folder):
    body = new_environment().parse((folder / "prose.html").read_text("utf-8")).body
    defined = {node.name for node in body if isinstance(node, nodes.Macro)}
    defined |= {getattr(n.target, "name", None) for n in body if isinstance(n, nodes.Assign)}
    assert defined >= REQUIRED


@pytest.mark.parametrize("path", SHARED, ids=lambda path: path.stem)
def test_a_shared_section_names_no_model(path):
    names = [*(folder.name for folder in MODEL_FOLDERS), "family", "kenny", "probit", "is_risk"]
    assert re.findall(rf"(?i)\b({'|'.join(names)})\b", path.read_text("utf-8")) == []


@pytest.mark.parametrize("source", [*STORED, *MODELS.values()])
def test_every_working_quantity_has_a_label(source):
    labels = tree_of(source, "sap", "txt").xpath("//table[@id='table-working']//td[1]/text()")
    assert labels[0] in ("Share of those analyzed", "Share of the effective size")
    assert set(labels).isdisjoint(record_of(source).working)


def test_a_working_quantity_without_a_label_goes_by_its_key():
    record = replace(record_of(STORED[0]), working={"new_quantity": 1.25})
    (row,) = Appendix(Facts(record)).quantities({})
    assert (row.label, row.cells) == ("new_quantity", ("1.25", "", ""))


@pytest.mark.parametrize("source", EQUATION_SOURCES, ids=lambda path: path.parent.name)
def test_the_prepared_equations_are_those_of_their_source(source):
    prepared = json.loads(source.with_suffix(".json").read_bytes())
    assert {
        name: {key: forms[key] for key in ("latex", "text")} for name, forms in prepared.items()
    } == tomllib.loads(source.read_text("utf-8"))


@pytest.mark.parametrize("source", EQUATION_SOURCES, ids=lambda path: path.parent.name)
def test_no_equation_is_taller_than_five_lines(source):
    """ziamath stretches a bracket around a sum to the height of a page."""
    for name, forms in json.loads(source.with_suffix(".json").read_bytes()).items():
        assert float(re.search(r'height="([\d.]+)"', forms["svg"])[1]) < 80, name


def test_no_two_equations_share_a_name():
    names = [name for path in EQUATION_SOURCES for name in tomllib.loads(path.read_text("utf-8"))]
    assert sorted(names) == sorted(equations())
