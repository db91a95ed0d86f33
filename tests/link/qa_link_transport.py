# SPDX-License-Identifier: GPL-3.0-or-later
"""Who may join the center, and what it does with everything else. All is on loopback."""

import json
import socket
import stat
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing

import pytest
import zmq
from gnuradio.isac import scenario
from gnuradio.isac._isac import Command, ScanReport
from gnuradio.isac.errors import InputError, RunError
from gnuradio.isac.link import client, gate, wire
from gnuradio.isac.link.address import endpoint
from gnuradio.isac.link.agreement import disagreement, shared_settings
from gnuradio.isac.link.clock import OffsetMeter
from gnuradio.isac.link.keys import Keys, load_keys, make_keys
from gnuradio.isac.link.messages import Hello, Ping, Refusal, Welcome
from gnuradio.isac.link.publisher import Publisher

ANY_PORT = "tcp://127.0.0.1:*"
SCENARIO = scenario.from_dict(
    {
        "refine": {"enabled": False},
        "stations": [
            {"name": "a", "position_m": [0, 0], "heading_deg": 0},
            {"name": "東/b", "position_m": [9, 0], "heading_deg": 180},
        ],
    }
)


class Bench:
    """A gate that the test's thread drives, and the peers that talk to it."""

    def __init__(self, stack, keys=None):
        self.stack, self.reports, self.commands, self.live = stack, [], [], {}
        self.gate = gate.Gate(SCENARIO, ANY_PORT, keys, self.reports.append, self.live.__setitem__)
        stack.callback(self.gate.close)
        self.counts = self.gate.tally.counts
        self.threads = stack.enter_context(ThreadPoolExecutor())
        self.context = stack.enter_context(zmq.Context())

    def until(self, condition):
        end_s = time.monotonic() + 20
        while not condition():
            assert time.monotonic() < end_s, self.counts
            self.gate.poll(0.01)

    def station(self, name="a", keys=None, given=SCENARIO, lock_step=True):
        end = client.Client(given, name, self.gate.address, keys, self.commands.append, lock_step)
        end.outcome = self.threads.submit(end.run)
        self.stack.callback(end.stop)
        return end

    def joined(self, name="a", keys=None):
        end = self.station(name, keys)
        self.until(lambda: self.live.get(name))
        return end

    def refusal(self, end):
        self.until(end.outcome.done)
        assert isinstance(end.outcome.exception(), InputError)
        return str(end.outcome.exception())

    def peer(self, keys=None):
        peer = self.context.socket(zmq.DEALER)
        self.stack.callback(peer.close, 0)
        if keys:
            keys.secure(peer)
        peer.connect(self.gate.address)
        return peer

    def answer(self, peer, message):
        peer.send(wire.encode(message))
        self.until(lambda: peer.poll(0))
        return wire.decode(peer.recv())


@pytest.fixture
def folder(tmp_path):
    make_keys(tmp_path / "keys", ["a", "東/b"])
    return tmp_path / "keys"


@pytest.fixture
def bench():
    with ExitStack() as stack:
        yield Bench(stack)


@pytest.fixture
def keyed(folder):
    with ExitStack() as stack:
        yield Bench(stack, load_keys(folder, "center"))


@pytest.mark.parametrize("given", ["tcp://127.0.0.1:80", "localhost:80", ":80", "80"])
def test_loopback_needs_no_keys(given):
    assert endpoint(given, listening=True, vouched=False) == "tcp://127.0.0.1:80"


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "192.0.2.1", "127.0.0.1.invalid"])
def test_other_addresses_need_keys_or_consent(host):
    with pytest.raises(InputError, match=r"(?s)--keys.*--insecure"):
        endpoint(f"tcp://{host}:80", listening=True, vouched=False)
    assert endpoint(f"{host}:80", listening=True, vouched=True) == f"tcp://{host}:80"


@pytest.mark.parametrize("given", ["", "udp://127.0.0.1:1", "127.0.0.1:65536", "a:1;b:2", "ipc://"])
def test_nonsense_is_not_an_address(given):
    with pytest.raises(InputError):
        endpoint(given, listening=True, vouched=True)


