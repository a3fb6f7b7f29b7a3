"""The frozen designs and records, as the templates see them."""

import copy
import tempfile
from functools import cache
from unittest import mock

import medreport
from medreport.planning.sweeps import REVISION
from medreport.report.publisher import Publisher
from tests.support import ROOT

FROZEN = ROOT / "tests/frozen/format-1"
RECORDS = sorted(FROZEN.glob("*.audit.json"))
DESIGNS = sorted(FROZEN.glob("*.toml"))


def context_of(source, sweeps_revision=REVISION):
    """What a build gives its templates, in a copy that a test may doctor."""
    return copy.deepcopy(_context_of(source, sweeps_revision))


@cache
def _context_of(source, sweeps_revision):
    with (
        mock.patch("medreport.report.publisher.Publisher", wraps=Publisher) as publisher,
        mock.patch("medreport.planning.sweeps.REVISION", sweeps_revision),
        tempfile.TemporaryDirectory() as folder,
    ):
        medreport.build(source, folder, formats="txt", documents="grant")
    return publisher.call_args.args[0]
