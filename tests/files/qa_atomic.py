# SPDX-License-Identifier: GPL-3.0-or-later
"""An output file is whole or untouched."""

import os

import pytest
from gnuradio.isac.errors import InputError
from gnuradio.isac.files.atomic import replacing


def test_failure_keeps_the_old_file_and_leaves_nothing_behind(tmp_path):
    path = tmp_path / "plot.png"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as temporary:
        temporary.write_text("half")
        raise KeyboardInterrupt
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("plot.png", "old")]


def test_success_keeps_suffix_permissions_and_links(tmp_path):
    path, link = tmp_path / "plot.png", tmp_path / "latest.png"
    path.touch(mode=0o600)
    link.symlink_to(path)
    with replacing(link) as temporary:
        assert temporary.suffix == ".png"
        temporary.write_text("new")
    assert (path.read_text(), path.stat().st_mode & 0o777) == ("new", 0o600)
    assert link.is_symlink()


def test_pipe_is_written_in_place(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    with replacing(tmp_path / "pipe"):
        pass
    assert (tmp_path / "pipe").is_fifo()


@pytest.mark.parametrize("name", ["absent/plot.png", "."])
def test_bad_place_is_refused_before_any_work(tmp_path, name):
    with pytest.raises(InputError, match="folder"), replacing(tmp_path / name):
        pytest.fail("the block ran")
