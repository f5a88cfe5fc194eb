#include "planners/vehicle/fixed_wing/dubins.h"

// A turn this close to a full circle is rounding on no turn at all.
static const double NO_TURN = 1e-7;

// The side of each of a word's segments: 1 for left, -1 for right, 0 for straight.
static const int SIDES[TW_DUBINS_WORDS][3] = {
    [TW_LSL] = {1, 0, 1},   [TW_LSR] = {1, 0, -1},  [TW_RSL] = {-1, 0, 1},
    [TW_RSR] = {-1, 0, -1}, [TW_RLR] = {-1, 1, -1}, [TW_LRL] = {1, -1, 1},
};

// Two poses, in units of the radius, with the first at the origin.
typedef struct {
    double from_yaw, to_yaw;
    tw_xy from_left, to_left; // unit normals
    tw_xy to;
} ends;

static ends ends_of(tw_pose from, tw_pose to, double radius_m) {
    return (ends){from.yaw,
                  to.yaw,
                  {-sin(from.yaw), cos(from.yaw)},
                  {-sin(to.yaw), cos(to.yaw)},
                  {(to.x - from.x) / radius_m, (to.y - from.y) / radius_m}};
}

static double turn(double angle) {
    double sweep = angle - 2 * M_PI * floor(angle * (1 / (2 * M_PI)));
    return sweep > 2 * M_PI - NO_TURN ? 0 : sweep;
}

// The three lengths in radii, and their sum; infinite if the word cannot join the ends.
static double solve(const ends *poses, tw_dubins_word word, double lengths[3]) {
    int first = SIDES[word][0], middle = SIDES[word][1], last = SIDES[word][2];
    tw_xy between = tw_xy_sub(tw_xy_add(poses->to, tw_xy_scale(poses->to_left, last)),
                              tw_xy_scale(poses->from_left, first));
    double squared = tw_xy_dot(between, between), leave_yaw, join_yaw;
    if (middle == 0) {
        double offset = first - last;
        if (squared < offset * offset - NO_TURN) {
            return INFINITY;
        }
        lengths[1] = sqrt(tw_max(squared - offset * offset, 0));
        leave_yaw = join_yaw = squared < NO_TURN * NO_TURN
                                   ? poses->from_yaw
                                   : atan2(between.y * lengths[1] + between.x * offset,
                                           between.x * lengths[1] - between.y * offset);
    } else {
        if (squared > 16) {
            return INFINITY;
        }
        double bearing = atan2(between.y, between.x), swing = acos(sqrt(squared) / 4) + M_PI_2;
        lengths[1] = 2 * swing;
        leave_yaw = bearing + first * swing;
        join_yaw = bearing - first * swing;
    }
    lengths[0] = turn(first * (leave_yaw - poses->from_yaw));
    lengths[2] = turn(last * (poses->to_yaw - join_yaw));
    return lengths[0] + lengths[1] + lengths[2];
}

static tw_dubins laid_out(tw_pose from, double radius_m, const int sides[3],
                          const double lengths[3]) {
    tw_dubins path = {0};
    for (int i = 0; i < 3; i++) {
        path.segments[i] = (tw_segment){.from = i ? tw_segment_end(&path.segments[i - 1]) : from,
                                        .curvature = sides[i] / radius_m,
                                        .length_m = lengths[i] * radius_m};
        path.length_m += path.segments[i].length_m;
    }
    return path;
}

bool tw_dubins_of_word(tw_pose from, tw_pose to, double radius_m, tw_dubins_word word,
                       tw_dubins *path) {
    ends poses = ends_of(from, to, radius_m);
    double lengths[3] = {0};
    if (!isfinite(solve(&poses, word, lengths))) {
        return false;
    }
    *path = laid_out(from, radius_m, SIDES[word], lengths);
    return true;
}

typedef struct {
    tw_dubins_word word;
    double lengths[3], total;
} solution;

static solution shortest(tw_pose from, tw_pose to, double radius_m) {
    ends poses = ends_of(from, to, radius_m);
    solution best = {.total = INFINITY};
    for (tw_dubins_word word = 0; word < TW_DUBINS_WORDS; word++) {
        solution tried = {.word = word};
        tried.total = solve(&poses, word, tried.lengths);
        if (tried.total < best.total) {
            best = tried;
        }
    }
    return best;
}

tw_dubins tw_dubins_shortest(tw_pose from, tw_pose to, double radius_m) {
    solution best = shortest(from, to, radius_m);
    return laid_out(from, radius_m, SIDES[best.word], best.lengths);
}

double tw_dubins_length_m(tw_pose from, tw_pose to, double radius_m) {
    return shortest(from, to, radius_m).total * radius_m;
}

tw_dubins tw_dubins_to_point(tw_pose from, tw_xy to, double radius_m) {
    ends poses = ends_of(from, (tw_pose){to.x, to.y, 0}, radius_m);
    double ahead_left = tw_xy_dot(poses.to, poses.from_left);
    int toward = ahead_left >= 0 ? 1 : -1;
    tw_xy out = tw_xy_sub(poses.to, tw_xy_scale(poses.from_left, toward));
    double squared = tw_xy_dot(out, out);
    if (squared >= 1 - NO_TURN) {
        double line = sqrt(tw_max(squared - 1, 0));
        double leave_yaw = atan2(out.y * line + out.x * toward, out.x * line - out.y * toward);
        return laid_out(from, radius_m, (int[]){toward, 0, 0},
                        (double[]){turn(toward * (leave_yaw - from.yaw)), line, 0});
    }
    // The point is inside the turning circle: swing away first, then come round to it.
    out = tw_xy_add(poses.to, tw_xy_scale(poses.from_left, toward));
    double distance = tw_xy_length(out);
    double aside = acos(tw_clamp((distance * distance + 3) / (4 * distance), -1, 1));
    double around = 2 * M_PI - acos(tw_clamp((5 - distance * distance) / 4, -1, 1));
    double leave_yaw = atan2(out.y, out.x) - toward * (aside + M_PI_2);
    return laid_out(from, radius_m, (int[]){-toward, toward, 0},
                    (double[]){turn(toward * (from.yaw - leave_yaw)), around, 0});
}
