// Job kind `simulate`: plans as `route` does, then flies each plan in closed loop and judges it.
#include "planners/plan/points.h"
#include "proto/message.h"
#include "service/engine/convert.h"
#include "service/engine/kind.h"
#include "service/engine/simulate_request.h"
#include "service/engine/velocity.h"

// A fixed wing has not held its speed if its airspeed strays from it by more than this share.
#define AIRSPEED_TOLERANCE 0.15

// One flight of the run.
typedef struct {
    const tw_flight *flight;
    const tw_plan *plan;
    tw_flown flown;
    tw_plan track; // `flown.track` as a plan's points
} trial;

// Passes the progress of one flight on as that of the whole job.
typedef struct {
    const tw_monitor *outer;
    double done, count;
} portion;

static bool portion_should_stop(void *context) {
    return tw_should_stop(((const portion *)context)->outer);
}

static void portion_progress(void *context, double share) {
    const portion *part = context;
    tw_progress(part->outer, (part->done + share) / part->count);
}

static bool validate(const Talweg__V1__JobRequest *request, tw_error *error) {
    return tw_route_kind.validate(request, error) && tw_simulation_validate(request, error);
}

static bool prepare(const Talweg__V1__JobRequest *request, size_t index, tw_arena *arena,
                    tw_flight *flight, tw_error *error) {
    return tw_route_kind.prepare(request, index, arena, flight, error);
}

static bool locate(const tw_run *run, const Talweg__V1__Stop *message, const tw_frame *frame,
                   tw_xyz *at, tw_error *error) {
    tw_stop stop;
    if (!tw_stop_from_proto(message, &stop, error)) {
        return false;
    }
    tw_xy place = tw_frame_from_geo(frame, stop.place);
    double ground_m = tw_terrain_height_m(run->settings.airspace->terrain, stop.place);
    *at = (tw_xyz){place.x, place.y, tw_amsl_over_m(stop.altitude, ground_m)};
    return !isnan(at->z) || tw_invalid(error, "start", "is over ground of unknown height");
}

static bool place_intruder(const tw_run *run, const Talweg__V1__Intruder *given,
                           const tw_frame *frame, const tw_trajectory *plan, tw_course *course,
                           tw_error *error) {
    double known_s = TW_GET(given, meets_at_s, 0);
    tw_xyz at = tw_trajectory_until_end(plan, known_s);
    if (given->start && !locate(run, given->start, frame, &at, error)) {
        return false;
    }
    tw_xy east = tw_xy_unit(tw_frame_yaw(frame, tw_xyz_flat(at), 90));
    tw_xy flat_mps = tw_xy_turned(tw_velocity_from_proto(given->velocity), east);
    course->velocity_mps = (tw_xyz){flat_mps.x, flat_mps.y, given->climb_mps};
    course->at = tw_xyz_sub(at, tw_xyz_scale(course->velocity_mps, known_s));
    return true;
}

// The air that a flight really meets.
typedef struct {
    tw_wind wind;
    const tw_frame *frame;
    double depart_s;
} real_air;

static tw_xy real_wind_mps(const void *context, tw_xyzt at) {
    const real_air *air = context;
    tw_xy place = {at.x, at.y};
    tw_xy wind_mps = tw_wind_at(&air->wind, tw_frame_to_geo(air->frame, place), at.z,
                                air->depart_s + at.t, NULL);
    return tw_xy_turned(wind_mps, tw_xy_unit(tw_frame_yaw(air->frame, place, 90)));
}

