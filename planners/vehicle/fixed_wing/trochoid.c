// Lengths are in turn radii here. For each word, the path that is `s` long must end at the goal
// moved by -drift * s. The word's length for that goal jumps by whole circles where its turns wrap,
// so the roots are sought of the difference modulo a circle. One where the word is the shorter is a
// path, with the missing circles flown in its first turn.
#include "planners/vehicle/fixed_wing/trochoid.h"

static const double CIRCLE = 2 * M_PI, NO_TURN = 1e-7;
// The search for roots steps this far. Near the edges of their range, the lengths of the words with
// three turns change as a square root, and need the shorter step.
static const double STEP = 1, THREE_TURN_STEP = 0.125;
// No path needs this much more than the straight way, in still air.
static const double MOST_EXTRA = 20;
// A trochoid is drawn through knots at most this far apart in heading, in course and in metres.
static const double KNOT_RAD = 0.1, KNOT_M = 12;
enum {
    BISECTIONS = 36
};

// `last` is 0 if the heading at the goal is free. `branch` picks one of the two middle circles.
typedef struct {
    int first, middle, last, branch;
} word;

static const word TO_POSE[] = {{1, 0, 1, 0},  {-1, 0, -1, 0}, {1, 0, -1, 0},  {-1, 0, 1, 0},
                               {1, -1, 1, 1}, {1, -1, 1, -1}, {-1, 1, -1, 1}, {-1, 1, -1, -1}};
static const word TO_POINT[] = {{1, 0, 0, 0},   {-1, 0, 0, 0}, {1, -1, 0, 1},
                                {1, -1, 0, -1}, {-1, 1, 0, 1}, {-1, 1, 0, -1}};

typedef struct {
    word letters;
    double from_yaw, to_yaw;
    tw_xy between; // from the first circle's centre to the last one's, or to the goal, at s = 0
    tw_xy drift;
} equation;

static double turn(double angle) {
    double sweep = angle - CIRCLE * floor(angle / CIRCLE);
    return sweep > CIRCLE - NO_TURN ? 0 : sweep;
}

// The word's three lengths for a path `s` long, and their sum less `s`.
static double excess(const equation *task, double s, double lengths[3]) {
    const word *letters = &task->letters;
    tw_xy between = tw_xy_sub(task->between, tw_xy_scale(task->drift, s));
    double distance = tw_xy_length(between), bearing = tw_xy_yaw(between), leave_yaw, join_yaw;
    if (letters->middle == 0) {
        double offset = letters->first - letters->last;
        lengths[1] = sqrt(tw_max(distance * distance - offset * offset, 0));
        leave_yaw = join_yaw = bearing + atan2(offset, lengths[1]);
    } else if (letters->last != 0) {
        double swing = letters->branch * acos(tw_min(distance / 4, 1)) + M_PI_2;
        lengths[1] = 2 * swing;
        leave_yaw = bearing + letters->first * swing;
        join_yaw = bearing - letters->first * swing;
    } else {
        double aside = acos(tw_clamp((distance * distance + 3) / (4 * distance), -1, 1));
        double around = acos(tw_clamp((5 - distance * distance) / 4, -1, 1));
        lengths[1] = letters->branch > 0 ? CIRCLE - around : around;
        leave_yaw = join_yaw = bearing + letters->first * (letters->branch * aside + M_PI_2);
    }
    lengths[0] = turn(letters->first * (leave_yaw - task->from_yaw));
    lengths[2] = letters->last ? turn(letters->last * (task->to_yaw - join_yaw)) : 0;
    return lengths[0] + lengths[1] + lengths[2] - s;
}

// The lengths at which the centres are at most `reach` apart; low > high for none.
static tw_range within(const equation *task, double reach) {
    double a = tw_xy_dot(task->drift, task->drift), b = tw_xy_dot(task->drift, task->between);
    double c = tw_xy_dot(task->between, task->between) - reach * reach, root = b * b - a * c;
    if (a < 1e-18 || root <= 0) {
        return c < 0 ? (tw_range){-INFINITY, INFINITY} : (tw_range){INFINITY, -INFINITY};
    }
    return (tw_range){(b - sqrt(root)) / a, (b + sqrt(root)) / a};
}

static double bisect(const equation *task, double low, double high, double at_low) {
    double lengths[3];
    for (int i = 0; i < BISECTIONS; i++) {
        double middle = (low + high) / 2;
        *((tw_wrap(excess(task, middle, lengths)) > 0) == (at_low > 0) ? &low : &high) = middle;
    }
    return (low + high) / 2;
}

// Takes the first root in `range` that is a path, if it is shorter than `best`.
static void scan(const equation *task, tw_range range, tw_trochoid_path *best) {
    double step = task->letters.middle ? THREE_TURN_STEP : STEP, lengths[3];
    double s = range.low, before = s < range.high ? tw_wrap(excess(task, s, lengths)) : 0;
    while (s < tw_min(range.high, best->length_m)) {
        double next = tw_min(s + step, range.high), after = tw_wrap(excess(task, next, lengths));
        if ((before > 0) != (after > 0) && fabs(after - before) < M_PI) {
            double root = bisect(task, s, next, before), spare = -excess(task, root, lengths);
            if (spare > -1e-6 && fabs(tw_wrap(spare)) < 1e-6 && root < best->length_m) {
                const word *letters = &task->letters;
                *best =
                    (tw_trochoid_path){.sides = {letters->first, letters->middle, letters->last},
                                       .lengths_m = {lengths[0] + CIRCLE * rint(spare / CIRCLE),
                                                     lengths[1], lengths[2]},
                                       .length_m = root};
                return;
            }
        }
        s = next;
        before = after;
    }
}

