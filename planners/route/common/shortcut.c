#include "planners/route/common/shortcut.h"

enum {
    PASSES = 3,
    MARKS_PER_PATH = 100 // long segments are cut, to give about this many places to hop between
};
// Of two chains that cost the same, the one with fewer hops wins.
static const double HOP_COST = 1e-3;

// A point of the old path, and the best way to it so far.
typedef struct {
    tw_state state;
    tw_segment segment; // of the old track, ending here
    double cost;
    size_t parent, child;
} mark;

typedef struct chain {
    const tw_stage *stage;
    const tw_height_cost *height_cost;
    // Makes `from` the parent of `to` if that is clear and cheaper.
    void (*try_hop)(struct chain *chain, size_t from, size_t to);
    mark *items;
    size_t count, capacity;
} chain;

static void accept_hop(chain *marks, size_t from, size_t to, double cost, double arrival_s) {
    marks->items[to].cost = cost;
    marks->items[to].parent = from;
    marks->items[to].state.t_s = arrival_s;
}

// Hops are tried forward in time, so each is checked for the moment at which it would be flown.
// False if that leaves the end out of reach.
static bool link_marks(chain *marks) {
    for (size_t to = 1; to < marks->count; to++) {
        if (tw_should_stop(marks->stage->problem->monitor)) {
            return false;
        }
        marks->items[to].cost = INFINITY;
        marks->try_hop(marks, 0, to);
        for (size_t back = 1; back < to; back += 1 + back / 4) {
            marks->try_hop(marks, to - back, to);
        }
    }
    if (!isfinite(marks->items[marks->count - 1].cost)) {
        return false;
    }
    for (size_t at = marks->count - 1; at > 0; at = marks->items[at].parent) {
        marks->items[marks->items[at].parent].child = at;
    }
    return true;
}

static void link_between(const chain *marks, size_t from, size_t to, tw_link *link) {
    if (to == from + 1) {
        link->segments[0] = marks->items[to].segment;
        link->count = 1;
        link->length_m = tw_segment_flown_m(link->segments);
    } else {
        tw_steer(marks->stage->problem, &marks->items[from].state, &marks->items[to].state, link);
    }
}

static void try_link(chain *marks, size_t from, size_t to) {
    const tw_problem *problem = marks->stage->problem;
    const mark *start = &marks->items[from], *end = &marks->items[to];
    double spent = start->cost + HOP_COST;
    if (!(spent + tw_steer_length_m(&problem->dynamics->limits, &start->state, &end->state) <
          end->cost)) {
        return;
    }
    tw_link link;
    link_between(marks, from, to, &link);
    if (spent + link.length_m < end->cost &&
        tw_segments_clear(problem->dynamics, problem->scene, link.segments, link.count,
                          start->state.t_s)) {
        accept_hop(marks, from, to, spent + link.length_m,
                   tw_link_end_s(problem, &link, start->state.t_s));
    }
}

static bool mark_track(const tw_stage *stage, chain *marks) {
    const tw_track *track = &stage->track;
    tw_state at = {track->items->from, track->items->from_z, stage->starts->t_s};
    double spacing_m = tw_track_flown_m(track) / MARKS_PER_PATH;
    bool stored = TW_PUSH(stage->scratch, marks, (mark){.state = at});
    for (size_t i = 0; stored && i < track->count; i++) {
        const tw_segment *whole = &track->items[i];
        int parts = 1 + (int)(whole->length_m / spacing_m);
        double slope = (whole->to_z - whole->from_z) / whole->length_m;
        at = (tw_state){whole->from, whole->from_z, at.t_s};
        for (int part = 0; stored && part < parts; part++) {
            tw_segment segment =
                tw_segment_from(&at, whole->curvature, slope, whole->length_m / parts);
            at = tw_state_after(stage->problem, &segment, at.t_s);
            stored = TW_PUSH(stage->scratch, marks, (mark){.state = at, .segment = segment});
        }
    }
    return stored;
}

bool tw_shorten_track(tw_stage *stage) {
    for (int pass = 0; pass < PASSES && stage->track.count; pass++) {
        chain marks = {.stage = stage, .try_hop = try_link};
        if (!mark_track(stage, &marks)) {
            return false;
        }
        if (!link_marks(&marks)) {
            break;
        }
        stage->track.count = 0;
        for (size_t at = 0; marks.items[at].child; at = marks.items[at].child) {
            tw_link link;
            link_between(&marks, at, marks.items[at].child, &link);
            if (!tw_track_append(&stage->track, stage->scratch, link.segments, link.count)) {
                return false;
            }
        }
    }
    stage->stopped |= tw_should_stop(stage->problem->monitor);
    return true;
}

static void try_line(chain *marks, size_t from, size_t to) {
    const mark *start = &marks->items[from], *end = &marks->items[to];
    tw_xyz a = tw_state_xyz(&start->state), b = tw_state_xyz(&end->state);
    double cost = start->cost + HOP_COST + tw_line_cost(marks->height_cost, a, b), arrival_s;
    if (cost < end->cost &&
        tw_line_clear(marks->stage->problem, tw_xyz_at(a, start->state.t_s), b, &arrival_s)) {
        accept_hop(marks, from, to, cost, arrival_s);
    }
}

static bool mark_lines(const tw_stage *stage, chain *marks) {
    const tw_xyz *corners = stage->corners.items;
    double spacing_m = stage->stats.first_length_m / MARKS_PER_PATH;
    bool stored = TW_PUSH(stage->scratch, marks, (mark){.state = stage->starts[0]});
    for (size_t i = 1; stored && i < stage->corners.count; i++) {
        int parts = 1 + (int)(tw_xyz_distance(corners[i - 1], corners[i]) / (spacing_m + 1));
        for (int part = 1; stored && part <= parts; part++) {
            tw_xyz at = tw_xyz_mix(corners[i - 1], corners[i], (double)part / parts);
            stored = TW_PUSH(stage->scratch, marks, (mark){.state = {{at.x, at.y, 0}, at.z, 0}});
        }
    }
    return stored;
}

bool tw_shorten_lines(tw_stage *stage, const tw_height_cost *cost) {
    for (int pass = 0; pass < PASSES; pass++) {
        chain marks = {.stage = stage, .height_cost = cost, .try_hop = try_line};
        if (!mark_lines(stage, &marks)) {
            return false;
        }
        if (!link_marks(&marks)) {
            break;
        }
        stage->corners.count = 1;
        for (size_t at = marks.items->child; at; at = marks.items[at].child) {
            if (!TW_PUSH(stage->scratch, &stage->corners, tw_state_xyz(&marks.items[at].state))) {
                return false;
            }
        }
    }
    stage->stopped |= tw_should_stop(stage->problem->monitor);
    return true;
}
