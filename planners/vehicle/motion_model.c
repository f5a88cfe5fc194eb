#include "planners/vehicle/motion_model.h"

#include "planners/vehicle/fixed_wing/model.h"
#include "planners/vehicle/multirotor/model.h"

static const tw_motion_model *const MODELS[] = {
    [TW_FIXED_WING] = &tw_fixed_wing_model,
    [TW_MULTIROTOR] = &tw_multirotor_model,
};

const tw_motion_model *tw_motion_model_of(const tw_vehicle *vehicle) {
    return MODELS[vehicle->type];
}

tw_dynamics tw_dynamics_of(const tw_vehicle *vehicle, const tw_frame *frame, tw_box box) {
    const tw_motion_model *model = tw_motion_model_of(vehicle);
    return (tw_dynamics){model, vehicle, model->limits(vehicle, tw_frame_scale(frame, box.max))};
}

tw_path_limits tw_limits_at(const tw_dynamics *dynamics, double alt_m) {
    const tw_vehicle *vehicle = dynamics->vehicle;
    tw_path_limits limits = dynamics->limits;
    limits.radius_m *=
        vehicle->thin_air ? tw_turn_radius_m(vehicle, alt_m) / vehicle->turn_radius_m : 1;
    return limits;
}

double tw_segment_time_s(const tw_dynamics *dynamics, const tw_segment *segment, double t_s) {
    if (segment->wait_s > 0) {
        return segment->wait_s;
    }
    return tw_segment_has_heading(segment)
               ? tw_cruise_time_s(dynamics->vehicle, tw_segment_flown_m(segment))
               : tw_line_time_s(dynamics, tw_xyz_at(tw_segment_first_point(segment), t_s),
                                tw_segment_last_point(segment));
}

double tw_segments_time_s(const tw_dynamics *dynamics, const tw_segment *segments, size_t count,
                          double t_s) {
    double time_s = 0;
    for (size_t i = 0; i < count; i++) {
        time_s += tw_segment_time_s(dynamics, &segments[i], t_s + time_s);
    }
    return time_s;
}

bool tw_segments_clear(const tw_dynamics *dynamics, tw_scene *scene, const tw_segment *segments,
                       size_t count, double t_s) {
    for (const tw_segment *segment = segments; segment < segments + count; segment++) {
        double until_s = t_s + tw_segment_time_s(dynamics, segment, t_s);
        if (segment->phase != TW_PHASE_GROUND &&
            !tw_scene_segment_clear(scene, segment, (tw_range){t_s, until_s})) {
            return false;
        }
        t_s = until_s;
    }
    return true;
}
