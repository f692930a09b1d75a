"""The running times that TrainRuns.jl publishes for railtoolkit's three trains on four paths."""

import csv

import pytest

from multiscale.overview import running_time


@pytest.mark.parametrize("path", ["const", "slope", "speed", "realworld"])
@pytest.mark.parametrize("train", ["freight", "local", "longdistance"])
def test_the_running_time_is_within_three_quarters_of_a_percent_of_the_published_one(shared_data, train, path):
    folder = shared_data / "railtoolkit"
    with (folder / "expected_running_times.csv").open(newline="") as file:
        published = {(row["train"], row["path"]): float(row["published_seconds"]) for row in csv.DictReader(file)}
    ours = running_time(folder / "trains" / f"{train}.yaml", folder / "paths" / f"{path}.yaml")
    assert ours["running_time_s"] == pytest.approx(published[train, path], rel=0.0075)
