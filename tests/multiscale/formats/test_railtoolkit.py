import numpy as np
import pytest

from multiscale import simulate
from multiscale.errors import InputError
from multiscale.files.writing import write_scenario
from multiscale.formats.loading import load
from multiscale.formats.railtoolkit.conversion import running_path_scenario, train_type
from multiscale.formats.railtoolkit.train_types import import_railtoolkit
from multiscale.overview import running_time, validate
from multiscale.scenario.network.model import UP
from multiscale.scenario.schema.trains import TrainType
from multiscale.scenario.trains.rolling_stock import GRAVITY, rolling_stock

TRAIN = """\
schema_version: "2022.05"
trains:
  - {id: freight, formation: [loco, wagon, loco]}
vehicles:
  - {id: wagon, vehicle_type: freight, length: 10, mass: 20, load_limit: 30, base_resistance: 1, air_resistance: 4}
  - id: loco
    vehicle_type: traction unit
    length: 15
    mass: 40
    speed_limit: 90
    base_resistance: 2
    tractive_effort: [[0, 100000], [72, 40000]]
"""
PATH = """\
schema_version: "2024.07"
paths:
  - id: branch
    characteristic_sections:
      - {position: 5000, speed: 60, resistance: 3}
      - {position: 5400, speed: 80}
      - [6000, 80, -2]
      - {position: 7000}
"""


@pytest.fixture
def scenario_of(tmp_path):
    def write_and_load(train=TRAIN, path=PATH):
        (tmp_path / "train.yaml").write_text(train)
        (tmp_path / "path.yaml").write_text(path)
        return load(running_path_scenario(tmp_path / "train.yaml", tmp_path / "path.yaml"))

    return write_and_load


def head_positions(scenario):
    run = scenario.trains[0]
    tracks = [scenario.network.station_tracks[call.berths[call.planned].track] for call in run.route]
    return [track.span[0] + track.stop_offset(UP, run.length) for track in tracks]


@pytest.mark.parametrize(
    ("file", "mass_t", "rotating_mass", "length", "top_kmh", "braking", "resistance"),
    [
        ("freight.yaml", 920, 1.04455, 204.72, 80, 0.225, 26361.86),
        ("local.yaml", 88, 1.08, 41.7, 120, 0.4253, 2883.10),
        ("longdistance.yaml", 443, 1.06743, 153.37, 160, 0.375, 18926.35),
    ],
)
def test_the_trains_of_trainruns(shared_data, file, mass_t, rotating_mass, length, top_kmh, braking, resistance):
    stock = rolling_stock(TrainType.model_validate(train_type(shared_data / "railtoolkit/trains" / file)))
    assert (stock.mass / 1000, stock.length, stock.max_speed * 3.6) == pytest.approx((mass_t, length, top_kmh))
    assert stock.braking == braking
    assert stock.rotating_mass == pytest.approx(rotating_mass, abs=5e-6)
    assert stock.resistance(np.array(15.0)) == pytest.approx(resistance, abs=0.005)


@pytest.mark.parametrize(
    ("train", "path", "length"),
    [
        ("trains/freight.yaml", "paths/realworld.yaml", 101_800),
        ("trains/local.yaml", "paths/slope.yaml", 10_000),
        ("trains/longdistance.yaml", "paths/speed.yaml", 10_000),
        ("trains/train_schema_2022.json", "paths/path_schema_2022.json", 10_000),
        ("schema-newer-examples/rolling-stock.example.yaml", "schema-newer-examples/running-path.example.yaml", 10_000),
    ],
)
def test_the_head_runs_the_length_of_the_path(shared_data, train, path, length):
    scenario = load(running_path_scenario(shared_data / "railtoolkit" / train, shared_data / "railtoolkit" / path))
    start, end = head_positions(scenario)
    assert end - start == pytest.approx(length)
    assert start >= scenario.trains[0].length
    assert not scenario.network.signals


def test_each_row_holds_until_the_next(scenario_of):
    scenario = scenario_of()
    start, _ = head_positions(scenario)

    def conditions(position):
        piece = next(piece for piece in scenario.network.pieces if position - 5000 + start < piece.end)
        return round(piece.speeds[UP] * 3.6), piece.gradient

    expected = {4990: (60, 3), 5399: (60, 3), 5401: (80, 3), 5999: (80, 3), 6001: (80, -2), 6999: (80, -2)}
    assert {position: conditions(position) for position in expected} == expected


def rows(*entries):
    return f"{PATH[: PATH.index('      - {')].rstrip()} [{', '.join(map(str, entries))}]"


@pytest.mark.parametrize(
    "path",
    [
        rows([1500, 60, 3], [1100, 80, 3], [500, 80, -2], [-500, 80, 0]),
        rows([6000, 80, -2], [5000, 60, 3], [7000, 80, 0], [5400, 80, 3]),
        rows([0, 60, 3], [400, 20, 9], [400, 80, 3], [1000, 80, -2], [2000, 0.5, 900]),
    ],
    ids=["falling", "unsorted", "repeated"],
)
def test_rows_may_fall_or_come_in_any_order(scenario_of, path):
    def line(scenario):
        return [(piece.end, piece.speeds, piece.gradient) for piece in scenario.network.pieces]

    assert line(scenario_of(path=path)) == line(scenario_of())


