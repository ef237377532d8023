import pytest

from benchmarks.support.richmond import run_triggers, stepped_cost, uninterrupted_cost
from plcgen.errors import InputError
from plcgen.station import load_station, timeline
from sim_harness.plants import open_plant
from tests.epanet.samples import small_station
from tests.support import EXAMPLES, paper_station

HOUR = 3600
OTHER_PUMP = "[PUMPS]\nOther In Out HEAD C\n[STATUS]\nOther Closed\n"
DAY_PATTERN = "[DEMANDS]\nTown 0.1 Hours\n[PATTERNS]\n" + "".join(f"Hours {hour + 1}\n" for hour in range(24))


def run(plant, seconds, speed, demand=None, factor=1.0):
    """The m3 that the tank gained."""
    before = plant.levels[0]
    for _ in range(seconds // 300):
        plant.advance(300, [speed], [demand], [factor])
    return (plant.levels[0] - before) * 100


def test_stepped_triggers_cost_what_an_uninterrupted_run_does(tmp_path):
    station = paper_station("richmond")
    assert stepped_cost(station, 60) == pytest.approx(uninterrupted_cost(station, tmp_path), rel=0.001)


def test_water_balances_over_steps_of_any_length(tmp_path):
    with open_plant(small_station(tmp_path, "", "tank.initial_level=1.5")) as plant:
        assert (plant.kind, plant.levels) == ("epanet", [1.5])
        steps = [1, 300, 7, 7, 299, 60] * 10
        energy = sum(plant.advance(step, [float(at % 5 < 3)], [None], [1.0]) for at, step in enumerate(steps))
        assert (plant.levels[0] - 1.5) * 100 == pytest.approx(plant.pumped_m3[0] - 36 * sum(steps) / HOUR, abs=0.01)
        assert energy / plant.pumped_m3[0] == pytest.approx(9.81 * 29.2 / 0.75 / HOUR, rel=0.02)
        assert (plant.starts, plant.warnings) == ([12], [])


def test_a_command_acts_at_once_and_sets_the_speed(tmp_path):
    with open_plant(small_station(tmp_path)) as plant:
        flows = []
        for speed in (1.0, 0.0, 0.9, 1.0):
            plant.advance(1, [speed], [None], [1.0])
            flows += plant.flows
    assert flows[0] == pytest.approx(flows[3], rel=0.001)
    assert flows[1] == 0 < flows[2] < 0.8 * flows[0]


@pytest.mark.parametrize(
    "additions",
    [
        "[CONTROLS]\nLINK P1 OPEN IF NODE T BELOW 3\nLINK P1 OPEN AT TIME 0.5\n",
        "[RULES]\nRULE 1\nIF TANK T LEVEL BELOW 3\nTHEN PUMP P1 STATUS IS OPEN\n",
        "[RULES]\nRULE 1\nIF TANK T LEVEL ABOVE 3\nTHEN PIPE Main STATUS IS OPEN\nELSE PUMP P1 SETTING IS 1\n",
    ],
)
def test_the_file_cannot_start_a_commanded_pump(tmp_path, additions):
    with open_plant(small_station(tmp_path, additions)) as plant:
        assert run(plant, HOUR, 0.0) == pytest.approx(-36, abs=0.01)


def test_a_speed_pattern_cannot_either(tmp_path):
    pumps = 'station.pumps=[{name="Timed",flow=100,power=11}]'
    additions = "[PUMPS]\nTimed In Out HEAD C PATTERN On\n[PATTERNS]\nOn 1\n[STATUS]\nP1 Closed\n"
    with open_plant(small_station(tmp_path, additions, pumps)) as plant:
        assert run(plant, HOUR, 0.0) == pytest.approx(-36, abs=0.01)


def test_a_shared_rule_keeps_its_other_actions(tmp_path):
    rule = "[RULES]\nRULE 1\nIF TANK T LEVEL BELOW 3\nTHEN PUMP P1 STATUS IS OPEN\nAND PUMP Other STATUS IS OPEN\n"
    with open_plant(small_station(tmp_path, OTHER_PUMP + rule)) as plant:
        assert 55 < run(plant, HOUR, 0.0) < 70  # One pump's water, not two.
        assert plant.pumped_m3 == [0]


@pytest.mark.parametrize("start", ["2024-01-08T03:00:00", "2024-01-13T03:00:00"])
@pytest.mark.parametrize(
    "when", ["TIME 2\nLINK Other CLOSED AT TIME 4", "CLOCKTIME 2 AM\nLINK Other 0 AT CLOCKTIME 4 AM"]
)
def test_timed_controls_hold_from_any_start_and_repeat(tmp_path, start, when):
    controls = f"[TIMES]\nDuration 24\n[CONTROLS]\nLINK Other OPEN AT {when}\n[DEMANDS]\nTown 6\n"
    with open_plant(small_station(tmp_path, OTHER_PUMP + controls, f"simulation.start={start}")) as plant:
        filling = [(3 + hour) % 24 for hour in range(27) if run(plant, HOUR, 0.0) > 0]
    assert filling == [3, 2, 3]


def test_a_bypass_that_the_file_switches_with_a_pump_follows_it(tmp_path):
    bypass = (
        "[PIPES]\nBypass In Out 1 300 130\n[CONTROLS]\n"
        "LINK P1 OPEN IF NODE T BELOW 1\nLINK P1 CLOSED IF NODE T ABOVE 1.1\n"
        "LINK Bypass CLOSED IF NODE T BELOW 1\nLINK Bypass OPEN IF NODE T ABOVE 1.1\n"
    )
    with open_plant(small_station(tmp_path, bypass)) as plant:
        assert run(plant, HOUR, 1.0) == pytest.approx(plant.pumped_m3[0] - 36, abs=0.01)
        assert run(plant, 300, 0.0) < -10  # It drains back to the well.


def test_patterns_follow_the_local_clock_to_the_second(tmp_path):
    times = "[TIMES]\nStart ClockTime 7 am\nPattern Start 7:00\n"
    with open_plant(small_station(tmp_path, DAY_PATTERN + times, "simulation.start=2024-01-10T16:58:00")) as plant:
        assert run(plant, 300, 0.0) == pytest.approx(-(1.7 * 2 + 1.8 * 3) / 60, rel=0.001)


@pytest.mark.parametrize(("day", "hours"), [("2024-03-31", [1, 2, 4, 5]), ("2024-10-27", [1, 2, 3, 3])])
def test_patterns_follow_a_clock_change(tmp_path, day, hours):
    with open_plant(small_station(tmp_path, DAY_PATTERN, f"simulation.start={day}T00:00:00")) as plant:
        assert [-10 * run(plant, HOUR, 0.0) for _ in hours] == pytest.approx(hours, abs=0.01)


@pytest.mark.parametrize("nodes", ['["Town"]', '["Town", "Farm"]', '["Farm"]', "[]"])
def test_a_given_demand_replaces_patterns_categories_and_the_multiplier(tmp_path, nodes):
    additions = (
        "[JUNCTIONS]\nFarm 0\n[PIPES]\nLane Town Farm 10 200 130\n[OPTIONS]\nDemand Multiplier 2\nPattern Hours\n"
        f"{DAY_PATTERN}[DEMANDS]\nTown 0.4\n"
    )
    others = 1.0 if nodes == '["Farm"]' else 0.0
    station = small_station(tmp_path, additions, "demand.mean=1", f"simulation.demand_nodes={nodes}")
    with open_plant(station) as plant:
        assert run(plant, HOUR, 0.0, 20.0) == pytest.approx(-20 - others, abs=0.01)
        assert run(plant, HOUR, 0.0, 20.0, 1.5) == pytest.approx(-30 - 2 * others, abs=0.01)


def test_a_factor_scales_only_its_own_zone():
    station = load_station(EXAMPLES / "cascade.toml")

    def falls(factors):
        with open_plant(station) as plant:
            plant.advance(600, [0.0] * 4, [None, None], factors)
            return [zone.tank.initial_level - level for zone, level in zip(station.zones, plant.levels, strict=True)]

    town, hill = falls([1.0, 1.0])
    assert falls([1.0, 2.0]) == pytest.approx([town, 2 * hill], rel=0.001)


def test_an_overfill_is_a_spill(tmp_path):
    with open_plant(small_station(tmp_path)) as plant:
        run(plant, 6 * HOUR, 1.0)
    assert plant.max_levels == pytest.approx([4])
    assert plant.spilled_m3[0] == pytest.approx(plant.pumped_m3[0] - 6 * 36 - 200, abs=0.1)


def test_empty_time_is_counted_and_warned_of(tmp_path):
    with open_plant(small_station(tmp_path)) as plant:
        run(plant, 8 * HOUR, 0.0)
        assert plant.empty_seconds[0] == pytest.approx(8 * HOUR - 200 / 36 * HOUR, abs=2)
        assert run(plant, HOUR, 1.0) == pytest.approx(plant.pumped_m3[0] - 36, abs=1)
    assert plant.min_levels == pytest.approx([0], abs=0.001)
    assert any("negative pressure for 2.4" in line and "2024-01-08 05:3" in line for line in plant.warnings)


def test_a_network_that_does_not_balance_goes_on(tmp_path):
    with open_plant(small_station(tmp_path, "[OPTIONS]\nTrials 1\nUnbalanced Stop\n")) as plant:
        assert run(plant, HOUR, 1.0) > 55


def test_a_series_booster_is_not_counted_twice():
    station = paper_station("richmond")
    for state in station.zones[0].states:
        with open_plant(station) as plant:
            plant.advance(1, [float(pump in state.pumps) for pump in range(3)], [90.0], [1.0])
            assert plant.flows[0] == pytest.approx(state.flow, rel=0.01)
            assert plant.power == pytest.approx(state.power, rel=0.03)


def test_own_controls_are_metered_like_the_same_triggers():
    station = load_station(EXAMPLES / "cascade.toml")
    price = timeline.true_price(station)
    with open_plant(station) as stepped, open_plant(station, own_controls=True) as own:
        cost = run_triggers(stepped, station, 20)
        own_cost = sum(
            own.advance(300, [1.0] * 4, [None] * 2, [1.0] * 2) * price.at(at) for at in range(0, 345600, 300)
        )
    assert own_cost == pytest.approx(cost, rel=0.005)
    assert own.pumped_m3 == pytest.approx(stepped.pumped_m3, rel=0.005)
    assert own.starts == stepped.starts
    assert own.max_levels == pytest.approx([4.6, 3.7], abs=0.001)


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("simulation.tank=t", 'no tank "t". Did you mean "T"'),
        ("simulation.tank=Well", 'no tank "Well". Its tanks are: T.'),
        ('station.pumps=[{name="P 1",flow=1,power=1}]', 'no pump "P 1". Did you mean "P1"'),
        ('simulation.demand_nodes=["Twon"]', 'no junction "Twon". Did you mean "Town"'),
        ("tank={area=9,height=9,min_level=1,max_level=8,initial_level=7}", "is 7 m, but .* from 0 m to 4 m"),
    ],
)
def test_a_station_that_does_not_fit_its_network_is_refused(tmp_path, override, message):
    with pytest.raises(InputError, match=f"small.toml: .*{message}"):
        open_plant(small_station(tmp_path, "", override))


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("tank.area=200", "the band holds 500.0 m3 by the station file, but 250.0 m3"),
        ("tank.height=5", "overflows at 4 m"),
        ('station.pumps=[{name="Away",flow=1,power=1}]', 'pump "Away" has no way to deliver'),
    ],
)
def test_lesser_disagreements_are_warnings(tmp_path, override, message):
    away = "[RESERVOIRS]\nSea 20\n[PUMPS]\nAway In Sea HEAD C\n"
    with open_plant(small_station(tmp_path, away, override)) as plant:
        (warning,) = plant.warnings
    assert message in warning


