import hashlib
import json
import tomllib

import pytest

from tests.support import CONTINUOUS, ROOT, record_in, run, saved, text_of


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


def test_one_template_and_the_stylesheet_are_overridden_and_recorded(tmp_path):
    overrides = {
        "parts/unit.html": "<p>Our unit needs {{ w.enrolled.total|count }}.</p>",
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


def test_the_copied_defaults_build_and_are_never_overwritten(tmp_path):
    assert run("templates", tmp_path / "house").exit_code == 0
    assert build(tmp_path, {}).exit_code == 0
    assert run("templates", tmp_path / "house").exit_code == 2


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [
        ("{{ recrod.results }}", "'recrod' is undefined"),
        ("{{ w.size(record.results.ate.m) }}", "no attribute 'm'"),
        ("{% if %}", "Expected an expression"),
        ("{{ 1|nope }}", "No filter named"),
        ("{{ record.planned }}", "would print as None"),
        ("{{ ''.__class__.__mro__ }}", "unsafe"),
        ('{% include "../trial.toml" %}', "no template named"),
        ('{{ numbering.ref("nowhere") }}', "nowhere"),
    ],
)
def test_a_mistake_gives_its_file_and_line(mistake, reason, tmp_path):
    result = build(tmp_path, {"sap/limits.html": f"<p>Fine.</p>\n\n{mistake}\n"})
    assert result.exit_code == 2
    assert f"{tmp_path / 'house/sap/limits.html'}, line 3" in result.stderr
    assert reason in result.stderr
    assert not (tmp_path / "trial.audit.json").exists()


def test_a_misnamed_override_is_not_ignored_in_silence(tmp_path):
    assert "Did you mean style.css?" in build(tmp_path, {"styles.css": ""}).stderr


def test_the_prepared_equations_are_those_of_their_source():
    source = tomllib.loads((ROOT / "tools/equations.toml").read_text("utf-8"))
    prepared = json.loads((ROOT / "templates/equations.json").read_bytes())
    assert {
        name: {key: prepared[name][key] for key in ("latex", "text")} for name in prepared
    } == source
