// The lines that one flight is to fly, in the scene's frame and in order.
#pragma once

#include "planners/search/area.h"
#include "planners/search/lines.h"

typedef struct {
    const tw_problem *problem;
    const tw_search *search;
    const tw_area *area;
    double swath_m, spacing_m;
    double radius_m;         // of the vehicle's turns over the area; 0 where corners are allowed
    tw_search_lines lines;   // to fly
    tw_search_lines blocked; // by zones that stand throughout
} tw_search_layout;

static inline tw_xy tw_layout_in_scene(const tw_search_layout *layout, tw_xy point) {
    return tw_frame_from_geo(tw_scene_frame(layout->problem->scene),
                             tw_area_to_geo(layout->area, point));
}

// From the area's plane.
static inline void tw_layout_move_to_scene(const tw_search_layout *layout, tw_search_lines *lines) {
    for (size_t i = 0; i < lines->count; i++) {
        lines->items[i].from = tw_layout_in_scene(layout, lines->items[i].from);
        lines->items[i].to = tw_layout_in_scene(layout, lines->items[i].to);
    }
}

// How far a vehicle that rounds its corners runs on past the end of a line, so that it is still on
// the line at the end: at most this share of a spacing.
static inline double tw_layout_overrun_m(const tw_search_layout *layout, double share) {
    const tw_dynamics *dynamics = layout->problem->dynamics;
    return layout->radius_m > 0 ? 0
                                : tw_min(dynamics->model->ramp(dynamics->vehicle).distance_m,
                                         share * layout->spacing_m);
}
