#include "service/engine/rendezvous_request.h"

#include <string.h>

#include "planners/rendezvous/forecast_wind.h"
#include "planners/rendezvous/milp.h"
#include "proto/message.h"
#include "service/engine/convert.h"
#include "service/engine/validate.h"
#include "service/engine/velocity.h"

#define DEFAULT_LEADER_ID "leader"
static const tw_wake DEFAULT_WAKE = {.length_m = 30, .width_m = 6, .height_m = 4};
// A slot needs this much room beyond the separation and the wake.
#define SLOT_ROOM_M 1.0
#define MIN_SLOT_GAP_M 5.0
// Defaults that the slots would break shrink to this share of what the slots leave.
#define SHRUNK_SHARE 0.7

#define MAX_OFFSET_M 1000.0
#define MAX_START_GAP_M 50000.0
#define MAX_WIND_MPS 50.0
static const tw_range STEP_S = {0.2, 10};

static bool has_own_leader(const Talweg__V1__JobRequest *request) {
    return !*request->leader->flight_id;
}

static bool type_valid(const Talweg__V1__Vehicle *vehicle, tw_error *error) {
    return !vehicle || vehicle->type != TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_VTOL ||
           tw_invalid(error, "vehicle.type",
                      "cannot be vtol in a rendezvous; a VTOL on its wings joins as a fixed_wing");
}

static bool leader_valid(const Talweg__V1__Leader *leader, tw_error *error) {
    if (!leader) {
        return tw_invalid(error, NULL, "is required");
    }
    if (*leader->flight_id) {
        return !(leader->vehicle || leader->start) ||
               tw_invalid(error, "flight_id", "cannot be given with vehicle or start");
    }
    if (!tw_vehicle_validate(leader->vehicle, error)) {
        return tw_fail_within(error, "vehicle");
    }
    if (!type_valid(leader->vehicle, error)) {
        return false;
    }
    if (!tw_start_validate(leader->start, error)) {
        return tw_fail_within(error, "start");
    }
    return TW_HAS(leader->start, heading_deg) ||
           tw_invalid(error, "start.heading_deg", "is required, since the leader flies on it");
}

static bool absent(bool given, const char *field, tw_error *error) {
    return !given || tw_invalid(error, field, "does not apply to a rendezvous");
}

static bool offset_valid(double offset_m, const char *field, tw_error *error) {
    return tw_validate_between(offset_m, -MAX_OFFSET_M, MAX_OFFSET_M, field, error);
}

static bool follower_valid(const Talweg__V1__FlightRequest *flight, tw_error *error) {
    const Talweg__V1__Slot *slot = flight->slot;
    return (slot || tw_invalid(error, "slot", "is required")) &&
           type_valid(flight->vehicle, error) && absent(flight->goal, "goal", error) &&
           absent(flight->n_via > 0, "via", error) &&
           absent(flight->max_delay_s != 0, "max_delay_s", error) &&
           absent(flight->end_in_loiter, "end_in_loiter", error) &&
           absent(flight->take_off, "take_off", error) && absent(flight->land, "land", error) &&
           offset_valid(slot->forward_m, "slot.forward_m", error) &&
           offset_valid(slot->right_m, "slot.right_m", error) &&
           offset_valid(slot->up_m, "slot.up_m", error);
}

static bool size_valid(double size_m, const char *field, tw_error *error) {
    return tw_validate_between(size_m, 0, MAX_OFFSET_M, field, error);
}

static bool options_valid(const Talweg__V1__RendezvousOptions *options, tw_error *error) {
    if (!options) {
        return true;
    }
    const Talweg__V1__Wake *wake = options->wake;
    if (wake && wake->length_m > 0 && (wake->width_m == 0 || wake->height_m == 0)) {
        return tw_invalid(error, "wake", "needs a width_m and a height_m");
    }
    return tw_validate_velocity(options->wind, MAX_WIND_MPS, "wind", error) &&
           size_valid(TW_GET(options->separation, horizontal_m, 0), "separation.horizontal_m",
                      error) &&
           size_valid(TW_GET(options->separation, vertical_m, 0), "separation.vertical_m", error) &&
           (!wake || (size_valid(wake->length_m, "wake.length_m", error) &&
                      size_valid(wake->width_m, "wake.width_m", error) &&
                      size_valid(wake->height_m, "wake.height_m", error))) &&
           tw_validate_between(TW_GET(options, step_s, 1), STEP_S.low, STEP_S.high, "step_s",
                               error) &&
           tw_validate_between(TW_GET(options, horizon_steps, TW_DEFAULT_HORIZON_STEPS),
                               TW_MIN_HORIZON_STEPS, TW_MAX_HORIZON_STEPS, "horizon_steps", error);
}

