from medreport.models.rmpw.known_ratio import Components
from tests.support import run, text_of


def test_this_installation_reproduces_every_case(tmp_path):
    result = run("validate", "-o", tmp_path)
    assert (result.exit_code, result.stdout.split("\n")[0]) == (
        0,
        "477 of 477 reference values were reproduced.",
    )
    for medium in ("html", "pdf"):
        text = text_of(tmp_path / f"medreport-validation.{medium}")
        assert all(
            part in text
            for part in ["All 477", "ACTG175", "212.79133", "Fritz", "numpy", "Tolerance"]
        )


def test_a_broken_formula_is_caught(tmp_path, monkeypatch):
    without_covariance = property(lambda parts: parts.weight_moment * parts.cross_moment)
    monkeypatch.setattr(Components, "weighted_moment", without_covariance)
    monkeypatch.setattr("medreport.report.publisher.pdf_of", lambda *_: (b"%PDF", True))
    result = run("validate", "-o", tmp_path)
    assert (result.exit_code, "Miss: ACTG175" in result.stdout) == (1, True)
    assert "Do not rely on this installation" in text_of(tmp_path / "medreport-validation.html")