@pytest.mark.parametrize("first", ["{position: 0, resistance: 0}", [0, 5000, 0]])
def test_a_simplified_train_runs_by_the_closed_form(tmp_path, first):
    simplified = "{speed_limit: 72, length: 80, acceleration: 0.5, deceleration: -0.8}"
    text = TRAIN.replace("2022.05", "2024.07").replace("loco]}", f"loco], simplified_characteristics: {simplified}}}")
    (tmp_path / "train.yaml").write_text(text + "model_fidelity: simplified")
    (tmp_path / "path.yaml").write_text(rows(first, [3000, 10, 0]))
    seconds = running_time(tmp_path / "train.yaml", tmp_path / "path.yaml")["running_time_s"]
    assert seconds == pytest.approx(3000 / 20 + 20 / 0.5 / 2 + 20 / 0.8 / 2, abs=0.1)


def test_a_later_version_and_an_unsorted_table_give_the_same_train(tmp_path):
    def read(text):
        (tmp_path / "train.yaml").write_text(text)
        return train_type(tmp_path / "train.yaml")

    later = TRAIN.replace("2022.05", "2024.07").replace("traction unit", "traction_unit")
    assert read(later.replace("[0, 100000], [72, 40000]", "[72, 40000], [0, 100000]")) == read(TRAIN)
    assert read(TRAIN.replace("speed_limit: 90", "")) == read(TRAIN) | {"max_speed_kmh": 504}


GROUPED = """\
schema_version: "2024.07"
model_fidelity: detailed
trains: [{id: works, formation: [loco, van, crane], loading_factor: [1, 0.25, 0]}]
vehicles:
  - id: loco
    vehicle_type: traction_unit
    length: 15
    mass: 60
    resistance: {model_fidelity: calculated, rotation_mass: 1.2, base_resistance: 2}
    traction: {model_fidelity: calculated, rated_power: 1000, initial_tractive_force: 200}
    brakes: {model_fidelity: force, friction_brake: {model_fidelity: calculated, service_brake_effort: 66}}
  - {id: van, vehicle_type: freight, length: 10, mass: 20, load_limit: 40, resistance: {rotation_mass: 1.2}}
  - id: crane
    vehicle_type: non-revenue
    length: 12
    mass: 20
    load_limit: 5
    resistance:
      model_fidelity: table
      rotation_mass: 1.2
      resistance_effort: [{speed: 0, force: 1}, {speed: 36, force: 2}, {speed: 108, force: 10}]
"""


def test_figures_may_be_grouped_and_in_kilonewtons(scenario_of):
    stock = scenario_of(GROUPED).trains[0].stock
    assert (stock.mass, stock.rotating_mass, stock.braking) == pytest.approx((110_000, 1.2, 66 / 110 / 1.2))
    assert stock.tractive_effort(np.array([2.0, 8, 25])) == pytest.approx([200_000, 125_000, 40_000], rel=2e-4)
    assert stock.resistance(np.array(20.0)) == pytest.approx(GRAVITY * 2 * 60 + 5000)
    table = "table, tractive_effort: [{speed: 0, force: 90}, {speed: 72, force: 50}], rated_power"
    other = GROUPED.replace("calculated, rated_power", table).replace(
        "force, friction", "one-part-deceleration, deceleration: -0.7, friction"
    )
    stock = scenario_of(other).trains[0].stock
    assert (stock.tractive_effort(np.array(10.0)), stock.braking) == pytest.approx((70_000, 0.7))


def test_a_path_may_be_shorter_than_the_train(scenario_of):
    start, end = head_positions(scenario_of(path=PATH[: PATH.index("5400")] + "5010}"))
    assert end - start == pytest.approx(10)


def test_powered_vehicles_add_up_and_nothing_comes_from_a_built_in_type(scenario_of):
    stock = scenario_of().trains[0].stock
    assert stock.tractive_effort(np.array(10.0)) == pytest.approx(2 * 70_000)
    assert stock.resistance(np.array(50 / 3.6)) == pytest.approx(GRAVITY * (2 * 2 * 40 + 50 * (1 + 4 * 0.5**2)))
    assert stock.rotating_mass == pytest.approx((80 * 1.09 + 20 * 1.06) / 100)
    assert (stock.mass, stock.length, stock.braking) == (130_000, 40, 0.225)


