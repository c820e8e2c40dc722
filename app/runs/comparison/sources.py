"""The instances that paths stand for, and the files that each of them reads."""

import ast
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from tariffopt.instances.dat.statements import read_statements
from tariffopt.models.errors import InputError


@dataclass(frozen=True)
class Source:
    path: Path | None  # None for a model that has its own data
    files: tuple[Path, ...]
    problem: str | None  # as the file names it


def sources_of(paths: Sequence[Path]) -> list[Source]:
    """A folder stands for the `.dat` files in and below it, but for those that others include."""
    found: dict[Path, Source] = {}
    for path in paths:
        if path.is_dir():
            inside = [_source(file) for file in _dat_files(path)]
            included = {file.resolve() for each in inside for file in each.files[1:]}
            inside = [each for each in inside if each.files[0].resolve() not in included]
            if not inside:
                raise InputError(f"{path}: the folder has no .dat file.")
        elif path.exists():
            inside = [_source(path)]
        else:
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
        for each in inside:
            found.setdefault(each.files[0].resolve(), each)
    return list(found.values())


def model_files(path: Path) -> tuple[Path, ...]:
    """A variant's file, and the modules beside it that it imports, and that those do."""
    if not path.is_file():
        raise InputError(f"{path}: there is no such model file. Check the path.")
    files = [path]
    for file in files:
        for name in _imported(file):
            module, package = path.parent / f"{name}.py", path.parent / name
            beside = [module] if module.is_file() else []
            beside += sorted(package.rglob("*.py")) if package.is_dir() else []
            files += [each for each in beside if each not in files]
    return tuple(files)


def _dat_files(folder: Path) -> Iterator[Path]:
    for path in sorted(folder.rglob("*")):
        hidden = any(part.startswith(".") for part in path.relative_to(folder).parts)
        if path.suffix.lower() == ".dat" and not hidden and not path.is_dir():
            yield path


def _source(path: Path) -> Source:
    files, problem = [path], None
    with suppress(InputError):  # its run will say what is wrong
        for statement in (each for layer in read_statements(path, files) for each in layer):
            keyword, *rest = statement.words
            if keyword == "load" and rest:
                files.append(statement.file.parent / rest[0])
            elif problem is None and (keyword, *rest[:1], len(rest)) == ("param", "problem", 2):
                problem = rest[1]
    return Source(path, tuple(dict.fromkeys(files)), problem)


def _imported(file: Path) -> Iterator[str]:
    with suppress(OSError, SyntaxError, ValueError):
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module:
                yield node.module.partition(".")[0]
