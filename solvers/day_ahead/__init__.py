"""Solvers for day-ahead pricing, and the paper's sub-problems for a model of your own."""

from typing import Any

import numpy as np
import pyomo.environ as pyo

from tariffopt.models.errors import InputError
from tariffopt.solvers.algebra.reader import Source
from tariffopt.solvers.answer import ending_as
from tariffopt.solvers.day_ahead import subproblems
from tariffopt.solvers.day_ahead.shape import Reading, read_market

__all__ = ["fixed_peak", "inverse_optimisation", "minimum_peak"]


def inverse_optimisation(model: pyo.Model, schedule: Any = None) -> pyo.ConcreteModel:
    """An LP for the best prices under which a schedule is the devices' own choice.

    `schedule` is a solved `minimum_peak` or `fixed_peak`. By default it is the model's own values.
    """
    reading = _read(model)
    if schedule is None:
        values = [reading.problem.variables[column].value for column in reading.share_columns]
    else:
        values = [share.value for share in schedule.share.values()]
    if None in values or len(values) != len(reading.share_columns):
        raise InputError("There is no schedule for these devices yet. Solve for one first.")
    share = np.array(values) / (reading.share_sizes if schedule is None else 1)
    return subproblems.inverse_optimisation(reading.market, share)


def minimum_peak(model: pyo.Model) -> pyo.ConcreteModel:
    """A MIP for the least peak of any schedule."""
    return subproblems.minimum_peak(_read(model).market)


def fixed_peak(model: pyo.Model, peak: float) -> pyo.ConcreteModel:
    """A MIP for the schedule of least delay cost with no slot above `peak`."""
    return subproblems.fixed_peak(_read(model).market, peak)


def _read(model: pyo.Model) -> Reading:
    with ending_as(InputError):
        return read_market(Source(model))
