#include "planners/search/region.h"

#include <stdlib.h>

// A strip that only grazes the region needs no line.
static const double GRAZE = 0.999, SHORTEST_LINE_M = 2;

static double ring_area_m2(const tw_area_ring *ring) {
    double area_m2 = 0;
    for (size_t i = 0; i < ring->count; i++) {
        area_m2 += tw_xy_cross(ring->items[i], ring->items[(i + 1) % ring->count]) / 2;
    }
    return area_m2;
}

bool tw_region_of(const tw_area *area, tw_arena *arena, tw_region *region) {
    *region = (tw_region){0};
    for (size_t r = 0; r < area->ring_count; r++) {
        const tw_area_ring *ring = &area->rings[r];
        size_t count = ring->count, step = (ring_area_m2(ring) > 0) == (r == 0) ? 1 : count - 1;
        for (size_t i = 0; i < count; i++) {
            tw_xy at[4];
            for (size_t k = 0; k < 4; k++) {
                at[k] = ring->items[(i + k * step) % count];
            }
            tw_xy edge = tw_xy_sub(at[2], at[1]);
            bool concave = tw_xy_cross(tw_xy_sub(at[1], at[0]), edge) < 0 ||
                           tw_xy_cross(edge, tw_xy_sub(at[3], at[2])) < 0;
            if (!TW_PUSH(arena, region, (tw_region_edge){at[1], at[2], concave})) {
                return false;
            }
        }
    }
    return true;
}

double tw_region_area_m2(const tw_region *region) {
    double area_m2 = 0;
    for (size_t i = 0; i < region->count; i++) {
        area_m2 += tw_xy_cross(region->items[i].from, region->items[i].to) / 2;
    }
    return area_m2;
}

static int compare_numbers(double a, double b) {
    return (a > b) - (a < b);
}

// Where an edge crosses a cut.
typedef struct {
    tw_xy at;
    double along_m;
    bool leaves; // the side that is kept
} cut_crossing;

static int compare_crossings(const void *a, const void *b) {
    const cut_crossing *first = a, *second = b;
    return first->leaves != second->leaves ? second->leaves - first->leaves
                                           : compare_numbers(first->along_m, second->along_m);
}

// New edges along the cut lead from each crossing that leaves to the next that comes back. They end
// on the very points that the cut edges do, so the outline stays closed however the numbers round.
bool tw_region_cut(const tw_region *region, tw_half_plane keep, tw_arena *arena, tw_region *kept) {
    cut_crossing *crossings = TW_NEW(arena, cut_crossing, region->count + 1);
    if (!crossings) {
        return false;
    }
    size_t count = 0;
    *kept = (tw_region){0};
    for (size_t i = 0; i < region->count; i++) {
        tw_region_edge edge = region->items[i];
        double from_m = tw_xy_dot(edge.from, keep.normal) - keep.limit_m;
        double to_m = tw_xy_dot(edge.to, keep.normal) - keep.limit_m;
        if ((from_m <= 0) != (to_m <= 0)) {
            tw_xy at = tw_xy_mix(edge.from, edge.to, from_m / (from_m - to_m));
            crossings[count++] = (cut_crossing){at, tw_xy_cross(keep.normal, at), from_m <= 0};
            *(from_m <= 0 ? &edge.to : &edge.from) = at;
        }
        if ((from_m <= 0 || to_m <= 0) && !TW_PUSH(arena, kept, edge)) {
            return false;
        }
    }
    qsort(crossings, count, sizeof *crossings, compare_crossings);
    for (size_t i = 0; i < count / 2; i++) {
        if (!TW_PUSH(
                arena, kept,
                (tw_region_edge){.from = crossings[i].at, .to = crossings[count / 2 + i].at})) {
            return false;
        }
    }
    return true;
}

// The part of an edge that lies in the strip of one row.
typedef struct {
    int row;
    int winding;     // 1 or -1 if it crosses the middle of the strip
    tw_range span_m; // along the row
    tw_range seen_m; // a line sees it all if it begins before `low` and ends after `high`
} strip_edge;

typedef struct {
    const tw_row_rules *rules;
    tw_xy way;
    double first_m; // the offset of row 0, to the left of `way`
    int row_count;
    struct {
        strip_edge *items;
        size_t count, capacity;
    } edges;
} filling;

static int compare_strip_edges(const void *a, const void *b) {
    const strip_edge *first = a, *second = b;
    return first->row != second->row ? first->row - second->row
                                     : compare_numbers(first->span_m.low, second->span_m.low);
}

static int row_at(const filling *work, double offset_m) {
    return (int)tw_clamp(rint(offset_m / work->rules->spacing_m), 0, work->row_count - 1);
}

