"""The folder that `deploy` writes, from the templates in deploy/."""

import json
from contextlib import suppress
from pathlib import Path
from string import Template

from testbed.deploy.authority import write_secret

# A wheel carries the templates inside this package, and a checkout at its root.
_PACKAGED = Path(__file__).parent / "templates"
TEMPLATES = _PACKAGED if _PACKAGED.is_dir() else Path(__file__).parents[2] / "deploy"

_MANIFEST = "written.json"


def template(name: str, /, **values: object) -> str:
    return Template((TEMPLATES / name).read_text()).substitute(values)


class Output:
    """Remembers what it wrote, so that a daemon which has moved leaves no key or unit behind."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._written: list[str] = []

    def write(self, name: str, content: str | bytes, secret: bool = False) -> None:
        path, data = self.folder / name, content.encode() if isinstance(content, str) else content
        self._written.append(name)
        if secret:
            write_secret(path, data)
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(data)
        if name.endswith(".sh"):
            path.chmod(0o755)

    def finish(self) -> None:
        manifest = self.folder / _MANIFEST
        with suppress(FileNotFoundError, ValueError):
            for name in set(json.loads(manifest.read_text())) - set(self._written):
                if (self.folder / name).resolve().is_relative_to(self.folder.resolve()):
                    (self.folder / name).unlink(missing_ok=True)
        manifest.write_text(json.dumps(sorted(self._written), indent=0))
