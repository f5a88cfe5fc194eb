#include "service/engine/planners.h"

#include <string.h>

#include "planners/route/kinematic_astar/kinematic_astar.h"
#include "planners/route/rrt/rrt.h"
#include "planners/route/rrt_dr/evasion.h"
#include "planners/route/rrt_star/rrt_star.h"
#include "planners/route/terrain_dijkstra/terrain_dijkstra.h"
#include "planners/route/visibility_graph/visibility_graph.h"
#include "proto/message.h"
#include "service/engine/convert.h"
#include "service/engine/validate.h"

// A field of PlannerOptions, and where it goes in a planner's options: a bool, or else a double.
typedef struct {
    const char *name;
    size_t offset;
    double low, high;
} option;

#define MEMBER(type, path, name, low, high)                                                        \
    { #name, offsetof(tw_##type##_options, path), low, high }
#define OPTION(type, name, low, high) MEMBER(type, name, name, low, high)
#define FLAG(type, name) OPTION(type, name, 0, 1)

#define MAX_ITERATIONS 1e7
#define MAX_DISTANCE_M 1e6
#define MAX_WEIGHT 1e9

static const option AUTO_OPTIONS[] = {OPTION(auto, height_weight, 0, 100), {0}};

static const option KINEMATIC_ASTAR_OPTIONS[] = {
    FLAG(kinematic_astar, greedy),
    OPTION(kinematic_astar, command_levels, 3, 15),
    OPTION(kinematic_astar, step_m, 1, MAX_DISTANCE_M),
    OPTION(kinematic_astar, heuristic_weight, 0, 10),
    OPTION(kinematic_astar, horizontal_weight, 0, MAX_WEIGHT),
    OPTION(kinematic_astar, vertical_weight, 0, MAX_WEIGHT),
    OPTION(kinematic_astar, turn_weight, 0, MAX_WEIGHT),
    OPTION(kinematic_astar, climb_weight, 0, MAX_WEIGHT),
    OPTION(kinematic_astar, max_iterations, 1, MAX_ITERATIONS),
    FLAG(kinematic_astar, shorten),
    {0}};

static const option TERRAIN_DIJKSTRA_OPTIONS[] = {
    OPTION(terrain_dijkstra, height_weight, 0, 100),
    OPTION(terrain_dijkstra, cell_m, 0.5, MAX_DISTANCE_M),
    OPTION(terrain_dijkstra, max_iterations, 1, MAX_ITERATIONS),
    FLAG(terrain_dijkstra, shorten),
    {0}};

static const option VISIBILITY_GRAPH_OPTIONS[] = {
    OPTION(visibility_graph, height_weight, 0, 100),
    OPTION(visibility_graph, max_iterations, 1, MAX_ITERATIONS),
    FLAG(visibility_graph, shorten),
    {0}};

static const option RRT_OPTIONS[] = {
    OPTION(rrt, step_m, 1, MAX_DISTANCE_M),
    OPTION(rrt, goal_bias, 0, 1),
    FLAG(rrt, corridor),
    MEMBER(rrt, airframe.mass_kg, mass_kg, 0.01, 1e6),
    MEMBER(rrt, airframe.wing_area_m2, wing_area_m2, 0.001, 1000),
    MEMBER(rrt, airframe.max_lift_coefficient, max_lift_coefficient, 0.1, 5),
    MEMBER(rrt, airframe.zero_lift_drag_coefficient, zero_lift_drag_coefficient, 0, 1),
    MEMBER(rrt, airframe.induced_drag_factor, induced_drag_factor, 0, 1),
    MEMBER(rrt, airframe.max_thrust_n, max_thrust_n, 0, 1e7),
    OPTION(rrt, min_iterations, 0, MAX_ITERATIONS),
    OPTION(rrt, max_iterations, 1, MAX_ITERATIONS),
    {0}};

static const option RRT_STAR_OPTIONS[] = {
    OPTION(rrt_star, step_m, 1, MAX_DISTANCE_M),
    OPTION(rrt_star, goal_bias, 0, 1),
    OPTION(rrt_star, neighbour_factor, 0.1, 20),
    FLAG(rrt_star, potential_field),
    MEMBER(rrt_star, field.goal_gain, goal_gain, 0, MAX_WEIGHT),
    MEMBER(rrt_star, field.start_gain, start_gain, 0, MAX_WEIGHT),
    MEMBER(rrt_star, field.obstacle_gain, obstacle_gain, 0, MAX_WEIGHT),
    MEMBER(rrt_star, field.influence_m, influence_m, 1, MAX_DISTANCE_M),
    MEMBER(rrt_star, field.cone_deg, cone_deg, 0, 180),
    OPTION(rrt_star, min_iterations, 0, MAX_ITERATIONS),
    OPTION(rrt_star, max_iterations, 1, MAX_ITERATIONS),
    FLAG(rrt_star, shorten),
    {0}};

static const option RRT_DR_OPTIONS[] = {OPTION(rrt_dr, players, 1, 100),
                                        OPTION(rrt_dr, samples, 2, TW_MAX_FRONT_SAMPLES),
                                        OPTION(rrt_dr, cross_track_weight, 0, MAX_WEIGHT),
                                        OPTION(rrt_dr, distance_weight, 0, MAX_WEIGHT),
                                        OPTION(rrt_dr, angle_weight, 0, MAX_WEIGHT),
                                        OPTION(rrt_dr, look_ahead_m, 1, MAX_DISTANCE_M),
                                        FLAG(rrt_dr, adaptive_radius),
                                        FLAG(rrt_dr, planar),
                                        OPTION(rrt_dr, min_pitch_deg, -80, 0),
                                        OPTION(rrt_dr, max_pitch_deg, 0, 80),
                                        OPTION(rrt_dr, max_iterations, 1, MAX_ITERATIONS),
                                        {0}};

static const tw_auto_options tw_auto_defaults = {0};

typedef struct {
    const tw_planner *planner;
    const void *defaults;
    size_t size;
    const option *options;
} method;

#define METHOD(NAME, name)                                                                         \
    [TALWEG__V1__PLANNER_NAME__PLANNER_NAME_##NAME] = {                                            \
        &tw_##name##_planner, &tw_##name##_defaults, sizeof(tw_##name##_options), NAME##_OPTIONS}

static const method METHODS[] = {
    METHOD(AUTO, auto),
    METHOD(KINEMATIC_ASTAR, kinematic_astar),
    METHOD(TERRAIN_DIJKSTRA, terrain_dijkstra),
    METHOD(VISIBILITY_GRAPH, visibility_graph),
    METHOD(RRT, rrt),
    METHOD(RRT_STAR, rrt_star),
    METHOD(RRT_DR, rrt_dr),
};
static const size_t METHOD_COUNT = sizeof METHODS / sizeof *METHODS;

static const method *method_of(const Talweg__V1__JobRequest *request) {
    size_t name = request->planner ? request->planner : TALWEG__V1__PLANNER_NAME__PLANNER_NAME_AUTO;
    return name < METHOD_COUNT ? &METHODS[name] : NULL;
}

Talweg__V1__PlannerName tw_planner_name(const tw_planner *planner) {
    for (size_t name = 0; planner && name < METHOD_COUNT; name++) {
        if (METHODS[name].planner == planner) {
            return (Talweg__V1__PlannerName)name;
        }
    }
    return TALWEG__V1__PLANNER_NAME__PLANNER_NAME_AUTO;
}

// False if the field is absent.
static bool read_field(const Talweg__V1__PlannerOptions *message,
                       const ProtobufCFieldDescriptor *field, double *value) {
    const char *bytes = (const char *)message;
    if (*(const uint32_t *)(bytes + field->quantifier_offset) != field->id) {
        return false;
    }
    *value = field->type == PROTOBUF_C_TYPE_DOUBLE ? *(const double *)(bytes + field->offset)
                                                   : *(const uint32_t *)(bytes + field->offset);
    return true;
}

// Checks each field that is present and, unless `options` is null, stores it there.
static bool read_options(const Talweg__V1__PlannerOptions *message, const method *chosen,
                         char *options, tw_error *error) {
    for (size_t i = 0; message && i < message->base.descriptor->n_fields; i++) {
        const ProtobufCFieldDescriptor *field = &message->base.descriptor->fields[i];
        double value;
        if (!read_field(message, field, &value)) {
            continue;
        }
        const option *known = chosen->options;
        while (known->name && strcmp(known->name, field->name) != 0) {
            known++;
        }
        if (!known->name) {
            return tw_invalid(error, field->name, "is not an option of planner %s",
                              chosen->planner->name);
        }
        if (!tw_validate_between(value, known->low, known->high, field->name, error)) {
            return false;
        }
        if (options && field->type == PROTOBUF_C_TYPE_BOOL) {
            *(bool *)(options + known->offset) = value != 0;
        } else if (options) {
            *(double *)(options + known->offset) = value;
        }
    }
    return TW_GET(message, command_levels, 1) % 2 == 1 ||
           tw_invalid(error, "command_levels", "must be odd, so that one command is zero");
}

bool tw_planner_validate(const Talweg__V1__JobRequest *request, tw_error *error) {
    const method *chosen = method_of(request);
    if (!chosen) {
        return tw_invalid(error, "planner", "is not a known planner");
    }
    for (size_t i = 0; i < request->n_flights; i++) {
        tw_vehicle vehicle = tw_vehicle_from_proto(request->flights[i]->vehicle);
        if (!tw_planner_serves(chosen->planner, &vehicle)) {
            tw_error_set(error, TW_ERROR_INVALID, "invalid_argument", "vehicle.type",
                         "planner %s cannot plan for a %s", chosen->planner->name,
                         tw_motion_model_of(&vehicle)->name);
            return tw_fail_within(error, "flights[%zu]", i);
        }
    }
    return read_options(request->planner_options, chosen, NULL, error) ||
           tw_fail_within(error, "planner_options");
}

bool tw_planner_choose(const Talweg__V1__JobRequest *request, tw_arena *arena, tw_flight *flight,
                       tw_error *error) {
    const method *chosen = method_of(request);
    char *options = tw_arena_copy(arena, chosen->defaults, chosen->size);
    flight->planner = chosen->planner;
    flight->planner_options = options;
    return options ? read_options(request->planner_options, chosen, options, error)
                   : tw_no_memory(error);
}
