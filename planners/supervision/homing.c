#include "planners/supervision/homing.h"

#include "planners/supervision/likely_track.h"
#include "planners/supervision/match.h"
#include "planners/supervision/transitions.h"
#include "planners/vehicle/motion_model.h"

// Above this share of its top speed an aircraft is cruising.
static const double CRUISE_SHARE = 0.7;
// A slower change of heading may be noise, and a faster one is no turn that goes on.
static const tw_range TURNS_DEG_S = {8, 45};
// The same for braking, in shares of what the vehicle can do, and for a velocity that is inferred.
static const tw_range BRAKING_SHARES = {0.4, 1.6};
static const double MOST_INFERRED_SHARE = 3.2;
// A change of velocity, or a heading, is towards home if the cosine of the angle is above this.
static const double BRAKES_HOMEWARD = 0.75, HEADS_HOMEWARD = 0.96;
// A velocity that is less than this from its path's may be noise, or a gust.
static const double LEAST_BREAK_MPS = 1.5;
// Most aircraft level off as they turn for home. One that still climbs or sinks is expected to go
// on for this many times as long as it has been going home.
static const double CLIMB_PERSISTENCE = 2;

double tw_swerve_mps2(const tw_vehicle *vehicle, double alt_m) {
    return vehicle->speed_mps * vehicle->speed_mps /
           tw_motion_model_of(vehicle)->reaction(vehicle, alt_m).distance_m;
}

tw_way_home tw_way_home_of(const tw_supervision *state, const tw_flight *flight) {
    const tw_vehicle *vehicle = &flight->vehicle;
    return (tw_way_home){.place = flight->stops[0].place,
                         .alt_m = flight->take_off && !isnan(state->ground_m) ? state->ground_m
                                                                              : INFINITY,
                         .speed_mps = vehicle->speed_mps,
                         .accel_mps2 = tw_swerve_mps2(vehicle, state->aircraft.alt_m),
                         .hovers = tw_can_hover(vehicle),
                         .climbing_s = CLIMB_PERSISTENCE * state->homing_s};
}

tw_xy tw_homing_velocity_mps(const tw_way_home *home, tw_xy way, tw_xy velocity_mps,
                             double step_s) {
    double distance_m = tw_xy_length(way), flown_mps = tw_xy_length(velocity_mps);
    double most_mps = home->accel_mps2 * step_s;
    double speed_mps = tw_min(tw_min(home->speed_mps, sqrt(home->accel_mps2 * distance_m)),
                              distance_m / step_s / 2);
    // Within a turn of home, one on wings is held as if it stopped there.
    if (!home->hovers && speed_mps == home->speed_mps && flown_mps > speed_mps / 2) {
        double yaw = tw_xy_yaw(velocity_mps), most_rad = most_mps / home->speed_mps;
        yaw += tw_clamp(tw_wrap(tw_xy_yaw(way) - yaw), -most_rad, most_rad);
        return tw_xy_scale(tw_xy_unit(yaw), flown_mps);
    }
    tw_xy change = tw_xy_sub(tw_xy_scale(way, speed_mps / tw_max(distance_m, 1)), velocity_mps);
    return tw_xy_add(velocity_mps, tw_xy_scale(change, tw_min(most_mps / tw_xy_length(change), 1)));
}

static double cosine_between(tw_xy a, tw_xy b) {
    return tw_xy_dot(a, b) / (tw_xy_length(a) * tw_xy_length(b));
}

static bool turns_towards(const tw_way_home *home, tw_xy way, tw_xy before, tw_xy after,
                          double elapsed_s) {
    double turn_rad = tw_wrap(tw_xy_yaw(after) - tw_xy_yaw(before));
    double turn_deg_s = fabs(turn_rad) / TW_RAD / elapsed_s;
    return turn_deg_s >= TURNS_DEG_S.low && turn_deg_s <= TURNS_DEG_S.high &&
           tw_min(tw_xy_length(before), tw_xy_length(after)) >= CRUISE_SHARE * home->speed_mps &&
           tw_wrap(tw_xy_yaw(way) - tw_xy_yaw(after)) * turn_rad > 0;
}

static bool brakes_towards(const tw_way_home *home, tw_xy way, tw_xy before, tw_xy after,
                           double elapsed_s, double most_share) {
    tw_xy change = tw_xy_sub(after, before);
    tw_xy homing = tw_xy_sub(tw_homing_velocity_mps(home, way, before, elapsed_s), before);
    double share = tw_xy_length(change) / elapsed_s / home->accel_mps2;
    return home->hovers && share >= BRAKING_SHARES.low && share <= most_share &&
           cosine_between(change, homing) > BRAKES_HOMEWARD;
}

