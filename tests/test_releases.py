"""A program written against a release keeps working. The lists in `releases` are never rewritten."""

from pathlib import Path

import pytest
from public_surface import JOBS, built_in_cases, commands_and_flags, keys_and_columns, names_and_arguments

RELEASES = sorted((Path(__file__).parent / "releases").glob("*.txt"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)


def interface():
    return {*names_and_arguments(), *commands_and_flags(), *built_in_cases()}


@each_release
def test_no_name_argument_default_command_flag_or_case_is_gone(release):
    promised = {line for line in release.read_text().splitlines() if " gives " not in line and " requires " not in line}
    assert "multiscale.simulate takes plan by name" in promised
    assert promised - interface() == set()


@each_release
def test_no_released_function_or_command_requires_more(release):
    released = set(release.read_text().splitlines())
    required = {line for line in interface() if " requires " in line and line.partition(" requires ")[0] in released}
    assert "multiscale.simulate requires scenario" in required
    assert required - released == set()


@pytest.mark.parametrize("job", JOBS)
def test_no_summary_key_file_or_column_is_gone(job):
    promised = {line for path in RELEASES for line in path.read_text().splitlines() if line.startswith(f"{job} gives ")}
    assert promised
    assert promised - set(keys_and_columns(job)) == set()
