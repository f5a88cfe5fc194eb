#include "planners/route/auto/wing_leg.h"

#include "planners/route/auto/search.h"
#include "planners/route/auto/shorten.h"
#include "planners/route/auto/solve.h"
#include "planners/vehicle/fixed_wing/dubins.h"
#include "planners/vehicle/fixed_wing/trochoid.h"

// A stop is met within a metre and a degree. This much of that may go to saving a whole turn.
static const double SNAP_M = 0.3, SNAP_RAD = 0.6 * TW_RAD, SNAP_HEIGHT_M = 0.1;
// A pose this near to a turning circle is on it.
static const double ON_CIRCLE_M = 0.1, ON_CIRCLE_RAD = 0.3 * TW_RAD;
// When a leg's turns end up higher than reckoned, the next try allows this much more again.
static const double THIN_AIR_STEP_M = 100;
// Trochoids are this much wider than the vehicle's turns, for rounding. A change of slope is taken
// to be spread over this much of a turn, and a path with less than this slope to be level.
static const double TROCHOID_GUARD = 1.5e-4, SLOPE_CHANGE_RAD = 0.05, LEVEL_SLOPE = 0.01;
// In wind, a track that is lengthened for a climb aims at this much more run than the climb needs.
static const double SPARE_RUN = 0.004;
// A cell is about this many times as wide as the band is high.
static const double CELL_BANDS = 1.2;
enum {
    THIN_AIR_TRIES = 4,
    CLIMB_FITS = 5
};

static double exact_direct_m(const tw_waypoint *from, const tw_waypoint *to, double radius_m,
                             tw_pose ends[2]) {
    double bearing = tw_xy_yaw(tw_xy_sub(tw_xyz_flat(to->at), tw_xyz_flat(from->at)));
    ends[0] = (tw_pose){from->at.x, from->at.y, from->has_yaw ? from->yaw : bearing};
    ends[1] = (tw_pose){to->at.x, to->at.y, to->has_yaw ? to->yaw : bearing};
    if (from->has_yaw == to->has_yaw) {
        return tw_dubins_length_m(ends[0], ends[1], radius_m);
    }
    // A free start is a free end, flown backward.
    int fixed = to->has_yaw;
    double about = fixed ? M_PI : 0;
    tw_dubins path =
        tw_dubins_to_point((tw_pose){ends[fixed].x, ends[fixed].y, ends[fixed].yaw + about},
                           tw_pose_xy(ends[1 - fixed]), radius_m);
    ends[1 - fixed].yaw = tw_segment_end(&path.segments[2]).yaw - about;
    return path.length_m;
}

bool tw_one_turn_to(tw_pose from, tw_xy place, double radius_m, tw_segment *turn) {
    tw_xy way = tw_xy_unit(from.yaw), out = tw_xy_sub(place, tw_pose_xy(from));
    double ahead_m = tw_xy_dot(way, out), left_m = tw_xy_cross(way, out);
    tw_xy from_centre = {radius_m - fabs(left_m), ahead_m};
    if (fabs(tw_xy_length(from_centre) - radius_m) > ON_CIRCLE_M) {
        return false;
    }
    double sweep = tw_xy_yaw(from_centre);
    *turn = tw_arc_segment(from, copysign(1 / radius_m, left_m),
                           radius_m * (sweep < 0 ? sweep + 2 * M_PI : sweep), 0, 0);
    return true;
}

double tw_leg_direct_m(const tw_waypoint *from, const tw_waypoint *to, double radius_m,
                       tw_pose ends[2]) {
    double length_m = exact_direct_m(from, to, radius_m, ends);
    double apart_m = tw_xy_distance(tw_pose_xy(ends[0]), tw_pose_xy(ends[1]));
    tw_segment turn;
    if (!from->has_yaw || apart_m > 2 * radius_m + ON_CIRCLE_M || length_m < apart_m + radius_m ||
        !tw_one_turn_to(ends[0], tw_pose_xy(ends[1]), radius_m, &turn) ||
        turn.length_m > length_m - ON_CIRCLE_M) {
        return length_m;
    }
    tw_pose end = tw_segment_end(&turn);
    if (to->has_yaw && fabs(tw_wrap(end.yaw - to->yaw)) > ON_CIRCLE_RAD) {
        return length_m;
    }
    ends[1] = end;
    return turn.length_m;
}

