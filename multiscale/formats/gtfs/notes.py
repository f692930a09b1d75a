"""What the import assumed and left out, kept short for a feed of any size."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

from multiscale.scenario.network.model import UniqueNames

EXAMPLES = 5


class Notes:
    def __init__(self) -> None:
        self._cases: dict[str, dict[str, None]] = {}

    def add(self, sentence: str) -> None:
        self._cases.setdefault(sentence, {})

    def count(self, heading: str, case: str) -> None:
        self._cases.setdefault(heading, {})[case] = None

    def lines(self) -> list[str]:
        lines = []
        for text, cases in self._cases.items():
            more = f" and {len(cases) - EXAMPLES:,} more" if len(cases) > EXAMPLES else ""
            line = f"{text}: {', '.join(list(cases)[:EXAMPLES])}{more}." if cases else text
            lines.append("".join(letter if letter.isprintable() else " " for letter in line))
        return lines

    def told_apart(self, kind: str, named: Sequence[tuple[str, str]]) -> list[str]:
        """Unique names for pairs of a name and an id."""
        uses, unique = Counter(name for name, _ in named), UniqueNames()
        names = [unique(name if uses[name] == 1 else f"{name} ({key})") for name, key in named]
        for (name, _), new in zip(named, names, strict=True):
            if new != name:
                self.count(f"{kind} that share a name have their id added", new)
        return names
