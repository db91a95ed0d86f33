# SPDX-License-Identifier: GPL-3.0-or-later
"""Paths that are in use, and messages of very many parts. All is on this host."""

import socket
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress

import pytest
import zmq
from gnuradio.isac import RunError, scenario
from gnuradio.isac.link.client import Client
from gnuradio.isac.link.gate import Gate
from gnuradio.isac.link.limits import largest_message
from gnuradio.isac.link.publisher import Publisher
from link_network import ANY_PORT, PATIENCE_S

SCENARIO = scenario.load(None, ["refine.enabled=false"])
GIVE_UP_BYTES = 1 << 30


def center(address):
    return closing(Gate(SCENARIO, address, None, print, print))


def publisher(address):
    return closing(Publisher(address, None))


def until(condition, step=lambda: time.sleep(0.01)):
    end_s = time.monotonic() + PATIENCE_S
    while not condition():
        assert time.monotonic() < end_s
        step()


def connected(address):
    kind, _, place = address.partition("://")
    if kind == "tcp":
        return socket.create_connection(("127.0.0.1", place.rpartition(":")[2]))
    link = socket.socket(socket.AF_UNIX)
    link.connect(place)
    return link


def send_parts_until_cut_off(link, kind, part_bytes):
    """Speaks ZMTP 3.0 (RFC 23), since ZeroMQ itself sends only messages that have an end."""
    greeting = (b"\xff" + bytes(8) + b"\x7f\3\0NULL").ljust(64, b"\0")
    ready = b"\5READY\x0bSocket-Type" + len(kind).to_bytes(4, "big") + kind
    parts = (bytes([1, part_bytes]) + b"x" * part_bytes) * 1000
    sent_bytes = 0
    with link, suppress(ConnectionError):
        link.sendall(greeting)
        answer = b""
        while b"READY" not in answer:
            answer += link.recv(64) or pytest.fail("the greeting was refused")
        link.sendall(bytes([4, len(ready)]) + ready)
        while sent_bytes < GIVE_UP_BYTES * (part_bytes + 2) / (part_bytes + 64):
            link.sendall(parts)
            sent_bytes += len(parts)
        pytest.fail("a gigabyte of parts was taken")
    return sent_bytes


@pytest.fixture(params=["tcp", "ipc"])
def address(request, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return ANY_PORT if request.param == "tcp" else "ipc://link"


@pytest.mark.parametrize("second", [center, publisher])
def test_path_in_use_is_refused_and_its_center_is_undisturbed(second, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with center("ipc://link") as first, zmq.Context() as context:
        with pytest.raises(RunError, match=r"ipc://link: .*in use.*another path"):
            second("ipc://link")
        with context.socket(zmq.DEALER) as peer:
            peer.connect("ipc://link")
            peer.send(b"no message of ours")
            until(lambda: first.tally.counts, lambda: first.poll(1))
    assert first.tally.counts == {"malformed": 1}


def test_socket_file_of_a_dead_center_is_replaced(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with socket.socket(socket.AF_UNIX) as dead:
        dead.bind("link")
    for _ in range(2):
        with center("ipc://link") as gate:
            connected(gate.address).close()


@pytest.mark.parametrize("part_bytes", [0, 255])
def test_center_cuts_off_a_message_whose_parts_never_end(address, part_bytes):
    with ThreadPoolExecutor() as threads, center(address) as gate:
        link = connected(gate.address)
        sent = threads.submit(send_parts_until_cut_off, link, b"DEALER", part_bytes)
        until(lambda: gate.tally.counts, lambda: gate.poll(1))
        assert sent.result() > 2 * largest_message(SCENARIO)
    assert gate.tally.counts == {"broken connection": 1}


def test_whole_messages_that_wait_for_a_busy_center_are_not_cut_off(address):
    with center(address) as gate, zmq.Context() as context, context.socket(zmq.DEALER) as peer:
        peer.linger = 0
        peer.connect(gate.address)
        for _ in range(40):
            peer.send(bytes(2 * largest_message(SCENARIO)))
        until(lambda: gate.tally.counts.total() >= 40, lambda: (time.sleep(0.03), gate.poll(1)))
    assert gate.tally.counts == {"oversized": 40}


def test_publisher_cuts_off_a_subscription_whose_parts_never_end(address):
    with publisher(address) as out:
        assert send_parts_until_cut_off(connected(out.address), b"SUB", 255) > 1 << 16


def test_station_cuts_off_a_center_whose_parts_never_end():
    with socket.create_server(("127.0.0.1", 0)) as server, ThreadPoolExecutor() as threads:
        address = f"tcp://127.0.0.1:{server.getsockname()[1]}"
        station = Client(SCENARIO, "bs1", address, None, print, True)
        threads.submit(station.run)
        try:
            assert send_parts_until_cut_off(server.accept()[0], b"ROUTER", 255) > 1 << 21
        finally:
            station.stop()
