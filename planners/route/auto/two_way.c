#include "planners/route/auto/two_way.h"

#include "planners/route/auto/method.h"
#include "planners/route/auto/two_way_tree.h"

// With no track in hand, the guide reaches this far beyond the stops, or further for a long leg or
// a long climb.
static const double LEAST_MARGIN_M = 6000;
static const double MOST_NODES = 1e5;
// A track of whole moves is about this much longer than it will be once it is shortened.
static const double ROUGHNESS = 1.03;
// Of a stop's tolerance, this share is used.
static const double TOLERANCE_SHARE = 0.999;
// In labels expanded. The most takes about a second, and 60 MB.
static const double LEAST_WORK = 1500, MOST_WORK = 250000, CLOSE_WORK = 40000;
// Among ledges, a track is in doubt from this many times its estimate on, and gets this share of
// the effort's work for that. Both were chosen with bench_tail.
static const double LEDGE_DOUBT_RATIO = 1.035, LEDGE_WORK_SHARE = 0.3;
// The order in which the resolutions take turns.
static const int TURNS[] = {0, 1, 0, 2, 1, 3};

static bool guide_stage(tw_tree_stage *stage, double to_beat, double most_nodes, tw_arena *arena) {
    tw_leg *leg = &stage->leg;
    double span_m = tw_xyz_distance(leg->from.at, leg->to.at), cell_m = leg->method->cell_m(leg);
    double climb_m =
        fabs(leg->to.at.z - leg->from.at.z) / tw_min(leg->limits.climb, leg->limits.descent);
    double margin_m =
        tw_min(tw_max(tw_max(span_m, climb_m), LEAST_MARGIN_M * sqrt(most_nodes / MOST_NODES)),
               to_beat / 2) +
        4 * leg->radius_m + 2 * cell_m;
    cell_m = tw_max(cell_m, sqrt((span_m + 2 * margin_m) * 2 * margin_m / most_nodes));
    return tw_leg_grid_init(&stage->grid, leg, arena, cell_m, margin_m) &&
           tw_field_init(&stage->field, &stage->grid, arena);
}

// False if the guide shows no way along one of the legs.
static bool prepare_tree(tw_pose_tree *tree, tw_leg *legs, bool backward) {
    double later_cost = 0;
    for (size_t i = tree->stage_count; i-- > 0;) {
        tw_tree_stage *stage = &tree->stages[i];
        tw_leg *leg = &stage->leg;
        *leg = legs[backward ? tree->stage_count - 1 - i : i];
        leg->section = (tw_section){.arena = leg->arena};
        leg->iterations = 0;
        leg->from.yaw_tolerance *= TOLERANCE_SHARE;
        leg->to.yaw_tolerance *= TOLERANCE_SHARE;
        if (leg->timed) {
            leg->timed = false;
            leg->clock.start_s = (tw_range){TW_LONG_AFTER_S, TW_LONG_AFTER_S};
        }
        if (leg->wind) {
            stage->wind = *leg->wind;
            leg->wind = &stage->wind;
        }
        if (backward) {
            tw_leg_turn_round(leg);
        }
        if (!guide_stage(stage, tree->to_beat, MOST_NODES / (double)tree->stage_count,
                         tree->arena)) {
            return false;
        }
        stage->later_cost = later_cost;
        double estimate = tw_field_estimate(&stage->field, stage->grid.origin,
                                            (tw_range){leg->from.at.z, leg->from.at.z});
        later_cost += estimate;
        if (!backward && legs[i].estimate == INFINITY) {
            legs[i].estimate = estimate / TW_FIELD_BIAS;
        }
    }
    tw_pose_tree_plant(tree);
    return true;
}

size_t tw_two_way_work(const tw_leg *legs, size_t count, double cost) {
    double estimate = 0;
    for (size_t i = 0; i < count; i++) {
        estimate += legs[i].estimate;
    }
    double excess = tw_max(cost - legs->effort.doubt_ratio * estimate, 0);
    if (tw_leg_has_ledges(legs)) {
        excess += LEDGE_WORK_SHARE * tw_max(cost - LEDGE_DOUBT_RATIO * estimate, 0);
    }
    double work = excess / tw_pose_tree_step_m(legs) * legs->effort.work_per_step;
    return work > 0 ? (size_t)tw_min(LEAST_WORK + work, MOST_WORK) : 0;
}

