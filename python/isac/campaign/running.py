# SPDX-License-Identifier: GPL-3.0-or-later
"""A campaign from start to finish, or from where it was stopped."""

from collections.abc import Callable
from contextlib import closing

from ..host import cores
from .cluster import run_on_cluster
from .design import Design
from .figures import Result, Tally
from .journal import Journal
from .workers import Task, run_locally


class Campaign:
    """The first `trials` trials at every point of a design. Those in the journal are not rerun."""

    def __init__(self, design: Design, journal: Journal, trials: int) -> None:
        self._design, self._journal, self._trials = design, journal, trials
        self._tally = Tally(design)
        self.total, self.done = trials * len(design.points), 0
        for record in journal.read():
            if record["trial"] < trials:
                self._tally.add(record)
                self.done += 1
        journal.refuse_mixing(trials)

    def run(
        self,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Callable[[], object] = lambda: None,
        warn: Callable[[str], object] = print,
    ) -> None:
        """Runs the missing trials on all cores, or as told. `progress` is called after each."""
        if self.done == self.total:
            return
        design = self._design
        tasks = (
            Task(point, trial, design.setups[point], design.seed_of(point, trial))
            for point, trial in self._journal.missing(self._trials)
        )
        if scheduler is None:
            outcomes = run_locally(tasks, min(workers or cores(), self.total - self.done))
        else:
            outcomes = run_on_cluster(tasks, scheduler, warn)
        with closing(outcomes):
            for task, samples in outcomes:
                self._tally.add(self._journal.add(task.point, task.trial, samples))
                self.done += 1
                progress()

    def results(self) -> list[Result]:
        """Of the trials done so far."""
        return self._tally.results()
