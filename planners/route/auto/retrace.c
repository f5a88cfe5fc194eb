#include "planners/route/auto/retrace.h"

// The steps of a turn lie at most this far from it, and those of a rounded corner are this short.
static const double STEP_SAGITTA_M = 0.15, CORNER_STEP_M = 4;
// Up to this angle, a turn is placed by the lines on either side. A wider one is placed by its
// points.
static const double WIDEST_BETWEEN_LINES = 2.2;
// Less of a turn than this is rounding.
static const double LEAST_TURN = 5e-4;
// Opposite turns that touch are set this much apart.
static const double TURN_GAP_M = 1e-3;
enum {
    MOST_MENDS = 8
};

// The points from `first` to `last`, at all of which the track turns the same way.
typedef struct {
    size_t first, last;
    tw_xy entry, exit;
    double angle;  // positive to the left
    tw_xy centres; // the sum of where each point puts the centre
} turn;

typedef struct {
    const tw_xyzt *points;
    size_t count;
    const tw_waypoint *from, *to;
    double radius_m, step_m;
} trace;

double tw_retrace_step_m(const tw_leg *leg) {
    return tw_max(sqrt(8 * leg->radius_m * STEP_SAGITTA_M), CORNER_STEP_M);
}

static tw_xy place_of(const trace *work, size_t index) {
    return (tw_xy){work->points[index].x, work->points[index].y};
}

// The direction in which the track comes to a point. Past the last point, it is how it goes on.
static tw_xy way_to(const trace *work, size_t index) {
    const tw_waypoint *end = index == 0 ? work->from : index == work->count ? work->to : NULL;
    if (end && end->has_yaw) {
        return tw_xy_unit(end->yaw);
    }
    index = index == 0 ? 1 : index == work->count ? index - 1 : index;
    tw_xy step = tw_xy_sub(place_of(work, index), place_of(work, index - 1));
    return tw_xy_scale(step, 1 / tw_max(tw_xy_length(step), 1e-9));
}

static turn turn_from(const trace *work, size_t first) {
    turn made = {.first = first, .entry = way_to(work, first)};
    made.exit = made.entry;
    for (size_t i = first; i < work->count; i++) {
        tw_xy next = way_to(work, i + 1);
        double angle = atan2(tw_xy_cross(made.exit, next), tw_xy_dot(made.exit, next));
        bool ends =
            i > first && (angle * made.angle <= 0 ||
                          tw_xy_distance(place_of(work, i - 1), place_of(work, i)) > work->step_m ||
                          (work->radius_m == 0 && fabs(made.angle + angle) > WIDEST_BETWEEN_LINES));
        if (ends) {
            break;
        }
        tw_xy tangent = tw_xy_turned(made.exit, tw_xy_unit(angle / 2));
        made.centres = tw_xy_add(
            made.centres,
            tw_bend_from(place_of(work, i), tangent, copysign(work->radius_m, angle)).centre);
        made.last = i;
        made.angle += angle;
        made.exit = next;
    }
    return made;
}

static tw_bend bend_of(const trace *work, const turn *made) {
    tw_bend bend = {.radius_m = copysign(work->radius_m, made->angle),
                    .entry = made->entry,
                    .exit = made->exit,
                    .sweep = work->radius_m > 0 ? fabs(made->angle) : 0,
                    .centre =
                        tw_xy_scale(made->centres, 1 / (double)(made->last - made->first + 1))};
    if (fabs(made->angle) <= WIDEST_BETWEEN_LINES) {
        tw_xy a = tw_bend_from(place_of(work, made->first), made->entry, bend.radius_m).centre,
              b = tw_bend_from(place_of(work, made->last), made->exit, bend.radius_m).centre;
        double along_m = tw_xy_cross(tw_xy_sub(b, a), made->exit) / sin(made->angle);
        bend.centre = tw_xy_add(a, tw_xy_scale(made->entry, along_m));
    }
    return bend;
}

// The bend at a stop, which takes the place of `made` if that is the turn on the stop's own circle.
static tw_bend bend_at(const trace *work, const tw_waypoint *stop, tw_xy way, const turn *made) {
    double radius_m = stop->has_yaw ? copysign(work->radius_m, made ? made->angle : 1) : 0;
    tw_bend bend = tw_bend_from(tw_xyz_flat(stop->at), way, radius_m);
    bend.sweep = made && stop->has_yaw ? fabs(made->angle) : 0;
    return bend;
}

// Moves one of two opposite turns that overlap. The first and the last bend stay.
static void set_apart(tw_bends *bends) {
    for (size_t i = 0; bends->count > 2 && i + 1 < bends->count; i++) {
        bool at_end = i + 2 == bends->count;
        tw_bend *fixed = &bends->items[i + at_end], *moved = &bends->items[i + !at_end];
        double least_m = fabs(fixed->radius_m - moved->radius_m) + TURN_GAP_M,
               gap_m = tw_xy_distance(fixed->centre, moved->centre);
        if (gap_m < least_m && gap_m > 0) {
            moved->centre = tw_xy_mix(fixed->centre, moved->centre, least_m / gap_m);
        }
    }
}

// A slight turn may come out as going backward, and is then left out.
static bool join(tw_bends *bends) {
    for (int mends = 0; mends < MOST_MENDS; mends++) {
        set_apart(bends);
        if (tw_bends_join(bends->items, bends->count)) {
            return true;
        }
        size_t kept = 0;
        for (size_t i = 0; i < bends->count; i++) {
            bends->items[kept] = bends->items[i];
            kept += bends->items[i].sweep >= 0;
        }
        bends->count = kept;
    }
    return false;
}

bool tw_retrace(tw_leg *leg, const tw_xyzt *points, size_t count, const tw_waypoint *from,
                const tw_waypoint *to, tw_bends *bends) {
    trace work = {points, count, from, to, leg->radius_m, tw_retrace_step_m(leg)};
    turn made = turn_from(&work, 0);
    bool stored = TW_PUSH(leg->arena, bends, bend_at(&work, from, made.entry, &made));
    while (stored && made.last + 1 < count) {
        made = turn_from(&work, made.last + 1);
        if (made.last + 1 < count && fabs(made.angle) > LEAST_TURN) {
            stored = TW_PUSH(leg->arena, bends, bend_of(&work, &made));
        }
    }
    stored = stored &&
             TW_PUSH(leg->arena, bends, bend_at(&work, to, made.exit, made.first ? &made : NULL));
    leg->out_of_memory |= !stored;
    return stored && join(bends);
}
