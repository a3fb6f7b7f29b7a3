"""Settings for a process that medreport owns: a command, or a worker of the planner."""

import gc
import logging
import os
import warnings

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def prepare_process() -> None:
    # The libraries' remarks about fonts and damaged PDFs are nothing that a user can act on.
    warnings.filterwarnings("ignore", module="weasyprint")
    for library in ("fontTools", "pypdf"):
        logging.getLogger(library).addHandler(logging.NullHandler())
    # Imports and page layout make many objects and little garbage. Collecting it at the usual
    # pace takes a fifth of a command's time.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    # The matrices are small, so BLAS threads only slow start-up and compete with the simulator's.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
