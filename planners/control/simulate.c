#include "planners/control/simulate.h"

#include "planners/vehicle/motion_model.h"

#include <string.h>

#include "planners/control/tube.h"
enum {
    TICKS_PER_POINT = 20,
    TICKS_PER_IMAGE = 20,
    TICKS_PER_WIND = 10,
    TICKS_PER_DECISION = 100
};

// Gusts are Gauss-Markov noise, like the first-order form of Dryden's spectra.
#define GUST_LENGTH_M 200.0
#define VERTICAL_GUST_LENGTH_M 50.0
#define MIN_GUST_PACE_MPS 5.0

#define AIRSPEED_LAG_S 2.0
#define MAX_ADVANCE_S 0.1 // along the plan, in one tick
#define ARRIVAL_M 20.0
#define SETTLE_S 1.0 // the time that a quadrotor gets to settle after the plan's end
// A flight is given up this far from the path that it follows, or when it takes this long.
#define LOST_M 500.0
#define MAX_TIME_SHARE 4.0
#define MAX_EXTRA_S 120.0

typedef struct {
    const tw_simulation *options;
    tw_aircraft *aircraft;
    tw_avoider avoider;
    tw_tracker *trackers; // one for each intruder
    tw_random weather, camera;
    tw_xy mean_wind_mps;
    tw_xyz gust_mps, wind_mps; // the second is the sum of the two before
    long ticks;
    double plan_s; // of the plan's point abreast of the aircraft
    double airspeed_mps;
    double squared_error_m2, squared_wind_error;
} flight;

tw_simulation tw_simulation_defaults(void) {
    return (tw_simulation){
        .aircraft = {.noise = tw_sensor_noise_defaults,
                     .mpc = tw_mpc_defaults,
                     .nmpc = tw_nmpc_defaults,
                     .seed = 1},
        .miss_m = 100,
        .camera_range_m = 2000,
        .camera_noise_rad = 0.1 * TW_RAD,
    };
}

static double now_s(const flight *self) {
    return (double)self->ticks * TW_SIMULATION_TICK_S;
}

static void blow(flight *self) {
    const tw_simulation *options = self->options;
    if (options->wind_at && self->ticks % TICKS_PER_WIND == 0) {
        self->mean_wind_mps = options->wind_at(options->wind_context,
                                               tw_xyz_at(self->aircraft->position_m, now_s(self)));
    }
    tw_xyz mean_mps = {self->mean_wind_mps.x, self->mean_wind_mps.y, 0}, *gust = &self->gust_mps;
    double deviation_mps = options->gust_mps;
    if (deviation_mps > 0) {
        double airspeed_mps = tw_xyz_distance(self->aircraft->velocity_mps, mean_mps);
        double air_m = tw_max(airspeed_mps, MIN_GUST_PACE_MPS) * TW_SIMULATION_TICK_S;
        tw_random *random = &self->weather;
        gust->x = tw_wander(random, gust->x, deviation_mps, air_m / GUST_LENGTH_M);
        gust->y = tw_wander(random, gust->y, deviation_mps, air_m / GUST_LENGTH_M);
        gust->z = tw_wander(random, gust->z, deviation_mps / 2, air_m / VERTICAL_GUST_LENGTH_M);
    }
    self->wind_mps = tw_xyz_add(mean_mps, *gust);
}

// The two angles are all that the aircraft learns of an intruder.
static void look(flight *self) {
    const tw_simulation *options = self->options;
    tw_xyz at = self->aircraft->position_m, velocity = self->aircraft->velocity_mps;
    double yaw = atan2(velocity.y, velocity.x);
    for (size_t i = 0; i < options->intruder_count; i++) {
        tw_xyz sight = tw_xyz_sub(tw_course_at(&options->intruders[i], now_s(self)), at);
        if (tw_xyz_length(sight) <= options->camera_range_m) {
            tw_feature feature = tw_feature_of(tw_camera_axes(sight, yaw));
            feature.sigma += options->camera_noise_rad * tw_random_normal(&self->camera);
            feature.zeta += options->camera_noise_rad * tw_random_normal(&self->camera);
            tw_xyzt believed = tw_xyz_at(self->aircraft->navigation.position_m, now_s(self));
            tw_tracker_see(&self->trackers[i], believed, yaw, feature);
        }
    }
}

