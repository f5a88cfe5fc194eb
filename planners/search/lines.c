#include "planners/search/lines.h"

// Places that have been through a request's eight decimals of a degree agree to well within this.
static const double SAME_PLACE_M = 0.05;
// A turn is given a little more room than it needs, since an exact fit could cost a whole circle.
static const double TURN_ROOM = 1.02, SHORTEST_LINE_M = 1;

double tw_search_lines_m(const tw_search_lines *lines) {
    double length_m = 0;
    for (size_t i = 0; i < lines->count; i++) {
        length_m += tw_search_line_m(&lines->items[i]);
    }
    return length_m;
}

static bool goes_straight_on(const tw_search_line *line, const tw_search_line *next) {
    return tw_xy_distance(line->to, next->from) < SAME_PLACE_M &&
           tw_xy_distance(line->to, tw_xy_nearest(line->to, line->from, next->to)) < SAME_PLACE_M &&
           tw_xy_dot(tw_search_line_way(line), tw_search_line_way(next)) > 0;
}

void tw_join_straight_lines(tw_search_lines *lines) {
    size_t kept = 0;
    for (size_t i = 0; i < lines->count; i++) {
        if (kept && goes_straight_on(&lines->items[kept - 1], &lines->items[i])) {
            lines->items[kept - 1].to = lines->items[i].to;
        } else {
            lines->items[kept++] = lines->items[i];
        }
    }
    lines->count = kept;
}

void tw_round_line_corners(tw_search_lines *lines, double radius_m, double reach_m,
                           double most_cut_m) {
    for (size_t i = 1; i < lines->count; i++) {
        tw_search_line *line = &lines->items[i - 1], *next = &lines->items[i];
        tw_xy in = tw_search_line_way(line), out = tw_search_line_way(next);
        double sine = tw_xy_cross(in, out), half_rad = atan2(fabs(sine), tw_xy_dot(in, out)) / 2;
        if (fabs(sine) < 1e-6) {
            continue;
        }
        double corner_m = tw_xy_cross(tw_xy_sub(next->from, line->from), out) / sine;
        tw_xy corner = tw_search_line_at(line, corner_m);
        double tangent_m = TURN_ROOM * radius_m * tan(half_rad) + SHORTEST_LINE_M;
        bool meet = tw_xy_distance(line->to, corner) <= reach_m &&
                    tw_xy_distance(next->from, corner) <= reach_m;
        bool fits = tw_min(corner_m, tw_xy_dot(tw_xy_sub(next->to, corner), out)) >=
                    tangent_m + SHORTEST_LINE_M;
        if (meet && fits && radius_m * (1 / cos(half_rad) - 1) <= most_cut_m) {
            line->to = tw_xy_add(corner, tw_xy_scale(in, -tangent_m));
            next->from = tw_xy_add(corner, tw_xy_scale(out, tangent_m));
            next->continues = true;
        }
    }
}
