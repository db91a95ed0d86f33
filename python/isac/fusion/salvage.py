# SPDX-License-Identifier: GPL-3.0-or-later
"""Estimation that outlives a report whose numbers, though finite, make its algebra fail."""

import logging
from collections import Counter
from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from numpy.linalg import LinAlgError

from .._isac import ScanReport
from ..results import FrameResult
from .estimator import Estimator, Plan

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")
_FAILURES = LinAlgError, ValueError, ArithmeticError


class Salvage:
    """Tries a stage with all stations, then without each in turn, and then with none."""

    def __init__(self, estimator: Estimator, drops: Counter[str]) -> None:
        self._estimator, self._drops = estimator, drops

    def plan(self, frame: int, reports: dict[str, ScanReport], live: Collection[str]) -> Plan:
        """As the estimator's."""

        def without(names: Collection[str]) -> Plan:
            kept = [report for name, report in reports.items() if name not in names]
            return self._estimator.plan(frame, kept, live)

        return self._first_success(frame, without, reports)

    def conclude(self, plan: Plan) -> FrameResult:
        """As the estimator's. If even the coarse targets fail, the frame has none."""

        def without(stations: Collection[int]) -> FrameResult:
            maps = {
                region: [one for one in terms if one.station not in stations]
                for region, terms in plan.maps.items()
            }
            return self._estimator.conclude(replace(plan, maps=maps))

        lighters = (one.station for terms in plan.maps.values() for one in terms)
        try:
            return self._first_success(plan.frame, without, lighters)
        except _FAILURES:
            return self._estimator.conclude(replace(plan, candidates=[], orders={}))

    def _first_success(
        self, frame: int, without: Callable[[Collection[_Key]], _Value], stations: Iterable[_Key]
    ) -> _Value:
        try:
            return without(())
        except _FAILURES as error:
            self._drops["unfusable"] += 1
            if self._drops["unfusable"] == 1:
                logging.getLogger(__name__).warning(
                    "frame %d is fused without a report that caused: %s", frame, error
                )
        suspects = dict.fromkeys(stations)
        for suspect in suspects:
            with suppress(*_FAILURES):
                return without([suspect])
        return without(suspects)
