"""The rules by which PX4 accepts a mission, with its default parameters.

They were read from its navigator's FeasibilityChecker and are restated here. An item is one of a
.plan, with a command, a frame and seven parameters.
"""
import math

from oracle import distance_m

WAYPOINT, LOITER_FOREVER, LOITER_TIME, RETURN, LAND, TAKE_OFF = 16, 17, 19, 20, 21, 22
LOITER_TO_ALTITUDE, VTOL_TAKE_OFF, VTOL_LAND, LAND_START, TRANSITION = 31, 84, 85, 189, 3000
WITH_POSITION = {WAYPOINT, LOITER_FOREVER, LOITER_TIME, LAND, TAKE_OFF, LOITER_TO_ALTITUDE,
                 VTOL_TAKE_OFF, VTOL_LAND}
# Those of its other commands that a planner might want: a return, a delay, a jump, a speed, the
# start of a landing, and the camera's aim and triggers.
OTHERS = {RETURN, 93, 177, 178, LAND_START, 195, 197, 201, 203, 206, 214, TRANSITION}
MOST_ITEMS = 500
GLIDE_DEG = 5 + 0.1  # FW_LND_ANG, and what it allows for rounding
FIRST_WITHIN_M = 900  # MIS_DIST_1WP
AMSL, NO_FRAME, ABOVE_HOME = 0, 2, 3


def place_of(item):
    return {"lat": item["params"][4], "lon": item["params"][5]}


def glide_faults(before, landing, amsl_m):
    if before["command"] != WAYPOINT:
        return ["the landing does not follow a waypoint"]
    slope_deg = math.degrees(math.atan2(amsl_m(before) - amsl_m(landing),
                                        distance_m(place_of(before), place_of(landing))))
    return [] if 0 < slope_deg <= GLIDE_DEG else [f"the glide is {slope_deg:.1f} degrees"]


def px4_faults(mission, kind):
    """Why PX4 would reject the `mission` of a .plan, on a fixed_wing, multirotor or vtol."""
    items, (*home, home_m) = mission["items"], mission["plannedHomePosition"]
    commands = [item["command"] for item in items]
    placed = [item for item in items if item["command"] in WITH_POSITION]

    def amsl_m(item):
        return item["params"][6] + (home_m if item["frame"] == ABOVE_HOME else 0)

    broken = {
        "too many items": len(items) > MOST_ITEMS,
        "an unknown command": set(commands) - WITH_POSITION - OTHERS,
        "a place in a frame with none": any(item["frame"] == NO_FRAME for item in placed),
        "a speed in a frame with a place": any(item["command"] == 178 and item["frame"] != NO_FRAME
                                               for item in items),
        "it starts by landing": commands[0] in (LAND, VTOL_LAND),
        "a take-off after the first place": any(item["command"] in (TAKE_OFF, VTOL_TAKE_OFF)
                                                for item in placed[1:]),
        "a take-off that is not above home": any(
            item["command"] in (TAKE_OFF, VTOL_TAKE_OFF) and amsl_m(item) <= home_m
            for item in items),
        "the first place is too far": distance_m(dict(zip(("lat", "lon"), home)),
                                                 place_of(placed[0])) >= FIRST_WITHIN_M,
        "VTOL items": kind != "vtol" and {VTOL_TAKE_OFF, VTOL_LAND, TRANSITION} & set(commands),
        "two starts of a landing": commands.count(LAND_START) > 1,
        "no landing": kind != "multirotor" and not {LAND, VTOL_LAND} & set(commands),
    }
    faults = [rule for rule, is_broken in broken.items() if is_broken]
    for before, item in zip(items, items[1:]):
        if kind == "fixed_wing" and item["command"] == LAND:
            faults += glide_faults(before, item, amsl_m)
    return faults
