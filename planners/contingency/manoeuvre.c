#include "planners/contingency/manoeuvre.h"

// Of each limit, so that rounding cannot break it.
static const double LIMIT_SHARE = 0.96;
// An aircraft on wings changes its rate of climb no faster than this.
static const double PULL_UP_MPS2 = 2;
// Over the last metres, the rate of climb is the height that is left divided by this.
static const double SETTLING_S = 1;
// How far the true path may lie from the lines between its points.
static const double SAGITTA_M = 0.08;
// Slower than this an aircraft has come to rest, and nearer than that it has reached its height.
static const double AT_REST_MPS = 0.02, AT_HEIGHT_M = 0.05;
static const double LONGEST_MANOEUVRE_S = 120;

static tw_manoeuvring limits_of(const tw_dynamics *dynamics, double alt_m) {
    const tw_vehicle *vehicle = dynamics->vehicle;
    double speed_mps = vehicle->speed_mps;
    double radius_m = dynamics->model->reaction(vehicle, alt_m).distance_m / LIMIT_SHARE;
    return (tw_manoeuvring){
        .dynamics = dynamics,
        .hovers = dynamics->model->can_hover,
        .speed_mps = speed_mps,
        .climb_mps = LIMIT_SHARE *
                     tw_min(speed_mps * sin(atan(dynamics->air_limits.climb)), dynamics->climb_mps),
        .descent_mps = LIMIT_SHARE * tw_min(speed_mps * sin(atan(dynamics->air_limits.descent)),
                                            dynamics->descent_mps),
        .accel_mps2 = speed_mps * speed_mps / radius_m,
        .radius_m = radius_m};
}

tw_kinematic_state tw_manoeuvre_start(const tw_dynamics *dynamics, const tw_motion *aircraft) {
    tw_manoeuvring limits = limits_of(dynamics, aircraft->alt_m);
    tw_kinematic_state start = {{0, 0, aircraft->alt_m},
                                tw_motion_velocity_mps(aircraft),
                                M_PI_2 - aircraft->heading_deg * TW_RAD};
    tw_xyz *velocity = &start.velocity_mps;
    velocity->z =
        tw_clamp(velocity->z, -limits.descent_mps / LIMIT_SHARE, limits.climb_mps / LIMIT_SHARE);
    if (limits.hovers) {
        *velocity = tw_xyz_scale(*velocity, tw_min(limits.speed_mps / tw_xyz_length(*velocity), 1));
    } else if (!tw_air_is_still(&dynamics->air)) {
        start.yaw = tw_xy_yaw(
            tw_xy_sub(tw_xyz_flat(*velocity), tw_air_at(&dynamics->air, tw_xyz_at(start.at, 0))));
    }
    return start;
}

static tw_xy wind_mps(const tw_manoeuvring *flying, double step_s) {
    const tw_air *air = &flying->dynamics->air;
    return tw_air_is_still(air)
               ? (tw_xy){0}
               : tw_air_at(air, tw_xyz_at(flying->state.at, flying->t_s + step_s / 2));
}

tw_manoeuvring tw_manoeuvre_begin(const tw_dynamics *dynamics, const tw_kinematic_state *start,
                                  const tw_manoeuvre *manoeuvre) {
    tw_manoeuvring flying = limits_of(dynamics, start->at.z + fabs(manoeuvre->climb_m));
    flying.state = *start;
    flying.manoeuvre = *manoeuvre;
    flying.final_z = start->at.z + manoeuvre->climb_m;
    return flying;
}

// The change in the rate of climb during one step.
static double climb_change_mps(const tw_manoeuvring *flying, double accel_mps2, double step_s) {
    const tw_manoeuvre *manoeuvre = &flying->manoeuvre;
    double left_m = flying->final_z - flying->state.at.z -
                    (flying->t_s < manoeuvre->level_s ? manoeuvre->climb_m : 0);
    double wanted_mps =
        copysign(tw_min(sqrt(accel_mps2 * fabs(left_m)), fabs(left_m) / SETTLING_S), left_m);
    wanted_mps = tw_clamp(wanted_mps, -flying->descent_mps, flying->climb_mps);
    return tw_clamp(wanted_mps - flying->state.velocity_mps.z, -accel_mps2 * step_s,
                    accel_mps2 * step_s);
}