// `a` and `b` are the edge's ends, along the rows and to the left of row 0. The outer strips have
// no outer limit, so that they take in the slack.
static bool add_edge(filling *work, tw_xy a, tw_xy b, tw_arena *arena) {
    double half_m = GRAZE * work->rules->spacing_m / 2, sight_m = work->rules->sight_m;
    for (int row = row_at(work, tw_min(a.y, b.y)); row <= row_at(work, tw_max(a.y, b.y)); row++) {
        double a_m = a.y - row * work->rules->spacing_m, b_m = b.y - row * work->rules->spacing_m;
        tw_range strip = {row == 0 ? -INFINITY : -half_m,
                          row == work->row_count - 1 ? INFINITY : half_m};
        if (tw_min(a_m, b_m) > strip.high || tw_max(a_m, b_m) < strip.low) {
            continue;
        }
        strip_edge edge = {
            row, (a_m <= 0) - (b_m <= 0), {INFINITY, -INFINITY}, {INFINITY, -INFINITY}};
        for (int end = 0; end < 2; end++) {
            double y = tw_clamp(end ? b_m : a_m, strip.low, strip.high);
            double x = tw_mix(a.x, b.x, a_m == b_m ? end : (y - a_m) / (b_m - a_m));
            double ahead_m = sqrt(tw_max(sight_m * sight_m - y * y, 0));
            edge.span_m = (tw_range){tw_min(x, edge.span_m.low), tw_max(x, edge.span_m.high)};
            edge.seen_m = (tw_range){tw_min(x + ahead_m, edge.seen_m.low),
                                     tw_max(x - ahead_m, edge.seen_m.high)};
        }
        double slant_m = edge.span_m.high - edge.span_m.low;
        double tip_m =
            tw_min(sqrt(2 * work->rules->tip_m2 * slant_m / work->rules->spacing_m), slant_m / 2);
        edge.seen_m = (tw_range){edge.seen_m.low + tip_m, edge.seen_m.high - tip_m};
        if (!TW_PUSH(arena, &work->edges, edge)) {
            return false;
        }
    }
    return true;
}

static tw_search_line line_through(const filling *work, const strip_edge *piece) {
    double middle_m = (piece->seen_m.low + piece->seen_m.high) / 2;
    double half_m =
        tw_max(piece->seen_m.high - middle_m + work->rules->overrun_m, SHORTEST_LINE_M / 2);
    double offset_m = work->first_m + piece->row * work->rules->spacing_m;
    return (tw_search_line){.from = tw_xy_turned((tw_xy){middle_m - half_m, offset_m}, work->way),
                            .to = tw_xy_turned((tw_xy){middle_m + half_m, offset_m}, work->way)};
}

// Between two edges of a row, the strip is wholly inside the region or wholly outside it.
static bool add_lines(const filling *work, tw_arena *arena, tw_search_lines *lines) {
    const strip_edge *next = work->edges.items, *end = next + work->edges.count;
    while (next < end) {
        strip_edge piece = *next++;
        for (; next < end && next->row == piece.row &&
               (piece.winding || next->span_m.low - piece.span_m.high <= work->rules->gap_m);
             next++) {
            piece.winding += next->winding;
            piece.span_m.high = tw_max(piece.span_m.high, next->span_m.high);
            piece.seen_m = (tw_range){tw_min(piece.seen_m.low, next->seen_m.low),
                                      tw_max(piece.seen_m.high, next->seen_m.high)};
        }
        if (!TW_PUSH(arena, lines, line_through(work, &piece))) {
            return false;
        }
    }
    return true;
}

bool tw_region_fill(const tw_region *region, tw_xy way, const tw_row_rules *rules, tw_arena *arena,
                    tw_search_lines *lines) {
    if (region->count == 0) {
        return true;
    }
    tw_range across = {INFINITY, -INFINITY};
    for (size_t i = 0; i < region->count; i++) {
        double offset_m = tw_xy_cross(way, region->items[i].from);
        across = (tw_range){tw_min(offset_m, across.low), tw_max(offset_m, across.high)};
    }
    double rows =
        tw_max(ceil(GRAZE * (across.high - across.low - rules->slack_m) / rules->spacing_m), 1);
    filling work = {.rules = rules,
                    .way = way,
                    .first_m = (across.low + across.high - (rows - 1) * rules->spacing_m) / 2,
                    .row_count = (int)rows};
    tw_arena scratch = tw_arena_scratch(arena);
    tw_xy back = {way.x, -way.y}, origin = {0, work.first_m};
    bool ok = true;
    for (size_t i = 0; ok && i < region->count; i++) {
        ok = add_edge(&work, tw_xy_sub(tw_xy_turned(region->items[i].from, back), origin),
                      tw_xy_sub(tw_xy_turned(region->items[i].to, back), origin), &scratch);
    }
    if (ok && work.edges.count) {
        qsort(work.edges.items, work.edges.count, sizeof(strip_edge), compare_strip_edges);
        ok = add_lines(&work, arena, lines);
    }
    tw_arena_free(&scratch);
    return ok;
}
