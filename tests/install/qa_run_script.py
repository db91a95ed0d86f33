# SPDX-License-Identifier: GPL-3.0-or-later
"""`./run` in a checkout of its own, with stand-ins for CMake, apt-get and sudo."""

import os
import pty
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

RUN = Path(__file__).resolve().parents[2] / "run"
REAL_TOOLS = "awk bash cat dirname env find flock gnuradio-config-info grcc mkdir mv realpath rm"
NOBODY = 65534


class Checkout:
    """A copy of the script in a path with spaces, run by a user who is not root."""

    def __init__(self, home):
        self.home, self.root, self.tools = home, home / "my check out", home / "bin"
        for folder in (self.tools, self.root / "lib", self.root / "python/isac"):
            folder.mkdir(parents=True)
        (self.root / "lib/block.cc").touch()
        shutil.copy(RUN, self.root)
        for name in REAL_TOOLS.split():
            (self.tools / name).symlink_to(shutil.which(name))
        for name in ("c++", "cmake", "ninja", "pkg-config", "apt-get", "sudo"):
            self.stand_in(name, f'echo "{name} $*" | /usr/bin/tee -a "{home}/calls"')
        self.stand_in("python3", "exit 1")
        self.environment = {"PATH": str(self.tools), "HOME": str(home)}
        for folder in (home, self.root):
            folder.chmod(0o777)

    def stand_in(self, name, script):
        (self.tools / name).unlink(missing_ok=True)  # or this would write through a link
        (self.tools / name).write_text(f"#!/bin/sh\n{script}\n")
        (self.tools / name).chmod(0o755)

    def activate_conda(self, *files):
        """An environment that holds these files."""
        prefix = self.home / "conda"
        for name in ("conda-meta/history", *files):
            (prefix / name).parent.mkdir(parents=True, exist_ok=True)
            (prefix / name).touch()
        self.environment["CONDA_PREFIX"] = str(prefix)
        return prefix

    def start(self, code="print('ran')", stdin=subprocess.DEVNULL):
        return subprocess.Popen(
            [self.root / "run", "python", "-c", code],
            env=self.environment,
            cwd=self.home,
            user=NOBODY if os.geteuid() == 0 else None,
            stdin=stdin,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def run(self, **options):
        process = self.start(**options)
        return (*process.communicate(timeout=60), process.returncode)

    def calls(self, start):
        log = self.home / "calls"
        lines = log.read_text().splitlines() if log.exists() else []
        return [line for line in lines if line.startswith(start)]


@pytest.fixture
def checkout():
    # pytest's own temporary folders are closed to other users.
    with tempfile.TemporaryDirectory(dir="/tmp") as home:
        yield Checkout(Path(home))


def test_builds_only_what_is_stale_and_keeps_standard_output_clean(checkout):
    assert checkout.run()[::2] == ("ran\n", 0)
    assert checkout.run() == ("ran\n", "", 0)
    assert len(checkout.calls("cmake --build")) == 1

    (checkout.root / "python/isac/new.py").touch()
    checkout.run()
    assert len(checkout.calls("cmake --build")) == 2

    (checkout.root / "lib/block.cc").touch()
    checkout.run()
    assert len(checkout.calls("cmake --build")) == 3

    checkout.root = checkout.root.rename(checkout.home / "moved")
    assert checkout.run()[::2] == ("ran\n", 0)
    assert len(checkout.calls("cmake --build")) == 4


def test_source_that_comes_or_goes_is_noticed_however_old_it_is(checkout):
    old, source = checkout.home / "old.cc", checkout.root / "lib/dsp/old.cc"
    source.parent.mkdir()
    old.touch()
    os.utime(old, (0, 0))
    for builds, change in enumerate([lambda: None, lambda: old.rename(source), source.unlink], 1):
        change()
        checkout.run()
        assert len(checkout.calls("cmake -S")) == builds


def test_active_conda_environment_is_used_and_never_given_debians_packages(checkout):
    prefix = checkout.activate_conda("bin/gnuradio-config-info")
    checkout.stand_in("gnuradio-config-info", f"echo {prefix}")
    checkout.stand_in(prefix / "bin/python", f"echo {prefix}/bin/python")
    checkout.activate_conda("include/gnuradio/block.h", "include/boost/version.hpp")
    (checkout.tools / "ninja").unlink()
    _, errors, status = checkout.run()
    assert status == 1 and not checkout.calls("")
    assert errors.endswith("conda install -c conda-forge ninja cxx-compiler pybind11\n")

    checkout.stand_in("ninja", "")
    checkout.activate_conda("bin/c++", "include/pybind11/pybind11.h")
    assert checkout.run()[0].endswith(f"{prefix}/bin/python\n")
    [call] = checkout.calls("cmake -S")
    assert "/build-conda " in call and f"-DCMAKE_PREFIX_PATH={prefix}" in call


def test_conda_environment_without_gnu_radio_is_kept_out_of_the_build(checkout):
    prefix = checkout.activate_conda()
    assert checkout.run()[::2] == ("ran\n", 0)
    assert f"-DCMAKE_IGNORE_PREFIX_PATH={prefix}" in checkout.calls("cmake -S")[0]


def test_simultaneous_starts_build_once(checkout):
    processes = [checkout.start() for _ in range(3)]
    assert [process.communicate(timeout=60)[0] for process in processes] == ["ran\n"] * 3
    assert len(checkout.calls("cmake --build")) == 1


def test_failed_build_runs_nothing_and_is_tried_again(checkout):
    checkout.stand_in("cmake", '[ "$1" != --build ]')
    for _ in range(2):
        output, errors, status = checkout.run()
        assert (output, status) == ("", 1) and "build failed" in errors


def test_program_takes_the_place_of_the_script_so_signals_reach_it(checkout):
    process = checkout.start("import os; from gnuradio import gr; print(os.getpid()); exit(7)")
    assert (int(process.communicate(timeout=60)[0]), process.returncode) == (process.pid, 7)


@pytest.mark.parametrize(("answer", "uses_sudo"), [(b"y\n", True), (b"\n", False)])
def test_sudo_is_used_only_with_consent(checkout, answer, uses_sudo):
    (checkout.tools / "ninja").unlink()
    keyboard, terminal = pty.openpty()
    os.write(keyboard, answer)
    _, errors, _ = checkout.run(stdin=terminal)
    os.close(keyboard)
    os.close(terminal)
    assert "[y/N]" in errors
    assert any(call.endswith("ninja-build") for call in checkout.calls("sudo")) == uses_sudo


@pytest.mark.parametrize("absent", [["ninja"], ["ninja", "apt-get"]])
def test_with_no_terminal_or_no_apt_the_packages_are_named(checkout, absent):
    for name in absent:
        (checkout.tools / name).unlink()
    _, errors, status = checkout.run()
    assert status == 1 and "ninja-build" in errors
    assert not checkout.calls("")
