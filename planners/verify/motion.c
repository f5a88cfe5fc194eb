// The vehicle's limits. Each test is one that any three points of a flyable path must pass, with
// room for their rounding. That room hides faults between close points, so the tests are repeated
// on points picked ever further apart.
#include "planners/verify/form.h"

// What rounding two points can do to the move between them.
static const double FLAT_ROUNDING_M = 1.6e-3, HEIGHT_ROUNDING_M = 1e-3, MOVE_ROUNDING_M = 2e-3;
static const double TIME_ROUNDING_S = 1e-3;
// A step is credited only with the turning or acceleration that keeps the true path this close to
// it. Otherwise any corner between two long steps would pass.
static const double MAX_SAG_M = 0.2, MAX_LAG_M = 0.5;
// A fixed wing holds its speed to this share.
static const double SPEED_TOLERANCE = 0.005;
static const double PICKING_GAPS_S[] = {0, 0.02, 0.15, 1, 5, 25};

// The move between two picked points.
typedef struct {
    const tw_point *from, *to;
    tw_xyz move;
    double along_m, flown_m; // by way of the points between
    double sagitta;          // the most by which the true path can be longer than that
    double time_s;
} stride;

typedef struct {
    tw_range speed_mps;
    double climb, descent, credit_m, half_curvature, flat_rounding_m;
} plain_limits;

typedef struct {
    const tw_path *path;
    const tw_envelope *envelope;
    double climb, descent;                   // per metre over the ground
    double half_curvature, longest_chord_m;  // of the tightest turn
    double longest_step_s;                   // that is credited with acceleration
    double flat_rounding_m, move_rounding_m; // a rounded time also moves a point through the air
    double gap_s;                            // between the points now picked
    // For plainly_holds, which serves where only speed, slope and a turn radius are limited.
    bool has_plain_test;
    plain_limits plain;
    tw_fault *fault;
} motion_check;

tw_envelope tw_envelope_of(const tw_vehicle *vehicle) {
    if (vehicle->type == TW_MULTIROTOR) {
        return (tw_envelope){.speed_mps = {0, vehicle->speed_mps},
                             .climb_mps = vehicle->max_climb_mps,
                             .descent_mps = vehicle->max_descent_mps,
                             .climb_deg = INFINITY,
                             .descent_deg = INFINITY,
                             .accel_mps2 = vehicle->max_accel_mps2,
                             .max_wind_mps = tw_wind_limit_mps(vehicle),
                             .over_ground = true};
    }
    return (tw_envelope){.speed_mps = {vehicle->speed_mps * (1 - SPEED_TOLERANCE),
                                       vehicle->speed_mps * (1 + SPEED_TOLERANCE)},
                         .climb_mps = INFINITY,
                         .descent_mps = INFINITY,
                         .climb_deg = vehicle->max_climb_deg,
                         .descent_deg = vehicle->max_descent_deg,
                         .accel_mps2 = INFINITY,
                         .turn_radius_m = vehicle->turn_radius_m,
                         .thin_air = vehicle->thin_air,
                         .vtol = vehicle->type == TW_VTOL ? vehicle : NULL,
                         .max_wind_mps = tw_wind_limit_mps(vehicle)};
}

static double longest_chord_m(double radius_m) {
    return tw_min(sqrt(8 * radius_m * MAX_SAG_M), 2 * radius_m);
}

double tw_step_swing_rad(double length_m, double turn_radius_m) {
    return asin(tw_min(length_m, longest_chord_m(turn_radius_m)) / (2 * turn_radius_m)) +
           FLAT_ROUNDING_M / length_m;
}

// An arc is asin(x) / x times as long as its chord, where x is the chord over the diameter.
static double sagitta_of(const motion_check *check, double chord_m) {
    double x = tw_min(chord_m, check->longest_chord_m) * check->half_curvature, x2 = x * x;
    return 1 + x2 * (1 / 6.0 + x2 * (M_PI_2 - 7 / 6.0));
}

static inline stride stride_between(const motion_check *check, size_t first, size_t last,
                                    double longest_step_m) {
    const tw_path *path = check->path;
    const tw_path_node *a = &path->nodes[first], *b = &path->nodes[last];
    const tw_point *from = &path->plan->points[first], *to = &path->plan->points[last];
    return (stride){.from = from,
                    .to = to,
                    .move = {b->at.x - a->at.x, b->at.y - a->at.y, to->alt_m - from->alt_m},
                    .along_m = b->along_m - a->along_m,
                    .flown_m = b->flown_m - a->flown_m,
                    .sagitta = sagitta_of(check, longest_step_m),
                    .time_s = to->t_s - from->t_s};
}

