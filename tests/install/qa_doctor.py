# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac doctor`, the launcher, and the package lists that must agree with `./run`."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

from gnuradio.isac.install import doctor, locations

ROOT = Path(__file__).resolve().parents[2]
NEEDS = dict(
    re.findall(r"([\w+-]+)=\w+:([\w./+-]+)", (ROOT / "run").read_text().split("cluster_needs")[0])
)


def examined(home, **variables):
    """The doctor's paragraphs by subject, when started as the launcher starts it."""
    added = str(locations.packages_folder())
    environment = {"PATH": os.environ["PATH"], "HOME": str(home), "PYTHONPATH": added}
    # Whatever is installed on this machine stays out of Companion's sight.
    environment |= {f"GR_CONF_GRC_{kind}_BLOCKS_PATH": "/absent" for kind in ("LOCAL", "GLOBAL")}
    result = subprocess.run(
        [sys.executable, "-m", "gnuradio.isac", "doctor"],
        env=environment | {"GR_ISAC_ADDED_PATH": added} | variables,
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert result.returncode == 0, result
    return {text[6:17].strip(): text for text in re.split(r"\n(?=\S)", result.stdout)}


def test_following_the_printed_mend_lets_companion_see_the_blocks(tmp_path):
    before = examined(tmp_path)
    assert sys.executable in before["Python"] and "3.10" in before["GNU Radio"] and "UHD" in before
    assert before["Companion"].startswith("note")
    exports = "\n".join(re.findall(r"export .*", before["Companion"]))
    script = f'{exports}\nprintf "%s\\n" "$PYTHONPATH" "$GRC_BLOCKS_PATH"'
    packages, blocks = subprocess.check_output(["sh", "-c", script], env={}, text=True).splitlines()
    after = examined(tmp_path, PYTHONPATH=packages, GRC_BLOCKS_PATH=blocks, GR_ISAC_ADDED_PATH="")
    assert after["Companion"].startswith("ok")


def test_stale_copy_of_the_blocks_is_named(tmp_path):
    shutil.copy(ROOT / "grc/isac_station.block.yml", tmp_path)
    paths = f"{ROOT / 'grc'}{os.pathsep}{tmp_path}"
    assert str(tmp_path) in examined(tmp_path, GRC_BLOCKS_PATH=paths)["Companion"]


def test_missing_package_is_a_fault_with_its_debian_name(monkeypatch, capsys):
    monkeypatch.setitem(doctor.NEEDED, "absent_module", "python3-absent")
    assert doctor.report() == 1
    assert "apt-get install python3-absent" in capsys.readouterr().out


def test_launcher_explains_a_python_without_gnu_radio(tmp_path):
    (tmp_path / "gnuradio").mkdir()
    (tmp_path / "gnuradio/isac").symlink_to(locations.packages_folder() / "gnuradio/isac")
    shutil.copy(ROOT / "python/isac_launcher.py", tmp_path / "gnuradio")
    # -S leaves out the system's packages, as a plain virtual environment does.
    command = [sys.executable, "-ES", "-c", "from gnuradio.isac_launcher import main; main()"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=120)
    assert result.returncode == 1 and "Traceback" not in result.stderr
    assert "--system-site-packages" in result.stdout


def test_doctor_and_manual_name_the_packages_that_run_installs():
    modules = {module: name for name, module in NEEDS.items() if name.startswith("python3-")}
    assert modules == doctor.NEEDED
    manual = (ROOT / "docs/install.md").read_text()
    [command] = re.findall(r"sudo apt-get install ([^`]*)```", manual)
    assert command.replace("\\", "").split() == list(NEEDS)
