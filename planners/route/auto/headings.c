#include "planners/route/auto/headings.h"

#include "planners/route/auto/wing_leg.h"
#include "planners/route/legs.h"

// Of a stop's tolerance, this share is used.
static const double TOLERANCE_SHARE = 0.999;
// Beyond this many radii, the heading at one stop hardly limits that at the next.
static const double CLOSE_RADII = 5;
// Between stops d apart, headings must agree to about d / 4R. Fine steps are half of that.
static const double FINE_STEP_SHARE = 0.125, LARGEST_FINE_STEP = 3 * TW_RAD;
enum {
    SURVEYED_EVENLY = 24,
    CHOSEN_EVENLY = 72,
    FINE_STEPS = 12,
    NATURAL = 9,
    MOST_HEADINGS = CHOSEN_EVENLY + 1 + NATURAL + FINE_STEPS,
};

// Headings at one stop, each with the shortest way on from it if nothing were in the way.
struct tw_headings {
    struct {
        double yaw, onward_m;
    } items[MOST_HEADINGS];
    size_t count;
};

static tw_xy line_between(const tw_waypoint *from, const tw_waypoint *to) {
    return tw_xy_sub(tw_xyz_flat(to->at), tw_xyz_flat(from->at));
}

static double radius_at(const tw_journey *trip, const tw_waypoint *stop) {
    return tw_limits_at(trip->problem->dynamics, stop->at.z).radius_m;
}

static bool are_close(const tw_journey *trip, const tw_waypoint *from, const tw_waypoint *to) {
    return tw_xy_length(line_between(from, to)) < CLOSE_RADII * radius_at(trip, to);
}

static bool is_goal(const tw_journey *trip, size_t index) {
    return index + 1 == trip->problem->stop_count;
}

static double tolerance_of(const tw_waypoint *stop) {
    return stop->has_yaw ? tw_min(stop->yaw_tolerance * TOLERANCE_SHARE, M_PI) : M_PI;
}

// The heading asked for, or else that of the circle through the stop and its neighbours.
static double smooth_yaw(const tw_journey *trip, size_t index) {
    const tw_waypoint *stop = &trip->stops[index];
    if (stop->has_yaw) {
        return stop->yaw;
    }
    if (is_goal(trip, index)) {
        return tw_xy_yaw(line_between(stop - 1, stop));
    }
    if (index == 0) {
        return tw_xy_yaw(line_between(stop, stop + 1));
    }
    tw_xy in = line_between(stop - 1, stop), out = line_between(stop, stop + 1);
    return tw_xy_yaw(
        tw_xy_add(tw_xy_scale(in, tw_xy_dot(out, out)), tw_xy_scale(out, tw_xy_dot(in, in))));
}

static void offer(struct tw_headings *list, const tw_waypoint *stop, double yaw) {
    double tolerance = tolerance_of(stop);
    list->items[list->count++].yaw =
        stop->yaw + tw_clamp(tw_wrap(yaw - stop->yaw), -tolerance, tolerance);
}

// The headings at one end of a line on which the tightest turn passes through its other end.
static void offer_tightest(struct tw_headings *list, const tw_waypoint *stop, tw_xy line,
                           double radius_m) {
    double sine = tw_xy_length(line) / (2 * radius_m);
    for (int side = -1; side <= 1 && sine < 1; side += 2) {
        offer(list, stop, tw_xy_yaw(line) + side * asin(sine));
    }
}

