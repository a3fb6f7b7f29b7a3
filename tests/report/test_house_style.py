"""What the current edition promises to a house style, and what it refuses."""

import hashlib
import re
from dataclasses import fields
from pathlib import Path

import pytest

import medreport
from medreport.core.vocabulary import DOCUMENTS
from medreport.core.wording import TEMPLATES
from medreport.report import promise
from medreport.report.edition import starting_files
from medreport.report.released import files as closed
from medreport.report.template_files import HOUSE_FILES, MARKER, read_overrides, template_names
from tests.report.records import FROZEN, context_of, publisher_of, rendered
from tests.support import (
    CONTINUOUS,
    LINEAR,
    ROOT,
    changed,
    record_in,
    run,
    saved,
    squeezed,
    text_of,
)

# It has a pilot, a simulation and scenarios, so its sap has every block.
FULLEST = FROZEN / "binary-continuous.audit.json"
MANUAL = (ROOT / "docs/templates.md").read_text("utf-8")
EVERY_BLOCK = [(name, block) for name, blocks in promise.BLOCKS.items() for block in blocks]
SECTION_IDS = {"summary": "statement", "total_effect": "total-effect"}


def extending(name, block, text):
    start = f'{MARKER}\n{{% extends "default/{name}" %}}\n'
    return {name: f"{start}{{% block {block} %}}{text}{{% endblock %}}\n"}


def printed(text, source=FULLEST):
    house = extending("grant.html", "statement", f'<div id="own">{text}</div>')
    page = publisher_of(context_of(source), house).compose("grant", "txt")
    return squeezed(page.root.get_element_by_id("own").text_content()).strip()


def refusal_of(house):
    with pytest.raises(medreport.InputError) as refusal:
        rendered(context_of(FULLEST), ["sap"], house)
    return str(refusal.value)


def folder_of(files, parent):
    for name, text in files.items():
        (parent / "house" / name).parent.mkdir(parents=True, exist_ok=True)
        saved(text, parent / "house", name)
    return parent / "house"


def build(folder, files, formats="txt"):
    house = folder_of(files, folder)
    return run("build", saved(CONTINUOUS, folder), "--templates", house, "--format", formats)


def test_the_copied_folder_changes_nothing_and_is_never_overwritten(tmp_path):
    assert run("templates", tmp_path).exit_code == 0
    assert template_names(tmp_path) == sorted(HOUSE_FILES)
    house = {name: source.text for name, source in read_overrides(tmp_path).sources.items()}
    for document in DOCUMENTS:
        pages = (publisher_of(context_of(FULLEST), files) for files in (house, {}))
        copied, default = (squeezed(each.compose(document, "html").serialized()) for each in pages)
        assert copied == default
    assert run("templates", tmp_path).exit_code == 2


@pytest.mark.parametrize("name", promise.BLOCKS)
def test_the_example_in_each_copied_file_works(name):
    text = starting_files()[name]
    (example,) = re.findall(r"{% block .*{% endblock %}", text, re.DOTALL)
    document = "protocol" if name == promise.FRAME else name.removesuffix(".html")
    assert "Our " in rendered(context_of(FULLEST), [document], {name: text + example})


@pytest.mark.parametrize(("name", "block"), EVERY_BLOCK)
def test_each_block_can_be_replaced_and_the_references_to_it_hold(name, block):
    text = "House wording"
    if name == "sap.html":
        text = f'{{{{ section("{SECTION_IDS.get(block, block)}", "House wording") }}}}'
    document = "protocol" if name == promise.FRAME else name.removesuffix(".html")
    publisher = publisher_of(context_of(FULLEST), extending(name, block, text))
    assert "House wording" in publisher.compose(document, "html").serialized()


def test_a_block_can_add_a_numbered_section_to_its_default():
    added = '<p>See {{ ref("ours") }}.</p>{{ super() }}{{ section("ours", "Our caveats") }}'
    context = context_of(FULLEST)
    text = squeezed(rendered(context, ["sap"], extending("sap.html", "limits", added)))
    number = int(re.search(r"(\d+) Limits of the method", text)[1]) + 1
    assert f"See Section {number}." in text
    assert f"{number} Our caveats" in text


