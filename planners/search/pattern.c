#include "planners/search/pattern.h"

// A strip that only grazes the area needs no line.
static const double GRAZE = 0.999, MIN_LINE_M = 1;
// The share of its area that a rounded square may leave unseen, and the length of a corner's loop.
static const double CORNER_GAPS = 0.005, LOOP_RADII = 6;
enum {
    SPOKES_PER_SECTOR_SEARCH = 3
};

typedef struct {
    const tw_search *search;
    const tw_area *area;
    double spacing_m, overrun_m;
    tw_xy datum, approach;
    double radius_m;
    tw_arena *arena;
    tw_search_lines *lines;
    bool out_of_memory;
} layout;

static const tw_range ENDLESS = {-INFINITY, INFINITY};

// Adds the part of a line, within `span` of `origin`, that sees the area. False if none does.
static bool add_line(layout *plan, tw_xy origin, tw_xy direction, tw_range span) {
    tw_range seen = tw_area_extent(plan->area, origin, direction, GRAZE * plan->spacing_m / 2);
    seen = (tw_range){tw_max(seen.low, span.low), tw_min(seen.high, span.high)};
    if (!(seen.high - seen.low >= MIN_LINE_M)) {
        return false;
    }
    tw_search_line line = {
        .from = tw_xy_add(origin, tw_xy_scale(direction, seen.low - plan->overrun_m)),
        .to = tw_xy_add(origin, tw_xy_scale(direction, seen.high + plan->overrun_m))};
    plan->out_of_memory |= !TW_PUSH(plan->arena, plan->lines, line);
    return true;
}

// `axis`, or its opposite if that leads from the approach into the area.
static tw_xy inbound(const layout *plan, tw_xy axis) {
    tw_xy middle = tw_xy_mix(plan->area->box.min, plan->area->box.max, 0.5);
    return tw_xy_scale(axis, tw_xy_dot(tw_xy_sub(middle, plan->approach), axis) < 0 ? -1 : 1);
}

static void lay_sweeps(layout *plan, tw_xy along, tw_xy across) {
    const tw_box *box = &plan->area->box;
    double width_m = tw_xy_dot(tw_xy_sub(box->max, box->min), across);
    int count = (int)ceil(GRAZE * width_m / plan->spacing_m);
    // Flights that share an area all sweep the same way, so that neighbours never meet at the
    // border.
    bool alone = tw_has_whole_area(plan->search);
    across = alone ? inbound(plan, across) : across;
    along = inbound(plan, along);
    for (int i = 0; i < count; i++) {
        double offset_m = (i - (count - 1) / 2.0) * plan->spacing_m;
        tw_xy origin = tw_xy_add(tw_xy_mix(box->min, box->max, 0.5), tw_xy_scale(across, offset_m));
        along = tw_xy_scale(along, add_line(plan, origin, along, ENDLESS) ? -1 : 1);
    }
}

static void lay_track_line(layout *plan) {
    tw_xy along = inbound(plan, (tw_xy){1, 0});
    int count = 1 + 2 * (int)ceil(plan->radius_m / plan->spacing_m);
    for (int i = 0; i < count; i++) {
        int out = (i + 1) / 2 * (i % 2 ? 1 : -1);
        tw_xy origin = {plan->datum.x, plan->datum.y + out * plan->spacing_m};
        along = tw_xy_scale(along, add_line(plan, origin, along, ENDLESS) ? -1 : 1);
    }
}

// Each side begins and ends half a spacing past its corners, so that the strips tile the plane.
static void lay_square(layout *plan) {
    tw_xy corner = plan->datum, direction = inbound(plan, (tw_xy){1, 0});
    double half_m = plan->spacing_m / 2;
    int count = 4 * (int)ceil(plan->radius_m / plan->spacing_m + 1);
    for (int i = 0; i < count; i++) {
        int spacings = i / 2 + 1;
        double side_m = spacings * plan->spacing_m;
        add_line(plan, corner, direction, (tw_range){i ? half_m : -half_m, side_m + half_m});
        corner = tw_xy_add(corner, tw_xy_scale(direction, side_m));
        direction = (tw_xy){direction.y, -direction.x};
    }
}

// One sector search crosses the datum three times, with 120 degree turns. It is flown again, turned
// a little, until the spokes are one spacing apart at the rim.
static void lay_sector(layout *plan) {
    int searches = (int)ceil(M_PI * plan->radius_m / plan->spacing_m / SPOKES_PER_SECTOR_SEARCH);
    double first_yaw = inbound(plan, (tw_xy){1, 0}).x > 0 ? 0 : M_PI;
    for (int search = 0; search < searches; search++) {
        for (int spoke = 0; spoke < SPOKES_PER_SECTOR_SEARCH; spoke++) {
            double yaw = first_yaw + (2.0 * spoke - (double)search / searches) * M_PI / 3;
            add_line(plan, plan->datum, (tw_xy){cos(yaw), sin(yaw)}, ENDLESS);
        }
    }
}

