"""The tables of a feed, in a folder or a zip, row by row."""

from __future__ import annotations

import csv
import io
import math
import re
import tempfile
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import chain, islice
from lzma import LZMAError
from pathlib import Path, PurePosixPath
from typing import IO, TypeVar

from multiscale.errors import InputError
from multiscale.files.source import read_text

MAX_UNPACKED_BYTES = 4_000_000_000
MAX_PACKING_RATIO = 200  # for a zip that unpacks to more than STREAMED_BYTES; timetables reach about 20
STREAMED_BYTES = 20_000_000
MAX_LINE = 100_000
MAX_NAME = 100

Value = TypeVar("Value")
# zipfile raises RuntimeError for a password or a packing method that it lacks.
_UNREADABLE = (OSError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error, LZMAError)


@dataclass(slots=True)
class Row:
    file: str
    line: int
    cells: dict[str, str]

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.file, self.line)

    def value(self, column: str, convert: Callable[[str], Value], kind: str) -> Value:
        try:
            return convert(self[column])
        except ValueError:
            raise self.error(f"{column} should be {kind}, not '{self[column][:60]}'") from None

    def whole(self, column: str) -> int:
        """A tool that took the column for decimals writes 2 as 2.0."""
        return self.value(column, lambda text: int(text.removesuffix(".0")), "a whole number")

    def number(self, column: str, limit: float = 1e12) -> float | None:
        def convert(text: str) -> float:
            number = float(text.replace(",", "."))
            if math.isnan(number) or abs(number) > limit:
                raise ValueError
            return number

        return self.value(column, convert, f"a number within ±{limit:g}") if self[column] else None

    def name(self, *columns: str) -> str:
        """The first of these cells that is filled, as one line of printable text."""
        text = unicodedata.normalize("NFC", next(filter(None, map(self.__getitem__, columns)), ""))
        return re.sub(r"[\s\x00-\x1f\x7f-\x9f\ufffe\uffff]+", " ", text)[:MAX_NAME].strip()


class Feed:
    def __init__(self, path: Path) -> None:
        self.path = path
        self._zipped = not path.is_dir()
        try:
            sizes = self._zip_members() if self._zipped else self._folder_members()
        except (zipfile.BadZipFile, NotImplementedError, UnicodeDecodeError):
            raise InputError("a GTFS feed is a folder or a zip, and this is neither, or damaged", str(path)) from None
        except OSError as error:
            raise InputError(f"cannot read the feed: {error.strerror}", str(path)) from None
        members = {PurePosixPath(name.replace("\\", "/")): name for name in sizes}
        folders = sorted(member.parent for member in members if member.name.lower() == "stop_times.txt")
        if not folders:
            raise InputError("this is not a GTFS feed: it has no stop_times.txt", str(path))
        if len(folders) > 1 and folders[0].parts:
            raise InputError(f"it holds several feeds ({', '.join(map(str, folders))}); import one of them", str(path))
        self._tables = {
            member.name.lower(): (name, sizes[name]) for member, name in members.items() if member.parent == folders[0]
        }

    def _folder_members(self) -> dict[str, int]:
        files = chain(self.path.glob("*"), self.path.glob("*/*"))
        return {file.relative_to(self.path).as_posix(): file.stat().st_size for file in files if file.is_file()}

    def _zip_members(self) -> dict[str, int]:
        """zipfile never unpacks more than a member's stated size, so the statement can be trusted."""
        with zipfile.ZipFile(self.path) as archive:
            unpacked = sum(member.file_size for member in archive.infolist())
            if unpacked > MAX_UNPACKED_BYTES:
                limit = f"{MAX_UNPACKED_BYTES / 1e9:g} GB"
            elif unpacked > max(STREAMED_BYTES, MAX_PACKING_RATIO * self.path.stat().st_size):
                limit = f"{MAX_PACKING_RATIO} times its size"
            else:
                return {member.filename: member.file_size for member in archive.infolist()}
        raise InputError(f"the zip unpacks to {unpacked / 1e6:,.0f} MB, beyond the limit of {limit}", str(self.path))

    def has(self, table: str) -> bool:
        return table in self._tables

    def place(self, table: str) -> str:
        return str(self.path / self._tables[table][0])

    def rows(
        self, table: str, columns: Sequence[str], optional: Sequence[str] = (), only: Container[str] | None = None
    ) -> Iterator[Row]:
        """With `only`, just the rows whose cell in the first of `columns` is among these."""
        if not self.has(table):
            raise InputError(f"the feed has no {table}", str(self.path))
        place = self.place(table)
        try:
            with self._text(table) as text:
                yield from _rows(_lines(text, place), place, columns, optional, only)
        except UnicodeDecodeError:
            raise InputError("the file is not in UTF-8, as GTFS requires; save it as UTF-8", place) from None
        except _UNREADABLE as error:
            cause = "it needs a password" if "password" in str(error) else getattr(error, "strerror", None) or error
            raise InputError(f"cannot read the file: {cause}", place) from None

    @contextmanager
    def _text(self, table: str) -> Iterator[IO[str]]:
        name, size = self._tables[table]
        with self._bytes(name) as raw:
            if size > STREAMED_BYTES:
                yield io.TextIOWrapper(raw, encoding="utf-8-sig")
                return
            # A small table may have been through a spreadsheet, and read_text knows the encodings of those.
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, table).write_bytes(raw.read(size))
                try:
                    text = read_text(Path(folder, table))
                except InputError as error:
                    raise InputError(error.cause, self.place(table), error.line) from None
            yield io.StringIO(text)

    @contextmanager
    def _bytes(self, name: str) -> Iterator[IO[bytes]]:
        if self._zipped:
            with zipfile.ZipFile(self.path) as archive, archive.open(name) as member:
                yield member
        else:
            with (self.path / name).open("rb") as file:
                yield file


