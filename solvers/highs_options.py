"""A user's options for HiGHS, by whichever interface it is reached."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from tariffopt.models.errors import InputError, quoted, suggestion
from tariffopt.models.options import Option, count

_THREADS = Option("threads", 0, count(0, 1024), "HiGHS aborts if it cannot start them all")


def checked_by_highs(name: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """Pyomo lets HiGHS ignore a misspelt option or a bad value, so ask HiGHS itself."""
    import highspy

    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    checked = {}
    for option, value in options.items():
        if highs.getOptionType(option)[0] != highspy.HighsStatus.kOk:
            known = ["gap", "seed", *(key for key in dir(highs.getOptions()) if key[0] != "_")]
            raise InputError(f"{name} has no option {quoted(option)}. {suggestion(option, known)}")
        if highs.setOptionValue(option, str(value)) != highspy.HighsStatus.kOk:
            raise InputError(f"{name}: {option} cannot be {quoted(value)}. See HiGHS's manual.")
        checked[option] = highs.getOptionValue(option)[1]
        highs.setOptionValue("output_flag", False)
    _THREADS.read(checked.get("threads", 0), name)
    return checked


@contextmanager
def own_threads(options: Mapping[str, Any]) -> Iterator[None]:
    """HiGHS keeps the threads of its first run, and fails when asked for another number."""
    import highspy

    def dismiss() -> None:
        if options.get("threads"):
            highspy.Highs.resetGlobalScheduler(True)

    dismiss()
    try:
        yield
    finally:
        dismiss()
