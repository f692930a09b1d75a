"""What every command prints, and where: the summary, a failure, notices and progress."""

from __future__ import annotations

import json
import logging
import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NoReturn

import click


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        click.echo(_printable(record.getMessage(), sys.stderr), err=True)


def show_notices() -> None:
    logger = logging.getLogger("railscale")
    logger.setLevel(logging.INFO)
    logger.handlers = [_Notices()]


@contextmanager
def without_notices() -> Iterator[None]:
    """For a command whose own output has them."""
    logger = logging.getLogger("railscale")
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        yield
    finally:
        logger.setLevel(level)


@contextmanager
def progress_bar() -> Iterator[Callable[..., None]]:
    from tqdm import tqdm

    layout = "{percentage:3.0f} % |{bar:30}| {desc}"
    with tqdm(total=1.0, bar_format=layout, disable=None, leave=False, delay=0.2, miniters=0) as bar:

        def update(done: float, best: float | None = None) -> None:
            bar.set_description_str("" if best is None else f"best so far: {best:,.0f}", refresh=False)
            bar.update(done - bar.n)

        yield (lambda *_: None) if bar.disable else update


def show(summary: Mapping[str, Any], lines: Iterable[str], as_json: bool, folder: Path | None = None) -> None:
    if as_json:
        click.echo(json.dumps(summary, indent=2))
    else:
        click.echo(_printable("\n".join([*lines, *(["", f"Results are in {folder}"] if folder else [])]), sys.stdout))


def fail(message: object, status: int) -> NoReturn:
    click.echo(_printable(f"railscale: {message}", sys.stderr), err=True)
    sys.exit(status)


def _printable(text: str, stream: Any) -> str:
    """Names come from users' files: they must neither steer the terminal nor fail in its encoding."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", "?", text).encode(encoding, "replace").decode(encoding)
