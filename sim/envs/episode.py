"""One day of an environment: a model that is stepped from one of its learners' observations to the next."""

import time
from collections.abc import Mapping
from contextlib import nullcontext

import numpy as np
from numpy.typing import NDArray

from agents.features.learning.actions import Action
from agents.features.learning.grid import REACH
from agents.features.learning.news import MEMORY_US
from agents.features.learning.pilot import Pilot
from agents.features.learning.view import scaled, scaled_counts, view_of
from agents.taxi.agent import TaxiAgent
from scenarios.errors import InputError
from scenarios.units import to_us
from sim.features.learning.settings import LearningSettings
from sim.inputs import Inputs
from sim.model import TaxiModel
from sim.results.folder import RunFolder
from sim.runner import write_results, write_run_report

Array = NDArray[np.float32]


class Episode:
    """With a `folder`, closing it leaves an ordinary run there."""

    def __init__(self, inputs: Inputs, folder: RunFolder | None) -> None:
        self._folder, self._began_s = folder, time.perf_counter()
        if folder:
            try:
                folder.check(inputs.scenario)
            except InputError as error:  # It speaks of the command line.
                text = str(error).replace("--out", '"out"').replace("--overwrite", '"overwrite": True')
                raise InputError(text) from None
        with folder.opening(inputs.scenario, inputs.road_map) if folder else nullcontext():
            self.model = model = TaxiModel(inputs, folder=folder.path if folder else None)
        model.start()
        taxis = {agent.taxi_id: agent for agent in model.agents if isinstance(agent, TaxiAgent)}
        self._taxis = [taxis[each.id] for each in inputs.fleet]
        self.pilots = {taxi.taxi_id: pilot for taxi in self._taxis if (pilot := taxi.part(Pilot))}
        self._grid = next(iter(self.pilots.values())).grid
        self._last_state: Array | None = None

    def observations(self) -> dict[str, Array]:
        return {taxi: pilot.observation for taxi, pilot in self.pilots.items()}

    def advance(self, actions: Mapping[str, Action]) -> None:
        """Go on by one step. The last also takes in the time for which the scenario drains."""
        model, settings = self.model, self.model.settings
        for taxi, action in actions.items():
            self.pilots[taxi].given = action
        until_s = min(model.time_s + settings.section(LearningSettings).step_s, settings.duration_s)
        while model.running and model.time_s < until_s:
            model.play_second()
        if model.time_s >= settings.duration_s:
            self._last_state = self.state()
            while model.running:
                model.play_second()
            self.close()

    def state(self) -> Array:
        """Each taxi's own part of an observation, and three true counts for each cell of the map."""
        if self._last_state is not None:
            return self._last_state.copy()
        grid, model = self._grid, self.model
        counts, rows = np.zeros((3, grid.rows * grid.columns)), []
        for taxi in self._taxis:
            rows += scaled(view := view_of(taxi, grid), grid, max(model.settings.duration_s, model.time_s))
            counts[2, grid.cell_of[taxi.terminal.reading.at.edge]] += view.available and not view.stops_m
        since_us = to_us(model.time_s) - MEMORY_US
        for ride in model.ledger.rides.values():
            is_recent, is_unmatched = ride.wish.asked_us > since_us, ride.status == "unmatched"
            if (is_recent or is_unmatched) and (cell := grid.cell_of.get(ride.wish.origin.edge)):
                counts[:2, cell] += is_recent, is_unmatched
        inside = counts.reshape(3, grid.rows, grid.columns)[:, REACH:-REACH, REACH:-REACH]
        return np.array(rows + scaled_counts(inside.ravel().tolist()), np.float32)

    def close(self) -> None:
        self.model.close()
        folder, self._folder = self._folder, None
        if folder:
            write_results(self.model, folder, self._began_s)
            write_run_report(self.model, folder, True)
