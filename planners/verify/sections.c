#include "planners/verify/sections.h"

#include "planners/verify/ground.h"

// A section is short enough for one frame, and a path has enough of them to single out zones.
static const double MAX_SECTION_M = 5000, MAX_SECTION_S = 300, MIN_SECTION_M = 100;
static const double SECTIONS_WANTED = 12;

static bool cut_sections(const tw_path *path, tw_range positions, double longest_m, tw_arena *arena,
                         tw_path_sections *sections) {
    double cut = tw_middle_position(positions);
    tw_range first = {positions.low, cut}, second = {cut, positions.high};
    tw_range times_s = {tw_plan_at(path->plan, positions.low).t_s,
                        tw_plan_at(path->plan, positions.high).t_s};
    if (tw_path_length_m(path, positions) > longest_m ||
        times_s.high - times_s.low > MAX_SECTION_S) {
        return cut_sections(path, first, longest_m, arena, sections) &&
               cut_sections(path, second, longest_m, arena, sections);
    }
    tw_point middle = tw_plan_at(path->plan, cut);
    double radius_m = tw_max(tw_path_length_m(path, first), tw_path_length_m(path, second));
    double radius_deg = radius_m / TW_LEAST_M_PER_LAT_DEG;
    sections->lat_deg = tw_range_union(
        sections->lat_deg, (tw_range){middle.lat - radius_deg, middle.lat + radius_deg});
    return TW_PUSH(arena, sections,
                   (tw_path_section){positions, times_s, middle,
                                     tw_geo_to_ecef(tw_point_place(&middle)),
                                     radius_m * TW_FRAME_STRETCH + TW_RESOLUTION_M});
}

bool tw_cut_sections(const tw_path *path, tw_arena *arena, tw_path_sections *sections) {
    tw_range whole = {0, (double)(path->plan->count - 1)};
    double longest_m =
        tw_clamp(tw_path_length_m(path, whole) / SECTIONS_WANTED, MIN_SECTION_M, MAX_SECTION_M);
    *sections = (tw_path_sections){.lat_deg = TW_EMPTY_RANGE};
    return cut_sections(path, whole, longest_m, arena, sections);
}

bool tw_sections_far_from(const tw_path_sections *sections, tw_geo place, double reach_m,
                          int64_t *work_left) {
    double reach_deg = reach_m * (1 / TW_LEAST_M_PER_LAT_DEG);
    if (tw_max(sections->lat_deg.low - place.lat, place.lat - sections->lat_deg.high) >=
        reach_deg) {
        return true;
    }
    // No degree of longitude within reach of the path is narrower, since 1 - x^2 / 2 is under
    // cos(x).
    double poleward_rad =
        (tw_max(-sections->lat_deg.low, sections->lat_deg.high) + reach_deg) * TW_RAD;
    double narrowing = tw_max(1 - poleward_rad * poleward_rad / 2, 0);
    *work_left -= (int64_t)sections->count;
    for (const tw_path_section *part = sections->items; part < sections->items + sections->count;
         part++) {
        double within_deg = reach_deg + part->radius_m * (1 / TW_LEAST_M_PER_LAT_DEG);
        double east_deg = fabs(place.lon - part->middle.lon);
        tw_xy gap_deg = {tw_min(east_deg, 360 - east_deg) * narrowing,
                         place.lat - part->middle.lat};
        if (tw_xy_dot(gap_deg, gap_deg) < within_deg * within_deg) {
            return false;
        }
    }
    return true;
}