// A lead that follows the last stop begins exactly there.
static bool goal_may_move(const tw_leg *leg) {
    const tw_problem *problem = leg->problem;
    return problem->lead_out.count == 0 ||
           tw_xyz_distance(leg->to.at, problem->stops[problem->stop_count - 1].at) > 0;
}

// A stop that was taken from a plan may ask for a hair more than the steepest climb, by rounding.
static void spare_a_climb(tw_leg *leg) {
    tw_pose ends[2];
    double run_m = (1 - 1e-6) * tw_leg_direct_m(&leg->from, &leg->to, leg->radius_m, ends);
    double z = tw_clamp(leg->to.at.z, leg->from.at.z - run_m * leg->limits.descent,
                        leg->from.at.z + run_m * leg->limits.climb);
    if (!leg->wind && !leg->outline && goal_may_move(leg) &&
        fabs(z - leg->to.at.z) <= SNAP_HEIGHT_M) {
        leg->to.at.z = z;
    }
}

// Turns are planned a little wider than the vehicle's, which can put a goal that lies just on its
// turning circle a whole circle away.
static void snap_goal(const tw_leg *leg, tw_pose ends[2]) {
    if (!goal_may_move(leg)) {
        exact_direct_m(&leg->from, &leg->to, leg->radius_m, ends);
        return;
    }
    double best_m = tw_leg_direct_m(&leg->from, &leg->to, leg->radius_m, ends) - leg->radius_m;
    if (best_m < tw_xyz_distance(leg->from.at, leg->to.at) ||
        tw_xy_distance(tw_pose_xy(ends[0]), tw_pose_xy(ends[1])) > 4.1 * leg->radius_m) {
        return;
    }
    for (int i = 0; i < 9 * 3; i++) {
        int place = i / 3, turn = (i + 1) % 3 - 1;
        tw_xy shift = tw_xy_scale(tw_xy_unit(ends[0].yaw + place * M_PI_4), place ? SNAP_M : 0);
        tw_waypoint goal = leg->to;
        goal.at = tw_xyz_add(goal.at, (tw_xyz){shift.x, shift.y, 0});
        goal.yaw += turn * SNAP_RAD;
        tw_pose tried[2];
        if (exact_direct_m(&leg->from, &goal, leg->radius_m, tried) < best_m) {
            ends[0] = tried[0];
            ends[1] = tried[1];
            return;
        }
    }
}

// A Dubins path over the ground. `pace` is the run that it is taken to have for each metre.
static bool lay_dubins(const tw_leg *leg, double pace, tw_bends *bends) {
    tw_pose ends[2];
    snap_goal(leg, ends);
    tw_path_limits limits = {leg->radius_m, leg->limits.climb * pace, leg->limits.descent * pace};
    tw_airplane_path path =
        tw_dubins_airplane(ends[0], leg->from.at.z, ends[1], leg->to.at.z, &limits);
    if (path.count == 0) {
        path.segments[path.count++] = (tw_segment){.from = ends[0]};
    }
    return tw_bends_append_segments(bends, leg->arena, path.segments, path.count, leg->radius_m);
}

// The run of a track depends on its shape, so one that is lengthened for a climb is fitted by
// turns.
static bool fit_dubins(const tw_leg *leg, tw_bends *bends) {
    double rise_m = leg->to.at.z - leg->from.at.z;
    double needed_m = tw_max(rise_m / leg->limits.climb, -rise_m / leg->limits.descent);
    double pace = tw_leg_run_m(leg, tw_xyz_flat(leg->from.at), tw_xyz_flat(leg->to.at), 1);
    for (int i = 1; lay_dubins(leg, pace, bends); i++) {
        double run_m = 0, length_m = 0;
        for (size_t k = 0; leg->wind && k < bends->count; k++) {
            run_m += tw_leg_bend_run_m(leg, &bends->items[k]);
            length_m += tw_bend_arc_m(&bends->items[k]) + bends->items[k].line_m;
        }
        double spare = run_m / needed_m - 1;
        bool lengthened = length_m * pace < (1 + SPARE_RUN) * needed_m;
        if (run_m == 0 || i == CLIMB_FITS ||
            (spare > SPARE_RUN / 2 && (spare < 2 * SPARE_RUN || !lengthened))) {
            return true;
        }
        pace = run_m / length_m / (1 + SPARE_RUN);
        bends->count = 0;
    }
    return false;
}

