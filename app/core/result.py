"""`tariffopt.Result`: the checked outcome of a solve, with its pictures."""

from __future__ import annotations

from dataclasses import InitVar, dataclass, replace
from importlib import import_module
from typing import TYPE_CHECKING, Any

from tariffopt.models.errors import InputError, quoted, suggestion
from tariffopt.solvers import result
from tariffopt.views.backdrop import Backdrop
from tariffopt.views.page import Page

if TYPE_CHECKING:
    from plotly.graph_objects import Figure


@dataclass(frozen=True, kw_only=True)
class Result(result.Result):
    """The fields are those of the JSON document. `optimal` means proved."""

    # No field, so that the JSON, equality and `asdict` know nothing of it. `replace` keeps it.
    backdrop: InitVar[Backdrop] = Backdrop()  # noqa: RUF009

    def __post_init__(self, backdrop: Backdrop) -> None:
        object.__setattr__(self, "backdrop", backdrop)

    def plot(self, chart: str | None = None) -> Figure:
        """The report's charts as one Plotly figure, or only the one of that name."""
        from plotly.graph_objects import Figure

        from tariffopt.views.figures import stacked

        page = page_of(self)
        charts = {each.name: each for each in page.charts()}
        if not charts:
            raise InputError(f"There is nothing to plot. {page.answer}")
        if chart is not None and chart not in charts:
            raise InputError(f"There is no chart {quoted(chart)}. {suggestion(chart, charts)}")
        return Figure(stacked(list(charts.values()) if chart is None else [charts[chart]]))

    def to_html(self) -> str:
        """The report: one page, which works offline."""
        from tariffopt.views.reports import report_of

        return report_of(page_of(self))

    def _repr_html_(self) -> str:
        from tariffopt.views.reports import summary_of

        return summary_of(page_of(self))


def backdrop_in(result: Result) -> Backdrop:
    return vars(result)["backdrop"]


def with_facts(result: Result, **more: Any) -> Result:
    """With what only a meter file tells, if the result has a page of its problem's."""
    backdrop = backdrop_in(result)
    if backdrop.facts is None:
        return result
    return replace(result, backdrop=replace(backdrop, facts=replace(backdrop.facts, **more)))


def page_of(result: Result) -> Page:
    backdrop = backdrop_in(result)
    own = import_module(backdrop.view).page(result, backdrop.facts) if backdrop.view else None
    return own or import_module("tariffopt.views.general").page(result)
