"""The frozen designs and records, as the templates see them."""

import copy
import tempfile
from functools import cache
from unittest import mock

import medreport
from medreport.report.publisher import Publisher
from tests.support import ROOT

FROZEN = ROOT / "tests/frozen/format-1"
RECORDS = sorted(FROZEN.glob("*.audit.json"))
DESIGNS = sorted(FROZEN.glob("*.toml"))


def context_of(source):
    """What a build gives its templates, in a copy that a test may doctor."""
    return copy.deepcopy(_context_of(source))


@cache
def _context_of(source):
    with (
        mock.patch("medreport.report.publisher.Publisher", wraps=Publisher) as publisher,
        tempfile.TemporaryDirectory() as folder,
    ):
        medreport.build(source, folder, formats="txt", documents="grant")
    return publisher.call_args.args[0]
