import shlex
import sys

import pytest


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `heliocell` in this process and in `tmp_path`. Gives its status, output and errors."""
    from testbed.cli import main

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("testbed.file_log.say_how_files_are_read", lambda: None)
    monkeypatch.setattr("testbed.library_settings.tune_libraries", lambda: None)
    monkeypatch.setattr("heliocell.runtime.logs.log_as", lambda label, as_json: None)

    def run(line):
        with monkeypatch.context() as patch, pytest.raises(SystemExit) as ended:
            patch.setattr(sys, "argv", ["heliocell", *shlex.split(line)])
            patch.setattr(sys, "stdout", sys.stdout)
            main()
        output, errors = capsys.readouterr()
        return ended.value.code, output, [e for e in errors.splitlines() if e.startswith("error")]

    return run
