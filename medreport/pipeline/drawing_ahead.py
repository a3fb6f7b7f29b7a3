"""Starts the figures' process before anything slow is imported."""

import contextlib
from contextlib import AbstractContextManager

from medreport.report.figures.assistant import Assistant, assistant


def drawing_ahead(
    formats: str, documents: str, prelude: str
) -> AbstractContextManager[Assistant | None]:
    """Only a long document as a PDF gives it work enough. `prelude` runs first in that process."""
    if "pdf" not in formats.lower() or "sap" not in documents.lower():
        return contextlib.nullcontext()
    return assistant(f"{prelude}\nfrom {assistant.__module__} import serve\nserve()")
