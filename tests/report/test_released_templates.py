"""House templates of 1.0.0 and 1.1.0. released_text/ is what 1.0.0 made of its own."""

import hashlib
import json
import re
import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import medreport
from medreport.audit.checksum import sealed
from medreport.core.plain import plain
from medreport.planning.sweeps import REVISION
from medreport.report.publisher import record_publisher
from medreport.report.released.designs import newer_keys
from medreport.report.released.designs_1_1 import keys_after_1_1
from medreport.report.released.files import CLOSED, MARKER
from medreport.report.template_files import Overrides, read_overrides, template_names
from tests.report import records
from tests.report.records import DESIGNS, FROZEN, RECORDS, publisher_of
from tests.support import CONTINUOUS, changed, record_of, run

HOUSE = CLOSED / "1.0.0"
NAMES = [name for name in template_names(HOUSE) if name != "style.css"]
OF_1_1 = FROZEN / "1.1.0"
# An override that changes nothing, and so gives the closed defaults.
UNCHANGED = {"sap.html": (CLOSED / "sap.html").read_text("utf-8")}
DOCUMENTS = ("sap", "ethics", "grant")
FULLEST = FROZEN / "binary-continuous.audit.json"
LINEAR = FROZEN / "continuous-continuous.audit.json"
MANUAL_EXAMPLE = """{{ w.section("limits", "Limits of the method") }}
<p>The unit's standard caveats apply to all {{ w.enrolled.total|count }} participants.</p>"""
# Where to add words to a file that does not simply print its text.
PLACES = {
    **{f"{document}.html": "{% block body %}" for document in DOCUMENTS},
    "parts/page.html": "<main>",
    "parts/words.html": "{% macro row(e) -%}",
    "parts/quantities.html": "{% macro label(key, arm=none) -%}",
    "parts/statement.html": "{% macro enrollment() %}",
    "parts/lay.html": "{% macro how_many() %}",
}
PRINTING_SWEEPS = [f"parts/{name}.html" for name in ("words", "quantities", "statement", "lay")]
PRINTING_SWEEPS += ["sap/sensitivity.html", "sap/pilot.html", "grant.html"]


def frozen(name):
    return (HOUSE / name).read_text("utf-8")


def context_of(source, sweeps_revision=REVISION):
    return records.context_of(source, sweeps_revision, closed=True)


def rendered(context, files, documents=DOCUMENTS):
    return records.rendered(context, documents, files or UNCHANGED)


def unsigned(text):
    return re.sub(r"\b[0-9a-f]{12,}\b", "checksum", text)


def test_the_closed_templates_are_as_they_were_closed():
    """Nobody may edit them, because a house folder takes from them every file that it lacks."""
    digest, files = hashlib.sha256(), (path for path in CLOSED.rglob("*") if path.is_file())
    for name in sorted(path.relative_to(CLOSED).as_posix() for path in files):
        digest.update(f"{name}\0{(CLOSED / name).read_text('utf-8')}\0".encode())
    assert digest.hexdigest() == "0e0a4062f77b2cf251b785a9720573eed088f3c8f5a07b781d8d89762f4dbaca"


@pytest.mark.parametrize(
    ("record", "name", "expected"),
    [
        ("1.1.0/several-binary-clusters", "*", "7f09743f58d4f173"),
        ("1.1.0/cox-binary", "phrases/words.html", "ec7b38743cecbec1"),
        ("1.1.0/arms-and-blocks", "parts/page.html", "607753b745633387"),
        ("binary-continuous", "1.0.0/sap/methods.html", "abb46dfc6dc35616"),
        ("continuous-continuous", "1.0.0/parts/words.html", "c3e5d2cc660c245d"),
    ],
)
def test_a_folder_gives_the_pages_that_it_gave_before_the_closing(record, name, expected):
    """The hashes are of the four documents as the last code before edition 1.2 composed them."""
    names = [each for each in template_names(CLOSED) if name in (each, "*")]
    files = {each: (CLOSED / each).read_bytes() for each in names}
    if name.startswith("1.0.0/"):
        files = {name.removeprefix("1.0.0/"): (CLOSED / name).read_bytes()}
    stored = record_of(FROZEN / f"{record}.audit.json")
    publisher = record_publisher(stored, Overrides(Path("house"), files))
    pages = (publisher.compose(each, "html").serialized() for each in ("protocol", *DOCUMENTS))
    assert hashlib.sha256("".join(pages).encode()).hexdigest()[:16] == expected


@pytest.mark.parametrize("record", RECORDS, ids=lambda path: path.name)
def test_the_whole_folder_gives_the_released_text(record):
    house = read_overrides(HOUSE)
    # A build seals the record again, with the hashes of the templates that it uses.
    publisher = record_publisher(replace(record_of(record), templates=house.hashes), house)
    for document in DOCUMENTS:
        name = record.name.replace("audit.json", f"{document}.txt")
        released = (Path(__file__).parent / "released_text" / name).read_text("utf-8")
        assert unsigned(publisher.render(document, "txt").decode()) == unsigned(released)


