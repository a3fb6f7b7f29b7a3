import gc
import sys

import pytest
import weasyprint.text.fonts

import medreport
from medreport.report.page import equations
from medreport.report.pdf.layout import how_to_get_pango
from tests.report.designs import LONG
from tests.report.programs import unsearchable
from tests.support import CONTINUOUS, ROOT, pdf_pages, record_in, run_program, saved

# What WeasyPrint meets on a computer without Pango.
NO_PANGO = """
import cffi, ctypes.util
ctypes.util.find_library = lambda name: None
def refuse(self, name, *flags):
    raise OSError(f"cannot load library {name!r}")
cffi.FFI.dlopen = refuse
"""


@pytest.mark.slow
def test_without_pango_plutoprint_makes_the_pdfs(tmp_path):
    result = run_program(
        "build", saved(LONG, tmp_path), "--document", "sap,ethics,grant", prelude=NO_PANGO
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.startswith("The planned")
    assert "PDF made with plutoprint" in result.stdout
    assert how_to_get_pango() in result.stdout
    sap, ethics, grant = (
        pdf_pages(tmp_path / f"trial.{name}.pdf") for name in ("sap", "ethics", "grant")
    )
    assert (len(ethics), len(grant)) == (2, 1)
    assert f"{record_in(tmp_path)['recommendation']['randomized']['total']:,}" in sap[0]
    texts = [equations()[name]["text"] for name in ("effects", "sample_size", "rmpw_variances")]
    assert unsearchable(texts, tmp_path / "trial.sap.pdf") == []


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the install command is that of Linux")
def test_with_neither_everything_else_is_written(tmp_path):
    prelude = NO_PANGO + "import sys; sys.modules['plutoprint'] = None"
    result = run_program(
        "build", saved(CONTINUOUS, tmp_path), "--format", "pdf,html,docx", prelude=prelude
    )
    assert result.returncode == 3
    assert "install" in result.stderr
    assert "pango" in result.stderr
    assert sorted(path.suffix for path in tmp_path.iterdir()) == [
        ".docx",
        ".html",
        ".json",
        ".toml",
    ]


@pytest.mark.slow
@pytest.mark.parametrize("engine", ["weasyprint", "plutoprint"])
def test_no_file_is_fetched(engine, tmp_path, monkeypatch):
    if engine == "plutoprint":
        monkeypatch.setitem(sys.modules, "weasyprint", None)
    private = saved('body::after { content: "PRIVATE" }', tmp_path, "private.css")
    (tmp_path / "house").mkdir()
    page = f'<link rel="stylesheet" href="{private.as_uri()}"><p>Public</p><img src="logo.png">'
    saved(page, tmp_path / "house", "grant.html")
    built = medreport.build(
        CONTINUOUS, tmp_path, formats="pdf", documents="grant", templates=tmp_path / "house"
    )
    assert pdf_pages(built.document_paths[0])[0].strip() == "Public"
    assert sum("was not fetched" in note for note in built.notes) == 2


@pytest.mark.parametrize(
    ("system", "machine", "step"),
    [
        ("darwin", "arm64", "DYLD_FALLBACK_LIBRARY_PATH=/opt/homebrew/lib"),
        ("win32", "AMD64", "pacman -S mingw-w64-ucrt-x86_64-pango"),
    ],
)
def test_the_warning_and_the_readme_give_a_systems_steps(system, machine, step, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("sys.platform", system)
        patch.setattr("platform.machine", lambda: machine)
        advice = how_to_get_pango()
    assert step in advice
    assert step in (ROOT / "README.md").read_text("utf-8")


@pytest.mark.slow
@pytest.mark.parametrize("cleaner", [None, lambda self, new_argument: None])
def test_a_weasyprint_that_cleans_up_differently_still_builds(cleaner, tmp_path, monkeypatch):
    class Fonts:
        """Hides the method, or changes its arguments, as another release might."""

        def __getattr__(self, name):
            if name != "__del__":
                return getattr(real, name)
            if cleaner is None:
                raise AttributeError(name)
            return cleaner

    real, unraisable = weasyprint.text.fonts.FontConfiguration(), []
    monkeypatch.setattr("weasyprint.text.fonts.FontConfiguration", Fonts)
    monkeypatch.setattr("sys.unraisablehook", unraisable.append)
    built = medreport.build(CONTINUOUS, tmp_path, formats="pdf", documents="grant")
    gc.collect()
    assert (len(pdf_pages(built.document_paths[0])), unraisable) == (1, [])
