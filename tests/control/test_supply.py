"""The faults in which the water must keep flowing, on the village's generated ST."""

import math
from contextlib import ExitStack
from functools import cache

import pytest

from plcgen.control import signals
from plcgen.generate import generate_station
from plcgen.station import load_station
from sim_harness.cosim.program import controller_program
from tests.control.bench import Bench
from tests.support import EXAMPLES

VILLAGE = EXAMPLES / "village.toml"
QUICK = "control.scheduler=faa", "control.horizon_hours=24", "control.shadow_estimate=false"
NO_LIMITS = "tank.lowest_level=", "tank.highest_level="
ONE_OF_EACH = "sensors.flow_meter=true", "sensors.level_range=[0.5, 5]", "protection.on_level_loss=run"
THE_OTHERS = "protection.on_level_loss=stop", 'tank.targets=[{at = "09:00", level = 4.0}]'


@pytest.fixture(scope="module")
def village():
    """Makes a bench. Each variant of the station is compiled once."""
    with ExitStack() as stack:

        @cache
        def loaded(*overrides):
            station = load_station(VILLAGE, [*QUICK, *overrides])
            return station, stack.enter_context(controller_program(station).load("builtin"))

        yield lambda *overrides, **options: Bench(*loaded(*overrides), **options)


def lost(level):
    return -1.25  # 0 mA.


@pytest.mark.parametrize("mode", [signals.MODE_OPTIMISED, signals.MODE_TRIGGERS])
@pytest.mark.parametrize(("hour", "noise"), [(3, 0), (11, 0.002), (19, 0.002)])
def test_a_tank_that_a_burst_empties_is_always_pumped(village, mode, hour, noise):
    bench = village(hour=hour, noise=noise, scan_s=10)
    bench.controller.set_input("mode", mode)
    bench.hours(2).burst = 200
    bench.hours(16).burst = 60
    assert bench.empty_s > 3600 and "level-frozen" not in bench.alarms
    assert bench.hours(16).level > 1.4
    assert (bench.idle_empty_s, bench.spilled) == (0, 0)


@pytest.mark.parametrize("transmitter", [lambda level: max(level, 0.5), lambda level: level])
def test_also_below_the_range_of_the_transmitter(village, transmitter):
    bench = village(*ONE_OF_EACH).hours(1)
    bench.transmitter, bench.burst = transmitter, 200
    assert bench.hours(16).empty_s > 3600
    assert (bench.idle_empty_s, bench.speeds) == (0, (1, 1, 1))


def test_also_through_a_restart(village):
    bench = village().hours(1)
    bench.burst = 200
    bench.hours(10).cut_power().hours(0.1).forget()
    assert (bench.hours(8).idle_empty_s, bench.speeds) == (0, (1, 1, 1))


def test_a_blown_feedback_fuse_is_an_alarm_and_the_band_is_held(village):
    bench = village().hours(5).forget()
    bench.fuse_blown = True
    assert "pump-failed" in bench.hours(48).alarms
    assert bench.lowest > 1.4 and bench.highest < 4.71
    assert bench.starts / 2 < 15


@pytest.mark.parametrize("band", [(0, 4.7), (0.3, 0.9), (1.5, 5)])
def test_a_band_outside_the_limits_is_refused(village, band):
    bench = village().hours(0.2)
    assert bench.send(signals.FEED_BAND, band) == signals.FEED_BAD_VALUE
    assert (bench.hours(24).alarms, bench.lowest > 1.47) == ({"feed-rejected"}, True)


def test_a_band_within_the_limits_is_held_and_retained(village):
    bench = village().hours(0.2)
    assert bench.send(signals.FEED_BAND, (2.5, 4)) == signals.FEED_TAKEN
    assert bench.send(signals.FEED_BAND, (2.5, 4.75)) == signals.FEED_TAKEN
    bench.scan_s = 1  # Going through the retained tables takes some 400 scans.
    bench.cut_power().hours(0.2).scan_s = 5
    bench.hours(24)
    assert (bench.alarms, bench.lowest > 2.47, bench.output("max_level")) == ({"restarted"}, True, 4.75)


