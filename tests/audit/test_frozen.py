"""Format-1 files as each release wrote them. Every later version must pass on them unchanged."""

import json

import pytest

import medreport
from tests.support import ROOT, run, text_of

FROZEN = ROOT / "tests/frozen/format-1"
STEMS = ["binary-continuous", "binary-binary", "continuous-continuous"]
STEMS += ["further/amendment", "further/scenarios", "further/equal-prevalence"]
STEMS += [f"{path.parent.name}/{path.stem}" for path in sorted(FROZEN.glob("1.*/*.toml"))]


@pytest.mark.parametrize("stem", STEMS)
def test_the_design_opens_and_gives_its_archived_sizes(stem):
    record = json.loads((FROZEN / f"{stem}.audit.json").read_bytes())
    results = medreport.calculate(medreport.load(FROZEN / f"{stem}.toml")).results
    assert {e: r.n for e, r in results.items()} == {e: r["n"] for e, r in record["results"].items()}


@pytest.mark.parametrize("stem", STEMS)
def test_the_record_verifies(stem):
    result = run("verify", FROZEN / f"{stem}.audit.json")
    assert result.exit_code == 0, result.output


@pytest.mark.slow
@pytest.mark.parametrize("stem", STEMS)
def test_the_record_renders(stem, tmp_path):
    path = FROZEN / f"{stem}.audit.json"
    built = medreport.build(path, tmp_path, formats="html,txt", documents="sap,ethics,grant")
    assert built.record_path.read_bytes() == path.read_bytes()
    record = json.loads(path.read_bytes())
    advised = (record["recommendation"] or record["planned"])["randomized"]["total"]
    assert f"{advised:,}" in text_of(tmp_path / path.name.replace("audit.json", "sap.txt"))
    total = (record["planned"] or record["recommendation"])["randomized"]["total"]
    assert all(f"{total:,}" in text_of(document) for document in built.document_paths)
