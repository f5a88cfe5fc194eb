#include "planners/search/pattern.h"

// A strip that only grazes the area needs no line.
static const double GRAZE = 0.999, MIN_LINE_M = 1;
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
    tw_search_line line = {tw_xy_add(origin, tw_xy_scale(direction, seen.low - plan->overrun_m)),
                           tw_xy_add(origin, tw_xy_scale(direction, seen.high + plan->overrun_m))};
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
    bool alone = plan->search->part.high - plan->search->part.low == 1;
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
    }
    return !plan.out_of_memory;
}
