"""The folder that `deploy` writes."""

import json
from contextlib import suppress
from pathlib import Path

from testbed.deploy.authority import write_secret

_MANIFEST = "written.json"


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

    def let_anyone_read(self, folder: str) -> None:
        """Whatever the umask, for a program that runs as another user."""
        for name in self.written_in(folder):
            (self.folder / folder / name).chmod(0o644)
            for parent in Path(name).parents:
                (self.folder / folder / parent).chmod(0o755)

    def written_in(self, folder: str) -> list[str]:
        """The files so far, by their paths from that folder."""
        inside = (name for name in self._written if name.startswith(f"{folder}/"))
        return sorted({name.removeprefix(f"{folder}/") for name in inside})

    def finish(self) -> None:
        manifest = self.folder / _MANIFEST
        with suppress(FileNotFoundError, ValueError):
            for name in set(json.loads(manifest.read_text())) - set(self._written):
                if (self.folder / name).resolve().is_relative_to(self.folder.resolve()):
                    (self.folder / name).unlink(missing_ok=True)
        manifest.write_text(json.dumps(sorted(self._written), indent=0))