@pytest.mark.slow
@pytest.mark.parametrize("design", DESIGNS, ids=lambda path: path.name)
def test_the_whole_folder_builds_a_design_with_its_figures(design, tmp_path):
    built = medreport.build(design, tmp_path, formats="html", documents=DOCUMENTS, templates=HOUSE)
    sap, ethics, grant = (path.read_text("utf-8") for path in built.document_paths)
    assert 'aria-label="Power against' in sap
    assert 'aria-label="The chance of detecting' in ethics
    assert "The trial will randomize" in grant


@pytest.mark.slow
@pytest.mark.parametrize("name", NAMES)
def test_one_file_builds_everything_and_its_edit_shows(name):
    place = PLACES.get(name, "")
    files = {name: frozen(name).replace(place, f"{place}HOUSE EDIT ", 1)}
    # An outline or a section belongs to one document, so one source shows that the others build.
    own = [document for document in DOCUMENTS if re.match(rf"{document}\b", name)] or DOCUMENTS
    texts, revision = [], 1 if name in PRINTING_SWEEPS else 2
    for source in [*DESIGNS, *RECORDS]:
        documents = DOCUMENTS if source == FULLEST else own
        texts.append(rendered(context_of(source, revision), files, documents))
        assert texts[-1].count("The trial will randomize") == len(documents)
    assert any("HOUSE EDIT" in text for text in texts)


@pytest.mark.parametrize(("name", "noted"), [("parts/lay.html", True), ("sap/limits.html", False)])
def test_only_an_old_library_brings_back_the_old_defaults(name, noted):
    files = {name: frozen(name), "models/rmpw/analysis.html": f"{MARKER}CURRENT ANALYSIS"}
    publisher = publisher_of(context_of(FULLEST), files)
    assert (b"CURRENT ANALYSIS" not in publisher.render("sap", "txt")) == noted
    assert [name in note and "medreport templates" in note for note in publisher.notes] == [
        True
    ] * noted


@pytest.mark.parametrize("name", PRINTING_SWEEPS)
def test_an_old_file_refuses_a_record_whose_sweeps_it_would_misdescribe(name):
    context = context_of(FROZEN / "continuous-continuous.toml")
    with pytest.raises(medreport.InputError, match="keep the indirect effect fixed") as refusal:
        rendered(context, {name: frozen(name)})
    assert refusal.value.problems[0].file == str(Path("house", name))


@pytest.mark.slow
@pytest.mark.parametrize(("start", "held"), [("", False), (MARKER, True)])
def test_an_old_file_gets_the_sweeps_that_it_describes(start, held, tmp_path):
    (tmp_path / "house").mkdir()
    (tmp_path / "house/grant.html").write_text(start + frozen("grant.html"), "utf-8")
    design = FROZEN / "binary-binary.toml"
    built = medreport.build(design, tmp_path, formats="txt", templates=tmp_path / "house")
    assert (
        any(sweep.holds_mediator_effect for sweep in built.calculation.sensitivity.sweeps) == held
    )
    text = built.document_paths[0].read_text("utf-8")
    assert ("The indirect effect keeps its target" not in text) == held
    assert run("verify", built.record_path).exit_code == 0


def test_an_old_outlines_own_names_do_not_reach_the_current_sections():
    own = '{% set model, words = "Ours", "too" %}{% block body %}{{ model }} {{ words }}'
    files = {"sap.html": frozen("sap.html").replace("{% block body %}", own)}
    text = rendered(context_of(FULLEST), files, ["sap"])
    assert "Ours too" in text
    assert "two-step sandwich" in text


def supplying(key, value, source=FULLEST):
    context = context_of(source)
    context["record"]["inputs"][key] = {"value": value, "origin": "supplied", "source": None}
    return context


@pytest.mark.parametrize(
    ("key", "value", "source"),
    [
        ("analysis.test", "joint", FULLEST),
        ("design.attrition", {"control": 0.1, "treated": 0.2}, FULLEST),
        ("design.randomization", "cluster", FULLEST),
        ("design.estimands", ["nie_via_sleep"], LINEAR),
        ("outcome.type", "time-to-event", FULLEST),
        ("mediator.residual_sd", {"control": 1, "treated": 2}, LINEAR),
        ("mediator.r_squared", 0.2, LINEAR),
    ],
)
def test_what_is_newer_in_a_design_a_scenario_or_an_amendment(key, value, source):
    assert newer_keys(supplying(key, value, source)["record"]) == [key]
    record = context_of(source)["record"]
    assert newer_keys(record) == []
    assert newer_keys(record | {"scenarios": [{"changes": {key: value}}]}) == [key]
    for old, new in [(None, value), (value, None)]:
        changes = {"inputs": [{"key": key, "old": old, "new": new}]}
        assert newer_keys(record | {"changes": changes}) == [key]