static tw_xy datum_of(const tw_search *search, const tw_area *area) {
    return search->has_datum ? tw_area_from_geo(area, search->datum) : area->centroid;
}

double tw_pattern_radius_m(const tw_search *search, const tw_area *area) {
    tw_xy datum = datum_of(search, area);
    double radius_m = 0;
    for (size_t i = 0; i < area->rings->count; i++) {
        radius_m = tw_max(tw_xy_distance(datum, area->rings->items[i]), radius_m);
    }
    return radius_m;
}

bool tw_pattern_lay(const tw_search *search, const tw_area *area, double spacing_m,
                    double overrun_m, tw_arena *arena, tw_search_lines *lines) {
    layout plan = {.search = search,
                   .area = area,
                   .spacing_m = spacing_m,
                   .overrun_m = overrun_m,
                   .datum = datum_of(search, area),
                   .approach = tw_area_from_geo(area, search->approach),
                   .radius_m = tw_pattern_radius_m(search, area),
                   .arena = arena,
                   .lines = lines};
    switch (search->pattern) {
    case TW_PARALLEL_TRACK:
        lay_sweeps(&plan, (tw_xy){1, 0}, (tw_xy){0, 1});
        break;
    case TW_CREEPING_LINE:
        lay_sweeps(&plan, (tw_xy){0, 1}, (tw_xy){1, 0});
        break;
    case TW_EXPANDING_SQUARE:
        lay_square(&plan);
        break;
    case TW_SECTOR:
        lay_sector(&plan);
        break;
    case TW_TRACK_LINE:
        lay_track_line(&plan);
        break;
    default:
        break;
    }
    return !plan.out_of_memory;
}

// Rounded corners lie on a diagonal, so they are up to sqrt(2) spacings apart. This is the share of
// the area that lies between their swaths.
static double corner_gaps(double side_m, double swath_m, double spacing_m, double radius_m) {
    double apart_m = M_SQRT2 * spacing_m, half_rad = acos(tw_min(swath_m / apart_m, 1));
    double gap_m2 = 2 * radius_m * (apart_m * sin(half_rad) - swath_m * half_rad);
    return 2 * side_m / spacing_m * gap_m2 / (side_m * side_m);
}

double tw_rounded_square_spacing_m(const tw_area *area, double swath_m, double spacing_m,
                                   double radius_m) {
    double side_m = sqrt(area->area_m2), narrow_m = spacing_m;
    while (corner_gaps(side_m, swath_m, narrow_m, radius_m) > CORNER_GAPS) {
        narrow_m *= 0.99;
    }
    double loops_m = 2 * side_m / spacing_m * LOOP_RADII * radius_m;
    return area->area_m2 / narrow_m < area->area_m2 / spacing_m + loops_m ? narrow_m : 0;
}

// Whether a side is too short for a turn at each end, and runs between its neighbours' corners.
static bool is_tight_side(const tw_search_line *side, double spacing_m, double radius_m) {
    tw_xy from = tw_search_line_offset(side - 1, side->from);
    tw_xy to = tw_search_line_offset(side + 1, side->to);
    return tw_search_line_m(side) < 2.1 * radius_m &&
           fabs(tw_xy_dot(tw_search_line_way(side - 1), tw_search_line_way(side))) < 0.01 &&
           fabs(tw_xy_dot(tw_search_line_way(side + 1), tw_search_line_way(side))) < 0.01 &&
           tw_xy_distance(side[-1].to, side->from) < spacing_m && fabs(from.y) < spacing_m &&
           tw_xy_distance(side->to, side[1].from) < spacing_m && fabs(to.y) < spacing_m;
}

// Lengthens a line until it passes a side that lies across its way, if that side spans it.
static void reach_across(tw_search_line *line, const tw_search_line *side, double half_m) {
    tw_xy from = tw_search_line_offset(line, side->from),
          to = tw_search_line_offset(line, side->to);
    if (from.y * to.y < 0) {
        *line = (tw_search_line){
            .from = tw_search_line_at(line, tw_min(from.x - half_m, 0)),
            .to = tw_search_line_at(line, tw_max(from.x + half_m, tw_search_line_m(line)))};
    }
}

void tw_round_square(tw_search_lines *lines, double spacing_m, double radius_m) {
    size_t tight = 0;
    while (2 * tight + 2 < lines->count &&
           is_tight_side(&lines->items[2 * tight + 1], spacing_m, radius_m)) {
        tight++;
    }
    for (size_t side = 0; side < tight; side++) {
        for (size_t row = 0; row <= side + 1; row++) {
            reach_across(&lines->items[2 * row], &lines->items[2 * side + 1], spacing_m / 2);
        }
    }
    for (size_t i = 1; i + tight < lines->count; i++) {
        lines->items[i] = lines->items[i <= tight ? 2 * i : i + tight];
    }
    lines->count -= tight;
    tw_round_line_corners(lines, radius_m, spacing_m, INFINITY);
}