static bool rates_hold(const motion_check *check, const stride *step) {
    const tw_envelope *envelope = check->envelope;
    double longest_s = step->time_s + TIME_ROUNDING_S, shortest_s = step->time_s - TIME_ROUNDING_S;
    double furthest_m = envelope->speed_mps.high * longest_s + check->move_rounding_m;
    // Rounding makes a line of many short steps zigzag, and so a little longer.
    double zigzag_m = (double)(step->to - step->from) * check->move_rounding_m;
    if (step->flown_m * step->flown_m > furthest_m * furthest_m + zigzag_m * zigzag_m ||
        (step->flown_m + check->move_rounding_m) * step->sagitta <
            envelope->speed_mps.low * shortest_s) {
        return tw_refuse(check->fault, TW_FAULT_VEHICLE, step->from, "has a speed of %.3f m/s",
                         step->flown_m / step->time_s);
    }
    bool climbs = step->move.z > 0;
    double height_m = fabs(step->move.z) - HEIGHT_ROUNDING_M;
    if (height_m > (climbs ? envelope->climb_mps : envelope->descent_mps) * longest_s) {
        return tw_refuse(check->fault, TW_FAULT_VEHICLE, step->from, "%s at %.3f m/s",
                         climbs ? "climbs" : "descends", fabs(step->move.z) / step->time_s);
    }
    double ground_m = (step->along_m + check->flat_rounding_m) * step->sagitta;
    if (height_m > (climbs ? check->climb : check->descent) * ground_m) {
        return tw_refuse(check->fault, TW_FAULT_VEHICLE, step->from, "%s at %.3f degrees",
                         climbs ? "climbs" : "descends",
                         atan2(fabs(step->move.z), step->along_m) / TW_RAD);
    }
    return true;
}

static bool turn_holds(const motion_check *check, const stride *before, const stride *after) {
    const tw_envelope *envelope = check->envelope;
    double radius_m = envelope->turn_radius_m, chord_m = check->longest_chord_m;
    if (envelope->thin_air) {
        double alt_m = tw_min(tw_min(before->from->alt_m, after->from->alt_m), after->to->alt_m);
        radius_m *= exp(alt_m / TW_AIR_SCALE_HEIGHT_M);
        chord_m = longest_chord_m(radius_m);
    }
    double credit_m = chord_m + 2 * check->gap_s * envelope->speed_mps.high;
    double before_m = tw_min(before->along_m, credit_m) * before->sagitta;
    double after_m = tw_min(after->along_m, credit_m) * after->sagitta,
           arc_m = (before_m + after_m) / 2;
    tw_xy first = tw_xyz_flat(before->move), second = tw_xyz_flat(after->move);
    double sine = fabs(tw_xy_cross(first, second)), cosine = tw_xy_dot(first, second);
    // After more than half a circle, a stride can point any way.
    if (sine * radius_m <= arc_m * cosine || tw_max(before_m, after_m) > M_PI * radius_m) {
        return true;
    }
    double turn_rad = atan2(sine, cosine);
    double rounding_rad =
        check->flat_rounding_m / before->along_m + check->flat_rounding_m / after->along_m;
    return turn_rad <= arc_m / radius_m + rounding_rad ||
           tw_refuse(check->fault, TW_FAULT_VEHICLE, after->from, "turns on a radius of %.2f m",
                     arc_m / turn_rad);
}

// A mean velocity, and how far the true one at either end of its stride can be from it.
typedef struct {
    tw_xyz mps;
    double credit_s, rounding_mps;
} velocity;

static velocity velocity_of(const motion_check *check, const stride *step) {
    double credit_s = tw_min(step->time_s, check->longest_step_s + 2 * check->gap_s);
    double rounding_m = check->move_rounding_m + check->envelope->speed_mps.high * TIME_ROUNDING_S;
    return (velocity){tw_xyz_scale(step->move, 1 / step->time_s), (credit_s + TIME_ROUNDING_S) / 2,
                      rounding_m / step->time_s};
}

static bool acceleration_holds(const motion_check *check, velocity before, velocity after,
                               const tw_point *where) {
    double change_mps = tw_xyz_distance(before.mps, after.mps);
    double time_s = before.credit_s + after.credit_s;
    return change_mps <=
               check->envelope->accel_mps2 * time_s + before.rounding_mps + after.rounding_mps ||
           tw_refuse(check->fault, TW_FAULT_VEHICLE, where, "accelerates at %.3f m/s2",
                     change_mps / time_s);
}

static bool corner_holds(const motion_check *check, const stride *before, const stride *after) {
    return (check->envelope->turn_radius_m <= 0 || turn_holds(check, before, after)) &&
           (isinf(check->envelope->accel_mps2) ||
            acceleration_holds(check, velocity_of(check, before), velocity_of(check, after),
                               after->from));
}

