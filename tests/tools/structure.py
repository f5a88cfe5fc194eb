#!/usr/bin/python3
"""Checks the design rules of docs/architecture.md that a compiler does not.

Usage: tests/tools/structure.py BUILD_DIRECTORY [CHECK]...
The checks are imports, headers and vehicle_types. The directory must hold the generated protos.
"""

import json
import re
import shlex
import subprocess
import sys
from fnmatch import fnmatch
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

# Each layer may include only itself and those before it.
LAYERS = ["planners", "proto", "storage", "service", "api"]
# Narrower rules: the files that match the first pattern include nothing that matches the others.
FORBIDDEN_IMPORTS = {
    # The engine runs a job with no database.
    "service/engine/*": ["storage/*", "service/airspace/*", "service/flights/*",
                         "service/jobs/*"],
    # The library has no I/O, clock or threads.
    "planners/*": ["pthread.h", "threads.h", "time.h", "unistd.h", "fcntl.h", "sys/*", "talweg/*"],
}
# The verifier is independent: it sees descriptions of the world and the flight, and no code that
# the planners search, steer or detect collisions with.
VERIFIER_MAY_IMPORT = ["planners/base/*", "planners/verify/*", "planners/world/*",
                       "planners/route/flight.h", "planners/vehicle/vehicle.h",
                       "planners/vehicle/energy.h"]
VERIFIER_MAY_NOT_IMPORT = ["planners/world/scene*", "planners/world/section.h"]
# These headers only describe data. Any folder may include them without depending on theirs.
SHARED_DESCRIPTIONS = ["planners/route/flight.h", "planners/vehicle/vehicle.h"]

VEHICLE_TYPE = re.compile(
    r"\bTW_(FIXED_WING|MULTIROTOR|VTOL)\b|VEHICLE_TYPE_(FIXED_WING|MULTIROTOR|VTOL)\b"
    r"|\bvehicle(\.|->)type\s*[=!]=")
MAY_TELL_TYPES_APART = [
    "planners/vehicle/*", "planners/verify/*",
    # These read requests, or read and write files.
    "api/formats/*", "api/cli/plan_inputs.c", "service/engine/*_request.c",
    "service/engine/check_path.c", "service/engine/convert*.c", "service/engine/planners.c",
    "service/engine/profiles.c", "service/engine/validate*.c",
]


def matches(path, patterns):
    return any(fnmatch(path, pattern) for pattern in patterns)


def read_sources():
    """The text of each C file of the product by its path, with the comments blanked."""
    paths = sorted(path for layer in LAYERS for path in (ROOT / layer).rglob("*.[ch]"))
    return {str(path.relative_to(ROOT)): re.sub(r"(^|\s)//.*", r"\1", path.read_text())
            for path in paths}


def may_import(path, header):
    own, other = path.split("/")[0], header.split("/")[0]
    if other in LAYERS and LAYERS.index(other) > LAYERS.index(own) or ".." in header:
        return False
    if path.startswith("planners/verify/") and other == "planners" and (
            not matches(header, VERIFIER_MAY_IMPORT) or matches(header, VERIFIER_MAY_NOT_IMPORT)):
        return False
    return not any(fnmatch(path, pattern) and matches(header, forbidden)
                   for pattern, forbidden in FORBIDDEN_IMPORTS.items())


def imports(sources, _build):
    """Imports run one way between the layers, and between the folders of the library."""
    folders = TopologicalSorter()
    for path, text in sources.items():
        for header in re.findall(r'^# *include ["<](.*)[">]', text, re.MULTILINE):
            if not may_import(path, header):
                yield f"{path} may not include {header}"
            if path.startswith("planners/") and header.startswith("planners/") and \
                    header not in SHARED_DESCRIPTIONS:
                own, other = path.split("/")[1], header.split("/")[1]
                folders.add(own, *{other} - {own})
    try:
        folders.prepare()
    except CycleError as cycle:
        yield f"folders of planners/ include each other in a circle: {' <- '.join(cycle.args[1])}"


def headers(sources, build):
    """One file can include every header, so no type or macro has two meanings."""
    commands = [shlex.split(entry["command"])
                for entry in json.loads((build / "compile_commands.json").read_text())]
    folders = {word.removeprefix("-I") for command in commands
               for before, word in zip(command, command[1:])
               if word.startswith("-I") or before == "-isystem"}
    text = "".join(f'#include "{path}"\n' for path in sources if path.endswith(".h"))
    compiled = subprocess.run(
        ["cc", "-std=gnu17", "-D_GNU_SOURCE", "-Werror", "-fsyntax-only", "-xc", "-",
         *(f"-I{folder}" for folder in sorted(folders))],
        input=text, text=True, capture_output=True, check=False)
    if compiled.returncode:
        yield f"the headers cannot be included together:\n{compiled.stderr}"


def vehicle_types(sources, _build):
    """Other code asks the vehicle's motion model, so that a new type is added in one place."""
    for path, text in sources.items():
        for number, line in enumerate(text.split("\n"), 1):
            if VEHICLE_TYPE.search(line) and not matches(path, MAY_TELL_TYPES_APART):
                yield f"{path}:{number} tells vehicle types apart: {line.strip()}"


CHECKS = {check.__name__: check for check in (imports, headers, vehicle_types)}


def main(build, *names):
    sources = read_sources()
    faults = [fault for name in names or CHECKS for fault in CHECKS[name](sources, Path(build))]
    return "\n".join(faults) or None


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]) if sys.argv[1:] else __doc__)
