"""Designs and helpers that many tests share."""

import copy
import io
import json
import os
import re
import subprocess
import sys
from functools import lru_cache
from pathlib import Path

import docx
import lxml.html
import pypdf
import tomlkit
from click.testing import CliRunner

import medreport
from medreport.audit.reading import Stored, open_design_or_record
from medreport.audit.record import make_record
from medreport.audit.validation import reference_designs
from medreport.cli import commands
from medreport.core.vocabulary import DOCUMENTS
from medreport.planning.sweeps import REVISION
from medreport.report.publisher import record_publisher
from medreport.report.template_files import Overrides

ROOT = Path(__file__).parents[1]
EXAMPLES = sorted((ROOT / "examples").glob("*.toml"))
SHARED_DATA = ROOT.parent / "shared/data"
NATURAL = ["nie_treated", "nie_control", "nde_treated", "nde_control"]

PUBLISHED, INDEPENDENT = reference_designs("published"), reference_designs("independent")
PAPER_BASELINE, PAPER_BINARY = (entry["design"] for entry in INDEPENDENT[:2])

_PLAN = {"alpha": 0.05, "sides": 2, "power": 0.8}
_BINARY_MEDIATOR = {"prevalence": {"control": 0.35, "treated": 0.55}, "r_squared": 0.25}
CONTINUOUS = {
    "design": _PLAN,
    "mediator": _BINARY_MEDIATOR,
    "outcome": {"sd": 15, "score_correlation": -0.25},
    "effects": {"nie": -1.2, "ate": -4.0},
}
BINARY = {
    "design": _PLAN,
    "mediator": _BINARY_MEDIATOR,
    "outcome": {
        "type": "binary",
        "probability": {"control": 0.3, "treated": 0.42},
        "score_correlation": 0.2,
    },
    "effects": {"nie": 0.03},
}
LINEAR = {
    "design": _PLAN,
    "mediator": {"type": "continuous", "shift": 12, "residual_sd": 24},
    "outcome": {"sd": 18, "residual_sd": 15},
    "effects": {"nie": -1.8, "ate": -8},
}
MODELS = {"continuous": CONTINUOUS, "binary": BINARY, "linear": LINEAR}
_UNEQUAL = _PLAN | {"allocation": {"control": 2, "treated": 3}}
LOGISTIC = {
    "design": _UNEQUAL,
    "mediator": {"type": "continuous", "shift": 3, "residual_sd": 8},
    "outcome": {"type": "binary", "probability": {"control": 0.4, "treated": 0.27}},
    "effects": {"mediator_odds_ratio": 0.94},
}
COX = {
    "design": _UNEQUAL,
    "mediator": {"type": "continuous", "shift": -5, "residual_sd": 12},
    "outcome": {"type": "time-to-event", "probability": {"control": 0.45, "treated": 0.31}},
    "effects": {"mediator_hazard_ratio": 1.03},
}
COX_BINARY = {
    "design": _UNEQUAL,
    "mediator": _BINARY_MEDIATOR,
    "outcome": {"type": "time-to-event", "probability": {"control": 0.33, "treated": 0.22}},
    "effects": {"mediator_hazard_ratio": 0.5},
}
_INTERVAL = {"input": "effects.nie", "arm": "treated", "estimate": -1.2, "lower": -3, "upper": 0.1}
PILOT = {
    "file": "p.csv",
    "sha256": "0" * 64,
    "rows_used": {"control": 9, "treated": 9},
    "model": "m",
    "intervals": [_INTERVAL],
}


def changed(design, /, **changes):
    """A copy with `table__key=value` set, or removed if the value is None."""
    design = copy.deepcopy(design)
    for path, value in changes.items():
        *tables, key = path.split("__")
        table = design
        for name in tables:
            table = table.setdefault(name, {})
        table[key] = value
        if value is None:
            del table[key]
    return design


def arms(control, treated):
    return {"control": control, "treated": treated}


def saved(design, folder, name="trial.toml"):
    path = folder / name
    path.write_text(design if isinstance(design, str) else tomlkit.dumps(design), encoding="utf-8")
    return path


def run(*arguments):
    """Runs a command in this process. Anything but a refusal is raised."""
    return CliRunner().invoke(commands, list(map(str, arguments)), catch_exceptions=False)


def run_json(*arguments):
    result = run(*arguments, "--json")
    assert result.exit_code == 0, result.output
    return json.loads(result.stdout)


def program(*arguments, prelude=None):
    """The command line of the real program, after any Python statements in `prelude`."""
    code = f"{prelude}\nfrom medreport.cli import main; main()"
    return [
        sys.executable,
        *(["-c", code] if prelude else ["-m", "medreport"]),
        *map(str, arguments),
    ]


def run_program(*arguments, prelude=None, cwd=None, **variables):
    environment = os.environ | {"PYTHONPATH": str(ROOT), "PYTHONIOENCODING": "utf-8"} | variables
    command = program(*arguments, prelude=prelude)
    return subprocess.run(
        command, capture_output=True, encoding="utf-8", errors="replace", cwd=cwd, env=environment
    )


def record_in(folder, stem="trial"):
    return json.loads((folder / f"{stem}.audit.json").read_bytes())


def squeezed(text):
    return re.sub(r"\s+", " ", text.replace("ﬁ", "fi").replace("ﬀ", "ff").replace("ﬂ", "fl"))


@lru_cache(maxsize=8)
def _pages_of(pdf):
    """Several tests read one PDF, and each reading takes seconds."""
    return [squeezed(page.extract_text()) for page in pypdf.PdfReader(io.BytesIO(pdf)).pages]


def pdf_pages(path):
    return list(_pages_of(path.read_bytes()))


def text_of(path):
    """What a reader of the document sees."""
    if path.suffix == ".pdf":
        return " ".join(pdf_pages(path))
    if path.suffix == ".docx":
        body = docx.Document(io.BytesIO(path.read_bytes())).element.body
        return squeezed(" ".join("".join(p.xpath(".//w:t/text()")) for p in body.xpath(".//w:p")))
    content = path.read_text(encoding="utf-8")
    return text_in_html(content) if path.suffix == ".html" else squeezed(content)


def text_in_html(html):
    spaced = re.sub("</t[dh]>", r" \g<0>", html)
    return squeezed(lxml.html.document_fromstring(spaced).body.text_content())


_RECORDS = {}


def record_of(source, previous=None, sweeps_revision=REVISION):
    """Return a design's record, calculated once for the whole run, or read a stored record.

    `previous` is the design that this one amends. A test that patches the calculation must call
    `make_record` instead, because other tests share these records.
    """
    opened = open_design_or_record(source) if isinstance(source, Path) else medreport.load(source)
    if isinstance(opened, Stored):
        return opened.trusted()
    stated = (source.name, source.read_bytes()) if isinstance(source, Path) else source
    key = repr((stated, previous, sweeps_revision))
    if key not in _RECORDS:
        earlier = previous and record_of(previous).as_previous()
        content = make_record(opened, earlier, sweeps_revision=sweeps_revision)
        _RECORDS[key] = Stored("record", content).trusted()
    return _RECORDS[key]


def prose(source, *documents, previous=None):
    """Return the text of these documents, or of all four, on one line and without a build."""
    publisher = record_publisher(record_of(source, previous), Overrides())
    texts = (publisher.render(document, "txt").decode() for document in documents or DOCUMENTS)
    return squeezed(" ".join(texts))
