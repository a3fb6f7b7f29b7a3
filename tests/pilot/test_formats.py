"""What each format can say about its values. The expected design is that of the same data as CSV,
which test_calibration.py holds to statsmodels."""

import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.styles import PatternFill

from tests.pilot.support import (
    COLUMNS,
    ROLES,
    SAMPLE,
    assert_same,
    calibrate,
    refusal,
    trial,
    warnings_of,
)
from tests.pilot.writers import LABELLED, WORKBOOKS, WRITERS, ods_blanks, ods_cell, saved
from tests.support import ROOT

pytestmark = pytest.mark.usefixtures("in_this_process")
SAVED_BY_R = Path(__file__).parent / "saved_by_r"
SITES = {1: "east", 2: "north", 3: "west"}


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    folder = tmp_path_factory.mktemp("clean")
    return calibrate(saved(trial(), folder), folder, *COLUMNS)[1]


def assert_reads_as(expected, path, *flags, columns=COLUMNS):
    result, design = calibrate(path, path.parent, *columns, *flags)
    assert design, result.output
    assert_same(design, expected)
    return warnings_of(result)


def with_site_codes():
    frame = trial()
    return frame.assign(site=frame.site.map({name: code for code, name in SITES.items()}))


@pytest.mark.parametrize("suffix", WRITERS)
def test_every_format_gives_one_design_and_finds_a_repeated_id(suffix, expected, tmp_path):
    assert f"`.{suffix}`" in (ROOT / "docs/pilot-data.md").read_text("utf-8")
    frame = trial()
    frame.loc[99, "id"] = 7
    warned = assert_reads_as(expected, saved(frame, tmp_path, suffix))
    has_header = suffix in WORKBOOKS
    places = "rows 8 and 101" if has_header else "rows 7 and 100"
    assert (
        f"repeats: 7 ({'lines 8 and 101' if suffix in ('csv', 'tsv', 'txt') else places})" in warned
    )


@pytest.mark.parametrize(
    "name",
    [
        *("na-values.rds", "na-range.rds", "labels.rds", "text-labels.rds", "factors.rds"),
        *("integer64.rds", "matrices.rds", "workspace.RData"),
    ],
)
def test_files_that_r_saved(name, tmp_path):
    result, design = calibrate(SAVED_BY_R / name, tmp_path, *ROLES)
    assert design, result.output
    assert_same(design, calibrate(SAMPLE, tmp_path, *ROLES)[1])
    assert design["trial"] == {"control": "usual care", "treated": "coaching"}


def test_what_is_refused_in_r_data(tmp_path):
    message = refusal(SAVED_BY_R / "labelled-code.rds", tmp_path, *ROLES)
    assert '999 = "refused" (10 times)' in message
    message = refusal(SAVED_BY_R / "matrices.rds", tmp_path, *ROLES, "--covariates", "curve")
    assert 'column "curve"\n  It is a list or a matrix' in message


@pytest.mark.parametrize("delimiter", [" ", "\t", ","])
def test_rs_write_table(delimiter, expected, tmp_path):
    """Its header has no cell for the row names."""
    frame, path = trial().rename(index=lambda at: str(at + 1)), tmp_path / "pilot.txt"
    frame["site"] = frame.site + " side"
    text = frame.to_csv(sep=delimiter, quoting=2, index_label=False, na_rep="NA")
    path.write_text(text.replace('"NA"', "NA"))
    assert not assert_reads_as(expected, path)


def test_a_blank_between_spaces_is_not_filled_from_the_next_column(tmp_path):
    trial().to_csv(tmp_path / "pilot.txt", sep=" ", index=False)
    message = refusal(tmp_path / "pilot.txt", tmp_path, *COLUMNS)
    assert "line 5\n  This row has 5 cells, and it should have 6" in message


def test_a_decimal_comma_in_every_row_is_not_taken_for_row_names(tmp_path):
    text = trial().dropna().astype({"adh": int, "age": int}).to_csv(index=False)
    (tmp_path / "pilot.csv").write_text(text.replace(".", ","))
    assert "This row has 7 cells" in refusal(tmp_path / "pilot.csv", tmp_path, *COLUMNS)