def test_a_new_model_is_newer_and_a_new_default_is_not():
    record = context_of(LINEAR)["record"]
    assert newer_keys(record | {"model": "continuous_binary"}) == ["outcome.type"]
    record["inputs"]["analysis.sizing"] = {"value": "formula", "origin": "default"}
    assert newer_keys(record) == []


def test_a_change_between_two_released_models_is_not_newer():
    changes = [
        {"key": "mediator.type", "old": "binary", "new": "continuous"},
        {"key": "mediator.r_squared", "old": 0.2, "new": None},
        {"key": "mediator.shift", "old": None, "new": 6},
    ]
    assert newer_keys(context_of(LINEAR)["record"] | {"changes": {"inputs": changes}}) == []


@pytest.mark.parametrize("name", NAMES)
def test_which_released_files_serve_a_newer_design(name):
    context = supplying("analysis.test", "joint", LINEAR if "pilot" in name else FULLEST)
    if name in ("parts/page.html", "parts/title.html"):
        expected = rendered(context, {})
        if name == "parts/title.html":
            expected = expected.replace("Document version", "Version")
        assert rendered(context, {name: frozen(name)}) == expected
    elif name == "sap.html":  # It has the revisions earlier, which renumbers the tables.
        texts = (rendered(context, files) for files in ({name: frozen(name)}, {}))
        old, current = (sorted(re.sub(r"Table \d+", "", text).splitlines()) for text in texts)
        assert old == current
    else:
        with pytest.raises(medreport.InputError) as refusal:
            rendered(context, {name: frozen(name)})
        (problem,) = refusal.value.problems
        assert (problem.file, problem.key) == (str(Path("house", name)), "analysis.test")


@pytest.mark.parametrize(
    ("text", "name"),
    [
        ("{{ w.results.ate.n }}", "w.results.ate.n"),
        ('{{ record["method"] }}', "record.method"),
        ("{% set all = record %}", "record"),
        ("{% if record.pilot %}{{ record.pilot }}{% endif %}", "record.pilot"),
        ('{% import "parts/statement.html" as s with context %}{{ s.power() }}', "say.power"),
        ('{% from "parts/words.html" import level with context %}', "w.level"),
        ('{{ equation("sample_size") }}', "equation"),
    ],
)
def test_a_name_that_depends_on_the_analysis_is_refused_with_its_line(text, name):
    files = {"sap/limits.html": '{% include "parts/unit.html" %}', "parts/unit.html": f"\n{text}"}
    with pytest.raises(medreport.InputError) as refusal:
        rendered(supplying("analysis.test", "joint"), files)
    assert "unit.html, line 2: analysis.test" in str(refusal.value)
    assert f"reads {name}," in str(refusal.value)


def test_neutral_overrides_run_none_of_the_old_libraries_code():
    context = supplying("analysis.test", "joint", LINEAR)
    del context["record"]["as_analyzed"]  # The old parts/lay.html reads it on import.
    limits = '{% import "parts/lay.html" as lay with context %}' + MANUAL_EXAMPLE
    text = rendered(context, {"sap.html": frozen("sap.html"), "sap/limits.html": limits})
    assert f"apply to all {context['record']['verdict']['randomized']['total']:,} part" in text


@pytest.mark.parametrize(
    ("name", "document"),
    [("sap/analysis.html", "grant"), ("parts/lay.html", "sap"), ("sap/pilot.html", "sap")],
)
def test_an_old_file_that_the_document_does_not_use_is_not_refused(name, document):
    context = supplying("analysis.test", "joint")
    assert rendered(context, {name: frozen(name)}, [document]) == rendered(context, {}, [document])


def test_the_marker_vouches_for_a_section_but_not_for_an_old_library():
    context = supplying("analysis.test", "joint")
    section = MARKER + '{{ words.section("analysis", "Our analysis") }}'
    assert "Our analysis" in rendered(context, {"sap/analysis.html": section})
    with pytest.raises(medreport.InputError, match=r"words\.html"):
        rendered(context, {"parts/words.html": MARKER + frozen("parts/words.html")})