// Headings spread evenly, from the middle outward. Beside a close neighbour, also those on which a
// line or one arc joins the two, and some near the smoothest.
static void list_headings(const tw_journey *trip, size_t index, const tw_waypoint *from, int evenly,
                          struct tw_headings *list) {
    const tw_waypoint *stop = &trip->stops[index];
    double tolerance = tolerance_of(stop), in = tw_xy_yaw(line_between(from, stop));
    list->count = 0;
    for (int i = 0; i <= (tolerance > 0 ? evenly : 0); i++) {
        offer(list, stop,
              (stop->has_yaw ? stop->yaw : in) + 2 * tolerance * tw_alternating(i) / evenly);
    }
    double nearest_m = INFINITY;
    if (tolerance > 0 && are_close(trip, from, stop)) {
        nearest_m = tw_xy_length(line_between(from, stop));
        offer(list, stop, in);
        offer_tightest(list, stop, line_between(from, stop), radius_at(trip, stop));
        offer(list, stop, 2 * in - (from->has_yaw ? from->yaw : smooth_yaw(trip, index - 1)));
    }
    if (tolerance > 0 && !is_goal(trip, index) && are_close(trip, stop, stop + 1)) {
        tw_xy out = line_between(stop, stop + 1);
        nearest_m = tw_min(nearest_m, tw_xy_length(out));
        offer(list, stop, tw_xy_yaw(out));
        offer_tightest(list, stop, out, radius_at(trip, stop));
        offer(list, stop, 2 * tw_xy_yaw(out) - smooth_yaw(trip, index + 1));
    }
    double step = tw_min(FINE_STEP_SHARE * nearest_m / radius_at(trip, stop), LARGEST_FINE_STEP);
    for (int i = 0; i <= FINE_STEPS && nearest_m < INFINITY; i++) {
        offer(list, stop, smooth_yaw(trip, index) + step * tw_alternating(i));
    }
}

static double onward_m(const tw_journey *trip, size_t index, double yaw) {
    const tw_waypoint *stop = &trip->stops[index], *next = stop + 1;
    if (is_goal(trip, index)) {
        return 0;
    }
    double radius_m = tw_max(radius_at(trip, stop), radius_at(trip, next)), least_m = INFINITY;
    const struct tw_headings *ahead = trip->headings[index + 1];
    if (!are_close(trip, stop, next) || (is_goal(trip, index + 1) && !next->has_yaw)) {
        tw_pose ends[2];
        return tw_leg_direct_m(&(tw_waypoint){.at = stop->at, .has_yaw = true, .yaw = yaw}, next,
                               radius_m, ends);
    }
    tw_xy line = line_between(stop, next);
    // The smoothest headings come last, and are the likeliest to set a low bound.
    for (size_t i = ahead->count; i-- > 0;) {
        double turn_m = radius_m * fabs(tw_wrap(ahead->items[i].yaw - yaw));
        if (ahead->items[i].onward_m + tw_max(tw_xy_length(line), turn_m) < least_m) {
            tw_waypoint from = {.at = stop->at, .has_yaw = true, .yaw = yaw},
                        to = {.at = next->at, .has_yaw = true, .yaw = ahead->items[i].yaw};
            tw_pose ends[2];
            least_m = tw_min(least_m, ahead->items[i].onward_m +
                                          tw_leg_direct_m(&from, &to, radius_m, ends));
        }
    }
    return least_m;
}

bool tw_headings_survey(tw_journey *trip) {
    const tw_problem *problem = trip->problem;
    if (!trip->headings) {
        trip->headings = TW_NEW(problem->scratch, struct tw_headings *, problem->stop_count);
    }
    for (size_t index = problem->stop_count - 1; trip->headings && index > 0; index--) {
        const tw_waypoint *before = &trip->stops[index - 1];
        if (!are_close(trip, before, before + 1)) {
            continue;
        }
        struct tw_headings **list = &trip->headings[index];
        *list = *list ? *list : TW_NEW(problem->scratch, struct tw_headings, 1);
        if (!*list) {
            return false;
        }
        list_headings(trip, index, before, SURVEYED_EVENLY, *list);
        for (size_t i = 0; i < (*list)->count; i++) {
            (*list)->items[i].onward_m = onward_m(trip, index, (*list)->items[i].yaw);
        }
    }
    return trip->headings;
}

