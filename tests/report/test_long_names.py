"""Long names and addresses stay inside their boxes, columns and pages."""

import re
import subprocess
import sys
from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.patches import FancyBboxPatch

import medreport
from medreport.report import fonts
from medreport.report.figures.drawing import Drawing
from medreport.report.figures.rendering import _drawn
from tests.report.designs import ADDRESS
from tests.report.programs import installed
from tests.support import LINEAR, changed, saved

pytestmark = pytest.mark.slow

JAPANESE = "介入開始から八週間後の運動に対する自己効力感の得点"
NAMES = {"japanese": JAPANESE, "unbroken": "Wm" * 25, "capitals": "WOMAC MMSE HOMA " * 4}


def measured(text):
    """Matplotlib measures the glyphs itself, and does not use the widths that wrapped them."""
    return text.get_window_extent(FigureCanvasAgg(text.figure).get_renderer())


def inside(inner, outer):
    return all(outer.contains(*corner) for corner in inner.corners())


@pytest.mark.parametrize("kind", ["diagram", "parallel"])
@pytest.mark.parametrize("name", NAMES.values(), ids=NAMES)
def test_every_name_in_a_diagram_is_whole_and_inside_a_box(kind, name):
    if fonts.missing_characters(name):
        pytest.skip("no system font has Japanese characters")
    mediator = ("M", name) if kind == "diagram" else ("M", [("first", name), ("second", name)])
    nodes = {"treatment": ("A", name), "outcome": ("Y", name), "confounders": ("X", name)}
    data = {**nodes, "mediator": mediator, "indirect": "indirect", "direct": "direct"}
    with _drawn(Drawing(kind, data, {})) as figure:
        (axes,) = figure.axes
        boxes = [p.get_window_extent() for p in axes.patches if isinstance(p, FancyBboxPatch)]
        lines = [text for text in axes.texts if text.get_fontsize() == 7]
        for line in lines:
            assert any(inside(measured(line), box) for box in boxes), line.get_text()
    shown = "".join(line.get_text() for line in lines).replace(" ", "")
    assert shown.count(name.replace(" ", "")) == (4 if kind == "diagram" else 5)


@pytest.mark.parametrize(
    "label", [JAPANESE, JAPANESE * 3, "Wm" * 60], ids=["short", "long", "wide"]
)
def test_legends_and_panel_titles_stay_in_the_figure_and_apart(label):
    labels = {name: f"{label} {name}" for name in ("a", "b", "c")}
    points = [{"value": x, "n": dict.fromkeys(labels, 90 * x), "incoherent": False} for x in (1, 2)]
    panels = [(label[:40], {"points": points, "design_value": 1})] * 3
    data = {"panels": panels, "labels": labels, "y_label": "N", "gap_label": "none"}
    definitions = {name: {"kind": "total", "arm": None} for name in labels}
    with _drawn(Drawing("sizes", data, definitions)) as figure:
        FigureCanvasAgg(figure).draw()
        texts = [*figure.legends[0].get_texts(), *(axes.xaxis.label for axes in figure.axes)]
        boxes = [*map(measured, texts), *(axes.bbox for axes in figure.axes)]
        assert all(inside(box, figure.bbox) for box in boxes)
        assert not any(first.overlaps(second) for first, second in combinations(boxes, 2))


@pytest.mark.parametrize("engine", ["weasyprint", "plutoprint"])
def test_a_long_address_wraps_in_prose_tables_and_a_house_footer(engine, tmp_path, monkeypatch):
    if engine == "plutoprint":
        monkeypatch.setitem(sys.modules, "weasyprint", None)
    design = changed(
        LINEAR,
        trial__id=ADDRESS,
        analysis__missing_data=f"See ({ADDRESS}) for the plan.",
        sources={"effects.nie": ADDRESS},
    )
    (house := tmp_path / "house").mkdir()
    outline = '{% extends "default/protocol.html" %}{% block footer %}{{ trial.id }}{% endblock %}'
    saved("{#- medreport template edition 1.2 -#}" + outline, house, "protocol.html")
    built = medreport.build(design, tmp_path, formats="pdf", documents="protocol", templates=house)
    command = [installed("pdftotext"), "-raw", "-bbox", built.document_paths[0], "-"]
    page = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    words = re.findall(r'xMax="([\d.]+)"[^>]*>([^<]*)</word>', page)
    # A4 is 595.3 points wide, and the right margin of 21 mm is 59.5 points.
    assert max(float(right) for right, _ in words) < 595.3 - 59.5 + 1
    assert "".join(word for _, word in words).count(ADDRESS) == 3 + page.count("<page ")
