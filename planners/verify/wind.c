// The vehicle's limits in a job's wind.
#include "planners/verify/phases.h"

// The wind is looked at this often along a step, and during a wait.
static const double WIND_STEP_M = 50, WIND_STEP_S = 30;
// Rounding of a step's ends, in place and in time.
static const double MOVE_ROUNDING_M = 2e-3, TIME_ROUNDING_S = 1e-3;
// Between two points the ground speed is steady, so in a forecast the airspeed is not. The wind may
// differ from that at the middle of a step by this share of the vehicle's speed.
static const double UNSTEADY_SHARE = 0.02;
// A shorter step is flown in about a second, and a forecast says nothing of changes that quick.
static const double SHORTEST_JUDGED_M = 25;

static tw_xy wind_at(const tw_wind *wind, const tw_plan *plan, const tw_point *point) {
    return tw_wind_at(wind, tw_point_place(point), point->alt_m, plan->depart_s + point->t_s, NULL);
}

// The wind is nowhere too strong, and no step hides a change of it.
static bool wind_holds(const tw_path *ground, const tw_envelope *envelope, tw_fault *fault) {
    const tw_plan *plan = ground->plan;
    size_t steps = tw_wind_is_uniform(envelope->wind) ? 1 : plan->count - 1;
    for (size_t i = 0; i < steps; i++) {
        const tw_point *from = &plan->points[i];
        double length_m = ground->nodes[i + 1].flown_m - ground->nodes[i].flown_m;
        int parts =
            1 + (int)tw_max(length_m / WIND_STEP_M, (from[1].t_s - from->t_s) / WIND_STEP_S);
        bool judged = length_m > SHORTEST_JUDGED_M && !envelope->over_ground;
        tw_point middle = tw_point_between(from, from + 1, 0.5);
        tw_xy mean_mps = judged ? wind_at(envelope->wind, plan, &middle) : (tw_xy){0, 0};
        for (int part = i > 0 && !judged; part <= parts; part++) {
            tw_point point = tw_point_between(from, from + 1, (double)part / parts);
            tw_xy wind_mps = wind_at(envelope->wind, plan, &point);
            if (tw_xy_length(wind_mps) > envelope->max_wind_mps + 1e-6) {
                return tw_refuse(fault, TW_FAULT_WIND, &point, "meets a wind of %.1f m/s",
                                 tw_xy_length(wind_mps));
            }
            if (judged &&
                tw_xy_distance(wind_mps, mean_mps) > UNSTEADY_SHARE * envelope->speed_mps.high) {
                return tw_refuse(fault, TW_FAULT_VEHICLE, &point,
                                 "holds its ground speed while the wind changes by %.1f m/s",
                                 tw_xy_distance(wind_mps, mean_mps));
            }
        }
    }
    return true;
}

// A step's mean airspeed: at its lowest or its highest for the rounding, as `sign` is -1 or 1.
static double airspeed_mps(const tw_path *air, size_t step, double sign) {
    const tw_point *from = &air->plan->points[step];
    double rounding_m = MOVE_ROUNDING_M + air->wind_mps * TIME_ROUNDING_S;
    return (air->nodes[step + 1].flown_m - air->nodes[step].flown_m + sign * rounding_m) /
           tw_max(from[1].t_s - from->t_s - sign * TIME_ROUNDING_S, TIME_ROUNDING_S / 2);
}

// An aircraft that is already flying too fast for this wind has the time that it needs to brake.
static bool airspeed_holds(const tw_path *air, const tw_envelope *envelope, tw_fault *fault) {
    double top_mps = envelope->speed_mps.high, braking_s = 2 * top_mps / envelope->accel_mps2;
    double first_mps = tw_max(airspeed_mps(air, 0, 1), top_mps);
    for (size_t i = 0; i + 1 < air->plan->count; i++) {
        const tw_point *from = &air->plan->points[i];
        if (airspeed_mps(air, i, -1) >
            (from[1].t_s - air->plan->points->t_s <= braking_s ? first_mps : top_mps)) {
            return tw_refuse(fault, TW_FAULT_VEHICLE, from, "has an airspeed of %.3f m/s",
                             airspeed_mps(air, i, 0));
        }
    }
    return true;
}

bool tw_check_motion(const tw_path *ground, const tw_envelope *envelope, const tw_xyz *start_mps,
                     tw_arena *arena, tw_fault *fault, tw_error *error) {
    if (envelope->vtol) {
        return tw_check_vtol_motion(ground, envelope, start_mps, arena, fault, error);
    }
    if (!envelope->wind || tw_wind_is_still(envelope->wind)) {
        tw_motion_holds(ground, envelope, start_mps, fault);
        return true;
    }
    tw_path air;
    if (!tw_path_in_wind(ground->plan, envelope->wind, arena, &air, error)) {
        return false;
    }
    if (wind_holds(ground, envelope, fault) &&
        tw_motion_holds(envelope->over_ground ? ground : &air, envelope, start_mps, fault) &&
        envelope->over_ground) {
        airspeed_holds(&air, envelope, fault);
    }
    return true;
}