static bool read_leader(const Talweg__V1__Leader *leader, tw_rendezvous *rendezvous,
                        tw_error *error) {
    rendezvous->leader = tw_vehicle_from_proto(leader->vehicle);
    rendezvous->leader.id = *leader->vehicle->id ? leader->vehicle->id : DEFAULT_LEADER_ID;
    if (!tw_stop_from_proto(leader->start, &rendezvous->leader_start, error)) {
        return tw_fail_within(error, "start");
    }
    return tw_leader_speed_mps(rendezvous) > 0 ||
           tw_invalid(error, "vehicle.speed_mps", "is too slow to hold its course in this wind");
}

static bool speeds_valid(const tw_vehicle *vehicle, tw_xy wind_mps, tw_error *error) {
    tw_range speeds = tw_follower_envelope(vehicle, wind_mps).speed_mps;
    bool wing = vehicle->type == TW_FIXED_WING;
    if (wing && (vehicle->speed_mps < speeds.low || vehicle->speed_mps > speeds.high)) {
        return tw_invalid(error, "vehicle.speed_mps",
                          "must lie between min_speed_mps and max_speed_mps");
    }
    double most_mps = tw_follower_wind_limit_mps(vehicle);
    return tw_xy_length(wind_mps) <= most_mps ||
           tw_invalid(error, "vehicle", "cannot fly in a wind of more than %g m/s", most_mps);
}

static bool read_follower(const Talweg__V1__JobRequest *request, size_t index, tw_arena *arena,
                          tw_rendezvous *rendezvous, tw_follower *follower, tw_error *error) {
    tw_flight flight;
    const Talweg__V1__FlightRequest *given = request->flights[index];
    if (!tw_flight_from_proto(request, index, 0, arena, &flight, error)) {
        return false;
    }
    *follower = (tw_follower){.vehicle = flight.vehicle, .start = flight.stops[0]};
    if (given->depart_at && !isnan(rendezvous->depart_s) &&
        flight.depart_s != rendezvous->depart_s) {
        return tw_invalid(error, "depart_at", "must be the same for all followers");
    }
    rendezvous->depart_s = given->depart_at ? flight.depart_s : rendezvous->depart_s;
    if (rendezvous->leader.id && strcmp(flight.vehicle.id, rendezvous->leader.id) == 0) {
        return tw_invalid(error, "vehicle.id", "is also the leader's");
    }
    const tw_stop *first =
        has_own_leader(request) ? &rendezvous->leader_start : &rendezvous->followers->start;
    if (tw_geo_distance_m(follower->start.place, first->place, NULL) > MAX_START_GAP_M) {
        return tw_invalid(error, "start", "is more than %g km from the formation's first aircraft",
                          MAX_START_GAP_M / 1000);
    }
    return speeds_valid(&flight.vehicle, rendezvous->wind_mps, error);
}

// Adds up the offsets along the chain of parents.
static bool resolve_slot(const Talweg__V1__JobRequest *request, const tw_rendezvous *rendezvous,
                         size_t index, tw_slot *slot, tw_error *error) {
    size_t count = rendezvous->follower_count;
    for (size_t links = 0; links < count; links++) {
        const Talweg__V1__Slot *link = request->flights[index]->slot;
        *slot = (tw_slot){slot->forward_m + link->forward_m, slot->right_m + link->right_m,
                          slot->up_m + link->up_m};
        index = 0;
        while (index < count &&
               strcmp(rendezvous->followers[index].vehicle.id, link->parent) != 0) {
            index++;
        }
        if (index == count) {
            bool leader = !*link->parent || !rendezvous->leader.id ||
                          strcmp(link->parent, rendezvous->leader.id) == 0;
            return leader ||
                   tw_invalid(error, "slot.parent", "\"%s\" is neither the leader nor a follower",
                              link->parent);
        }
    }
    return tw_invalid(error, "slot.parent", "leads round in a circle, and never to the leader");
}

