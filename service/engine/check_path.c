#include "service/engine/check_path.h"

#include <stdio.h>
#include <stdlib.h>

#include "planners/vehicle/motion_model.h"
#include "planners/verify/path.h"

enum {
    MOST_CORNERS = 100000
};
// A loiter's circle is drawn with straight sides that stay this close to it.
static const double LOITER_SAGITTA_M = 0.25;
// A mission and a terrain file often disagree by this much on the height of a runway. A glide that
// is aimed deeper than that is followed to where it is aimed.
static const double RUNWAY_TOLERANCE_M = 10;
// Rounding can put a point of touchdown this far under the surface.
static const double TOUCHDOWN_M = 0.05;
static const tw_altitude GROUND = {0, true};

typedef struct {
    tw_arena *arena;
    tw_error *error;
    uint32_t stop; // the request's stop that is being drawn
    struct {
        tw_stop *items;
        size_t count, capacity;
    } corners;
    struct {
        tw_check_leg *items;
        size_t count, capacity;
    } legs;
} drawing;

static bool add_corner(drawing *state, tw_geo place, tw_altitude altitude) {
    if (state->corners.count == MOST_CORNERS) {
        return tw_invalid(state->error, "via", "its loiters make more than %d legs", MOST_CORNERS);
    }
    return (TW_PUSH(state->arena, &state->corners,
                    (tw_stop){.place = place, .altitude = altitude}) &&
            TW_PUSH(state->arena, &state->legs, (tw_check_leg){.after_stop = state->stop})) ||
           tw_no_memory(state->error);
}

// The aircraft stays at the last corner.
static bool add_rest(drawing *state, double dwell_s) {
    tw_stop last = state->corners.items[state->corners.count - 1];
    if (!add_corner(state, last.place, last.altitude)) {
        return false;
    }
    state->corners.items[state->corners.count - 1].dwell_s = dwell_s;
    return true;
}

static bool add_touchdown(drawing *state, tw_geo place, tw_altitude altitude, bool glide) {
    if (!add_corner(state, place, altitude)) {
        return false;
    }
    tw_check_leg *leaving = &state->legs.items[state->legs.count - 1];
    leaving[-1].to_ground = leaving->to_ground = true;
    leaving[-1].glide = glide;
    return true;
}

// The bearing from `centre` to `place`, or `otherwise_deg` if they are the same.
static double bearing_or(tw_geo centre, tw_geo place, double otherwise_deg) {
    double bearing_deg;
    return tw_geo_distance_m(centre, place, &bearing_deg) > 0 ? bearing_deg : otherwise_deg;
}

// Joins the circle on the side of the stop before, goes right round, and leaves on the side of the
// next stop.
static bool add_loiter(drawing *state, const tw_flight *flight, double radius_m) {
    const tw_stop *stop = &flight->stops[state->stop];
    bool is_last = state->stop + 1 == flight->stop_count;
    double entry_deg = state->stop > 0 ? bearing_or(stop->place, stop[-1].place, 0) : 0;
    double exit_deg = is_last ? entry_deg : bearing_or(stop->place, stop[1].place, entry_deg);
    double turn_deg = 360 + fmod(exit_deg - entry_deg + 720, 360);
    double lap_s = tw_cruise_time_s(&flight->vehicle, 2 * M_PI * radius_m);
    turn_deg += 360 * tw_clamp(ceil(stop->dwell_s / lap_s - turn_deg / 360), 0, MOST_CORNERS);
    double side_deg = 2 * acos(1 - tw_min(LOITER_SAGITTA_M / radius_m, 0.5)) / TW_RAD;
    int sides = (int)ceil(turn_deg / side_deg);
    for (int i = 0; i <= sides; i++) {
        tw_geo corner = tw_geo_travel(stop->place, entry_deg + turn_deg * i / sides, radius_m);
        if (!add_corner(state, corner, stop->altitude)) {
            return false;
        }
    }
    return true;
}

