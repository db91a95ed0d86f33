# SPDX-License-Identifier: GPL-3.0-or-later
"""The paper's three stations and their fusion center, wired by hand."""

from gnuradio import gr, isac

scenario = isac.scenario.load(isac.example_path("scenarios/paper.yml"))

graph = gr.top_block()
center = isac.fusion_center(scenario, frames=5)
stations = [isac.station(scenario, site.name) for site in scenario.stations]
for site, station in zip(scenario.stations, stations, strict=True):
    graph.connect(station, isac.scenario_channel(scenario, site.name), station)
    graph.msg_connect(station, "reports", center, "reports")
    graph.msg_connect(center, "commands", station, "commands")


def show(result: isac.FrameResult) -> None:
    for target in result.targets:
        x_m, y_m = target.position_m
        print(f"frame {result.frame}: x {x_m:.3f} m, y {y_m:.3f} m")


center.listen(show)
graph.run()
