#include "service/engine/mission_review.h"

#include <stdarg.h>
#include <stdio.h>

enum {
    MOST_ZONES_NAMED = 5
};
// Where a vehicle gives no error in time, a mission this far off its timetable is worth a word.
static const double NOTABLE_S = 5;
// Simulated planes have strayed up to half as far again as the model said.
static const double TIGHT_SHARE = 2.0 / 3;
// A barometer is off by this share of the height gained in air that is 9 degrees warmer or colder
// than the autopilot assumes.
static const double BAROMETER_SHARE = 0.03;
// ArduPilot 4.5 takes the temperature on the ground for that at sea level, which adds this share
// for each metre that its home lies higher.
static const double ARDUPILOT_SHARE_PER_M = 0.0065 / 288;

void tw_remark(tw_remarks *remarks, const char *format, ...) {
    char text[sizeof(tw_error){0}.message];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    tw_trim_partial_utf8(text);
    char *copy = tw_arena_printf(remarks->arena, "%s", text);
    remarks->failed |= !copy || !TW_PUSH(remarks->arena, remarks, copy);
}

static double vertical_m(tw_worst_deviation worst) {
    return tw_max(worst.above_m, worst.below_m);
}

static void find_landing_faults(const tw_mission *mission, tw_remarks *faults) {
    const tw_autopilot *autopilot = mission->autopilot;
    const tw_mission_step *last = &mission->steps[mission->count - 1];
    if (mission->has_wings && autopilot->wing.must_land && last->kind != TW_STEP_LAND) {
        tw_remark(faults,
                  "%s rejects a winged aircraft's mission that has no landing, unless "
                  "MIS_TKO_LAND_REQ is 0; plan the flight with land",
                  autopilot->name);
    }
    if (last->kind != TW_STEP_LAND || last->hovers || autopilot->wing.steepest_glide_deg == 0) {
        return;
    }
    tw_xyz glide = tw_xyz_sub(last[-1].at, last->at);
    double glide_deg = atan2(glide.z, tw_xy_length(tw_xyz_flat(glide))) / TW_RAD;
    if (glide_deg > autopilot->wing.steepest_glide_deg + 0.05) {
        tw_remark(faults,
                  "the glide to the landing is %.1f degrees over the ground, and %s rejects "
                  "one of more than %g, unless FW_LND_ANG is raised",
                  glide_deg, autopilot->name, autopilot->wing.steepest_glide_deg);
    }
}

void tw_find_mission_faults(const tw_fit_request *request, const tw_fitted_mission *fitted,
                            tw_remarks *faults) {
    const tw_mission *mission = &fitted->mission;
    const char *name = mission->autopilot->name;
    tw_worst_deviation worst = fitted->rehearsal.worst;
    tw_tracking_error error = request->flight->vehicle.error;
    size_t stuck = fitted->rehearsal.flown.stuck_step;
    find_landing_faults(mission, faults);
    if (fitted->trip.end_fault.kind != TW_FAULT_NONE) {
        tw_remark(faults,
                  "no circle at the goal is safe to end in; plan the flight with land or "
                  "end_in_loiter (%s)",
                  fitted->trip.end_fault.message);
    }
    if (stuck < mission->count) {
        tw_remark(faults, "%s would not reach the waypoint at %.0f s of the plan as planned", name,
                  mission->steps[stuck].t_s);
    }
    if (fitted->has_tube && !fitted->is_in_tube) {
        tw_remark(faults,
                  "%s would fly up to %.1f m to the side of the plan and %.1f m above or "
                  "below it, and vehicle.error allows %g m and %g m; plan with more error, "
                  "or with wider turns and gentler slopes",
                  name, worst.horizontal_m, vertical_m(worst), error.horizontal_m,
                  error.vertical_m);
    }
    if (fitted->fault.kind != TW_FAULT_NONE) {
        tw_remark(faults,
                  "as %s would fly it, up to %.1f m to the side, %.1f m off in height and "
                  "%.0f s off its timetable, the mission breaks a rule; plan with a "
                  "vehicle.error or profile that covers this (%s)",
                  name, worst.horizontal_m, vertical_m(worst), tw_max(worst.late_s, worst.early_s),
                  fitted->fault.message);
    }
}

static void advise_on_start(const tw_fitted_mission *fitted, tw_remarks *advice) {
    const tw_mission *mission = &fitted->mission;
    if (!fitted->trip.takes_off) {
        tw_remark(advice, "the mission has no take-off, and the way to its first waypoint is not "
                          "verified; plan the flight with take_off");
    } else if (!mission->steps[0].hovers) {
        tw_remark(advice,
                  "launch on a course of %.0f degrees: the aircraft climbs out straight ahead",
                  tw_frame_heading_deg(&mission->frame, tw_xyz_flat(mission->start),
                                       tw_xy_yaw(mission->direction)));
    }
}