static tw_altitude glide_aim(const tw_stop *stop, tw_terrain *terrain) {
    bool is_buried = terrain && tw_amsl_at_m(stop->altitude, terrain, stop->place) <
                                    tw_terrain_height_m(terrain, stop->place) - RUNWAY_TOLERANCE_M;
    return is_buried ? stop->altitude : GROUND;
}

static bool draw_stop(drawing *state, const Talweg__V1__Stop *message, const tw_flight *flight,
                      bool glides, tw_terrain *terrain) {
    const tw_stop *stop = &flight->stops[state->stop];
    bool lands = flight->land && state->stop + 1 == flight->stop_count;
    if (glides && state->stop > 0 && (lands || message->touch_down)) {
        return add_touchdown(state, stop->place, glide_aim(stop, terrain), true);
    }
    bool takes_off = flight->take_off && state->stop == 0;
    bool circles = message->loiter_radius_m > 0, dips = message->touch_down && !lands;
    if ((takes_off && circles && !add_corner(state, stop->place, stop->altitude)) ||
        (circles && !add_loiter(state, flight, message->loiter_radius_m)) ||
        ((!circles || dips || lands) && !add_corner(state, stop->place, stop->altitude))) {
        return false;
    }
    if (stop->dwell_s > 0 && !circles && glides) {
        return tw_invalid(state->error, "dwell_s",
                          "needs loiter_radius_m in the check of a fixed wing");
    }
    if (stop->dwell_s > 0 && !circles && !add_rest(state, stop->dwell_s)) {
        return false;
    }
    return !dips || (add_touchdown(state, stop->place, GROUND, false) &&
                     add_corner(state, stop->place, stop->altitude));
}

bool tw_check_path_draw(const Talweg__V1__FlightRequest *message, const tw_flight *flight,
                        tw_terrain *terrain, tw_arena *arena, tw_check_path *path,
                        tw_error *error) {
    bool glides = message->vehicle &&
                  message->vehicle->type == TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_FIXED_WING;
    drawing state = {.arena = arena, .error = error};
    for (; state.stop < flight->stop_count; state.stop++) {
        const Talweg__V1__Stop *stop = state.stop == 0                ? message->start
                                       : state.stop <= message->n_via ? message->via[state.stop - 1]
                                                                      : message->goal;
        if (!draw_stop(&state, stop, flight, glides, terrain)) {
            return false;
        }
    }
    *path = (tw_check_path){.flight = *flight, .legs = state.legs.items};
    path->flight.stops = state.corners.items;
    path->flight.stop_count = state.corners.count;
    path->flight.land = flight->land && !glides;
    return true;
}

// The plan has one more step than the path for a vertical take-off, and one for a landing.
static const tw_check_leg *leg_of_step(const tw_check_path *path, size_t step) {
    static const tw_check_leg TAKE_OFF = {0};
    return path->flight.take_off && step == 0 ? &TAKE_OFF
                                              : &path->legs[step - path->flight.take_off];
}

const tw_check_leg *tw_check_leg_at(const tw_check_path *path, const tw_plan *plan, double t_s) {
    return leg_of_step(path, tw_plan_step(plan, tw_plan_position(plan, t_s)));
}

typedef struct {
    const tw_check_path *path;
    const tw_plan *plan;
    tw_airspace ground; // the terrain alone
    const tw_rules *rules;
    tw_arena *arena;
    tw_breaches *breaches;
    tw_error *error;
} judging;

static tw_plan part_of(const tw_plan *plan, size_t first, size_t last) {
    tw_plan part = *plan;
    part.points += first;
    part.count = last - first + 1;
    return part;
}

static bool keep_too_low(judging *state, const tw_breaches *found) {
    state->breaches->truncated |= found->truncated;
    for (size_t i = 0; i < found->count; i++) {
        if (found->items[i].kind != TW_FAULT_TOO_LOW) {
            continue;
        }
        if (state->breaches->count == TW_MAX_BREACHES) {
            state->breaches->truncated = true;
        } else if (!TW_PUSH(state->arena, state->breaches, found->items[i])) {
            return tw_no_memory(state->error);
        }
    }
    return true;
}