@pytest.mark.parametrize(("band", "alarms"), [((0, 4.7), {"band-outside"}), ((2, 4), set())])
def test_without_limits_a_band_that_passes_the_files_own_is_an_alarm(village, band, alarms):
    bench = village(*NO_LIMITS).hours(0.2)
    assert bench.send(signals.FEED_BAND, band) == signals.FEED_TAKEN
    assert (bench.hours(0.1).alarms, bench.output("min_level")) == (alarms, band[0])


@pytest.mark.parametrize("band", [(), (2, 4)])
def test_any_flipped_bit_of_a_retained_band_is_dropped(village, band):
    for bit in range(32 if band else 31):  # A negative zero is still no band.
        bench = village(*NO_LIMITS, scan_s=1).hours(0.05)
        if band:
            bench.send(signals.FEED_BAND, band)
        bench.hours(0.01).cut_power(flip=("retained.max_level", 0, bit)).hours(0.01)
        assert "memory-dropped" in bench.alarms
        assert (bench.output("min_level"), bench.output("max_level")) == pytest.approx((1.5, 4.7))


@pytest.mark.parametrize("path", ["retained.demand", "retained.tariff"])
def test_a_wild_history_or_tariff_is_dropped(village, path):
    bench = village(scan_s=1).hours(0.1)
    bench.send(signals.FEED_TARIFF, [0.5] * 168)
    bench.hours(2).cut_power(flip=(path, 4, 29 if path.endswith("demand") else 30)).hours(0.2)
    assert bench.alarms == {"restarted", "memory-dropped"}
    assert bench.controller.output("price") == pytest.approx(0.5 if path.endswith("demand") else 0.14)


@pytest.mark.parametrize("scan_s", [0.25, 10])
def test_without_an_elapsed_time_the_timers_run_on_the_clock(village, scan_s):
    bench = village(level=1.4, scan_s=scan_s)
    bench.timer_works = False
    assert bench.hours(110 / 3600).starts == 0
    assert bench.hours(0.1).starts > 0
    assert (bench.hours(2).alarms, bench.level > 1.5) == ({"scan-time", "low-level"}, True)


@pytest.mark.parametrize("noise", [0, 0.002])
@pytest.mark.parametrize(("hour", "at_4_ma"), [(1, False), (9, False), (20, False), (5, True), (20, True)])
def test_a_stuck_reading_is_caught_in_spite_of_its_noise(village, noise, hour, at_4_ma):
    bench = village(noise=noise, scan_s=10).hours(hour)
    stuck = 0 if at_4_ma else bench.level
    bench.transmitter = lambda level: stuck
    assert "level-frozen" in bench.hours(36).alarms
    assert bench.lowest > 1.35 and bench.highest < 4.85


def test_a_forecast_of_zeros_cannot_starve_a_tank_without_a_level(village):
    bench = village().hours(1)
    assert bench.send(signals.FEED_DEMAND, [0] * 168) == signals.FEED_TAKEN
    bench.transmitter = lost
    assert bench.hours(28).lowest > 2


def test_a_level_that_comes_back_to_an_empty_tank_is_believed(village):
    bench = village().hours(1)
    bench.transmitter, bench.burst = lost, 100
    assert bench.hours(12).level == 0
    bench.transmitter = lambda level: level
    assert bench.hours(0.2).forget().hours(5).idle_empty_s == 0


def test_on_a_lost_level_the_pumps_may_run_or_stop_instead(village):
    for overrides, runs in ((ONE_OF_EACH, True), (THE_OTHERS, False)):
        bench = village(*overrides).hours(1)
        bench.transmitter = lost
        ran_s = max(bench.hours(0.2).forget().hours(24).ran_s)
        assert ran_s == (24 * 3600 if runs else 0)


