import pytest

from multiscale import InputError, load


@pytest.fixture
def write(tmp_path):
    def write(name, content, encoding="utf-8"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return tmp_path / name

    return write


@pytest.fixture
def essence():
    """All that a run takes from a scenario's trains, and the names of its stations."""

    def essence(scenario):
        keys = ("name", "departure", "delay", "timings", "route", "length", "max_speed", "weight", "supplement")
        return [[getattr(train, key) for key in keys] for train in scenario.trains], list(scenario.network.stations)

    return essence


@pytest.fixture
def refusal():
    """The name of the file, the line and the cause."""

    def refusal(path, read=load):
        with pytest.raises(InputError) as caught:
            read(path)
        return caught.value.file.removeprefix(str(path.parent))[1:], caught.value.line, caught.value.cause

    return refusal