def test_the_promised_names_hold_the_designs_values():
    """360 at 1:2 is 120 and 240, and 20% attrition leaves 288."""
    names = {"title": "T <1>", "id": "I", "registration": "R", "version": "V", "sponsor": "S"}
    design = changed(
        LINEAR,
        trial=names | {"control": "usual care", "treated": "coaching"},
        mediator__name="sleep",
        outcome__name="pain",
        design__planned_n=360,
        design__attrition=0.2,
        design__allocation={"control": 1, "treated": 2},
    )
    text = " ".join(f"{{{{ trial.{name} }}}}" for name in [*names, "control", "treated", "outcome"])
    text += " {{ trial.mediators|series }}: {{ size.randomized }} {{ size.control }}"
    text += " {{ size.treated }} {{ size.analyzed }} {{ size.clusters is none }}"
    expected = "T <1> I R V S usual care coaching pain sleep: 360 120 240 288 True grant txt"
    assert printed(text + " {{ document }} {{ medium }}", design) == expected


def test_the_clusters_and_powers_are_those_of_the_record():
    source = FROZEN / "1.1.0/clusters.audit.json"
    record = context_of(source, closed=True)["record"]
    verdict = record["verdict"]
    assert printed("{{ size.clusters }}", source) == str(verdict["clusters"]["total"])
    rows = (
        "{% for p in powers %}{{ p.effect }}|{{ p.test }}|{{ p.value }}|{{ p.text }};{% endfor %}"
    )
    shown = [row.split("|") for row in printed(rows, source).split(";")[:-1]]
    listed = [name for name in verdict["distinct"] if name in record["estimands"]]
    assert len(shown) == len(listed) > 0
    for (effect, test, value, text), name in zip(shown, listed, strict=True):
        kind, power = record["definitions"][name]["kind"], verdict["effects"][name]["power"]
        assert effect.startswith(f"the {kind} effect")
        assert test == ("joint-significance" if kind == "indirect" else "Wald")
        assert float(value) == pytest.approx(power)
        assert int(re.search(r"\d+", text)[0]) == pytest.approx(100 * power, abs=1)


def test_the_statement_is_the_one_that_the_documents_print():
    statement = printed("{{ size_statement() }}")
    page = publisher_of(context_of(FULLEST)).compose("protocol", "txt")
    assert "randomize" in statement
    assert statement in squeezed(page.root.text_content())


def test_a_house_footer_reaches_the_page_margin_as_text():
    house = extending(promise.FRAME, "footer", 'R&amp;D "unit" {{ stamp }}')
    root = publisher_of(context_of(FULLEST), house).compose("protocol", "html").root
    assert root.findtext(".//footer").startswith('R&D "unit" medreport audit record')
    assert r'content: "R&D \22 unit\22  medreport audit record' in root.findtext(".//style")


@pytest.mark.parametrize(
    ("mistake", "reason"),
    [
        ("{{ facts.randomized.total }}", '"facts" is not a name that a house template can use'),
        ("{% if sap is defined %}{% endif %}", '"sap" is not a name'),
        ("{{ record.results }}", '"record" is not a name'),
        ("{{ page_title }}", '"page_title" is not a name'),
        ("{{ trail.title }}", 'Did you mean "trial"?'),
        ("{{ size.total }}", "no attribute 'total'"),
        ("{{ 0.5|people_in }}", '"people_in" is internal'),
        ("{{ 1|nope }}", "No filter named"),
        ("{% if %}", "Expected an expression"),
        ("{{ size.clusters }}", "would print as None"),
        ("{{ ''.__class__.__mro__ }}", "unsafe"),
        ('{% include "sap/limits.html" %}', "only the files in the folder's own/"),
        ('{% include "default/sap/limits.html" %}', "only the files"),
        ('{% include "../trial.toml" %}', "only the files"),
        ('{% from "parts/layout.html" import table %}', "only the files"),
        ('{{ ref("nowhere") }}', "nowhere"),
        ("{% endblock %}{% block limit %}", 'no block named "limit". Did you mean "limits"?'),
        ("{% endblock %}{% block body %}", "Its blocks are summary, estimands"),
        ("{% endblock %}<p>Lost</p>{% block limits %}", "outside every block"),
        ("{% endblock %}{% set facts = 1 %}{% block limits %}", "outside every block"),
    ],
)
def test_a_mistake_gives_its_file_and_line(mistake, reason):
    message = refusal_of(extending("sap.html", "control", f"<p>Fine.</p>\n{mistake}\n"))
    assert f"{Path('house/sap.html')}, line 4" in message
    assert reason in message