// Whether `gap`, from one slot to another, puts either in the other's wake. A crosswind skews it.
static bool in_wake(const tw_rendezvous *rendezvous, tw_slot gap) {
    tw_xy course = tw_xy_unit(M_PI_2 - rendezvous->leader_start.heading_deg * TW_RAD);
    tw_xy wind_mps = rendezvous->wind_mps;
    double skew = rendezvous->leader.speed_mps > 0
                      ? atan2(tw_xy_cross(course, wind_mps),
                              tw_leader_speed_mps(rendezvous) - tw_xy_dot(course, wind_mps))
                      : 0;
    tw_xy along = tw_xy_turned((tw_xy){gap.forward_m, -gap.right_m}, tw_xy_unit(skew));
    tw_wake wake = rendezvous->wake;
    return wake.length_m > 0 && fabs(along.x) < wake.length_m + wake.width_m / 2 + SLOT_ROOM_M &&
           fabs(along.y) < wake.width_m / 2 + SLOT_ROOM_M &&
           fabs(gap.up_m) < wake.height_m / 2 + SLOT_ROOM_M;
}

// Shrinks the defaults that two slots would break, and refuses to shrink what the request states.
static bool make_room(const Talweg__V1__JobRequest *request, tw_slot gap, const char *other,
                      tw_tracking_error both, tw_rendezvous *rendezvous, tw_error *error) {
    const Talweg__V1__RendezvousOptions *options = request->rendezvous;
    tw_separation *apart = &rendezvous->separation;
    double across_m = hypot(gap.forward_m, gap.right_m), up_m = fabs(gap.up_m);
    if (hypot(across_m, up_m) < MIN_SLOT_GAP_M) {
        return tw_invalid(error, "slot", "is within %g m of %s", MIN_SLOT_GAP_M, other);
    }
    // Either may be early or late along the leader's course, and anywhere in its tube.
    double slip_m =
        both.time_s * (rendezvous->leader.speed_mps + tw_xy_length(rendezvous->wind_mps));
    across_m =
        tw_max(hypot(tw_max(fabs(gap.forward_m) - slip_m, 0), gap.right_m) - both.horizontal_m, 0);
    up_m = tw_max(up_m - both.vertical_m, 0);
    if (hypot(across_m, up_m) < MIN_SLOT_GAP_M) {
        return tw_invalid(
            error, "slot",
            "has no room beside %s once their errors of %g m, %g m in height and %g s are "
            "added; an aircraft that holds station on the leader may set error.time_s to 0",
            other, both.horizontal_m, both.vertical_m, both.time_s);
    }
    if (across_m < apart->horizontal_m + SLOT_ROOM_M && up_m < apart->vertical_m + SLOT_ROOM_M) {
        if (request->separation || (options && options->separation)) {
            return tw_invalid(error, "slot",
                              "is %.1f m across and %.1f m in height from %s%s, and must be %g m "
                              "beyond the separation of %g m or %g m; rendezvous.separation sets a "
                              "smaller one between members",
                              across_m, up_m, other, tw_has_error(both) ? " with their errors" : "",
                              SLOT_ROOM_M, apart->horizontal_m, apart->vertical_m);
        }
        double share =
            SHRUNK_SHARE * tw_max(across_m / apart->horizontal_m, up_m / apart->vertical_m);
        *apart = (tw_separation){tw_thousandths(apart->horizontal_m * share),
                                 tw_thousandths(apart->vertical_m * share)};
    }
    if (in_wake(rendezvous, gap)) {
        if (options && options->wake) {
            return tw_invalid(error, "slot", "is in the wake of %s, or puts it in its own", other);
        }
        rendezvous->wake.length_m =
            floor(tw_max(SHRUNK_SHARE * across_m - DEFAULT_WAKE.width_m / 2, 0));
    }
    return true;
}