// The radius in the air for trochoids. They use all of the vehicle's rate of turn, so they need
// room for any error in the wind. On a slope they need more: the level part of the airspeed is
// less, and where the slope changes, the angle that the aircraft holds into the wind changes with
// it.
static double trochoid_radius_m(const tw_leg *leg, bool level) {
    const tw_dynamics *dynamics = leg->problem->dynamics;
    const tw_air *air = &dynamics->air;
    double speed_mps = dynamics->vehicle->speed_mps;
    double k = tw_min(air->strongest_mps / speed_mps, TW_MOST_WIND_SHARE);
    double off_mps = air->margin_mps + air->spread_mps +
                     (air->varies ? tw_xy_distance(air->usual_mps, leg->wind->uniform_mps) : 0);
    double guard = TROCHOID_GUARD + pow(1 + off_mps / (speed_mps * (1 - k)), 2) - 1;
    if (!level) {
        double slope = tw_max(leg->limits.climb, leg->limits.descent);
        double slowing = sqrt(1 + slope * slope) - 1;
        guard += slowing * k * (2 / (1 - k) + 1 / (SLOPE_CHANGE_RAD * sqrt(1 - k * k)));
    }
    double thinning = leg->radius_m / dynamics->limits.radius_m;
    return dynamics->vehicle->turn_radius_m * thinning * (1 + guard);
}

double tw_tightest_turn_m(const tw_leg *leg, tw_xy entry, tw_xy exit, double side) {
    double speed_mps = leg->problem->dynamics->vehicle->speed_mps;
    tw_xy drift = tw_xy_scale(leg->wind->uniform_mps, leg->wind->sign / speed_mps);
    // The turn is widest on the course that is nearest to downwind.
    bool passes_downwind =
        side * tw_xy_cross(entry, drift) > 0 && side * tw_xy_cross(drift, exit) > 0;
    double strength = tw_xy_length(drift);
    double along =
        passes_downwind ? strength : tw_max(tw_xy_dot(entry, drift), tw_xy_dot(exit, drift));
    double crab_cosine = sqrt(1 - strength * strength + along * along), pace = along + crab_cosine;
    return tw_min(trochoid_radius_m(leg, false) * pace * pace / crab_cosine, leg->radius_m);
}

static bool stays_level(tw_leg *leg, const tw_bends *bends) {
    tw_height_limits limits = leg->limits;
    leg->limits.climb = leg->limits.descent = LEVEL_SLOPE;
    tw_passage passage = tw_leg_departure(leg);
    bool level =
        tw_leg_fly(leg, bends->items, bends->count, &passage) && tw_leg_arrives(leg, &passage);
    leg->limits = limits;
    return level;
}

// Leaves `bends` empty if trochoids would be no better than the leg's own circles.
static bool lay_trochoids(tw_leg *leg, bool level, tw_bends *bends) {
    double speed_mps = leg->problem->dynamics->vehicle->speed_mps;
    tw_xy drift =
        tw_wind_at_most(tw_xy_scale(leg->wind->uniform_mps, 1 / speed_mps), TW_MOST_WIND_SHARE);
    double radius_m = trochoid_radius_m(leg, level);
    tw_pose ends[2];
    for (size_t i = 0; i < 2; i++) {
        const tw_waypoint *stop = i ? &leg->to : &leg->from;
        ends[i] =
            (tw_pose){stop->at.x, stop->at.y, stop->has_yaw ? tw_air_yaw(stop->yaw, drift) : NAN};
    }
    tw_trochoid_path path;
    tw_track track = {0};
    bends->count = 0;
    // In a uniform wind there is a margin only once the verifier has refused a plan. Circles have
    // far more to spare than trochoids.
    const tw_air *air = &leg->problem->dynamics->air;
    return radius_m >= leg->radius_m || (air->margin_mps > 0 && !air->varies) ||
           !tw_trochoid_shortest(ends[0], ends[1], radius_m, drift, &path) ||
           (tw_trochoid_lay(&path, leg->arena, &track) &&
            tw_bends_append_segments(bends, leg->arena, track.items, track.count, leg->radius_m));
}

