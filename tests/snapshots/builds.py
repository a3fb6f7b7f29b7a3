"""The designs in which no two numbers are alike, each built once for all the tests here."""

import json
import tempfile
import tomllib
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import lxml.html

import medreport
from medreport.core.vocabulary import DOCUMENTS

FOLDER = Path(__file__).parent
DESIGNS = sorted(path.stem for path in (FOLDER / "designs").glob("*.toml"))
# Those whose numbers derivation.py can work out. Any other design gets snapshots only.
DERIVED = ["breathing", "diet", "falls", "sleep"]
# The ethics summary's page says more than the text for a form's boxes, so it is read as well.
TEXTS = [*DOCUMENTS, "ethics-page"]
_BLOCKS = "//h1 | //h2 | //p | //li | //figcaption | //*[@aria-label]"


@dataclass(frozen=True)
class Build:
    record: dict
    texts: dict[str, str]


def design_path(name):
    return FOLDER / "designs" / f"{name}.toml"


def stated(name):
    return tomllib.loads(design_path(name).read_text("utf-8"))


@cache
def built(name):
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        result = medreport.build(design_path(name), folder, formats="txt", documents=DOCUMENTS)
        texts = {d: (folder / f"{name}.{d}.txt").read_text("utf-8") for d in DOCUMENTS}
        page = medreport.build(result.record_path, folder, formats="html", documents="ethics")
        texts["ethics-page"] = _page_text(page.document_paths[0])
        return Build(json.loads(result.record_path.read_bytes()), texts)


def _page_text(path):
    blocks = lxml.html.document_fromstring(path.read_text("utf-8")).xpath(_BLOCKS)
    texts = (block.get("aria-label") or block.text_content() for block in blocks)
    return "\n\n".join(" ".join(text.split()) for text in texts) + "\n"
