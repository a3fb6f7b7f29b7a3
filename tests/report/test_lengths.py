"""The limits on words and sentences, and on what a short document may contain."""

import pytest

import medreport
from tests.models.support import OUTCOMES
from tests.report.lengths import Documents, faults_of
from tests.report.random_designs import (
    KINDS,
    random_newer_design,
    random_primary_design,
    random_secondary_design,
)
from tests.report.records import RECORDS
from tests.snapshots.builds import DESIGNS, design_path
from tests.support import EXAMPLES, record_of


@pytest.mark.parametrize(
    "source", [*EXAMPLES, *RECORDS, *map(design_path, DESIGNS)], ids=lambda path: path.name
)
def test_a_stored_design_keeps_every_limit(source):
    assert faults_of(source) == []


@pytest.mark.parametrize("example", EXAMPLES, ids=lambda path: path.stem)
def test_an_examples_statement_keeps_its_limit_with_every_name_in_full(example):
    assert len(Documents(record_of(example)).statement.text_content().split()) <= 170


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(
    ("draw", "count"), [(random_primary_design, 5), (random_secondary_design, 5)]
)
def test_random_designs_keep_every_limit(kind, draw, count):
    faults = {}
    for number in range(count):
        try:
            record_of(design := draw(kind, number))
        except (medreport.IncoherentDesignError, medreport.InputError):
            continue
        faults[number] = faults_of(design)
    assert len(faults) >= count / 2
    assert {number: found for number, found in faults.items() if found} == {}


@pytest.mark.slow
@pytest.mark.parametrize("outcome", OUTCOMES)
def test_random_designs_of_the_newer_kinds_keep_every_limit(outcome):
    for number in range(10, 14):
        assert faults_of(random_newer_design(outcome, number)) == [], number
