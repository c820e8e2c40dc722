"""What a reader should know before acting on the advice."""

from collections.abc import Iterator

import numpy as np

from tariffopt.advice.site import Contract, Site
from tariffopt.instances.meter.load_curve import minutes
from tariffopt.instances.tariffs.usage import METERING_STEP
from tariffopt.models.errors import listed

_FEW_WEEKS = 56


def caveats(site: Site, best: Contract) -> list[str]:
    return [*_about_the_load(site, best), *_about_the_tariff(site, best)]


def _about_the_load(site: Site, best: Contract) -> Iterator[str]:
    tariff, usage, step = site.tariff, site.usage(best.option), site.curve.step
    if usage.days < 350:
        yield (
            f"The readings cover {usage.days:.4g} days. A contract binds for a year, so check it "
            "against a full one."
        )
    counts = np.bincount(usage.time_class, minlength=len(tariff.classes))
    if empty := [name for name, count in zip(tariff.classes, counts, strict=True) if not count]:
        yield f"No reading falls in {listed(empty)}: the power shown there rests on no data."
    if site.request.robust and usage.days < _FEW_WEEKS:
        yield "With so few weeks the weekly pattern absorbs noise, so the worst case is too mild."
    if tariff.bills_hours:
        yield (
            f"Overrun hours are estimated from {minutes(step):g}-minute means, at "
            f"{tariff.power_factor:g} kW per {tariff.unit}; the meter counts them itself."
        )
    elif site.curve.duration.max() > METERING_STEP:
        longest = minutes(int(site.curve.duration.max()))
        yield f"Overruns are billed on 10-minute means, and estimated here from {longest:g}-minute ones."


def _about_the_tariff(site: Site, best: Contract) -> Iterator[str]:
    tariff, on = site.tariff, site.request.on
    if tariff.max_power is not None and site.usage(best.option).power.max() > tariff.max_power:
        yield (
            f"The load goes above {tariff.max_power:g} {tariff.unit}, the most that may be "
            "subscribed here. Check the unit, and that this is the site's tariff."
        )
    if (hours := tariff.calendar.off_peak_hours()) != 8:
        yield f"The calendar has {hours:g} off-peak hours a day, where TURPE has 8."
    if on and tariff.grid.valid_until and on > tariff.grid.valid_until:
        yield f"No grid is known for {on}: the one that ends on {tariff.grid.valid_until} was used."
    if tariff.grid.sourcing:
        yield f"Prices: {tariff.grid.sourcing}"
