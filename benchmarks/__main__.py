"""Runs the sections that are named on the command line, or all of them."""

import argparse
import logging
import platform

from adversary import warmup
from agents.workers.pool import available_cores
from benchmarks import (
    assessment,
    bounds,
    exhaustive,
    family,
    findings,
    learning,
    logs,
    oracle,
    release,
    search,
    startup,
)

SECTIONS = {
    "oracle": oracle.against_cpsat,
    "hard": oracle.hard_inputs,
    "long": oracle.with_sizes,
    "scaling": oracle.scaling,
    "search": search.targets,
    "awkward": search.awkward,
    "copies": search.python_copies,
    "memoisation": search.memoisation,
    "sizes": search.sizes,
    "findings": findings.targets,
    "policies": findings.cluster_policies,
    "held-out": findings.held_out_set,
    "first-finding": findings.first_finding,
    "built-ins": assessment.built_ins,
    "blind": assessment.blind_set,
    "budgets": search.budgets,
    "workers": search.workers,
    "universal": search.universal,
    "learning": learning.targets,
    "example": learning.example,
    "family": family.targets,
    "devices": family.devices,
    "encodings": learning.encodings,
    "agents": learning.equal_time,
    "exact": exhaustive.reach,
    "randomized": exhaustive.randomized,
    "bound": bounds.strategies,
    "overfill": bounds.overfill,
    "logs": logs.million_rows,
    "startup": startup.commands,
    "speed": release.speed,
    "waiting": release.waiting,
    "fallback": release.fallback,
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks")
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    names = parser.parse_args().sections or list(SECTIONS)
    if unknown := set(names) - set(SECTIONS):
        parser.error(f"unknown sections: {', '.join(sorted(unknown))}")
    warmup.main()  # compile now, so that the timings leave it out
    logging.getLogger("adversary").setLevel(logging.ERROR)  # some budgets are small on purpose
    print(f"{available_cores()} cores, {platform.machine()}, Python {platform.python_version()}")
    for name in names:
        print(f"\n{name}: {SECTIONS[name].__doc__}", flush=True)
        SECTIONS[name]()
