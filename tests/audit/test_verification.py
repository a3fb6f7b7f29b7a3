import copy
import hashlib
import io
import json
import re
import zlib

import pikepdf
import pypdf
import pytest
import rfc8785

from medreport.audit.checksum import sealed
from tests.support import CONTINUOUS, PILOT, changed, record_in, run, saved

FULL = changed(
    CONTINUOUS,
    trial={"version": "1.1"},
    design__planned_n=700,
    simulation={"trials": 50, "seed": 4},
    scenarios=[{"name": "Lower", "effects": {"nie": -1}}],
    pilot=PILOT,
)
SECTIONS = [
    *("results", "recommendation", "planned", "as_analyzed", "comparisons", "bounds", "allocation"),
    *("checks", "inputs", "working", "design", "protocol", "sensitivity", "scenarios"),
    *("simulation", "pilot", "previous", "changes"),
]


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    folder = tmp_path_factory.mktemp("built")
    run("build", saved(CONTINUOUS, folder, "first.toml"), "--format", "txt")
    run("build", saved(FULL, folder), "--format", "txt", "--previous", folder / "first.audit.json")
    return folder


@pytest.fixture(scope="module")
def signed(built):
    run("build", built / "trial.audit.json", "--format", "pdf", "-o", built / "signed")
    return built / "signed/trial.sap.pdf"


def verify(record, folder):
    (folder / "copy.audit.json").write_text(json.dumps(record))
    return run("verify", folder / "copy.audit.json")


def leaves(place):
    for key in place if isinstance(place, dict) else range(len(place)):
        yield from leaves(place[key]) if isinstance(place[key], dict | list) else [(place, key)]


def with_a_digit_changed(record, section):
    """Changes the section's first number, or else the first digit in its text."""
    wrapped = {section: copy.deepcopy(record[section])}
    for place, key in leaves(wrapped):
        if type(place[key]) in (int, float) and place[key]:
            place[key] *= 2
            return record | wrapped
    place, key = next(leaf for leaf in leaves(wrapped) if re.search("[0-6]", str(leaf[0][leaf[1]])))
    place[key] = re.sub("[0-6]", "7", place[key], count=1)
    return record | wrapped


def test_the_checksum_and_the_designs_hash_are_as_documented(built):
    record, design = record_in(built), (built / "trial.toml").read_bytes()
    checksum = record.pop("checksum")
    assert checksum == hashlib.sha256(rfc8785.dumps(record)).hexdigest()
    assert (record["design"]["text"], record["design"]["sha256"]) == (
        design.decode(),
        hashlib.sha256(design).hexdigest(),
    )


def test_an_untouched_record_verifies(built):
    result = run("verify", built / "trial.audit.json")
    assert (result.exit_code, result.stdout[:8]) == (0, "Verified")


@pytest.mark.slow
def test_an_untouched_pdf_verifies(signed):
    result = run("verify", signed)
    assert (result.exit_code, result.stdout[:8]) == (0, "Verified")


def test_a_record_that_another_tool_reformatted_verifies(built, tmp_path):
    assert verify(json.loads(rfc8785.dumps(record_in(built))), tmp_path).exit_code == 0


@pytest.mark.slow
def test_a_design_in_another_encoding_is_held_exactly(tmp_path):
    content = (
        saved(changed(CONTINUOUS, trial__title="Café"), tmp_path)
        .read_text("utf-8")
        .replace("\n", "\r\n")
        .encode("utf-16")
    )
    (tmp_path / "trial.toml").write_bytes(content)
    run("build", tmp_path / "trial.toml", "--format", "txt")
    assert record_in(tmp_path)["design"]["sha256"] == hashlib.sha256(content).hexdigest()
    assert run("verify", tmp_path / "trial.audit.json").exit_code == 0


@pytest.mark.slow
@pytest.mark.parametrize("section", [*SECTIONS, "created", "software", "checksum"])
def test_a_changed_digit_is_caught(section, built, tmp_path):
    result = verify(with_a_digit_changed(record_in(built), section), tmp_path)
    assert result.exit_code == 1
    assert "checksum does not match" in result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("section", SECTIONS)
