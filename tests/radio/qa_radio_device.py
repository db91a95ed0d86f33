# SPDX-License-Identifier: GPL-3.0-or-later
"""What is asked of gr-uhd, and what happens when a device does not grant it."""

import inspect
import json
import re

import pytest
from gnuradio import isac, uhd
from gnuradio.isac.radio.emulator import Emulator, blocks
from gnuradio.isac.radio.usrp import Usrp
from radios import example, gr_isac, run

REAL = {blocks.usrp_sink: uhd.usrp_sink, blocks.usrp_source: uhd.usrp_source}
TYPES = {"str": str, "int": int, "float": (int, float), "bool": bool}


def overloads(function):
    """Each signature in a binding's docstring, as (name, type, has a default) for each argument."""
    # pybind11 3 writes `int` as `typing.SupportsInt`, with or without `| typing.SupportsIndex`.
    text = re.sub(r" \| typing.SupportsIndex", "", function.__doc__)
    text = re.sub(r"typing.Supports(\w+)", lambda match: match[1].lower(), text)
    for line in re.findall(rf"{function.__name__}\(self: [\w.]+(.*)\) -> ", text):
        yield [
            (name, TYPES.get(kind) or getattr(uhd, kind.rpartition(".")[2], ()), bool(default))
            for name, kind, default in re.findall(r"(\w+): ([\w.]+)( = )?", line)
        ]


def accepts(function, arguments):
    return any(
        len(arguments) <= len(declared)
        and all(default for _, _, default in declared[len(arguments) :])
        and all(isinstance(a, kind) for a, (_, kind, _) in zip(arguments, declared, strict=False))
        for declared in overloads(function)
    )


def setters():
    """The emulator's own methods, and the class of gr-uhd that each stands in for."""
    for emulated, real in REAL.items():
        for name, method in inspect.getmembers(emulated, inspect.isfunction):
            if not name.startswith("_"):
                yield emulated, real, name, method


@pytest.fixture
def calls(monkeypatch):
    """Each call to the emulated blocks, with the binding of gr-uhd that it would go to."""
    made = []

    def spy(owner, name, method, binding):
        def logged(self, *arguments):
            made.append((binding, arguments))
            return method(self, *arguments)

        monkeypatch.setattr(owner, name, logged)

    for emulated, real, name, method in list(setters()):
        spy(emulated, name, method, getattr(real, name))
    for emulated, real in REAL.items():
        spy(Emulator, emulated.__name__, getattr(Emulator, emulated.__name__), real.__init__)
    return made


def test_every_call_fits_the_installed_bindings(tmp_path, calls):
    run(example("phased_array", tmp_path, stations=1, scan__background="none"), 1)
    run(example("b210", tmp_path, stations=1), 1)
    assert [(call.__name__, given) for call, given in calls if not accepts(call, given)] == []
    # No line that calls the device may escape those two runs.
    source = inspect.getsource(inspect.getmodule(Usrp))
    written = set(re.findall(r"(?:source|sink|block|_block\(side\))\.(\w+)\(", source))
    assert written - {call.__name__ for call, _ in calls} == {"set_blkd_input_timer_value"}
    assert not accepts(REAL[blocks.usrp_sink].set_antenna, (0, "RX2"))


def test_emulator_has_only_setters_that_gr_uhd_has():
    for _, real, name, method in setters():
        own = list(inspect.signature(method).parameters)[1:]
        known = [[key for key, _, _ in declared] for declared in overloads(getattr(real, name))]
        assert any(names[: len(own)] == own for names in known), name


def test_settings_reach_each_channel_and_tuning_is_timed(tmp_path, calls):
    changes = {"radio__tx_channels": [1, 0], "radio__rx_antenna": "TX/RX", "radio__rx_gain_db": 12}
    scenario = example("x310", tmp_path, radio__stream_args="spp=200", **changes)
    station = scenario.stations[0]
    usrp = Usrp(scenario, station, Emulator(scenario, station))
    names = [call.__name__ for call, _ in calls]
    tuning = names[names.index("set_command_time") + 1 : names.index("clear_command_time")]
    assert tuning.count("set_center_freq") == names.count("set_center_freq") == 4
    assert names.count("set_time_unknown_pps") == 1 and "set_time_now" not in names
    address, streams, _ = calls[1][1]
    assert address == "type=x300,addr=192.168.40.2,master_clock_rate=200000000.0"
    assert streams.channels == [1, 0] and streams.args.to_string() == "spp=200"
    assert (usrp.source.get_antenna(1), usrp.source.get_gain(1)) == ("TX/RX", 12)


