"""Picks the engine that this computer can run."""

import contextlib
import shutil
import sys

from medreport.core.errors import OutputError
from medreport.report.pdf.engine import Engine
from medreport.report.pdf.pluto import PlutoPrint
from medreport.report.pdf.weasy import WeasyPrint

_INSTALL_PANGO = {
    "win32": "pip install plutoprint",
    "darwin": "brew install pango",
}
_INSTALL_ON_LINUX = "sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0"
_INSTALL_ON_FEDORA = "sudo dnf install pango"


def pdf_engine() -> Engine:
    """WeasyPrint if its libraries load, and otherwise plutoprint."""
    for engine in (WeasyPrint, PlutoPrint):
        with contextlib.suppress(ImportError, OSError):
            return engine()
    on_linux = _INSTALL_ON_FEDORA if shutil.which("dnf") else _INSTALL_ON_LINUX
    command = _INSTALL_PANGO.get(sys.platform, on_linux)
    other = "" if "plutoprint" in command else " (or, without Pango, `pip install plutoprint`)"
    raise OutputError(
        "No PDF was written: WeasyPrint cannot load the Pango library, and plutoprint is not "
        f"installed. Run `{command}`{other} and try again."
    )
