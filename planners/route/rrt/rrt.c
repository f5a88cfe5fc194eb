#include "planners/route/rrt/rrt.h"

#include <assert.h>

#include "planners/route/common/tree.h"
#include "planners/route/rrt/corridor.h"
#include "planners/route/rrt/pilot.h"

const tw_rrt_options tw_rrt_defaults = {.goal_bias = 0.1,
                                        .airframe = {.mass_kg = 11,
                                                     .max_lift_coefficient = 1.4,
                                                     .zero_lift_drag_coefficient = 0.04,
                                                     .induced_drag_factor = 0.03,
                                                     .max_thrust_n = INFINITY},
                                        .min_iterations = 2000,
                                        .max_iterations = 100000};

// How a node was reached. Its segments are not stored, because flying again reproduces them.
typedef struct {
    tw_state sample;
    size_t steps;
    double path_rad; // on arrival
} edge;

typedef struct {
    tw_stage *stage;
    const tw_rrt_options *options;
    tw_pilot pilot;
    tw_growth growth;
    tw_tree tree;
    struct {
        edge *items;
        size_t count, capacity;
    } edges;
    uint32_t best; // the node that connects to the goal on the shortest path so far
    tw_link finish;
    double best_m;
} search;

// One flight from a node toward a sample.
typedef struct {
    tw_pilot_state aircraft;
    tw_stride stride;
    size_t steps;
} flight;

static flight flight_toward(const search *rrt, uint32_t node, const tw_state *sample) {
    const tw_state *from = &rrt->tree.items[node].state;
    return (flight){{*from, rrt->edges.items[node].path_rad},
                    tw_stride_toward(rrt->stage->problem, from, sample, rrt->growth.step_m),
                    0};
}

static bool fly_step(const search *rrt, flight *way, tw_segment *segment) {
    double along_m = (double)way->steps++ * rrt->pilot.step_m;
    return along_m < way->stride.length_m &&
           tw_pilot_follow(&rrt->pilot, &way->stride, along_m, &way->aircraft, segment);
}

// Flies segments exactly. Without a report it is false if the airframe cannot. With one it notes
// the controls, and is false when memory runs out.
static bool hold_segments(const search *rrt, tw_pilot_state aircraft, const tw_segment *segments,
                          size_t count, tw_rrt_report *report) {
    for (size_t i = 0; i < count; i++) {
        for (size_t step = 0; step < tw_pilot_step_count(&rrt->pilot, &segments[i]); step++) {
            tw_rrt_control entry = {.t_s = aircraft.state.t_s};
            bool flyable =
                tw_pilot_hold(&rrt->pilot, &segments[i], step, &aircraft, &entry.controls);
            if (report ? !TW_PUSH(rrt->stage->problem->results, report, entry) : !flyable) {
                return false;
            }
        }
    }
    return true;
}

static void try_finish(search *rrt, uint32_t index) {
    const tw_tree_node *node = &rrt->tree.items[index];
    tw_pilot_state aircraft = {node->state, rrt->edges.items[index].path_rad};
    tw_link finish;
    if (tw_stage_finish(rrt->stage, &node->state, &finish) &&
        node->cost_m + finish.length_m < rrt->best_m &&
        hold_segments(rrt, aircraft, finish.segments, finish.count, NULL)) {
        rrt->best = index;
        rrt->finish = finish;
        rrt->best_m = node->cost_m + finish.length_m;
        tw_stage_found(rrt->stage, rrt->best_m);
    }
}

static bool add_node(search *rrt, const tw_tree_node *node, const edge *way) {
    if (!tw_tree_add(&rrt->tree, node) || !TW_PUSH(rrt->stage->scratch, &rrt->edges, *way)) {
        return false;
    }
    if (node->parent == TW_NO_NODE ||
        tw_xyz_distance(tw_state_xyz(&node->state), rrt->stage->goal.at) <= rrt->growth.finish_m) {
        try_finish(rrt, (uint32_t)rrt->tree.count - 1);
    }
    return true;
}

static bool draw_sample(const search *rrt, tw_state *sample) {
    const tw_stage *stage = rrt->stage;
    return tw_sample_goal(stage, rrt->options->goal_bias, sample) ||
           (rrt->options->corridor ? tw_sample_corridor(stage, sample)
                                   : tw_sample_uniform(stage, INFINITY, sample));
}

