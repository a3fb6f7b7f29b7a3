"""The manual's commands and code run, and print what it says that they print."""

import re
import shlex
import shutil
import tomllib

import pytest

import medreport
from medreport.cli import commands
from medreport.core.plain import plain
from medreport.design.schema import Pilot, Tables
from medreport.estimators.registry import MODELS
from tests.support import CONTINUOUS, ROOT, record_of, run, squeezed

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def manual(name):
    return (ROOT / "docs" / name).read_text("utf-8")


def headings(page):
    """Return the anchors that GitHub gives to a page's headings."""
    titles = re.findall(r"^#+ (.+)", without_code(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


def without_code(page):
    return re.sub(r"^```.*?^```", "", page.read_text("utf-8"), flags=re.DOTALL | re.MULTILINE)


def run_commands(script):
    printed = ""
    for line in script.replace("\\\n", " ").splitlines():
        # Installing and benchmarking are left to .ci/run and to their own scripts.
        words = shlex.split(line.split("&&")[-1], comments=True)
        if words and words[0].endswith("medreport"):
            result = run(*words[1:])
            assert result.exit_code == 0, f"{line}\n{result.output}"
            printed += result.stdout
    return printed


@pytest.mark.slow
@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_a_page(page, tmp_path, monkeypatch, capsys):
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    text, printed, names = page.read_text("utf-8"), "", {}
    for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        if target := re.match(r"(?:#|\{#) (\S+\.(?:toml|html))\b", block):
            (tmp_path / target[1]).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / target[1]).write_text(block, "utf-8")
        elif language == "toml":
            medreport.calculate(CONTINUOUS | tomllib.loads(block))
        elif language == "sh":
            printed = run_commands(block)
        elif language == "python":
            exec(block, names)
            printed = capsys.readouterr().out
        elif language == "text":
            assert [
                line for line in block.splitlines() if squeezed(line) not in squeezed(printed)
            ] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda path: path.name)
def test_every_link_leads_to_a_file_and_its_heading(page):
    for name, anchor in re.findall(r"\]\((?!https://)([^)#]*)#?([^)]*)\)", without_code(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in headings(target), f"{name}#{anchor}"


def design_on(page, name):
    return tomllib.loads(re.search(rf"```toml\n# {name}\n(.*?)```", manual(page), re.DOTALL)[1])


@pytest.mark.parametrize(
    ("page", "name"),
    [
        ("binary-and-time-to-event.md", "logistic.toml"),
        ("binary-and-time-to-event.md", "cox.toml"),
        ("randomization.md", "practices.toml"),
        ("counts-and-ordinal.md", "count.toml"),
        ("counts-and-ordinal.md", "ordinal.toml"),
    ],
)
def test_a_worked_design_needs_the_size_that_its_page_states(page, name):
    needed = medreport.calculate(design_on(page, name)).recommendation
    stated = f"`{name}` needs {needed.randomized.total} participants"
    if needed.clusters:
        stated += f", in {needed.clusters.total} practices"
    assert stated in squeezed(manual(page))


def test_the_page_on_several_mediators_names_the_one_that_sets_the_size():
    page = "several-mediators.md"
    needed = medreport.calculate(design_on(page, "two.toml")).recommendation
    assert f"{needed.estimand.removeprefix('nie_via_')} sets the size" in squeezed(manual(page))


def test_every_flag_is_described():
    flags = {
        flag
        for command in commands.commands.values()
        for option in command.params
        for flag in option.opts
    }
    assert {
        flag for flag in flags if flag.startswith("--") and flag not in manual("commands.md")
    } == set()


def test_every_key_is_described():
    definitions = Tables.model_json_schema()["$defs"]
    tables = ["Trial", "Report", *(name for name in definitions if name.endswith("Table"))]
    keys = {key for table in tables for key in definitions[table]["properties"]} | set(
        Pilot.model_fields
    )
    assert {key for key in keys if f"`{key}`" not in manual("design-file.md")} == set()


def test_every_check_and_record_field_is_described():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "medreport").rglob("*.py"))
    checks = set(re.findall(r'\b(?:passed|judged|warned)\(\s*"(\w+)"', source))
    checks |= {m.estimator.idealization[0] for m in MODELS if m.estimator.idealization}
    assert {"opposite_signs", "expected_counts"} < checks  # The pattern still finds checks.
    assert {check for check in checks if f"`{check}`" not in manual("methods.md")} == set()
    record = plain(record_of(CONTINUOUS))
    assert {
        key
        for key in [*record, *record["results"]["ate"], *record["verdict"]]
        if f"`{key}`" not in manual("audit-record.md")
    } == set()