def _lines(text: IO[str], place: str) -> Iterator[str]:
    for number, line in enumerate(iter(lambda: text.readline(MAX_LINE), ""), start=1):
        if len(line) == MAX_LINE:
            raise InputError(f"the line is longer than {MAX_LINE:,} characters", place, number)
        yield line


def _rows(
    lines: Iterator[str], place: str, columns: Sequence[str], optional: Sequence[str], only: Container[str] | None
) -> Iterator[Row]:
    top = list(islice(lines, 50))
    if not "".join(top).strip():
        return
    above, delimiter, header = _header(top, columns, place)
    wanted = [(column, header.index(column)) for column in (*columns, *optional) if column in header]
    key, width = wanted[0][1], len(header)
    reader = csv.reader(chain(top[above:], lines), delimiter=delimiter, skipinitialspace=True, strict=True)
    line = above
    try:
        for cells in reader:
            line = above + reader.line_num
            if len(cells) != width:
                if "".join(cells[width:]).strip():
                    cause = f"the row has more cells than the header; put a cell with '{delimiter}' in quotes"
                    raise InputError(cause, place, line)
                cells += [""] * (width - len(cells))
            if (only is None or cells[key].strip() in only) and "".join(cells).strip():
                yield Row(place, line, {column: cells[number].strip() for column, number in wanted})
    except csv.Error as error:
        raise InputError(f"broken CSV: {error}; check the quotes", place, line + 1) from None


def _header(top: list[str], columns: Sequence[str], place: str) -> tuple[int, str, list[str]]:
    """The line, delimiter and cells of the header, which is the first line to name one of `columns`."""
    for line, text in enumerate(top, start=1):
        delimiter = max(",;\t", key=text.count)
        header = [re.sub(r"[\s-]+", "_", cell.strip().strip('"').strip().lower()) for cell in text.split(delimiter)]
        if set(header) & set(columns):
            for column in columns:
                if column not in header:
                    raise InputError(f"the column '{column}' is missing", place, line)
            for column in filter(None, header):
                if header.count(column) > 1:
                    raise InputError(f"the column '{column}' is given twice", place, line)
            return line, delimiter, header
    raise InputError(f"no header row found; it names the columns {', '.join(columns)}", place, 1)


def by_id(rows: Iterator[Row], column: str) -> dict[str, Row]:
    """A row that is repeated word for word counts once."""
    found: dict[str, Row] = {}
    for row in rows:
        if not row[column]:
            raise row.error(f"{column} is empty")
        first = found.setdefault(row[column], row)
        if first.cells != row.cells:
            raise row.error(f"{column} '{row[column]}' is given twice, first on line {first.line}")
    return found