@pytest.mark.parametrize("suffix", ["sav", "zsav"])
def test_declared_missing_values(suffix, expected, tmp_path):
    frame = trial().fillna({"sbp": 998, "adh": 9})
    ranges = {"sbp": [{"lo": 997, "hi": 999}], "adh": [9]}
    assert not assert_reads_as(expected, saved(frame, tmp_path, suffix, missing_ranges=ranges))


def test_statas_extended_missing_values(expected, tmp_path):
    frame = trial().astype({"sbp": object}).fillna({"sbp": "a"})
    options = {
        "missing_user_values": {"sbp": ["a"]},
        "variable_value_labels": {"sbp": {"a": "refused"}},
    }
    assert not assert_reads_as(expected, saved(frame, tmp_path, "dta", **options))


@pytest.mark.parametrize("suffix", LABELLED)
@pytest.mark.parametrize(
    ("column", "code", "label"),
    [
        ("sbp", 999, "refused"),
        ("sbp", 150, "Don't know"),
        ("sbp", -1, "fehlt"),
        ("adh", 2, "unsure"),
    ],
)
def test_a_labelled_code_is_refused_until_it_is_named(
    suffix, column, code, label, expected, tmp_path
):
    frame = trial().fillna({column: code})
    assert code not in trial()[column].values
    labels = {column: {code: label} | ({0: "No", 1: "Yes"} if column == "adh" else {})}
    path = saved(frame, tmp_path, suffix, variable_value_labels=labels)
    message = refusal(path, tmp_path, *COLUMNS)
    rows = "rows 4, 41 and 78" if column == "sbp" else "rows 9 and 60"
    assert f'{rows}: column "{column}"\n  It has {code} = "{label}"' in message
    assert f"--missing {code} " in message
    assert_reads_as(expected, path, "--missing", code if suffix == "dta" else label)


def test_labels_on_the_ends_of_a_scale_are_not_codes(expected, tmp_path):
    ends = {int(trial().age.min()): "youngest", int(trial().age.max()): "or older"}
    path = saved(trial(), tmp_path, "sav", variable_value_labels={"age": ends})
    assert not assert_reads_as(expected, path)


@pytest.mark.parametrize(
    ("treated", "control"),
    [
        ("Intervention group", "Control group"),
        ("Coaching", "Treatment as usual"),
        ("Arm 1: coaching", "Arm 2: wait-list (control)"),
        ("Active", "No treatment"),
        ("Yes", "No"),
    ],
)
def test_labels_outrank_the_codes_of_the_arms(treated, control, expected, tmp_path):
    frame = trial().assign(arm=1 - trial().arm)
    labels = {"arm": {0: treated, 1: control}}
    assert_reads_as(expected, saved(frame, tmp_path, "sav", variable_value_labels=labels))


@pytest.mark.parametrize(
    "labels",
    [{0: "Coaching", 1: "Leaflet"}, {0: "Conventional", 1: "Tight control"}, {0: "Active"}],
)
def test_labels_that_do_not_show_the_treated_arm(labels, expected, tmp_path):
    frame = trial().assign(arm=1 - trial().arm)
    path = saved(frame, tmp_path, "dta", variable_value_labels={"arm": labels})
    assert "with --treated" in refusal(path, tmp_path, *COLUMNS)
    assert_reads_as(expected, path, "--treated", labels[0])
    assert_reads_as(expected, path, "--control", 1)


def test_labels_on_text_codes(expected, tmp_path):
    frame = trial().assign(arm=(1 - trial().arm).astype(str), adh=trial().adh.map({0: "A", 1: "B"}))
    labels = {"arm": {"0": "Intervention", "1": "Control"}, "adh": {"A": "no", "B": "yes"}}
    assert_reads_as(expected, saved(frame, tmp_path, "sav", variable_value_labels=labels))


def test_a_covariate_with_a_label_too_few(expected, tmp_path):
    labels = {"site": {1: "east", 2: "north"}}
    path = saved(with_site_codes(), tmp_path, "dta", variable_value_labels=labels)
    assert "add --categorical site" in warnings_of(calibrate(path, tmp_path, *COLUMNS)[0])
    assert not assert_reads_as(expected, path, "--categorical", "site")


