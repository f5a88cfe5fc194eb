// Estimates the motion of an intruder that flies straight, from bearings alone. Its range cannot be
// observed until the observer has turned, so the tracker keeps several hypotheses that all fit the
// bearings. A turn makes them converge.
#pragma once

#include <stdbool.h>
#include <stddef.h>

#include "planners/control/camera.h"

// Straight, steady flight.
typedef struct {
    tw_xyz at; // at time 0
    tw_xyz velocity_mps;
} tw_course;

static inline tw_xyz tw_course_at(const tw_course *course, double t_s) {
    return tw_xyz_add(course->at, tw_xyz_scale(course->velocity_mps, t_s));
}

enum {
    TW_GUESSES = 6,
    TW_MAX_SIGHTINGS = 256
};

typedef struct {
    tw_xyzt from;
    double yaw, elevation; // of the line of sight
} tw_sighting;

// Start with the camera's figures, and all else zero.
typedef struct {
    double range_m, noise_rad;
    tw_sighting sightings[TW_MAX_SIGHTINGS];
    size_t count;
    double fits[TW_GUESSES][4];
    tw_course guesses[TW_GUESSES];
} tw_tracker;

// `yaw` is the camera's. Times must rise.
void tw_tracker_see(tw_tracker *tracker, tw_xyzt from, double yaw, tw_feature feature);

// Fits `guesses` to the sightings. False if these are too few, or the intruder is out of sight.
bool tw_tracker_update(tw_tracker *tracker, double t_s);
