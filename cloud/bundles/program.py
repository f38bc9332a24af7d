"""The integer program that picks among bundles. HiGHS solves it, within a count of nodes and no time limit.

Each bundle is chosen or not. A taxi gets at most one, and with none it keeps its plan. A new rider is taken
at most once. A rider who has a taxi is taken exactly as often as they are given up, so they keep one.
"""

from collections.abc import Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from agents.computing import steps

Floats = NDArray[np.float64]

LARGEST_COST = 1000.0
"""Costs are scaled to this, so that the solver's tolerances mean the same under any bid cost."""
TIE_BREAK_PER_M = 1e-5
_WHOLE = 1e-6
_OPTIONS: dict[str, bool | int | float | str] = {
    "output_flag": False,
    "threads": 1,
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-4,
}


class Option(NamedTuple):
    """A bundle, as the program sees it."""

    taxi: str
    takes: tuple[str, ...]
    gives_up: tuple[str, ...]
    cost: float
    approach_m: int = 0


def best_options(options: Sequence[Option], new: Collection[str], nodes: int) -> tuple[list[int], int]:
    """The numbers of those that serve the most `new` riders at the least cost, and the steps that it took.

    If `nodes` are too few to prove a choice best, it is still no worse than any with one rider to a taxi.
    """
    if not options:
        return [], 0
    program = _Program(options, new)
    shares = program.solve(np.ones(len(options)))
    if np.abs(shares - shares.round()).max() > _WHOLE:
        # Single new riders make an assignment problem, whose relaxation has a whole solution.
        is_single = [len(each.takes) == 1 and each.takes[0] in new and not each.gives_up for each in options]
        shares = program.improve(program.solve(np.array(is_single, np.float64)).round(), nodes)
    return np.flatnonzero(shares.round()).tolist(), program.work


class _Program:
    def __init__(self, options: Sequence[Option], new: Collection[str]) -> None:
        import highspy

        taxis = {taxi: row for row, taxi in enumerate(dict.fromkeys(each.taxi for each in options))}
        named = dict.fromkeys(request for each in options for request in each.takes + each.gives_up)
        riders = {request: row for row, request in enumerate(named, len(taxis))}
        starts, rows, values = [0], [], []
        for option in options:
            rows += [taxis[option.taxi], *(riders[request] for request in option.takes + option.gives_up)]
            values += [1.0] * (1 + len(option.takes)) + [-1.0] * len(option.gives_up)
            starts.append(len(rows))

        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = len(options), len(taxis) + len(riders)
        model.col_cost_ = _objective(options, new, len(taxis))
        model.col_lower_, model.col_upper_ = np.zeros(len(options)), np.ones(len(options))
        model.row_lower_ = np.zeros(model.num_row_)
        model.row_upper_ = np.array([1.0] * len(taxis) + [request in new for request in riders])
        model.a_matrix_.start_, model.a_matrix_.index_, model.a_matrix_.value_ = starts, rows, values
        self._highs = highs = highspy.Highs()
        for name, value in _OPTIONS.items():
            highs.setOptionValue(name, value)
        highs.passModel(model)
        self._columns = np.arange(len(options), dtype=np.int32)
        self._entries, self._rows, self._iterations = len(rows), model.num_row_, 0

    @property
    def work(self) -> int:
        return steps.choosing_bundles(self._entries, self._rows, self._iterations)

    def solve(self, is_allowed: Floats) -> Floats:
        """The best choice among these, if a bundle may be chosen in part."""
        self._allow(is_allowed)
        return self._run()

    def improve(self, start: Floats, nodes: int) -> Floats:
        """The best choice of whole bundles that is found within so many nodes, beginning from this one."""
        highs, columns = self._highs, self._columns
        self._allow(np.ones(len(columns)))
        highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
        highs.setOptionValue("mip_max_nodes", nodes)
        highs.setSolution(len(columns), columns, start)
        return self._run()

    def _allow(self, is_allowed: Floats) -> None:
        self._highs.changeColsBounds(len(is_allowed), self._columns, np.zeros(len(is_allowed)), is_allowed)

    def _run(self) -> Floats:
        # HiGHS keeps one pool of threads for each calling thread, and refuses to run on one of another size.
        # A thread of our own leaves alone the pool that the user's own programs have made, or will make.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(self._highs.run).result()
        info = self._highs.getInfo()
        assert info.num_primal_infeasibilities == 0, "choosing no bundle is always a solution"
        self._iterations += max(info.simplex_iteration_count, 0)
        return np.array(self._highs.getSolution().col_value)


def _objective(options: Sequence[Option], new: Collection[str], taxis: int) -> Floats:
    """The costs, less a reward for each new rider that no saving can outweigh."""
    costs = np.array([option.cost for option in options], np.float64)
    costs *= LARGEST_COST / (np.abs(costs).max() or 1)
    costs += TIE_BREAK_PER_M * np.array([option.approach_m for option in options])
    served = np.array([sum(request in new for request in option.takes) for option in options])
    reward = taxis * (costs.max(initial=0) - costs.min(initial=0)) + 1
    return np.array(costs - reward * served)
