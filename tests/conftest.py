import gc
from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"
# The first compiles all kernels. Meanwhile other workers take the tests that need few, and so do not compile them too.
EARLY = ("reference_cases", "network", "files", "formats", "trains", "checker", "results", "engine")

gc.set_threshold(100_000)  # as the command does


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: EARLY.index(item.path.parent.name) if item.path.parent.name in EARLY else len(EARLY))


@pytest.fixture(scope="session")
def shared_data():
    if not (SHARED / "data").is_dir():
        pytest.skip("the public data sets are not in ../shared/data")
    return SHARED / "data"


@pytest.fixture
def short_experiments(monkeypatch):
    """One of each of the cases that the papers repeat many times."""
    from reference_cases import breda
    from reference_cases.experiments import combine, luan, versluis

    monkeypatch.setattr(breda, "TRAFFIC", ("NT",))
    monkeypatch.setattr(combine, "REPLICATIONS", 1)
    monkeypatch.setattr(luan, "DELAY_CASES", 1)
    published = versluis.PUBLISHED["junction"]
    monkeypatch.setitem(versluis.PUBLISHED, "junction", published._replace(sections=published.sections[:2]))
    for name, value in {"AREAS": ["junction"], "SCENARIOS": 1, "SECTION_LENGTHS_M": (None, 800)}.items():
        monkeypatch.setattr(versluis, name, value)
