"""Each check in tests/tools/structure.py notices the fault that it is there for."""

import runpy

import pytest

from harness import ROOT

CHECKS = runpy.run_path(str(ROOT / "tests/tools/structure.py"))["CHECKS"]


@pytest.mark.parametrize("path, header", [
    ("storage/a.c", '"service/log.h"'), ("planners/world/a.c", "<pthread.h>"),
    ("planners/verify/a.c", '"planners/fleet/conflict.h"'),
    ("planners/verify/a.c", '"planners/world/scene.h"'), ("service/engine/a.c", '"storage/db.h"')])
def test_an_import_the_wrong_way_is_found(path, header):
    assert list(CHECKS["imports"]({path: f"#include {header}"}, None))
    assert not list(CHECKS["imports"]({"api/a.c": f"#include {header}"}, None))


def test_a_circle_of_folders_is_found():
    assert list(CHECKS["imports"]({"planners/a/x.c": '#include "planners/b/x.h"',
                                   "planners/b/x.c": '#include "planners/a/x.h"'}, None))


def test_a_name_with_two_meanings_is_found(tmp_path):
    (tmp_path / "compile_commands.json").write_text(f'[{{"command": "cc -I{tmp_path}"}}]')
    for name in ("a.h", "b.h"):
        (tmp_path / name).write_text("typedef struct { int x; } tw_thing;")
    assert not list(CHECKS["headers"]({"a.h": ""}, tmp_path))
    assert "tw_thing" in next(CHECKS["headers"]({"a.h": "", "b.h": ""}, tmp_path))


def test_a_comparison_of_vehicle_types_is_found():
    line = "if (vehicle->type == TW_FIXED_WING) {"
    assert list(CHECKS["vehicle_types"]({"planners/fleet/a.c": line}, None))
    assert not list(CHECKS["vehicle_types"]({"planners/vehicle/a.c": line}, None))
