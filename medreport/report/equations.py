"""The displayed equations, as tools/prepare_equations.py typeset them."""

import json
from functools import cache

from markupsafe import Markup

from medreport.core.wording import TEMPLATES


@cache
def equations() -> dict[str, dict[str, str]]:
    """Return every equation by name, each as `svg`, `pdf`, `omml` and `text`."""
    files = [TEMPLATES / "equations.json", *TEMPLATES.glob("models/*/equations.json")]
    return {name: forms for file in files for name, forms in json.loads(file.read_bytes()).items()}


def equation(name: str) -> Markup:
    image = Markup('<div class="equation"><img data-equation="{}" alt="{}"></div>')
    return image.format(name, equations()[name]["text"])
