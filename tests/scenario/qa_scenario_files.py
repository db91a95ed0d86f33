# SPDX-License-Identifier: GPL-3.0-or-later
"""Scenario files as people type and save them: the same result, or a message with the line."""

from contextlib import suppress

import pytest
from gnuradio.isac.errors import InputError
from gnuradio.isac.scenario import load
from hypothesis import given, settings
from hypothesis import strategies as st

CLEAN = """\
waveform:
  carrier_hz: 26e9
  modulation: 16qam
scan:
  symbols: 10
  power_fraction: 0.5
  normalise_power: false
stations:
  - {name: bs1, position_m: [60, 0], heading_deg: 180, user_angles_deg: [-45]}
targets:
  - {position_m: [15, -20], rcs_m2: 2.5}
"""


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("scenario") / "lab.yml"

    def read(text, *overrides):
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return load(path, overrides)

    return read


def test_clean_file_is_read_as_written(read):
    scenario = read(CLEAN)
    assert (scenario.waveform.carrier_hz, scenario.waveform.modulation) == (26e9, "16qam")
    assert (scenario.scan.symbols, scenario.scan.normalise_power) == (10, False)
    assert (scenario.targets[0].position_m, scenario.targets[0].rcs_m2) == ((15, -20), 2.5)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_byte_order_mark_and_line_ends_change_nothing(read, encoding, newline):
    assert read(("\ufeff" + CLEAN.replace("\n", newline)).encode(encoding)) == read(CLEAN)


@pytest.mark.parametrize(
    ("clean", "typed"),
    [
        ("26e9", "26.0E+9"),
        ("26e9", '"26e9"'),
        ("26e9", "26_000_000_000"),
        ("symbols: 10", "symbols: 010"),
        ("symbols: 10", "symbols: '10.0'"),
        ("symbols: 10", "SYMBOLS: 1e1"),
        ("scan:", "Scan:"),
        ("16qam", "16QAM"),
        ("false", "No"),
        ("0.5", ".5  # half\tof it"),
        ("[60, 0]", "[60,0]"),
        ("[-45]", "-45"),
        ("-20", "\N{MINUS SIGN}20"),
        ("  symbols", "\xa0\xa0symbols"),
        ("waveform:", "---\nformat: 1\narray:\nclutter:\nwaveform:"),
    ],
)
def test_other_spelling_changes_nothing(read, clean, typed):
    scenario = read(CLEAN.replace(clean, typed))
    assert (scenario, scenario.notes) == (read(CLEAN), ())


@pytest.mark.parametrize(
    "name", ["no", "007", "null", "1e3", "Süd", "基站一", "محطة", "a.b", "A b"]
)
def test_name_stays_text(read, name):
    scenario = read(CLEAN.replace("bs1", name), f"stations.{name}.heading_deg=7")
    assert (scenario.stations[0].name, scenario.station(name).heading_deg) == (name, 7)


def test_anchors_share_keys_but_an_override_changes_one_copy(read):
    text = """stations:
      - &first {name: a, position_m: [0, 0], heading_deg: 5, scan: {symbols: 4}}
      - {<<: *first, name: b}"""
    first, second = read(text, "stations.a.scan.symbols=2").stations
    assert (first.scan.symbols, second.scan.symbols, second.heading_deg) == (2, 4, 5)