def test_pumps_are_tried_again_after_a_dip_in_the_mains(village):
    unharmed = village(level=2).hours(8).level
    bench = village(level=2).hours(3)
    bench.dead = {0, 1, 2}
    bench.hours(0.25).dead = set()
    assert bench.hours(4.75).level > unharmed - 0.25 > 3.5
    assert bench.alarms == {"pump-failed", "supply-short"}


@pytest.mark.parametrize("head", [0.2, 0.5])
def test_a_tapping_that_reads_high_while_pumps_run_makes_no_cycling(village, head):
    usual = village(scan_s=10).hours(72).starts
    bench = village(scan_s=10)
    bench.transmitter = lambda level: level + head * (bench.inflow > 0)
    assert bench.hours(72).starts <= 2 * usual
    assert bench.lowest > 1.45


def test_a_band_that_ends_at_the_rim_is_a_warning():
    station = load_station(VILLAGE, [*NO_LIMITS, "tank.max_level=4.95", "control.scheduler=setpoints"])
    assert ["overflow" in each for each in generate_station(station).warnings] == [True]


@pytest.mark.parametrize("overrides", [(), ONE_OF_EACH])
@pytest.mark.parametrize("mode", [signals.MODE_OPTIMISED, signals.MODE_TRIGGERS])
def test_a_pump_that_delivers_nothing_is_an_alarm_and_another_runs(village, overrides, mode):
    bench = village(*overrides, scan_s=10)
    bench.controller.set_input("mode", mode)
    bench.airlocked = {0}
    assert "no-delivery" in bench.hours(72).alarms
    assert bench.lowest > 1.4
    assert bench.ran_s[0] < 0.4 * (bench.ran_s[1] + bench.ran_s[2])  # It is only avoided, and for a day at a time.


@pytest.mark.parametrize("scans", [1, 20])
def test_the_start_up_waits_for_a_clock_that_comes_late(village, scans):
    bench = village(scan_s=0.1).hours(0.1)
    bench.transmitter = lost
    bench.cut_power(hours=6).clock_is_set = False
    for _ in range(scans):
        bench.scan()
    bench.clock_is_set = True
    assert bench.hours(0.01).alarms == {"restarted", "level-lost"}
    assert bench.output("level_used") == pytest.approx(3.2 - 6 * 36 / bench.area, abs=0.05)


def test_a_missed_target_is_an_alarm(village):
    bench = village(*THE_OTHERS).hours(24)
    assert bench.alarms == set()
    bench.hours(7).burst = 150
    assert "target-missed" not in bench.hours(1.9).alarms
    assert "target-missed" in bench.hours(0.2).alarms


def steps_of_12_bits(bench):
    bench.noise, bench.transmitter = 0, lambda level: round(level / 5 * 4095 + math.sin(bench.now)) * 5 / 4095


def waves(bench):
    bench.transmitter = lambda level: level + 0.02 * math.sin(bench.now / 5)