def test_listening_spares_files_and_names_a_busy_port(bench, tmp_path):
    (tmp_path / "notes").write_text("mine")
    with pytest.raises(InputError, match="not a socket"):
        Publisher(f"ipc://{tmp_path}/notes", None)
    with pytest.raises(RunError, match="in use"):
        Publisher(bench.gate.address, None)


def test_key_files_are_private_and_kept_when_a_station_is_added(folder):
    before = {path.name: path.read_text() for path in folder.iterdir()}
    assert len(before) == 4
    assert {stat.S_IMODE(path.stat().st_mode) for path in folder.iterdir()} == {0o600}
    assert load_keys(folder, "station", "a").secret not in before["center.key"]
    assert make_keys(folder, ["a"]) == []
    assert [path.name for path in make_keys(folder, ["a", "c"])] == ["station-c.key", "center.key"]
    assert (folder / "station-a.key").read_text() == before["station-a.key"]
    assert load_keys(folder, "center").secret == json.loads(before["center.key"])["secret"]


def test_wrong_and_damaged_key_files_are_explained(folder):
    path = folder / "station-a.key"
    with pytest.raises(InputError, match=r"is for 'a'.*center\.key"):
        load_keys(path, "center")
    good = json.loads(path.read_text())
    for bad in ["", "[]", *(json.dumps(good | {"secret": key}) for key in ("é" * 40, "#" * 40))]:
        path.write_text(bad)
        with pytest.raises(InputError, match="not a key file"):
            load_keys(path, "station", "a")


def test_reports_and_commands_cross_with_keys(keyed, folder):
    end = keyed.joined("東/b", load_keys(folder, "station", "東/b"))
    end.send(ScanReport(station="a", frame=4))
    keyed.gate.send("東/b", Command(frame=5, scan=True))
    keyed.until(lambda: keyed.reports and keyed.commands)
    assert (keyed.reports[0].station, keyed.reports[0].frame) == ("東/b", 4)
    assert (keyed.commands[0].station, keyed.commands[0].frame) == ("東/b", 5)
    keyed.gate.dismiss()
    assert end.outcome.result(20) is None
    assert not keyed.counts


def test_wrong_keys_are_refused_and_counted(keyed, folder, tmp_path):
    make_keys(tmp_path / "other", ["a"])
    foreign = load_keys(tmp_path / "other", "station", "a")
    unknown = Keys("station", foreign.secret, load_keys(folder, "center").center, "a")
    for keys in (foreign, unknown, load_keys(folder, "reader"), None):
        before = keyed.counts.total()
        assert "--keys" in keyed.refusal(keyed.station(keys=keys))
        keyed.until(lambda before=before: keyed.counts.total() > before)
    assert keyed.counts["wrong key"] >= 3
    assert not keyed.live


def test_key_cannot_speak_for_or_displace_another_station(keyed, folder):
    end = keyed.joined("a", load_keys(folder, "station", "a"))
    impostor = keyed.station("a", load_keys(folder, "station", "東/b"))
    assert "cannot speak for 'a'" in keyed.refusal(impostor)
    end.send(ScanReport())
    keyed.until(lambda: keyed.reports)
    assert keyed.live == {"a": True}


def test_unknown_name_is_refused(bench):
    other = SCENARIO.with_values({"stations.0.name": "c"})
    assert "no station named 'c'" in bench.refusal(bench.station("c", given=other))
    assert bench.counts["unknown name"] == 1


def test_station_is_told_which_key_differs(bench):
    other = SCENARIO.with_values({"scan.symbols": 8})
    told = bench.refusal(bench.station(given=other))
    assert "scan.symbols is 8 at the station but 22 at the center" in told


def test_scene_and_the_centers_own_keys_may_differ():
    other = SCENARIO.with_values(
        {"targets": [{"position_m": [1, 1]}], "fusion.deadline_s": 9, "stations.1.heading_deg": 1}
    )
    assert disagreement(shared_settings(SCENARIO, "a"), shared_settings(other, "a")) is None


