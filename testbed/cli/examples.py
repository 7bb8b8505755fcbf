from pathlib import Path
from typing import Annotated

import typer


def examples(
    folder: Annotated[Path, typer.Argument(help="Files that are there are kept.")] = Path(
        "examples"
    ),
    scenario: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write only srsRAN's options, for this one.")
    ] = None,
) -> None:
    """Write out the example programs, the .proto files and srsRAN's options."""
    from heliocell.scenario.loading import load_scenario
    from testbed.starting.files import shipped_files, write_new_file
    from testbed.starting.srsran_files import srsran_files

    shipped = shipped_files()
    files = {} if scenario else {name: source.read_bytes() for name, source in shipped.items()}
    options = srsran_files(load_scenario(scenario or shipped[Path("srsran.toml")]))
    files |= {Path("" if scenario else "srsran", k): text.encode() for k, text in options.items()}
    for name, content in files.items():
        path = folder / name
        is_ours = write_new_file(path, content) or (path.is_file() and path.read_bytes() == content)
        print(path if is_ours else f"{path} differs from ours, and is left as it is")
