"""The folder that `deploy` writes."""

import json
from contextlib import ExitStack, suppress
from pathlib import Path

from heliocell.results.parts import refuse_to_overwrite
from heliocell.scenario.schema import Scenario
from heliocell.support.errors import InputError
from heliocell.support.writing import draft_of

_MANIFEST = "written.json"


class Output:
    """Remembers what it wrote, so that a daemon which has moved leaves no key or unit behind."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._files: dict[str, tuple[bytes, bool]] = {}  # the content, and whether it is secret
        self._public: list[str] = []

    def write(self, name: str, content: str | bytes, secret: bool = False) -> None:
        """Nothing reaches the disk before `finish`."""
        self._files[name] = content.encode() if isinstance(content, str) else content, secret

    def let_anyone_read(self, folder: str) -> None:
        """Whatever the umask, for a program that runs as another user."""
        self._public.append(folder)

    def written_in(self, folder: str) -> list[str]:
        """The files so far, by their paths from that folder."""
        inside = (name for name in self._files if name.startswith(f"{folder}/"))
        return sorted(name.removeprefix(f"{folder}/") for name in inside)

    def finish(self, scenario: Scenario) -> None:
        """A full disk leaves the earlier deployment as it was."""
        earlier = set()
        with suppress(FileNotFoundError, ValueError):
            earlier = set(json.loads((self.folder / _MANIFEST).read_text()))
        refuse_to_overwrite((self.folder / name for name in {*earlier, *self._files}), [scenario])
        for name in self._files.keys() - earlier:
            if (path := self.folder / name).exists() and path.read_bytes() != self._files[name][0]:
                raise InputError(f"{path}: was not written by deploy. Move it, or change --out.")
        self.write(_MANIFEST, json.dumps(sorted(self._files), indent=0))
        with ExitStack() as drafts:
            for name, (data, secret) in self._files.items():
                path = self.folder / name
                path.parent.mkdir(0o700 if secret else 0o777, parents=True, exist_ok=True)
                draft = drafts.enter_context(draft_of(path, 0o600 if secret else 0o666))
                draft.write_bytes(data)
                if name.endswith(".sh"):
                    draft.chmod(0o755)
        for name in earlier - self._files.keys():
            if (self.folder / name).resolve().is_relative_to(self.folder.resolve()):
                (self.folder / name).unlink(missing_ok=True)
        for folder in self._public:
            for name in self.written_in(folder):
                (self.folder / folder / name).chmod(0o644)
                for parent in Path(name).parents:
                    (self.folder / folder / parent).chmod(0o755)
