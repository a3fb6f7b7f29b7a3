"""What a command does not import, and that the shortcuts leave the libraries working."""

from tests.support import LINEAR, run_program, saved

REPORT_AT_EXIT = """
import atexit, sys

@atexit.register
def report():
    print([name for name in ("matplotlib", "numpy.f2py.rules") if name in sys.modules])
    import numpy.f2py
    print(numpy.f2py.get_include.__name__)
"""


def test_a_document_without_figures_loads_no_matplotlib_and_deferred_modules_still_load(tmp_path):
    design = saved(LINEAR, tmp_path)
    result = run_program("build", design, "--document", "grant", prelude=REPORT_AT_EXIT)
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.splitlines()[-2:] == ["[]", "get_include"]


def test_a_variable_font_can_still_be_instantiated(tmp_path):
    prelude = """
import atexit

@atexit.register
def instantiate():
    from fontTools.fontBuilder import FontBuilder
    from fontTools.varLib.instancer import OverlapMode
    from weasyprint.pdf.fonts import instantiateVariableFont

    builder = FontBuilder(1000)
    builder.setupGlyphOrder([".notdef"])
    builder.setupNameTable({})
    builder.setupFvar([("wght", 100, 400, 900, "Weight")], [])
    font = instantiateVariableFont(builder.font, {"wght": (300, 700)}, overlap=OverlapMode(0))
    (axis,) = font["fvar"].axes
    print(axis.minValue, axis.maxValue)
"""
    result = run_program("build", saved(LINEAR, tmp_path), "--document", "grant", prelude=prelude)
    assert (result.stdout.splitlines()[-1], result.stderr) == ("300 700", "")


def test_no_copy_of_the_fonts_is_left_behind(tmp_path):
    scratch = tmp_path / "scratch"
    scratch.mkdir()
    result = run_program(
        "build", saved(LINEAR, tmp_path), "--document", "grant", TMPDIR=str(scratch)
    )
    assert "PDF made with WeasyPrint" in result.stdout
    assert [path.suffix for path in scratch.iterdir() if "jinja2" not in path.name] == [".lock"]


def test_the_second_process_draws_the_same_figures_and_can_be_done_without(tmp_path):
    design, built = saved(LINEAR, tmp_path), {}
    broken = "import medreport.cli.sizing as cli; cli.LEAN_PRELUDE = 'raise SystemExit'"
    for name, prelude in [("helped", ""), ("alone", broken)]:
        prelude = f"import os; os.cpu_count = lambda: 2\n{prelude}\n{REPORT_AT_EXIT}"
        result = run_program(
            "build", design, "-o", tmp_path / name, prelude=prelude, SOURCE_DATE_EPOCH="1800000000"
        )
        assert (result.returncode, result.stderr) == (0, "")
        assert ("matplotlib" in result.stdout.splitlines()[-2]) == (name == "alone")
        built[name] = [path.read_bytes() for path in sorted((tmp_path / name).glob("*.sap.*"))]
    assert built["helped"] == built["alone"] != []
