#include "planners/vehicle/motion_model.h"

#include "planners/vehicle/fixed_wing/model.h"
#include "planners/vehicle/multirotor/model.h"
#include "planners/vehicle/vtol/model.h"

// In wind, speeds are taken this often along a turn, and in a forecast this often along a line.
static const double WIND_STEP_RAD = 0.1, WIND_STEP_M = 250;

static const tw_motion_model *const MODELS[] = {
    [TW_FIXED_WING] = &tw_fixed_wing_model,
    [TW_MULTIROTOR] = &tw_multirotor_model,
    [TW_VTOL] = &tw_vtol_model,
};

const tw_motion_model *tw_motion_model_of(const tw_vehicle *vehicle) {
    return MODELS[vehicle->type];
}

tw_dynamics tw_dynamics_of(const tw_vehicle *vehicle, const tw_frame *frame, tw_box box) {
    tw_air still = tw_air_of(NULL, frame, 0);
    return tw_dynamics_in(vehicle, &still, box);
}

tw_dynamics tw_dynamics_in(const tw_vehicle *vehicle, const tw_air *air, tw_box box) {
    tw_dynamics dynamics = {.model = tw_motion_model_of(vehicle), .vehicle = vehicle, .air = *air};
    dynamics.model->set_limits(&dynamics, tw_frame_scale(air->frame, box.max));
    return dynamics;
}

tw_path_limits tw_limits_at(const tw_dynamics *dynamics, double alt_m) {
    const tw_vehicle *vehicle = dynamics->vehicle;
    tw_path_limits limits = dynamics->limits;
    limits.radius_m *=
        vehicle->thin_air ? tw_turn_radius_m(vehicle, alt_m) / vehicle->turn_radius_m : 1;
    return limits;
}

// How many parts of a segment have a nearly steady speed over the ground.
static int steady_parts(const tw_dynamics *dynamics, const tw_segment *segment) {
    if (tw_air_is_still(&dynamics->air)) {
        return 1;
    }
    double per_m = tw_max(fabs(segment->curvature) / WIND_STEP_RAD,
                          dynamics->air.varies ? 1 / WIND_STEP_M : 0);
    return 1 + (int)(segment->length_m * per_m);
}

static double steady_time_s(const tw_dynamics *dynamics, const tw_segment *segment, double t_s) {
    double flown_m = tw_segment_flown_m(segment), rise_m = segment->to_z - segment->from_z;
    double time_s = tw_cruise_time_s(dynamics->vehicle, flown_m);
    if (!tw_air_is_still(&dynamics->air) && flown_m > 0) {
        tw_pose middle = tw_pose_advance(segment->from, segment->curvature, segment->length_m / 2);
        tw_xy way = tw_xy_scale(tw_xy_unit(middle.yaw), segment->length_m / flown_m);
        tw_xyzt at = {middle.x, middle.y, segment->from_z + rise_m / 2, t_s + time_s / 2};
        time_s = flown_m / tw_ground_cruise_mps(dynamics, (tw_xyz){way.x, way.y, rise_m / flown_m},
                                                tw_air_at(&dynamics->air, at));
    }
    return tw_max(time_s, rise_m / (rise_m > 0 ? dynamics->climb_mps : -dynamics->descent_mps));
}

double tw_segment_time_s(const tw_dynamics *dynamics, const tw_segment *segment, double t_s) {
    if (segment->wait_s > 0) {
        return segment->wait_s;
    }
    int parts = steady_parts(dynamics, segment);
    if (parts == 1) {
        return steady_time_s(dynamics, segment, t_s);
    }
    double time_s = 0;
    for (int i = 0; i < parts; i++) {
        tw_segment part = tw_segment_part(segment, (double)i / parts, (i + 1.0) / parts);
        time_s += steady_time_s(dynamics, &part, t_s + time_s);
    }
    return time_s;
}

double tw_line_time_s(const tw_dynamics *dynamics, tw_xyzt from, tw_xyz to) {
    // Only in wind does the direction matter, which takes an arctangent to find.
    tw_segment line = {.length_m = tw_xy_distance((tw_xy){from.x, from.y}, tw_xyz_flat(to)),
                       .from_z = from.z,
                       .to_z = to.z};
    if (!tw_air_is_still(&dynamics->air)) {
        line = tw_line_segment(tw_xyzt_place(from), to, dynamics->model->cruise_phase);
    }
    return tw_segment_time_s(dynamics, &line, from.t);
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
    // The scene takes a segment to be flown steadily, which matters only if something moves.
    bool timed = !tw_air_is_still(&dynamics->air) && tw_scene_changes(scene, TW_MAX_DURATION_S);
    for (const tw_segment *segment = segments; segment < segments + count; segment++) {
        int parts = timed ? steady_parts(dynamics, segment) : 1;
        for (int i = 0; i < parts; i++) {
            tw_segment part = parts == 1
                                  ? *segment
                                  : tw_segment_part(segment, (double)i / parts, (i + 1.0) / parts);
            double until_s = t_s + tw_segment_time_s(dynamics, &part, t_s);
            if (part.phase != TW_PHASE_GROUND &&
                !tw_scene_segment_clear(scene, &part, (tw_range){t_s, until_s})) {
                return false;
            }
            t_s = until_s;
        }
    }
    return true;
}
