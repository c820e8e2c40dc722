"""One run of SCIP on a Formulation. No other module imports it."""

import math
import operator
import signal
import threading
from collections.abc import Callable
from dataclasses import dataclass
from importlib.resources import files
from typing import Any

import numpy as np
import pyscipopt as scip
from pyscipopt.scip import Term as Monomial

from tariffopt.models.curve import Floats
from tariffopt.models.silence import libraries_muted
from tariffopt.solvers.algebra.evaluation import value_of
from tariffopt.solvers.algebra.form import Form, Row
from tariffopt.solvers.deadline import Deadline
from tariffopt.solvers.general.formulation import Formulation
from tariffopt.solvers.linear.engine import Outcome

Watch = Callable[[float, float], None]  # told the best objective and the bound

CLOSED = 1e-8  # a relative gap that is not worth closing further
_EVENTS = scip.SCIP_EVENTTYPE
_HEARD = _EVENTS.BESTSOLFOUND | _EVENTS.NODESOLVED | _EVENTS.LPEVENT | _EVENTS.PRESOLVEROUND
_ENCORE = 200_000  # nodes times columns
_DEEP = 5_000  # levels of the tree
_HOPELESS = 20_000  # nodes, with still no bound
_STATUS: dict[str, Any] = {
    "optimal": "optimal",
    "gaplimit": "optimal",
    "infeasible": "infeasible",
    "unbounded": "unbounded",
    "inforunbd": "unbounded",
    "primallimit": "unbounded",
}
_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "square": lambda u: u**2,
    "product": operator.mul,
    "quotient": operator.truediv,
    "abs": abs,
    **{name: getattr(scip, name) for name in ("exp", "log", "sqrt", "sin", "cos")},
}
_ALWAYS = {
    "limits/absgap": 1e-9,
    "constraints/indicator/dualreductions": False,  # they have cut off the optimum
    "constraints/nonlinear/checkvarlocks": "d",  # and so has moving a variable to its bounds
    "constraints/indicator/trysolutions": False,  # it can fail, and leave SCIP unable to go on
    "expr/pow/expandmaxexponent": 1,  # a square that is multiplied out loses its sign and digits
    "nlpi/ipopt/optfile": str(files(__package__) / "ipopt.opt"),
}
# Each of these took longer than all the rest on a town's long rows.
_LARGE = {
    "constraints/linear/rangedrowpropagation": False,
    "propagating/probing/maxprerounds": 0,
    "separating/aggregation/freq": -1,
}
_LONG_ROW = 1_000
_WARY = {
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
    "misc/usesymmetry": 0,
    "presolving/maxrounds": 0,
}


@dataclass(frozen=True)
class Effort:
    """`encore` spends a few more nodes once the gap is met, which closes it on a small model."""

    gap: float
    seed: int
    encore: bool = False
    nodes: int = -1
    tolerance: float = 1e-6
    abyss: float = -1e20  # an objective below this counts as unbounded, and a bound as none
    wary: bool = False  # no reductions, which is another route to the same word
    light: bool = False  # it is one of many like runs, so heuristics and cuts are kept short
    proving: bool = False  # the start is a good one, so only the later half looks for others


def run_scip(
    formulation: Formulation,
    effort: Effort,
    deadline: Deadline,
    start: Floats | None = None,
    watch: Watch | None = None,
) -> Outcome:
    """`start` has values for the leading columns. `infeasible` and `unbounded` are SCIP's word."""
    if any(span.low > span.high for span in formulation.spans):
        return Outcome("infeasible")
    if deadline.is_over():
        return Outcome("stopped")
    with libraries_muted():
        run = _Run(formulation)
        try:
            return run.solve(effort, deadline, start, watch)
        finally:
            run.model.freeProb()


