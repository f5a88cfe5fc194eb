#include "planners/energy/consumption.h"

#include "planners/vehicle/motion_model.h"
#include "planners/verify/path.h"
#include "planners/verify/reserve.h"
#include "planners/world/local_scale.h"

static const double SECONDS_PER_HOUR = 3600;
// The air is sampled again after this much time in a forecast, this much height, or this much turn.
static const double SAMPLE_S = 10, SAMPLE_RISE_M = 100, SAMPLE_TURN_RAD = 0.4;

typedef struct {
    const tw_plan *plan;
    const tw_vehicle *vehicle;
    const tw_wind *wind;
    tw_phase cruise_phase;
    tw_local_scale scale;
} plan_walk;

static tw_air_motion air_motion(tw_phase phase, tw_xyz ground_mps, tw_xy accel_mps2, tw_xy wind_mps,
                                double density_kg_m3) {
    tw_xy air_mps = tw_xy_sub(tw_xyz_flat(ground_mps), wind_mps);
    double airspeed_mps = tw_xy_length(air_mps);
    tw_xy ahead = airspeed_mps > 0 ? tw_xy_scale(air_mps, 1 / airspeed_mps) : (tw_xy){1, 0};
    return (tw_air_motion){.phase = phase,
                           .airspeed_mps = airspeed_mps,
                           .climb_mps = ground_mps.z,
                           .along_mps2 = tw_xy_dot(ahead, accel_mps2),
                           .across_mps2 = tw_xy_cross(ahead, accel_mps2),
                           .density_kg_m3 = density_kg_m3};
}

// The mean power on the step that begins at `from`.
static double step_power_w(plan_walk *walk, const tw_point *from, tw_xyz ground_mps,
                           tw_xy accel_mps2) {
    const tw_point *to = from + 1;
    tw_phase phase = from->phase == TW_STEP_HOVER        ? TW_PHASE_HOVER
                     : from->phase == TW_STEP_TRANSITION ? TW_PHASE_TRANSITION
                                                         : walk->cruise_phase;
    bool uniform = tw_wind_is_uniform(walk->wind);
    int samples = 1 + (int)tw_max(fabs(to->alt_m - from->alt_m) / SAMPLE_RISE_M,
                                  uniform ? 0 : (to->t_s - from->t_s) / SAMPLE_S);
    double sum_w = 0;
    for (int i = 0; i < samples; i++) {
        double share = (i + 0.5) / samples, alt_m = tw_mix(from->alt_m, to->alt_m, share);
        tw_xy wind_mps = walk->wind->uniform_mps;
        if (!uniform) {
            tw_point at = tw_point_between(from, to, share);
            wind_mps = tw_wind_at(walk->wind, tw_point_place(&at), alt_m,
                                  walk->plan->depart_s + at.t_s, NULL);
        }
        tw_air_motion motion = air_motion(phase, ground_mps, accel_mps2, wind_mps,
                                          tw_local_density_kg_m3(&walk->scale, alt_m));
        sum_w += tw_power_w(walk->vehicle, &motion);
    }
    return sum_w / samples;
}

// Points lie close together where the aircraft turns or changes speed, and far apart where it does
// not. So the change of velocity at a point is shared between its two steps in favour of the
// shorter.
double tw_plan_energy_wh(const tw_plan *plan, const tw_vehicle *vehicle, const tw_wind *wind,
                         double *used_wh) {
    plan_walk walk = {plan, vehicle, wind, tw_cruise_phase(vehicle), {.lat = 0}};
    const tw_point *points = plan->points;
    tw_xyz velocity_mps = tw_step_velocity_mps(&walk.scale, points, points + 1);
    tw_xy entry_mps = {0, 0}; // the step's share of the change at its first point
    double total_wh = 0;
    for (size_t i = 0; i + 1 < plan->count; i++) {
        double step_s = points[i + 1].t_s - points[i].t_s, share = 0;
        tw_xyz next_mps = velocity_mps;
        if (i + 2 < plan->count) {
            next_mps = tw_step_velocity_mps(&walk.scale, points + i + 1, points + i + 2);
            share = 1 - step_s / (points[i + 2].t_s - points[i].t_s);
        }
        tw_xy change_mps = tw_xyz_flat(tw_xyz_sub(next_mps, velocity_mps));
        tw_xy accel_mps2 =
            tw_xy_scale(tw_xy_add(entry_mps, tw_xy_scale(change_mps, share)), 1 / step_s);
        if (used_wh) {
            used_wh[i] = total_wh;
        }
        total_wh +=
            step_power_w(&walk, &points[i], velocity_mps, accel_mps2) * step_s / SECONDS_PER_HOUR;
        entry_mps = tw_xy_scale(change_mps, 1 - share);
        velocity_mps = next_mps;
    }
    if (used_wh) {
        used_wh[plan->count - 1] = total_wh;
    }
    return total_wh;
}