bool tw_heading_has_room(tw_journey *trip, const tw_waypoint *stop, bool backward, double reach_m) {
    tw_leg *leg = &trip->leg;
    leg->radius_m = radius_at(trip, stop);
    leg->timed = false;
    tw_leg_set_allowances(leg, true);
    tw_height_limits limits = leg->limits;
    leg->limits = backward ? (tw_height_limits){limits.agl, limits.descent, limits.climb} : limits;
    if (leg->wind) {
        leg->wind->sign = backward ? -1 : 1;
    }
    bool room = false;
    for (int side = -1; side <= 1 && !room; side++) {
        tw_bend bend =
            tw_bend_from(tw_xyz_flat(stop->at), tw_xy_unit(stop->yaw + (backward ? M_PI : 0)),
                         side * leg->radius_m);
        bend.sweep = side ? tw_min(M_PI, reach_m / leg->radius_m) : 0;
        bend.exit = tw_xy_turned(bend.entry, tw_xy_unit(side * bend.sweep));
        bend.line_m = side ? 0 : tw_min(4 * leg->radius_m, reach_m);
        tw_passage passage = {.heights = tw_heights_of(stop->at.z, stop->at.z)};
        room = tw_leg_fly(leg, &bend, 1, &passage);
    }
    leg->limits = limits;
    return room;
}

// One circle will do here. The whole dwell is checked once the time of arrival is known.
static bool has_room_to_dwell(const tw_journey *trip, const tw_waypoint *stop, double leg_m) {
    const tw_problem *problem = trip->problem;
    double t_s = problem->start_s + tw_cruise_time_s(problem->dynamics->vehicle,
                                                     tw_track_flown_m(&trip->track) + leg_m);
    tw_segment circle;
    return stop->dwell_s == 0 || tw_find_wait(problem, stop, (tw_range){t_s, t_s}, 0, &circle);
}

// The way on from the stop after `index` is at least this long. Room on it is that stop's affair.
static double least_after_next_m(const tw_journey *trip, size_t index) {
    const tw_waypoint *next = &trip->stops[index + 1];
    const struct tw_headings *ahead = trip->headings[index + 1];
    if (!are_close(trip, next - 1, next)) {
        return 0;
    }
    double least_m = INFINITY;
    for (size_t i = 0; i < ahead->count; i++) {
        least_m = tw_min(least_m, ahead->items[i].onward_m);
    }
    return least_m;
}

bool tw_headings_choose(tw_journey *trip, const tw_waypoint *from, size_t index,
                        const double *tried, int tried_count, tw_waypoint *chosen) {
    const tw_waypoint *stop = &trip->stops[index];
    struct tw_headings list;
    list_headings(trip, index, from, CHOSEN_EVENLY, &list);
    double best_m = INFINITY, radius_m = tw_max(radius_at(trip, from), radius_at(trip, stop));
    for (size_t i = 0; i < list.count; i++) {
        tw_waypoint candidate = {
            .at = stop->at, .has_yaw = true, .yaw = list.items[i].yaw, .dwell_s = stop->dwell_s};
        bool fresh = true;
        for (int k = 0; k < tried_count; k++) {
            fresh &= fabs(tw_wrap(candidate.yaw - tried[k])) > tolerance_of(stop) / 4;
        }
        tw_pose ends[2];
        double in_m = fresh ? tw_leg_direct_m(from, &candidate, radius_m, ends) : INFINITY;
        double out_m = in_m < best_m ? onward_m(trip, index, candidate.yaw) : INFINITY;
        if (in_m + out_m >= best_m - 0.01) {
            continue;
        }
        if (tw_heading_has_room(trip, &candidate, true, in_m) &&
            (is_goal(trip, index) ||
             tw_heading_has_room(trip, &candidate, false,
                                 out_m - least_after_next_m(trip, index))) &&
            has_room_to_dwell(trip, &candidate, in_m)) {
            best_m = in_m + out_m;
            *chosen = candidate;
        } else {
            trip->hindered = true;
        }
    }
    return best_m < INFINITY;
}