// The last point, or the first that is at least the gap after `from`. The search begins at `guess`.
static inline size_t pick_after(const motion_check *check, size_t from, size_t guess) {
    const tw_point *points = check->path->plan->points;
    size_t last = check->path->plan->count - 1, to = guess < last ? guess : last;
    double due_s = points[from].t_s + check->gap_s;
    while (to > from + 1 && points[to - 1].t_s >= due_s) {
        to--;
    }
    while (to < last && points[to].t_s < due_s) {
        to++;
    }
    return to;
}

// From `from` on, skips the points that would all be picked, since a gap of 0 has judged those.
static size_t skip_judged(const motion_check *check, size_t from) {
    const tw_plan *plan = check->path->plan;
    const tw_point *at = &plan->points[from], *last = &plan->points[plan->count - 1];
    double gap_s = check->gap_s;
    while (at < last && at[1].t_s - at->t_s >= gap_s) {
        at++;
    }
    size_t first_short = (size_t)(at - plan->points);
    return first_short > from ? first_short - 1 : from;
}

static inline stride measured_stride(const motion_check *check, size_t first, size_t last) {
    const tw_path_node *nodes = check->path->nodes;
    double longest_m = 0;
    for (size_t i = first; i < last; i++) {
        longest_m = tw_max(longest_m, nodes[i + 1].along_m - nodes[i].along_m);
    }
    return stride_between(check, first, last, longest_m);
}

// The stride from `from` to `to`, and its corner with the one from `before`, unless that is `from`.
// `*measured` is the last stride that was measured.
static bool stride_holds(const motion_check *check, size_t before, size_t from, size_t to,
                         stride *measured) {
    const tw_point *points = check->path->plan->points;
    stride previous = measured->from == &points[before] && measured->to == &points[from]
                          ? *measured
                          : measured_stride(check, before, from);
    *measured = measured_stride(check, from, to);
    return rates_hold(check, measured) &&
           (before == from || corner_holds(check, &previous, measured));
}

// A stricter form of stride_holds, which most of a wing's strides pass and which costs far less. It
// gives no credit for the length of an arc, and holds a turn's tangent to the limit on its angle. A
// turn that fails that is credited with some of its rounding, and with a term of the tangent's
// series.
__attribute__((always_inline)) static inline bool plainly_holds(const plain_limits *limits,
                                                                const tw_path *path, size_t before,
                                                                size_t from, size_t to) {
    const tw_path_node *nodes = path->nodes, *a = &nodes[from], *b = &nodes[to];
    const tw_point *points = path->plan->points;
    double time_s = points[to].t_s - points[from].t_s,
           rise_m = points[to].alt_m - points[from].alt_m;
    double flown_m = b->flown_m - a->flown_m, along_m = b->along_m - a->along_m;
    if (!(flown_m <= limits->speed_mps.high * (time_s + TIME_ROUNDING_S) &&
          flown_m >= limits->speed_mps.low * (time_s - TIME_ROUNDING_S) &&
          fabs(rise_m) - HEIGHT_ROUNDING_M <=
              (rise_m > 0 ? limits->climb : limits->descent) * along_m)) {
        return false;
    }
    tw_xy first = tw_xy_sub(a->at, nodes[before].at), second = tw_xy_sub(b->at, a->at);
    double sine = fabs(tw_xy_cross(first, second)), cosine = tw_xy_dot(first, second);
    double before_m = a->along_m - nodes[before].along_m;
    double turn_rad = (tw_min(before_m, limits->credit_m) + tw_min(along_m, limits->credit_m)) *
                      limits->half_curvature;
    if (sine <= turn_rad * cosine) {
        return true;
    }
    turn_rad += 4 * limits->flat_rounding_m / (before_m + along_m);
    return sine <= turn_rad * (1 + turn_rad * turn_rad / 3) * cosine;
}

// The limits for the present gap.
static plain_limits plain_limits_of(const motion_check *check) {
    plain_limits limits = check->plain;
    limits.credit_m += 2 * check->gap_s * limits.speed_mps.high;
    return limits;
}

static bool picked_points_hold(const motion_check *check) {
    const plain_limits limits = plain_limits_of(check);
    const tw_path path = *check->path;
    stride measured = measured_stride(check, 0, 1);
    size_t last = check->path->plan->count - 1, before = 0, from = 0;
    while (from < last) {
        size_t to = pick_after(check, from, from + (from > before ? from - before : 1));
        if (!(check->has_plain_test && plainly_holds(&limits, &path, before, from, to)) &&
            !stride_holds(check, before, from, to, &measured)) {
            return false;
        }
        size_t resume = to == from + 1 ? skip_judged(check, from) : from;
        before = resume;
        from = resume > from ? resume : to;
    }
    return true;
}

