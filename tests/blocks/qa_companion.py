# SPDX-License-Identifier: GPL-3.0-or-later
"""The block definitions, as Companion reads them."""

import re
import runpy
from pathlib import Path

import pytest
import yaml
from dwell_streams import logged
from gnuradio import gr, isac
from gnuradio.grc.core import schema_checker
from gnuradio.grc.core.platform import Cache, Platform
from gnuradio.isac.blocks import fixed
from gnuradio.isac.install.locations import companion_settings

FOLDER = Path(__file__).resolve().parents[2] / "grc"
DEFINITIONS = {
    path.name.removesuffix(".block.yml"): yaml.safe_load(path.read_text())
    for path in sorted(FOLDER.glob("*.yml"))
}
PLAIN = [
    "background_canceller",
    "multibeam_precoder",
    "periodogram",
    "range_angle_detector",
    "roi_refiner",
    "sensing_frame",
    "simulated_channel",
]
FIXED_TYPES = ("enum", "gui_hint")  # No variable can stand in these.
HIERARCHICAL = ["receiver", "station"]
OTHERS = ["fusion_center", "result_printer", "scenario_channel", "tracker"]
OTHERS += ["user_channel", "user_receiver"]
OTHERS += ["ofdm_modulator", "ofdm_demodulator", "streaming_front_end"]


@pytest.fixture(scope="module")
def platform(tmp_path_factory):
    folder = tmp_path_factory.mktemp("blocks")
    companion = Platform(name="test", **companion_settings())
    stock = [
        path for path in companion.config.block_paths if Path(path, "options.block.yml").exists()
    ]
    with pytest.MonkeyPatch.context() as patch:
        cache = Cache(str(folder / "cache.json"))
        patch.setattr("gnuradio.grc.core.platform.Cache", lambda *_, **__: cache)
        companion.build_library([*stock, str(FOLDER)])
    return companion


def placed(platform, name, **values):
    """The block alone on a canvas, and Companion's complaints about it but for open ports."""
    graph = platform.make_flow_graph()
    graph.options_block.params["generate_options"].set_value("qt_gui")
    block = graph.new_block(f"isac_{name}")
    for key, value in {"id": "block_0", **values}.items():
        block.params[key].set_value(value)
    graph.rewrite()
    graph.validate()
    return block, [text for part, text in block.iter_error_messages() if not part.is_port]


@pytest.mark.parametrize("key", DEFINITIONS)
def test_definition_is_well_formed_and_documented(key):
    definition, checker = DEFINITIONS[key], schema_checker.Validator(schema_checker.BLOCK_SCHEME)
    assert checker.run(definition) and not checker.messages
    assert (definition["id"], definition["category"][:6]) == (key, "[ISAC]")
    assert len(definition["documentation"]) > 100


@pytest.mark.parametrize("name", PLAIN + HIERARCHICAL + OTHERS)
def test_defaults_make_a_block_with_the_drawn_ports_and_working_callbacks(platform, name):
    block, errors = placed(platform, name)
    assert not errors
    made = eval(block.templates.render("make"), {"isac": isac})
    for callback in block.templates.render("callbacks"):
        eval(f"made.{callback}", {"isac": isac, "made": made})
    for ports, signature in [
        (block.sinks, made.input_signature()),
        (block.sources, made.output_signature()),
    ]:
        assert sum(port.domain == "stream" for port in ports) == signature.max_streams()
    graph, other = gr.top_block(), isac.tracker()
    for port in block.sinks + block.sources:
        if port.domain == "message" and port.is_sink:
            graph.msg_connect(other, "tracks", made, port.key)
        elif port.domain == "message":
            graph.msg_connect(made, port.key, other, "results")


@pytest.mark.parametrize("name", PLAIN)
def test_every_keyword_is_a_parameter_with_the_same_default(platform, name):
    block, _ = placed(platform, name)
    keywords = dict(re.findall(r"^    (\w+)=(.*)$", getattr(isac, name).__doc__, re.MULTILINE))
    assert len(keywords) >= 2 and set(keywords) <= set(block.params)
    # These three differ, so that blocks fresh from the palette find a target together.
    for key in keywords.keys() - {"station", "targets", "lock_step"}:
        default = eval(keywords[key], {"array": lambda values, **_: values, "complex64": None})
        assert block.params[key].get_evaluated() == default, key