static bool judge_cruise(judging *state, size_t first, size_t last) {
    tw_plan part = part_of(state->plan, first, last);
    tw_flight flight = state->path->flight;
    flight.take_off &= first == 0;
    flight.land &= last + 1 == state->plan->count;
    tw_breaches found;
    if (!tw_list_breaches(&part, &flight, &state->ground, state->rules, state->arena, &found,
                          state->error)) {
        return false;
    }
    tw_margins *margins = &state->breaches->margins;
    margins->min_agl_m = tw_min(margins->min_agl_m, found.margins.min_agl_m);
    margins->ground_m = tw_min(margins->ground_m, found.margins.ground_m);
    return keep_too_low(state, &found);
}

static bool list_ground_strikes(judging *state, const tw_plan *leg, tw_breaches *found) {
    const tw_rules above_ground = {.min_agl_m = -TOUCHDOWN_M, .max_agl_m = INFINITY};
    return tw_list_breaches(leg, NULL, &state->ground, &above_ground, state->arena, found,
                            state->error);
}

static bool judge_ground_leg(judging *state, size_t step, bool *tight_glide) {
    tw_plan leg = part_of(state->plan, step, step + 1);
    leg.error = (tw_tracking_error){0}; // any tube meets the ground at a touchdown
    bool glide = leg_of_step(state->path, step)->glide;
    tw_breaches found;
    if (!list_ground_strikes(state, &leg, &found)) {
        return false;
    }
    for (size_t i = 0; i < found.count; i++) {
        tw_fault *fault = &found.items[i];
        snprintf(fault->message, sizeof fault->message,
                 "the %s meets the ground at %.6f, %.6f, and goes %.2f m under it",
                 glide ? "glide to the landing" : "leg at a touchdown", fault->where.lat,
                 fault->where.lon, -fault->clearance_m);
    }
    if (!glide || found.count > 0) {
        return keep_too_low(state, &found);
    }
    // The room that a glide should have shrinks evenly from `min_agl_m` to nothing at touchdown.
    tw_point lowered[] = {leg.points[0], leg.points[1]};
    lowered[0].alt_m -=
        tw_clamp((lowered[0].alt_m - lowered[1].alt_m) / 2, 0, state->rules->min_agl_m);
    leg.points = lowered;
    bool listed = list_ground_strikes(state, &leg, &found);
    *tight_glide |= listed && found.count > 0;
    return listed;
}

static int by_time(const void *left, const void *right) {
    const tw_fault *a = left, *b = right;
    return a->where.t_s != b->where.t_s ? (a->where.t_s > b->where.t_s ? 1 : -1)
                                        : (int)a->kind - (int)b->kind;
}

// The whole path is judged by every rule but the least height, which is then judged part by part.
bool tw_check_path_judge(const tw_check_path *path, const tw_plan *plan,
                         const tw_airspace *airspace, const tw_rules *rules, tw_arena *arena,
                         tw_breaches *breaches, bool *tight_glide, tw_error *error) {
    bool touches_down = false;
    for (size_t i = 0; i < path->flight.stop_count; i++) {
        touches_down |= path->legs[i].to_ground;
    }
    tw_rules whole = *rules;
    whole.min_agl_m = touches_down ? -INFINITY : rules->min_agl_m;
    if (!tw_list_breaches(plan, &path->flight, airspace, &whole, arena, breaches, error)) {
        return false;
    }
    if (!touches_down) {
        return true;
    }
    judging state = {path, plan, {.terrain = airspace->terrain}, rules, arena, breaches, error};
    breaches->margins.min_agl_m = breaches->margins.ground_m = INFINITY;
    for (size_t first = 0, step = 0; step < plan->count; step++) {
        bool is_end = step + 1 == plan->count;
        if (!is_end && !leg_of_step(path, step)->to_ground) {
            continue;
        }
        if ((first < step && !judge_cruise(&state, first, step)) ||
            (!is_end && !judge_ground_leg(&state, step, tight_glide))) {
            return false;
        }
        first = step + 1;
    }
    qsort(breaches->items, breaches->count, sizeof *breaches->items, by_time);
    return true;
}
