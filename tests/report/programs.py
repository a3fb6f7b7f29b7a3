"""Other people's readers of the documents."""

import os
import shutil
import subprocess

import pytest
from openxml_audit import OpenXmlValidator

from tests.support import text_of


def installed(name):
    if path := shutil.which(name):
        return path
    if os.environ.get("MEDREPORT_REQUIRE_PROGRAMS"):
        pytest.fail(f"{name} is not on PATH")
    pytest.skip(f"{name} is not on PATH")


def unsearchable(texts, pdf):
    """Those that pypdf or pdftotext does not find. Each has its own idea of spaces."""
    command = [installed("pdftotext"), "-enc", "UTF-8", pdf, "-"]
    poppler = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    contents = ["".join(content.split()) for content in (text_of(pdf), poppler)]
    return [text for text in texts if not all("".join(text.split()) in c for c in contents)]


def word_faults(path):
    return [str(error) for error in OpenXmlValidator().validate(path).errors]