@pytest.mark.parametrize("suffix", ["xpt", "sas7bdat"])
def test_a_sas_format_whose_labels_are_elsewhere(suffix, expected, tmp_path):
    path = tmp_path / f"pilot.{suffix}"
    WRITERS[suffix](
        with_site_codes(),
        str(path),
        variable_format={"site": "SITEF", "arm": "ARMF", "age": "BEST12"},
    )
    warned = warnings_of(calibrate(path, tmp_path, *COLUMNS)[0])
    assert all(part in warned for part in ["SITEF", "--categorical site", "ARMF", "--treated"])
    assert not assert_reads_as(expected, path, "--categorical", "site", "--treated", 1)


def test_a_threshold_meets_a_value_stored_in_single_precision(expected, tmp_path):
    frame = trial().assign(adh=(0.6 + trial().adh / 10).astype(np.float32))
    frame.to_stata(tmp_path / "pilot.dta", write_index=False)
    assert float(frame.adh.max()) < 0.7
    assert_reads_as(expected, tmp_path / "pilot.dta", "--mediator-at-least", 0.7)


@pytest.mark.parametrize("suffix", WORKBOOKS)
def test_hidden_rows_are_named(suffix, expected, tmp_path):
    path = saved(trial(), tmp_path, suffix, hidden=[1, 7, 30, 31, 32])
    assert "out rows 7 and 30 to 32," in assert_reads_as(expected, path)


def test_only_filled_cells_count_toward_the_limits(expected, tmp_path):
    book = openpyxl.load_workbook(path := saved(trial(), tmp_path, "xlsx"))
    for cell in ("XFD1", "A1000000", "ZZ900000"):
        book["Data"][cell].fill = PatternFill("solid", "FFFF00")
    book.save(path)
    assert not assert_reads_as(expected, path)
    path = saved(trial(), tmp_path, "ods", below=ods_blanks(1_000_000, 16_384))
    assert not assert_reads_as(expected, path)


def test_a_sheet_past_the_limits_matters_only_if_it_is_needed(expected, tmp_path):
    stray = ods_blanks(199_999, 16_384) + ods_blanks(1, 1_023, ods_cell("note"))
    book = openpyxl.load_workbook(excel := saved(trial(), tmp_path, "xlsx"))
    book.create_sheet("Notes & plans", 0).cell(200_000, 1_024, "note")
    book.save(excel)
    for path in (excel, saved(trial(), tmp_path, "ods", other_sheet=stray)):
        finding = "row 200,000 and column 1,024, which passes the limit of 50,000,000 cells"
        assert finding in assert_reads_as(expected, path)
        assert not assert_reads_as(expected, path, "--sheet", "Data")
        assert finding in refusal(path, tmp_path, *COLUMNS, "--sheet", "Notes & plans")


def test_a_workbook_whose_tags_have_a_prefix(expected, tmp_path):
    """As some .NET programs write them."""
    plain, path = saved(trial(), tmp_path, "xlsx", hidden=[9]), tmp_path / "prefixed.xlsx"
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(path, "w") as target:
        for part in source.namelist():
            xml = source.read(part)
            if "worksheets/" in part:
                xml = (
                    xml.replace(b"<", b"<x:")
                    .replace(b"<x:/", b"</x:")
                    .replace(b"xmlns=", b"xmlns:x=")
                )
            target.writestr(part, xml)
    assert "out row 9," in assert_reads_as(expected, path)


@pytest.mark.parametrize("suffix", ["xlsx", "ods", "csv"])
def test_percentages(suffix, expected, tmp_path):
    """A workbook holds 0.8 where it shows 80%, and saves "80%" to a text file."""
    percent = 50 + 30 * trial().adh + trial().id % 20
    cells = percent.map("{:.0f}%".format, "ignore") if suffix == "csv" else percent / 100
    path = saved(trial().assign(adh=cells), tmp_path, suffix)
    message = refusal(path, tmp_path, *COLUMNS, "--mediator-at-least", 80)
    assert "runs from 0.5 to 0.99" in message
    assert "try --mediator-at-least 0.8." in message
    assert_reads_as(expected, path, "--mediator-at-least", 0.8)
