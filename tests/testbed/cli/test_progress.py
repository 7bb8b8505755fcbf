import pytest

from testbed import terminal


@pytest.fixture
def lines_over(monkeypatch, capsys):
    """The lines in a log, with progress told once a second, on fake time."""

    def lines(seconds, total, done_at):
        now = [0.0]
        monkeypatch.setattr(terminal.time, "monotonic", lambda: now[0])
        with terminal.ProgressBar("slots", total) as bar:
            for now[0] in range(seconds):
                bar.update(done_at(now[0]))
        return capsys.readouterr().err.splitlines()

    return lines


def test_a_paused_run_does_not_repeat_its_line(lines_over):
    assert lines_over(60, 1000, lambda s: min(s, 4)) == [f"{n} of 1,000 slots" for n in (0, 2, 4)]


def test_a_deployed_emulator_writes_one_line(lines_over):
    (line,) = lines_over(600, 10**12, lambda s: 100 * s)
    assert "until it is stopped" in line


def test_lines_thin_out_in_a_long_run_but_go_on(lines_over):
    told = [int(line.split()[0].replace(",", "")) for line in lines_over(10_000, 10**6, int)]
    assert told[:3] == [0, 2, 4] and len(told) < 100 and told[-1] > 9000
