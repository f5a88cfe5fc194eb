// A path in a local frame: a list of arcs, lines and waits, each with a phase of flight.
#pragma once

#include "planners/base/arena.h"
#include "planners/base/vector.h"
#include "planners/vehicle/vehicle.h"

typedef struct {
    double x, y;
    double yaw; // radians anticlockwise from +x
} tw_pose;

// How a segment is flown.
typedef enum {
    TW_PHASE_WING,       // on wings: the path must be smooth, and the airspeed is held
    TW_PHASE_HOVER,      // on rotors: straight lines, whose corners are rounded later
    TW_PHASE_TRANSITION, // from one of those to the other
    TW_PHASE_DWELL,      // waiting: at rest for `wait_s`, or in whole level circles
    TW_PHASE_GROUND,     // to or from the ground, and so exempt from the band of heights
} tw_phase;

// An arc or a line at one slope, or a wait at rest.
typedef struct {
    tw_pose from;
    double curvature; // per metre, positive to the left, 0 for a line
    double length_m;  // seen from above
    double from_z, to_z;
    tw_phase phase;
    double wait_s; // more than 0 only for a wait at rest, which has no length
} tw_segment;

// Each segment starts at the place and height where the one before ends.
typedef struct {
    tw_segment *items;
    size_t count, capacity;
} tw_track;

// A stop in the frame.
typedef struct {
    tw_xyz at;
    bool has_yaw;
    double yaw, yaw_tolerance;
    double radius_m;
    double dwell_s;
} tw_waypoint;

typedef struct {
    tw_xyz *items;
    size_t count, capacity;
} tw_polyline;

// From this time on, the steps of a trajectory have this phase.
typedef struct {
    double from_s;
    tw_step_phase phase;
} tw_phase_mark;

// A timed path, straight between its points.
typedef struct {
    tw_xyzt *items;
    size_t count, capacity;
    struct {
        tw_phase_mark *items; // in order of time, and each at a point
        size_t count, capacity;
    } marks;
} tw_trajectory;

// False when memory runs out.
static inline bool tw_mark_phase(tw_trajectory *trajectory, tw_arena *arena, double from_s,
                                 tw_step_phase phase) {
    return TW_PUSH(arena, &trajectory->marks, (tw_phase_mark){from_s, phase});
}

tw_pose tw_pose_advance(tw_pose from, double curvature, double distance_m);

static inline tw_xy tw_pose_xy(tw_pose pose) {
    return (tw_xy){pose.x, pose.y};
}

// A segment on wings.
static inline tw_segment tw_arc_segment(tw_pose from, double curvature, double length_m,
                                        double from_z, double to_z) {
    return (tw_segment){
        .from = from, .curvature = curvature, .length_m = length_m, .from_z = from_z, .to_z = to_z};
}

tw_segment tw_line_segment(tw_xyz from, tw_xyz to, tw_phase phase);

// Two arcs at height 0, with equal chords, that join two poses.
void tw_biarc(tw_pose from, tw_pose to, tw_segment arcs[2]);

// What lies between two shares of a segment's length.
tw_segment tw_segment_part(const tw_segment *segment, double from, double to);

static inline tw_pose tw_segment_end(const tw_segment *segment) {
    return tw_pose_advance(segment->from, segment->curvature, segment->length_m);
}

static inline tw_xyz tw_segment_first_point(const tw_segment *segment) {
    return (tw_xyz){segment->from.x, segment->from.y, segment->from_z};
}

static inline tw_xyz tw_segment_last_point(const tw_segment *segment) {
    tw_pose end = tw_segment_end(segment);
    return (tw_xyz){end.x, end.y, segment->to_z};
}

// Whether the aircraft points along the segment, so that its ends have headings to keep to.
static inline bool tw_segment_has_heading(const tw_segment *segment) {
    return segment->phase == TW_PHASE_WING || segment->curvature != 0;
}

// Length along the slope.
static inline double tw_segment_flown_m(const tw_segment *segment) {
    return tw_xy_length((tw_xy){segment->length_m, segment->to_z - segment->from_z});
}

double tw_track_flown_m(const tw_track *track);
// The time spent at rest.
double tw_track_wait_s(const tw_track *track);

// Appends the segments that take the aircraft somewhere or take time. False when memory runs out.
bool tw_track_append(tw_track *track, tw_arena *arena, const tw_segment *segments, size_t count);

// Puts segments that were gathered from the last to the first in order.
void tw_track_reverse(tw_track *track);

// No two points lie further apart, so that a straight line means the same in any projection.
#define TW_MAX_STEP_M 500.0

// False, with the error for a plan of more than TW_MAX_POINTS.
bool tw_too_many_points(tw_error *error);

// False, with the error for a plan that would last longer than TW_MAX_DURATION_S.
bool tw_flight_too_long(tw_error *error);

// The longest step that is still within `spacing_m`, or TW_MAX_STEP_M, once it is rounded.
double tw_longest_step_m(double spacing_m);
