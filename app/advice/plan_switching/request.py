"""From the `switch` command's files and options to its answer."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tariffopt.advice.plan_switching.advice import advise
from tariffopt.advice.plan_switching.history import History, histories
from tariffopt.advice.plan_switching.ranking import rank
from tariffopt.advice.plan_switching.study import Contract, costs_by_rule, study
from tariffopt.core.saving import save_instance
from tariffopt.core.solving import solve_with
from tariffopt.instances.meter.settings import MeterSettings
from tariffopt.instances.plan_switching.months import label, readings_of
from tariffopt.instances.plan_switching.offers import is_offers, read_offers
from tariffopt.instances.plan_switching.prices import read_prices
from tariffopt.instances.plan_switching.usage import Usage, read_usage
from tariffopt.instances.sheets import Sheet, read_sheets
from tariffopt.models.errors import InputError, quoted, suggestion
from tariffopt.models.options import SEED, Option, number
from tariffopt.solvers.result import FORMAT
from tariffopt.views.page import Page
from tariffopt.views.plan_switching.advice import advice_page
from tariffopt.views.plan_switching.offers import offers_page
from tariffopt.views.plan_switching.study import study_page

_RANGES = {
    "fixed_price": number(0, 10**9),
    "months": number(1, 600, whole=True),
    "runs": number(1, 10_000, whole=True),
    "seed": SEED.parse,
}
_MONTHLY = ("demand", "base_load", "fixed_price", "variable_price")


@dataclass(frozen=True, kw_only=True)
class Request:
    usage_file: Path
    price_file: Path
    offers_file: Path | None
    meter: MeterSettings
    overrides: Mapping[str, Any]
    household: str | None
    region: str | None
    area: str | None
    price_unit: str | None
    fixed_price: float | None
    since: str | None
    months: int
    runs: int
    seed: int
    save_dat: Path | None

    def __post_init__(self) -> None:
        for name, parse in _RANGES.items():
            if (value := getattr(self, name)) is not None:
                Option(f"--{name.replace('_', '-')}", None, parse, "").read(value, "switch")
        if self.since is not None and "" not in readings_of(self.since):
            raise InputError(f"--since must be a month such as 2026-01, not {quoted(self.since)}.")
        for target in self.overrides:
            if target.partition("[")[0].strip() in _MONTHLY:
                raise InputError(f"setting {target}: monthly data comes from the files. Edit them.")


def answer(request: Request) -> tuple[dict[str, Any], Page]:
    """The command's JSON and its page: a result with advice, a study, or a ranking of offers."""
    r, notes = request, list[str]()
    usages = _chosen(read_usage(r.usage_file, r.meter, notes), r)
    sheet = read_sheets(r.price_file)[0]
    head = {"format": FORMAT, "problem": "plan_switching"}
    if is_offers(sheet):
        if r.save_dat or r.offers_file or r.overrides.keys() - {"cancellation_fee"}:
            raise InputError(
                f"{r.price_file} lists offers, so only --fee counts, as the cost of leaving "
                "your plan now. For more, give monthly prices here, and the offers as --offers."
            )
        fee = Option("--fee", None, number(0, 10**9), "").read(
            r.overrides.get("cancellation_fee", 0), "switch"
        )
        ranking = {**head, **_offers(sheet, usages, r, fee, notes), "notes": notes}
        return ranking, offers_page(ranking)

    prices = read_prices(sheet, r.region, r.price_unit, r.fixed_price, notes)
    spans = histories(usages, prices, readings_of(r.since or "").get(""), notes)
    model, data = spans[0].model(r.overrides, f"{r.usage_file}, {r.price_file}")
    contract = Contract.of(model)
    if not r.overrides.keys() & {"cancellation_fee", "fee_per_month"}:
        notes.append("No fee was given, so leaving is free; see --fee and --fee-per-month.")
    if len(usages) > 1 and not r.offers_file and not r.save_dat:
        studied = study(spans, contract, r.runs, r.seed)
        document = {**head, **_period(spans), "study": studied, "notes": notes}
        return document, study_page(document)

    _sole(usages, r)
    advice = advise(spans[0], contract, prices)
    costs = costs_by_rule(spans[0], contract, r.runs, r.seed)
    if contract.terms.min_term and not contract.start:
        del costs["always_variable"]  # the contract forbids it
    more = {"advice": advice, **_period(spans), "costs": {k: c.item() for k, c in costs.items()}}
    if contract.terms.in_force:
        notes.append("With a term or a locked price, the rules are heuristics with no guarantee.")
    if r.offers_file:
        more |= _offers(read_sheets(r.offers_file)[0], usages, r, advice["fee_now"], notes)
    if r.save_dat:
        save_instance(r.save_dat, model, data, [r.usage_file, r.price_file])
    result = solve_with(model, "gchase", {})
    result = replace(result, details={**result.details, **more, "notes": notes})
    return result.to_dict(), advice_page(result)


def _chosen(usages: dict[str, Usage], r: Request) -> dict[str, Usage]:
    if r.household is None:
        return usages
    if r.household not in usages:
        choices = suggestion(r.household, filter(None, usages))
        raise InputError(f"{r.usage_file}: there is no household {quoted(r.household)}. {choices}")
    return {r.household: usages[r.household]}


def _sole(usages: dict[str, Usage], r: Request) -> Usage:
    if len(usages) > 1:
        raise InputError(
            f"{r.usage_file} has {len(usages):,} households. Pick one with --household."
        )
    return next(iter(usages.values()))


def _offers(
    sheet: Sheet, usages: dict[str, Usage], r: Request, own_fee: float, notes: list[str]
) -> dict[str, Any]:
    ranked = rank(read_offers(sheet, r.area, notes), _sole(usages, r), r.months, own_fee, notes)
    return {"offers": ranked, "horizon": r.months, "own_fee": own_fee}


def _period(spans: list[History]) -> dict[str, str]:
    months = [month for each in spans for month in (each.months[0], each.months[-1])]
    return {"first": label(min(months)), "last": label(max(months))}