@pytest.mark.parametrize(
    ("device", "change", "named"),
    [
        (
            "x410",
            "waveform.subcarrier_spacing_hz=100e3",
            "subcarrier_spacing_hz: asked for a sample",
        ),
        ("x410", "waveform.carrier_hz=28e9", "waveform.carrier_hz: asked for 28e9"),
        ("x410", "array.rx_elements=8", "array.rx_elements (channels 0, 1"),
        ("x410", "radio.tx_channels=[0, 1, 2, 4]", "radio.tx_channels (channels 0, 1, 2, 4)"),
        ("x410", "radio.master_clock_hz=200e6", "radio.master_clock_hz"),
        ("x410", "radio.rx_antenna=RX2", "radio.rx_antenna: the device has no port 'RX2'"),
        ("x310", "radio.tx_gain_db=40", "radio.tx_gain_db: the device cannot give 40"),
        ("x310", "radio.rx_subdevice=C:0", "radio.rx_subdevice"),
        ("b210", "array.tx_elements=2", "array.tx_elements"),
        ("phased_array", "radio.tune_hz=7e9", "radio.tune_hz"),
        ("phased_array", "radio.gpio_bank=FP9", "radio.gpio_bank"),
        ("x310", "radio.tx_channels=[0, 0]", "needs 2 different channels"),
        ("x310", "scan.threshold=paper", "scan.threshold"),
        ("x410", "waveform.symbols_per_frame=9000", "over the limit"),
        ("phased_array", "radio.tx_beam_pins=[0, 1]", "21 beams need 5 pins"),
        ("phased_array", "refine.symbols=1", "refine.symbols"),
        ("phased_array", "stations.bs1.user_angles_deg=[10]", "user_angles_deg"),
    ],
)
def test_what_the_device_cannot_do_is_refused_by_name(tmp_path, device, change, named):
    path = example(device, tmp_path).source
    assert named in gr_isac("simulate", path, "--set", change, status=2).stderr


TWO_CHANNELS = "radio.tx_subdevice=A:A A:B", "radio.rx_subdevice=A:A A:B", "scan.symbols=8"


@pytest.mark.parametrize(
    ("device", "changes", "named"),
    [
        ("b210", [*TWO_CHANNELS, "array.rx_elements=2"], "array.rx_elements (channels 0, 1)"),
        ("b210", [*TWO_CHANNELS, "array.tx_elements=2"], "one channel each way, or two"),
        (
            "b210",
            [
                *TWO_CHANNELS,
                "array.tx_elements=2",
                "array.rx_elements=2",
                "radio.master_clock_hz=61.44e6",
            ],
            "radio.master_clock_hz: the device refused its streams",
        ),
        ("x310", ["radio.wire_format=sc12"], "radio.wire_format"),
        ("x310", ["radio.stream_args=a=b=c"], "radio.stream_args"),
        ("x410", ["radio.clock_source=internal"], "took external and external"),
        ("x410", ["radio.clock_source=gpsdo"], "took external and external"),
        ("phased_array", ["radio.gpio_bank=FP0B"], "Use FP0"),
        ("phased_array", ["radio.tx_subdevice=B:0", "radio.rx_subdevice=B:0"], "slot A"),
    ],
)
def test_check_refuses_what_uhd_would(tmp_path, device, changes, named):
    options = [f"--set={one}" for one in changes]
    assert named in gr_isac("check", example(device, tmp_path).source, *options, status=2).stderr


@pytest.mark.parametrize(
    ("device", "changes"),
    [
        *((name, []) for name in ("b210", "x310", "x410", "phased_array")),
        ("phased_array", ["radio.gpio_bank=FP0A"]),
        ("x410", ["radio.time_source=internal"]),
        ("x310", ["radio.clock_source=internal"]),
    ],
)
def test_check_passes_what_uhd_would(tmp_path, device, changes):
    options = [f"--set={one}" for one in changes]
    assert not gr_isac("check", example(device, tmp_path).source, *options).stderr


def test_check_compares_the_samples_with_the_link(tmp_path):
    path = example("x410", tmp_path, stations=1).source
    one_lane = "--set=radio.link_gbps=auto"
    result = gr_isac("check", path, one_lane, "--json")
    (station,) = json.loads(result.stdout)["stations"]
    assert station["burst_gbps"] == pytest.approx(4 * 245.76e6 * 32 / 1e9)
    assert "need 31.5 Gb/s, but its link has 10" in result.stderr
    lanes = "type=x4xx,addr=a,second_addr=b,third_addr=c,fourth_addr=d,mgmt_addr=e"
    result = gr_isac("check", path, one_lane, f"--set=stations.bs1.radio.device_args={lanes}")
    assert not result.stderr and re.search(r"link, Gb/s +40\n", result.stdout)
    sending = one_lane, "--set=array.rx_elements=1"
    assert not gr_isac("check", path, *sending).stderr
    assert "underflow" in gr_isac("check", path, *sending, "--set=radio.stream_args=spp=200").stderr


@pytest.mark.parametrize("command", [["sense"], ["calibrate", "bs1"]])
def test_missing_device_gives_a_plain_message(tmp_path, command):
    result = gr_isac(command[0], example("b210", tmp_path).source, *command[1:], status=1)
    assert "no USRP was found" in result.stderr and "uhd_find_devices" in result.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["site.yml"]


@pytest.mark.parametrize("command", [["sense"], ["sense", "--emulate"], ["calibrate", "bs1"]])
def test_nothing_is_opened_without_a_radio_section(command):
    path = isac.example_path("scenarios/default.yml")
    assert "no radio section" in gr_isac(command[0], path, *command[1:], status=2).stderr


def test_two_stations_may_not_share_a_device(tmp_path):
    same = "stations.bs2.radio.device_args=type=b200,serial=0000001"
    result = gr_isac("sense", example("b210", tmp_path).source, "--set", same, status=2)
    assert "bs1 and bs2 would open the same USRP" in result.stderr


def test_a_device_cannot_run_in_lock_step(tmp_path):
    with pytest.raises(isac.InputError, match="lock_step"):
        isac.usrp_front_end(example("b210", tmp_path), "bs1", lock_step=True)
