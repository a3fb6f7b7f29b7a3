"""Every way to save one table gives one design, or a message that names the cause."""

import csv
import io
import zipfile

import openpyxl
import pandas as pd
import pyreadstat
import pytest
import rdata

from tests.pilot.support import ROLES, as_text, calibrate, sample_rows

ROWS = sample_rows()
CLEAN = as_text(ROWS)
FLAGS = [*ROLES, "--mediator-at-least", 80]
COMMAS = as_text([[cell.replace(".", ",") for cell in row] for row in ROWS], ";")


def outcome(content, folder, *flags, name="pilot.csv"):
    if content is not None:
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    result, design = calibrate(folder / name, folder, *FLAGS, *flags)
    if design:
        del design["pilot"]["file"], design["pilot"]["sha256"]
    return result, design


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return outcome(CLEAN, tmp_path_factory.mktemp("clean"))[1]


def quoted():
    stream = io.StringIO()
    csv.writer(stream, quoting=csv.QUOTE_ALL).writerows(
        [*row, "a note,\nover two lines"] for row in ROWS
    )
    return stream.getvalue()


TEXT_FORMS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": as_text(ROWS, "\t", "\r\n").encode("utf-16"),
    "Windows code page": CLEAN.replace("south", "süd").encode("cp1252"),
    "old Mac line ends": as_text(ROWS, ",", "\r"),
    "decimal commas": COMMAS,
    "separator hint": "sep=;\n" + COMMAS,
    "title": "Pilot, exported today\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,,\n\n", 5),
    "padding": as_text(ROWS, " , "),
    "letter case": as_text([[name.upper() for name in ROWS[0]], *ROWS[1:]]).replace(
        "north", "North", 9
    ),
    "two spellings of an accent": CLEAN.replace("south", "su\u0308d", 3).replace("south", "süd"),
    "blank for missing": CLEAN.replace("NA", ""),
    "dot for missing": CLEAN.replace("NA", "."),
    "short rows": CLEAN.replace(",NA", ""),
    "quotes": quoted(),
}


@pytest.mark.parametrize("form", TEXT_FORMS)
def test_text_files(form, expected, tmp_path):
    result, design = outcome(TEXT_FORMS[form], tmp_path)
    assert design == expected, result.stderr


def frame():
    return pd.read_csv(io.StringIO(CLEAN))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("pilot.dta", pyreadstat.write_dta),
        ("pilot.sav", pyreadstat.write_sav),
        ("pilot.xpt", pyreadstat.write_xport),
        ("pilot.xlsx", lambda data, path: data.to_excel(path, index=False, startrow=2, startcol=1)),
        (
            "pilot.RData",
            lambda data, path: rdata.write_rda(
                path, {"pilot": data.astype({"arm": "category", "site": "category"})}
            ),
        ),
    ],
)
def test_other_programs_files(name, write, expected, tmp_path):
    write(frame(), str(tmp_path / name))
    result, design = outcome(None, tmp_path, name=name)
    assert design == expected, result.stderr


def test_value_labels_stand_for_their_codes(expected, tmp_path):
    labels = {"arm": {1: "coaching", 2: "usual care"}, "site": {1: "north", 2: "south", 3: "west"}}
    data = frame()
    for column, names in labels.items():
        data[column] = data[column].map({text: code for code, text in names.items()})
    pyreadstat.write_sav(data, str(tmp_path / "pilot.sav"), variable_value_labels=labels)
    assert outcome(None, tmp_path, name="pilot.sav")[1] == expected


def test_a_choice_of_sheet(expected, tmp_path):
    with pd.ExcelWriter(tmp_path / "pilot.xlsx") as book:
        frame()[:100].to_excel(book, sheet_name="Interim")
        frame().to_excel(book, sheet_name="Final")
    assert (
        "Interim and Final. Choose one with --sheet"
        in outcome(None, tmp_path, name="pilot.xlsx")[0].stderr
    )
    assert outcome(None, tmp_path, "--sheet", "final", name="pilot.xlsx")[1] == expected


def test_flags_settle_what_a_file_cannot(expected, tmp_path):
    assert outcome(CLEAN.replace("NA", "-99"), tmp_path, "--missing", "-99")[1] == expected
    russian = CLEAN.replace("west", "запад").encode("cp1251")
    assert outcome(russian, tmp_path, "--encoding", "cp1251")[1] == expected
    coded = CLEAN.replace("north", "1").replace("south", "2").replace("west", "3")
    assert outcome(coded, tmp_path, "--categorical", "site")[1] == expected


def test_a_number_that_could_be_read_two_ways(expected, tmp_path):
    thousands = as_text(
        [
            ROWS[0],
            *([row[0], f"{float(row[1]):.3f}".replace(".", ","), *row[2:]] for row in ROWS[1:]),
        ],
        "\t",
    )
    result, design = outcome(thousands, tmp_path)
    assert (design, result.exit_code) == (None, 2)
    assert "--decimal" in result.stderr
    assert outcome(thousands, tmp_path, "--decimal", "comma")[1] == expected


def with_cell(row, column, text):
    rows = [list(cells) for cells in ROWS]
    rows[row][column] = text
    return as_text(rows)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (with_cell(4, 1, "<50"), 'line 5: column "age"\n  Its cells are numbers, but "<50" is not'),
        (with_cell(4, 1, "6_1"), '"6_1" is not'),
        (with_cell(4, 5, "inf"), 'line 5: column "sbp"'),
        (with_cell(4, 1, "61,5"), "line 5\n  This row has 7 cells"),
        (with_cell(4, 3, '"north'), "line 5\n  A quotation mark here is never closed"),
        (with_cell(4, 2, '"150,5"'), "one decimal mark"),
        (with_cell(4, 0, "leaflet"), 'column "arm"\n  The treatment has 3 levels'),
        (with_cell(0, 1, "agee"), 'Did you mean "agee"?'),
        (with_cell(0, 2, "age"), "More than one column"),
        (as_text(ROWS[:1]), "no rows"),
        ("", "empty"),
        (b"%PDF-1.7", "a PDF"),
        (b"PK\x03\x04 broken", "cannot be read as a workbook"),
    ],
    ids=lambda value: "",
)
def test_a_message_names_the_cause(content, message, tmp_path):
    result, design = outcome(content, tmp_path)
    assert (result.exit_code, design) == (2, None)
    assert message in result.stderr


@pytest.mark.slow
def test_a_workbook_that_would_fill_the_memory(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["ZZ1000000"] = 1
    book.save(tmp_path / "sparse.xlsx")
    assert "limit of 50,000,000 cells" in outcome(None, tmp_path, name="sparse.xlsx")[0].stderr
    with zipfile.ZipFile(
        tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
    ) as archive:
        for part in range(9):
            archive.writestr(f"xl/part{part}.xml", bytes(64 * 2**20))
    assert (
        "Unpacked, it is larger than the limit"
        in outcome(None, tmp_path, name="packed.xlsx")[0].stderr
    )
