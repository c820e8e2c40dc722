"""The tariffs for a meter file's hours, as a person reads them."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tariffopt.booking.hours import Hour
from tariffopt.cli.console import Paragraph, Table, bullets
from tariffopt.cli.tlou_view import capacity, figure, front_view, losses, price_digits
from tariffopt.cli.views import headline, shortened, standing
from tariffopt.models.tlou.pricing import tariff_of

_SHOWN_LEVELS = 24


def hours_view(hours: Sequence[Hour]) -> list[Paragraph]:
    body = _one_hour(hours[0]) if len(hours) == 1 else _all_hours(hours)
    return [
        *body,
        *bullets("Notes", [*_remarks(hours), *hours[0].result.details["meter"]["notes"]]),
    ]


def _one_hour(hour: Hour) -> Iterator[Paragraph]:
    result, details = hour.result, hour.result.details
    fitted, levels = details["fitted"], details["levels"]
    how = {
        "density": f"a kernel density with a bandwidth of {fitted.get('bandwidth')} kWh",
        "quantiles": "quantiles",
        "days": "the days as they are",
    }
    yield headline(result)
    yield (
        f"{details['file']}, the hour from {details['hour']:02}:00 ({details['clock']}):\n"
        f"{_period(fitted)}.\n{len(levels):,} level{'s' * (len(levels) > 1)}, from "
        f"{how[fitted['method']]}."
    )
    if len(levels) <= _SHOWN_LEVELS:
        rows = [[figure(each["consumption"]), f"{each['probability']:.2%}"] for each in levels]
        yield Table(["Level (kWh)", "Probability"], rows, range(2))
    if not result.verified or "front" not in details:
        return
    yield from front_view(result, hour.model)
    if replay := details.get("replay"):
        yield (
            f"Replayed on {_period(replay)}.\nAt the baseline price the hour cost "
            f"{figure(replay['baseline_cost'])} on average."
        )
        header = ["Books (kWh)", "Paid", "Financial loss", "Days above", "Best booking", "Its cost"]
        rows = [
            [
                capacity(p),
                figure(p["paid"]),
                *losses(p),
                *map(figure, (p["best_capacity"], p["best_cost"])),
            ]
            for p in replay["front"]
        ]
        yield Table(header, shortened(rows), range(6))


def _all_hours(hours: Sequence[Hour]) -> Iterator[Paragraph]:
    first = hours[0].result
    standings = dict.fromkeys(standing(hour.result) for hour in hours)
    yield f"tlou: {'; or '.join(standings)}."
    yield (
        f"{first.details['file']}: the tariff with the best guarantee in each hour "
        f"({first.details['clock']}).\nOne --hour shows its levels, its front and its steps."
    )
    header = ["Hour", "Days", "Points", "Books (kWh)", "Fee", "Lower", "Higher", "Loss", "Above"]
    if any("replay" in hour.result.details for hour in hours):
        header += ["Replayed loss", "Replayed above"]
    yield Table(header, list(map(_row, hours)), range(len(header)))


def _row(hour: Hour) -> list[str]:
    details = hour.result.details
    row = [f"{details['hour']:02}:00", f"{details['fitted']['days']:,}"]
    if not hour.result.verified or "front" not in details:
        return [*row, "-"]
    best = details["front"][-1]
    tariff, booked = tariff_of(hour.model, best), np.array([best["capacity"]])
    prices = [figure(p.at(booked)[0], price_digits(tariff)) for p in (tariff.lower, tariff.higher)]
    replayed = losses(details["replay"]["front"][-1]) if "replay" in details else []
    points = str(len(details["front"]))
    return [*row, points, capacity(best), figure(tariff.fee), *prices, *losses(best), *replayed]


def _remarks(hours: Sequence[Hour]) -> Iterator[str]:
    results, model = [hour.result for hour in hours], hours[0].model
    if len(hours) > 1:
        by_message: dict[str, list[str]] = {}
        for details in (result.details for result in results if "message" in result.details):
            by_message.setdefault(details["message"], []).append(f"{details['hour']:02}:00")
        yield from (f"{', '.join(when)}: {message}" for message, when in by_message.items())
    if any(result.details["fitted"]["method"] != "days" for result in results):
        yield "A day counts as the level that covers it, so the scenarios overstate consumption."
    if above := sum(result.details["fitted"]["days_above_top_level"] for result in results):
        yield f"Hours above the top level, which count as that level all the same: {above:,}."
    if not model.min_lower_step.value and not model.min_higher_step.value:
        step = f"{model.baseline_price.value / 5 / len(model.LOWER_STEPS):.2g}"
        yield (
            "No least step is set, so the prices stay as near the baseline as they can. For a "
            f"sharper tariff, add --set min_lower_step={step} --set min_higher_step={step}."
        )


def _period(days: dict[str, Any]) -> str:
    return (
        f"{days['days']:,} day{'s' * (days['days'] > 1)} from {days['first']} to {days['last']}, "
        f"with a mean of {figure(days['mean_kwh'])} kWh"
    )
