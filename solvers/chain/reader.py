"""From a Pyomo model to chains, and from the chains' values back to its variables."""

import math
from dataclasses import dataclass
from typing import Any

import pyomo.environ as pyo

from tariffopt.models.errors import UnsupportedModel
from tariffopt.models.structure import single_level_objective
from tariffopt.solvers.answer import NoAnswer
from tariffopt.solvers.chain.links import Path, find_paths
from tariffopt.solvers.chain.structure import Chain, ordered_chain
from tariffopt.solvers.chain.system import Row, System
from tariffopt.solvers.separable.cost import Cost
from tariffopt.solvers.separable.reader import free_variables, separate, span_of


@dataclass(frozen=True)
class ChainModel:
    """Independent chains, with what it takes to translate their values."""

    chains: list[Chain]
    paths: list[Path]
    system: System
    variables: dict[int, Any]
    sense: int

    def objective(self, solutions: list[list[float]]) -> float:
        costs = [self.system.constant]
        for chain, solution in zip(self.chains, solutions, strict=True):
            for name, cost, x in zip(chain.names, chain.costs, solution, strict=True):
                costs.append(cost.value(x))
                if costs[-1] == math.inf:
                    raise NoAnswer("infeasible", f"The objective is undefined for {name}'s values.")
        return self.sense * math.fsum(costs)

    def values(self, solutions: list[list[float]]) -> list[tuple[Any, float]]:
        values = {}
        for path, chain, solution in zip(self.paths, self.chains, solutions, strict=True):
            for (key, offset), x in zip(path.items(), solution, strict=True):
                values[key] = round(x + offset) if chain.whole else x + offset
        self.system.complete(values)
        return [(variable, values[key]) for key, variable in self.variables.items()]


def read_chains(model: Any) -> ChainModel:
    """Read every active part of the model as it now stands, or refuse it by name."""
    objective = single_level_objective(model)
    sense = int(objective.sense)
    variables = free_variables(model)
    parts = separate(objective.expr, objective, sense)
    variables.update(parts.variables)
    constraints = model.component_data_objects(pyo.Constraint, active=True)
    rows = [_read_row(constraint, variables) for constraint in constraints]
    system = System(
        parts.constant,
        names=variables,
        costs={key: parts.costs.get(key, Cost()) for key in variables},
        spans={key: span_of(variable) for key, variable in variables.items()},
        rows=rows,
    )
    paths = find_paths(system)
    chains = [
        ordered_chain(
            [system.names[key] for key in path],
            [system.costs[key] for key in path],
            [system.spans[key] for key in path],
            list(path.values()),
        )
        for path in paths
    ]
    return ChainModel(chains, paths, system, variables, sense)


def _read_row(constraint: Any, variables: dict[int, Any]) -> Row:
    lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
    parts = separate(body, constraint)
    variables.update(parts.variables)
    if not all(cost.is_linear for cost in parts.costs.values()):
        raise UnsupportedModel(f"{constraint.name} is not linear. highs takes it.")
    constant = parts.constant + sum(cost.value(0) for cost in parts.costs.values())
    return Row(
        constraint,
        {key: cost.linear for key, cost in parts.costs.items() if cost.linear},
        -math.inf if lower is None else lower - constant,
        math.inf if upper is None else upper - constant,
    )