static void step_on_rotors(tw_manoeuvring *flying, double step_s) {
    tw_kinematic_state *state = &flying->state;
    double rise =
        climb_change_mps(flying, flying->manoeuvre.vertical_share * flying->accel_mps2, step_s);
    double most_mps = flying->accel_mps2 * step_s;
    // The level speed leaves room for the steepest climb, so that the two never add up to too much.
    double climb_mps = tw_max(flying->climb_mps, flying->descent_mps) / LIMIT_SHARE;
    double top_mps = LIMIT_SHARE * flying->speed_mps;
    double level_mps = sqrt(tw_max(top_mps * top_mps - climb_mps * climb_mps, 0));
    tw_xy way = tw_xy_unit(state->yaw + flying->manoeuvre.turn_rad);
    if (flying->t_s < flying->manoeuvre.duration_s && level_mps > 0) {
        tw_xy wind = tw_wind_at_most(wind_mps(flying, step_s), LIMIT_SHARE * level_mps);
        level_mps =
            tw_min(level_mps, tw_speed_made_good_mps((tw_xyz){way.x, way.y, 0}, level_mps, wind));
    } else {
        level_mps = 0;
    }
    tw_xy wanted = tw_xy_scale(way, level_mps);
    tw_xy change = tw_xy_sub(wanted, tw_xyz_flat(state->velocity_mps));
    change = tw_xy_scale(change,
                         tw_min(sqrt(most_mps * most_mps - rise * rise) / tw_xy_length(change), 1));
    tw_xyz next = tw_xyz_add(state->velocity_mps, (tw_xyz){change.x, change.y, rise});
    next = tw_xyz_scale(next, tw_min(flying->speed_mps / tw_xyz_length(next), 1));
    state->at =
        tw_xyz_add(state->at, tw_xyz_scale(tw_xyz_add(state->velocity_mps, next), step_s / 2));
    state->velocity_mps = next;
}

static void step_on_wings(tw_manoeuvring *flying, double step_s) {
    tw_kinematic_state *state = &flying->state;
    const tw_manoeuvre *manoeuvre = &flying->manoeuvre;
    double rise = climb_change_mps(flying, PULL_UP_MPS2, step_s);
    double climb_mps = state->velocity_mps.z + rise / 2;
    double distance_m =
        sqrt(flying->speed_mps * flying->speed_mps - climb_mps * climb_mps) * step_s;
    double most_rad = distance_m / flying->radius_m;
    double turn_rad = flying->t_s < manoeuvre->duration_s
                          ? tw_clamp(manoeuvre->turn_rad - flying->turned_rad, -most_rad, most_rad)
                          : copysign(most_rad, manoeuvre->turn_rad);
    tw_pose pose = tw_pose_advance((tw_pose){state->at.x, state->at.y, state->yaw},
                                   fabs(turn_rad) > 1e-9 ? turn_rad / distance_m : 0, distance_m);
    tw_xy drift = tw_xy_scale(wind_mps(flying, step_s), step_s);
    state->at = (tw_xyz){pose.x + drift.x, pose.y + drift.y, state->at.z + climb_mps * step_s};
    state->yaw = pose.yaw;
    state->velocity_mps.z += rise;
    flying->turned_rad += turn_rad;
}

void tw_manoeuvre_step(tw_manoeuvring *flying, double step_s) {
    (flying->hovers ? step_on_rotors : step_on_wings)(flying, step_s);
    flying->t_s += step_s;
}

static bool is_holding(const tw_manoeuvring *flying) {
    const tw_kinematic_state *state = &flying->state;
    double moving_mps =
        flying->hovers ? tw_xyz_length(state->velocity_mps) : fabs(state->velocity_mps.z);
    return flying->t_s >= LONGEST_MANOEUVRE_S ||
           (flying->t_s >= flying->manoeuvre.duration_s && moving_mps < AT_REST_MPS &&
            fabs(flying->final_z - state->at.z) < AT_HEIGHT_M);
}

bool tw_manoeuvre_fly(const tw_dynamics *dynamics, const tw_kinematic_state *start,
                      const tw_manoeuvre *manoeuvre, double hold_s, double spacing_m,
                      tw_arena *arena, tw_trajectory *path, double *holding_s) {
    tw_manoeuvring flying = tw_manoeuvre_begin(dynamics, start, manoeuvre);
    double step_s = tw_min(sqrt(8 * SAGITTA_M / flying.accel_mps2), SETTLING_S / 2);
    if (spacing_m > 0) {
        step_s = tw_min(step_s, LIMIT_SHARE * spacing_m / flying.speed_mps);
    }
    step_s = tw_max(floor(step_s / TW_TICK_S), 1) * TW_TICK_S;
    bool ok = TW_PUSH(arena, path, tw_xyz_at(flying.state.at, 0));
    while (ok && !is_holding(&flying)) {
        tw_manoeuvre_step(&flying, step_s);
        ok = TW_PUSH(arena, path, tw_xyz_at(flying.state.at, flying.t_s));
    }
    *holding_s = flying.t_s;
    if (flying.hovers) {
        return ok && TW_PUSH(arena, path, tw_xyz_at(flying.state.at, flying.t_s + hold_s));
    }
    double until_s = flying.t_s + tw_max(hold_s, 2 * M_PI * flying.radius_m / flying.speed_mps);
    while (ok && flying.t_s < until_s) {
        tw_manoeuvre_step(&flying, step_s);
        ok = TW_PUSH(arena, path, tw_xyz_at(flying.state.at, flying.t_s));
    }
    return ok;
}
