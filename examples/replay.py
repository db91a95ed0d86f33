# SPDX-License-Identifier: GPL-3.0-or-later
"""Records a run on emulated USRPs, and replays it through the same blocks with no radio."""

from tempfile import TemporaryDirectory

from gnuradio import isac

FRAMES = 5
scenario = isac.scenario.load(isac.example_path("scenarios/b210.yml"))

with TemporaryDirectory() as folder:

    def recording(scenario: isac.scenario.Scenario, name: str, seed: int) -> isac.recorded:
        radio = isac.usrp_front_end(scenario, name, emulate=True, seed=seed, lock_step=True)
        return isac.recorded(radio, scenario, name, folder, lock_step=True)

    def replaying(scenario: isac.scenario.Scenario, name: str, _: int) -> isac.replay_front_end:
        return isac.replay_front_end(scenario, name, f"{folder}/{name}.sigmf-meta")

    for title, front_end in (("live", recording), ("replayed", replaying)):
        for result in isac.Network(scenario, FRAMES, front_end=front_end).results():
            for target in result.targets:
                x_m, y_m = target.position_m
                print(f"{title:>8} frame {result.frame}: x {x_m:.4f} m, y {y_m:.4f} m")
