// A run of steps is first judged as its chord, with a tube that is wider by as much as the path
// strays from that chord. It is halved only if that does not settle the question.
#include "planners/verify/tube.h"

// Distances from the nearest ground are resolved to this when they are held to a ceiling.
static const double CEILING_PRECISION_M = 0.02;

typedef struct {
    tw_tube_piece tube; // holds the plan's own
    double stray_m;     // how much larger it is, at most
} chord_piece;

static bool is_long(const tw_path *path, tw_range positions) {
    return tw_path_length_m(path, positions) > TW_LONGEST_PIECE_M;
}

static tw_range first_half(tw_range positions) {
    return (tw_range){positions.low, tw_middle_position(positions)};
}

static tw_range second_half(tw_range positions) {
    return (tw_range){tw_middle_position(positions), positions.high};
}

tw_tube_piece tw_chord_between(tw_nearby_ground *ground, const tw_plan *plan, tw_range positions) {
    tw_point from = tw_plan_at(plan, positions.low), to = tw_plan_at(plan, positions.high);
    tw_nearby_ground_move(
        ground, (tw_geo){(from.lat + to.lat) / 2, from.lon + tw_wrap_lon(to.lon - from.lon) / 2});
    return (tw_tube_piece){tw_nearby_place(ground, &from), tw_nearby_place(ground, &to), 0, 0};
}

// Also makes `ground` ready for questions that reach `beyond_m` past the piece.
static chord_piece piece_of(tw_nearby_ground *ground, const tw_plan *plan, tw_range positions,
                            double beyond_m) {
    tw_tube_piece chord = tw_chord_between(ground, plan, positions);
    tw_xyz a = chord.a, b = chord.b;
    tw_xyz along = tw_xyz_sub(b, a);
    double per_m2 = 1 / tw_max(tw_xyz_dot(along, along), 1e-12), side_m2 = 0, up_m = 0;
    for (size_t i = (size_t)positions.low + 1; (double)i < positions.high; i++) {
        tw_xyz out = tw_xyz_sub(tw_nearby_place(ground, &plan->points[i]), a);
        out = tw_xyz_sub(out, tw_xyz_scale(along, tw_clamp(tw_xyz_dot(out, along) * per_m2, 0, 1)));
        side_m2 = tw_max(side_m2, out.x * out.x + out.y * out.y);
        up_m = tw_max(up_m, fabs(out.z));
    }
    chord_piece piece = {
        {a, b, plan->error.horizontal_m + sqrt(side_m2), plan->error.vertical_m + up_m},
        sqrt(side_m2) + up_m};
    tw_nearby_ground_load(ground,
                          tw_xy_length(tw_xyz_flat(along)) / 2 + piece.tube.radius_m + beyond_m);
    return piece;
}

// `question->cutoff_m` falls as lower values are found, and `*least_m` is the lowest of them.
static void find_least(tw_nearby_ground *ground, const tw_path *path, tw_range positions,
                       tw_ground_question *question, double *least_m) {
    bool by_distance = question->measure == TW_LEAST_DISTANCE;
    if (*ground->work_left < 0 || question->cutoff_m <= (by_distance ? 0 : -INFINITY)) {
        return;
    }
    if (!is_long(path, positions)) {
        chord_piece piece =
            piece_of(ground, path->plan, positions, by_distance ? question->cutoff_m : 0);
        tw_ground_question asked = *question;
        bool exact = piece.stray_m <= question->precision_m / 2;
        if (!exact) {
            asked.any = true;
            asked.precision_m = piece.stray_m;
        }
        double found_m = tw_nearby_least_m(ground, &piece.tube, &asked, NULL);
        if (found_m >= question->cutoff_m) {
            return;
        }
        if (exact) {
            *least_m = found_m;
            question->cutoff_m = question->any ? -INFINITY : found_m - question->precision_m;
            return;
        }
    }
    find_least(ground, path, first_half(positions), question, least_m);
    find_least(ground, path, second_half(positions), question, least_m);
}

