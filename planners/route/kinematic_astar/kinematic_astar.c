#include "planners/route/kinematic_astar/kinematic_astar.h"

#include "planners/route/common/shortcut.h"
#include "planners/route/kinematic_astar/guide.h"
#include "planners/route/kinematic_astar/visited.h"

const tw_kinematic_astar_options tw_kinematic_astar_defaults = {.command_levels = 3,
                                                                .heuristic_weight = 1.3,
                                                                .horizontal_weight = 1,
                                                                .vertical_weight = 1,
                                                                .turn_weight = 1,
                                                                .climb_weight = 1,
                                                                .max_iterations = 150000,
                                                                .shorten = true};

enum {
    STEPS_PER_LEG = 250,
    BAND_LEVELS = 6,
    // Within this many steps of the goal every state tries to connect to it; further away, fewer
    // do.
    FINISH_STEPS = 8
};
static const double STEP_RAD = M_PI_4, MAX_STEP_RAD = M_PI_2; // turned in one move
static const double CELLS_PER_STEP = 1.2, MAX_LEVEL_STEPS = 4;
static const double CLOSED = -INFINITY;

typedef struct {
    tw_state state;
    double cost;
    float turn, climb; // the commands u and w that led here
    uint32_t parent;
} node;

typedef struct {
    tw_stage *stage;
    const tw_kinematic_astar_options *options;
    double step_m;
    struct {
        node *items;
        size_t count, capacity;
    } nodes;
    tw_heap open;
    tw_visited visited;
    tw_guide guide;
    double finish_credit;
} search;

// Equation 1, integrated over one step with the commands held.
static tw_segment move(const search *astar, const tw_state *from, double turn, double climb) {
    const tw_problem *problem = astar->stage->problem;
    double limit = climb > 0 ? problem->dynamics->limits.climb : problem->dynamics->limits.descent;
    double path_rad = atan(limit) * climb, run_m = astar->step_m * cos(path_rad);
    double top_z = from->z + tw_max(astar->step_m * sin(path_rad), 0);
    double tightest =
        tw_min(1 / tw_limits_at(problem->dynamics, top_z).radius_m, MAX_STEP_RAD / run_m);
    return tw_segment_from(from, turn * tightest, tan(path_rad), run_m);
}

static double command_cost(const search *astar, const node *next) {
    return astar->options->turn_weight * next->turn * next->turn +
           astar->options->climb_weight * next->climb * next->climb;
}

static int move_count(const search *astar) {
    return (int)(astar->options->command_levels * astar->options->command_levels);
}

static node successor(const search *astar, uint32_t parent, int index, tw_segment *segment) {
    int levels = (int)astar->options->command_levels, half = levels / 2;
    int turn = index % levels - half, climb = index / levels - half;
    const node *from = &astar->nodes.items[parent];
    node next = {
        .turn = (float)turn / (float)half, .climb = (float)climb / (float)half, .parent = parent};
    *segment = move(astar, &from->state, next.turn, next.climb);
    next.state = tw_state_after(astar->stage->problem, segment, from->state.t_s);
    next.cost = from->cost + astar->step_m + command_cost(astar, &next);
    return next;
}

static bool move_clear(const search *astar, const node *next, const tw_segment *segment) {
    return tw_segments_clear(astar->stage->problem->dynamics, astar->stage->problem->scene, segment,
                             1, astar->nodes.items[next->parent].state.t_s);
}

static bool open_node(search *astar, const node *next, double score) {
    return TW_PUSH(astar->stage->scratch, &astar->nodes, *next) &&
           tw_heap_push(&astar->open, astar->stage->scratch, score, astar->nodes.count - 1);
}

static bool keep_route(search *astar, uint32_t last, const tw_link *finish) {
    tw_stage *stage = astar->stage;
    const node *nodes = astar->nodes.items;
    for (const node *at = &nodes[last]; at->parent != TW_NO_NODE; at = &nodes[at->parent]) {
        if (!TW_PUSH(stage->scratch, &stage->track,
                     move(astar, &nodes[at->parent].state, at->turn, at->climb))) {
            return false;
        }
    }
    tw_track_reverse(&stage->track);
    stage->stats.cost = nodes[last].cost + (astar->options->greedy ? 0 : finish->length_m);
    if (!tw_track_append(&stage->track, stage->scratch, finish->segments, finish->count)) {
        return false;
    }
    tw_stage_found(stage, tw_track_flown_m(&stage->track));
    return !astar->options->shorten || tw_shorten_track(stage);
}

// No sequence of moves ends exactly at the goal, so the last stretch is a Dubins path.
static bool try_finish(search *astar, uint32_t index) {
    const tw_state *state = &astar->nodes.items[index].state;
    double nearness =
        FINISH_STEPS * astar->step_m / tw_xyz_distance(tw_state_xyz(state), astar->stage->goal.at);
    astar->finish_credit += astar->options->greedy ? floor(nearness) : nearness * nearness;
    if (astar->finish_credit < 1) {
        return true;
    }
    astar->finish_credit = 0;
    tw_link finish;
    return !tw_stage_finish(astar->stage, state, &finish) || keep_route(astar, index, &finish);
}

