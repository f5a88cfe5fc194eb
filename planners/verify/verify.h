// The last word on a plan: every promise, checked along the whole of each line between its
// rounded points, and for the whole of its tube. It uses no scene and no planner code.
#pragma once

#include "planners/route/flight.h"

// The least room round a plan's tube, take-off and landing aside. Infinite where there is nothing
// to keep clear of, which for zones means none within 100 km.
typedef struct {
    double min_agl_m, max_agl_m;
    double ground_m; // the distance to the nearest known ground, to within 0.1 m
    double zone_m;
    const char *nearest_zone_id; // borrowed from the airspace; null if there is none
} tw_margins;

typedef enum {
    TW_FAULT_NONE,
    TW_FAULT_FORM,
    TW_FAULT_STOP,
    TW_FAULT_VEHICLE,
    TW_FAULT_NO_TERRAIN,
    TW_FAULT_TOO_LOW,
    TW_FAULT_TOO_HIGH,
    TW_FAULT_ZONE,
    TW_FAULT_SEPARATION,
    TW_FAULT_ENERGY,
    TW_FAULT_WIND,
    TW_FAULT_ESCAPE,
} tw_fault_kind;

typedef struct {
    tw_fault_kind kind;
    tw_point where;      // where it begins
    double until_s;      // on the plan's clock; only tw_list_breaches follows it to its end
    double clearance_m;  // at its worst: the height above the ground, or the distance from a zone
    const char *culprit; // the zone's or other vehicle's id, borrowed; may be null
    char message[300];
} tw_fault;

typedef struct {
    tw_fault fault;     // TW_FAULT_NONE for a sound plan; of faults in the airspace, the earliest
    tw_margins margins; // of a sound plan
} tw_verdict;

// All of these are false only if the check itself could not be made. `arena` bounds their working
// memory, and keeps none of it.

// Every promise: form, stops, the vehicle's limits and the airspace.
bool tw_verify(const tw_plan *plan, const tw_flight *flight, const tw_airspace *airspace,
               const tw_rules *rules, tw_arena *arena, tw_verdict *verdict, tw_error *error);

// Terrain, zones and traffic alone, for any finite points with rising times, however far apart:
// part of a plan, a flown track or a mission. Of `flight`, which may be null, it reads only
// `take_off` and `land`. A null terrain leaves out the band, and takes AGL limits as reached.
bool tw_verify_airspace(const tw_plan *plan, const tw_flight *flight, const tw_airspace *airspace,
                        const tw_rules *rules, tw_arena *arena, tw_verdict *verdict,
                        tw_error *error);

// The vehicle id of traffic that belongs to another owner. A fault's message does not say where
// separation from it is lost, since that would locate the aircraft.
#define TW_OTHER_OWNERS_FLIGHT "another operator's flight"

enum {
    TW_MAX_BREACHES = 1000
};

typedef struct {
    tw_fault *items; // in order of time
    size_t count, capacity;
    bool truncated;     // there were more than TW_MAX_BREACHES
    tw_margins margins; // over known ground
} tw_breaches;

// Like tw_verify_airspace, but gives every stretch that breaks a rule, to within a metre, and the
// first loss of separation from each other flight. The list lives in `arena`.
bool tw_list_breaches(const tw_plan *plan, const tw_flight *flight, const tw_airspace *airspace,
                      const tw_rules *rules, tw_arena *arena, tw_breaches *breaches,
                      tw_error *error);

// How an aircraft may move through the air. INFINITY lifts a limit.
typedef struct {
    tw_range speed_mps;
    double climb_mps, descent_mps;
    double climb_deg, descent_deg;
    double accel_mps2;
    double turn_radius_m; // 0 for none
    bool thin_air;
    tw_xy wind_mps; // east and north; speeds, angles and turns are relative to it
                    // Or else a job's wind, which may be null, and the most of it that may be met.
    const tw_wind *wind;
    double max_wind_mps;
    const tw_vehicle *vtol; // unless null, these limits are its wings', and it has other phases too
    bool over_ground; // the limits hold over the ground, and only the top speed in the air as well
} tw_envelope;

// In still air, with a fixed wing holding its speed.
tw_envelope tw_envelope_of(const tw_vehicle *vehicle);

// The plan's form and an envelope alone; `fault->kind` is TW_FAULT_NONE if it keeps to both. The
// points must lie on the true path, close enough that the lines stay within 0.2 m of it.
bool tw_verify_motion(const tw_plan *plan, const tw_envelope *envelope, tw_arena *arena,
                      tw_fault *fault, tw_error *error);
