"""The documents' text, as last accepted: whole for four designs, and in part for the others.

MEDREPORT_UPDATE_SNAPSHOTS=1 rewrites the snapshots. Read each changed line before committing it.
"""

import os
import re
from datetime import datetime

import pytest

from tests.snapshots.builds import DESIGNS, FOLDER, built

WHOLE = ["sap", "protocol", "ethics", "grant"]
# Each other design has the documents, or sections of the sap, in which it differs from those four.
PARTS = {
    "sleep": WHOLE,
    "mood": WHOLE,
    "stroke": WHOLE,
    "asthma": ["grant", "analysis", "appendix"],
    "breathing": ["statement", "sizes"],
    "diet": ["statement", "analysis", "methods"],
    "doses": ["statement", "sizes"],
    "falls": ["ethics", "statement", "appendix"],
    "gardens": WHOLE,
    "graft": ["statement", "analysis"],
    "hip": ["protocol", "ethics", "appendix"],
    "lungs": ["protocol", "ethics", "analysis", "sizes", "appendix"],
    "reading": ["statement", "sensitivity"],
    "schools": ["protocol", "ethics", "estimands", "analysis", "sizes", "appendix"],
    "twelve": ["statement", "inputs"],
    "vaccine": ["statement", "sizes", "simulation"],
    "weight": ["protocol", "analysis", "sensitivity", "appendix"],
    "wound": ["statement", "analysis", "appendix"],
}

# A list's number, or a table's or figure's, stays with the sentence that it labels.
SENTENCE = re.compile(r"(?:(?:Table |Figure )?\d+\. )?.+?(?:[.?](?= [A-Z*δζ])|$) ?")
VERSION = re.compile(r"\b(medreport|Python|NumPy|SciPy) \d+(?:\.[\w+]+)+")


def masked(text, record):
    """Without what changes from one day, machine or release to the next."""
    for checksum in (record["checksum"], record["design"]["sha256"]):
        text = re.sub(rf"{checksum[:8]}[0-9a-f]*", "<checksum>", text)
    made = datetime.fromisoformat(record["created"])
    text = text.replace(f"{made.day} {made:%B %Y}", "<date>")
    return VERSION.sub(r"\1 <version>", text)


def by_sentence(text):
    lines = []
    for line in text.splitlines():
        lines += [line] if " | " in line or not line else SENTENCE.findall(line)
    return "".join(f"{line.rstrip()}\n" for line in lines)


@pytest.mark.parametrize("name", DESIGNS)
def test_the_documents_read_as_accepted(name):
    build, path = built(name), FOLDER / f"{name}.txt"
    parts = (f"[[ {part} ]]\n\n{(build.texts | build.sections)[part]}" for part in PARTS[name])
    text = by_sentence(masked("\n".join(parts), build.record))
    if os.environ.get("MEDREPORT_UPDATE_SNAPSHOTS") == "1":
        path.write_text(text, encoding="utf-8", newline="\n")
    assert text == path.read_text("utf-8")


def test_no_snapshot_outlives_its_design():
    assert sorted(path.stem for path in FOLDER.glob("*.txt")) == sorted(PARTS) == DESIGNS
