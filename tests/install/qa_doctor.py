# SPDX-License-Identifier: GPL-3.0-or-later
"""`gr_isac doctor`, the launcher, and the package lists that must agree with `./run`."""

import os
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import gr
from gnuradio.isac._isac import VERSION
from gnuradio.isac.install import doctor, locations, requirements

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


@pytest.mark.parametrize(
    ("conda", "mend"), [(False, "apt-get install python3-absent"), (True, "conda-forge absent")]
)
def test_missing_package_is_a_fault_with_the_command_for_it(monkeypatch, conda, mend):
    package = requirements.Package("absent", "python3-absent", "1")
    monkeypatch.setitem(requirements.NEEDED, "absent_module", package)
    monkeypatch.setattr(requirements, "in_conda", lambda: conda)
    finding = next(one for one in doctor.examine() if one.subject == "Packages")
    assert finding.verdict == "fault" and finding.mend.endswith(mend)


def test_old_package_is_a_fault(monkeypatch):
    monkeypatch.setattr("h5py.__version__", "2.10.0")
    finding = next(one for one in doctor.examine() if one.subject == "Packages")
    assert finding.verdict == "fault" and "h5py 3.6 or later, and this is 2.10.0" in finding.found


@pytest.mark.parametrize(("name", "old"), [("click", "7.1.2"), ("pydantic", "1.7.4")])
def test_command_names_the_version_that_it_needs_in_one_line(name, old):
    launcher = str(ROOT / "python/isac_launcher.py")
    code = f"import runpy, {name}; {name}.__version__ = {old!r}\n"
    code += f"runpy.run_path({launcher!r})['main']()"
    result = subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=120
    )
    [line] = (result.stdout + result.stderr).splitlines()
    assert result.returncode == 1
    assert f"{name} {requirements.NEEDED[name].least} or later, and this is {old}" in line


@pytest.mark.parametrize(("numpy", "bound"), [("1.24.2", ["numpy<2"]), ("2.2.6", [])])
def test_wheel_neither_upgrades_nor_downgrades_numpy(tmp_path, monkeypatch, numpy, bound):
    (tmp_path / "numpy.py").write_text(f"__version__ = {numpy!r}")
    monkeypatch.chdir(tmp_path)
    provide = runpy.run_path(ROOT / "cmake/numpy_bound.py")["dynamic_metadata"]
    assert provide({}, {}) == {"dependencies": bound}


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
    assert modules == {module: one.debian for module, one in requirements.NEEDED.items()}
    manual = (ROOT / "docs/install.md").read_text()
    [command] = re.findall(r"sudo apt-get install ([^`]*)```", manual)
    assert command.replace("\\", "").split() == list(NEEDS)


def test_wheel_and_conda_files_ask_for_the_same_versions():
    needed = {f"{one.name}>={one.least}" for one in requirements.NEEDED.values()}
    project = (ROOT / "pyproject.toml").read_text().partition("\ndependencies = ")[2]
    assert set(re.findall(r'"(.*)"', project.partition("]")[0])) == needed
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    recipe = yaml.safe_load((ROOT / "conda/recipe.yaml").read_text())
    for listed in (environment, recipe["requirements"]["run"]):
        assert needed <= {one.replace(" ", "").replace("-base", "") for one in listed}
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text())
    assert recipe["package"]["version"] == citation["version"] == VERSION


def test_built_module_comes_before_one_that_is_installed_beside_gnu_radio(tmp_path):
    (tmp_path / "gnuradio/isac").mkdir(parents=True)
    (tmp_path / "gnuradio/isac/__init__.py").touch()
    shutil.copy(Path(gr.__file__).parents[1] / "__init__.py", tmp_path / "gnuradio")
    paths = os.pathsep.join([str(locations.packages_folder()), str(tmp_path)])
    code = "import importlib.util; print(importlib.util.find_spec('gnuradio.isac').origin)"
    found = subprocess.check_output(
        [sys.executable, "-c", code], env={"PYTHONPATH": paths}, text=True
    )
    assert found.startswith(str(locations.packages_folder()))
