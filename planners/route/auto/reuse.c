#include "planners/route/auto/reuse.h"

#include "planners/base/work_budget.h"
#include "planners/route/auto/old_route.h"
#include "planners/route/auto/retrace.h"
#include "planners/route/auto/shorten.h"
#include "planners/route/auto/solve.h"

// The mended route may be this share longer than the old one. If it comes out this share shorter,
// then something has gone from the airspace, and a quite different way may have opened.
static const double MOST_LOSS = 0.02, MOST_GAIN = 0.01;
// A route that mending has lengthened by less than this share is only searched for shortcuts.
static const double SLIGHT_CHANGE = 0.003;
// The new stretch begins and ends this far from what is in the way: a multiple of that thing's
// length and of the turn radius, and a distance. It may be at most this share of the leg.
static const double ROOM_LENGTHS = 1, ROOM_RADII = 3, ROOM_M = 30, LONGEST_STRETCH = 0.7;
// How far a swerve goes to the side, as shares of that length.
static const double SWERVES[] = {0.15, 0.3, 0.45, 0.55, 0.7, 1};
// Swerves are tried with these multiples of that room. A search takes the last if the leg is long
// enough, since a climb needs room to make up for a detour.
static const double ROOMS[] = {1, 0.35, 2.5};
enum {
    ROOM_COUNT = sizeof ROOMS / sizeof *ROOMS,
    MOST_WORK = 25, // for a new stretch, as a tw_work_budget counts; more is seldom quicker than a
                    // fresh plan
    PASSES = 2      // of shortening the whole
};

// Where the new stretch meets the old route: at a stop, or within the step after point `step`.
typedef struct {
    tw_waypoint stop;
    tw_xyzt point;
    size_t step;
    double s_m;
    bool is_stop;
} junction;

// The first place on a line, from `s_m` toward the start or toward the goal.
static junction junction_from(const tw_leg *leg, const tw_old_route *old, double s_m, bool onward) {
    double step_m = tw_retrace_step_m(leg);
    for (size_t i = 0; i + 1 < old->count; i++) {
        size_t step = onward ? i : old->count - 2 - i;
        tw_range line = {old->s_m[step] + step_m, old->s_m[step + 1] - step_m};
        if (line.low <= line.high && (onward ? s_m <= line.high : s_m >= line.low)) {
            double at_m = tw_clamp(s_m, line.low, line.high);
            tw_xyzt at =
                tw_xyzt_mix(old->points[step], old->points[step + 1],
                            (at_m - old->s_m[step]) / (old->s_m[step + 1] - old->s_m[step]));
            tw_waypoint stop = {.at = tw_xyzt_place(at),
                                .has_yaw = leg->method->has_headings,
                                .yaw = tw_old_step_yaw(old, step)};
            return (junction){stop, at, step, at_m, false};
        }
    }
    return (junction){.stop = onward ? leg->to : leg->from,
                      .s_m = onward ? tw_old_length_m(old) : 0,
                      .is_stop = true};
}

static void append(tw_leg *leg, tw_bend bend, tw_bends *bends) {
    if (tw_bend_arc_m(&bend) + bend.line_m > 0) {
        leg->out_of_memory |= !tw_bends_append(bends, leg->arena, bend);
    }
}

static void append_all(tw_leg *leg, const tw_bend *more, size_t count, tw_bends *bends) {
    for (size_t i = 0; i < count; i++) {
        append(leg, more[i], bends);
    }
}

// Appends the old route between two junctions.
static bool append_old(tw_leg *leg, const tw_old_route *old, const junction *from,
                       const junction *to, tw_bends *bends) {
    size_t first = from->is_stop ? 0 : from->step;
    size_t count = (to->is_stop ? old->count : to->step + 2) - first;
    tw_xyzt *points = tw_arena_copy(leg->arena, old->points + first, count * sizeof *points);
    if (!points) {
        leg->out_of_memory = true;
        return false;
    }
    points[0] = from->is_stop ? points[0] : from->point;
    points[count - 1] = to->is_stop ? points[count - 1] : to->point;
    tw_bends part = {0};
    if (!tw_retrace(leg, points, tw_thin_old_points(points, count, false), &from->stop, &to->stop,
                    &part)) {
        return false;
    }
    append_all(leg, part.items, part.count, bends);
    return true;
}

