"""The planner's speed in Chromium, as ratios to the commands, and its behavior under load.

Usage: python benchmarks/planner.py [EXAMPLE ...]
Memory is read from /proc, so that part needs Linux.
"""

import json
import re
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import tomllib
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from statistics import median

import tomlkit
from measure import EXAMPLES, MEDREPORT, Targets, run
from playwright.sync_api import Page, sync_playwright
from speed import mixed

import medreport

TWELVE = "twelve-mixed"
USUAL = ["hypertension", "insomnia", "depression", "heart-failure", TWELVE]
ROUNDS, KEYSTROKES, CLIENTS, REQUESTS = 5, 6, 20, 2000
# The clock runs inside the page, from the input event until the new answer has been laid out.
KEYSTROKE = """async (value) => {
    const box = document.querySelector('[name="design.attrition"]');
    const answer = document.getElementById("answer"), start = performance.now();
    const watch = (done) => new MutationObserver(done).observe(answer, { childList: true });
    const changed = new Promise(watch);
    box.value = value;
    box.dispatchEvent(new Event("input", { bubbles: true }));
    await changed;
    answer.offsetHeight;
    return (performance.now() - start) / 1000;
}"""
PREVIEW = """async () => {
    const frame = document.getElementById("preview"), start = performance.now();
    document.getElementById("tab-documents").click();
    while (frame.classList.contains("is-behind")) await new Promise((done) => setTimeout(done, 3));
    return (performance.now() - start) / 1000;
}"""


def post(address: str, route: str, body: object) -> dict:
    with urllib.request.urlopen(address + route, json.dumps(body).encode()) as response:
        return json.loads(response.read().splitlines()[-1])


def keystrokes(page: Page) -> list[float]:
    """Type at a quick typist's pace. Each value gives another size."""
    times = []
    for step in range(KEYSTROKES):
        times.append(page.evaluate(KEYSTROKE, f"0.{21 + 2 * step}"))
        page.wait_for_timeout(100)
    return times


def during_a_pdf(page: Page, address: str, text: str) -> list[float]:
    order = {"text": text, "document": "sap", "format": "pdf"}
    building = threading.Thread(target=post, args=(address, "job/build", order))
    building.start()
    times = keystrokes(page)
    assert building.is_alive(), "The PDF was finished before the typing."
    building.join()
    return times


def time_design(page: Page, address: str, path: Path, targets: Targets) -> None:
    name, found = path.stem, {key: [] for key in ("check", "key", "busy", "build", "preview")}
    for _ in range(ROUNDS):
        page.click("#tab-charts")
        with page.expect_response(lambda response: response.request.method == "POST"):
            page.set_input_files("#design-file", path)
        page.wait_for_selector("#answer[aria-busy=false]")
        page.wait_for_selector("#chart-area:not(.is-behind)")
        found["preview"].append(page.evaluate(PREVIEW))
        page.wait_for_selector("#preview-status:empty", state="attached")
        page.click("#tab-charts")
        found["key"] += keystrokes(page)
        found["busy"] += during_a_pdf(page, address, path.read_text("utf-8"))
        found["check"].append(run([*MEDREPORT, "check", path]).seconds)
        with tempfile.TemporaryDirectory() as folder:
            flags = ["-o", folder, "--document", "protocol", "--format", "html"]
            found["build"].append(run([*MEDREPORT, "build", path, *flags]).seconds)
    check, key, busy, build, preview = map(median, found.values())
    targets.report(f"{name}: keystroke ({1000 * key:.0f} ms) over check", key / check, "times", 0.1)
    targets.report(f"{name}: the same while a PDF is built", busy / check, "times", 0.2)
    targets.report(
        f"{name}: preview ({1000 * preview:.0f} ms) over build", preview / build, "times", 1 / 3
    )


def under_load(address: str, server: subprocess.Popen, targets: Targets) -> None:
    text = (EXAMPLES / "hypertension.toml").read_text("utf-8")
    content = tomllib.loads(text)

    def is_right(number: int) -> bool:
        sd = 14 + number / 500
        edit = {"action": "set", "name": "outcome.sd", "text": str(sd)}
        reply = post(address, "change", {"text": text, "edits": [edit], "shown": ["outcome.sd"]})
        design = content | {"outcome": content["outcome"] | {"sd": sd}}
        return reply["total"] == medreport.calculate(design).verdict.randomized.total

    def megabytes() -> float:
        status = Path(f"/proc/{server.pid}/status").read_text()
        return int(re.search(r"VmRSS:\s*(\d+)", status)[1]) / 1000

    with ThreadPoolExecutor(CLIENTS) as clients:
        right = sum(clients.map(is_right, range(-400, 0)))
        before = megabytes()
        right += sum(clients.map(is_right, range(REQUESTS)))
    targets.report(f"Wrong answers to {CLIENTS} clients at once", REQUESTS + 400 - right, "", 0)
    name = f"Memory after {REQUESTS:,} requests, over before ({before:.0f} MB)"
    targets.report(name, megabytes() / before, "times", 1.05)


def design_file(name: str, folder: Path) -> Path:
    if name != TWELVE:
        return EXAMPLES / f"{name}.toml"
    path = folder / f"{name}.toml"
    design = mixed("binary", "bc" * 6)
    del design["design"]["estimands"]
    path.write_text(tomlkit.dumps(design), "utf-8")
    return path


def main(names: list[str]) -> None:
    targets, command = Targets(), [*MEDREPORT, "app", "--port", "0", "--no-browser"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = server.stdout.readline().strip()
            with sync_playwright() as playwright, tempfile.TemporaryDirectory() as folder:
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
                page = browser.new_page(viewport={"width": 1280, "height": 800})
                page.goto(address)
                for name in names or USUAL:
                    time_design(page, address, design_file(name, Path(folder)), targets)
            if not names:
                under_load(address, server, targets)
        finally:
            server.send_signal(signal.SIGINT)
    targets.finish()


if __name__ == "__main__":
    main(sys.argv[1:])