@pytest.mark.slow
def test_a_refused_build_writes_nothing_and_says_what_to_do(tmp_path):
    record = json.loads(FULLEST.read_bytes())
    record["inputs"]["analysis.test"] = {"value": "joint", "origin": "supplied", "source": None}
    (tmp_path / "trial.audit.json").write_text(json.dumps(sealed(record)), "utf-8")
    house = tmp_path / "house"
    shutil.copytree(HOUSE / "sap", house / "sap")
    flags = ["--templates", house, "--format", "txt", "--document", "grant,sap"]
    result = run("build", tmp_path / "trial.audit.json", "-o", tmp_path / "out", *flags)
    assert result.exit_code == 2
    for part in ["summary.html: analysis.test", "medreport templates DIR", "sap/analysis.html"]:
        assert part in " ".join(result.stderr.split())
    assert list(tmp_path.glob("out/*")) == []


def test_a_closed_folder_names_each_documents_unstated_keys_as_before():
    publisher = publisher_of(context_of(CONTINUOUS), UNCHANGED)
    publisher.compose("grant", "txt")
    (note,) = publisher.notes
    assert note.startswith('The grant text says "not stated". Fill in ')


def released(pattern):
    """The frozen files of 1.0.0 and 1.1.0."""
    return sorted(path for path in FROZEN.rglob(pattern) if not path.parent.name.startswith("1.2"))


@pytest.mark.parametrize("path", released("*.audit.json"), ids=lambda path: path.name)
def test_no_released_record_is_newer_than_1_1(path):
    assert keys_after_1_1(context_of(path)["record"]) == []


@pytest.mark.slow
@pytest.mark.parametrize("path", released("*.toml"), ids=lambda path: path.name)
def test_a_released_design_gains_no_newer_key_when_it_is_calculated_again(path):
    assert keys_after_1_1(context_of(path)["record"]) == []


@pytest.mark.parametrize(
    ("source", "key", "value"),
    [
        ("clusters", "analysis.errors", "robust"),
        ("clusters", "aims.primary", "total"),
        ("clusters", "outcome.type", "count"),
        ("clusters", "analysis.test", "bootstrap"),
        ("clusters", "design.estimands", ["ate", "cde"]),
        ("clusters", "mediator.shift", {"control": 1, "treated": 2}),
        ("several-continuous", "mediators.sleep.type", "binary"),
        ("several-continuous", "mediators.sleep.prevalence", 0.3),
    ],
)
def test_what_is_newer_than_1_1_in_a_design_a_scenario_or_an_amendment(source, key, value):
    path = OF_1_1 / f"{source}.audit.json"
    assert keys_after_1_1(supplying(key, value, path)["record"]) == [key]
    record = context_of(path)["record"]
    assert keys_after_1_1(record | {"scenarios": [{"changes": {key: value}}]}) == [key]
    for old, new in [(None, value), (value, None)]:
        changes = {"inputs": [{"key": key, "old": old, "new": new}]}
        assert keys_after_1_1(record | {"changes": changes}) == [key]


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("cluster.size", 12),
        ("outcome.r_squared", 0.2),
        ("analysis.method", "rmpw"),
        ("effects.nie", {"control": 0.01, "treated": 0.02}),
    ],
)
def test_an_old_key_with_a_model_that_refused_it_is_newer(key, value):
    context = supplying(key, value, OF_1_1 / "cox-binary.audit.json")
    assert keys_after_1_1(context["record"]) == [key]


@pytest.mark.parametrize(
    ("text", "keys"),
    [
        ('[Trial]\nProtocol-Version = "2"\n[report]\npaper = "Letter"', []),
        ('[trial]\nfunder = "A charity"', ["trial.funder"]),
        ("[grid]\nshifts = [0.2]", ["grid"]),
        ('[report]\npaper = "legal"', ["report.paper"]),
    ],
)
def test_a_newer_key_that_is_not_an_input_is_found_in_the_file(text, keys):
    record = context_of(FULLEST)["record"]
    record["design"]["text"] = text
    assert keys_after_1_1(record) == keys


def test_a_newer_model_or_an_unstated_indirect_effect_is_newer_but_a_new_default_is_not():
    record = context_of(FULLEST)["record"]
    record["inputs"]["analysis.errors"] = {"value": "model", "origin": "default"}
    assert keys_after_1_1(record) == []
    assert keys_after_1_1(record | {"model": "binary_count"}) == ["outcome.type"]
    record["inputs"]["effects.nie"]["origin"] = "derived"
    assert keys_after_1_1(record) == ["effects"]


def test_a_secondary_aim_is_newer_even_with_a_stated_effect():
    record = plain(record_of(changed(CONTINUOUS, mechanism={})))
    assert "mechanism" in keys_after_1_1(record)


def test_a_closed_folder_refuses_a_newer_design_and_says_how_to_move_on():
    with pytest.raises(medreport.InputError) as refusal:
        rendered(supplying("analysis.errors", "robust"), UNCHANGED)
    (problem,) = refusal.value.problems
    assert (problem.file, problem.key) == ("house", "analysis.errors")
    assert "`medreport templates DIR`" in problem.remedy
