// How a type of vehicle moves. Planners ask these questions and never look at the type itself.
// A new type is one folder with a tw_motion_model, and one row in motion_model.c.
#pragma once

#include "planners/vehicle/power.h"
#include "planners/vehicle/vehicle.h"
#include "planners/world/air.h"
#include "planners/world/scene.h"

// What shapes a path may have.
typedef struct {
    double radius_m;       // of the tightest turn; 0 where corners are allowed
    double climb, descent; // rise and fall per metre, both positive
} tw_path_limits;

typedef struct tw_motion_model tw_motion_model;

// One vehicle in one frame and one wind.
typedef struct {
    const tw_motion_model *model;
    const tw_vehicle *vehicle;
    tw_air air;
    // For cruise, a little inside the vehicle's own. In thin air the radius is that at sea level,
    // and tw_limits_at scales it. `limits` are over the ground, and hold on every course. In wind
    // they are cautious, and `air_limits` are those against the air.
    tw_path_limits limits, air_limits;
    double climb_mps, descent_mps; // infinite if only the slopes are limited
    bool caps_ground_speed;        // a tailwind does not make it faster
} tw_dynamics;

// The room and the time that a manoeuvre takes.
typedef struct {
    double distance_m, time_s;
} tw_room;

// The first or last stop of a flight, and what is asked there.
typedef struct {
    tw_waypoint stop;
    bool on_ground; // the flight begins or ends at `ground_m`, under the stop
    double ground_m;
    tw_xyz velocity_mps; // at a start, of an aircraft that is already flying
    bool in_hover;       // a VTOL is on its rotors at the stop
    double t_s;          // about when the lead begins
    double direct_yaw;   // of the straight way to the next stop, or from the one before
    tw_scene *scene;     // for the heights that a lead can be flown at
} tw_flight_end;

enum {
    TW_MAX_LEAD_SEGMENTS = 5
};

// What is flown before the planner's route begins, or after it ends: a take-off, a landing, a
// transition, or the run that an aircraft in flight needs before it can turn freely.
typedef struct {
    tw_segment segments[TW_MAX_LEAD_SEGMENTS];
    double durations_s[TW_MAX_LEAD_SEGMENTS]; // of those that tw_lead_add put in
    size_t count;
    tw_waypoint joint; // where it meets the planner's route
    double time_s;
    double ground_s;  // the part of that in TW_PHASE_GROUND
    double speed_mps; // at its far end, where the vehicle's speed is free to vary
} tw_lead;

static inline void tw_lead_add(tw_lead *lead, tw_segment segment, double duration_s) {
    lead->segments[lead->count] = segment;
    lead->durations_s[lead->count++] = duration_s;
    lead->time_s += duration_s;
    lead->ground_s += segment.phase == TW_PHASE_GROUND ? duration_s : 0;
}

// What rounding a wing's changes of slope must meet at the two ends of a track, and how it went.
typedef struct {
    double climb_mps[2]; // of what is flown before it and after it; NaN if any will do
    bool may_kink[2];    // that end is given up if there is no room to meet it
    bool changed;
    double lacking_m; // 0, or about the room that a corner needs and lacks; the result is then void
} tw_pitch;

// A whole route, to be turned into timed points.
typedef struct {
    const tw_dynamics *dynamics;
    tw_scene *scene;       // for the room that corners may be rounded in
    const tw_track *track; // with its leads, and at least one segment
    const tw_waypoint *stops;
    size_t stop_count;
    double start_s, start_mps; // the scene's time and the speed where the track begins
    double spacing_m;          // the most that points lie apart, or 0
    tw_pitch *pitch;           // null to leave the corners between slopes as they are
    tw_arena *arena;
} tw_timing_request;

// An aircraft in flight at the frame's origin that has to stay near there.
typedef struct {
    double alt_m, yaw;
    tw_xyz velocity_mps;
    double duration_s;
    double spacing_m;
    tw_arena *arena;
} tw_hold_request;

// What more there is to ask of a type that hovers on rotors and cruises on wings.
typedef struct {
    // The simpler vehicle that it is in TW_STEP_HOVER or TW_STEP_WING.
    tw_vehicle (*flown_as)(const tw_vehicle *vehicle, tw_step_phase phase);
    // The phase of an aircraft in flight. `planned` is what its plan says, if it follows one.
    tw_step_phase (*phase_in_flight)(const tw_vehicle *vehicle, tw_step_phase planned,
                                     tw_xyz velocity_mps, tw_xy wind_mps);
    // Flies straight on until it is on its wings, or has hovered for the request's duration.
    bool (*change_phase)(const tw_dynamics *dynamics, const tw_hold_request *request,
                         tw_step_phase phase, tw_trajectory *trajectory, tw_error *error);
} tw_transition_model;

