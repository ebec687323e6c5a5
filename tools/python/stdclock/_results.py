"""The results of a command."""

import ctypes
import itertools
import json
import os
import uuid
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ._library import Error, OptionError, Writer, c, interruptibly, text

if TYPE_CHECKING:
    import pandas


def _texts(function: Callable[[int, int], bytes | None], handle: int) -> Iterator[str]:
    for number in itertools.count():
        if (value := function(handle, number)) is None:
            return
        yield text(value)


class Results:
    """A table with a row for each design, best first. `results["loss"]` is a NumPy column.

    `columns` are named as in CSV output. `notes` go with the table, such as the guarantee of `best`, and `warnings` are
    reasons to doubt it.
    """

    def __init__(self, handle: int) -> None:
        self._handle = handle
        weakref.finalize(self, c.stdclock_results_free, handle)
        self.columns = list(_texts(c.stdclock_results_column, handle))
        self.notes = list(_texts(c.stdclock_results_note, handle))
        self.warnings = list(_texts(c.stdclock_results_warning, handle))

    def __len__(self) -> int:
        return int(c.stdclock_results_rows(self._handle))

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns)

    def __getitem__(self, name: str) -> NDArray[Any]:
        """An undefined value is NaN. The name of an array gives a column for each of its elements."""
        if name not in self.columns:
            if elements := [
                self[column] for column in self.columns if column.startswith(f"{name}[") and column.endswith("]")
            ]:
                return np.column_stack(elements)
            raise KeyError(f"there is no column {name!r}; the columns are {', '.join(self.columns)}")
        column = self.columns.index(name)
        if c.stdclock_results_text(self._handle, 0, column) is not None:
            return np.array([text(c.stdclock_results_text(self._handle, row, column)) for row in range(len(self))])
        values = np.empty(len(self))
        c.stdclock_results_values(self._handle, column, values.ctypes.data)
        return values

    def __repr__(self) -> str:
        return text(self._written("table", 0))

    @property
    def info(self) -> dict[str, Any]:
        """What JSON output says apart from the rows: the method, the seed, the length of the run, and so on."""
        whole: dict[str, Any] = json.loads(text(self._written("json", 1)))
        del whole["results"]
        return whole

    def to_pandas(self) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame({name: self[name] for name in self.columns})

    def write(self, path: str | os.PathLike[str], format: str | None = None, top: int = 0) -> None:
        """Writes the whole file or none of it.

        `format` is "csv", "json", "xlsx", "html", "table", or after a fit "metamodel". By default the extension
        gives it.
        """
        target = Path(path)
        suffix = target.suffix[1:].lower()
        written = self._written(format or (suffix if suffix in ("csv", "json", "xlsx", "html") else "table"), top)
        draft = target.with_name(f".stdclock-{uuid.uuid4().hex}")
        try:
            draft.write_bytes(written)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)

    def _written(self, format: str, top: int) -> bytes:
        pieces: list[bytes] = []
        stopped: list[bool] = []

        def keep(_: int, start: int, length: int) -> int:
            pieces.append(ctypes.string_at(start, length))
            return len(stopped)

        writer = Writer(keep)
        status = interruptibly(
            lambda: c.stdclock_results_write(self._handle, format.encode(), top, writer, None),
            lambda: stopped.append(True),
        )
        if format == "xlsx" and status == 4:
            raise Error("the results are more than a sheet holds; write CSV, or give `top`")
        if format == "xlsx" and status not in (0, 5):
            raise Error("a workbook needs libxlsxwriter, libzip and room for temporary files")
        if status:
            raise OptionError(f"these results have no format {format!r}") if status == 3 else Error("out of memory")
        return b"".join(pieces)
