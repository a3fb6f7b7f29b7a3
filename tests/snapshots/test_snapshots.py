"""Every document's text, as last accepted.

MEDREPORT_UPDATE_SNAPSHOTS=1 rewrites the snapshots. Read each changed line before committing it.
"""

import os
import re
from datetime import datetime

import pytest

from tests.snapshots.builds import DESIGNS, FOLDER, TEXTS, built

# A list's number, or a table's or figure's, stays with the sentence that it labels.
SENTENCE = re.compile(r"(?:(?:Table |Figure )?\d+\. )?.+?(?:[.?](?= [A-Z*δζ])|$) ?")
VERSION = re.compile(r"\b(medreport|Python|NumPy|SciPy) \d+(?:\.[\w+]+)+")


def snapshot_path(name, document):
    return FOLDER / f"{name}.{document}.txt"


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


@pytest.mark.parametrize("document", TEXTS)
@pytest.mark.parametrize("name", DESIGNS)
def test_a_document_reads_as_accepted(name, document):
    build, path = built(name), snapshot_path(name, document)
    text = by_sentence(masked(build.texts[document], build.record))
    if os.environ.get("MEDREPORT_UPDATE_SNAPSHOTS") == "1":
        path.write_text(text, encoding="utf-8", newline="\n")
    assert text == path.read_text("utf-8")


def test_no_snapshot_outlives_its_design_or_document():
    assert set(FOLDER.glob("*.txt")) == {snapshot_path(n, d) for n in DESIGNS for d in TEXTS}
