"""Running a user's model file."""

import runpy
import sys
import traceback
from pathlib import Path

import pyomo.environ as pyo

from tariffopt.models.errors import InputError, described

_UNBUILT = "\nUse the model's data in a rule, or in a function under @tariffopt.edit(model)."


def run_model_file(path: Path) -> pyo.Model:
    """The module-level `model` of a Python file, which may import its neighbours."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such model file. Check the path.")
    folder = str(path.resolve().parent)
    sys.path.insert(0, folder)
    try:
        model = runpy.run_path(str(path)).get("model")
    except (Exception, SystemExit) as error:
        advice = _UNBUILT if "been constructed" in str(error) else ""
        raise InputError(f"{_place_in(path, error)}: {described(error)}{advice}") from None
    finally:
        sys.path.remove(folder)
    if not isinstance(model, pyo.Model):
        raise InputError(
            f"{path}: the file must set `model` to a Pyomo model, such as contract.declare()."
        )
    return model


def _place_in(path: Path, error: BaseException) -> str:
    """The file, with the last of its lines that the error passed through."""
    frames = traceback.extract_tb(error.__traceback__)
    lines = [frame.lineno for frame in frames if Path(frame.filename) == path]
    if isinstance(error, SyntaxError) and error.lineno and not lines:
        lines = [error.lineno]
    return f"{path}, line {lines[-1]}" if lines else str(path)
