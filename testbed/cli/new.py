import shlex
from pathlib import Path
from typing import Annotated

import typer

from heliocell.support.errors import InputError
from testbed.cli import options


def new(
    file: Annotated[Path, typer.Argument(help="The scenario to write. It must not exist yet.")],
    built_in: Annotated[
        str,
        typer.Option(
            "--from",
            metavar="NAME",
            help="The built-in scenario to start from.",
            autocompletion=options.complete_scenario,
        ),
    ] = "lab4",
) -> None:
    """Write a commented scenario that is ready to run and to edit."""
    from heliocell.scenario.loading import built_in_names
    from testbed.starting.files import write_new_file
    from testbed.starting.json_schema import SCHEMA_FILE, schema_text
    from testbed.starting.template import commented_scenario

    if file.name in built_in_names():
        raise InputError(
            f"{file}: a file of this name would hide the built-in scenario. "
            f"To start from that, run: heliocell new site.toml --from {file.name}"
        )
    if not write_new_file(file, commented_scenario(built_in).encode()):
        raise InputError(f"{file}: exists already, and is left as it is. Name a new file.")
    print(f"Wrote {file}. Run it with: heliocell simulate {shlex.quote(str(file))}")
    if write_new_file(beside := file.with_name(SCHEMA_FILE), schema_text().encode()):
        print(f"Wrote {beside}, from which editors complete and check its keys.")
