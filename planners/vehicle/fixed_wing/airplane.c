// The Dubins airplane (Chitsaz and LaValle 2007): a ground track just long enough for the climb.
#include "planners/vehicle/fixed_wing/dubins.h"

enum {
    SCAN_STEPS = 12,
    BISECTIONS = 16
};
// A track this much longer than needed is as good as exact.
static const double CLOSE_ENOUGH = 1.001;

// One way to lengthen a track, by an amount from 0 to 1.
typedef enum {
    LEFT_FIRST,
    RIGHT_FIRST,
    LEFT_LAST,
    RIGHT_LAST,
    WIDER,
    DETOUR_KINDS
} detour_kind;

typedef struct {
    tw_pose from, to;
    double radius_m, needed_m;
} climb;

// A Dubins path and one more turn, before or after it.
typedef struct {
    tw_pose from, to;
    double radius_m;
    tw_segment turn;
    bool turn_last;
    double length_m;
} detour;

static detour detour_of(const climb *task, detour_kind kind, double amount) {
    detour made = {task->from, task->to, task->radius_m, {.from = task->from}, false, 0};
    if (kind == WIDER) {
        made.radius_m *= 1 + 2 * amount;
    } else {
        made.turn.curvature = (kind == LEFT_FIRST || kind == LEFT_LAST ? 1 : -1) / task->radius_m;
        made.turn.length_m = amount * 2 * M_PI * task->radius_m;
        made.turn_last = kind == LEFT_LAST || kind == RIGHT_LAST;
        if (made.turn_last) {
            made.to = made.turn.from =
                tw_pose_advance(task->to, made.turn.curvature, -made.turn.length_m);
        } else {
            made.from = tw_segment_end(&made.turn);
        }
    }
    made.length_m = made.turn.length_m + tw_dubins_length_m(made.from, made.to, made.radius_m);
    return made;
}

// Length jumps as the amount grows, so every crossing of the needed length is tried.
static void improve(const climb *task, detour_kind kind, detour *best) {
    bool was_long = false;
    for (int step = 1; step <= SCAN_STEPS && best->length_m > task->needed_m * CLOSE_ENOUGH;
         step++) {
        double amount = (double)step / SCAN_STEPS, other = (step - 1.0) / SCAN_STEPS;
        bool is_long = detour_of(task, kind, amount).length_m >= task->needed_m;
        double long_amount = is_long ? amount : other, short_amount = is_long ? other : amount;
        for (int i = 0; is_long != was_long && i < BISECTIONS; i++) {
            double middle = (long_amount + short_amount) / 2;
            detour tried = detour_of(task, kind, middle);
            if (tried.length_m < task->needed_m) {
                short_amount = middle;
                continue;
            }
            long_amount = middle;
            if (tried.length_m < best->length_m) {
                *best = tried;
            }
            if (tried.length_m <= task->needed_m * CLOSE_ENOUGH) {
                return;
            }
        }
        was_long = is_long;
    }
}

static detour long_enough(const climb *task, bool climbing) {
    detour best = detour_of(task, WIDER, 0);
    double missing_m = task->needed_m - best.length_m, circle_m = 2 * M_PI * task->radius_m;
    if (missing_m <= 0) {
        return best;
    }
    // Whole circles, widened to fit, at the end where the ground is likely to be further below.
    double circles = tw_max(floor(missing_m / circle_m), 1), helix_m = tw_max(missing_m, circle_m);
    best.turn = (tw_segment){.from = climbing ? task->from : task->to,
                             .curvature = circles * 2 * M_PI / helix_m,
                             .length_m = helix_m};
    best.turn_last = !climbing;
    best.length_m += helix_m;
    for (detour_kind kind = 0; kind < DETOUR_KINDS; kind++) {
        improve(task, kind, &best);
    }
    return best;
}

tw_airplane_path tw_dubins_airplane(tw_pose from, double from_z, tw_pose to, double to_z,
                                    const tw_path_limits *limits) {
    double rise_m = to_z - from_z;
    // A hair over, so that the slope stays inside its limit after rounding.
    double needed_m =
        (1 + 1e-6) * (rise_m > 0 ? rise_m / limits->climb : -rise_m / limits->descent);
    detour way = long_enough(&(climb){from, to, limits->radius_m, needed_m}, rise_m > 0);
    tw_dubins curve = tw_dubins_shortest(way.from, way.to, way.radius_m);

    tw_airplane_path path = {.length_m = tw_xy_length((tw_xy){way.length_m, rise_m})};
    double done_m = 0;
    for (int i = 0; i < 4; i++) {
        int in_curve = way.turn_last ? i : i - 1;
        tw_segment segment = in_curve >= 0 && in_curve < 3 ? curve.segments[in_curve] : way.turn;
        if (segment.length_m > 0) {
            segment.from_z = tw_mix(from_z, to_z, done_m / way.length_m);
            done_m += segment.length_m;
            segment.to_z = tw_mix(from_z, to_z, done_m / way.length_m);
            path.segments[path.count++] = segment;
        }
    }
    return path;
}
