# SPDX-License-Identifier: GPL-3.0-or-later
"""Three stations on USRPs, wired by hand. They are emulated unless --transmit is given."""

import argparse
from contextlib import suppress

from gnuradio import gr, isac

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("scenario", nargs="?", default=isac.example_path("scenarios/b210.yml"))
parser.add_argument("--transmit", action="store_true", help="use the scenario's devices")
parser.add_argument("--frames", type=int, default=20, help="0 runs until Ctrl-C")
arguments = parser.parse_args()
scenario = isac.scenario.load(arguments.scenario)

# A device's clock does not wait, so the stations run free and the center follows them.
graph = gr.top_block()
center = isac.fusion_center(scenario, arguments.frames, lock_step=False)
printer = isac.result_printer()
graph.msg_connect(center, "results", printer, "results")
stations, radios = [], []
for site in scenario.stations:
    stations.append(station := isac.station(scenario, site.name, lock_step=False))
    radios.append(radio := isac.usrp_front_end(scenario, site.name, emulate=not arguments.transmit))
    graph.connect(station, radio, station)
    graph.msg_connect(station, "reports", center, "reports")
    graph.msg_connect(center, "commands", station, "commands")

with suppress(KeyboardInterrupt):
    graph.run()
for radio in radios:
    print(radio.trouble() or f"{radio.station.name}: no faults")
