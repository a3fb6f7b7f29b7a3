"""Typesets each equations.toml under templates/ into the JSON beside it. Needs ziamath and pandoc.

Typesetting them at each build would take a second, and pandoc is too large to depend on.
An equation whose LaTeX has not changed is kept. Delete the JSON to typeset it again.
"""

import io
import json
import re
import subprocess
import tomllib
import zipfile
from pathlib import Path

import ziamath
from fontTools.pens.qu2cuPen import Qu2CuPen
from fontTools.pens.recordingPen import RecordingPen
from fontTools.svgLib import SVGPath

ROOT = Path(__file__).parents[1]
POINTS = 10.5
UNITS = 50  # Per CSS pixel, so that whole numbers are exact enough.
COMMANDS = {"moveTo": "Mm", "lineTo": "Ll", "curveTo": "Cc", "closePath": "Zh", "endPath": "Zh"}


def outlines_of(latex: str) -> dict[str, str]:
    """The equation as SVG, and as PDF operators that fill the unit square, y downward."""
    ziamath.config.precision, ziamath.config.svg2 = 3, False
    formula = ziamath.Latex(latex, size=POINTS * 4 / 3)
    if "\\" in formula.mathmlstr():  # ziamath prints an unknown command without complaint.
        raise ValueError(f"Unknown command in {latex}")
    drawn = formula.svg()
    left, top, width, height = map(float, re.findall(r'viewBox="([^"]*)"', drawn)[0].split())
    outline = RecordingPen()
    SVGPath.fromstring(drawn.encode(), (UNITS, 0, 0, UNITS, -UNITS * left, -UNITS * top)).draw(
        Qu2CuPen(outline, max_err=0.5, all_cubic=True)
    )
    steps = [
        (COMMANDS[step], " ".join(str(round(value)) for point in points for value in point))
        for step, points in outline.value
    ]
    across, down = round(UNITS * width), round(UNITS * height)
    path = "".join(f"{command[0]}{numbers}" for command, numbers in steps)
    operators = " ".join(f"{numbers} {command[1]}".strip() for command, numbers in steps)
    return {
        "svg": f'<svg xmlns="http://www.w3.org/2000/svg" width="{width:.2f}" height="{height:.2f}" '
        f'viewBox="0 0 {across} {down}"><path d="{path}"/></svg>',
        "pdf": f"{1 / across:.10f} 0 0 {1 / down:.10f} 0 0 cm {operators} f",
    }


def omml_of(latex: str) -> str:
    latex = latex.replace(r"\qquad", r"\text{~~~~~~}")  # LibreOffice drops a mathematical space.
    command = ["pandoc", "--from=markdown", "--to=docx", "--fail-if-warnings", "--output=-"]
    word = subprocess.run(command, input=f"$${latex}$$".encode(), capture_output=True, check=True)
    document = zipfile.ZipFile(io.BytesIO(word.stdout)).read("word/document.xml").decode()
    return within_schema(re.findall("<m:oMathPara>.*</m:oMathPara>", document, re.DOTALL)[0])


def within_schema(omml: str) -> str:
    """Mends pandoc's two departures from the schema, the first of which shows |x| as |x)."""
    omml = re.sub("(<m:endChr [^>]*>)(<m:sepChr [^>]*>)", r"\2\1", omml)
    return re.sub("(<m:nor ?/>)(?:<m:(?:scr|sty) [^>]*>)+", r"\1", omml)


def prepare(source: Path) -> None:
    equations = tomllib.loads(source.read_text(encoding="utf-8"))
    target = source.with_suffix(".json")
    known = json.loads(target.read_bytes()) if target.exists() else {}
    for name, equation in equations.items():
        if known.get(name, {}).get("latex") == equation["latex"]:
            equations[name] = known[name] | equation
        else:
            equation |= outlines_of(equation["latex"]) | {"omml": omml_of(equation["latex"])}
    text = json.dumps(equations, indent=1, ensure_ascii=False)
    target.write_text(text + "\n", encoding="utf-8")


def main() -> None:
    for source in sorted((ROOT / "templates").rglob("equations.toml")):
        prepare(source)


if __name__ == "__main__":
    main()