static void decide(flight *self) {
    tw_course guesses[TW_MAX_INTRUDERS * TW_GUESSES];
    size_t count = 0;
    for (size_t i = 0; i < self->options->intruder_count; i++) {
        if (tw_tracker_update(&self->trackers[i], now_s(self))) {
            memcpy(&guesses[count], self->trackers[i].guesses, sizeof self->trackers[i].guesses);
            count += TW_GUESSES;
        }
    }
    self->avoider.wind_mps = self->aircraft->estimated_wind_mps;
    tw_avoid(&self->avoider, guesses, count, now_s(self), self->plan_s, self->aircraft);
}

static bool on_plan(const flight *self) {
    return self->aircraft->path == self->avoider.plan;
}

static void measure_air(flight *self, tw_flown *flown) {
    const tw_aircraft *aircraft = self->aircraft;
    double share = self->ticks ? TW_SIMULATION_TICK_S / AIRSPEED_LAG_S : 1;
    self->airspeed_mps =
        tw_mix(self->airspeed_mps, tw_xyz_distance(aircraft->velocity_mps, self->wind_mps), share);
    flown->airspeed_mps = (tw_range){tw_min(self->airspeed_mps, flown->airspeed_mps.low),
                                     tw_max(self->airspeed_mps, flown->airspeed_mps.high)};
    self->squared_wind_error +=
        pow(tw_xy_distance(aircraft->estimated_wind_mps, tw_xyz_flat(self->wind_mps)), 2);
}

// A hovering plan is equally near at many times, so a multirotor's own clock says how late it is.
static void measure_time(const flight *self, tw_flown *flown) {
    const tw_trajectory *plan = self->avoider.plan;
    double reached_s = on_plan(self) ? self->aircraft->path_s : self->plan_s;
    if (reached_s < tw_trajectory_end_s(plan)) {
        flown->max_time_s = tw_max(flown->max_time_s, fabs(now_s(self) - reached_s));
    }
    tw_xyzt at = tw_xyz_at(self->aircraft->position_m, now_s(self));
    if (isnan(flown->left_tube_s) &&
        !tw_tube_holds(plan, self->avoider.vehicle->error, at, self->plan_s)) {
        flown->left_tube_s = at.t;
    }
}

static void measure(flight *self, tw_flown *flown) {
    const tw_trajectory *plan = self->avoider.plan;
    tw_xyz at = self->aircraft->position_m;
    tw_range window_s = {self->plan_s, self->plan_s + MAX_ADVANCE_S};
    if (on_plan(self)) {
        window_s = (tw_range){self->aircraft->path_s - SETTLE_S, self->aircraft->path_s + SETTLE_S};
    }
    self->plan_s = tw_trajectory_nearest_s(plan, at, window_s);
    tw_xyz error = tw_xyz_sub(at, tw_trajectory_until_end(plan, self->plan_s));
    self->squared_error_m2 += tw_xyz_dot(error, error);
    flown->max_m = tw_max(flown->max_m, tw_xyz_length(error));
    flown->max_horizontal_m = tw_max(flown->max_horizontal_m, tw_xy_length(tw_xyz_flat(error)));
    flown->max_vertical_m = tw_max(flown->max_vertical_m, fabs(error.z));
    measure_time(self, flown);
    measure_air(self, flown);
    for (size_t i = 0; i < self->options->intruder_count; i++) {
        double gap_m = tw_xyz_distance(tw_course_at(&self->options->intruders[i], now_s(self)), at);
        if (self->ticks == 0 || gap_m < flown->encounters[i].miss_m) {
            flown->encounters[i] = (tw_encounter){gap_m, now_s(self)};
        }
    }
}

static bool has_ended(const flight *self) {
    const tw_aircraft *aircraft = self->aircraft;
    double end_s = tw_trajectory_end_s(self->avoider.plan);
    double astray_m = tw_xyz_distance(aircraft->position_m,
                                      tw_trajectory_until_end(aircraft->path, aircraft->path_s));
    if (!(astray_m < LOST_M) || now_s(self) > MAX_TIME_SHARE * end_s + MAX_EXTRA_S) {
        return true;
    }
    if (!tw_can_hover(self->avoider.vehicle)) {
        return self->plan_s >= end_s;
    }
    return on_plan(self) && aircraft->path_s >= end_s + SETTLE_S;
}