// Appends a new way between two junctions.
static bool append_new(tw_leg *leg, const junction *from, const junction *to, tw_bends *bends) {
    tw_problem afresh = *leg->problem;
    tw_work_budget budget;
    tw_work_budget_start(&budget, afresh.monitor, MOST_WORK, false);
    afresh.monitor = &budget.monitor;
    afresh.previous = NULL;
    afresh.effort = TW_EFFORT_FAST;
    tw_leg part = *leg;
    part.problem = &afresh;
    part.from = from->stop;
    part.to = to->stop;
    part.hurried = true;
    part.outline = NULL;
    part.effort = leg->method->efforts[TW_EFFORT_FAST];
    if (!from->is_stop) {
        double slack_s = leg->clock.start_s.high - leg->clock.start_s.low;
        part.clock.start_s = (tw_range){from->point.t, from->point.t + slack_s};
    }
    tw_track track = {0};
    bool found = tw_leg_solve(&part, &track);
    leg->section = part.section;
    leg->iterations = part.iterations;
    leg->stopped |= budget.outer_stopped;
    leg->out_of_memory = part.out_of_memory;
    for (const tw_segment *each = track.items; found && each < track.items + track.count; each++) {
        double turn = each->curvature * each->length_m;
        tw_bend bend = tw_bend_from(tw_pose_xy(each->from), tw_xy_unit(each->from.yaw),
                                    copysign(leg->radius_m, turn));
        bend.sweep = fabs(turn);
        bend.exit = tw_xy_unit(each->from.yaw + turn);
        bend.line_m = turn == 0 ? each->length_m : 0;
        // In wind, the direct way has turns of other radii.
        found = turn == 0 || fabs(fabs(each->curvature) * leg->radius_m - 1) < 1e-9;
        append(leg, bend, bends);
    }
    return found;
}

static tw_bend bend_at(const tw_leg *leg, const junction *place, double side) {
    return tw_bend_from(tw_xyz_flat(place->stop.at), tw_xy_unit(place->stop.yaw),
                        place->stop.has_yaw ? side * leg->radius_m : 0);
}

// What is kept of the old route on one side of its spoilt stretch.
typedef struct {
    junction end;
    tw_bends bends;
    bool is_made, is_retraced, is_flyable;
    // Before the gap, the passage that leads to it. After it, only the heights that lead on to the
    // goal, which are not known where the clock matters.
    tw_passage passage;
} kept_part;

typedef struct {
    const tw_old_route *old;
    tw_range spoilt;
    kept_part parts[2][ROOM_COUNT]; // before the gap and after it, made as they are needed
} mending;

static bool find_onward_heights(tw_leg *leg, kept_part *part) {
    tw_heights *heights = &part->passage.heights;
    *heights = tw_heights_of(leg->to.at.z, leg->to.at.z);
    for (size_t i = part->bends.count; !leg->timed && i-- > 0;) {
        tw_piece_memo unkept[2] = {0};
        tw_leg_fly_back(leg, &part->bends.items[i], TW_LINE, &unkept[TW_LINE], heights);
        tw_leg_fly_back(leg, &part->bends.items[i], TW_TURN, &unkept[TW_TURN], heights);
    }
    return heights->count > 0;
}

static kept_part *part_of(tw_leg *leg, mending *work, bool onward, size_t room) {
    kept_part *part = &work->parts[onward][room];
    if (part->is_made) {
        return part;
    }
    tw_range spoilt = work->spoilt;
    double room_m = ROOMS[room] * (ROOM_LENGTHS * (spoilt.high - spoilt.low) +
                                   ROOM_RADII * leg->radius_m + ROOM_M);
    junction stop = {.stop = onward ? leg->to : leg->from, .is_stop = true};
    *part = (kept_part){.end = junction_from(leg, work->old,
                                             onward ? spoilt.high + room_m : spoilt.low - room_m,
                                             onward),
                        .is_made = true,
                        .passage = tw_leg_departure(leg)};
    part->is_retraced = part->end.is_stop || append_old(leg, work->old, onward ? &part->end : &stop,
                                                        onward ? &stop : &part->end, &part->bends);
    part->is_flyable =
        part->is_retraced &&
        (onward ? find_onward_heights(leg, part)
                : tw_leg_fly(leg, part->bends.items, part->bends.count, &part->passage));
    return part;
}

static bool is_short_gap(const mending *work, const kept_part *before, const kept_part *after) {
    return after->end.s_m - before->end.s_m <= LONGEST_STRETCH * tw_old_length_m(work->old);
}

static bool bridges(tw_leg *leg, const kept_part *before, const tw_bend swerve[3],
                    const kept_part *after) {
    tw_passage passage = before->passage;
    return tw_leg_fly(leg, swerve, 3, &passage) &&
           (leg->timed ? tw_leg_fly(leg, after->bends.items, after->bends.count, &passage) &&
                             tw_leg_arrives(leg, &passage)
                       : tw_heights_common(&passage.heights, &after->passage.heights).count > 0);
}

