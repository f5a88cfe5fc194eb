// What is asked of one flight, and how the asking can end.
#pragma once

#include "planners/vehicle/vehicle.h"
#include "planners/world/airspace.h"
#include "planners/world/frame.h"

typedef struct {
    tw_geo place;
    tw_altitude altitude;
    bool has_heading;
    double heading_deg, heading_tolerance_deg;
    double radius_m;
    double dwell_s; // how long to stay: at rest, or circling
} tw_stop;

// The guarantee that a landing site can be reached from every point. A figure of 0 is not set.
typedef struct {
    bool wanted;
    double spacing_m, max_duration_s;
} tw_escape_rules;

typedef struct tw_planner tw_planner;

// Where a hop lies in the flight that it was cut from (route/hops.h). All zero for a whole flight.
typedef struct {
    size_t first_stop;
    bool continues; // it starts exactly where another plan ends
    bool ends_at_via;
} tw_hop;

typedef struct {
    tw_vehicle vehicle;
    const tw_stop *stops; // the start, the via points, the goal
    size_t stop_count;    // at least 2, unless `open_ended`
    double depart_s, max_delay_s;
    // East, north and up, for a multirotor or a VTOL that is already flying at its start.
    tw_xyz start_velocity_mps;
    double start_climb_mps;    // if it resumes: a wing's new slope takes over smoothly from this
    tw_step_phase start_phase; // a VTOL's, as far as it is known
    int priority;              // higher goes first
    tw_hop hop;
    bool resumes;       // it is the rest of a flight, from tw_flight_resume
    bool open_ended;    // there is no goal: the planner decides where the flight ends
    bool ends_level;    // a wing levels off by its goal, if there is room
    bool end_in_loiter; // a wing ends with one full level circle through its goal
    // The flight begins on the ground under its start, or ends on the ground under its goal. Only
    // the straight legs between there and the band may go below `min_agl_m`.
    bool take_off, land;
    const tw_planner *planner;   // null for the default
    const void *planner_options; // the type that `planner` documents, or null for its defaults
    tw_bounds extra_region;      // where else the planner needs to go; all zero for nowhere
    tw_escape_rules escapes;
} tw_flight;

// For a VTOL, which otherwise starts and ends on its wings.
static inline bool tw_starts_in_hover(const tw_flight *flight) {
    return flight->take_off || flight->start_phase == TW_STEP_HOVER;
}
static inline bool tw_ends_in_hover(const tw_flight *flight) {
    return !flight->open_ended &&
           (flight->land || flight->stops[flight->stop_count - 1].dwell_s > 0);
}

// The stops of one flight lie within this distance of its start.
#define TW_MAX_SPAN_M 500000.0
#define TW_MAX_LATITUDE_DEG 89.0

typedef enum {
    TW_FOUND,
    TW_NO_TERRAIN,
    TW_START_BLOCKED,
    TW_GOAL_BLOCKED,
    TW_VIA_BLOCKED,
    TW_UNREACHABLE,
    TW_CONFLICT,
    TW_TIME_LIMIT,
    TW_OUT_OF_RANGE,
    TW_WIND,
    TW_NO_ESCAPE,
} tw_reason;

typedef struct {
    tw_reason reason;
    char message[400]; // names the zone, place or vehicle at fault
    bool cut_short;    // the monitor stopped the work, so the same request may give another answer
} tw_outcome;

// Records why there is no route. It is true, since that is an answer and not an error.
bool tw_no_route(tw_outcome *outcome, tw_reason reason, const char *format, ...) TW_PRINTF(3);

// The frame that a flight is planned in, and the box in it that its route must stay inside.
tw_frame tw_flight_frame(const tw_flight *flight, tw_box *box);

// Everywhere that a route for this flight may go. The airspace must be complete inside it.
tw_bounds tw_flight_region(const tw_flight *flight);
