// Sets a leg up, and takes it in parts if it cannot be found whole.
#include "planners/route/auto/grid.h"
#include "planners/route/auto/journey.h"
#include "planners/route/auto/solve.h"
#include "planners/vehicle/rotor.h"

// A leg should be over within this many times its straight flight, and this long on top.
static const double HORIZON_PACES = 3, HORIZON_S = 300;
// When a leg's turns end up higher than reckoned, the next try allows this much more again.
static const double THIN_AIR_STEP_M = 100;
// The part that is split off beside a stop, as a share of the leg and at the least.
static const double PART_SHARE = 0.12, SHORTEST_PART_M = 60;
enum {
    THIN_AIR_TRIES = 4,
    MOST_SPLITS = 10,
    SPLIT_PLACES = 15
};

static tw_clock clock_of(const tw_journey *trip, size_t index) {
    const tw_problem *problem = trip->problem;
    const tw_vehicle *vehicle = &problem->flight->vehicle;
    double stretch = trip->time_buffer.stretch, pace = (1 + trip->lateness) / vehicle->speed_mps;
    double flown_s = tw_track_flown_m(&trip->track) / vehicle->speed_mps;
    tw_clock clock = {
        .start_s = {problem->start_s + flown_s, problem->start_s + flown_s},
        .pace = {tw_max(pace * (1 - stretch), 1 / vehicle->speed_mps), pace * (1 + stretch)},
        .slack_s = trip->time_buffer.slack_s};
    if (vehicle->type == TW_MULTIROTOR) {
        clock.ramp_s = vehicle->speed_mps / (2 * tw_rotor_accel_mps2(vehicle));
        clock.ramp_m = vehicle->speed_mps * clock.ramp_s;
        // It may come through a stop at full speed, or have had to stop at every one.
        bool from_rest = flown_s == 0 && problem->stops->lead_speed_mps == 0;
        clock.start_s.low += trip->hold_s - (from_rest ? 0 : clock.ramp_s);
        clock.start_s.high +=
            trip->hold_s + flown_s * (trip->lateness + stretch) + (double)index * 2 * clock.ramp_s;
    }
    return clock;
}

// Costs are scaled so that a metre over the lower stop costs one.
static void set_costs(tw_leg *leg, const tw_auto_options *options) {
    double weight = options ? options->height_weight : 0;
    double ground_m = tw_min(tw_scene_ground_m(leg->scene, tw_xyz_flat(leg->from.at)),
                             tw_scene_ground_m(leg->scene, tw_xyz_flat(leg->to.at)));
    leg->level_cost = 1 / (1 + weight * tw_max(ground_m, 0));
    leg->height_cost = weight * leg->level_cost;
}

static bool solve_for_rotor(tw_leg *leg, tw_track *track) {
    tw_xyz from = leg->from.at, to = leg->to.at;
    leg->from.has_yaw = leg->to.has_yaw = false;
    bool vertical = tw_xy_distance(tw_xyz_flat(from), tw_xyz_flat(to)) * leg->limits.climb <=
                    fabs(to.z - from.z);
    if (vertical && tw_scene_clear(leg->scene, tw_xyz_at(from, leg->clock.start_s.low),
                                   tw_xyz_at(to, leg->clock.start_s.high))) {
        leg->out_of_memory |=
            !TW_PUSH(leg->arena, track, (tw_piece){{from.x, from.y, 0}, 0, 0, from.z, to.z});
        return !leg->out_of_memory;
    }
    return tw_leg_solve(leg, track);
}

static double highest_turn_m(const tw_track *track, size_t first) {
    double highest_m = -INFINITY;
    for (size_t i = first; i < track->count; i++) {
        if (track->items[i].curvature != 0) {
            highest_m = tw_max(highest_m, tw_max(track->items[i].from_z, track->items[i].to_z));
        }
    }
    return highest_m;
}

// In thin air, all of a leg's turns are as wide as its highest one must be.
static bool solve_for_wing(tw_leg *leg, tw_track *track) {
    size_t first = track->count;
    double ceiling_m = tw_max(leg->from.at.z, leg->to.at.z) + 1;
    for (int tries = 1; tries <= THIN_AIR_TRIES; tries++) {
        leg->radius_m = tw_wing_limits_at(leg->problem, ceiling_m).radius_m;
        if (!tw_leg_solve(leg, track)) {
            return false;
        }
        double highest_m = highest_turn_m(track, first);
        if (!leg->problem->flight->vehicle.thin_air || highest_m <= ceiling_m) {
            return true;
        }
        ceiling_m = highest_m + THIN_AIR_STEP_M * tries;
        track->count = first;
    }
    return false;
}

