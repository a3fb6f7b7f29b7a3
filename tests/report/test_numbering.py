"""References, forward and back. The numbers are counted by hand."""

import pytest

import medreport
from tests.report.records import house_text

TABLES = '<p>{{ numbering.next("Table", "one") }}, {{ numbering.next("Table", "two") }}.</p>'


def rendered(page):
    return " ".join(house_text(page).split())


@pytest.mark.parametrize(
    ("references", "expected"),
    [
        ('{{ numbering.ref("two") }} {{ numbering.ref("one", bare=true) }}', "Table 2 1"),
        ('{{ numbering.ref("two")|lower }}', "table 2"),
        ('{% set two = numbering.ref("two") %}{{ two }} {{ two|striptags }}', "Table 2 Table 2"),
        ('{{ numbering.ref("two")|striptags }} {{ numbering.ref("one") }}', "Table 2 Table 1"),
    ],
)
def test_a_forward_reference_gets_its_number_through_any_filter(references, expected):
    assert rendered(f"<p>{references}</p>{TABLES}") == f"{expected} Table 1, Table 2."


def test_a_reference_to_nothing_is_refused():
    with pytest.raises(medreport.InputError, match='has the id "three"'):
        rendered('<p>{{ numbering.ref("three") }}</p>' + TABLES)