double tw_tube_least_m(tw_nearby_ground *ground, const tw_path *path, tw_range positions,
                       tw_ground_question question) {
    double least_m = question.cutoff_m;
    find_least(ground, path, positions, &question, &least_m);
    return least_m;
}

// A path lies within the ellipse that has its ends as foci and its length as major axis.
static double steepest_near(tw_nearby_ground *ground, const tw_path *path, tw_range positions,
                            double beyond_m) {
    tw_tube_piece chord = tw_chord_between(ground, path->plan, positions);
    double chord_m = tw_xy_distance(tw_xyz_flat(chord.a), tw_xyz_flat(chord.b));
    double length_m = tw_path_length_m(path, positions) + 0.05;
    chord.radius_m = sqrt(tw_max(length_m * length_m - chord_m * chord_m, 0)) / 2 +
                     path->plan->error.horizontal_m + beyond_m;
    tw_nearby_ground_load(ground, chord_m / 2 + chord.radius_m);
    return tw_nearby_steepest(ground, &chord);
}

static void find_least_along(tw_nearby_ground *ground, const tw_path *path, const tw_agl *steps,
                             tw_range positions, tw_ground_question *question, double *least_m) {
    if (is_long(path, positions)) {
        find_least_along(ground, path, steps, first_half(positions), question, least_m);
        find_least_along(ground, path, steps, second_half(positions), question, least_m);
        return;
    }
    bool by_distance = question->measure == TW_LEAST_DISTANCE;
    double slope =
        steepest_near(ground, path, positions, by_distance ? tw_max(question->cutoff_m, 0) : 0);
    tw_tracking_error tube = path->plan->error;
    double safe_m = question->cutoff_m * (by_distance ? sqrt(1 + slope * slope) : 1) +
                    tube.vertical_m + slope * tube.horizontal_m;
    tw_range doubtful = TW_EMPTY_RANGE;
    for (size_t i = (size_t)positions.low; (double)i < positions.high; i++) {
        double own_m =
            question->measure == TW_LEAST_DEPTH ? -steps[i].known_m.high : steps[i].known_m.low;
        if (!isfinite(slope) || own_m < safe_m) {
            doubtful = tw_range_union(doubtful, (tw_range){(double)i, (double)i + 1});
        }
    }
    if (doubtful.low < doubtful.high) {
        find_least(
            ground, path,
            (tw_range){tw_max(doubtful.low, positions.low), tw_min(doubtful.high, positions.high)},
            question, least_m);
    }
}

double tw_tube_least_along_m(tw_nearby_ground *ground, const tw_path *path, const tw_agl *steps,
                             tw_range positions, tw_ground_question question) {
    double least_m = question.cutoff_m;
    find_least_along(ground, path, steps, positions, &question, &least_m);
    return least_m;
}

bool tw_tube_over_known_ground(tw_nearby_ground *ground, const tw_path *path, tw_range positions,
                               double beyond_m) {
    if (!is_long(path, positions)) {
        chord_piece piece = piece_of(ground, path->plan, positions, beyond_m);
        piece.tube.radius_m += beyond_m;
        bool known = tw_nearby_known(ground, &piece.tube);
        if (known || piece.stray_m <= TW_RESOLUTION_M) {
            return known;
        }
    }
    return tw_tube_over_known_ground(ground, path, first_half(positions), beyond_m) &&
           tw_tube_over_known_ground(ground, path, second_half(positions), beyond_m);
}

// The top of a piece of tube is furthest from the ground. One point of the ground is a witness for
// a whole part of it, since the distance from a point is greatest at that part's corners.
typedef struct {
    tw_nearby_ground *ground;
    const tw_tube_piece *tube;
    double limit_m, furthest_m;
    tw_xyz witness; // the last one found
} ceiling_search;

// The offsets in a square, from the part of the axis between two places.
typedef struct {
    tw_xyz a, b;
    tw_xy centre;
    double half_m;
} top_part;

