"""What a command does not import, and that the shortcuts leave the libraries working."""

from tests.support import LINEAR, run_program, saved

REPORT_AT_EXIT = """
import atexit, sys

@atexit.register
def report():
    print([name for name in ("matplotlib", "numpy.f2py.rules") if name in sys.modules])
    import numpy
    print(numpy.f2py.get_include.__name__)
"""


def test_a_document_without_figures_loads_no_matplotlib_and_deferred_modules_still_load(tmp_path):
    design = saved(LINEAR, tmp_path)
    result = run_program("build", design, "--document", "grant", prelude=REPORT_AT_EXIT)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.splitlines()[-2:] == ["[]", "get_include"]