def test_a_closed_plant_raises_instead_of_crashing(tmp_path):
    plant = open_plant(small_station(tmp_path))
    plant.close()
    with pytest.raises(ValueError, match="closed"):
        plant.advance(1, [0.0], [None], [1.0])


def test_a_tank_that_fills_with_its_pumps_off_shuts_its_inlet_as_the_file_says(tmp_path):
    spring = "[RESERVOIRS]\nSpring 40\n[PIPES]\nFeed Spring Out 500 150 100\n"
    with open_plant(small_station(tmp_path, spring)) as plant:
        run(plant, 12 * HOUR, 0.0)
        assert (plant.max_levels, plant.spilled_m3) == (pytest.approx([4]), [0])
        energy = plant.advance(HOUR, [1.0], [None], [1.0])
    assert plant.spilled_m3[0] > 50
    assert plant.energy_kwh == pytest.approx(energy) and energy > 0


def test_short_steps_share_a_solution_and_miss_no_control(tmp_path):
    controls = "[CONTROLS]\nLINK Other OPEN IF NODE T BELOW 1.5\nLINK Other CLOSED IF NODE T ABOVE 2.5\n"
    ends = []
    for seconds in (0, 60):
        with open_plant(small_station(tmp_path, OTHER_PUMP + controls)) as plant:
            plant.solution_seconds, solutions, read = seconds, [], plant.account.read_solution
            plant.account.read_solution = lambda solutions=solutions, read=read: solutions.append(read())
            for step in range(3000):
                plant.advance(10, [float(step % 500 < 33)], [None], [1.0])
            ends.append((plant.levels[0], plant.min_levels[0], plant.energy_kwh, plant.around.pumps[0].energy_kwh))
    assert ends[1] == pytest.approx(ends[0], rel=0.002)
    assert len(solutions) < 3000 / 5
