#include "planners/route/flight.h"

#include <stdarg.h>
#include <stdio.h>

#include "planners/base/box_tree.h"

// A route may stray from its stops by their spread, within these limits.
static const double LEAST_DETOUR_M = 10000, MOST_DETOUR_M = 100000;
static const double TURNING_ROOM_RADII = 8;

bool tw_no_route(tw_outcome *outcome, tw_reason reason, const char *format, ...) {
    outcome->reason = reason;
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(outcome->message, sizeof outcome->message, format, arguments);
    va_end(arguments);
    tw_trim_partial_utf8(outcome->message);
    return true;
}

static tw_box box_of_stops(const tw_flight *flight, const tw_frame *frame) {
    tw_box box = TW_EMPTY_BOX;
    for (size_t i = 0; i < flight->stop_count; i++) {
        box = tw_box_with(box, tw_frame_from_geo(frame, flight->stops[i].place));
    }
    const tw_bounds *extra = &flight->extra_region;
    for (int i = 0; i < 9 && (extra->north != extra->south || extra->east != extra->west); i++) {
        int row = i / 3, col = i % 3;
        tw_geo place = {tw_mix(extra->south, extra->north, row / 2.0),
                        tw_mix(extra->west, extra->east, col / 2.0)};
        box = tw_box_with(box, tw_frame_from_geo(frame, place));
    }
    return box;
}

tw_frame tw_flight_frame(const tw_flight *flight, tw_box *box) {
    tw_frame frame = tw_frame_at(flight->stops[0].place);
    tw_box stops = box_of_stops(flight, &frame);
    frame = tw_frame_at(tw_frame_to_geo(&frame, tw_xy_mix(stops.min, stops.max, 0.5)));
    stops = box_of_stops(flight, &frame);
    double detour_m = tw_max(tw_xy_distance(stops.min, stops.max),
                             TURNING_ROOM_RADII * flight->vehicle.turn_radius_m);
    *box = tw_box_grown(stops, tw_clamp(detour_m, LEAST_DETOUR_M, MOST_DETOUR_M));
    return frame;
}

tw_bounds tw_flight_region(const tw_flight *flight) {
    enum {
        STEPS = 8
    };
    tw_box box;
    tw_frame frame = tw_flight_frame(flight, &box);
    tw_bounds bounds = tw_bounds_of(frame.origin);
    for (int i = 0; i <= STEPS; i++) {
        tw_xy along = tw_xy_mix(box.min, box.max, (double)i / STEPS);
        const tw_xy rim[] = {
            {along.x, box.min.y}, {along.x, box.max.y}, {box.min.x, along.y}, {box.max.x, along.y}};
        for (size_t side = 0; side < 4; side++) {
            bounds = tw_bounds_with(bounds, tw_frame_to_geo(&frame, rim[side]));
        }
    }
    tw_geo pole = {copysign(90, frame.origin.lat), frame.origin.lon};
    double step_m = tw_xy_distance(box.min, box.max) / STEPS;
    if (tw_box_holds(tw_box_grown(box, step_m), tw_frame_from_geo(&frame, pole))) {
        bounds = tw_bounds_with(bounds, pole);
    }
    // The rim can bulge a little between the points that were taken.
    return tw_bounds_grown(bounds, step_m / 8);
}
