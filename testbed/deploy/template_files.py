"""The files in deploy/, from which a deployment is made."""

from pathlib import Path
from string import Template

# A wheel carries the templates inside this package, and a checkout at its root.
_PACKAGED = Path(__file__).parent / "templates"
IS_CHECKOUT = not _PACKAGED.is_dir()
TEMPLATES = Path(__file__).parents[2] / "deploy" if IS_CHECKOUT else _PACKAGED


def template(name: str, /, **values: object) -> str:
    return Template((TEMPLATES / name).read_text()).substitute(values)
