"""The `heliocell` command. It imports little until it is ready for a Ctrl-C."""

import sys

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


def main() -> None:
    try:
        sys.exit(_run())
    except KeyboardInterrupt:
        sys.exit(_INTERRUPTED)
    except Exception as error:
        import traceback

        # A compiled library that is interrupted as it loads raises an error of its own.
        if "KeyboardInterrupt" not in "".join(traceback.format_exception(error)):
            raise
        sys.exit(_INTERRUPTED)


def _run() -> int:
    """Returns the exit status."""
    import io

    from heliocell.support.errors import InputError, RunError
    from testbed.cli.app import app
    from testbed.file_log import say_how_files_are_read
    from testbed.library_settings import tune_libraries
    from testbed.lifeline import hold_lifeline

    hold_lifeline()
    tune_libraries()
    say_how_files_are_read()
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace", line_buffering=True)
    try:
        app(prog_name="heliocell")
    except (InputError, RunError) as error:
        print(f"error: {error}", file=sys.stderr)
        return _BAD_INPUT if isinstance(error, InputError) else _FAILED
    except OSError as error:
        place = f"{error.filename}: " if error.filename else ""
        print(f"error: {place}{error.strerror or error}.", file=sys.stderr)
        sys.stdout = io.StringIO()  # If it is what failed, Python would try it again at exit.
        return _BAD_INPUT if error.filename else _FAILED
    except ModuleNotFoundError as error:
        print(
            f"error: This needs the Python package {error.name}, which is not installed. "
            "An agent's light install runs only agents. For the rest, install heliocell in full.",
            file=sys.stderr,
        )
        return _BAD_INPUT
    return 0
