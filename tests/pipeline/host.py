"""A program that calls the API from threads, and prints what it finds changed as JSON.

test_threads.py runs it in a fresh process, because pytest changes most of these settings itself.
"""

import ctypes.util
import gc
import json
import logging
import os
import sys
import tempfile
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from unittest import mock

# These two add warning filters of their own when they are imported.
import numpy as np
import scipy.special  # noqa: F401

import medreport

# The order differs by design, so that one thread draws a PNG while another draws an SVG. Python
# 3.11's `cached_property` would by itself keep two SVGs apart.
FORMATS = {"0": "html,docx,pdf,txt", "1": "docx,html,pdf,txt", "2": "docx,pdf,html,txt"}


def steady_settings():
    """Return the settings that must not change even for a moment."""
    loggers = {name: logging.getLogger(name) for name in ("", "pypdf", "weasyprint", "fontTools")}
    return {
        "streams": (sys.stdout, sys.stderr),
        "find_library": ctypes.util.find_library,
        "importers": list(sys.meta_path),
        "environment": dict(os.environ),
        "gc": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "numpy": np.geterr(),
        "levels": [logger.level for logger in loggers.values()],
        # WeasyPrint gives its own logger one handler when it is imported.
        "handlers": [list(each.handlers) for name, each in loggers.items() if name != "weasyprint"],
    }


def settings():
    import matplotlib

    return steady_settings() | {
        "warnings": list(warnings.filters),
        "rcParams": dict(matplotlib.rcParams.copy()),
        "temporary folder": sorted(Path(tempfile.gettempdir()).iterdir()),
    }


def differences(before, after):
    return {name for name in after if before[name] != after[name]}


def build(design, parent):
    folder = Path(parent, Path(design).stem)  # Builds into one folder would wait for each other.
    medreport.calculate(design)
    formats = FORMATS[folder.name]
    medreport.build(design, folder, formats=formats, documents="grant,protocol", templates="house")


def build_in_threads(designs):
    """Start each document in all of the threads at once, so that their drawing would overlap."""
    from medreport.report.publisher import Publisher

    together, render = threading.Barrier(len(designs)), Publisher.render

    def render_together(*arguments):
        together.wait(60)
        return render(*arguments)

    with (
        mock.patch.object(Publisher, "render", render_together),
        ThreadPoolExecutor(len(designs)) as pool,
    ):
        list(pool.map(build, designs, ["threads"] * len(designs)))


def refusal(source, **options):
    try:
        medreport.build(source, "refused", formats="pdf", **options)
    except medreport.InputError as error:
        return error  # Its traceback keeps the build's objects alive.
    raise AssertionError(f"{source} was built")


def main(designs):
    import matplotlib

    matplotlib.use("pdf")
    matplotlib.rcParams["lines.linewidth"] = 7
    gc.disable()  # So that nothing is cleaned up by luck.
    before, during, done = settings(), set(), threading.Event()

    def watch():
        while not done.wait(0.005):
            during.update(differences(before, steady_settings()))

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    build_in_threads(designs)
    after = differences(before, settings())
    for design in designs:
        build(design, "serial")
    errors = [refusal("damaged.pdf"), refusal(designs[0], documents="ethics", templates="house")]
    import weasyprint

    weasyprint.Document.write_pdf = None  # The next build fails once its fonts have been copied.
    errors.append(refusal(designs[0], documents="grant"))
    done.set()
    after |= differences(before, settings())
    assert len(logging.getLogger("weasyprint").handlers) == 1
    print(json.dumps({"during": sorted(during), "after": sorted(after)}))


if __name__ == "__main__":
    main(sys.argv[1:])
