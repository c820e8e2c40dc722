"""The names under which Pyomo knows our solvers and transformations.

Nothing is imported until it is asked for, so listing a solver here costs no start-up time.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

from wrapt import register_post_import_hook

from tariffopt.models.errors import InputError

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint


@dataclass(frozen=True)
class Plugin:
    target: str
    summary: str

    def __call__(self, **settings: Any) -> Any:
        try:
            found = resolve_name(self.target)
        except Exception as error:  # another package's code may raise anything
            raise InputError(
                f"{self.target} cannot be imported: {error}. Repair or remove its package."
            ) from error
        return found(**settings)


SOLVERS = {
    "optim_sp": Plugin(
        "tariffopt.solvers.chain.plugins:OptimSP",
        "Convex chains, by pooling and lopsided bisection",
    ),
    "scaling_pav": Plugin(
        "tariffopt.solvers.chain.plugins:ScalingPAV",
        "Convex chains, by halving every block's interval in rounds",
    ),
    "chain_dp": Plugin(
        "tariffopt.solvers.chain.plugins:ChainDP",
        "Convex and non-convex chains, by a table over the allowed values",
    ),
    "price_search": Plugin(
        "tariffopt.solvers.day_ahead.plugins:PriceSearch",
        "Day-ahead prices, by annealing from tie to tie; anytime, with a bound",
    ),
    "mixmip": Plugin(
        "tariffopt.solvers.bilevel.plugin:MixMIPSolver",
        "Any bilevel model with linear followers, exactly, with proved big-Ms",
    ),
    "ph": Plugin(
        "tariffopt.solvers.day_ahead.plugins:PH",
        "Day-ahead prices, by cutting those after the peak, and then mixmip",
    ),
    "psh": Plugin(
        "tariffopt.solvers.day_ahead.plugins:PSH",
        "Day-ahead prices, by a search over the peak, and then mixmip",
    ),
    "base_case": Plugin(
        "tariffopt.solvers.day_ahead.plugins:BaseCase",
        "Day-ahead prices at their caps",
    ),
    "slea": Plugin(
        "tariffopt.solvers.tlou.plugins:SLEA",
        "The front of booking tariffs, from the highest capacity down, bounding each LP",
    ),
    "plea": Plugin(
        "tariffopt.solvers.tlou.plugins:PLEA",
        "The front of booking tariffs, solving every capacity's LP in parallel",
    ),
    "policy_search": Plugin(
        "tariffopt.solvers.town.plugins:PolicySearch",
        "A town's prices by period: every policy's reply at once, and a MIP on the promising ones",
    ),
    "switch_dp": Plugin(
        "tariffopt.solvers.switching.plugins:SwitchDP",
        "Two states and a switching cost, exactly, by dynamic programming over a contract's age",
    ),
    "ofa": Plugin(
        "tariffopt.solvers.switching.plugins:OFA",
        "Two states and a constant switching cost, exactly, by one pass backwards",
    ),
    "gchase": Plugin(
        "tariffopt.solvers.switching.plugins:GChase",
        "Two states, online: it moves once the other state has saved the switching cost",
    ),
    "gchase_random": Plugin(
        "tariffopt.solvers.switching.plugins:GChaseRandom",
        "Two states, online, at random; on average it costs what cchase does",
    ),
    "cchase": Plugin(
        "tariffopt.solvers.switching.plugins:CChase",
        "Two states, online, in shares",
    ),
    "general": Plugin(
        "tariffopt.solvers.general.plugin:General",
        "Any model of one or two levels, convex or not, to a global optimum, by SCIP",
    ),
    "FA": Plugin(
        "tariffopt.solvers.bilevel.pao_solvers:FA",
        "Linear bilevel models, by PAO with one guessed big-M",
    ),
    "PCCG": Plugin(
        "tariffopt.solvers.bilevel.pao_solvers:PCCG",
        "Linear bilevel models with one follower, which may be integer, by PAO",
    ),
}

_MIP = Plugin("tariffopt.solvers.mip:MipSolver", "Any LP or MIP solver, after the rewrites")
_FALLBACKS = ("chain_dp", "switch_dp", "highs", "slea", "policy_search", "mixmip", "general")

TRANSFORMATIONS = {
    "tariffopt.piecewise": Plugin(
        "tariffopt.solvers.rewrites.transformation:Piecewise",
        "Replace nonlinear terms, disjunctions and SOS by exact linear rows",
    ),
    "tariffopt.mixmip": Plugin(
        "tariffopt.solvers.bilevel.transformation:MixMIP",
        "Replace followers by their optimality conditions, with proved big-Ms",
    ),
    "tariffopt.tabulate": Plugin(
        "tariffopt.solvers.town.transformation:Tabulate",
        "Replace a town's customers by a binary for each policy, with their reply to it",
    ),
}


@cache
def added(kind: str) -> dict[str, "EntryPoint"]:
    """Other packages' `solvers` or `problems`, by name."""
    from importlib.metadata import entry_points

    return {point.name: point for point in entry_points(group=f"tariffopt.{kind}")}


@cache
def plugins() -> dict[str, Plugin]:
    """Our solvers, and those of other packages under names that are still free."""
    theirs = {
        name: Plugin(f"{point.module}:{point.attr}", f"From {point.dist and point.dist.name}")
        for name, point in added("solvers").items()
        if name not in SOLVERS
    }
    return SOLVERS | theirs


def fallbacks(refusing: str) -> Iterator[tuple[str, Any]]:
    """Those to suggest to a user of `SolverFactory`, who names no problem."""
    for name in _FALLBACKS:
        if name == "highs":
            yield 'tariffopt.solve(model, "highs")', _MIP(name=name)
        elif name != refusing:
            yield name, SOLVERS[name]()


def register() -> None:
    """Put the plugins in Pyomo's factories, now or as soon as Pyomo is imported."""
    register_post_import_hook(
        lambda module: _fill(module.SolverFactory, plugins()), "pyomo.opt.base.solvers"
    )
    register_post_import_hook(
        lambda module: _fill(module.TransformationFactory, TRANSFORMATIONS),
        "pyomo.core.base.transformation",
    )


def _fill(factory: Any, plugins: Mapping[str, Plugin]) -> None:
    for name, plugin in plugins.items():
        factory.register(name, doc=plugin.summary)(plugin)