// The same for a gap of 0, at which every point is picked.
static bool all_points_hold(const motion_check *check) {
    const plain_limits limits = plain_limits_of(check);
    const tw_path path = *check->path;
    stride measured = measured_stride(check, 0, 1);
    size_t last = check->path->plan->count - 1;
    bool holds = stride_holds(check, 0, 0, 1, &measured);
    for (size_t from = 1; holds && from < last; from++) {
        holds =
            (check->has_plain_test && plainly_holds(&limits, &path, from - 1, from, from + 1)) ||
            stride_holds(check, from - 1, from, from + 1, &measured);
    }
    return holds;
}

static bool ends_hold(const motion_check *check, tw_xyz start_mps) {
    const tw_point *points = check->path->plan->points;
    size_t last = check->path->plan->count - 1, next_to_last = last - 1;
    size_t second = pick_after(check, 0, 1);
    while (next_to_last > 0 && points[last].t_s - points[next_to_last].t_s < check->gap_s) {
        next_to_last--;
    }
    stride first = stride_between(check, 0, second, 0),
           final = stride_between(check, next_to_last, last, 0);
    return acceleration_holds(check, (velocity){.mps = start_mps}, velocity_of(check, &first),
                              points) &&
           acceleration_holds(check, velocity_of(check, &final), (velocity){0}, &points[last]);
}

static double slope_of(double angle_deg) {
    return angle_deg < 90 ? tan(angle_deg * TW_RAD) : INFINITY;
}

// Thin air widens the turns, so they are held to their radius at the path's highest point.
static void prepare_plain_test(motion_check *check) {
    const tw_envelope *envelope = check->envelope;
    const tw_plan *plan = check->path->plan;
    check->has_plain_test = envelope->turn_radius_m > 0 && isinf(envelope->accel_mps2) &&
                            isinf(envelope->climb_mps) && isinf(envelope->descent_mps);
    tw_range radius_m = {envelope->turn_radius_m, envelope->turn_radius_m};
    if (check->has_plain_test && envelope->thin_air) {
        tw_range alt_m = {INFINITY, -INFINITY};
        for (size_t i = 0; i < plan->count; i++) {
            alt_m = (tw_range){tw_min(alt_m.low, plan->points[i].alt_m),
                               tw_max(alt_m.high, plan->points[i].alt_m)};
        }
        radius_m.low *= exp(alt_m.low / TW_AIR_SCALE_HEIGHT_M);
        radius_m.high *= exp(alt_m.high / TW_AIR_SCALE_HEIGHT_M);
    }
    check->plain = (plain_limits){.speed_mps = envelope->speed_mps,
                                  .climb = check->climb,
                                  .descent = check->descent,
                                  .credit_m = longest_chord_m(radius_m.low),
                                  .half_curvature = check->has_plain_test ? 0.5 / radius_m.high : 0,
                                  .flat_rounding_m = check->flat_rounding_m};
}

bool tw_motion_holds(const tw_path *path, const tw_envelope *envelope, const tw_xyz *start_mps,
                     tw_fault *fault) {
    double least_mps = envelope->speed_mps.low;
    double radius_m = tw_max(envelope->turn_radius_m, least_mps * least_mps / envelope->accel_mps2);
    motion_check check = {.path = path,
                          .envelope = envelope,
                          .climb = slope_of(envelope->climb_deg),
                          .descent = slope_of(envelope->descent_deg),
                          .half_curvature = radius_m > 0 ? 0.5 / radius_m : 0,
                          .longest_chord_m = longest_chord_m(radius_m),
                          .longest_step_s = sqrt(8 * MAX_LAG_M / envelope->accel_mps2),
                          .flat_rounding_m = FLAT_ROUNDING_M + path->wind_mps * TIME_ROUNDING_S,
                          .move_rounding_m = MOVE_ROUNDING_M + path->wind_mps * TIME_ROUNDING_S,
                          .fault = fault};
    prepare_plain_test(&check);
    double shortest_s = INFINITY;
    for (const tw_point *at = path->plan->points + 1; at < path->plan->points + path->plan->count;
         at++) {
        shortest_s = tw_min(shortest_s, at->t_s - at[-1].t_s);
    }
    for (size_t i = 0; i < sizeof PICKING_GAPS_S / sizeof *PICKING_GAPS_S; i++) {
        check.gap_s = PICKING_GAPS_S[i];
        // A gap that picks every point has nothing to add to a gap of 0.
        bool holds = i == 0 ? all_points_hold(&check)
                            : check.gap_s < shortest_s || picked_points_hold(&check);
        if (!holds || (start_mps && !ends_hold(&check, *start_mps))) {
            return false;
        }
    }
    return true;
}
