# SPDX-License-Identifier: GPL-3.0-or-later
"""The window of `--gui`: the views, and sliders if the stations run in this process."""

from PyQt5 import QtWidgets

from ..flowgraphs import Network
from ..results import FrameResult
from ..scenario import Scenario
from ..stations.settings import StationSettings
from ..views import range_angle_view, range_doppler_view
from ..views.link import LinkPlots
from ..views.maps import LikelihoodMap
from ..views.plan import Plan
from ..views.sliders import Sliders

# Each costs a little for every scan, though only one can be seen.
_MOST_STATION_TABS = 8


class Window(QtWidgets.QWidget):
    """Make it before the network starts: it connects its views to the stations."""

    def __init__(self, scenario: Scenario, network: Network | None) -> None:
        super().__init__()
        self.setWindowTitle("gr-isac")
        self._network = network
        self._sinks: list[object] = []  # The flowgraph does not keep Python blocks alive.
        self.plan, self.likelihood = Plan(scenario), LikelihoodMap()
        self.links: dict[str, LinkPlots] = {}
        grid = QtWidgets.QGridLayout(self)
        if network is None:
            grid.addWidget(self.plan, 0, 0)
            grid.addWidget(self.likelihood, 0, 1)
            self.resize(1200, 600)
            return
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
        grid.addWidget(self.plan, 1, 0)
        grid.addWidget(self.likelihood, 1, 1)
        grid.addWidget(self.sliders, 2, 0, 1, 2)
        grid.setRowStretch(0, 2)
        grid.setRowStretch(1, 3)
        self.resize(1100, 860)

    def offer(self, result: FrameResult) -> None:
        """Hand a frame to the views, from any thread."""
        self.plan.offer(result.as_dict() | {"regions": [one.fields() for one in result.regions]})
        for user in result.users:
            if user.name in self.links:
                self.links[user.name].take(result.frame, user)
        for region in result.regions:
            if region.id in result.likelihoods:
                self.likelihood.offer((result.frame, region, result.likelihoods[region.id]))

    def _station_page(self, scenario: Scenario, network: Network, name: str) -> QtWidgets.QWidget:
        station = network.stations[name]
        doppler = range_doppler_view(**StationSettings(scenario, name).periodogram)
        angle = range_angle_view()
        network.connect(station.periodogram, doppler)
        network.msg_connect(station, "maps", angle, "maps")
        self._sinks += [doppler, angle]
        page = QtWidgets.QWidget()
        row = QtWidgets.QHBoxLayout(page)
        row.setContentsMargins(0, 0, 0, 0)
        row.addWidget(angle.widget)
        row.addWidget(doppler.widget)
        return page

    def _retune(self, scenario: Scenario) -> None:
        assert self._network
        self.plan.set_scenario(scenario)
        for name, station in self._network.stations.items():
            station.set_scenario(scenario)
            if set_targets := getattr(self._network.front_ends[name], "set_targets", None):
                set_targets(StationSettings(scenario, name).channel["targets"])
