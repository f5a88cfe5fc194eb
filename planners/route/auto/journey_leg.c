// Sets a leg up, and takes it in parts if it cannot be found whole.

#include "planners/route/auto/journey.h"
#include "planners/route/auto/wing_leg.h"
#include "planners/route/legs.h"

// A leg should be over within this many times its straight flight, and this long on top.
static const double HORIZON_PACES = 3, HORIZON_S = 300;
// The part that is split off beside a stop, as a share of the leg and at the least.
static const double PART_SHARE = 0.12, SHORTEST_PART_M = 60;
enum {

    MOST_SPLITS = 10,
    SPLIT_PLACES = 15
};

// The clock for the leg that leaves stop `index`, at the end of the track.
static tw_clock clock_of(const tw_journey *trip, size_t index) {
    const tw_problem *problem = trip->problem;
    const tw_dynamics *dynamics = problem->dynamics;
    const tw_track *track = &trip->track;
    double stretch = trip->time_buffer.stretch, top_pace = tw_cruise_time_s(dynamics->vehicle, 1);
    double pace = (1 + trip->lateness) * top_pace;
    double moving_s =
        tw_air_is_still(&dynamics->air)
            ? tw_track_flown_m(track) * top_pace
            : tw_segments_time_s(dynamics, track->items, track->count, problem->start_s) -
                  tw_track_wait_s(track);
    double earliest_s = problem->start_s + moving_s + tw_track_wait_s(track);
    tw_room ramp = dynamics->model->ramp(dynamics->vehicle);
    tw_clock clock = {.start_s = {earliest_s, earliest_s},
                      .pace = {tw_max(pace * (1 - stretch), top_pace), pace * (1 + stretch)},
                      .slack_s = trip->time_buffer.slack_s,
                      .ramp_m = ramp.distance_m,
                      .ramp_s = ramp.time_s};
    if (dynamics->air.varies) {
        // The wind may also be kinder than it was taken to be.
        clock.pace.low = pace * (1 - stretch);
    }
    if (ramp.time_s > 0) {
        // It may come through a stop at full speed, or have had to stop at every one.
        bool from_rest = moving_s == 0 && problem->lead_in.speed_mps == 0;
        clock.start_s.low -= from_rest ? 0 : ramp.time_s;
        clock.start_s.high +=
            moving_s * (trip->lateness + stretch) + (double)index * 2 * ramp.time_s;
    }
    return clock;
}

// Costs are scaled so that a metre over the lower stop costs one.
static void set_costs(tw_leg *leg, const tw_auto_options *options) {
    double weight = options ? options->height_weight : 0;
    double ground_m = tw_min(tw_scene_ground_m(leg->scene, tw_xyz_flat(leg->from.at)),
                             tw_scene_ground_m(leg->scene, tw_xyz_flat(leg->to.at)));
    leg->cost = tw_cost_model_of(leg->problem->dynamics, leg->scene, leg->problem->objective,
                                 weight, ground_m);
}

bool tw_journey_set_up(const tw_journey *trip, size_t index, const tw_waypoint *from,
                       const tw_waypoint *to, tw_leg *leg) {
    leg->from = *from;
    leg->to = *to;
    leg->clock = clock_of(trip, index);
    if (leg->wind &&
        !tw_leg_wind_start(leg->wind, trip->problem->dynamics, leg->scene,
                           tw_xyz_at(from->at, leg->clock.start_s.low), to->at, leg->arena)) {
        leg->out_of_memory = true;
        return false;
    }
    double run_m = tw_leg_run_m(leg, tw_xyz_flat(from->at), tw_xyz_flat(to->at),
                                tw_xyz_distance(from->at, to->at));
    double due_s =
        leg->clock.start_s.high + HORIZON_S + HORIZON_PACES * run_m * leg->clock.pace.high;
    leg->timed = tw_scene_changes(leg->scene, trip->far_sighted ? TW_MAX_DURATION_S : due_s);
    set_costs(leg, trip->problem->options);
    return true;
}

// Whether the leg at the end of the track, from segment `first` on, was drawn out for its climb.
static bool is_lengthened(const tw_leg *leg, const tw_track *track, size_t first) {
    double length_m = 0;
    for (size_t i = first; i < track->count; i++) {
        length_m += track->items[i].length_m;
    }
    tw_pose ends[2];
    return length_m > tw_leg_direct_m(&leg->from, &leg->to, leg->radius_m, ends) + 1;
}

static bool solve_whole(tw_journey *trip, size_t index, const tw_waypoint *from,
                        const tw_waypoint *to, bool is_part) {
    tw_leg *leg = &trip->leg;
    if (!tw_journey_set_up(trip, index, from, to, leg)) {
        return false;
    }
    leg->hurried = is_part || trip->may_join || (leg->timed && trip->hurried);
    leg->outline = trip->outlines ? &trip->outlines[index] : NULL;
    trip->clock_mattered |= leg->timed;
    leg->outline_estimate = trip->estimates[index];
    size_t first = trip->track.count;
    bool found = leg->method->solve(leg, &trip->track);
    if (trip->may_join && !trip->outlines) {
        bool searched = leg->estimate < INFINITY;
        trip->hindered |= searched || is_lengthened(leg, &trip->track, first);
        trip->estimates[index] =
            searched ? tw_max(leg->estimate, tw_leg_least_cost(leg)) : tw_leg_least_cost(leg);
    }
    return found;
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
        bool open = is_open_around(leg, place, leg->method->cell_m(leg));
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
    double cell_m = leg->method->cell_m(leg),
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
    return leg->method->has_guide && cell_m > 2 * tw_leg_band_m(leg) &&
           find_split_point(leg, from, to, 0.45, split);
}

static bool solve_in_parts(tw_journey *trip, size_t index, const tw_waypoint *from,
                           const tw_waypoint *to, int *splits) {
    if (solve_whole(trip, index, from, to, *splits > 0)) {
        return true;
    }
    tw_waypoint split;
    if ((trip->leg.timed && trip->hurried) || trip->may_join || trip->leg.shut_in ||
        ++*splits > MOST_SPLITS || !tw_leg_goes_on(&trip->leg) ||
        !choose_split(&trip->leg, &split) || !solve_in_parts(trip, index, from, &split, splits)) {
        return false;
    }
    split = tw_arrival(&trip->track, &split);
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

bool tw_journey_wait(tw_journey *trip, size_t index, const tw_waypoint *stop, double duration_s) {
    const tw_problem *problem = trip->problem;
    tw_range begin_s = trip->track.count ? clock_of(trip, index).start_s
                                         : (tw_range){problem->start_s, problem->start_s};
    tw_segment wait;
    if (!tw_find_wait(problem, stop, begin_s, duration_s, &wait)) {
        // A later start may let whatever is in the way go by.
        trip->clock_mattered |= tw_scene_changes(problem->scene, begin_s.high + duration_s);
        return false;
    }
    trip->leg.out_of_memory |= !TW_PUSH(problem->scratch, &trip->track, wait);
    return !trip->leg.out_of_memory;
}
