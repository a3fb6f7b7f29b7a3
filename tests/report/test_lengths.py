"""The limits on words and sentences, and on what a short document may contain."""

import re

import pytest

import medreport
from tests.report.lengths import Documents
from tests.report.random_designs import KINDS, random_design
from tests.report.records import RECORDS
from tests.snapshots.builds import DESIGNS, design_path
from tests.support import EXAMPLES, record_of

_DRAWN_OF_EACH_KIND = 25
# Greek letters, design keys and ids, parts of a person, and a value that failed to print.
_NOT_FOR_A_COMMITTEE = re.compile(
    r"[α-ωΔ]|\b[a-z]+_[a-z]+|\b[a-z]+\.[a-z]{2,}|\.\d+ (?:participants|people)\b(?! (?:with|per))"
    r"|\bNone\b|\bnan\b|hope|validated| [,.;]( |$)"
)


def faults_of(source):
    documents = Documents(record_of(source))
    short = (s for each in ("protocol", "ethics", "grant") for s in documents.sentences(each))
    return documents.excesses() + [s for s in short if _NOT_FOR_A_COMMITTEE.search(s)]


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
def test_random_designs_keep_every_limit(kind):
    faults = {}
    for number in range(_DRAWN_OF_EACH_KIND):
        try:
            record_of(design := random_design(kind, number))
        except (medreport.IncoherentDesignError, medreport.InputError):
            continue
        faults[number] = faults_of(design)
    assert len(faults) > _DRAWN_OF_EACH_KIND / 2
    assert {number: found for number, found in faults.items() if found} == {}
