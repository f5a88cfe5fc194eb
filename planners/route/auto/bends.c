#include "planners/route/auto/bends.h"

#include <string.h>

// A turn this far backward is rounding on no turn at all.
static const double NO_TURN = 1e-7;

bool tw_bend_toward(tw_xy at, tw_xy way, double radius_m, tw_xy place, tw_bend *bend) {
    double side = tw_xy_cross(way, tw_xy_sub(place, at)) < 0 ? -1 : 1;
    *bend = tw_bend_from(at, way, side * radius_m);
    if (!tw_bend_aim(bend, place, 0)) {
        return false;
    }
    bend->sweep = side * atan2(tw_xy_cross(way, bend->exit), tw_xy_dot(way, bend->exit));
    return bend->sweep >= 0;
}

bool tw_bends_append(tw_bends *bends, tw_arena *arena, tw_bend bend) {
    if (bends->count == 0) {
        return TW_PUSH(arena, bends, bend);
    }
    tw_bend *last = &bends->items[bends->count - 1];
    if (bend.radius_m != 0 ? bend.sweep == 0 : tw_xy_distance(last->exit, bend.exit) < 1e-9) {
        last->line_m += bend.line_m;
        return true;
    }
    if (last->line_m == 0 && last->radius_m == bend.radius_m) {
        last->sweep += bend.sweep;
        last->exit = bend.exit;
        last->line_m = bend.line_m;
        return true;
    }
    return TW_PUSH(arena, bends, bend);
}

bool tw_bends_append_segments(tw_bends *bends, tw_arena *arena, const tw_segment *segments,
                              size_t count, double radius_m) {
    for (const tw_segment *segment = segments; segment < segments + count; segment++) {
        bool turns = segment->curvature != 0;
        tw_bend bend = tw_bend_from(tw_pose_xy(segment->from), tw_xy_unit(segment->from.yaw),
                                    turns ? 1 / segment->curvature : radius_m);
        bend.sweep = fabs(segment->curvature) * segment->length_m;
        bend.exit = turns ? tw_xy_unit(segment->from.yaw + segment->curvature * segment->length_m)
                          : bend.entry;
        bend.line_m = turns ? 0 : segment->length_m;
        if (!tw_bends_append(bends, arena, bend)) {
            return false;
        }
    }
    return true;
}

bool tw_bends_close(tw_bends *bends, tw_arena *arena, double radius_m, bool free_start,
                    bool free_end) {
    tw_bend first = bends->items[0], last = bends->items[bends->count - 1];
    if ((last.line_m > 0 || bends->count == 1 || free_end) &&
        !TW_PUSH(arena, bends,
                 tw_bend_from(tw_bend_end(&last), last.exit, free_end ? 0 : radius_m))) {
        return false;
    }
    if (!free_start || first.radius_m == 0) {
        return true;
    }
    tw_bend start = tw_bend_from(tw_bend_point(&first, first.entry), first.entry, 0);
    if (first.sweep == 0) {
        start.line_m = first.line_m;
    } else if (TW_PUSH(arena, bends, start)) {
        memmove(&bends->items[1], bends->items, (bends->count - 1) * sizeof start);
    } else {
        return false;
    }
    bends->items[0] = start;
    return true;
}

bool tw_bends_to_track(const tw_bends *bends, tw_arena *arena, tw_track *track) {
    for (const tw_bend *bend = bends->items; bend < bends->items + bends->count; bend++) {
        tw_xy entry = tw_bend_point(bend, bend->entry), exit = tw_bend_point(bend, bend->exit);
        tw_segment arc = {.from = {entry.x, entry.y, tw_xy_yaw(bend->entry)},
                          .curvature = bend->radius_m != 0 ? 1 / bend->radius_m : 0,
                          .length_m = tw_bend_arc_m(bend)};
        tw_segment line = {.from = {exit.x, exit.y, tw_xy_yaw(bend->exit)},
                           .length_m = bend->line_m};
        if (!TW_PUSH(arena, track, arc) || !TW_PUSH(arena, track, line)) {
            return false;
        }
    }
    return true;
}

// A corner need not know its entry, so each way back is taken from the line that led there.
void tw_bends_reverse(tw_bends *bends) {
    tw_bend *items = bends->items;
    for (size_t i = bends->count; i-- > 0;) {
        tw_bend bend = items[i];
        items[i] = (tw_bend){bend.centre,
                             -bend.radius_m,
                             tw_xy_scale(bend.exit, -1),
                             tw_xy_scale(i ? items[i - 1].exit : bend.entry, -1),
                             bend.sweep,
                             i ? items[i - 1].line_m : 0};
    }
    for (size_t i = 0; i < bends->count / 2; i++) {
        tw_bend bend = items[i];
        items[i] = items[bends->count - 1 - i];
        items[bends->count - 1 - i] = bend;
    }
}

// The turn from `entry` to `exit` that is nearest to the bend's last one; it may be negative.
static double nearest_sweep(const tw_bend *bend) {
    double turn = atan2(tw_xy_cross(bend->entry, bend->exit), tw_xy_dot(bend->entry, bend->exit));
    turn = bend->radius_m < 0 ? -turn : turn;
    return bend->radius_m == 0 ? 0 : bend->sweep + tw_wrap(turn - bend->sweep);
}

// Onto the other side of the place where the aircraft goes `way`.
static void flip(tw_bend *bend, tw_xy way) {
    bend->centre = tw_xy_mix(bend->centre, tw_bend_point(bend, way), 2);
    bend->radius_m = -bend->radius_m;
    bend->sweep = 0;
}

static bool draw_lines(tw_bend *bends, size_t count) {
    for (size_t i = 0; i + 1 < count; i++) {
        if (!tw_bend_aim(&bends[i], bends[i + 1].centre, bends[i + 1].radius_m)) {
            return false;
        }
        bends[i + 1].entry = bends[i].exit;
    }
    return true;
}

bool tw_bends_join(tw_bend *bends, size_t count) {
    tw_bend *first = bends, *last = bends + count - 1;
    for (int flips = 0; flips <= 2 && draw_lines(bends, count); flips++) {
        double first_sweep = nearest_sweep(first), last_sweep = nearest_sweep(last);
        if (first_sweep < -NO_TURN) {
            flip(first, first->entry);
        } else if (last_sweep < -NO_TURN) {
            flip(last, last->exit);
        } else {
            first->sweep = tw_max(first_sweep, 0);
            last->sweep = tw_max(last_sweep, 0);
            bool forward = true;
            for (tw_bend *bend = first + 1; bend < last; bend++) {
                bend->sweep = nearest_sweep(bend);
                forward &= bend->sweep >= 0;
            }
            return forward;
        }
    }
    return false;
}

double tw_bends_length_m(const tw_bend *bends, size_t count) {
    double length_m = tw_bend_arc_m(&bends[count - 1]);
    for (size_t i = 0; i + 1 < count; i++) {
        length_m += tw_bend_arc_m(&bends[i]) + bends[i].line_m;
    }
    return length_m;
}
