// A plan as the details of an ASTM F3548 operational intent: a chain of boxes in space and time.
#include "api/formats/exports/writers.h"
#include "planners/verify/path.h"
#include "planners/world/frame.h"
#include "proto/message.h"
#include "service/engine/geoid.h"
#include "service/engine/validate.h"

enum {
    CORNERS = 4,
    MOST_VOLUMES = 10000 / CORNERS // the standard allows 10,000 vertices in all
};
static const double USUAL_VOLUME_S = 15;
// These cover rounding, and the bending of geodesics in a box's frame.
static const double SLACK_M = 0.05, SLACK_S = 0.001;

typedef struct {
    double horizontal_m, vertical_m, time_s;
} buffers;

// What a stretch of the path takes up, measured along and across the line between its ends.
typedef struct {
    tw_frame frame;
    tw_xy along;
    tw_range along_m, across_m, alt_m;
} box;

static tw_range widened(tw_range range, double value) {
    return (tw_range){tw_min(range.low, value), tw_max(range.high, value)};
}

static void hold(box *space, tw_point point) {
    tw_xy at = tw_frame_from_geo(&space->frame, (tw_geo){point.lat, point.lon});
    space->along_m = widened(space->along_m, tw_xy_dot(space->along, at));
    space->across_m = widened(space->across_m, tw_xy_cross(space->along, at));
    space->alt_m = widened(space->alt_m, point.alt_m);
}

static box box_around(const tw_plan *plan, tw_range time_s) {
    double begin = tw_plan_position(plan, time_s.low);
    tw_point first = tw_plan_at(plan, begin);
    tw_point last = tw_plan_at(plan, tw_plan_position(plan, time_s.high));
    box space = {.frame = tw_frame_at((tw_geo){first.lat, first.lon}),
                 .alt_m = {first.alt_m, first.alt_m}};
    tw_xy chord = tw_frame_from_geo(&space.frame, (tw_geo){last.lat, last.lon});
    double yaw = atan2(chord.y, chord.x);
    space.along = (tw_xy){cos(yaw), sin(yaw)};
    hold(&space, last);
    for (size_t i = tw_plan_step(plan, begin) + 1;
         i < plan->count && plan->points[i].t_s < time_s.high; i++) {
        hold(&space, plan->points[i]);
    }
    return space;
}

// Anticlockwise from the back on the right.
static tw_geo corner_of(const box *space, int corner, double margin_m) {
    double along_m =
        corner == 1 || corner == 2 ? space->along_m.high + margin_m : space->along_m.low - margin_m;
    double across_m =
        corner >= 2 ? space->across_m.high + margin_m : space->across_m.low - margin_m;
    tw_xy across = {-space->along.y, space->along.x};
    return tw_frame_to_geo(&space->frame, tw_xy_add(tw_xy_scale(space->along, along_m),
                                                    tw_xy_scale(across, across_m)));
}

static void write_altitude(tw_buffer *out, const char *name, double alt_m) {
    tw_buffer_printf(out, ",\"%s\":{\"value\":%.3f,\"reference\":\"W84\",\"units\":\"M\"}", name,
                     alt_m);
}

static void write_time(tw_buffer *out, const char *name, double unix_s) {
    tw_buffer_printf(out, ",\"%s\":{\"value\":\"", name);
    tw_export_time(out, unix_s);
    tw_buffer_text(out, "\",\"format\":\"RFC3339\"}");
}

static bool write_volume(tw_buffer *out, const tw_plan *plan, tw_range time_s, buffers room,
                         tw_error *error) {
    box space = box_around(plan, time_s);
    tw_bounds bounds = tw_bounds_of(space.frame.origin);
    tw_buffer_text(out, "{\"volume\":{\"outline_polygon\":{\"vertices\":[");
    for (int i = 0; i < CORNERS; i++) {
        tw_geo corner = corner_of(&space, i, room.horizontal_m + SLACK_M);
        tw_buffer_printf(out, "%s{\"lng\":%.8f,\"lat\":%.8f}", i ? "," : "", corner.lon,
                         corner.lat);
        bounds = tw_bounds_with(bounds, corner);
    }
    tw_buffer_text(out, "]}");
    tw_range geoid_m;
    if (!tw_geoid_range_m(bounds, &geoid_m, error)) {
        return false;
    }
    write_altitude(out, "altitude_lower",
                   space.alt_m.low + geoid_m.low - room.vertical_m - SLACK_M);
    write_altitude(out, "altitude_upper",
                   space.alt_m.high + geoid_m.high + room.vertical_m + SLACK_M);
    tw_buffer_text(out, "}");
    write_time(out, "time_start", plan->depart_s + time_s.low - room.time_s - SLACK_S);
    write_time(out, "time_end", plan->depart_s + time_s.high + room.time_s + SLACK_S);
    tw_buffer_text(out, "}");
    return true;
}

bool tw_f3548_write(const tw_exported *job, tw_buffer *out, tw_error *error) {
    // By default the volumes hold the tube. A part of the error that is not stated has a usual
    // size.
    tw_tracking_error tube = job->plans->error;
    buffers room = {
        TW_GET(job->options, horizontal_buffer_m, tube.horizontal_m > 0 ? tube.horizontal_m : 30),
        TW_GET(job->options, vertical_buffer_m, tube.vertical_m > 0 ? tube.vertical_m : 15),
        TW_GET(job->options, time_buffer_s, tube.time_s > 0 ? tube.time_s : 30)};
    if (!tw_validate_between(room.horizontal_m, 0, 5000, "horizontal_buffer_m", error) ||
        !tw_validate_between(room.vertical_m, 0, 5000, "vertical_buffer_m", error) ||
        !tw_validate_between(room.time_s, 0, 86400, "time_buffer_s", error)) {
        return false;
    }
    const tw_plan *plan = job->plans;
    double duration_s = plan->points[plan->count - 1].t_s;
    int count = (int)tw_clamp(ceil(duration_s / USUAL_VOLUME_S), 1, MOST_VOLUMES);
    tw_buffer_text(out, "{\"volumes\":[");
    for (int i = 0; i < count; i++) {
        tw_buffer_text(out, i ? ",\n" : "\n");
        tw_range time_s = {duration_s * i / count, duration_s * (i + 1) / count};
        if (!write_volume(out, plan, time_s, room, error)) {
            return false;
        }
    }
    tw_buffer_text(out, "\n],\"off_nominal_volumes\":[],\"priority\":0}\n");
    return tw_buffer_check(out, error);
}
