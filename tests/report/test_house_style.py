import hashlib
from pathlib import Path

import pytest

import medreport
from medreport.core.wording import TEMPLATES
from medreport.report.template_files import MARKER
from tests.report.records import context_of, publisher_of, rendered
from tests.support import CONTINUOUS, LINEAR, record_in, run, saved, text_of


def build(folder, overrides, *flags):
    for name, text in overrides.items():
        (folder / "house" / name).parent.mkdir(parents=True, exist_ok=True)
        saved(text, folder / "house", name)
    return run(
        "build",
        saved(CONTINUOUS, folder),
        "--templates",
        folder / "house",
        *flags or ["--format", "txt"],
    )


@pytest.mark.slow
def test_one_template_and_the_stylesheet_are_overridden_and_recorded(tmp_path):
    overrides = {
        "parts/unit.html": "<p>Our unit needs {{ words.enrolled.total|count }}.</p>",
        "sap/limits.html": '{% include "parts/unit.html" %}',
        "style.css": "h2 { color: teal }",
    }
    assert build(tmp_path, overrides, "--format", "html,docx").exit_code == 0
    record = record_in(tmp_path)
    assert record["templates"] == {
        name: hashlib.sha256(text.encode()).hexdigest() for name, text in overrides.items()
    }
    for medium in ("html", "docx"):
        assert f"Our unit needs {record['recommendation']['randomized']['total']:,}." in text_of(
            tmp_path / f"trial.sap.{medium}"
        )
    assert "color: teal" in (tmp_path / "trial.sap.html").read_text("utf-8")
    assert run("verify", tmp_path / "trial.audit.json").exit_code == 0


@pytest.mark.slow
def test_the_copied_defaults_build_and_are_never_overwritten(tmp_path):
    assert run("templates", tmp_path / "house").exit_code == 0
    assert build(tmp_path, {}).exit_code == 0
    assert run("templates", tmp_path / "house").exit_code == 2


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [
        ("{{ recrod.results }}", "'recrod' is undefined"),
        ("{{ words.size(record.results.ate.m) }}", "no attribute 'm'"),
        ("{% if %}", "Expected an expression"),
        ("{{ 1|nope }}", "No filter named"),
        ("{{ record.planned }}", "would print as None"),
        ("{{ ''.__class__.__mro__ }}", "unsafe"),
        ('{% include "../trial.toml" %}', "no template named"),
        ('{{ numbering.ref("nowhere") }}', "nowhere"),
    ],
)
def test_a_mistake_gives_its_file_and_line(mistake, reason):
    house = {"sap/limits.html": f"<p>Fine.</p>\n\n{mistake}\n"}
    with pytest.raises(medreport.InputError) as refusal:
        rendered(context_of(CONTINUOUS), ["sap"], house)
    assert f"{Path('house/sap/limits.html')}, line 3" in str(refusal.value)
    assert reason in str(refusal.value)


@pytest.mark.slow
def test_a_mistake_stops_the_build_before_it_writes_anything(tmp_path):
    result = build(tmp_path, {"sap/limits.html": "<p>Fine.</p>\n\n{{ recrod.results }}\n"})
    assert result.exit_code == 2
    assert f"{tmp_path / 'house/sap/limits.html'}, line 3" in result.stderr
    assert not (tmp_path / "trial.audit.json").exists()


def test_a_misnamed_override_is_not_ignored_in_silence(tmp_path):
    assert "Did you mean style.css?" in build(tmp_path, {"styles.css": ""}).stderr


def test_the_copy_holds_every_model_and_nothing_frozen(tmp_path):
    run("templates", tmp_path)
    copied = {path.relative_to(tmp_path).as_posix(): path for path in tmp_path.rglob("*.*")}
    assert {"models/rmpw/analysis.html", "models/linear/labels.html"} < set(copied)
    assert not [name for name in copied if "1.0.0" in name or "validation" in name]
    unmarked = [n for n, path in copied.items() if not path.read_text("utf-8").startswith(MARKER)]
    assert unmarked == ["style.css"]


@pytest.mark.parametrize(
    ("name", "old"),
    [
        ("models/rmpw/analysis.html", "needs no model for the outcome"),
        ("models/rmpw/appendix.html", "Variance with known weights"),
        ("models/rmpw/comparison.html", "Known and estimated weights"),
        ("models/rmpw/labels.html", "Outcome–score correlation"),
        ("models/common/mediators.html", "Mediator prevalence"),
        ("models/rmpw/phrases.html", "a mediator prevalence of"),
        ("phrases/labels.html", "Significance level"),
        ("phrases/statement.html", "The trial will randomize"),
        ("phrases/words.html", "not adjusted for multiplicity"),
    ],
)
def test_an_edit_to_a_model_or_a_phrase_shows(name, old):
    edited = (TEMPLATES / name).read_text("utf-8").replace(old, "House wording")
    publisher = publisher_of(context_of(CONTINUOUS), {name: edited})
    assert b"House wording" in publisher.render("sap", "txt")
    assert not publisher.notes


def test_another_models_override_changes_nothing():
    context, house = context_of(CONTINUOUS), {"models/linear/analysis.html": "House wording"}
    assert rendered(context, ["sap"], house) == rendered(context, ["sap"])


def test_references_follow_numbers_that_differ_between_formats():
    outline = """<p>See {{ numbering.ref("last") }}.</p>
    {% if medium == "html" %}{{ words.section("first", "First") }}{% endif %}
    {{ words.section("last", "Last") }}"""
    publisher = publisher_of(context_of(CONTINUOUS), {"sap.html": outline})
    assert "See Section\xa02." in publisher.compose("sap", "html").root.text_content()
    assert b"See Section 1." in publisher.render("sap", "txt")


@pytest.mark.slow
@pytest.mark.parametrize(("lines", "overruns"), [(20, False), (90, True)])
def test_a_part_of_few_characters_is_still_held_to_its_pages(lines, overruns, tmp_path):
    part = f'<section data-pages="1" data-characters="4000">{"<p>Line</p>" * lines}</section>'
    (folder := tmp_path / "house").mkdir()
    saved(f'{MARKER}{part}<p style="break-before: page">The rest</p>', folder, "grant.html")
    built = medreport.build(LINEAR, tmp_path, formats="pdf", documents="grant", templates=folder)
    assert any("overruns its page limit" in note for note in built.notes) == overruns