double tw_needed_wh(const tw_plan *plan, const tw_vehicle *vehicle, const tw_wind *wind) {
    return tw_max(tw_plan_energy_wh(plan, vehicle, wind, NULL),
                  tw_audited_energy_wh(plan, vehicle, wind, NULL));
}

double tw_used_by_wh(const tw_plan *plan, const double *used_wh, double t_s) {
    double position = tw_plan_position(plan, t_s);
    size_t step = tw_plan_step(plan, position);
    return tw_mix(used_wh[step], used_wh[step + 1], position - (double)step);
}

double tw_straight_time_s(const tw_vehicle *vehicle, tw_xyz move, tw_xy wind_mps) {
    double length_m = tw_xyz_length(move), top_mps = vehicle->speed_mps;
    if (length_m == 0) {
        return 0;
    }
    double tail_mps = tw_xy_dot(tw_xyz_flat(move), wind_mps) / length_m;
    double squared = top_mps * top_mps - tw_xy_dot(wind_mps, wind_mps) + tail_mps * tail_mps;
    double ground_mps = squared >= 0 ? tail_mps + sqrt(squared) : 0;
    if (ground_mps <= 0) {
        return INFINITY;
    }
    if (tw_cruise_phase(vehicle) == TW_PHASE_WING) {
        return length_m / ground_mps;
    }
    return tw_max(length_m / tw_min(ground_mps, top_mps),
                  tw_max(move.z / vehicle->max_climb_mps, -move.z / vehicle->max_descent_mps));
}

static double arc_energy_wh(const tw_vehicle *vehicle, tw_phase phase, tw_xyz move,
                            double curvature, double alt_m, tw_xy wind_mps) {
    double time_s = tw_straight_time_s(vehicle, move, wind_mps);
    if (time_s == 0 || isinf(time_s)) {
        return time_s;
    }
    tw_xyz ground_mps = tw_xyz_scale(move, 1 / time_s);
    tw_xy level_mps = tw_xyz_flat(ground_mps);
    tw_xy accel_mps2 = tw_xy_scale(tw_xy_left(level_mps), curvature * tw_xy_length(level_mps));
    tw_air_motion motion =
        air_motion(phase, ground_mps, accel_mps2, wind_mps, tw_standard_air(alt_m).density_kg_m3);
    return tw_power_w(vehicle, &motion) * time_s / SECONDS_PER_HOUR;
}

double tw_line_energy_wh(const tw_vehicle *vehicle, tw_xyz move, double alt_m, tw_xy wind_mps) {
    return arc_energy_wh(vehicle, tw_cruise_phase(vehicle), move, 0, alt_m, wind_mps);
}

static double segment_energy_wh(const tw_vehicle *vehicle, const tw_segment *segment,
                                tw_xy wind_mps) {
    if (segment->wait_s > 0) {
        tw_air_motion at_rest = air_motion(TW_PHASE_HOVER, (tw_xyz){0}, (tw_xy){0}, wind_mps,
                                           tw_standard_air(segment->to_z).density_kg_m3);
        return tw_power_w(vehicle, &at_rest) * segment->wait_s / SECONDS_PER_HOUR;
    }
    tw_phase phase = tw_segment_has_heading(segment) ? TW_PHASE_WING : segment->phase;
    double turn_rad = segment->curvature * segment->length_m, total_wh = 0;
    int pieces = 1 + (int)(fabs(turn_rad) / SAMPLE_TURN_RAD);
    for (int i = 0; i < pieces; i++) {
        double share = (i + 0.5) / pieces;
        tw_xy way =
            tw_xy_scale(tw_xy_unit(segment->from.yaw + turn_rad * share), segment->length_m);
        tw_xyz move = {way.x, way.y, segment->to_z - segment->from_z};
        total_wh +=
            arc_energy_wh(vehicle, phase, tw_xyz_scale(move, 1.0 / pieces), segment->curvature,
                          tw_mix(segment->from_z, segment->to_z, share), wind_mps);
    }
    return total_wh;
}

double tw_segments_energy_wh(const tw_vehicle *vehicle, const tw_segment *segments, size_t count,
                             tw_xy wind_mps) {
    double total_wh = 0;
    for (size_t i = 0; i < count; i++) {
        total_wh += segment_energy_wh(vehicle, &segments[i], wind_mps);
    }
    return total_wh;
}
