"""Simulated three-day stays: memory, the delay of line alarms, and false alarms.

    python -m benchmarks.stay [--stays 2] [--days 3] [--first-seed 1001] [--only calm|squalls]

Each seed gives a calm stay, and the same stay with a squall every four hours. It exits with 1 if memory
grows, a line past its limit is not alarmed within 3 s, or a calm stay raises an alarm.
"""

import argparse
import gc
import sys
import time
import tracemalloc
from collections import Counter
from dataclasses import replace

import numpy as np

from berthwatch.processing.live.monitor import BerthMonitor
from berthwatch.processing.live.playback import in_order
from berthwatch.processing.stay import derive_stays
from berthwatch.processing.stay.signals import runs
from berthwatch.simulation import draw, simulate
from berthwatch.simulation.mooring import made_fast, with_squall

DAY_S, SQUALL_EVERY_S = 86_400, 4 * 3600
STEP_S = 1.0  # between judgements. The service judges as each reading comes, so its delays are shorter
MOST_DELAY_S = 3.0
MOST_GROWTH = 1.1  # from the first day to the last; the most of more blocks is a little higher by chance
HOOK_ERROR = 0.025  # of the limit: three standard deviations of a simulated load cell's gain, zero and noise


def scenario_of(seed, days, squalls):
    rng = np.random.default_rng(seed)
    scenario = draw("three-days", seed, draw("squall").site)
    scenario = replace(scenario, depart_s=days * DAY_S, duration_s=days * DAY_S + 900)
    scenario = made_fast(scenario, rng)
    scenario = replace(scenario, mooring=replace(scenario.mooring, unused=("hook-3",)))
    if not squalls:
        return scenario
    scenario = with_squall(scenario, 3600, rng.uniform(400, 900), rng.uniform(32, 35))
    squall = replace(scenario.conditions.squall, every_s=SQUALL_EVERY_S)
    return replace(scenario, conditions=replace(scenario.conditions, squall=squall))


def watch(simulation):
    """The alerts told once moored, each hook's alarm at each step, and the objects alive each day."""
    scenario, start_s = simulation.scenario, simulation.scenario.start.timestamp()
    monitor, step = BerthMonitor(scenario.site, scenario.berth, start_s), 0
    monitor.expect(simulation.call)
    moored_s = start_s + scenario.mooring.fast_s  # a random arrival may truly be too fast
    manager, told, blocks = monitor.alert_manager, Counter(), []
    steps = round(scenario.duration_s / STEP_S) + 1
    alarmed = {hook.id: np.zeros(steps, bool) for hook in scenario.berth.sensors_of("line_load")}
    for time_s, sensor, value in in_order(simulation.readings):
        while (now_s := start_s + step * STEP_S) < time_s:
            monitor.advance(now_s)
            for alert, notify in manager.take_changes():
                told[alert.kind, alert.level] += notify and now_s > moored_s
                manager.acknowledge(alert.id, "controller", alert.raised)
            for hook, on in alarmed.items():
                alert = manager.standing("line_load", hook)
                on[step] = alert is not None and alert.level == "alarm"
            if step * STEP_S % DAY_S == DAY_S - 1800:
                gc.collect()
                blocks.append(sys.getallocatedblocks())
            step += 1
        monitor.tracker.read(sensor, time_s, value)
    return +told, alarmed, blocks


def delays_s(simulation, alarmed):
    """From each time that a reading passes the limit, and that the true load clearly does, to the alarm."""
    scenario, by_reading, by_truth = simulation.scenario, [], []
    limit_kn = scenario.berth.mooring.line_share * simulation.call.line_breaking_load_kn
    for hook in scenario.berth.sensors_of("line_load"):
        alarms_s = np.append(np.flatnonzero(alarmed[hook.id]) * STEP_S, np.inf)
        time_s, read_kn = simulation.readings[hook.id]
        time_s, fine_s = time_s - scenario.start.timestamp(), np.arange(0, scenario.duration_s, 0.25)
        true_kn = simulation.mooring.load_kn(hook, fine_s)
        for delays, times_s, over in (
            (by_reading, time_s, read_kn > limit_kn),
            (by_truth, fine_s, true_kn > (1 + HOOK_ERROR) * limit_kn),
        ):
            starts_s = times_s[[first for first, _ in runs(over)]]
            delays += (alarms_s[np.searchsorted(alarms_s, starts_s)] - starts_s).tolist()
    return by_reading, by_truth


def record(simulation, days):
    """The stays of the first days, with the CPU time and the most memory that deriving them took."""
    scenario = simulation.scenario
    end_s = scenario.start.timestamp() + days * DAY_S + 900
    readings = {name: series.between(0, end_s) for name, series in simulation.readings.items()}
    began = time.process_time()
    stays = derive_stays(scenario.site, scenario.berth, readings, simulation.call)
    cpu_s = time.process_time() - began
    tracemalloc.start()
    derive_stays(scenario.site, scenario.berth, readings, simulation.call)
    most = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return stays, cpu_s, most


def run(seed, days, squalls):
    """Prints one stay's figures. False if it misses a target."""
    simulation = simulate(scenario_of(seed, days, squalls))
    began = time.process_time()
    told, alarmed, blocks = watch(simulation)
    watch_s = time.process_time() - began
    by_reading, by_truth = delays_s(simulation, alarmed)
    (_, _, first_day), (stays, record_s, whole) = record(simulation, 1), record(simulation, days)
    growths = blocks[-1] / blocks[0], whole / first_day
    alerts = ", ".join(f"{count} {kind} {level}" for (kind, level), count in sorted(told.items()))
    print(f"Seed {seed}, {'squalls' if squalls else 'calm'}: {alerts or 'no alerts'}")
    for name, delays in (("readings", by_reading), ("true loads", by_truth)):
        print(f"  {len(delays)} {name} passed a limit; the longest delay was {max(delays, default=0):.1f} s")
    print(f"  Objects alive at the end of each day: {blocks}, a ratio of {growths[0]:.3f}")
    print(f"  Most memory for the record: {whole / 1e6:.1f} MB, {growths[1]:.3f} times that for one day")
    print(
        f"  CPU: {watch_s:.0f} s to watch, {record_s:.1f} s to derive {[each.verdict for each in stays]}",
        flush=True,
    )
    false_alarm = not squalls and any(level == "alarm" for _, level in told)
    late = max(by_reading + by_truth, default=0) > MOST_DELAY_S or (squalls and not by_truth)
    return not (false_alarm or late or max(growths) > MOST_GROWTH or len(stays) != 1)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--stays", type=int, default=2)
    parser.add_argument("--days", type=int, default=3)
    parser.add_argument("--first-seed", type=int, default=1001)
    parser.add_argument("--only", choices=["calm", "squalls"])
    options = parser.parse_args()
    seeds = range(options.first_seed, options.first_seed + options.stays)
    kinds = [options.only] if options.only else ["calm", "squalls"]
    met = [run(seed, options.days, kind == "squalls") for seed in seeds for kind in kinds]
    sys.exit(not all(met))


if __name__ == "__main__":
    main()