// Whether the aircraft has turned or braked towards its start since the report before, which is in
// `state`, or did so earlier and is now heading there. `inferred` says that the report gave no
// velocity, so that several seconds' change may show at once.
static bool is_turning_home(const tw_supervision *state, const tw_flight *flight,
                            const tw_motion *aircraft, bool inferred) {
    double elapsed_s = aircraft->time_s - state->aircraft.time_s;
    if (!(elapsed_s > 0)) {
        return state->turning_home;
    }
    tw_way_home home = tw_way_home_of(state, flight);
    tw_xy way = tw_xyz_flat(tw_offset_m(aircraft, home.place, 0));
    tw_xy before = tw_xyz_flat(tw_motion_velocity_mps(&state->aircraft));
    tw_xy after = tw_xyz_flat(tw_motion_velocity_mps(aircraft));
    // An inferred velocity is the expected one for a while. So an aircraft that is late in setting
    // off seems to gain some speed and then to brake.
    bool was_moving = !inferred || (state->turning_home && !tw_keeps_to_path(state)) ||
                      state->aircraft.ground_mps >= CRUISE_SHARE * home.speed_mps;
    return turns_towards(&home, way, before, after, elapsed_s) ||
           (was_moving && brakes_towards(&home, way, before, after, elapsed_s,
                                         inferred ? MOST_INFERRED_SHARE : BRAKING_SHARES.high)) ||
           (state->turning_home && !tw_keeps_to_path(state) &&
            aircraft->ground_mps >= TW_STILL_MPS && cosine_between(after, way) > HEADS_HOMEWARD);
}

static tw_xy drift_mps(const tw_plan *path, const tw_motion *aircraft) {
    return tw_xyz_flat(tw_xyz_sub(tw_motion_velocity_mps(aircraft),
                                  tw_match_at(path, aircraft, aircraft->time_s).velocity_mps));
}

// Whether an aircraft that is turning home has, since the report before, begun to do so where
// `path` does not. That shows a second or more before it is out of place.
static bool breaks_from(const tw_plan *path, const tw_supervision *state, const tw_flight *flight,
                        const tw_motion *aircraft) {
    double elapsed_s = aircraft->time_s - state->aircraft.time_s;
    if (path->count == 0 || state->aircraft.time_s < path->depart_s ||
        aircraft->time_s > tw_plan_arrival_s(path)) {
        return false;
    }
    tw_xy drift = drift_mps(path, aircraft);
    tw_xy growth = tw_xy_sub(drift, drift_mps(path, &state->aircraft));
    tw_xy change = tw_xyz_flat(
        tw_xyz_sub(tw_motion_velocity_mps(aircraft), tw_motion_velocity_mps(&state->aircraft)));
    double least_growth_mps =
        BRAKING_SHARES.low * tw_swerve_mps2(&flight->vehicle, aircraft->alt_m) * elapsed_s;
    // One that speeds up on its way is only catching up, even if its home lies ahead.
    bool speeds_up = state->aircraft.ground_mps >= TW_STILL_MPS &&
                     cosine_between(change, tw_xyz_flat(tw_motion_velocity_mps(&state->aircraft))) >
                         BRAKES_HOMEWARD;
    return !speeds_up && tw_xy_length(drift) >= LEAST_BREAK_MPS &&
           cosine_between(drift, change) > BRAKES_HOMEWARD &&
           tw_xy_dot(growth, change) / tw_xy_length(change) >= least_growth_mps;
}

void tw_note_homing(tw_report_step *now) {
    tw_supervision *state = now->state;
    const tw_supervision *before = &now->before;
    const tw_flight *flight = now->assignment->flight;
    state->turning_home =
        now->continuous && !tw_is_circling(state) &&
        is_turning_home(before, flight, &now->aircraft, isnan(now->report->aircraft.ground_mps));
    bool goes_on = now->continuous && (state->turning_home || state->returning) &&
                   (before->turning_home || before->returning);
    state->homing_s =
        goes_on ? state->homing_s + now->aircraft.time_s - before->aircraft.time_s : 0;
    now->breaks_away = state->turning_home && state->follows &&
                       breaks_from(state->likely.count ? &state->likely : now->assignment->course,
                                   before, flight, &now->aircraft);
}