def test_a_changed_digit_is_named_under_a_fresh_checksum(section, built, tmp_path):
    result = verify(sealed(with_a_digit_changed(record_in(built), section)), tmp_path)
    assert result.exit_code == 1
    assert "has been edited" in result.stderr
    assert re.search(rf"(?m)^{section}|cannot be recalculated.*{section}\.", result.stdout)


@pytest.mark.parametrize(("factor", "status"), [(1 + 1e-10, 0), (1 + 1e-7, 1)])
def test_reals_are_compared_within_the_stated_tolerance(factor, status, built, tmp_path):
    record = record_in(built)
    record["results"]["ate"]["variance"] *= factor
    assert verify(sealed(record), tmp_path).exit_code == status


def test_a_removed_warning_is_caught(built, tmp_path):
    record = record_in(built)
    record["checks"] = [check for check in record["checks"] if check["id"] != "planned_n"]
    assert "checks.planned_n.status" in verify(sealed(record), tmp_path).stdout


@pytest.mark.slow
def test_another_software_version_is_told_apart(built, tmp_path):
    record = changed(record_in(built), software__medreport="0.9.0")
    record["checks"][0]["message"] = "Worded otherwise."
    same = verify(sealed(record), tmp_path)
    assert (same.exit_code, "Different software version" in same.stdout) == (0, True)
    other = verify(sealed(changed(record, results__ate__n=1)), tmp_path)
    assert (other.exit_code, "different software version" in other.stderr) == (1, True)
    assert "results.ate.n: archived 1, recalculated 442" in other.stdout


def test_a_newer_format_is_told_apart(built, tmp_path):
    result = verify(sealed(changed(record_in(built), format=2)), tmp_path)
    assert (result.exit_code, "newer format" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda text: text[: len(text) // 2], "truncated"),
        (lambda text: text.replace('"n": 442', '"n": NaN'), "strict JSON"),
        (lambda text: text.replace('"n": 442', '"n": 1, "n": 442'), "duplicate key"),
        (lambda text: '{"a":' * 5000 + "1" + "}" * 5000, "limit of 16 levels"),
        (lambda text: "{}", "not an audit record"),
    ],
)
def test_a_damaged_record(damage, message, built, tmp_path):
    text = damage((built / "trial.audit.json").read_text("utf-8"))
    result = run("verify", saved(text, tmp_path, "damaged.audit.json"))
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_a_record_is_held_to_the_limits_of_a_design(built, tmp_path):
    record = record_in(built)
    record["design"]["text"] = record["design"]["text"].replace(
        "trials = 50", "trials = 1000000000"
    )
    record["design"]["sha256"] = hashlib.sha256(record["design"]["text"].encode()).hexdigest()
    result = verify(sealed(record), tmp_path)
    assert (result.exit_code, "1,000,000" in result.stderr) == (2, True)


def test_a_pdf_with_no_attachment(tmp_path):
    writer = pypdf.PdfWriter()
    writer.add_blank_page(100, 100)
    writer.write(tmp_path / "bare.pdf")
    result = run("verify", tmp_path / "bare.pdf")
    assert (result.exit_code, "no audit record attached" in result.stderr) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("content", "status", "message"),
    [(b"another design", 1, "attached design"), (bytes(200 * 2**20), 2, "limit of 16 MiB")],
    ids=["replaced", "huge when unpacked"],
)
def test_a_pdf_with_an_altered_attachment(content, status, message, signed, tmp_path):
    with pikepdf.open(io.BytesIO(signed.read_bytes())) as pdf:
        stream = pdf.attachments["trial.toml"].get_file().obj
        stream.write(zlib.compress(content, 1), filter=pikepdf.Name.FlateDecode)
        pdf.save(tmp_path / "altered.pdf")
    result = run("verify", tmp_path / "altered.pdf")
    assert (result.exit_code, message in result.output) == (status, True)