def telemetry(bench):
    sent = {}
    bench.noise, bench.transmitter = 0, lambda level: sent.setdefault(bench.now // 900, level)


def weak_pumps(bench):
    bench.share = 0.7


def strong_pumps(bench):
    bench.share = 1.3


def narrow_tank(bench):
    bench.area *= 0.7


def wide_tank(bench):
    bench.area *= 1.3


@pytest.mark.parametrize(
    "trouble", [steps_of_12_bits, waves, telemetry, weak_pumps, strong_pumps, narrow_tank, wide_tank]
)
def test_the_band_is_held_without_an_alarm(village, trouble):
    bench = village(scan_s=10)
    trouble(bench)
    slack = 0.15 if trouble is telemetry else 0.03
    assert bench.hours(48).alarms <= ({"low-level", "high-level"} if trouble is telemetry else set())
    assert bench.lowest > 1.5 - slack and bench.highest < 4.7 + slack
    assert bench.starts / 2 < 20


@pytest.mark.parametrize(("scan_s", "hours"), [(0.01, 0.4), (1, 12)])
def test_any_scan_time_will_do(village, scan_s, hours):
    bench = village(scan_s=scan_s, level=1.52).hours(hours)
    assert (bench.alarms, bench.starts > 0, bench.lowest > 1.47) == (set(), True, True)


def test_a_dead_transmitter_is_ridden_out_where_triggers_spill(village):
    ours, theirs = village().hours(6), Bench(load_station(VILLAGE)).hours(6)
    ours.transmitter = theirs.transmitter = lost
    assert (ours.hours(48).spilled, ours.lowest > 2, ours.alarms) == (0, True, {"level-lost"})
    assert theirs.hours(48).spilled > 1000


def test_a_burst_is_pumped_in_dear_hours_long_before_the_tank_is_low(village):
    bench = village(hour=8, level=4.4).hours(0.5)
    assert not any(bench.speeds)
    bench.burst = 130
    assert bench.hours(0.5).speeds == (1, 1, 1) and bench.level > 3.5
    bench.burst = 0
    assert bench.hours(1).speeds != (1, 1, 1)


@pytest.mark.parametrize(("share", "noise", "extra"), [(0.7, 0.002, 0), (1, 0.01, 0), (1, 0.002, 25)])
def test_weak_pumps_noise_and_a_hot_day_are_no_burst(village, share, noise, extra):
    bench = village(noise=noise, scan_s=10)
    bench.share, bench.burst = share, extra
    assert not any(bench.hours(1 / 12).controller.output("advisor.requests_1.burst") for _ in range(12 * 30))


def test_a_reading_that_rose_to_the_overflow_with_no_pump_known_to_run_starts_none(village):
    bench = village(level=4.5).hours(0.1)
    bench.burst = -200  # As from a pump in hand that gives no feedback.
    bench.hours(2).forget()
    assert bench.hours(20).spilled and bench.starts == 0 and "level-frozen" not in bench.alarms


def test_a_frozen_reading_below_a_raised_band_is_not_taken_for_an_empty_tank(village):
    bench = village(level=2.4).hours(0.2)
    stuck = bench.level
    bench.transmitter = lambda level: stuck
    assert bench.send(signals.FEED_BAND, (2.9, 3.9)) == signals.FEED_TAKEN
    assert "level-frozen" in bench.hours(12).alarms and bench.highest < 4.2


def test_a_step_of_the_reading_is_no_burst(village):
    bench = village(hour=8, level=4.4).hours(0.5).forget()
    bench.transmitter = lambda level: level - 0.25
    assert bench.hours(0.5).starts == 0


def test_a_low_float_that_stays_on_does_not_cycle_the_pumps_on_the_high_float(village):
    bench = village("sensors.low_float=1.2", "sensors.high_float=4.85", scan_s=30).hours(1)
    bench.controller.set_input("mode", signals.MODE_TRIGGERS)
    bench.controller.set_input("low_float", [True])
    for _ in range(24 * 60):
        bench.controller.set_input("high_float", [bench.level > 4.85])
        bench.hours(1 / 60)
    assert bench.highest > 4.85 and bench.starts < 10 and "low-float" in bench.alarms


@pytest.mark.parametrize(("scan_s", "noise"), [(1, 0), (5, 0.002)])
def test_with_neither_an_elapsed_time_nor_a_clock_the_band_is_held(village, scan_s, noise):
    bench = village(level=4.5, hour=6, scan_s=scan_s, noise=noise).hours(0.01)
    bench.timer_works = bench.clock_is_set = False
    assert {"scan-time", "clock-unset"} <= bench.hours(30).alarms
    assert bench.lowest > 1.4 and bench.highest < 4.71 and 0 < bench.starts < 8