static bool fly_in(const tw_run *run, size_t index, tw_arena *scratch, trial *self,
                   tw_error *error) {
    const Talweg__V1__Simulation *message = run->request->simulation;
    tw_box box;
    tw_frame frame = tw_flight_frame(self->flight, &box);
    tw_trajectory plan;
    if (!tw_trajectory_from_plan(self->plan, &frame, self->plan->depart_s, scratch, &plan)) {
        return tw_no_memory(error);
    }
    if (tw_trajectory_end_s(&plan) > TW_MAX_SIMULATED_S) {
        return tw_fail(error, TW_ERROR_TOO_LARGE, "flight_too_long", NULL,
                       "no plan of more than %g hours is simulated", TW_MAX_SIMULATED_S / 3600);
    }
    tw_course intruders[TW_MAX_INTRUDERS];
    tw_simulation simulation = tw_simulation_from_proto(message);
    simulation.aircraft.seed = run->settings.seed + ((uint64_t)index << 32);
    real_air air = {run->settings.airspace->wind, &frame, self->plan->depart_s};
    if (message && message->wind) {
        air.wind = (tw_wind){.uniform_mps = tw_velocity_from_proto(message->wind)};
    }
    simulation.wind_at = tw_wind_is_still(&air.wind) ? NULL : real_wind_mps;
    simulation.wind_context = &air;
    simulation.aircraft.wind_mps = real_wind_mps(&air, plan.items[0]);
    simulation.spacing_m = run->settings.rules.sample_spacing_m;
    simulation.intruders = intruders;
    simulation.intruder_count = message ? message->n_intruders : 0;
    for (size_t i = 0; i < simulation.intruder_count; i++) {
        if (!place_intruder(run, message->intruders[i], &frame, &plan, &intruders[i], error)) {
            return tw_fail_within(error, "simulation.intruders[%zu]", i);
        }
    }
    tw_scene *scene = NULL;
    if (simulation.intruder_count > 0 &&
        !tw_scene_create(scratch, run->settings.airspace, &run->settings.rules,
                         (tw_tracking_error){0}, &frame, box, self->plan->depart_s, &scene,
                         error)) {
        return false;
    }
    portion part = {run->settings.monitor, (double)index, (double)run->flight_count};
    tw_monitor monitor = {&part, .should_stop = portion_should_stop, .progress = portion_progress};
    if (!tw_simulate(&plan, &self->flight->vehicle, scene, &simulation, &monitor, run->arena,
                     &self->flown, error)) {
        return error->kind == TW_ERROR_INVALID &&
               tw_fail_within(error, "flights[%zu].vehicle", index);
    }
    self->track = (tw_plan){.vehicle_id = self->plan->vehicle_id, .depart_s = self->plan->depart_s};
    return (!scene || tw_scene_intact(scene, error)) &&
           tw_plan_from_trajectory(&self->flown.track, &frame, 0, run->arena, &self->track, error);
}

// Commands are small, so they keep more decimals than distances do.
static double millionths(double value) {
    return round(value * 1e6) / 1e6;
}

static void *command_to_proto(bool wing, double t_s, const double *values, tw_arena *arena) {
    if (wing) {
        Talweg__V1__WingCommand *command = TW_MESSAGE(arena, wing_command);
        if (command) {
            *command = (Talweg__V1__WingCommand){command->base,         t_s,
                                                 millionths(values[0]), millionths(values[1]),
                                                 millionths(values[2]), millionths(values[3])};
        }
        return command;
    }
    Talweg__V1__RotorCommand *command = TW_MESSAGE(arena, rotor_command);
    if (command) {
        *command = (Talweg__V1__RotorCommand){command->base,         t_s,
                                              millionths(values[0]), millionths(values[1]),
                                              millionths(values[2]), millionths(values[3])};
    }
    return command;
}

static bool write_commands(const trial *self, tw_arena *arena, Talweg__V1__Flown *out) {
    bool wing = tw_cruise_phase(&self->flight->vehicle) == TW_PHASE_WING;
    size_t count = self->flown.commands.count;
    out->controller =
        wing ? TALWEG__V1__CONTROLLER__CONTROLLER_NMPC : TALWEG__V1__CONTROLLER__CONTROLLER_MPC;
    out->n_wing_commands = wing ? count : 0;
    out->n_rotor_commands = wing ? 0 : count;
    out->wing_commands = TW_NEW(arena, Talweg__V1__WingCommand *, out->n_wing_commands);
    out->rotor_commands = TW_NEW(arena, Talweg__V1__RotorCommand *, out->n_rotor_commands);
    bool written = out->wing_commands && out->rotor_commands;
    for (size_t i = 0; written && i < count; i++) {
        void *command = command_to_proto(wing, tw_thousandths(self->flown.track.items[i].t),
                                         self->flown.commands.items[i].values, arena);
        if (wing) {
            out->wing_commands[i] = command;
        } else {
            out->rotor_commands[i] = command;
        }
        written = command != NULL;
    }
    return written;
}

