"""How long the bundled moored ship takes: three hours of sea, and the wind rose on one thread and two."""

import time

from benchmarks.mooring_checks import EXAMPLE
from berthwatch.files.toml import read_toml
from berthwatch.processing.mooring.case import MooringCase
from berthwatch.processing.mooring.rose import wind_rose
from berthwatch.processing.mooring.study import prepare

SEA_TARGET_S, ROSE_TARGET_S = 5, 60


def timed(name, job, target_s):
    wall_s, cpu_s = time.perf_counter(), time.process_time()
    job()
    wall_s, cpu_s = time.perf_counter() - wall_s, time.process_time() - cpu_s
    print(f"\r{name}: {wall_s:.2f} s, {cpu_s:.2f} s of processor time (target {target_s} s)".ljust(90))
    return wall_s


def main():
    case = read_toml(EXAMPLE, MooringCase)
    wind, simulation = (case.wind.speed_m_s, case.wind.from_deg), prepare(case)[0]
    simulation.run(*wind, 0)  # compiles
    one_sea = case.model_copy(update={"run": case.run.model_copy(update={"seas": 1})})
    timed("Three hours of sea, with the set-up", lambda: prepare(one_sea)[0].run(*wind, 0), SEA_TARGET_S)
    timed("Three more hours", lambda: simulation.run(*wind, 1), SEA_TARGET_S)

    def rose_on(threads):
        return lambda: wind_rose(simulation, lambda: print(".", end="", flush=True), threads)

    name = f"{case.run.directions} directions in {case.run.seas} seas"
    one_s = timed(f"{name}, on one thread", rose_on(1), ROSE_TARGET_S)
    two_s = timed(f"{name}, on two", rose_on(2), ROSE_TARGET_S)
    print(f"Two threads are {one_s / two_s:.1f} times as fast")


if __name__ == "__main__":
    main()