@pytest.mark.parametrize(
    ("clean", "typed", "line", "words"),
    [
        ("0.5", "0,5", 6, "scan.power_fraction: .*decimal comma"),
        ("2.5", "2,5", 11, r"targets\[0\].rcs_m2: .*decimal comma"),
        ("[15, -20]", "[15,5, -20]", 11, "decimal comma"),
        ("[15, -20]", "[15,5;-20,5]", 11, "decimal comma"),
        ("[-45]", "[-45,5, 30]", 9, "decimal comma"),
        ("  symbols: 10", "  symbols: 10\n  Symbols: 11", 6, "duplicate key.*line 5"),
        ("  symbols", "\tsymbols", 5, "tab"),
        ("  power", "  \tpower", 6, "tab"),
        ("26e9", "28", 2, "waveform.carrier_hz: .*28e9"),
        ("26e9", "26 GHz", 2, "not a number.*hertz"),
        ("26e9", ".nan", 2, "not finite"),
        ("26e9", "1e999", 2, "too large"),
        ("symbols: 10", "symbols: 3.7", 5, "whole number"),
        ("symbols: 10", "symbols: 1.000", 5, "thousands"),
        ("symbols: 10", "symbols: 1:30", 5, "not a number"),
        ("symbols: 10", "symbols: 30", 5, "a frame has 1120"),
        ("symbols: 10", "simbols: 10", 5, "Did you mean symbols"),
        ("symbols: 10", "fft_size: 10", 5, "belongs under waveform"),
        ("symbols: 10", "rx_element: 10", 5, "Did you mean array.rx_elements"),
        ("carrier_hz", "carrier", 2, "Did you mean carrier_hz"),
        ("targets:", "refine.symbols: 2\ntargets:", 10, "indented under `refine:`"),
        ("rcs_m2: 2.5", "rcs_m2:2.5", 11, "space"),
        ("16qam", "16-qam", 3, "Did you mean 16qam"),
        ("bs1", '"bs\\e[2J"', 9, "control character"),
        ("bs1", "bs\x00", 9, "control character"),
        ("bs1", "\N{LEFT DOUBLE QUOTATION MARK}bs1\N{RIGHT DOUBLE QUOTATION MARK}", 9, "curly"),
        ("26e9", "!!python/object/apply:os.getcwd []", 2, "tag .* not allowed"),
        ("26e9", "*nowhere", 2, "alias"),
        ("targets:", "---\ntargets:", 11, "second YAML document"),
        ("targets:", "format: 2\nsatellites: 1\ntargets:", 10, "format 2 is newer"),
    ],
)
def test_mistake_is_reported_with_its_line(read, clean, typed, line, words):
    with pytest.raises(InputError, match=f"(?s)lab.yml: line {line}: .*{words}"):
        read(CLEAN.replace(clean, typed))


def test_list_that_may_hold_a_decimal_comma_gets_a_note(read):
    scenario = read(CLEAN.replace("[-45]", "[-45,5]"))
    assert scenario.stations[0].user_angles_deg == (-45, 5)
    assert "line 9" in scenario.notes[0] and "decimal comma" in scenario.notes[0]


def test_legacy_code_page_is_not_guessed(read):
    with pytest.raises(InputError, match=r"(?s)line 9: .*UTF-8"):
        read(CLEAN.replace("bs1", "Süd").encode("cp1252"))


LAUGHS = "a0: &a0 [x, x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(99))
LADDER = "a0: &a0 [x]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}]\n" for n in range(400))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "empty"),
        ("- 1", "not a scenario"),
        ("#" * 2**21, "larger than 1 MiB"),
        ("a: " + "[" * 100_000, "nested"),
        (LAUGHS, "nested|aliases"),
        (LADDER, "nested"),
        ("a: &a [" + "1, " * 1000 + "]\nb: [" + "*a, " * 1000 + "]", "aliases"),
        (CLEAN + "  - {position_m: [1, 1]}\n" * 5000, "at most 4096"),
    ],
    ids=lambda text: ascii(text[:16]),
)
def test_file_past_a_limit_is_refused(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


def test_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.yml: .*No such file"):
        load(tmp_path / "absent.yml")


@settings(derandomize=True, deadline=None)
@given(number=st.floats(-1e8, 1e8), form=st.sampled_from(["{!r}", "{:.17E}", "'{:+.17g}'"]))
def test_any_written_number_is_read_exactly(read, number, form):
    assert read(CLEAN.replace("-20", form.format(number))).targets[0].position_m == (15, number)


@settings(derandomize=True, deadline=None, max_examples=300)
@given(
    start=st.integers(0, len(CLEAN)),
    length=st.integers(0, 12),
    typed=st.text("[]{}:,-?&*!|>'\"#%\\ \n\t<.e019a\u2028\ufeff", max_size=6),
)
def test_any_slip_of_the_keyboard_raises_only_input_error(read, start, length, typed):
    with suppress(InputError):
        assert read(CLEAN[:start] + typed + CLEAN[start + length :]).stations