// How many steps toward the sample to keep. A flight that is cut short would end facing what
// stopped it, so it is shortened by a random number of steps.
static size_t steps_to_keep(const search *rrt, flight toward) {
    double t_s = toward.aircraft.state.t_s;
    size_t steps = 0;
    tw_segment segment;
    while (fly_step(rrt, &toward, &segment) &&
           tw_segments_clear(rrt->stage->problem->dynamics, rrt->stage->problem->scene, &segment, 1,
                             t_s)) {
        t_s = toward.aircraft.state.t_s;
        steps++;
        if (tw_stage_arrived(rrt->stage, &toward.aircraft.state)) {
            return steps;
        }
    }
    bool whole = (double)(steps + 1) * rrt->pilot.step_m >=
                 tw_min(rrt->growth.step_m, toward.stride.path.length_m);
    return whole ? steps
                 : (size_t)tw_random_between(rrt->stage->random, (double)steps / 2, (double)steps);
}

static bool grow(search *rrt) {
    edge way = {0};
    if (!draw_sample(rrt, &way.sample)) {
        return true;
    }
    uint32_t parent = tw_tree_nearest(&rrt->tree, &way.sample);
    rrt->tree.items[parent].penalty_m += rrt->growth.penalty_m;
    flight toward = flight_toward(rrt, parent, &way.sample);
    way.steps = steps_to_keep(rrt, toward);
    double cost_m = rrt->tree.items[parent].cost_m;
    tw_segment segment;
    while (toward.steps < way.steps && fly_step(rrt, &toward, &segment)) {
        cost_m += tw_segment_flown_m(&segment);
    }
    way.path_rad = toward.aircraft.path_rad;
    return !way.steps ||
           add_node(rrt, &(tw_tree_node){toward.aircraft.state, parent, cost_m, 0}, &way);
}

// Gathers the best node's segments, from the last to the first.
static bool fly_again(const search *rrt, tw_track *track) {
    tw_arena *arena = rrt->stage->scratch;
    tw_track steps = {0};
    for (uint32_t at = rrt->best; rrt->tree.items[at].parent != TW_NO_NODE;
         at = rrt->tree.items[at].parent) {
        const edge *way = &rrt->edges.items[at];
        flight toward = flight_toward(rrt, rrt->tree.items[at].parent, &way->sample);
        tw_segment segment;
        for (steps.count = 0; steps.count < way->steps && fly_step(rrt, &toward, &segment);) {
            if (!TW_PUSH(arena, &steps, segment)) {
                return false;
            }
        }
        tw_track_reverse(&steps);
        if (!tw_track_append(track, arena, steps.items, steps.count)) {
            return false;
        }
    }
    return true;
}

static bool keep_route(search *rrt) {
    tw_stage *stage = rrt->stage;
    stage->stats.cost = rrt->best_m;
    if (!fly_again(rrt, &stage->track)) {
        return false;
    }
    tw_track_reverse(&stage->track);
    return tw_track_append(&stage->track, stage->scratch, rrt->finish.segments,
                           rrt->finish.count) &&
           hold_segments(rrt, (tw_pilot_state){stage->starts[0], stage->start_path_rad},
                         stage->track.items, stage->track.count, stage->report);
}

static bool plan_stage(tw_stage *stage) {
    const tw_rrt_options *options = stage->options;
    search rrt = {.stage = stage,
                  .options = options,
                  .pilot = tw_pilot_for(stage->problem, options->airframe),
                  .growth = tw_growth_for(stage, options->step_m),
                  .best_m = INFINITY};
    rrt.tree = (tw_tree){.limits = rrt.growth.wing, .arena = stage->scratch};
    assert(stage->start_count > 0);
    bool sound = true;
    for (size_t i = 0; sound && i < stage->start_count; i++) {
        sound = add_node(&rrt, &(tw_tree_node){.state = stage->starts[i], .parent = TW_NO_NODE},
                         &(edge){.path_rad = stage->start_path_rad});
    }
    while (sound && tw_growth_continues(stage, options->min_iterations, options->max_iterations)) {
        sound = grow(&rrt);
    }
    return sound && (!stage->found || keep_route(&rrt));
}

static bool plan(const tw_problem *problem, tw_route *route, tw_error *error) {
    static const tw_stage_method METHOD = {&tw_rrt_planner, &tw_rrt_defaults, sizeof(tw_rrt_report),
                                           plan_stage};
    return tw_plan_stages(problem, &METHOD, route, error);
}

const tw_planner tw_rrt_planner = {
    .name = "rrt", .cruise_phases = TW_PHASE_BIT(TW_PHASE_WING), .plan = plan};
