# SPDX-License-Identifier: GPL-3.0-or-later
"""The tracker block."""

import numpy as np
import pmt
import pytest
from dwell_streams import finish, logged, post
from gnuradio import gr, isac
from gnuradio.isac import _isac
from gnuradio.isac.blocks.message_block import MessageSink

PERIOD_S = 0.01


def tracked(frames, before=(), **keys):
    """The tracks after each frame, given the positions in each."""
    rng = np.random.default_rng(0)
    top, block, heard = gr.top_block(), isac.tracker(**keys), []
    sink = MessageSink(lambda message: heard.append(_isac.unpack(message)["tracks"]))
    top.msg_connect(block, "tracks", sink, "in")
    for message in before:
        post(block, "results", message)
    for frame, points_m in enumerate(frames):
        targets = [
            {
                "time_s": frame * PERIOD_S,
                "position_m": rng.normal(point_m, 0.005).tolist(),
                "covariance_m2": [[25e-6, 0], [0, 25e-6]],
            }
            for point_m in points_m
        ]
        post(block, "results", _isac.pack({"frame": frame, "targets": targets}))
    post(block, "system", pmt.cons(pmt.intern("done"), pmt.from_long(1)))
    top.start()
    finish(top)
    return heard


def ids(tracks):
    return [[track["id"] for track in own] for own in tracks]


def test_track_is_confirmed_coasts_and_is_deleted():
    frames = [[(0.1 * n, 0)] for n in range(6)] + [[]] * 3 + [[(9, 9)]] * 3
    tracks = tracked(frames, confirm_hits=3, coast_frames=2)
    assert ids(tracks) == [[], []] + [[1]] * 6 + [[], [], [], [2]]
    assert [own[0]["coasting"] for own in tracks[5:8]] == [False, True, True]
    assert tracks[7][0]["position_m"] == pytest.approx([0.7, 0], abs=0.03)


def test_lone_false_alarms_make_no_track():
    assert ids(tracked([[(7 * n, 0)] for n in range(10)])) == [[]] * 10


def test_velocity_comes_from_positions_alone():
    [last] = tracked([[(0.3 * n, -0.1 * n)] for n in range(30)])[-1]
    assert last["velocity_mps"] == pytest.approx([30, -10], abs=0.3)


def test_crossing_targets_keep_their_ids():
    frames = [[(x, 0.5 * x), (x, -0.5 * x)] for x in np.linspace(-3, 3, 41)]
    tracks = tracked(frames)
    assert ids(tracks)[2:] == [[1, 2]] * 39
    assert [track["position_m"][1] for track in tracks[-1]] == pytest.approx([1.5, -1.5], abs=0.02)


def test_sudden_turn_is_followed():
    frames = [[(0.02 * min(n, 30), 0.02 * max(n - 30, 0))] for n in range(60)]
    tracks = tracked(frames)
    assert ids(tracks)[2:] == [[1]] * 58
    assert tracks[-1][0]["velocity_mps"] == pytest.approx([0, 2], abs=0.3)


def test_bad_messages_are_logged_and_dropped(capfd):
    nan = {"time_s": 0, "position_m": [float("nan"), 0], "covariance_m2": [[1, 0], [0, 1]]}
    bad = [pmt.from_long(1), _isac.pack({"frame": 0}), _isac.pack({"frame": 0, "targets": [nan]})]
    assert ids(tracked([[(1, 1)]] * 3, before=bad)) == [[], [], [1]]
    assert logged(capfd).count("dropped a message") == 3