// In wind there are three ways: trochoids, a Dubins path that makes room for the climb, and one
// that has room for it even in a tailwind.
static bool lay_direct(tw_leg *leg, int choice, tw_bends *bends) {
    if (choice > (leg->wind ? 2 : 0)) {
        return false;
    }
    bool stored;
    if (leg->wind && choice == 0) {
        stored = lay_trochoids(leg, true, bends) &&
                 (bends->count == 0 || stays_level(leg, bends) || lay_trochoids(leg, false, bends));
    } else if (choice == 2) {
        stored = leg->from.at.z == leg->to.at.z ||
                 lay_dubins(leg, tw_leg_wind_least_pace(leg->wind), bends);
    } else {
        stored = fit_dubins(leg, bends);
    }
    leg->out_of_memory |= !stored;
    return stored;
}

// The direct way is the shortest track that allows the climb.
static double unbeatable_m(const tw_leg *leg) {
    (void)leg;
    return INFINITY;
}

// The ground should change by no more than about the band from node to node.
static double grid_cell_m(const tw_leg *leg) {
    double span_m = tw_xy_distance(tw_xyz_flat(leg->from.at), tw_xyz_flat(leg->to.at));
    double rise_m = leg->to.at.z - leg->from.at.z;
    double cell_m =
        tw_max(span_m, tw_max(rise_m / leg->limits.climb, -rise_m / leg->limits.descent) / 2) /
        leg->effort.cells;
    return tw_max(tw_clamp(CELL_BANDS * tw_leg_band_m(leg), cell_m / 2, cell_m * 1.2),
                  leg->radius_m / 2);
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
static bool solve(tw_leg *leg, tw_track *track) {
    size_t first = track->count;
    double ceiling_m = tw_max(leg->from.at.z, leg->to.at.z) + 1;
    for (int tries = 1; tries <= THIN_AIR_TRIES; tries++) {
        leg->radius_m = tw_limits_at(leg->problem->dynamics, ceiling_m).radius_m;
        if (tries == 1 && fabs(leg->to.at.z - leg->from.at.z) > SNAP_HEIGHT_M) {
            spare_a_climb(leg);
        }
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

const tw_leg_method tw_wing_method = {
    .phase = TW_PHASE_WING,
    .efforts =
        {
            [TW_EFFORT_FAST] = {.cells = 32,
                                .heuristic_weight = 1.1,
                                .least_gain = 3e-4,
                                .passes = 3,
                                .retry_ratio = INFINITY,
                                .most_rounds = 1},
            [TW_EFFORT_DEFAULT] = {.cells = 32,
                                   .heuristic_weight = 1.11,
                                   .least_gain = 1e-4,
                                   .passes = 8,
                                   .annealing_passes = 60,
                                   .retry_ratio = 1.02,
                                   .most_rounds = 2,
                                   .first_round = 1,
                                   .doubt_ratio = 1.07,
                                   .work_per_step = 4000},
            [TW_EFFORT_BEST] = {.cells = 32,
                                .heuristic_weight = 1.15,
                                .least_gain = 2e-5,
                                .passes = 16,
                                .annealing_passes = 200,
                                .retry_ratio = 0,
                                .most_rounds = 4,
                                .doubt_ratio = 0.98,
                                .work_per_step = 6000},
        },
    .has_headings = true,
    .has_guide = true,
    .solve = solve,
    .cell_m = grid_cell_m,
    .lay_direct = lay_direct,
    .unbeatable_m = unbeatable_m,
    .search = tw_search_bends,
    .judge = &tw_interval_judge,
};
