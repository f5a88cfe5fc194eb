#include "service/engine/cautions.h"

#include "planners/plan/ending.h"
#include "planners/plan/splice.h"

// Of each kind, in one job.
enum {
    MAX_WARNINGS = 20
};

static bool warn(tw_run *run, const char *text, tw_error *error) {
    return text ? tw_run_warn(run, text, error) : tw_no_memory(error);
}

static bool ends_on_rotors(const tw_flight *flight) {
    const tw_vehicle *vehicle = &flight->vehicle;
    return tw_can_hover(vehicle) || (tw_has_rotors(vehicle) && tw_ends_in_hover(flight));
}

static bool ends_in_cruise(const tw_flight *flight) {
    return !ends_on_rotors(flight) && !flight->land && !flight->end_in_loiter &&
           (flight->open_ended || flight->stops[flight->stop_count - 1].dwell_s == 0);
}

static bool ends_hovering(const tw_flight *flight) {
    return ends_on_rotors(flight) && !flight->land && !flight->end_in_loiter;
}

static bool warn_of_ground(tw_run *run, const tw_route_result *routes, tw_error *error) {
    for (size_t i = 0, count = 0; i < run->flight_count && count < MAX_WARNINGS; i++) {
        const tw_flight *flight = &run->flights[i];
        double left_s =
            ends_in_cruise(flight)
                ? tw_time_to_ground_s(&routes[i].plan, &flight->vehicle, run->settings.airspace)
                : INFINITY;
        count += isfinite(left_s);
        if (isfinite(left_s) &&
            !warn(run,
                  tw_arena_printf(
                      run->arena,
                      "%s ends where no manoeuvre avoids the ground: its best turn and climb "
                      "meets it about %.0f s after the goal. Set end_in_loiter, or give the goal "
                      "another heading or height",
                      flight->vehicle.id, left_s),
                  error)) {
            return false;
        }
    }
    return true;
}

static bool warn_of_hovering(tw_run *run, const tw_route_result *routes, tw_error *error) {
    size_t count = 0;
    for (size_t i = 1; i < run->flight_count && count < MAX_WARNINGS; i++) {
        for (size_t other = 0; other < i && ends_hovering(&run->flights[i]); other++) {
            const tw_plan *a = &routes[other].plan, *b = &routes[i].plan;
            if (!ends_hovering(&run->flights[other]) ||
                !tw_ends_too_close(a, b, run->settings.rules.separation)) {
                continue;
            }
            count++;
            if (!warn(run,
                      tw_arena_printf(
                          run->arena,
                          "%s and %s both end hovering at the same place, %.0f s apart. Separation "
                          "holds only until a plan ends, so the first must land or leave",
                          a->vehicle_id, b->vehicle_id,
                          fabs(tw_plan_arrival_s(a) - tw_plan_arrival_s(b))),
                      error)) {
                return false;
            }
            break;
        }
    }
    return true;
}

bool tw_run_warn_of_endings(tw_run *run, const tw_route_result *routes, tw_error *error) {
    return warn_of_ground(run, routes, error) && warn_of_hovering(run, routes, error);
}

bool tw_run_warn_of_no_error(tw_run *run, tw_error *error) {
    const char *first = NULL;
    size_t count = 0;
    for (size_t i = 0; run->job->n_plans > 0 && i < run->flight_count; i++) {
        // An error that is given as zero is meant.
        const Talweg__V1__Vehicle *vehicle = run->request->flights[i]->vehicle;
        if (vehicle && !vehicle->error && count++ == 0) {
            first = run->flights[i].vehicle.id;
        }
    }
    if (count == 0 || run->request->kind == TALWEG__V1__JOB_KIND__JOB_KIND_CHECK) {
        return true;
    }
    const char *others = count > 1 ? tw_arena_printf(run->arena, " and %zu more", count - 1) : "";
    return warn(
        run,
        others
            ? tw_arena_printf(
                  run->arena,
                  "no tracking error is given for %s%s, so the promises hold only for an aircraft "
                  "that is exactly on the line and on time; set vehicle.error or vehicle.profile",
                  first, others)
            : NULL,
        error);
}