static bool place_slot(const Talweg__V1__JobRequest *request, tw_follower *followers, size_t index,
                       tw_rendezvous *rendezvous, tw_error *error) {
    tw_slot *slot = &followers[index].slot;
    bool fits =
        resolve_slot(request, rendezvous, index, slot, error) &&
        (tw_xyz_length((tw_xyz){slot->forward_m, slot->right_m, slot->up_m}) <= 2 * MAX_OFFSET_M ||
         tw_invalid(error, "slot", "is more than %g m from the leader", 2 * MAX_OFFSET_M)) &&
        make_room(request, *slot, "the leader",
                  tw_errors_added(followers[index].vehicle.error, rendezvous->leader.error),
                  rendezvous, error);
    for (size_t i = 0; fits && i < index; i++) {
        tw_slot other = followers[i].slot;
        tw_slot gap = {slot->forward_m - other.forward_m, slot->right_m - other.right_m,
                       slot->up_m - other.up_m};
        fits =
            make_room(request, gap, followers[i].vehicle.id,
                      tw_errors_added(followers[index].vehicle.error, followers[i].vehicle.error),
                      rendezvous, error);
    }
    return fits;
}

static tw_rendezvous read_options(const Talweg__V1__JobRequest *request) {
    const Talweg__V1__RendezvousOptions *options = request->rendezvous;
    const Talweg__V1__Separation *own = options ? options->separation : NULL;
    const Talweg__V1__Wake *wake = options ? options->wake : NULL;
    tw_separation job = tw_rules_from_proto(request).separation;
    return (tw_rendezvous){
        .depart_s = NAN,
        .wind_mps = tw_velocity_from_proto(options ? options->wind : NULL),
        .separation = {TW_GET(own, horizontal_m, job.horizontal_m),
                       TW_GET(own, vertical_m, job.vertical_m)},
        .wake = wake ? (tw_wake){wake->length_m, wake->width_m, wake->height_m} : DEFAULT_WAKE,
        .step_s = TW_GET(options, step_s, 0),
        .horizon_steps = TW_GET(options, horizon_steps, TW_DEFAULT_HORIZON_STEPS),
    };
}

bool tw_rendezvous_from_proto(const Talweg__V1__JobRequest *request, const char *leader_id,
                              const tw_xy *wind_mps, tw_arena *arena, tw_rendezvous *rendezvous,
                              tw_error *error) {
    tw_follower *followers = TW_NEW(arena, tw_follower, request->n_flights);
    if (!followers) {
        return tw_no_memory(error);
    }
    *rendezvous = read_options(request);
    rendezvous->followers = followers;
    rendezvous->follower_count = request->n_flights;
    rendezvous->leader.id = leader_id;
    if (has_own_leader(request) && !read_leader(request->leader, rendezvous, error)) {
        return tw_fail_within(error, "leader");
    }
    for (size_t i = 0; i < request->n_flights; i++) {
        if (!read_follower(request, i, arena, rendezvous, &followers[i], error)) {
            return tw_fail_within(error, "flights[%zu]", i);
        }
    }
    rendezvous->wind_mps = wind_mps ? *wind_mps : rendezvous->wind_mps;
    for (size_t i = 0; i < request->n_flights; i++) {
        if (!place_slot(request, followers, i, rendezvous, error)) {
            return tw_fail_within(error, "flights[%zu]", i);
        }
    }
    return true;
}

bool tw_rendezvous_validate(const Talweg__V1__JobRequest *request, tw_error *error) {
    if (!tw_milp_available) {
        return tw_fail(error, TW_ERROR_UNSUPPORTED, "unsupported", "kind",
                       "rendezvous needs GLPK, and this build was made with TALWEG_GLPK=OFF");
    }
    if (request->n_flights > TW_MAX_FOLLOWERS) {
        return tw_fail(error, TW_ERROR_TOO_LARGE, "too_many_flights", "flights",
                       "has %zu followers, and the limit is %d", request->n_flights,
                       TW_MAX_FOLLOWERS);
    }
    if (!leader_valid(request->leader, error)) {
        return tw_fail_within(error, "leader");
    }
    if (!options_valid(request->rendezvous, error)) {
        return tw_fail_within(error, "rendezvous");
    }
    for (size_t i = 0; i < request->n_flights; i++) {
        if (!follower_valid(request->flights[i], error)) {
            return tw_fail_within(error, "flights[%zu]", i);
        }
    }
    tw_arena scratch = {0};
    tw_rendezvous rendezvous;
    bool valid =
        absent(request->planner > TALWEG__V1__PLANNER_NAME__PLANNER_NAME_AUTO, "planner", error) &&
        absent(request->planner_options, "planner_options", error) &&
        tw_flights_validate(request, false, error) &&
        tw_rendezvous_from_proto(request, NULL, NULL, &scratch, &rendezvous, error);
    tw_arena_free(&scratch);
    return valid;
}
