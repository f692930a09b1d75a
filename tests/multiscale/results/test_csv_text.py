"""Spelling whole columns gives what spelling each cell does."""

import numpy as np
import pytest

from multiscale.files.writing import as_csv
from multiscale.results import csv_text as module
from multiscale.results.columns import rows_of, text_column

RNG = np.random.default_rng(0)
ANY_SIZE = RNG.normal(size=600) * 10.0 ** RNG.integers(-4, 12, 600)
COLUMNS = {
    **{f"{decimals} decimals": ANY_SIZE.round(decimals) for decimals in (0, 2, 3, 4)},
    "whole": ANY_SIZE.astype(np.int64),
    "borders": np.array([0, -0.0, 0.001, -0.5, 999.999, 1000, 1_000_000.01, 999_999_999_999.999]),
    "huge": np.array([1e12, 1e16, 0.5]),
    "not finite": np.array([np.nan, np.inf, 1]),
    "least": np.array([-(2**63), 2**63 - 1]),
    "small types": np.array([0.1, 2], np.float32),
    "truth": np.array([True, False]),
    "text": text_column(["=1+1", "", 'a "b", c', "Braşov ÿ", "\0", "\udcff", "=1+1", "x\ny"]),
    "blank": text_column(["", ""]),
    "mixed": np.array([None, 1, 1.0, True, "-"], object),
    "none": np.zeros(0),
}


@pytest.mark.parametrize("name", COLUMNS)
def test_a_sheet_is_written_as_its_rows_are(name, monkeypatch):
    monkeypatch.setattr(module, "_ROWS_AT_A_TIME", 50)
    sheet = {"=first": COLUMNS[name], "second": COLUMNS[name][::-1]}
    assert module.csv_text(sheet) == as_csv(list(sheet), rows_of(sheet)).encode(errors="replace")