static bool witness_serves(const ceiling_search *search, const top_part *part) {
    for (int i = 0; i < 2; i++) {
        tw_xyz gap = tw_xyz_sub(i ? part->b : part->a, search->witness);
        tw_xy corner = {fabs(gap.x + part->centre.x) + part->half_m,
                        fabs(gap.y + part->centre.y) + part->half_m};
        tw_xy way = {
            tw_min(tw_xy_length(corner), tw_xy_length(tw_xyz_flat(gap)) + search->tube->radius_m),
            tw_max(gap.z + search->tube->half_height_m, 0)};
        if (!(tw_xy_length(way) <= search->limit_m)) {
            return false;
        }
    }
    return true;
}

static bool top_is_near(ceiling_search *search, const top_part *part) {
    double radius_m = search->tube->radius_m, out_m = tw_xy_length(part->centre);
    if (out_m - M_SQRT2 * part->half_m > radius_m || witness_serves(search, part) ||
        *search->ground->work_left < 0) {
        return true;
    }
    tw_xy offset = tw_xy_scale(part->centre, out_m > radius_m ? radius_m / out_m : 1);
    tw_xyz middle = tw_xyz_mix(part->a, part->b, 0.5);
    tw_xyz top = tw_xyz_add(middle, (tw_xyz){offset.x, offset.y, search->tube->half_height_m});
    tw_ground_question question = {TW_LEAST_DISTANCE, 2 * search->limit_m, CEILING_PRECISION_M,
                                   false};
    double distance_m = tw_nearby_least_m(search->ground, &(tw_tube_piece){top, top, 0, 0},
                                          &question, &search->witness);
    double length_m = tw_xyz_distance(part->a, part->b);
    bool found = distance_m <= search->limit_m;
    if (found && witness_serves(search, part)) {
        return true;
    }
    if (!found || length_m + part->half_m < CEILING_PRECISION_M) {
        search->furthest_m = tw_max(distance_m, search->limit_m + TW_RESOLUTION_M);
        return false;
    }
    // Where the tube runs along the limit, a part's length costs far less than its width.
    if (length_m * length_m > 4 * part->half_m * search->limit_m ||
        part->half_m < CEILING_PRECISION_M / 2) {
        return top_is_near(search, &(top_part){part->a, middle, part->centre, part->half_m}) &&
               top_is_near(search, &(top_part){middle, part->b, part->centre, part->half_m});
    }
    for (int i = 0; i < 4; i++) {
        double half_m = part->half_m / 2;
        tw_xy centre =
            tw_xy_add(part->centre, (tw_xy){i & 1 ? half_m : -half_m, i & 2 ? half_m : -half_m});
        if (!top_is_near(search, &(top_part){part->a, part->b, centre, half_m})) {
            return false;
        }
    }
    return true;
}

double tw_tube_furthest_m(tw_nearby_ground *ground, const tw_path *path, tw_range positions,
                          double limit_m) {
    if (!is_long(path, positions)) {
        chord_piece piece = piece_of(ground, path->plan, positions, 2 * limit_m);
        tw_ground_question below = {TW_LEAST_DEPTH, -limit_m,
                                    tw_max(piece.stray_m, CEILING_PRECISION_M), true};
        if (tw_nearby_known(ground, &piece.tube) &&
            tw_nearby_least_m(ground, &piece.tube, &below, NULL) >= -limit_m) {
            return limit_m;
        }
        if (piece.stray_m <= CEILING_PRECISION_M) {
            ceiling_search search = {ground, &piece.tube, limit_m, limit_m, {NAN, NAN, NAN}};
            top_is_near(&search,
                        &(top_part){piece.tube.a, piece.tube.b, {0, 0}, piece.tube.radius_m});
            return search.furthest_m;
        }
    }
    double first_m = tw_tube_furthest_m(ground, path, first_half(positions), limit_m);
    return first_m > limit_m ? first_m
                             : tw_tube_furthest_m(ground, path, second_half(positions), limit_m);
}
