"""Models, and the commands on them."""

import csv
import ctypes
import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ._library import OptionError, ResultWarning, c, interruptibly, require, text
from ._results import Results

FilePath = str | os.PathLike[str]


def _bytes(value: object) -> bytes:
    encoded = os.fsencode(value) if isinstance(value, str | os.PathLike) else str(value).encode()
    if b"\0" in encoded:
        raise OptionError("text may not hold a NUL character")
    return encoded


def _number(value: Any) -> str:
    return repr(float(value)).removesuffix(".0")


def _array(value: Any) -> str:
    return f"[{','.join(map(_array, value))}]" if isinstance(value, tuple | list) else _number(value)


def _assignment(name: str, value: Any) -> str:
    """A list or range is several values; a tuple is the one value of an array, and may hold its rows."""
    if isinstance(value, str):
        return f"{name}={value}"
    if not isinstance(value, Iterable):
        return f"{name}={_number(value)}"
    if isinstance(value, tuple):
        return f"{name}={_array(value)}"
    numbers = [_number(item) for item in value]
    return f"{name}={','.join(numbers + numbers[:1])}"


def _table_file(table: Any, path: Path) -> FilePath:
    """A path as it is; or Results, a DataFrame or a mapping of columns, written to `path`."""
    if isinstance(table, str | os.PathLike):
        return table
    if isinstance(table, Results):
        table.write(path, "csv")
        return path
    columns: dict[str, list[Any]] = {}
    for name in table:
        values = np.atleast_1d(table[name])
        if values.ndim == 2:
            columns.update({f"{name}[{i}]": column for i, column in enumerate(values.T.tolist(), 1)})
        else:
            columns[str(name)] = values.tolist()
    if len({len(column) for column in columns.values()}) != 1:
        raise OptionError("a table needs columns, all of one length")
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, quoting=csv.QUOTE_NONNUMERIC).writerows([list(columns), *zip(*columns.values(), strict=True)])
    return path


@contextmanager
def _study(options: Mapping[str, Any]) -> Iterator[tuple[int, Path]]:
    """A study with these options, and a folder for its files."""
    study = c.stdclock_new()
    if not study:
        raise MemoryError
    try:
        with tempfile.TemporaryDirectory() as folder:
            for name, value in options.items():
                if value is None:
                    continue
                if name in ("output", "format"):
                    raise OptionError(f"there is no option {name!r} here; use Results.write")
                if name in ("designs", "predict"):
                    value = _table_file(value, Path(folder, f"{name}.csv"))
                elif isinstance(value, Mapping):
                    value = ",".join(_assignment(*item) for item in value.items())
                if value != "":
                    require(study, c.stdclock_set(study, _bytes(name.replace("_", "-")), _bytes(value)))
            yield study, Path(folder)
    finally:
        c.stdclock_free(study)


def _produce(study: int, command: str, depth: int, *arguments: bytes) -> Results:
    handle = ctypes.c_void_p()
    function = getattr(c, f"stdclock_{command}")
    try:
        require(
            study,
            interruptibly(
                lambda: function(study, *arguments, ctypes.byref(handle)), lambda: c.stdclock_interrupt(study)
            ),
        )
    except BaseException:
        c.stdclock_results_free(handle)
        raise
    results = Results(handle.value or 0)
    for warning in results.warnings:
        warnings.warn(warning, ResultWarning, stacklevel=depth)
    return results


class Model:
    """A model, from `load`. Its commands take the command line's options as keywords, with `_` for `-`.

    `set`, `start`, `nominal` and `tune` take a dict. In it a list or range is several values, and a tuple is an array.
    `designs` takes a path, a dict of columns, a DataFrame or Results.
    """

    def __init__(self, source: FilePath) -> None:
        is_text = isinstance(source, str) and any(mark in source for mark in "\n{;") and not os.path.exists(source)
        self._text = _bytes(source) if is_text else None
        self._path = b"model" if is_text else _bytes(source)
        with self._loaded({}):
            pass

    @contextmanager
    def _loaded(self, options: Mapping[str, Any]) -> Iterator[int]:
        with _study(options) as (study, _):
            require(
                study,
                c.stdclock_load_text(study, self._path, self._text)
                if self._text
                else c.stdclock_load_file(study, self._path),
            )
            yield study

    def _command(self, command: str, options: Mapping[str, Any]) -> Results:
        with self._loaded(options) as study:
            return _produce(study, command, 4)

    def check(self, **options: Any) -> str:
        """What the model declares, how many designs it has, and which methods apply."""
        described = ctypes.c_char_p()
        with self._loaded(options) as study:
            require(study, c.stdclock_check(study, ctypes.byref(described)))
            return text(described.value or b"")

    def run(self, **options: Any) -> Results:
        """Simulates every design."""
        return self._command("run", options)

    def best(self, **options: Any) -> Results:
        """Chooses a design, which is the first row."""
        return self._command("best", options)

    def exact(self, **options: Any) -> Results:
        """Solves the Markov chain of every design."""
        return self._command("exact", options)

    def speedup(self, **options: Any) -> Results:
        """Times each method against brute force."""
        return self._command("speedup", options)


def load(source: FilePath) -> Model:
    """Reads a model from a file, or from its text."""
    return Model(source)


def fit(results: Any, measure: str | None = None, **options: Any) -> Results:
    """Fits a metamodel to Results, a table or a file, or reads a saved one.

    With `predict`, which takes what `designs` takes, the rows are predictions. Otherwise they are the inputs.
    """
    with _study({"measure": measure, **options}) as (study, folder):
        return _produce(study, "fit", 3, _bytes(_table_file(results, folder / "results.csv")))
