"""When, and with which software, a record was made. Nothing here identifies a person or a host."""

import datetime
import os
import platform
from importlib import metadata

from medreport.core.errors import InputError, Problem
from medreport.core.version import VERSION

TIME_FORMAT = "%Y-%m-%dT%H:%M:%SZ"
CALCULATING_SOFTWARE = ("medreport", "numpy", "scipy")
_LIBRARIES = ("numpy", "scipy", "pydantic", "jinja2", "matplotlib", "weasyprint", "python-docx")


def fixed_time() -> datetime.datetime | None:
    """Return the time that SOURCE_DATE_EPOCH sets, for builds that repeat byte for byte."""
    if not (seconds := os.environ.get("SOURCE_DATE_EPOCH")):
        return None
    try:
        if seconds.isdigit():
            return datetime.datetime.fromtimestamp(int(seconds), datetime.UTC)
    except (ValueError, OverflowError, OSError):
        pass
    rule = "It must be a whole number of seconds since 1970."
    raise InputError(Problem(rule, "Correct or unset it.", key="SOURCE_DATE_EPOCH", value=seconds))


def timestamp() -> str:
    return (fixed_time() or datetime.datetime.now(datetime.UTC)).strftime(TIME_FORMAT)


def software() -> dict[str, str]:
    versions = {"medreport": VERSION, "python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            continue
    return versions | {"platform": f"{platform.system()} {platform.machine()}"}