def test_a_part_of_ones_own_has_the_promised_names_and_no_others():
    house = extending("sap.html", "limits", '{% set unit = "Ours" %}{% include "own/unit.html" %}')
    part = {"own/unit.html": "<p>{{ unit }} has {{ document }}.</p>"}
    assert "Ours has sap." in rendered(context_of(FULLEST), ["sap"], house | part)
    assert "unit.html, line 1" in refusal_of(house | {"own/unit.html": "{{ facts.outcome }}"})


@pytest.mark.parametrize(
    ("name", "text", "reason"),
    [
        ("sap/limits.html", MARKER, "The rest is internal. Move its text into a block"),
        ("parts/statement.html", MARKER, "The rest is internal"),
        ("sap/limits.html", closed.MARKER, "cannot mix editions: grant.html is of edition 1.2"),
        ("sap.html", "<p>Written for 1.0.0</p>", "Move its edits into the file of this name"),
        ("sap.html", MARKER + "<p>Ours</p>", 'Start it with {% extends "default/sap.html" %}'),
        ("sap.html", MARKER.replace("1.2", "1.10"), "Install a newer medreport"),
    ],
)
def test_a_file_that_does_not_belong_is_refused_with_what_to_change(name, text, reason):
    message = refusal_of(extending("grant.html", "title", "") | {name: text})
    assert message.startswith(str(Path("house", name)))
    assert reason in message


def test_a_file_that_lost_its_mark_is_still_of_this_edition():
    (text,) = extending("grant.html", "title", "Ours").values()
    assert "Ours" in rendered(context_of(FULLEST), ["grant"], {"grant.html": text[len(MARKER) :]})


@pytest.mark.parametrize("old", [closed.CLOSED, closed.CLOSED / "1.0.0"], ids=["1.1", "1.0"])
def test_an_old_stylesheet_alone_styles_the_current_text(old, tmp_path):
    css = (old / "style.css").read_text("utf-8") + "h2 { color: teal }"
    assert not read_overrides(folder_of({"style.css": css}, tmp_path)).is_closed
    styled, plain = (publisher_of(context_of(FULLEST), files) for files in ({"style.css": css}, {}))
    assert "color: teal" in styled.compose("sap", "html").serialized()
    assert styled.render("sap", "txt") == plain.render("sap", "txt")


def test_the_stylesheet_keeps_the_classes_of_the_old_one():
    def classes(folder):
        selectors = re.sub(
            r"/\*.*?\*/|{[^{}]*}", "", (folder / "style.css").read_text("utf-8"), flags=re.S
        )
        return set(re.findall(r"\.([a-z][\w-]*)", selectors))

    assert {"table", "kicker", "tight"} < classes(closed.CLOSED) <= classes(TEMPLATES)


def test_a_misnamed_override_is_not_ignored_in_silence(tmp_path):
    with pytest.raises(medreport.InputError, match=r"Did you mean style\.css\?"):
        read_overrides(folder_of({"styles.css": ""}, tmp_path))
    (note,) = read_overrides(folder_of({"style.css": "", "grants.html": ""}, tmp_path)).notes[:1]
    assert "Did you mean grant.html?" in note


def test_what_the_short_documents_lack_is_listed_once_in_words():
    design = changed(
        LINEAR, analysis={"missing_data": "Imputed."}, sources={"outcome.sd": "A pilot"}
    )
    publisher = publisher_of(context_of(design))
    publisher.compose("sap", "txt")
    assert publisher.notes == []
    for document in ("protocol", "ethics", "grant", "protocol"):
        publisher.compose(document, "txt")
    (note,) = publisher.notes
    fill_in, sources = note.split("Under [sources]")
    assert fill_in.count("the analysis population (analysis.population)") == 1
    assert sources.count("the mediator shift (mediator.shift)") == 1
    assert "missing_data" not in note
    assert "outcome.sd" not in note