static void advise_on_barometer(const tw_fit_request *request, const tw_fitted_mission *fitted,
                                tw_remarks *advice) {
    const tw_flat_path *path = &fitted->trip.path;
    double gained_m = 0;
    for (size_t i = 0; i < path->count; i++) {
        gained_m = tw_max(gained_m, fabs(path->points[i].z - path->points[0].z));
    }
    double spare_m =
        request->flight->vehicle.error.vertical_m - vertical_m(fitted->rehearsal.worst);
    bool is_ardupilot = request->autopilot->kind == TW_AUTOPILOT_ARDUPILOT;
    double off_m = gained_m * (BAROMETER_SHARE +
                               is_ardupilot * ARDUPILOT_SHARE_PER_M * fabs(path->points[0].z));
    if (fitted->is_in_tube && off_m > spare_m) {
        tw_remark(advice,
                  "the flight goes %.0f m above or below its start, where a barometer is off "
                  "by %.0f m if the air is 9 degrees warmer or colder than assumed, and the "
                  "tube has %.0f m to spare; set the ground temperature or use satellite heights",
                  gained_m, off_m, spare_m);
    }
}

void tw_advise_on_mission(const tw_fit_request *request, const tw_fitted_mission *fitted,
                          bool is_first, tw_remarks *advice) {
    const tw_autopilot *autopilot = request->autopilot;
    tw_worst_deviation worst = fitted->rehearsal.worst;
    double allowed_s = request->flight->vehicle.error.time_s;
    if (autopilot->kind == TW_AUTOPILOT_ANY) {
        tw_remark(advice,
                  "no autopilot is named, so the waypoints and the speed are the plan's own; "
                  "ArduPilot would fly up to %.0f m to the side and %.0f m off in height",
                  worst.horizontal_m, vertical_m(worst));
    } else if (!fitted->has_tube) {
        tw_remark(advice, "the vehicle has no error, so nothing is left for gusts or for faults in "
                          "navigation");
    }
    if (fitted->is_in_tube &&
        tw_share_of_room(worst, request->flight->vehicle.error) > TIGHT_SHARE) {
        tw_remark(advice,
                  "the modelled flight is up to %.1f m to the side and %.1f m off in height, "
                  "which leaves little of vehicle.error for what the model does not know",
                  worst.horizontal_m, vertical_m(worst));
    }
    if (tw_max(worst.late_s, worst.early_s) > (allowed_s > 0 ? allowed_s : NOTABLE_S)) {
        tw_remark(advice,
                  "the aircraft would be up to %.0f s late and %.0f s early, and "
                  "vehicle.error allows %g s",
                  worst.late_s, worst.early_s, allowed_s);
    }
    if (tw_mission_item_count(&fitted->mission) > autopilot->max_items) {
        tw_remark(advice, "%s may not hold more than %zu items", autopilot->name,
                  autopilot->max_items);
    }
    if (request->camera.subject && !autopilot->flies_wings) {
        tw_remark(
            advice,
            "the camera is not turned toward the orbit's subject; set it as the point of interest");
    }
    if (request->is_escape) {
        tw_remark(advice, "the plan breaks a rule, so the mission is only held against the plan");
    }
    if (is_first) {
        advise_on_start(fitted, advice);
        advise_on_barometer(request, fitted, advice);
    }
}

void tw_advise_on_fence(const tw_fence *fence, tw_remarks *advice) {
    for (size_t i = 0; i < fence->left_out.count && i < MOST_ZONES_NAMED; i++) {
        tw_remark(advice, "zone %s is not in the fence, because %s",
                  fence->left_out.items[i].zone_id, fence->left_out.items[i].reason);
    }
    if (fence->left_out.count > MOST_ZONES_NAMED) {
        tw_remark(advice, "%zu more zones near the route are not in the fence",
                  fence->left_out.count - MOST_ZONES_NAMED);
    }
}

void tw_advise_on_returns(const tw_unsafe_returns *unsafe, tw_remarks *advice) {
    double total_s = 0;
    for (size_t i = 0; i < unsafe->count; i++) {
        total_s += unsafe->items[i].plan_s.high - unsafe->items[i].plan_s.low;
    }
    if (unsafe->count > 0) {
        tw_remark(advice,
                  "the autopilot's own return home is not safe during %.0f s of the flight, "
                  "first at %.0f s (%s)",
                  total_s, unsafe->items[0].plan_s.low, unsafe->items[0].fault.message);
    }
}
