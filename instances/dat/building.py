"""Building a model from a dataset, and saying which value is at fault when that fails."""

import logging
import math
from collections.abc import Collection, Mapping
from contextlib import suppress
from numbers import Real
from typing import Any

import pyomo.environ as pyo
from pyomo.common.log import LoggingIntercept

from tariffopt.instances.dat.dataset import Dataset, override_target
from tariffopt.models.errors import DataError, InputError, quoted, suggestion
from tariffopt.models.reference import index_names, is_required

_IN_WORDS = {
    "Reals": "a number",
    "NonNegativeReals": "a number that is 0 or more",
    "PositiveReals": "a number above 0",
    "Integers": "a whole number",
    "NonNegativeIntegers": "a whole number that is 0 or more",
    "PositiveIntegers": "a whole number above 0",
    "Binary": "0 or 1",
    "UnitInterval": "a number from 0 to 1",
    "PercentFraction": "a number from 0 to 1",
}


def build(abstract: Any, data: Dataset, complete: Collection[str]) -> Any:
    """The concrete model.

    The required sets and parameters named in `complete` must be given in full. Any
    other may have gaps, as long as the model does not fall into one.
    """
    # Pyomo logs a failure with all the data in it; we raise one sentence instead.
    with LoggingIntercept(module="pyomo", level=logging.CRITICAL):
        try:
            try:
                model = abstract.create_instance(_portal(data))
            except Exception as failure:
                raise _diagnosis(abstract, data, failure) from None
            for component in model.component_objects((pyo.Set, pyo.Param), descend_into=False):
                _check_numbers(component, data)
                _check_presence(component, data, component.local_name in complete)
        except DataError as error:
            raise InputError(f"{data.place(error.component, error.index)}: {error}") from None
    return model


def set_in_place(model: Any, changes: Mapping[str, Any]) -> None:
    """Apply overrides to a model that is already built."""
    for target, value in changes.items():
        param, index = override_target(target, model)
        data = Dataset(f"setting {target}")
        indices = list(param.index_set()) if index is None else [index]
        data.values[param.local_name] = dict.fromkeys(indices, value)
        try:
            if not param.mutable:
                raise DataError(param.name, None, "is already built in. Declare it mutable=True.")
            _check_entries(param, data)
            _check_numbers(param, data)
        except DataError as error:
            raise InputError(f"{data.source}: {error}") from None
        for each in indices:
            param[each] = value


def _portal(data: Dataset) -> Any:
    portal = pyo.DataPortal(data_dict={None: data.values})
    portal._default = data.defaults
    return portal


def _diagnosis(abstract: Any, data: Dataset, failure: Exception) -> InputError:
    """Build again, keeping the half-built model, and look through it for the first fault."""
    model = abstract.clone()
    built = []
    for component in list(model.component_map().values()):
        built.append(component)
        try:
            model._initialize_component(_portal(data), [None], component.local_name, 0)
        except Exception:
            break
    for component in built:
        if component.ctype in (pyo.Set, pyo.Param):
            _check_entries(component, data)
            _check_numbers(component, data)
            _check_presence(component, data, in_full=True)
    if isinstance(failure, InputError):
        return failure
    return InputError(
        f"{data.source}: building {built[-1].local_name} failed with {type(failure).__name__}: "
        f"{str(failure)[:400]}"
    )


def _check_entries(component: Any, data: Dataset) -> None:
    name = component.local_name
    given = data.values.get(name, {})
    if component.ctype is pyo.Set:
        for member in given.get(None, ()) if component.dimen == 1 else ():
            _check_value(component, member, member)
        return
    if name in data.defaults:
        _check_value(component, None, data.defaults[name])
    for index, value in given.items():
        if index not in component.index_set():
            if not component.is_indexed():
                raise DataError(name, index, "cannot be: the parameter has no index.")
            members = component.index_set()
            raise DataError(
                name,
                index,
                f"has an index that is not in {' × '.join(index_names(component))}. "
                + suggestion(index, members),
            )
        _check_value(component, index, value)


def _check_value(component: Any, index: Any, value: Any) -> None:
    domain = component.domain
    with suppress(TypeError):
        if value in domain:
            return
    if domain.name in _IN_WORDS:
        cause = f"must be {_IN_WORDS[domain.name]}, not {_shown(value)}."
    else:
        choices = suggestion(value, domain) if domain.isfinite() else ""
        cause = f"is {_shown(value)}, which is not in {domain.name}. {choices}".strip()
    raise DataError(component.local_name, index, cause)


def _check_numbers(component: Any, data: Dataset) -> None:
    """Pyomo's numeric domains let in `true`, infinity and not-a-number."""
    if component.ctype is not pyo.Param or component.domain.name not in _IN_WORDS:
        return
    name = component.local_name
    for entries in (data.values.get(name, {}), {None: data.defaults.get(name, 0)}):
        kinds = set(map(type, entries.values()))
        if kinds <= {int, float} and math.isfinite(sum(entries.values())):
            continue
        for index, value in entries.items():
            flag = isinstance(value, bool) and component.domain is not pyo.Binary
            if flag or not isinstance(value, Real) or not math.isfinite(value):
                raise DataError(name, index, f"must be a finite number, not {value}.")


def _check_presence(component: Any, data: Dataset, in_full: bool) -> None:
    name = component.local_name
    if not is_required(component) or name in data.defaults:
        return
    if component.ctype is pyo.Set:
        if in_full and name not in data.values:
            raise DataError(name, None, "is missing. List it, or check that the file is whole.")
        return
    members, given = component.index_set(), data.values.get(name, {})
    if not members.isfinite() or len(given) >= len(members):
        return
    if name not in data.values:
        what = f" ({component.doc})" if component.doc else ""
        raise DataError(name, None, f"is missing{what}. Add it to the data, or set it with --set.")
    if in_full:
        index = next(index for index in members if index not in given)
        raise DataError(name, index, "is missing. Give it a value.")


def _shown(value: Any) -> str:
    return quoted(value) if isinstance(value, str) else str(value)