static bool point_is_due(const flight *self, const tw_trajectory *track) {
    tw_xyzt last = track->items[track->count - 1];
    double next_m = tw_xyz_distance(self->aircraft->position_m, (tw_xyz){last.x, last.y, last.z}) +
                    tw_xyz_length(self->aircraft->velocity_mps) * TW_SIMULATION_TICK_S;
    double spacing_m = self->options->spacing_m;
    return now_s(self) - last.t > (TICKS_PER_POINT - 0.5) * TW_SIMULATION_TICK_S ||
           (spacing_m > 0 && next_m > 0.99 * spacing_m);
}

static bool record(const flight *self, tw_arena *arena, tw_flown *flown) {
    tw_command command;
    memcpy(command.values, self->aircraft->command, sizeof command.values);
    return TW_PUSH(arena, &flown->track, tw_xyz_at(self->aircraft->position_m, now_s(self))) &&
           TW_PUSH(arena, &flown->commands, command);
}

static bool fly(flight *self, const tw_monitor *monitor, tw_arena *arena, tw_flown *flown) {
    bool avoiding = self->options->miss_m > 0, ended = false;
    blow(self);
    measure(self, flown);
    bool stored = record(self, arena, flown);
    while (stored && !ended) {
        if (avoiding && self->ticks % TICKS_PER_IMAGE == 0) {
            look(self);
        }
        if (self->ticks % TICKS_PER_DECISION == 0) {
            decide(self);
            tw_progress(monitor,
                        tw_clamp(self->plan_s / tw_trajectory_end_s(self->avoider.plan), 0, 1));
            flown->stopped = tw_should_stop(monitor);
        }
        tw_aircraft before = *self->aircraft;
        self->aircraft->tick(self->aircraft, self->wind_mps);
        self->ticks++;
        blow(self);
        // A tumbling aircraft takes the model outside its range.
        bool tumbled = !(tw_xyz_distance(before.position_m, self->aircraft->position_m) < LOST_M);
        if (tumbled) {
            *self->aircraft = before;
        }
        measure(self, flown);
        ended = tumbled || flown->stopped || has_ended(self);
        stored = !(ended || point_is_due(self, &flown->track)) || record(self, arena, flown);
    }
    return stored;
}

bool tw_simulate(const tw_trajectory *plan, const tw_vehicle *vehicle, tw_scene *scene,
                 const tw_simulation *simulation, const tw_monitor *monitor, tw_arena *arena,
                 tw_flown *flown, tw_error *error) {
    const tw_aircraft_options *options = &simulation->aircraft;
    tw_random seeds = {options->seed};
    flight self = {
        .options = simulation,
        .mean_wind_mps = options->wind_mps,
        .avoider = {.plan = plan, .vehicle = vehicle, .scene = scene, .miss_m = simulation->miss_m},
        .trackers = TW_NEW(arena, tw_tracker, simulation->intruder_count + 1),
    };
    self.weather.state = tw_random_bits(&seeds);
    self.camera.state = tw_random_bits(&seeds);
    if (!self.trackers) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < simulation->intruder_count; i++) {
        self.trackers[i].range_m = simulation->camera_range_m;
        self.trackers[i].noise_rad = simulation->camera_noise_rad;
    }
    bool created =
        tw_cruise_phase(vehicle) == TW_PHASE_WING
            ? tw_fixed_wing_create(plan, vehicle->speed_mps, options, arena, &self.aircraft, error)
            : tw_quadrotor_create(plan, vehicle, options, arena, &self.aircraft, error);
    if (!created) {
        return false;
    }
    *flown = (tw_flown){.left_tube_s = NAN, .airspeed_mps = {INFINITY, 0}};
    if (!fly(&self, monitor, arena, flown)) {
        return tw_no_memory(error);
    }
    flown->rms_m = sqrt(self.squared_error_m2 / (double)(self.ticks + 1));
    flown->wind_error_mps = sqrt(self.squared_wind_error / (double)(self.ticks + 1));
    flown->final_m =
        tw_xyz_distance(self.aircraft->position_m, tw_trajectory_until_end(plan, INFINITY));
    flown->arrived =
        self.plan_s >= tw_trajectory_end_s(plan) - SETTLE_S && flown->final_m <= ARRIVAL_M;
    return true;
}
