"""Finding a tariff by name or path, and reading what is in force on a day."""

from datetime import date
from itertools import pairwise
from pathlib import Path

from tariffopt.instances.tariffs.calendar import FIELDS, Calendar
from tariffopt.instances.tariffs.sections import Section
from tariffopt.instances.tariffs.tariff import Grid, Tariff, TariffOption
from tariffopt.models.errors import InputError, quoted, suggestion

FORMAT = 1
DEFAULT_TARIFF = "turpe7-hta"


def shipped_tariffs() -> dict[str, Path]:
    """Each name with its file: the files' own names, and each followed by one of its options."""
    names = {}
    for path in sorted(Path(__file__).parent.glob("*.toml"), reverse=True):
        options = Section.read(path).sections("grid")[-1].section("options").names()
        names.update(dict.fromkeys([path.stem, *(f"{path.stem}-{key}" for key in options)], path))
    return names


def tariff_file(name: str) -> Path:
    shipped = shipped_tariffs()
    if name.lower() in shipped:
        return shipped[name.lower()]
    if not name.lower().endswith(".toml") and not Path(name[:255]).is_file():
        raise InputError(
            f"There is no tariff {quoted(name)}. {suggestion(name, shipped)} Or give a .toml file."
        )
    return Path(name)


def read_tariff(name: str, on: date | None = None) -> Tariff:
    """The grid and the levy in force `on` a day, or else the latest."""
    path = tariff_file(name)
    top = Section.read(path)
    if (version := top.get("format", float)) != FORMAT:
        raise top.error("format", f"is {version}, and this release reads {FORMAT}. Upgrade it.")
    top.allow("format", "title", "unit", "classes", "power", "calendar", "levy", "grid")
    classes = top.get_list("classes", str)
    if len(classes) not in (4, 5) or len(set(classes)) < len(classes):
        raise top.error("classes", "must be four different names, or five with the peak first.")
    if not all(label.isprintable() and label.strip(". ") for label in classes):
        raise top.error("classes", "must be names on one line.")
    calendar = _calendar(top.section("calendar"), has_peak=len(classes) == 5)
    grid = _grid_in_force(top, len(classes), on or date.max)

    power = top.section("power", required=False)
    power.allow("factor", "least", "most", "steps")
    if not 0.01 <= (factor := power.get("factor", float, 1)) <= 1:
        raise power.error("factor", "must be from 0.01 to 1.")
    if any(step % 1 for step in power.get_list("steps", float, required=False)):
        raise power.error("steps", "must be whole numbers.")
    return Tariff(
        title=top.get("title", str, path.stem),
        unit=top.get("unit", str, "kW"),
        classes=classes,
        calendar=calendar,
        grid=grid,
        levy_rate=_levy_in_force(top, on or date.max),
        compared=_compared(grid, calendar, name),
        power_factor=factor,
        min_power=power.get("least", float, 0),
        max_power=power.get("most", float, None),
        steps=sorted({int(step) for step in power.get_list("steps", float, required=False)}),
    )


def _calendar(section: Section, *, has_peak: bool) -> Calendar:
    section.allow(*(FIELDS if has_peak else ("high_season", "off_peak", "off_peak_days")))
    needed = {"high_season", "off_peak"}
    if section.get_list("peak", str, required=False):
        needed |= {"peak_season", "peak_days"}
    fields = {}
    for key, read in FIELDS.items():
        texts = section.get_list(key, str, required=key in needed)
        try:
            fields[key] = [read(text.strip()) for text in texts]
        except ValueError as cause:
            raise section.error(key, f"cannot be read: {cause}.") from None
    return Calendar(**fields)


def _grid_in_force(top: Section, classes: int, day: date) -> Grid:
    grids = [_grid(section, classes) for section in top.sections("grid")]
    if len({grid.valid_from for grid in grids}) < len(grids):
        raise top.error("grid", "has two sections with the same `from`. Remove one.")
    begun = [grid for grid in grids if grid.valid_from <= day]
    if not begun:
        first = min(grid.valid_from for grid in grids)
        raise InputError(
            f"The tariff has no grid for {day}: its first starts on {first}. Give a later --on, "
            "or add the older prices to a copy of its file."
        )
    return max(begun, key=lambda grid: grid.valid_from)


def _levy_in_force(top: Section, day: date) -> float:
    rates = {}
    for section in top.sections("levy", required=False):
        section.allow("from", "rate")
        if (rate := section.get("rate", float)) > 1:
            raise section.error("rate", "must be a fraction, such as 0.15 for 15%.")
        if (start := section.get("from", date)) in rates:
            raise section.error("from", "is that of an earlier levy. Remove one.")
        rates[start] = rate
    begun = [start for start in rates if start <= day]
    if rates and not begun:
        raise top.error("levy", f"has no rate for {day}. Add one.")
    return rates[max(begun)] if begun else 0.0


def _grid(section: Section, classes: int) -> Grid:
    overruns = ("overrun_share", "overrun_per_hour")
    section.allow("from", "until", "sourcing", "management", "metering", "options", *overruns)
    share, per_hour = (section.get(key, float, None) for key in overruns)
    if (share is None) == (per_hour is None):
        raise section.error("overrun_share", "or overrun_per_hour must be given, but not both.")
    if section.get("until", date, date.max) < section.get("from", date):
        raise section.error("until", "is before its `from`.")
    options = section.section("options")
    if not options.names():
        raise section.error("options", "is empty. Add one.")
    return Grid(
        valid_from=section.get("from", date),
        valid_until=section.get("until", date, None),
        sourcing=section.get("sourcing", str, ""),
        management=section.get("management", float),
        metering=section.get("metering", float),
        overrun_share=share,
        overrun_per_hour=per_hour,
        options={key: _option(key, options.section(key), classes) for key in options.names()},
    )


def _option(name: str, section: Section, classes: int) -> TariffOption:
    section.allow("title", "power", "energy", "mobile_peak")
    prices = {key: section.get_list(key, float) for key in ("power", "energy")}
    for key, values in prices.items():
        if len(values) != classes:
            raise section.error(key, f"needs a price for each of the {classes} classes.")
    if any(later > earlier for earlier, later in pairwise(prices["power"])):
        raise section.error("power", "must not rise from one class to the next.")
    return TariffOption(
        name,
        section.get("title", str, name),
        mobile_peak=section.get("mobile_peak", bool, False),
        **prices,
    )


def _compared(grid: Grid, calendar: Calendar, name: str) -> list[TariffOption]:
    """The option that ends a shipped name, or else all that the calendar allows."""
    options = list(grid.options.values())
    named = [option for option in options if name.lower().endswith(f"-{option.name}")]
    usable = [
        option for option in named or options if calendar.mobile_peak or not option.mobile_peak
    ]
    if not usable:
        raise InputError(
            f"{name} needs the mobile peak's periods. Copy the tariff with `tariffopt tariffs "
            f"{DEFAULT_TARIFF} --out mine.toml`, and list them there under mobile_peak."
        )
    return usable
