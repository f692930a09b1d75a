"""Read an XML file into elements that know their line. No entity is expanded and no other file is opened."""

from __future__ import annotations

import codecs
import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import DefusedExpatParser

from multiscale.errors import InputError
from multiscale.files.source import MAX_DEPTH, MAX_FILE_BYTES, read_text
from multiscale.scenario.network.model import UniqueNames

LONGEST_NAME = 200  # leaves room for the suffixes of derived names
LISTED = 5
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*?encoding\s*=\s*["']([\w.:-]+)["']""")


@dataclass(eq=False, slots=True)
class Element:
    tag: str  # without its prefix, since the namespace changes with the version
    attributes: dict[str, str]
    file: str
    line: int
    children: list[Element] = field(default_factory=list)

    def __str__(self) -> str:
        return f"{self.tag} '{name}'" if (name := self.get("id") or self.get("name")) else self.tag

    def get(self, key: str) -> str:
        """An attribute as one line of printable text; empty if it is missing."""
        text = unicodedata.normalize("NFC", " ".join(self.attributes.get(key, "").split()))
        return text if text.isprintable() else "".join(filter(str.isprintable, text))

    def number(self, key: str, lowest: float = -math.inf, highest: float = math.inf) -> float:
        if not (text := self.get(key)):
            raise self.error(f"the attribute '{key}' is missing")
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"{key} should be a number{' with a decimal point' * (',' in text)}, not '{text[:60]}'")
        if not lowest <= value <= highest:
            raise self.error(f"{key} should be between {lowest:,.10g} and {highest:,.10g}, not {text[:60]}")
        return value

    def all(self, *path: str) -> list[Element]:
        """The elements that this path of tags leads to."""
        found = [self]
        for tag in path:
            found = [child for parent in found for child in parent.children if child.tag == tag]
        return found

    def walk(self) -> Iterator[Element]:
        yield self
        for child in self.children:
            yield from child.walk()

    def error(self, cause: str) -> InputError:
        return InputError(f"{self}: {cause}", self.file, self.line)


def read_xml(path: Path) -> Element:
    """The root element. Raises `InputError`."""
    whole = _decoded(path)
    text = whole.lstrip("\ufeff \t\n")  # XML allows nothing before its declaration, but files have it
    builder = _Builder(str(path), whole.count("\n", 0, len(whole) - len(text)))
    if not text.startswith("<"):
        raise InputError("this is not an XML file" if text else "the file is empty", str(path))
    try:
        builder.parser.feed(text)
        builder.parser.close()
    except SAXParseException as error:
        cause = f"broken XML: {error.getMessage()}"
        if builder.open[1:] and error.getMessage() in ("mismatched tag", "no element found"):
            cause += f"; <{builder.open[-1].tag}> of line {builder.open[-1].line} is not closed"
        raise InputError(cause, str(path), builder.line) from None
    except DefusedXmlException:
        cause = "a DOCTYPE is not read, so that no entity is expanded; railML needs none, so remove it"
        raise InputError(cause, str(path), builder.line) from None
    return builder.open[0].children[0]


class _Builder(ContentHandler):
    def __init__(self, file: str, skipped_lines: int) -> None:
        super().__init__()
        self._file, self._skipped_lines = file, skipped_lines
        self.open = [Element("", {}, file, 0)]
        self.parser = DefusedExpatParser(forbid_dtd=True)
        self.parser.setContentHandler(self)

    @property
    def line(self) -> int:
        return (self.parser.getLineNumber() or 1) + self._skipped_lines

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        if len(self.open) > MAX_DEPTH:
            raise InputError(f"elements are nested more than {MAX_DEPTH} deep", self._file, self.line)
        element = Element(name.rpartition(":")[2], dict(attrs.items()), self._file, self.line)
        self.open[-1].children.append(element)
        self.open.append(element)

    def endElement(self, name: str) -> None:
        self.open.pop()


def _decoded(path: Path) -> str:
    """The declared encoding holds unless the bytes show another: editors change it and leave the declaration."""
    try:
        raw = path.read_bytes() if path.is_file() and path.stat().st_size <= MAX_FILE_BYTES else b""
    except OSError:
        raw = b""  # read_text words the complaint
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    else:
        encoding = declared[1].decode() if (declared := _DECLARED_ENCODING.match(raw)) else "utf-8"
        is_utf8 = not raw.isascii() and raw.decode(errors="ignore").encode() == raw
        if is_utf8 or re.fullmatch(r"utf-?\d+.*|unicode|(us-)?ascii|iso-8859-1", encoding.lower()):
            return read_text(path)
    try:
        return raw.decode(encoding).replace("\r\n", "\n").replace("\r", "\n").encode().decode()
    except LookupError:
        raise InputError(f"unknown encoding '{encoding}'; save the file as UTF-8", str(path), 1) from None
    except UnicodeError as error:
        line = raw.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"the text is not in {encoding}, as the file says it is", str(path), line) from None


def by_id(elements: Sequence[Element]) -> dict[str, Element]:
    found: dict[str, Element] = {}
    for element in elements:
        if (key := element.get("id")) and found.setdefault(key, element) is not element:
            raise element.error(f"the {found[key].tag} on line {found[key].line} has the same id")
    return found


def labels(elements: Sequence[Element], unique: UniqueNames | None = None) -> dict[Element, str]:
    """Each element's name if no other has it, or else its id."""
    unique = unique or UniqueNames()
    uses = Counter(element.get("name") for element in elements)
    found = {}
    for element in elements:
        name = element.get("name")
        wanted = name if name and uses[name] == 1 else element.get("id") or name or element.tag
        found[element] = unique(wanted[:LONGEST_NAME].strip())
    return found


def note(notes: list[str], text: str, elements: Sequence[Element]) -> None:
    """Add a note that says where the first few of these elements stand, if there are any."""
    elements = list(dict.fromkeys(elements))
    if elements:
        places = ", ".join(f"{element} (line {element.line})" for element in elements[:LISTED])
        notes.append(f"{text}: {places}{f' and {len(elements) - LISTED} more' if elements[LISTED:] else ''}.")