// Tries ever wider swerves to either side of the spoilt stretch, which is far quicker than a
// search. One that bridges the gap is appended to the part before it.
static bool append_swerve(tw_leg *leg, const mending *work, kept_part *before,
                          const kept_part *after) {
    const tw_old_route *old = work->old;
    size_t step = 0;
    double middle_m = (work->spoilt.low + work->spoilt.high) / 2,
           spoilt_m = work->spoilt.high - work->spoilt.low;
    while (step + 2 < old->count && old->s_m[step + 1] < middle_m) {
        step++;
    }
    tw_xy way = tw_xy_unit(tw_old_step_yaw(old, step));
    tw_xy middle = tw_xy_add(tw_xyz_flat(tw_xyzt_place(old->points[step])),
                             tw_xy_scale(way, middle_m - old->s_m[step]));
    for (size_t i = 0; i < 2 * sizeof SWERVES / sizeof *SWERVES; i++) {
        double side = i % 2 ? -1 : 1, aside_m = side * SWERVES[i / 2] * spoilt_m;
        tw_bend apex = tw_bend_from(tw_xy_add(middle, tw_xy_scale(tw_xy_left(way), aside_m)), way,
                                    -side * leg->radius_m);
        tw_bend swerve[] = {bend_at(leg, &before->end, side), apex,
                            bend_at(leg, &after->end, side)};
        if (tw_bends_join(swerve, 3) && bridges(leg, before, swerve, after)) {
            append_all(leg, swerve, 3, &before->bends);
            return true;
        }
    }
    return false;
}

// The room with which a swerve bridges the gap, or ROOM_COUNT.
static size_t find_swerve(tw_leg *leg, mending *work) {
    size_t room = 0;
    for (; room < ROOM_COUNT; room++) {
        kept_part *before = part_of(leg, work, false, room),
                  *after = part_of(leg, work, true, room);
        if (before->is_flyable && after->is_flyable && is_short_gap(work, before, after) &&
            append_swerve(leg, work, before, after)) {
            break;
        }
    }
    return room;
}

static bool mend(tw_leg *leg, const tw_old_route *old, tw_bends *bends) {
    mending work = {.old = old, .spoilt = tw_spoilt_stretch(leg, old)};
    if (work.spoilt.low > work.spoilt.high) {
        // If nothing at all is wrong with the old route, a better one may be what is wanted.
        junction start = {.stop = leg->from, .is_stop = true},
                 goal = {.stop = leg->to, .is_stop = true};
        return old->is_barred && append_old(leg, old, &start, &goal, bends);
    }
    size_t room = find_swerve(leg, &work);
    bool swerved = room < ROOM_COUNT;
    if (!swerved) {
        room = is_short_gap(&work, &work.parts[0][ROOM_COUNT - 1], &work.parts[1][ROOM_COUNT - 1])
                   ? ROOM_COUNT - 1
                   : 0;
    }
    kept_part *before = &work.parts[0][room], *after = &work.parts[1][room];
    if (!swerved &&
        !(before->is_retraced && after->is_retraced && is_short_gap(&work, before, after) &&
          append_new(leg, &before->end, &after->end, &before->bends))) {
        return false;
    }
    *bends = before->bends;
    append_all(leg, after->bends.items, after->bends.count, bends);
    return true;
}

// Where a longer way can be the cheaper one, its length says nothing of how good a route is.
static bool length_decides(const tw_leg *leg) {
    return !tw_cost_has_surcharges(&leg->cost) && !leg->problem->dynamics->air.varies &&
           leg->cost.objective != TW_OBJECTIVE_ENERGY;
}

void tw_reuse_route(tw_leg *leg, tw_bends *bends) {
    tw_old_route old;
    if (!leg->problem->previous || leg->problem->previous->count < 2 ||
        leg->problem->effort == TW_EFFORT_BEST || !length_decides(leg) ||
        !tw_find_old_route(leg, &old) || !mend(leg, &old, bends) || bends->count == 0 ||
        !tw_leg_close(leg, bends)) {
        bends->count = 0;
        return;
    }
    tw_leg_effort effort = leg->effort;
    double change = tw_bends_length_m(bends->items, bends->count) / tw_old_length_m(&old) - 1;
    leg->effort.passes = change < SLIGHT_CHANGE ? 1 : PASSES;
    tw_leg_set_allowances(leg, false);
    tw_shorten(leg, bends, false);
    leg->effort = effort;
    change = tw_bends_length_m(bends->items, bends->count) / tw_old_length_m(&old) - 1;
    if (change > MOST_LOSS || change < -MOST_GAIN) {
        bends->count = 0;
    }
}