class _Run:
    def __init__(self, formulation: Formulation) -> None:
        self.model = model = scip.Model()
        model.hideOutput()
        if any(len(row.linear) > _LONG_ROW for row in formulation.rows):
            model.setParams(_LARGE)
        self._columns = [
            model.addVar("", "B" if s.is_binary else "I" if s.whole else "C", *map(_limit, s[:2]))
            for s in formulation.spans
        ]
        self._monomials = [Monomial(column) for column in self._columns]
        self._helpers: list[tuple[Any, Form, float]] = []  # SCIP's own: a form, but not below this
        self._failure: BaseException | None = None
        self._was_stopped = self._is_lost = False
        self._halves: dict[
            int, Any
        ] = {}  # a free factor, as the difference of two that have a sign
        if formulation.sos:
            self._steer_branching(formulation)

        aim = formulation.objective
        linear = self._expression(Form(aim.linear, constant=aim.constant))
        if not aim.is_linear:  # SCIP takes only a linear objective
            rest, height = Form({}, aim.products, aim.terms), model.addVar(lb=None)
            model.addCons(self._expression(rest) - height <= 0)
            self._helpers.append((height, rest, -math.inf))
            linear += height
        model.setObjective(linear)
        for row in formulation.rows:
            model.addCons(self._constraint(row))
        for (column, on), row in formulation.switched:
            added = model.addConsIndicator(self._constraint(row), self._columns[column], on)
            excess = Form(row.linear, constant=-row.upper)
            self._helpers.append((model.getSlackVarIndicator(added), excess, 0))
        nonlinear = (Form({}, each.products, each.terms) for each in (aim, *formulation.rows))
        in_sets = (j for _, columns in formulation.sos for j in columns)
        for j in {*in_sets, *(j for form in nonlinear for j in form.columns())}:
            # With a sum in its place, presolve takes minutes over a square and fails over a set.
            model.markDoNotMultaggrVar(self._columns[j])
        for level, columns in formulation.sos:
            if len(columns) > level:
                add = model.addConsSOS1 if level == 1 else model.addConsSOS2
                add([self._columns[j] for j in columns], list(range(1, len(columns) + 1)))

    def _steer_branching(self, formulation: Formulation) -> None:
        """Left alone, SCIP divides a multiplier's range for ever, and not its bounded factor's."""
        model, spans = self.model, formulation.spans
        pairs = (pair for row in formulation.rows for pair in row.products)
        factors = {
            j for p in pairs for j, k in (p, p[::-1]) if spans[k].is_bounded > spans[j].is_bounded
        }
        if not factors:
            return
        model.setParam("constraints/nonlinear/branching/external", True)
        for span, column in zip(spans, self._columns, strict=True):
            model.chgVarBranchPriority(column, int(span.is_bounded) + int(span.whole))
        for j in sorted(j for j in factors if spans[j][:2] == (-math.inf, math.inf)):
            above, below = halves = model.addVar(), model.addVar()
            model.addCons(above - below == self._columns[j])
            model.addConsSOS1(list(halves))
            for half, sign in zip(halves, (1, -1), strict=True):
                model.markDoNotAggrVar(half)
                model.markDoNotMultaggrVar(half)
                self._helpers.append((half, Form({j: sign}), 0))
            self._halves[j] = above - below

    def _constraint(self, row: Row) -> Any:
        return scip.ExprCons(self._expression(row), _limit(row.lower), _limit(row.upper))

    def _expression(self, form: Form) -> Any:
        entries = {self._monomials[j]: weight for j, weight in form.linear.items()}
        for (j, k), weight in form.products.items():
            if j != k and (j in self._halves or k in self._halves):
                one, other = (self._halves.get(i, self._columns[i]) for i in (j, k))
                entries |= (float(weight) * one * other).terms
            else:
                entries[Monomial(self._columns[j], self._columns[k])] = weight
        parts = [scip.Expr({**entries, Monomial(): form.constant})]
        for weight, function, arguments, *_ in form.terms:
            inner = [scip.scip.buildGenExprObj(self._expression(each)) for each in arguments]
            if function == "power":
                parts.append(float(weight) * inner[0] ** arguments[1].constant)
            else:
                parts.append(float(weight) * _FUNCTIONS[function](*inner))
        while len(parts) > 1:  # in pairs, since each sum copies both of its sides
            parts = [*map(operator.add, parts[::2], parts[1::2]), *parts[len(parts) // 2 * 2 :]]
        return parts[0]

    def solve(
        self, effort: Effort, deadline: Deadline, start: Floats | None, watch: Watch | None
    ) -> Outcome:
        model = self.model
        # SCIP hears Ctrl-C even deep in a heuristic, where Python would not.
        listening = threading.current_thread() is threading.main_thread()
        is_proving = effort.proving and start is not None and len(start) == len(self._columns)
        if effort.light:
            model.setHeuristics(scip.SCIP_PARAMSETTING.FAST)
            model.setSeparating(scip.SCIP_PARAMSETTING.FAST)
        if is_proving:
            model.setHeuristics(scip.SCIP_PARAMSETTING.OFF)
            model.setSeparating(scip.SCIP_PARAMSETTING.FAST)
        model.setParams(
            {
                **_ALWAYS,
                **(_WARY if effort.wary else {}),
                "limits/gap": max(0.99 * effort.gap, CLOSED),
                "limits/totalnodes": effort.nodes,
                "numerics/feastol": effort.tolerance,
                "randomization/randomseedshift": effort.seed % 2**30,
                "misc/catchctrlc": listening and callable(signal.getsignal(signal.SIGINT)),
            }
        )
        if effort.abyss > -1e20:
            model.setParam("limits/primal", effort.abyss)
        if start is not None:
            self._begin_at(start)
        model.includeEventhdlr(
            _Listener(lambda: self._look(effort, deadline, watch)), "listener", ""
        )
        status = word = self._optimise(deadline.within(deadline.remaining() / (1 + is_proving)))
        if is_proving and word == "timelimit":
            model.setHeuristics(scip.SCIP_PARAMSETTING.DEFAULT)
            status = word = self._optimise(deadline)
        if word == "gaplimit" and effort.encore:
            model.setParam("limits/gap", CLOSED)
            model.setParam(
                "limits/totalnodes",
                model.getNTotalNodes() + min(_ENCORE // len(self._columns), 2_000),
            )
            word = self._optimise(deadline)
        if self._failure:
            raise self._failure
        values = None
        if model.getStage() >= scip.SCIP_STAGE.TRANSFORMED and model.getNSols():
            best = model.getBestSol()
            values = np.array([model.getSolVal(best, column) for column in self._columns])
        if word == "error" or self._is_lost:
            return Outcome("stopped", values, cause="SCIP met numerical trouble.")
        bound = _figure(model.getDualbound())
        bound = bound if bound > effort.abyss else -math.inf
        return Outcome(_STATUS.get(status, "stopped"), values, bound)

    def _optimise(self, deadline: Deadline) -> str:
        seconds = self.model.getSolvingTime() + max(deadline.remaining(), 0)
        self.model.setParam("limits/time", min(seconds, 1e20))
        try:
            self.model.optimizeNogil()
        except Exception:  # PySCIPOpt raises nothing more specific
            return "error"
        word = self.model.getStatus()
        if word == "userinterrupt" and not self._was_stopped:
            signal.raise_signal(signal.SIGINT)
        return word

    def _begin_at(self, start: Floats) -> None:
        model, is_complete = self.model, len(start) == len(self._columns)
        solution = model.createSol() if is_complete else model.createPartialSol()
        for column, value in zip(self._columns, start.tolist(), strict=False):
            if is_complete or column.vtype() != "CONTINUOUS":
                model.setSolVal(solution, column, value)
        for helper, form, least in self._helpers if is_complete else ():
            model.setSolVal(solution, helper, max(least, float(value_of(form, start))))
        model.setParam("heuristics/completesol/maxunknownrate", 1)
        model.addSol(solution)

    def _look(self, effort: Effort, deadline: Deadline, watch: Watch | None) -> None:
        model = self.model
        try:
            if watch:
                best = model.getSolObjVal(model.getBestSol()) if model.getNSols() else math.inf
                watch(_figure(best), _figure(model.getDualbound()))
        except BaseException as failure:  # it cannot pass through SCIP
            self._failure = failure
        is_hopeless = model.getNTotalNodes() > _HOPELESS and model.getDualbound() < effort.abyss
        is_over = self._failure or (is_hopeless and model.getNSols()) or deadline.is_over()
        if model.getStage() == scip.SCIP_STAGE.SOLVING:  # it has branched for ever on nothing
            self._is_lost |= model.getMaxDepth() > _DEEP + 2 * len(self._columns)
        if (is_over or self._is_lost) and model.getStage() != scip.SCIP_STAGE.INITSOLVE:
            model.interruptSolve()
            self._was_stopped = True


class _Listener(scip.Eventhdlr):
    def __init__(self, look: Callable[[], None]) -> None:
        self._look = look

    def eventinit(self) -> None:
        self.model.catchEvent(_HEARD, self)

    def eventexec(self, event: Any) -> None:
        self._look()


def _limit(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


def _figure(value: float) -> float:
    return value if abs(value) < 1e19 else math.copysign(math.inf, value)