static tw_two_way_end grow_trees(tw_pose_tree trees[2], tw_leg *legs, double in_hand) {
    size_t budget = 0, done = 0;
    double to_beat = NAN;
    bool alive = true;
    do {
        for (int side = 0; side < 2; side++) {
            size_t before = done;
            for (size_t turn = 0; turn < sizeof TURNS / sizeof *TURNS; turn++) {
                done += tw_leg_goes_on(legs) && tw_pose_tree_grow(&trees[side], TURNS[turn]);
            }
            alive &= done > before;
        }
        if (trees->to_beat != to_beat) {
            to_beat = trees->to_beat;
            double cost = tw_min(in_hand, to_beat / ROUGHNESS);
            budget = tw_two_way_work(legs, trees->stage_count, cost);
            // The first way that is found is seldom the best, so the search always goes on a while.
            budget = (size_t)tw_min((double)(budget + done) + LEAST_WORK, MOST_WORK);
            budget = cost < INFINITY ? budget : (size_t)(legs->closely ? CLOSE_WORK : MOST_WORK);
        }
    } while (alive && done < budget && !trees[0].out_of_memory && !trees[1].out_of_memory);
    return trees[0].joint || trees[1].joint ? TW_TWO_WAY_FOUND
           : alive                          ? TW_TWO_WAY_GAVE_UP
                                            : TW_TWO_WAY_SHUT_IN;
}

// Appends a turn and a line to a track, unless both are nothing.
static void append(tw_leg *leg, tw_bends *bends, tw_bend bend, double sweep, tw_xy exit,
                   double line_m) {
    bend.sweep = sweep;
    bend.exit = exit;
    bend.line_m = line_m;
    leg->out_of_memory |= (sweep > 0 || line_m > 0) && !tw_bends_append(bends, leg->arena, bend);
}

static void trace_forward(tw_pose_tree *tree, tw_leg *leg, tw_bends *bends) {
    tw_tree_label *labels = tree->labels.items;
    uint32_t first = 0;
    for (uint32_t id = tree->joint; id;) {
        uint32_t parent = labels[id].parent;
        labels[id].parent = first;
        first = id;
        id = parent;
    }
    // Each label's `parent` is now the one that follows it.
    for (const tw_tree_label *from = &labels[first]; from->parent; from = &labels[from->parent]) {
        const tw_tree_label *to = &labels[from->parent];
        append(leg, &bends[to->stage], tw_bend_from(from->at, from->way, to->radius_m), to->sweep,
               to->way, to->line_m);
    }
}

static void trace_backward(const tw_pose_tree *tree, tw_leg *leg, tw_bends *bends) {
    const tw_tree_label *labels = tree->labels.items;
    for (const tw_tree_label *from = &labels[tree->joint]; from->parent;
         from = &labels[from->parent]) {
        tw_bends *track = &bends[tree->stage_count - 1 - from->stage];
        double radius_m = -from->radius_m;
        tw_xy way = tw_xy_scale(from->way, -1);
        tw_xy turn_at = tw_xy_add(from->at, tw_xy_scale(way, from->line_m));
        append(leg, track, tw_bend_from(from->at, way, radius_m), 0, way, from->line_m);
        append(leg, track, tw_bend_from(turn_at, way, radius_m), from->sweep,
               tw_xy_scale(labels[from->parent].way, -1), 0);
    }
}

static void hand_back_notes(const tw_pose_tree *tree, tw_leg *leg) {
    leg->out_of_memory |= tree->out_of_memory;
    for (size_t i = 0; i < tree->stage_count; i++) {
        const tw_tree_stage *stage = &tree->stages[i];
        leg->iterations += stage->leg.iterations;
        leg->stopped |= stage->leg.stopped;
        leg->out_of_memory |= stage->leg.out_of_memory || stage->leg.section.out_of_memory;
        if (leg->wind) {
            leg->wind->met_limit |= stage->wind.met_limit;
        }
    }
}

tw_two_way_end tw_search_two_way(tw_leg *legs, size_t count, double to_beat, tw_bends *bends) {
    tw_arena scratch = tw_arena_scratch(legs->arena);
    tw_pose_tree *trees = TW_NEW(&scratch, tw_pose_tree, 2);
    tw_tree_stage *stages = TW_NEW(&scratch, tw_tree_stage, 2 * count);
    tw_two_way_end end = TW_TWO_WAY_GAVE_UP;
    legs->out_of_memory |= !trees || !stages;
    if (trees && stages) {
        for (size_t side = 0; side < 2; side++) {
            trees[side] = (tw_pose_tree){.stages = stages + side * count,
                                         .stage_count = count,
                                         .other = &trees[1 - side],
                                         .to_beat = ROUGHNESS * to_beat,
                                         // A second search of the same legs draws other moves.
                                         .random = {legs->problem->seed + legs->iterations},
                                         .arena = &scratch};
        }
        if (prepare_tree(&trees[0], legs, false) && prepare_tree(&trees[1], legs, true)) {
            end = grow_trees(trees, legs, to_beat);
        }
        hand_back_notes(&trees[0], legs);
        hand_back_notes(&trees[1], legs);
    }
    if (end == TW_TWO_WAY_FOUND && !legs->out_of_memory) {
        for (size_t i = 0; i < count; i++) {
            bends[i].count = 0;
        }
        trace_forward(&trees[0], legs, bends);
        trace_backward(&trees[1], legs, bends);
    }
    tw_arena_free(&scratch);
    return legs->out_of_memory ? TW_TWO_WAY_GAVE_UP : end;
}
