# SPDX-License-Identifier: GPL-3.0-or-later
"""The base of Python blocks that read whole dwells."""

import numpy as np
import pmt
import pytest
from dwell_streams import fed, logged, run
from gnuradio import isac


class Keeper(isac.dwell_sink):
    def __init__(self, refuse=()):
        super().__init__()
        self.kept, self.refuse = [], refuse

    def handle_dwell(self, dwell, samples):
        if dwell.serial in self.refuse:
            raise KeyError("refused")
        self.kept.append((dwell.serial, samples))


def dwell(serial, shape=(2, 3, 5)):
    header = isac.Dwell(serial=serial, symbols=shape[0], ports=shape[1], subcarriers=shape[2])
    return header, (np.arange(header.size) + 1j * serial).reshape(shape)


def test_dwells_come_whole_whatever_their_size_against_the_buffer():
    dwells = [dwell(0, (1, 1, 1)), dwell(1, (7, 3, 5001)), dwell(2), dwell(3, (1, 1, 1))]
    keeper = Keeper()
    run(fed(keeper, dwells))
    assert [serial for serial, _ in keeper.kept] == [0, 1, 2, 3]
    for (_, sent), (_, kept) in zip(dwells, keeper.kept, strict=True):
        np.testing.assert_array_equal(kept, sent)


@pytest.mark.parametrize(
    ("damaged", "complaint"),
    [
        ((dwell(1)[0], np.ones(4)), "cut short"),
        ((None, np.ones(4)), "no dwell tag"),
        ((pmt.from_long(1), np.ones(4)), "bad tag"),
        ((isac.Dwell(symbols=10**6, subcarriers=10**6), np.ones(4)), "bad tag"),
        (dwell(9), "refused"),
    ],
)
def test_damage_or_an_exception_is_logged_and_costs_one_dwell(damaged, complaint, capfd):
    keeper = Keeper(refuse=[9])
    run(fed(keeper, [dwell(0), damaged, dwell(2)]))
    assert [serial for serial, _ in keeper.kept] == [0, 2]
    np.testing.assert_array_equal(keeper.kept[1][1], dwell(2)[1])
    assert complaint in logged(capfd)
