"""The planner in Chromium, against the commands."""

import io
import re
import zipfile

import pytest
from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

from tests.app.support import Running, example
from tests.report.programs import installed
from tests.support import EXAMPLES, ROOT, run, run_json, saved, text_of

pytestmark = pytest.mark.slow
expect.set_options(timeout=30_000)

FIXED_TIME = {"SOURCE_DATE_EPOCH": "1790000000"}
HOSTILE = '<img src=x onerror="alert(1)"></textarea><script>alert(2)</script>{{ 7*7 }}'


@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=installed("chromium"))


@pytest.fixture(scope="module")
def planner():
    with Running("--port", 0, **FIXED_TIME) as running:
        yield running


@pytest.fixture
def page(browser, planner):
    """The first screen. An error in a script, or any request elsewhere, fails the test."""
    size, rights = {"width": 1280, "height": 800}, ["clipboard-read", "clipboard-write"]
    with browser.new_context(viewport=size, permissions=rights) as context:
        page, faults = context.new_page(), []
        page.set_default_timeout(30_000)
        page.on("pageerror", lambda error: faults.append(error))
        page.on("dialog", lambda dialog: faults.append(dialog.message) or dialog.dismiss())
        page.on("console", lambda said: "Security Policy" in said.text and faults.append(said.text))
        page.on("request", lambda r: "//127.0.0.1:" in r.url or faults.append(r.url))
        page.goto(planner.address)
        yield settled(page)
        assert faults == []


def settled(page):
    page.wait_for_selector("#answer[aria-busy=false]", state="attached")
    return page


def total(page):
    return int(settled(page).inner_text("#answer strong").replace(",", ""))


def field(page, name):
    """Go to a field's step, as a user would."""
    control = page.locator(f'[name="{name}"]')
    panel = control.evaluate("control => control.closest('[role=tabpanel]').id")
    page.click(f"#tab-{panel}")
    return control


def open_example(page, name):
    page.click("#show-examples")
    page.click(f'[data-example="{name}.toml"]')
    settled(page)


def downloaded(page, button):
    with page.expect_download() as coming:
        page.click(button)
    return coming.value.suggested_filename, coming.value.path().read_bytes()


def test_every_example_gives_the_commands_numbers_and_files(page, tmp_path, monkeypatch):
    monkeypatch.setenv(*next(iter(FIXED_TIME.items())))
    for path in EXAMPLES:
        page.click("#tab-file")
        page.set_input_files("#design-file", path)
        expect(page.locator("#file-name")).to_have_value(path.name)
        calculation = run_json("check", path)
        assert total(page) == calculation["verdict"]["randomized"]["total"]
        effects = calculation["verdict"]["effects"]
        shown = page.eval_on_selector_all(
            "[data-effect]",
            "rows => rows.map(row => [row.dataset.effect, row.lastElementChild.innerText])",
        )
        assert {name for name, _ in shown} >= {
            e for e in calculation["estimands"] if effects[e]["power"]
        } & set(calculation["verdict"]["distinct"])
        for name, power in shown:
            assert abs(float(power.strip(">%")) - 100 * effects[name]["power"]) < 0.15
        assert downloaded(page, "#save") == (path.name, path.read_bytes())

        page.click("#tab-documents")
        run("build", path, "-o", tmp_path, "--document", "protocol", "--format", "docx")
        expect(page.locator("#preview:not(.is-behind)")).to_be_visible()
        expect(page.locator("#preview-status")).to_be_empty()
        for button in ["[data-format=docx]", "#download-record"]:
            name, content = downloaded(page, button)
            assert content == (tmp_path / name).read_bytes(), name


def test_a_newcomer_gets_from_the_first_screen_to_the_documents(page, tmp_path, monkeypatch):
    first = total(page)
    assert page.locator(".field:visible").count() <= 12
    page.select_option('[name="outcome.type"]', "binary")
    settled(page).get_by_role("button", name="Next: outcome").click()
    page.get_by_label("Outcome probability, control arm").fill("25%")
    assert total(page) != first
    for _ in range(4):
        page.get_by_role("button", name="Next").click()
    page.get_by_role("button", name="Get the documents").click()
    statement = page.frame_locator("#preview").locator("#statement")
    expect(statement).to_contain_text(f"{total(page):,} participants")
    page.click("#copy-statement")
    expect(page.locator("#notices")).to_contain_text("clipboard")
    copied = page.evaluate("navigator.clipboard.readText()")
    assert copied.split() == statement.inner_text().split()

    monkeypatch.setenv(*next(iter(FIXED_TIME.items())))
    design = saved(downloaded(page, "#save")[1].decode(), tmp_path)
    run("build", design, "--document", "grant", "--format", "pdf,txt,html")
    page.select_option("#document", "grant")
    for medium in ("pdf", "txt", "html"):
        name, content = downloaded(page, f"[data-format={medium}]")
        assert content == (tmp_path / name).read_bytes()
    run("export", design, "-o", tmp_path / "r")
    archive = zipfile.ZipFile(io.BytesIO(downloaded(page, "#download-analysis")[1]))
    files = {name: archive.read(name) for name in archive.namelist()}
    assert files == {path.name: path.read_bytes() for path in (tmp_path / "r").iterdir()}
    assert "25%" in text_of(tmp_path / "trial.grant.pdf")


