#include "planners/energy/speed.h"

#include "planners/energy/consumption.h"
#include "planners/vehicle/motion_model.h"
#include "planners/verify/path.h"
#include "planners/world/local_scale.h"

// A lower speed must save this share of the energy.
static const double LEAST_SAVING = 0.002;
// Speeds are tried in these steps of the top speed, down to this share of it.
static const double SPEED_STEP = 0.025, SLOWEST_SHARE = 0.2;
// An aircraft keeps this much faster than the wind, so that it may still be planned in it.
static const double WIND_HEADROOM = 1.05 / TW_MOST_WIND_SHARE;
enum {
    STRETCHES = 48
};

typedef struct {
    tw_xyz move;
    double alt_m;
    tw_xy wind_mps;
} stretch;

static double energy_at_wh(const stretch *stretches, tw_vehicle vehicle, double speed_mps) {
    double total_wh = 0;
    vehicle.speed_mps = speed_mps;
    for (const stretch *part = stretches; part < stretches + STRETCHES; part++) {
        total_wh += tw_line_energy_wh(&vehicle, part->move, part->alt_m, part->wind_mps);
    }
    return total_wh;
}

double tw_thriftiest_speed_mps(const tw_plan *plan, const tw_vehicle *vehicle, const tw_wind *wind,
                               double least_mps) {
    double top_mps = vehicle->speed_mps;
    if (tw_cruise_phase(vehicle) != TW_PHASE_HOVER) {
        return top_mps;
    }
    // Each stretch stands for an equal share of the plan's time, by the motion at its middle.
    stretch stretches[STRETCHES];
    tw_local_scale scale = {0};
    double stretch_s = plan->points[plan->count - 1].t_s / STRETCHES;
    least_mps = tw_max(least_mps, SLOWEST_SHARE * top_mps);
    for (int i = 0; i < STRETCHES; i++) {
        double t_s = (i + 0.5) * stretch_s;
        const tw_point *from = &plan->points[tw_plan_step(plan, tw_plan_position(plan, t_s))];
        stretches[i] = (stretch){
            tw_xyz_scale(tw_step_velocity_mps(&scale, from, from + 1), stretch_s), from->alt_m,
            tw_wind_at(wind, tw_point_place(from), from->alt_m, plan->depart_s + t_s, NULL)};
        least_mps = tw_max(least_mps, WIND_HEADROOM * tw_xy_length(stretches[i].wind_mps));
    }
    double top_wh = energy_at_wh(stretches, *vehicle, top_mps);
    double best_wh = top_wh, best_mps = top_mps;
    for (int step = 1; top_mps * (1 - step * SPEED_STEP) >= least_mps; step++) {
        double speed_mps = top_mps * (1 - step * SPEED_STEP);
        double wh = energy_at_wh(stretches, *vehicle, speed_mps);
        if (wh > best_wh) {
            break;
        }
        best_wh = wh;
        best_mps = speed_mps;
    }
    return best_wh < (1 - LEAST_SAVING) * top_wh ? best_mps : top_mps;
}

double tw_free_descent_slope(const tw_vehicle *vehicle) {
    if (tw_cruise_phase(vehicle) != TW_PHASE_WING) {
        return INFINITY;
    }
    tw_height_prices prices = tw_height_prices_of(vehicle);
    return (1 - prices.idle) / prices.climb;
}

double tw_steep_descent_wh(const tw_plan *plan, const tw_vehicle *vehicle) {
    double free_mps = tw_free_descent_slope(vehicle) * vehicle->speed_mps, lost_m = 0;
    for (const tw_point *to = plan->points + 1; to < plan->points + plan->count; to++) {
        lost_m += tw_max(to[-1].alt_m - to->alt_m - free_mps * (to->t_s - to[-1].t_s), 0);
    }
    const tw_energy *energy = &vehicle->energy;
    return lost_m * (energy->mass_kg + energy->payload_kg) * TW_GRAVITY_MPS2 /
           (energy->efficiency * 3600);
}