@pytest.mark.parametrize(
    ("name", "key", "value"),
    [
        ("sensing_frame", "scan_symbols", "30"),
        ("sensing_frame", "subcarriers", "5000"),
        ("sensing_frame", "carrier_hz", "28"),
        ("periodogram", "cyclic_prefix_samples", "0"),
        ("periodogram", "rx_elements", "0"),
        ("multibeam_precoder", "power_fraction", "1.5"),
        ("multibeam_precoder", "user_angles_deg", "[0, 120]"),
        ("simulated_channel", "targets", "[(30, 10)]"),
        ("simulated_channel", "targets", "[isac.Scatterer(rcs=1)]"),
        ("background_canceller", "memory_frames", "0"),
        ("periodogram", "doppler_fft", "0"),
        ("range_angle_detector", "false_alarms_per_map", "0"),
        ("roi_refiner", "position_m", "[1, 2, 3]"),
        ("station", "station", "nobody"),
        ("receiver", "scenario", "[dict(name='bs1')]"),
        ("fusion_center", "frames", "-1"),
        ("tracker", "confirm_hits", "0"),
        ("range_doppler_view", "span_db", "0"),
    ],
)
def test_bad_parameter_is_flagged_before_the_graph_runs(platform, name, key, value):
    assert not placed(platform, name)[1]
    assert placed(platform, name, **{key: value})[1]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"file": "absent.yml"}, "cannot read the scenario"),
        ({"values": "{'scan.symbol': 8}"}, "Did you mean symbols"),
        ({"values": "['scan.symbols=8']"}, "expected a dictionary"),
        ({"stations": "[dict(name='a', position_m=[0, 0])]"}, "heading_deg"),
    ],
)
def test_scenario_variable_shows_the_cause(platform, values, cause):
    assert cause in " ".join(placed(platform, "scenario", **values)[1])


@pytest.mark.parametrize("key", sorted(DEFINITIONS.keys() - {"isac_scenario"}))
def test_block_has_a_role_and_no_parameter_that_a_slider_moves_in_silence(key):
    definition = DEFINITIONS[key]
    assert definition["category"].startswith("[ISAC]/")
    callbacks = " ".join(definition["templates"].get("callbacks", ()))
    movable = [one["id"] for one in definition["parameters"] if one["dtype"] not in FIXED_TYPES]
    assert [name for name in movable if f"${{{name}}}" not in callbacks] == []
    assert callable(getattr(isac, key.removeprefix("isac_"), isac.tracker).note_fixed)


def test_slider_on_a_fixed_setting_is_warned_of(platform, tmp_path, monkeypatch, capfd):
    monkeypatch.setattr(fixed, "_warned_s", {})
    graph = platform.make_flow_graph()
    for key, value in {"id": "sliders", "generate_options": "no_gui"}.items():
        graph.options_block.params[key].set_value(value)

    def add(kind, **values):
        block = graph.new_block(kind)
        for key, value in values.items():
            block.params[key].set_value(value)
        return block

    for name, value in {"carrier_hz": "28e9", "fraction": "0.1", "symbols": "22"}.items():
        add("variable", id=name, value=value)
    add(
        "isac_scenario",
        id="scenario",
        values="{'scan.power_fraction': fraction, 'scan.symbols': symbols}",
    )
    node = add("isac_station", id="node", scenario="scenario", lock_step="False")
    channel = add("isac_simulated_channel", id="channel", carrier_hz="carrier_hz")
    graph.connect(node.sources[0], channel.sinks[0])
    graph.connect(channel.sources[0], node.sinks[0])
    graph.rewrite()
    graph.grc_file_path = str(tmp_path / "sliders.grc")
    platform.Generator(graph, str(tmp_path)).write()
    top = runpy.run_path(str(tmp_path / "sliders.py"))["sliders"]()
    logged(capfd)
    top.set_fraction(0.5)
    assert not logged(capfd)
    top.set_carrier_hz(24e9)
    assert "carrier_hz cannot change while the flowgraph runs" in logged(capfd)
    top.set_symbols(20)
    top.set_symbols(19)
    assert re.findall(r"(\S+) cannot change", logged(capfd)) == ["scan.symbols"]
