from pathlib import Path
from typing import Annotated

import typer


def examples(
    folder: Annotated[Path, typer.Argument(help="Files that are there are kept.")] = Path(
        "examples"
    ),
) -> None:
    """Write out the example programs and the .proto files."""
    from testbed.starting.files import shipped_files, write_new_file

    for name, source in shipped_files().items():
        path, content = folder / name, source.read_bytes()
        is_ours = write_new_file(path, content) or (path.is_file() and path.read_bytes() == content)
        print(path if is_ours else f"{path} differs from ours, and is left as it is")