// Equation 2: H' alpha H + G' beta G.
static double greedy_cost(const search *astar, const node *next) {
    tw_xyz to_go = tw_xyz_sub(astar->stage->goal.at, tw_state_xyz(&next->state));
    return astar->options->horizontal_weight * (to_go.x * to_go.x + to_go.y * to_go.y) +
           astar->options->vertical_weight * to_go.z * to_go.z + command_cost(astar, next);
}

static bool expand_greedily(search *astar, uint32_t parent) {
    node best = {.cost = INFINITY};
    for (int i = 0; i < move_count(astar); i++) {
        tw_segment segment;
        node next = successor(astar, parent, i, &segment);
        next.cost = astar->nodes.items[parent].cost + greedy_cost(astar, &next);
        if (next.cost < best.cost && move_clear(astar, &next, &segment)) {
            best = next;
        }
    }
    astar->open.count = 0;
    if (isinf(best.cost)) {
        astar->stage->failure = "flew into a dead end with its greedy cost";
        return true;
    }
    return open_node(astar, &best, 0);
}

static double estimate(search *astar, const node *next) {
    const tw_stage *stage = astar->stage;
    tw_xyz at = tw_state_xyz(&next->state), goal = stage->goal.at;
    double to_go_m = tw_guide_distance_m(&astar->guide, at);
    if (stage->goal.has_yaw && tw_xyz_distance(at, goal) < FINISH_STEPS * astar->step_m) {
        tw_state end = {{goal.x, goal.y, stage->goal.yaw}, goal.z, 0};
        to_go_m = tw_max(to_go_m,
                         tw_steer_length_m(&stage->problem->dynamics->limits, &next->state, &end));
    }
    return next->cost + astar->options->heuristic_weight * to_go_m;
}

static bool expand(search *astar, uint32_t parent) {
    for (int i = 0; i < move_count(astar); i++) {
        tw_segment segment;
        node next = successor(astar, parent, i, &segment);
        tw_range band = tw_band_at(astar->stage->problem->scene, tw_pose_xy(next.state.pose));
        if (!(next.state.z >= band.low && next.state.z <= band.high)) {
            continue;
        }
        double *best = tw_visited_score(&astar->visited, &next.state);
        if (!best) {
            return false;
        }
        double score = *best == CLOSED ? INFINITY : estimate(astar, &next);
        if (score < *best && move_clear(astar, &next, &segment)) {
            *best = score;
            if (!open_node(astar, &next, score)) {
                return false;
            }
        }
    }
    return !astar->guide.out_of_memory;
}

static bool visit(search *astar, uint32_t index) {
    if (astar->options->greedy) {
        return try_finish(astar, index) && (astar->stage->found || expand_greedily(astar, index));
    }
    double *score = tw_visited_score(&astar->visited, &astar->nodes.items[index].state);
    if (!score || *score == CLOSED) {
        return score != NULL;
    }
    *score = CLOSED;
    return try_finish(astar, index) && (astar->stage->found || expand(astar, index));
}

static search search_for(tw_stage *stage) {
    const tw_kinematic_astar_options *options = stage->options;
    tw_path_limits wing = tw_limits_at(stage->problem->dynamics, stage->starts->z);
    tw_range agl = tw_scene_agl(stage->problem->scene);
    double step_m = options->step_m > 0 ? options->step_m
                                        : tw_max(STEP_RAD * wing.radius_m,
                                                 tw_stage_distance_m(stage) / STEPS_PER_LEG);
    double level_m = tw_min((agl.high - agl.low) / BAND_LEVELS,
                            MAX_LEVEL_STEPS * step_m * tw_min(wing.climb, wing.descent));
    return (search){
        .stage = stage,
        .options = options,
        .step_m = step_m,
        .visited = {.cell_m = step_m / CELLS_PER_STEP, .level_m = level_m, .arena = stage->scratch},
        .finish_credit = options->greedy ? 0 : 1};
}

static bool plan_stage(tw_stage *stage) {
    search astar = search_for(stage);
    bool sound = astar.options->greedy || tw_guide_begin(&astar.guide, stage);
    for (size_t i = 0; sound && i < stage->start_count; i++) {
        sound =
            open_node(&astar, &(node){.state = stage->starts[i], .parent = TW_NO_NODE}, (double)i);
    }
    while (sound && !stage->found && astar.open.count &&
           tw_stage_iterate(stage, astar.options->max_iterations)) {
        sound = visit(&astar, tw_heap_pop(&astar.open).id);
    }
    return sound;
}

static bool plan(const tw_problem *problem, tw_route *route, tw_error *error) {
    static const tw_stage_method METHOD = {&tw_kinematic_astar_planner,
                                           &tw_kinematic_astar_defaults, 0, plan_stage};
    return tw_plan_stages(problem, &METHOD, route, error);
}

const tw_planner tw_kinematic_astar_planner = {
    .name = "kinematic_astar", .cruise_phases = TW_PHASE_BIT(TW_PHASE_WING), .plan = plan};
