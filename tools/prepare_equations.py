"""Typesets tools/equations.toml into templates/equations.json. Needs ziamath and pandoc.

Typesetting them at each build would take a second, and pandoc is too large to depend on.
"""

import io
import json
import re
import subprocess
import tomllib
import zipfile
from pathlib import Path

import ziamath

ROOT = Path(__file__).parents[1]
POINTS = 10.5


def svg_of(latex: str) -> str:
    ziamath.config.precision = 2
    formula = ziamath.Latex(latex, size=POINTS * 4 / 3)
    if "\\" in formula.mathmlstr():  # ziamath prints an unknown command without complaint.
        raise ValueError(f"Unknown command in {latex}")
    ziamath.config.svg2 = False
    svg = formula.svg()
    # One path for the whole equation: a PDF engine's cost is by the element.
    glyphs = re.findall(r'<path d="([^"]*)"[^>]*/>', svg)
    return re.sub(r"<path [^>]*/>", "", svg).replace(
        "</svg>", f'<path d="{" ".join(glyphs)}"/></svg>'
    )


def omml_of(latex: str) -> str:
    command = ["pandoc", "--from=markdown", "--to=docx", "--fail-if-warnings", "--output=-"]
    word = subprocess.run(command, input=f"$${latex}$$".encode(), capture_output=True, check=True)
    document = zipfile.ZipFile(io.BytesIO(word.stdout)).read("word/document.xml").decode()
    return re.findall("<m:oMathPara>.*</m:oMathPara>", document, re.DOTALL)[0]


def main() -> None:
    equations = tomllib.loads((ROOT / "tools/equations.toml").read_text(encoding="utf-8"))
    for equation in equations.values():
        equation |= {"svg": svg_of(equation["latex"]), "omml": omml_of(equation["latex"])}
    text = json.dumps(equations, indent=1, ensure_ascii=False)
    (ROOT / "templates/equations.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    main()
