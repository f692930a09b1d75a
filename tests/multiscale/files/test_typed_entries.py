"""Entries as they are typed in YAML: each is understood, or refused with its line."""

import pytest

from multiscale import InputError, load, overview, simulate

RAILWAY = """\
format: railscale/1
stations: [{name: Mill}, {name: Heath}, {name: Ford}]
lines:
  - {from: Mill, to: Heath, length_km: 8}
  - {from: Heath, to: Ford, length_km: 8}
trains:
  - name: Out
    route: [Mill, Ford]
    departure: "07:00"
"""
PROFILES = """\
    speed_profiles:
      - name: normal
      - name: slow
        running_s:
"""
RETURNS = """\
    turns_into: Back
  - {name: Back, route: [Ford, Mill], departure: "%s", turns_into: Last}
  - {name: Last, route: [Mill, Heath], departure: "09:00"}
"""


@pytest.fixture
def typed(tmp_path):
    def read(text):
        (path := tmp_path / "line.yaml").write_text(RAILWAY + text)
        return load(path)

    return read


def test_the_number_of_aspects(typed):
    system = "signalling: own\nsignalling_systems: [{name: own, based_on: four-aspect, aspects: %s}]\n"
    assert typed(system % 3).network.system_of(0).aspects == 3
    with pytest.raises(InputError, match=r"line 11: .*aspects should be 0, 2, 3 or 4, not '5'"):
        typed(system % 5)


@pytest.mark.parametrize("stretch", ["Mill > Heath", "Mill>Heath", "Mill  >Heath", "Heath"])
def test_a_running_time_however_it_is_spaced(typed, stretch):
    result = simulate(typed(f"    speed_profiles: [{{name: slow, running_s: {{{stretch}: 600}}}}]\n"))
    assert result.tables["timetable"]["arrival_s"][1] == pytest.approx(7 * 3600 + 600, abs=0.5)


def test_a_running_time_for_a_stretch_that_no_train_runs_is_no_fault(typed):
    assert simulate(typed(PROFILES + "          Heath > Mill: 600\n")).objective == 0


@pytest.mark.parametrize(
    ("entry", "cause"),
    [
        ("Mill > Ford: 900", "'Mill > Ford' is more than one stretch; .* each of 'Mill > Heath', 'Heath > Ford'"),
        ("Mill > Heeth: 900", "unknown station 'Heeth'; did you mean 'Heath'"),
        ("Mill - Heath: 900", "running_s is by station or by 'FROM > TO'; unknown station"),
        ("Mill > Heath: 60", "train 'Out' cannot run to Heath in 60 s"),
        ("Ford: 60", "train 'Out' cannot run to Ford in 60 s"),
    ],
)
def test_a_wrong_running_time(typed, entry, cause):
    with pytest.raises(InputError, match=f"line.yaml, line 14: speed profile 'slow': {cause}"):
        simulate(typed(f"{PROFILES}          {entry}\n"))


def test_a_running_time_that_is_given_twice(typed):
    with pytest.raises(InputError, match=r"line 13: .*one stretch twice"):
        typed(PROFILES + "          {Mill>Heath: 500, Mill > Heath: 600}\n")


def test_too_long_a_stay_at_a_turn_is_refused_at_the_service_that_arrives(typed):
    limited = (RETURNS % "07:30").replace("turns_into: Last", "turns_into: Last, stops: {Mill: {max_dwell_s: 600}}")
    with pytest.raises(InputError, match=r"line 11: train 'Back': max_dwell_s at Mill is 600, .* until 09:00:00"):
        simulate(typed(limited))


def test_a_return_service_that_is_due_out_too_soon_is_listed(typed):
    roomy, tight = typed(RETURNS % "07:30"), typed(RETURNS % "07:05" + "disturbances: [{train: Out, delay_s: 999}]\n")
    ready = simulate(roomy).tables["timetable"]["arrival_s"][2] + 180
    assert overview.validate(roomy)["late_alone"] == []
    [late] = overview.validate(tight)["late_alone"]
    assert late["delay_s"] == pytest.approx(ready - (7 * 3600 + 300), abs=1)


def test_a_return_service_in_a_degraded_area_is_referred_to_its_unit(typed):
    with pytest.raises(InputError, match="line 13: 'Last' is a return service; name its unit, 'Out'"):
        typed(RETURNS % "07:30" + "degraded_areas: [{station: Mill, train: Last, radio_delay_s: 5}]\n")