def test_a_key_that_many_mediators_lack_is_named_once():
    keys = " ".join(f"sources.mediators.{name}.shift" for name in "abc")
    house = extending("grant.html", "title", f'<span data-unstated="{keys}"></span>')
    publisher = publisher_of(context_of(FULLEST), house)
    publisher.compose("grant", "txt")
    assert publisher.notes == [
        "The grant text lacks what the design does not state. Under [sources], give a source for "
        "the mediator shift (mediators.a.shift, and the same for 2 other mediators)."
    ]


def manual_table(heading):
    """Return the names in backquotes in the first two cells of each row under a heading."""
    section = MANUAL.split(f"## {heading}\n")[1].split("\n## ")[0]
    rows = re.findall(r"(?m)^\| (`.*?) \| (.*?) \|", section)
    return [[re.findall(r"`([\w./]+)[^`]*`", cell) for cell in row] for row in rows]


def test_the_manual_lists_the_blocks():
    assert {name: tuple(blocks) for (name,), blocks in manual_table("Blocks")} == promise.BLOCKS
    assert all(f"`{name}`" in MANUAL for name in SECTION_IDS.values())


def test_the_manual_lists_the_names_and_filters():
    listed = [name for names, _ in manual_table("Names") for name in names]
    kinds = {"trial": promise.TrialNames, "size": promise.StatedSize}
    expected = [f"{name}.{field.name}" for name, kind in kinds.items() for field in fields(kind)]
    expected += [name for name in promise.NAMES if name not in kinds]
    assert sorted(listed) == sorted([*expected, *promise.PROMISED_FILTERS])
    (parts,) = (parts for names, parts in manual_table("Names") if names == ["powers"])
    assert parts == [field.name for field in fields(promise.StatedPower)]


def test_the_manuals_example_works():
    (example,) = re.findall(r"```jinja\n(.*?)```", MANUAL, re.DOTALL)
    total = context_of(FULLEST)["facts"].record.verdict.randomized.total
    assert f"all {total:,} participants" in rendered(
        context_of(FULLEST), ["sap"], {"sap.html": example}
    )


@pytest.mark.slow
def test_a_house_folder_is_used_and_recorded(tmp_path):
    files = extending("sap.html", "limits", '{% include "own/unit.html" %}')
    files["own/unit.html"] = "<p>Our unit needs {{ size.randomized|count }}.</p>"
    files["style.css"] = starting_files()["style.css"] + "h2 { color: teal }"
    assert build(tmp_path, files, "html,docx").exit_code == 0
    record = record_in(tmp_path)
    assert record["templates"] == {
        name: hashlib.sha256(text.encode()).hexdigest() for name, text in files.items()
    }
    sentence = f"Our unit needs {record['recommendation']['randomized']['total']:,}."
    for medium in ("html", "docx"):
        assert sentence in text_of(tmp_path / f"trial.sap.{medium}")
    assert "color: teal" in (tmp_path / "trial.sap.html").read_text("utf-8")
    assert run("verify", tmp_path / "trial.audit.json").exit_code == 0


@pytest.mark.slow
def test_a_house_grant_does_not_bring_back_the_sweeps_of_the_first_release(tmp_path):
    house = folder_of(extending("grant.html", "title", "Ours"), tmp_path)
    built = medreport.build(LINEAR, tmp_path, formats="txt", documents="grant", templates=house)
    assert any(sweep.holds_mediator_effect for sweep in built.calculation.sensitivity.sweeps)


@pytest.mark.slow
def test_a_mistake_stops_the_build_before_it_writes_anything(tmp_path):
    result = build(tmp_path, extending("sap.html", "limits", "{{ recrod.results }}"))
    assert result.exit_code == 2
    assert f"{tmp_path / 'house/sap.html'}, line 3" in result.stderr
    assert not (tmp_path / "trial.audit.json").exists()


@pytest.mark.slow
@pytest.mark.parametrize(("lines", "overruns"), [(1, False), (90, True)])
def test_a_part_of_few_characters_is_still_held_to_its_pages(lines, overruns, tmp_path):
    house = folder_of(extending("grant.html", "statement", "<p>Line</p>" * lines), tmp_path)
    built = medreport.build(LINEAR, tmp_path, formats="pdf", documents="grant", templates=house)
    assert any("overruns its page limit" in note for note in built.notes) == overruns
