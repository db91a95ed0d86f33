# SPDX-License-Identifier: GPL-3.0-or-later
"""The window of `--gui`: the views, and sliders if the stations run in this process."""

from PyQt5 import QtCore, QtWidgets

from ..flowgraphs import Network
from ..results import FrameResult
from ..scenario import Scenario
from ..stations.settings import StationSettings
from ..views import doppler_time_view, range_angle_view, range_doppler_view
from ..views.canvas import canvases_in
from ..views.controls import Controls, Gate
from ..views.link import LinkPlots
from ..views.maps import LikelihoodMap
from ..views.plan import Plan
from ..views.sliders import Sliders

# Each costs a little for every scan, though only one can be seen.
_MOST_STATION_TABS = 8
_ROOMY = QtCore.QSize(1280, 920)


class Window(QtWidgets.QWidget):
    """Make it before the network starts: it connects its views to the stations.

    A pause holds a simulation between two frames. Stations that run free go on behind the views.
    """

    def __init__(self, scenario: Scenario, network: Network | None) -> None:
        super().__init__()
        self.setWindowTitle("gr-isac")
        self._network, self._gate = network, Gate()
        self._simulated = bool(network and network.lock_step)
        self._sinks: list[object] = []  # The flowgraph does not keep Python blocks alive.
        self.plan, self.likelihood = Plan(scenario, self._simulated), LikelihoodMap()
        self.links: dict[str, LinkPlots] = {}
        self.doppler_times: dict[str, doppler_time_view] = {}
        self.controls = Controls(self, self.pause, self._step)
        self.controls.offer_ellipses(self.plan, scenario)
        grid = QtWidgets.QGridLayout(self)
        grid.addWidget(self.plan, 1, 0)
        grid.addWidget(self.likelihood, 1, 1)
        grid.addLayout(self.controls, 3, 0, 1, 2)
        grid.setColumnStretch(0, 3)
        grid.setColumnStretch(1, 2)
        self.resize(1200, 640)
        if network is None:
            return
        network.center.listen(self._gate.wait)
        self.tabs = QtWidgets.QTabWidget()
        self.tabs.setDocumentMode(True)
        for name in list(network.stations)[:_MOST_STATION_TABS]:
            # A single & would become a keyboard shortcut.
            self.tabs.addTab(self._station_page(scenario, network, name), name.replace("&", "&&"))
        for name in list(network.users)[:_MOST_STATION_TABS]:
            self.links[name] = LinkPlots(scenario, name)
            self.tabs.addTab(self.links[name], name.replace("&", "&&"))
        scene = all(hasattr(one, "set_targets") for one in network.front_ends.values())
        self.sliders = Sliders(scenario, self._retune, scene)
        grid.addWidget(self.tabs, 0, 0, 1, 2)
        grid.addWidget(self.sliders, 2, 0, 1, 2)
        grid.setRowStretch(0, 1)
        grid.setRowStretch(1, 2)
        self.resize(QtWidgets.QApplication.primaryScreen().availableSize().boundedTo(_ROOMY))
        self.plan.setFocus()

    def offer(self, result: FrameResult) -> None:
        """Hand a frame to the views, from any thread."""
        plain = result.as_dict() | {"regions": [one.fields() for one in result.regions]}
        self.plan.offer(plain)
        for view in self.doppler_times.values():
            view.widget.follow(plain["tracks"])
        for user in result.users:
            if user.name in self.links:
                self.links[user.name].take(result.frame, user)
        for region in result.regions:
            if region.id in result.likelihoods:
                self.likelihood.offer((result.frame, region, result.likelihoods[region.id]))

    def pause(self, paused: bool) -> None:
        """A network that is paused cannot stop."""
        self._gate.set_closed(paused and self._simulated)
        for canvas in canvases_in(self):
            canvas.paused = paused and not self._simulated

    def _step(self) -> None:
        self._gate.step()
        for canvas in canvases_in(self):
            canvas.step()

    def _station_page(self, scenario: Scenario, network: Network, name: str) -> QtWidgets.QWidget:
        station = network.stations[name]
        doppler = range_doppler_view(**StationSettings(scenario, name).periodogram)
        angle, in_time = range_angle_view(), doppler_time_view(scenario, name)
        network.connect(station.periodogram, doppler)
        network.connect(station.periodogram, in_time)
        network.msg_connect(station, "maps", angle, "maps")
        self.plan.chose.connect(in_time.set_track)
        self._sinks += [doppler, angle]
        self.doppler_times[name] = in_time
        page = QtWidgets.QWidget()
        row = QtWidgets.QHBoxLayout(page)
        row.setContentsMargins(0, 0, 0, 0)
        for view in (angle, doppler, in_time):
            view.widget.setMinimumSize(320, 220)
            row.addWidget(view.widget)
        return page

    def _retune(self, scenario: Scenario) -> None:
        assert self._network
        self.plan.set_scenario(scenario)
        for name, station in self._network.stations.items():
            station.set_scenario(scenario)
            if set_targets := getattr(self._network.front_ends[name], "set_targets", None):
                set_targets(StationSettings(scenario, name).channel["targets"])
        for listener in self._network.listeners.values():
            listener.set_scenario(scenario)
