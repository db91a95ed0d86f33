# SPDX-License-Identifier: GPL-3.0-or-later
"""Fixtures for every test file."""

import os

import pytest
from gnuradio import iio, soapy, uhd
from gnuradio.isac import kernels, plugins


@pytest.fixture(params=kernels.vector_paths())
def vector_path(request):
    """Runs a test once on each instruction set that the processor has."""
    kernels.use_vector_path(request.param)
    yield request.param
    # Back to the path that child processes take: other tests compare with them exactly.
    kernels.use_vector_path(os.environ.get("GR_ISAC_VECTOR_PATH", kernels.vector_paths()[-1]))


@pytest.fixture(autouse=True)
def no_devices(monkeypatch):
    """The drivers' constructors answer as they do on a host with no radio, without searching."""

    def absent(*_):
        raise RuntimeError("KeyError: No devices found for ----->\nEmpty Device Address")

    monkeypatch.setattr(uhd, "usrp_source", absent)
    monkeypatch.setattr(uhd, "usrp_sink", absent)
    for side in ("source", "sink"):
        monkeypatch.setattr(soapy, side, absent)
        monkeypatch.setattr(iio, f"fmcomms2_{side}_fc32", absent)


@pytest.fixture(autouse=True)
def own_plugins(monkeypatch):
    """A test's stages end with it. A campaign records every plug-in that its process has loaded."""
    stages = {kind: dict(named) for kind, named in plugins._stages.items()}
    monkeypatch.setattr(plugins, "_stages", stages)
    monkeypatch.setattr(plugins, "_loaded", dict(plugins._loaded))


@pytest.fixture(scope="module")
def application():
    from PyQt5 import QtWidgets

    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("QT_QPA_PLATFORM", "offscreen")
        yield QtWidgets.QApplication.instance() or QtWidgets.QApplication([])
