import os
import stat

import pytest

from heliocell.support.writing import append_lines, append_whole, draft_of, open_new, write_whole
from tests.support.full_disk import disk_full_at, files_in


@pytest.mark.parametrize("earlier", [None, b"old"])
@pytest.mark.parametrize(
    "write",
    [lambda path: write_whole(path, b"x" * 20), lambda path: append_lines(path, "x" * 20)],
    ids=["whole", "lines"],
)
def test_a_failed_write_names_the_file_and_changes_nothing(tmp_path, write, earlier):
    if earlier:
        (tmp_path / "file").write_bytes(earlier)
    before = files_in(tmp_path)
    with pytest.raises(OSError, match="too large") as caught, disk_full_at(10):
        write(tmp_path / "file")
    assert caught.value.filename == str(tmp_path / "file") and files_in(tmp_path) == before


def test_an_interrupted_draft_is_removed(tmp_path):
    with pytest.raises(KeyboardInterrupt), draft_of(tmp_path / "file") as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert not files_in(tmp_path)


def test_a_file_goes_on_without_a_gap_once_there_is_room(tmp_path):
    with open_new(tmp_path / "file", b"one\n") as file:
        with pytest.raises(OSError, match="too large"), disk_full_at(6):
            append_whole(file, b"two\n")
        append_whole(file, b"three\n")
    assert (tmp_path / "file").read_bytes() == b"one\nthree\n"


def test_a_secret_is_never_readable_even_as_a_draft(tmp_path):
    with draft_of(tmp_path / "key", 0o600) as draft:
        assert stat.S_IMODE(draft.stat().st_mode) == 0o600


def test_a_link_and_a_pipe_are_written_through_and_not_replaced(tmp_path):
    (link := tmp_path / "link").symlink_to("file")
    write_whole(link, b"page")
    assert link.is_symlink() and (tmp_path / "file").read_bytes() == b"page"
    os.mkfifo(pipe := tmp_path / "pipe")
    with os.fdopen(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write_whole(pipe, b"page")
        assert pipe.is_fifo() and reader.read() == b"page"