def test_bad_input_marks_the_answer_and_survives_a_reload_and_undo(page):
    open_example(page, "hypertension")
    field(page, "outcome.sd").fill("1,500")
    expect(page.locator('[data-field="outcome.sd"] .error')).to_contain_text("1.500 or 1500")
    expect(page.locator("#stale")).to_contain_text("Out of date")
    expect(page.locator("[data-format=docx]")).to_be_disabled()
    page.reload()
    expect(field(page, "outcome.sd")).to_have_value("1,500")
    expect(field(page, "outcome.sd")).to_have_attribute("aria-invalid", "true")
    open_example(page, "insomnia")
    page.click("#undo")
    page.click("#undo")
    assert (total(page), field(page, "outcome.sd").input_value()) == (770, "15")
    expect(page.locator("#stale")).to_be_empty()


def test_quick_typing_ends_on_the_last_value_and_the_file_stays_in_step(page, tmp_path):
    open_example(page, "insomnia")
    page.click("#tab-file")
    field(page, "outcome.sd").press("End")
    page.keyboard.type(".12345")
    expected = example("insomnia").replace("sd = 6", "sd = 6.12345")
    expect(page.locator("#toml")).to_have_value(expected)
    assert (
        total(page)
        == run_json("check", saved(expected, tmp_path))["verdict"]["randomized"]["total"]
    )
    page.fill("#toml", expected.replace("6.12345", "= 7"))
    expect(page.locator("#complaints")).to_contain_text("Line 35")
    page.fill("#toml", expected.replace("6.12345", "7"))
    expect(page.locator('[name="outcome.sd"]')).to_have_value("7")


def test_a_users_text_stays_text_in_the_page_the_preview_and_a_link(page):
    for name in ["trial.title", "trial.treated", "mediator.name", "outcome.name", "outcome.unit"]:
        field(page, name).fill(HOSTILE)
    expect(page.locator("#diagram")).to_contain_text(HOSTILE)
    page.click("#tab-documents")
    expect(page.frame_locator("#preview").locator("body")).to_contain_text(HOSTILE)
    page.click("#share")
    expect(page.locator("#notices")).to_contain_text("link")
    link = page.evaluate("navigator.clipboard.readText()")
    page.click("#new")
    settled(page).goto(link)
    expect(page.locator('[name="trial.title"]')).to_have_value(HOSTILE)
    assert page.locator("img[src=x]").count() == 0


def test_the_page_keeps_the_design_while_the_server_is_away(page, tmp_path):
    design = saved(example("hypertension"), tmp_path)
    with Running(design, "--port", 0) as first:
        page.goto(first.address)
        assert total(page) == 770
    field(page, "design.attrition").fill("0")
    expect(page.locator("#offline")).to_contain_text("does not answer")
    expect(page.locator("#stale")).to_contain_text("Out of date")
    with Running(design, "--port", first.port):
        expect(page.locator("#answer strong")).to_have_text("654")
        expect(page.locator("#offline")).to_be_empty()
        other_tab = page.context.new_page()
        page.close(run_before_unload=True)
        other_tab.goto(first.address)
        assert total(other_tab) == 654
    assert design.read_text("utf-8") == example("hypertension")


def serious_faults(page):
    found = Axe().run(page, options={"iframes": False, "resultTypes": ["violations"]}).response
    return [
        (fault["id"], node["target"])
        for fault in found["violations"]
        if fault["impact"] in ("serious", "critical")
        for node in fault["nodes"]
    ]


@pytest.mark.parametrize(
    ("width", "scheme", "name"), [(1280, "light", "hypertension"), (390, "dark", "insomnia")]
)
def test_every_panel_works_and_has_no_serious_fault_of_access(page, width, scheme, name):
    page.set_viewport_size({"width": width, "height": 800})
    page.emulate_media(color_scheme=scheme)
    open_example(page, name)
    page.mouse.move(0, 0)
    page.wait_for_selector("#chart-area:not(.is-behind) .chart")
    page.locator(".chart").first.focus()
    expect(page.locator(".reading").first).to_contain_text(f"{total(page)} randomized")
    page.keyboard.press("ArrowLeft")
    expect(page.locator(".reading").first).to_contain_text(
        f"{round(0.95 * total(page))} randomized"
    )
    page.locator(".heat td").last.hover()
    expect(page.locator(".reading").last).to_contain_text(re.compile(r"\d% power"))

    page.click("#tab-compare")
    page.click("#pin")
    field(page, "design.attrition").fill("0.3")
    expect(page.locator("#against-pin")).to_contain_text("more than the pinned")
    expect(page.locator("#changed-inputs")).to_contain_text("Attrition0.150.3")
    page.click("#tab-simulation")
    page.select_option("#trials", "50000")
    page.click("#simulate")
    page.click("#simulate-job button")
    expect(page.locator("#simulate-job")).to_be_hidden()
    page.click("#tab-pilot")
    page.set_input_files("#pilot-file", ROOT / "examples/simulated-pilot.csv")
    page.select_option('[name="--treatment"]', "arm")
    assert page.evaluate("document.documentElement.scrollWidth") == width

    # One look at everything costs far less than a look at each panel.
    page.evaluate(
        """() => {
            for (const panel of document.querySelectorAll("[role=tabpanel]")) panel.hidden = false;
            for (const rare of document.querySelectorAll(".rare")) rare.classList.remove("rare");
            document.querySelector(".field details").open = true;
        }"""
    )
    assert serious_faults(page) == []
    page.fill('[name="outcome.sd"]', "x")
    expect(page.locator("#stale")).to_contain_text("Out of date")
    assert serious_faults(page) == []
