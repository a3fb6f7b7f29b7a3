"""Picks the engine that this computer can run."""

import contextlib
import platform
import shutil
import sys

from medreport.core.errors import OutputError
from medreport.report.pdf.engine import Engine
from medreport.report.pdf.pluto import PlutoPrint
from medreport.report.pdf.weasy import WeasyPrint


def pdf_engine() -> Engine:
    """WeasyPrint if its libraries load, and otherwise plutoprint."""
    for engine in (WeasyPrint, PlutoPrint):
        with contextlib.suppress(ImportError, OSError):
            return engine()
    raise OutputError(
        "No PDF was written: WeasyPrint cannot load the Pango library, and plutoprint cannot be "
        f"loaded either. To get Pango, {how_to_get_pango()}. Then try again."
    )


def how_to_get_pango() -> str:
    """Return the steps for this computer, worded as part of a sentence."""
    if sys.platform == "win32":
        return "install MSYS2 and run `pacman -S mingw-w64-ucrt-x86_64-pango` in its UCRT64 shell"
    if sys.platform == "darwin" and platform.machine() == "arm64":
        return (
            "run `brew install pango` and, unless your Python is Homebrew's, "
            "`export DYLD_FALLBACK_LIBRARY_PATH=/opt/homebrew/lib`"
        )
    if sys.platform == "darwin":
        return "run `brew install pango`"
    if shutil.which("dnf"):
        return "run `sudo dnf install pango`"
    return "run `sudo apt-get install libpango-1.0-0 libpangoft2-1.0-0 libharfbuzz-subset0`"