static bool write_encounters(const tw_run *run, const trial *self, Talweg__V1__Flown *out) {
    const Talweg__V1__Simulation *message = run->request->simulation;
    out->n_encounters = message ? message->n_intruders : 0;
    out->encounters = TW_NEW(run->arena, Talweg__V1__Encounter *, out->n_encounters);
    if (!out->encounters) {
        return false;
    }
    for (size_t i = 0; i < out->n_encounters; i++) {
        char *id = message->intruders[i]->id;
        Talweg__V1__Encounter *encounter = out->encounters[i] = TW_MESSAGE(run->arena, encounter);
        if (!encounter || !(encounter->intruder_id =
                                *id ? id : tw_arena_printf(run->arena, "intruder-%zu", i + 1))) {
            return false;
        }
        encounter->miss_m = tw_thousandths(self->flown.encounters[i].miss_m);
        encounter->t_s = tw_thousandths(self->flown.encounters[i].t_s);
        TW_SET(out, miss_distance_m,
               tw_min(TW_GET(out, miss_distance_m, INFINITY), encounter->miss_m));
    }
    return true;
}

static bool has_tube(const trial *self) {
    tw_tracking_error error = self->flight->vehicle.error;
    return error.horizontal_m > 0 || error.vertical_m > 0 || error.time_s > 0;
}

// How the flight failed its vehicle's own figures. Empty if it did not; null if memory ran out.
static char *describe_shortfall(const trial *self, tw_arena *arena) {
    const tw_vehicle *vehicle = &self->flight->vehicle;
    tw_range flown_mps = self->flown.airspeed_mps;
    double worst_mps = flown_mps.high - vehicle->speed_mps > vehicle->speed_mps - flown_mps.low
                           ? flown_mps.high
                           : flown_mps.low;
    if (tw_cruise_phase(vehicle) == TW_PHASE_WING &&
        fabs(worst_mps / vehicle->speed_mps - 1) > AIRSPEED_TOLERANCE) {
        return tw_arena_printf(arena, "the airspeed reaches %.1f m/s, and speed_mps is %g",
                               worst_mps, vehicle->speed_mps);
    }
    if (has_tube(self) && !isnan(self->flown.left_tube_s)) {
        return tw_arena_printf(arena, "the aircraft leaves its tube (vehicle.error) after %.1f s",
                               self->flown.left_tube_s);
    }
    return "";
}

// Empty if there is none; null if memory ran out.
static char *describe_violation(const tw_run *run, const trial *self, const tw_breaches *breaches,
                                const Talweg__V1__Flown *out) {
    char *shortfall = describe_shortfall(self, run->arena);
    if (breaches->count > 0 && shortfall && *shortfall) {
        return tw_arena_printf(run->arena, "%s; %s", shortfall, breaches->items[0].message);
    }
    if (breaches->count > 0) {
        return breaches->items[0].message;
    }
    // Switching avoidance off does not make a near miss acceptable.
    double miss_m = tw_simulation_from_proto(run->request->simulation).miss_m;
    miss_m = miss_m > 0 ? miss_m : tw_simulation_defaults().miss_m;
    for (size_t i = 0; i < out->n_encounters; i++) {
        const Talweg__V1__Encounter *near = out->encounters[i];
        if (near->miss_m < miss_m) {
            return tw_arena_printf(run->arena, "the path passes %.1f m from %s after %.1f s",
                                   near->miss_m, near->intruder_id, near->t_s);
        }
    }
    return out->arrived ? shortfall
                        : tw_arena_printf(run->arena, "the path ends %.0f m from the plan's end",
                                          out->tracking->final_m);
}