// A word exists while its centres are neither too near nor too far.
static void solve(const equation *task, tw_range range, tw_trochoid_path *best) {
    const word *letters = &task->letters;
    double nearest = letters->last == 0 ? 1 : letters->first != letters->last ? 2 : 0;
    if (letters->middle) {
        tw_range reach = within(task, letters->last ? 4 : 3);
        range = (tw_range){tw_max(range.low, reach.low), tw_min(range.high, reach.high)};
    }
    tw_range gap = within(task, nearest);
    scan(task, (tw_range){range.low, tw_min(range.high, gap.low)}, best);
    if (gap.low <= gap.high) {
        scan(task, (tw_range){tw_max(range.low, gap.high), range.high}, best);
    }
}

static bool shortest_forward(tw_pose from, tw_pose to, double radius_m, tw_xy drift,
                             tw_trochoid_path *path) {
    tw_xy goal = tw_xy_scale(tw_xy_sub(tw_pose_xy(to), tw_pose_xy(from)), 1 / radius_m);
    double room = 1 - tw_xy_dot(drift, drift), along = tw_xy_dot(goal, drift);
    double straight = (sqrt(along * along + room * tw_xy_dot(goal, goal)) - along) / room;
    tw_range range = {tw_max(straight - 1e-3, 0),
                      straight + MOST_EXTRA / (1 - tw_xy_length(drift))};
    bool is_free = isnan(to.yaw);
    size_t count = is_free ? sizeof TO_POINT / sizeof *TO_POINT : sizeof TO_POSE / sizeof *TO_POSE;
    *path = (tw_trochoid_path){.length_m = INFINITY};
    for (size_t i = 0; i < count; i++) {
        equation task = {is_free ? TO_POINT[i] : TO_POSE[i], from.yaw, to.yaw, goal, drift};
        task.between =
            tw_xy_sub(goal, tw_xy_scale(tw_xy_left(tw_xy_unit(from.yaw)), task.letters.first));
        if (!is_free) {
            task.between = tw_xy_add(
                task.between, tw_xy_scale(tw_xy_left(tw_xy_unit(to.yaw)), task.letters.last));
        }
        solve(&task, range, path);
    }
    path->from = from;
    path->radius_m = radius_m;
    path->drift = drift;
    path->length_m *= radius_m;
    for (size_t i = 0; i < 3; i++) {
        path->lengths_m[i] *= radius_m;
    }
    return isfinite(path->length_m);
}

bool tw_trochoid_shortest(tw_pose from, tw_pose to, double radius_m, tw_xy drift,
                          tw_trochoid_path *path) {
    if (!isnan(from.yaw)) {
        return shortest_forward(from, to, radius_m, drift, path);
    }
    // A free start is a free end, with time and the wind running backward.
    tw_trochoid_path back;
    if (isnan(to.yaw) || !shortest_forward((tw_pose){to.x, to.y, to.yaw + M_PI}, from, radius_m,
                                           tw_xy_scale(drift, -1), &back)) {
        return false;
    }
    *path = (tw_trochoid_path){.from = {from.x, from.y, to.yaw},
                               .radius_m = radius_m,
                               .drift = drift,
                               .length_m = back.length_m};
    for (size_t i = 0; i < 3; i++) {
        path->sides[2 - i] = -back.sides[i];
        path->lengths_m[2 - i] = back.lengths_m[i];
        path->from.yaw += back.sides[i] * back.lengths_m[i] / radius_m;
    }
    return true;
}

double tw_air_yaw(double course_yaw, tw_xy drift) {
    return course_yaw - asin(tw_xy_cross(tw_xy_unit(course_yaw), drift));
}

// `aircraft` has a heading in the air, and the result its course over the ground.
static tw_pose over_ground(tw_pose aircraft, tw_xy drift) {
    aircraft.yaw = tw_xy_yaw(tw_xy_add(tw_xy_unit(aircraft.yaw), drift));
    return aircraft;
}

static tw_pose flown(tw_pose aircraft, double curvature, double length_m, tw_xy drift) {
    aircraft = tw_pose_advance(aircraft, curvature, length_m);
    return (tw_pose){aircraft.x + drift.x * length_m, aircraft.y + drift.y * length_m,
                     aircraft.yaw};
}

bool tw_trochoid_lay(const tw_trochoid_path *path, tw_arena *arena, tw_track *track) {
    tw_pose aircraft = path->from;
    for (size_t i = 0; i < 3; i++) {
        double curvature = path->sides[i] / path->radius_m, left_m = path->lengths_m[i];
        while (left_m > 1e-6) {
            // Upwind, the course turns faster than the heading.
            double speed = tw_xy_length(tw_xy_add(tw_xy_unit(aircraft.yaw), path->drift));
            double most_m = tw_min(KNOT_RAD * path->radius_m * tw_min(speed, 1), KNOT_M);
            double step_m = curvature == 0 ? left_m : left_m / ceil(left_m / most_m);
            tw_pose from = over_ground(aircraft, path->drift);
            aircraft = flown(aircraft, curvature, step_m, path->drift);
            tw_segment pair[2] = {
                {.from = from, .length_m = tw_xy_distance(tw_pose_xy(from), tw_pose_xy(aircraft))}};
            if (curvature != 0) {
                tw_biarc(from, over_ground(aircraft, path->drift), pair);
            }
            if (!tw_track_append(track, arena, pair, 2)) {
                return false;
            }
            left_m -= step_m;
        }
    }
    return true;
}
