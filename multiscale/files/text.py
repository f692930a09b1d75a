"""From a file's bytes to its text, and from a name as typed to the name that is meant."""

from __future__ import annotations

import codecs
import re
import stat
import unicodedata
from functools import lru_cache
from pathlib import Path

from multiscale.errors import InputError
from multiscale.files.limits import MAX_FILE_BYTES

_MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),  # first, as it starts like UTF-16's mark
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # .xlsx and .ods; .xls
# Almost any bytes decode as Windows-1252, so look for what no Western text has.
_NOT_WINDOWS_1252 = re.compile(
    rb"""(?=[\x80-\xff])(?:
      [\xc3\xc5][\x80-\x90\x95-\xbf] | \xe2\x80[\x90-\xa6] | (?:[\xce-\xd1][\x80-\xbf]){2}  # UTF-8
    | [\xa1-\xff]{5} | [\x80-\x9f]{4}                                                       # Asian scripts
    | (?<![A-Za-z\xc0-\xff])[\xc0-\xff]{3,}(?![A-Za-z\xc0-\xff])                            # a Cyrillic or Greek word
    | [\xa3\xa5\xaf\xb3\xb9][a-z\xe0-\xff] | (?<=[a-z])[\xbe\xbf]                           # Windows-1250's letters
    )""",
    re.VERBOSE,
)
_WRONG_ENCODING = "the file mixes encodings, or has one other than UTF-8, UTF-16 and Windows-1252; save it as UTF-8"
# What comes along unseen from web pages. The joiners stay, since Persian and Indic names need them.
_UNSEEN = str.maketrans("\u00a0\u202f", "  ", "\u00ad\u200b\u200e\u200f\u202a\u202b\u202c\ufeff")


def read_text(path: Path, most_bytes: int = MAX_FILE_BYTES) -> str:
    """The text of a file in UTF-8, UTF-16 or Windows-1252, with plain line ends and spaces."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):  # a pipe may never open, and a device never end
            kind = "a folder" if stat.S_ISDIR(status.st_mode) else "a pipe or a device"
            raise InputError(f"cannot read the file: it is {kind}", str(path))
        if status.st_size > most_bytes:
            raise InputError(f"the file is larger than {most_bytes // 1_000_000} MB, the limit for its kind", str(path))
        raw = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", str(path)) from None
    except ValueError:
        raise InputError("cannot read the file: no file can have this name", str(path)) from None
    return decode_text(raw, str(path))


def decode_text(raw: bytes, file: str) -> str:
    if raw.startswith(_WORKBOOK_STARTS):
        raise InputError("this is a workbook or an archive, not a text file; save a sheet as CSV", file)
    encoding = _evident_encoding(raw)
    try:
        text = raw.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            raise InputError(_WRONG_ENCODING, file, _last_line(raw[: error.start].decode(encoding))) from None
        text = _decode_western(raw, file)
    if "\0" in text:
        cause = "this is not a text file in UTF-8, UTF-16 or Windows-1252: it has a NUL character"
        raise InputError(cause, file, _last_line(text[: text.index("\0")]))
    # Files that were joined have a byte-order mark in the middle too.
    return _plain_line_ends(text).replace("\ufeff", "").replace("\N{NO-BREAK SPACE}", " ")


def _evident_encoding(raw: bytes) -> str | None:
    """Without a mark, UTF-16 shows in the zero half of each digit, separator and line end."""
    for mark, encoding in _MARKED_ENCODINGS:
        if raw.startswith(mark):
            return encoding
    start = raw[:4096]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 20, 2 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_western(raw: bytes, file: str) -> str:
    try:
        text = raw.decode("cp1252")
    except UnicodeDecodeError as error:
        position = error.start
    else:
        if "\0" in text or not (doubt := _NOT_WINDOWS_1252.search(raw)):
            return text
        position = doubt.start()
    raise InputError(_WRONG_ENCODING, file, _last_line(raw[:position].decode("latin-1")))


def _plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _last_line(text: str) -> int:
    return _plain_line_ends(text).count("\n") + 1


@lru_cache(maxsize=4096)
def plain_name(name: str) -> str:
    """Names that look the same are the same, whether an umlaut was saved as one character or as two."""
    return unicodedata.normalize("NFC", name if name.isprintable() else name.translate(_UNSEEN)).strip()