// Where a function takes a `choice`, that counts from 0 through the ways to do the thing, best
// first, and the function is false once there are no more. The caller checks that a way is clear.
struct tw_motion_model {
    const char *name;      // as in a request
    tw_phase cruise_phase; // of the legs between stops
    bool can_hover;        // at any moment, with no transition
    bool needs_runway;     // it takes off and lands along a slope, and not under its stop
    const tw_transition_model *transitions; // null for a type that flies in one way only
    double least_flight_m;                  // that it has to fly, even if it starts at its goal
    int wait_choices;                       // how many ways `wait` and `hold` know

    // Fills in the limits. `frame_scale` is the most by which the frame stretches lengths.
    void (*set_limits)(tw_dynamics *dynamics, double frame_scale);
    // The distance that it needs to reach cruise speed from rest, and the time that this loses.
    // Stopping costs the same. Both are 0 for a vehicle that holds its speed.
    tw_room (*ramp)(const tw_vehicle *vehicle);
    // What it needs, from cruise in still air, to stop or turn away.
    tw_room (*reaction)(const tw_vehicle *vehicle, double alt_m);
    // The part of a reported velocity, east, north and up, that a new plan has to start with.
    tw_xyz (*start_velocity_mps)(const tw_vehicle *vehicle, tw_xyz velocity_mps);

    // What it draws from its battery.
    double (*power_w)(const tw_energy *energy, const tw_air_motion *motion);

    // A wait that begins and ends at `pose`, and lasts at least from one time to the other.
    tw_segment (*wait)(const tw_dynamics *dynamics, tw_pose pose, double z, tw_range times_s,
                       int choice);
    bool (*lead_in)(const tw_dynamics *dynamics, const tw_flight_end *start, int choice,
                    tw_lead *lead);
    bool (*lead_out)(const tw_dynamics *dynamics, const tw_flight_end *goal, int choice,
                     tw_lead *lead);

    // These give points on the true motion, with times from 0.
    bool (*fly)(const tw_timing_request *request, tw_trajectory *trajectory, tw_error *error);
    bool (*hold)(const tw_dynamics *dynamics, const tw_hold_request *request, int choice,
                 tw_trajectory *trajectory, tw_error *error);
};

const tw_motion_model *tw_motion_model_of(const tw_vehicle *vehicle);

static inline bool tw_can_hover(const tw_vehicle *vehicle) {
    return tw_motion_model_of(vehicle)->can_hover;
}

// Whether it takes off and lands vertically, and dwells at rest.
static inline bool tw_has_rotors(const tw_vehicle *vehicle) {
    return !tw_motion_model_of(vehicle)->needs_runway;
}

static inline tw_phase tw_cruise_phase(const tw_vehicle *vehicle) {
    return tw_motion_model_of(vehicle)->cruise_phase;
}

// For flight within `box` of the air's frame. The vehicle is borrowed.
tw_dynamics tw_dynamics_in(const tw_vehicle *vehicle, const tw_air *air, tw_box box);
// The same in still air.
tw_dynamics tw_dynamics_of(const tw_vehicle *vehicle, const tw_frame *frame, tw_box box);

// The radius over the ground of the circles that `hold` flies on wings.
static inline double tw_hold_radius_m(const tw_dynamics *dynamics, double alt_m) {
    return dynamics->model->reaction(dynamics->vehicle, alt_m).distance_m *
           (dynamics->limits.radius_m / dynamics->air_limits.radius_m);
}

// The cruise speed over the ground along a unit direction. Past TW_MOST_WIND_SHARE, more wind makes
// no difference here: it is for the caller to keep out of such wind.
static inline double tw_ground_cruise_mps(const tw_dynamics *dynamics, tw_xyz way, tw_xy wind_mps) {
    double airspeed_mps = dynamics->vehicle->speed_mps;
    double speed_mps = tw_speed_made_good_mps(
        way, airspeed_mps, tw_wind_at_most(wind_mps, TW_MOST_WIND_SHARE * airspeed_mps));
    return dynamics->caps_ground_speed ? tw_min(speed_mps, airspeed_mps) : speed_mps;
}

// The limits for turns flown at or below `alt_m`.
tw_path_limits tw_limits_at(const tw_dynamics *dynamics, double alt_m);

// The time for a distance in still air, and the other way round. They are estimates,
// for when the path is not known yet.
static inline double tw_cruise_time_s(const tw_vehicle *vehicle, double distance_m) {
    return distance_m / vehicle->speed_mps;
}
static inline double tw_cruise_distance_m(const tw_vehicle *vehicle, double time_s) {
    return time_s * vehicle->speed_mps;
}

// For a straight line at cruise speed.
double tw_line_time_s(const tw_dynamics *dynamics, tw_xyzt from, tw_xyz to);

// For segments that are entered at `t_s`, at cruise speed.
double tw_segment_time_s(const tw_dynamics *dynamics, const tw_segment *segment, double t_s);
double tw_segments_time_s(const tw_dynamics *dynamics, const tw_segment *segments, size_t count,
                          double t_s);

// Whether segments that are entered at `t_s` keep to the band, and clear of zones and traffic.
// Those to and from the ground are passed over, and left to the verifier.
bool tw_segments_clear(const tw_dynamics *dynamics, tw_scene *scene, const tw_segment *segments,
                       size_t count, double t_s);