@pytest.mark.parametrize(
    ("file", "old", "new", "cause", "line"),
    [
        ("train", "2022.05", "2019.01", "schema_version should be '2022.05'", 1),
        ("train", "[loco, wagon, loco]", "[loco, waggon]", "did you mean 'wagon'", 3),
        ("train", "[loco, wagon, loco]", "[wagon]", "no traction unit", 3),
        ("train", ", formation: [loco, wagon, loco]", "", "needs a formation or", 3),
        ("train", "loco]}", "loco], loading_factor: [1, 0]}", "one for each vehicle", 3),
        ("train", "mass: 40", "mass: heavy", "mass should be a number", 9),
        ("train", "tractive_effort", "effort", "needs tractive_effort", 6),
        ("train", "[72,", "[0,", "two forces at 0 km/h", 6),
        ("train", TRAIN, PATH, "'trains' is missing", 1),
        ("path", "80, -2", "80, -600", "resistance within", 7),
        ("path", PATH[PATH.index("5400") :], "5000}", "no length", 4),
        ("path", "80, -2", "80", "is .position, speed, resistance.", 7),
        ("path", "80, -2", "0, -2", "speed should be greater", 7),
        ("path", PATH, "", "should be a mapping", 1),
    ],
)
def test_a_fault_is_reported_with_file_line_and_cause(scenario_of, file, old, new, cause, line):
    with pytest.raises(InputError, match=cause) as caught:
        scenario_of(**{file: {"train": TRAIN, "path": PATH}[file].replace(old, new)})
    assert caught.value.file.endswith(f"{file}.yaml")
    assert caught.value.line == line


VERSION, _, VEHICLES = TRAIN.partition("trains:\n  - {id: freight, formation: [loco, wagon, loco]}\n")


def trains(*entries):
    return f"{VERSION}trains: [{', '.join(entries)}]\n"


@pytest.fixture
def convert(tmp_path):
    def write_and_import(*texts):
        paths = [tmp_path / f"{number}.yaml" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        imported = import_railtoolkit(paths)
        imported.save(tmp_path / "types.yaml", paths)
        return {entry["name"]: entry["mass_t"] for entry in imported.scenario["train_types"]}, "\n".join(imported.notes)

    return write_and_import


def test_every_train_of_a_file_becomes_a_type(convert):
    masses, notes = convert(trains("{id: a, formation: [loco]}", "{id: freight, formation: [loco, wagon]}") + VEHICLES)
    assert masses == {"a": 40, "freight (imported)": 90}
    assert "'a' has no a_braking; 0.225" in notes
    assert "rotation_mass is assumed for loco, wagon" in notes


def test_a_powered_vehicle_is_a_type_and_a_wagon_is_not(convert):
    masses, notes = convert(VERSION + VEHICLES, PATH)
    assert masses == {"loco": 40}
    assert "in no imported train: wagon." in notes
    assert "1.yaml is left out" in notes


def test_a_train_takes_vehicles_from_its_own_file_before_others(convert):
    train, heavier = trains("{id: a, formation: [loco, wagon]}"), VEHICLES.replace("mass: 40", "mass: 45")
    assert convert(train, VERSION + VEHICLES)[0] == {"a": 90, "loco": 40}
    assert convert(VERSION + VEHICLES, train + heavier)[0] == {"a": 95, "loco": 40}
    masses, notes = convert(train, VERSION + VEHICLES, VERSION + heavier, VERSION + VEHICLES)
    assert masses == {"loco": 40, "loco #2": 45}
    assert "'a' is left out: two other files describe its vehicle 'loco' differently" in notes


def test_a_train_that_cannot_run_is_named_and_the_others_stay(convert):
    entries = "{id: a, formation: [wagon]}", "{id: b, formation: [loco]}", "{id: c, formation: [locco]}"
    masses, notes = convert(trains(*entries) + VEHICLES)
    assert masses == {"b": 40}
    assert "'a' is left out: train 'a' has no traction unit" in notes
    assert "'c' is left out: unknown vehicle 'locco'; did you mean 'loco'?" in notes


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (PATH, "not a railtoolkit rolling stock file"),
        ("", "not a railtoolkit rolling stock file"),
        (VERSION + VEHICLES[: VEHICLES.index("  - id: loco")], "no train and no powered vehicle"),
        (VERSION + VEHICLES.replace("tractive_effort", "effort"), "line 4: vehicle 'loco': a traction unit needs"),
    ],
)
def test_an_import_without_a_type_fails(convert, text, cause):
    with pytest.raises(InputError, match=cause):
        convert(text)


def test_included_types_run_as_under_runtime(shared_data, tmp_path):
    folder = shared_data / "railtoolkit"
    files = [folder / "trains" / f"{name}.yaml" for name in ("freight", "local", "longdistance")]
    paths = [*files, *sorted(folder.glob("vehicles/*/*")), *sorted(folder.glob("schema-newer-examples/*"))]
    import_railtoolkit(paths).save(tmp_path / "types.yaml", paths)
    assert validate(load(tmp_path / "types.yaml"))["valid"]
    for file in files:
        line = running_path_scenario(file, folder / "paths/slope.yaml")
        del line["train_types"]
        write_scenario(tmp_path / "line.yaml", line | {"include": ["types.yaml"]})
        arrival = simulate(load(tmp_path / "line.yaml")).tables["timetable"]["arrival_s"][-1]
        assert arrival == pytest.approx(running_time(file, folder / "paths/slope.yaml")["running_time_s"], abs=0.01)
