#include "planners/search/coverage.h"

enum {
    SIDE = 320, // points along each side of the area's box
    OUTSIDE = 0,
    UNSEEN,
    SEEN
};
// The plan is looked at in steps of this share of the swath, within these bounds.
static const double STEP_SWATHS = 0.1, MIN_STEP_M = 1, MAX_STEP_M = 30;
static const double GOLDEN_RATIO = 0.6180339887498949;

typedef struct {
    tw_xy origin, cell;
    uint8_t *marks; // by column, then row
} lattice;

// Each column is shifted differently, so that rows cannot line up with a pattern's gaps.
static tw_xy point_at(const lattice *points, int col, int row) {
    double shift = col * GOLDEN_RATIO - floor(col * GOLDEN_RATIO);
    return (tw_xy){points->origin.x + (col + 0.5) * points->cell.x,
                   points->origin.y + (row + shift) * points->cell.y};
}

static int index_from(double cells) {
    return (int)tw_clamp(ceil(cells), 0, SIDE);
}

// Every edge that crosses a column turns inside to outside from there on.
static void mark_inside(const lattice *points, const tw_area *area, int col) {
    uint8_t *marks = &points->marks[(size_t)col * SIDE];
    tw_xy first = point_at(points, col, 0);
    for (const tw_area_ring *ring = area->rings; ring < area->rings + area->ring_count; ring++) {
        for (size_t i = 0; i < ring->count; i++) {
            tw_xy a = ring->items[i], b = ring->items[(i + 1) % ring->count];
            if ((a.x <= first.x) == (b.x <= first.x)) {
                continue;
            }
            double y = tw_mix(a.y, b.y, (first.x - a.x) / (b.x - a.x));
            for (int row = index_from((y - first.y) / points->cell.y); row < SIDE; row++) {
                marks[row] = marks[row] == OUTSIDE ? UNSEEN : OUTSIDE;
            }
        }
    }
}

static void mark_seen(const lattice *points, tw_xy a, tw_xy b, double radius_m) {
    tw_xy low = {tw_min(a.x, b.x) - radius_m - points->origin.x,
                 tw_min(a.y, b.y) - radius_m - points->origin.y};
    tw_xy high = {tw_max(a.x, b.x) + radius_m - points->origin.x,
                  tw_max(a.y, b.y) + radius_m - points->origin.y};
    int end_col = index_from(high.x / points->cell.x),
        end_row = index_from(high.y / points->cell.y);
    for (int col = index_from(low.x / points->cell.x - 1); col < end_col; col++) {
        for (int row = index_from(low.y / points->cell.y - 1); row < end_row; row++) {
            uint8_t *mark = &points->marks[(size_t)col * SIDE + row];
            if (*mark == UNSEEN) {
                tw_xy point = point_at(points, col, row);
                *mark =
                    tw_xy_distance(point, tw_xy_nearest(point, a, b)) <= radius_m ? SEEN : UNSEEN;
            }
        }
    }
}

static void fly_over(const lattice *points, const tw_search *search, const tw_area *area,
                     const tw_plan *plan, tw_terrain *terrain) {
    const tw_point *at = plan->points, *last = at + plan->count - 1;
    tw_xy from = tw_area_from_geo(area, (tw_geo){at->lat, at->lon}), looked = from;
    double step_m = MIN_STEP_M;
    for (; at < last; at++) {
        tw_xy to = tw_area_from_geo(area, (tw_geo){at[1].lat, at[1].lon});
        int parts = 1 + (int)(tw_xy_distance(from, to) / MAX_STEP_M);
        for (int part = 1; part <= parts; part++) {
            double share = (double)part / parts;
            tw_xy place = tw_xy_mix(from, to, share);
            if (tw_xy_distance(looked, place) < step_m && at + 1 < last) {
                continue;
            }
            double ground_m = tw_terrain_height_m(terrain, tw_area_to_geo(area, place));
            double swath_m =
                tw_max(tw_swath_m(search, tw_mix(at->alt_m, at[1].alt_m, share) - ground_m), 0);
            mark_seen(points, looked, place, swath_m / 2);
            looked = place;
            step_m = tw_clamp(STEP_SWATHS * swath_m, MIN_STEP_M, MAX_STEP_M);
        }
        from = to;
    }
}

bool tw_search_coverage(const tw_search *search, const tw_area *area, const tw_plan *plans,
                        size_t plan_count, tw_terrain *terrain, tw_arena *arena, double *share) {
    size_t count = (size_t)SIDE * SIDE, totals[SEEN + 1] = {0};
    lattice points = {area->box.min,
                      tw_xy_scale(tw_xy_sub(area->box.max, area->box.min), 1.0 / SIDE),
                      TW_NEW(arena, uint8_t, count)};
    if (!points.marks) {
        return false;
    }
    for (int col = 0; col < SIDE; col++) {
        mark_inside(&points, area, col);
    }
    for (size_t i = 0; i < plan_count; i++) {
        fly_over(&points, search, area, &plans[i], terrain);
    }
    for (size_t i = 0; i < count; i++) {
        totals[points.marks[i]]++;
    }
    *share = (double)totals[SEEN] / tw_max((double)(totals[SEEN] + totals[UNSEEN]), 1);
    return true;
}