static Talweg__V1__Flown *flown_to_proto(const tw_run *run, const trial *self,
                                         const tw_breaches *breaches) {
    Talweg__V1__Plan *plan = tw_plan_to_proto(&self->track, &breaches->margins, run->arena);
    Talweg__V1__Flown *out = TW_MESSAGE(run->arena, flown);
    if (!plan || !out || !(out->tracking = TW_MESSAGE(run->arena, tracking))) {
        return NULL;
    }
    out->vehicle_id = plan->vehicle_id;
    out->depart_at = plan->depart_at;
    out->length_m = plan->length_m;
    out->duration_s = plan->duration_s;
    out->points = plan->points;
    out->n_points = plan->n_points;
    out->clearance = plan->clearance;
    out->tracking->rms_m = tw_thousandths(self->flown.rms_m);
    out->tracking->max_m = tw_thousandths(self->flown.max_m);
    out->tracking->max_vertical_m = tw_thousandths(self->flown.max_vertical_m);
    out->tracking->final_m = tw_thousandths(self->flown.final_m);
    out->tracking->max_horizontal_m = tw_thousandths(self->flown.max_horizontal_m);
    out->tracking->max_time_s = tw_thousandths(self->flown.max_time_s);
    out->min_airspeed_mps = tw_thousandths(self->flown.airspeed_mps.low);
    out->max_airspeed_mps = tw_thousandths(self->flown.airspeed_mps.high);
    out->wind_error_mps = tw_thousandths(self->flown.wind_error_mps);
    if (has_tube(self)) {
        TW_SET(out, in_tube, isnan(self->flown.left_tube_s));
    }
    out->arrived = self->flown.arrived;
    if (!write_commands(self, run->arena, out) || !write_encounters(run, self, out) ||
        !(out->violation = describe_violation(run, self, breaches, out))) {
        return NULL;
    }
    out->kept_rules = !*out->violation;
    return out;
}

// A flown track is where the aircraft was, so it has no tube round it. The job's other flights
// count as traffic, as they were flown.
static bool judge(const tw_run *run, const trial *trials, size_t index, tw_breaches *breaches,
                  tw_error *error) {
    tw_airspace airspace = *run->settings.airspace;
    tw_traffic *traffic =
        TW_NEW(run->arena, tw_traffic, airspace.traffic_count + run->flight_count);
    if (!traffic) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < airspace.traffic_count; i++) {
        traffic[i] = airspace.traffic[i];
    }
    for (size_t i = 0; i < run->flight_count; i++) {
        if (i != index) {
            traffic[airspace.traffic_count++] = (tw_traffic){.plan = &trials[i].track};
        }
    }
    airspace.traffic = traffic;
    tw_flight exact = *trials[index].flight;
    exact.vehicle.error = (tw_tracking_error){0};
    return tw_list_breaches(&trials[index].track, &exact, &airspace, &run->settings.rules,
                            run->arena, breaches, error);
}

static bool report(tw_run *run, const trial *trials, tw_error *error) {
    Talweg__V1__Job *job = run->job;
    job->flown = TW_NEW(run->arena, Talweg__V1__Flown *, run->flight_count);
    if (!job->flown) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < run->flight_count; i++) {
        tw_breaches breaches;
        if (!judge(run, trials, i, &breaches, error)) {
            return false;
        }
        if (!(job->flown[job->n_flown++] = flown_to_proto(run, &trials[i], &breaches))) {
            return tw_no_memory(error);
        }
    }
    return true;
}

static bool run_job(tw_run *run, tw_error *error) {
    // Planning takes next to none of the time, so it reports none of the progress.
    const tw_monitor *monitor = run->settings.monitor;
    tw_monitor quiet = *monitor;
    quiet.progress = NULL;
    run->settings.monitor = &quiet;
    const tw_route_result *routes;
    bool planned = tw_run_routes(run, &routes, error);
    run->settings.monitor = monitor;
    trial *trials = TW_NEW(run->arena, trial, run->flight_count);
    if (!planned || !routes || !trials) {
        return planned && (!routes || tw_no_memory(error));
    }
    for (size_t i = 0; i < run->flight_count; i++) {
        trials[i] = (trial){.flight = &run->flights[i], .plan = &routes[i].plan};
        tw_arena scratch = tw_arena_scratch(run->arena);
        bool flew = fly_in(run, i, &scratch, &trials[i], error);
        tw_arena_free(&scratch);
        if (!flew) {
            return false;
        }
        if (trials[i].flown.stopped) {
            tw_outcome outcome = {0};
            run->job->n_plans = 0;
            tw_no_route(&outcome, TW_TIME_LIMIT, "time ran out while %s was being simulated",
                        run->flights[i].vehicle.id);
            return tw_run_conclude(run, &outcome, error);
        }
    }
    return report(run, trials, error);
}

const tw_job_kind tw_simulate_kind = {
    .default_time_limit_ms = 120000, .validate = validate, .prepare = prepare, .run = run_job};