static bool solve_whole(tw_journey *trip, size_t index, const tw_waypoint *from,
                        const tw_waypoint *to, bool is_part) {
    tw_leg *leg = &trip->leg;
    leg->from = *from;
    leg->to = *to;
    leg->clock = clock_of(trip, index);
    double due_s = leg->clock.start_s.high + HORIZON_S +
                   HORIZON_PACES * tw_xyz_distance(from->at, to->at) * leg->clock.pace.high;
    leg->timed = tw_scene_changes(leg->scene, trip->far_sighted ? TW_MAX_DURATION_S : due_s);
    leg->hurried = is_part || (leg->timed && trip->hurried);
    trip->clock_mattered |= leg->timed;
    set_costs(leg, trip->problem->options);
    return trip->problem->flight->vehicle.type == TW_MULTIROTOR ? solve_for_rotor(leg, &trip->track)
                                                                : solve_for_wing(leg, &trip->track);
}

static bool is_open_around(tw_leg *leg, tw_xy place, double reach_m) {
    return tw_leg_is_open(leg, tw_leg_chord(leg, place, place, 0, 0), reach_m);
}

// A clear place about `share` of the way from `near` to `far`, in the open if there is one.
static bool find_split_point(tw_leg *leg, tw_xyz near, tw_xyz far, double share,
                             tw_waypoint *split) {
    bool found = false;
    double room_m = tw_leg_band_m(leg) / 4, t_s = leg->clock.start_s.low;
    for (int i = 0; i < SPLIT_PLACES; i++) {
        int ring = i / 5, aside = tw_alternating(i % 5);
        tw_xy out =
            tw_xy_scale(tw_xy_sub(tw_xyz_flat(far), tw_xyz_flat(near)), share * (1 + 0.3 * ring));
        tw_xy place = tw_xy_add(tw_xyz_flat(near), tw_xy_turned(out, tw_xy_unit(0.4 * aside)));
        double ground_m = tw_scene_ground_m(leg->scene, place);
        double z = tw_clamp(tw_mix(near.z, far.z, share), ground_m + leg->limits.agl.low + room_m,
                            ground_m + leg->limits.agl.high - room_m);
        bool open = is_open_around(leg, place, tw_leg_grid_cell_m(leg));
        tw_xyzt at = {place.x, place.y, z, t_s};
        if ((open || !found) && !isnan(ground_m) && tw_scene_clear(leg->scene, at, at)) {
            *split = (tw_waypoint){.at = tw_xyzt_place(at)};
            found = true;
            if (open) {
                break;
            }
        }
    }
    return found;
}

// A grid is as coarse as its leg is long, so a long leg can fail among the streets around a stop,
// or in a band far narrower than its cells. This finds a place to split for the leg that just
// failed.
static bool choose_split(tw_leg *leg, tw_waypoint *split) {
    tw_xyz from = leg->from.at, to = leg->to.at;
    double cell_m = tw_leg_grid_cell_m(leg),
           part_m = PART_SHARE * tw_xy_distance(tw_xyz_flat(from), tw_xyz_flat(to));
    if (part_m < tw_max(SHORTEST_PART_M, 4 * leg->radius_m)) {
        return false;
    }
    if (!is_open_around(leg, tw_xyz_flat(from), 2 * cell_m)) {
        return find_split_point(leg, from, to, PART_SHARE, split);
    }
    if (!is_open_around(leg, tw_xyz_flat(to), 2 * cell_m)) {
        return find_split_point(leg, to, from, PART_SHARE, split);
    }
    return leg->radius_m > 0 && cell_m > 2 * tw_leg_band_m(leg) &&
           find_split_point(leg, from, to, 0.45, split);
}

static bool solve_in_parts(tw_journey *trip, size_t index, const tw_waypoint *from,
                           const tw_waypoint *to, int *splits) {
    if (solve_whole(trip, index, from, to, *splits > 0)) {
        return true;
    }
    tw_waypoint split;
    if ((trip->leg.timed && trip->hurried) || ++*splits > MOST_SPLITS ||
        !tw_leg_goes_on(&trip->leg) || !choose_split(&trip->leg, &split) ||
        !solve_in_parts(trip, index, from, &split, splits)) {
        return false;
    }
    split = tw_journey_arrival(trip, &split);
    return solve_in_parts(trip, index, &split, to, splits);
}

bool tw_journey_leg(tw_journey *trip, size_t index, const tw_waypoint *from,
                    const tw_waypoint *to) {
    size_t first = trip->track.count;
    int splits = 0;
    bool found = solve_in_parts(trip, index, from, to, &splits);
    trip->track.count = found ? trip->track.count : first;
    return found;
}

tw_waypoint tw_journey_arrival(const tw_journey *trip, const tw_waypoint *stop) {
    if (trip->problem->flight->vehicle.type == TW_MULTIROTOR || trip->track.count == 0) {
        return *stop;
    }
    tw_pose end = tw_piece_end(&trip->track.items[trip->track.count - 1]);
    return (tw_waypoint){.at = {end.x, end.y, stop->at.z}, .has_yaw = true, .yaw = end.yaw};
}