def test_simulated_and_real_stations_do_not_mix(bench):
    bench.joined()
    assert "--simulate" in bench.refusal(bench.station("東/b", lock_step=False))


def test_live_station_keeps_its_name_and_a_silent_one_loses_it(bench, monkeypatch):
    first, second, hello = bench.peer(), bench.peer(), Hello("a", True, {})
    assert isinstance(bench.answer(first, hello), Welcome)
    assert bench.answer(second, hello).retry
    monkeypatch.setattr(gate, "SILENCE_S", 0)
    assert isinstance(bench.answer(second, hello), Welcome)
    assert isinstance(bench.answer(first, ScanReport()), Refusal)
    assert not bench.reports


def test_bad_messages_are_counted_and_the_station_goes_on(bench):
    end = bench.joined()
    limit, peer = gate.largest_message(SCENARIO), bench.peer()
    peer.send(wire.encode(ScanReport())[:-9])
    peer.send(bytes(range(256)))
    peer.send_multipart([b"a", b"b"])
    peer.send(wire.encode(ScanReport()))
    peer.send(bytes(limit + 1))
    bench.peer().send(bytes(2 * limit + 1))
    with socket.create_connection(("127.0.0.1", bench.gate.address.rpartition(":")[2])) as raw:
        raw.sendall(b"GET / HTTP/1.0\r\n\r\n")
    bench.until(lambda: bench.counts.total() == 7)
    assert bench.counts == {
        "truncated": 1,
        "malformed": 2,
        "unknown sender": 1,
        "oversized": 1,
        "broken connection": 2,
    }
    end.send(ScanReport(frame=1))
    bench.until(lambda: bench.reports)
    assert [report.frame for report in bench.reports] == [1]


def test_station_without_a_center_drops_and_counts():
    end = client.Client(SCENARIO, "a", "ipc://nowhere", None, print, True)
    end.send(ScanReport())
    assert end.tally.counts == {"no center": 1}
    end.stop()
    end.run()


def test_offset_comes_from_the_quickest_exchange():
    meter = OffsetMeter()
    # The station is 20 ms ahead. The trips take 1 + 1 ms, then 1 + 50 ms.
    meter.add(100.020, 100.001, 100.022)
    meter.add(101.020, 101.001, 101.071)
    assert meter.best == pytest.approx((0.020, 0.002))


def test_both_ends_warn_of_a_wrong_clock(bench, monkeypatch, caplog):
    true_time, center = time.time, threading.current_thread()
    monkeypatch.setattr(time, "time", lambda: true_time() + (threading.current_thread() != center))
    bench.joined()
    bench.until(lambda: caplog.text.count("its clock is +") == 2)
    ping = bench.gate.pings["a"]
    assert abs(ping.offset_s - 1) <= ping.round_trip_s / 2 + 1e-6


def test_slow_network_is_not_taken_for_a_wrong_clock(bench, caplog):
    peer = bench.peer()
    bench.answer(peer, Hello("a", True, {}))
    bench.answer(peer, Ping(0, True, offset_s=0.004, round_trip_s=0.01))
    assert "clock" not in caplog.text


def test_only_the_readers_key_gets_results(folder):
    with closing(Publisher(ANY_PORT, load_keys(folder, "center"))) as out, zmq.Context() as context:
        reader, station = context.socket(zmq.SUB), context.socket(zmq.SUB)
        load_keys(folder, "reader").secure(reader)
        load_keys(folder, "station", "a").secure(station)
        refusals = station.get_monitor_socket(zmq.EVENT_HANDSHAKE_FAILED_AUTH)
        for subscriber in (reader, station):
            subscriber.subscribe(b"")
            subscriber.connect(out.address)
        for _ in range(2000):
            out.publish({"frame": 1})
            if reader.poll(10):
                break
        outcome = reader.recv_json(zmq.NOBLOCK), refusals.poll(20_000), station.poll(0)
        context.destroy(0)
    assert outcome == ({"frame": 1}, zmq.POLLIN, 0)
