// The straight courses on which an aircraft may leave a stop or come in to it: those of a
// climb-out, a glide or a transition.
#pragma once

#include "planners/vehicle/motion_model.h"

// An aircraft on wings keeps its course and slope for this long after a climb-out or a transition,
// and before a glide or a transition. That leaves room to round the change of slope.
double tw_settling_s(const tw_vehicle *vehicle);

// They are `yaw`, and then ever further to either side of it.
typedef struct {
    double yaw, step_rad;
    int count;
} tw_courses;

// The stop's own heading, if it has one. Otherwise into the wind, or in a calm the direct way.
tw_courses tw_courses_at(const tw_dynamics *dynamics, const tw_flight_end *end);

static inline double tw_course_yaw(const tw_courses *courses, int index) {
    return tw_wrap(courses->yaw + courses->step_rad * tw_alternating(index));
}
