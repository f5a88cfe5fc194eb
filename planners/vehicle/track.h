// A fixed wing's path in a local frame: arcs and lines, each at one slope.
#pragma once

#include "planners/base/arena.h"
#include "planners/base/vector.h"

typedef struct {
    double x, y;
    double yaw; // radians anticlockwise from +x
} tw_pose;

typedef struct {
    tw_pose from;
    double curvature; // per metre, positive to the left, 0 for a line
    double length_m;  // seen from above
    double from_z, to_z;
} tw_piece;

// Each piece starts at the pose and height where the one before ends. Append with TW_PUSH.
typedef struct {
    tw_piece *items;
    size_t count, capacity;
} tw_track;

// A multirotor's path before its corners are rounded and it is timed.
typedef struct {
    tw_xyz *items;
    size_t count, capacity;
} tw_polyline;

// A timed path, straight between its points.
typedef struct {
    tw_xyzt *items;
    size_t count, capacity;
} tw_trajectory;

tw_pose tw_pose_advance(tw_pose from, double curvature, double distance_m);

static inline tw_xy tw_pose_xy(tw_pose pose) {
    return (tw_xy){pose.x, pose.y};
}

static inline tw_pose tw_piece_end(const tw_piece *piece) {
    return tw_pose_advance(piece->from, piece->curvature, piece->length_m);
}

// Length along the slope.
static inline double tw_piece_flown_m(const tw_piece *piece) {
    return tw_xy_length((tw_xy){piece->length_m, piece->to_z - piece->from_z});
}

double tw_track_flown_m(const tw_track *track);
