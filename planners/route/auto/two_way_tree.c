#include "planners/route/auto/two_way_tree.h"
#include <stdlib.h>

#include "planners/route/auto/method.h"
#include "planners/route/auto/wing_leg.h"
#include "planners/vehicle/fixed_wing/dubins.h"

// For each resolution: the length of a move and the side of a bin, in the stage's steps, the
// sectors of heading in a quarter circle, and the weight on the guide's estimate.
static const struct {
    double move, bin;
    int sectors;
    double weight;
} RESOLUTIONS[TW_RESOLUTIONS] = {
    {1.9, 1.3, 3, 1.1}, {1.2, 0.72, 4, 1.05}, {0.84, 0.36, 8, 1.05}, {0.54, 0.14, 16, 1.05}};

// The finest resolution expands a label this many times, with other moves each time.
enum {
    FINEST_EXPANSIONS = 3,
    AIMS = 2
};
// A step is about as long as the band is high, within these shares of the turn radius.
static const double STEP_BANDS = 1.2, SHORTEST_STEP_RADII = 0.5;
// Costs within this many bins are alike, and so are heights within the climb over this many.
static const double ALIKE_COST_BINS = 2, ALIKE_CLIMB_BINS = 1;
// A label this many turn radii and steps from the end of its leg tries to fly straight there.
static const double NEAR_RADII = 3, NEAR_STEPS = 2;
// The other tree is looked for this many turn radii ahead, which leaves room to swerve onto it.
static const double LINK_RADII = 1.5, LONGEST_LINK = 1.5;
// The guide can err high, so a label is only given up if it would lose with this share of its
// estimate.
static const double GUIDE_TRUST = 0.96;
// A new way must be cheaper than the best by this share.
static const double LEAST_GAIN = 0.002;

static tw_visit visit_of(const tw_pose_tree *tree, const tw_tree_label *label, int resolution) {
    return (tw_visit){tw_bin_of(&tree->stages[label->stage].bins[resolution], label->stage,
                                label->at, label->way),
                      (uint32_t)tree->labels.count, label->cost, (float)label->heights.low,
                      (float)label->heights.high};
}

static bool is_outdone(const tw_pose_tree *tree, const tw_tree_label *label, int resolution) {
    return tw_visits_outdo(&tree->visits[resolution], &tree->stages[label->stage].bins[resolution],
                           visit_of(tree, label, resolution));
}

static uint32_t store(tw_pose_tree *tree, tw_tree_label label) {
    tree->out_of_memory |= !TW_PUSH(tree->arena, &tree->labels, label);
    return tree->out_of_memory ? 0 : (uint32_t)tree->labels.count - 1;
}

static bool may_win(const tw_pose_tree *tree, const tw_tree_label *label) {
    return label->cost + GUIDE_TRUST * label->left / TW_FIELD_BIAS < tree->to_beat;
}

static void queue(tw_pose_tree *tree, uint32_t id, int resolution) {
    const tw_tree_label *label = &tree->labels.items[id];
    double key = label->cost + RESOLUTIONS[resolution].weight * label->left;
    tree->out_of_memory |= !tw_heap_push(&tree->open[resolution], tree->arena, key, id);
}

// Keeps a label that is new at `resolution`, and queues it at the coarsest one at which it is new.
// Gives its number, or 0.
static uint32_t keep(tw_pose_tree *tree, tw_tree_label label, int resolution) {
    const tw_tree_stage *stage = &tree->stages[label.stage];
    if (is_outdone(tree, &label, resolution)) {
        return 0;
    }
    label.left = (float)(stage->later_cost + tw_field_estimate_for_pose(&stage->field, label.at,
                                                                        label.way, label.heights));
    if (!may_win(tree, &label)) {
        return 0;
    }
    for (;; resolution--) {
        tree->out_of_memory |= !tw_visits_add(&tree->visits[resolution], tree->arena,
                                              visit_of(tree, &label, resolution));
        if (resolution == 0 || is_outdone(tree, &label, resolution - 1)) {
            break;
        }
    }
    uint32_t id = store(tree, label);
    if (id) {
        queue(tree, id, resolution);
    }
    return id;
}

static tw_tree_label label_after(uint32_t parent, uint16_t stage, const tw_bend *bend) {
    return (tw_tree_label){.at = tw_bend_end(bend),
                           .way = bend->exit,
                           .radius_m = bend->radius_m,
                           .sweep = bend->sweep,
                           .line_m = bend->line_m,
                           .parent = parent,
                           .stage = stage};
}

static tw_passage passage_of(const tw_tree_label *label) {
    return (tw_passage){.cost = label->cost,
                        .heights = tw_heights_of(label->heights.low, label->heights.high)};
}

static tw_pose pose_of(tw_xy at, tw_xy way) {
    return (tw_pose){at.x, at.y, tw_xy_yaw(way)};
}

// Flies a Dubins path from a label, as the tree's link. Gives the cost at its end, which is
// infinite unless it reaches some of `heights` for less than `most`.
static double fly_link(tw_pose_tree *tree, const tw_tree_label *from, const tw_dubins *path,
                       tw_range heights, double most) {
    tw_leg *leg = &tree->stages[from->stage].leg;
    tree->link.count = 0;
    tree->out_of_memory |=
        !tw_bends_append_segments(&tree->link, tree->arena, path->segments, 3, leg->radius_m);
    double run_m = 0;
    for (size_t i = 0; i < tree->link.count; i++) {
        run_m += tw_leg_bend_run_m(leg, &tree->link.items[i]);
    }
    tw_passage passage = passage_of(from);
    tw_heights wanted = tw_heights_of(heights.low, heights.high);
    bool arrives =
        from->cost + tw_least_cost(&leg->cost, tw_level_cost(&leg->cost, path->length_m, run_m)) <
            most &&
        heights.high >= from->heights.low - run_m * leg->limits.descent &&
        heights.low <= from->heights.high + run_m * leg->limits.climb &&
        tw_leg_fly(leg, tree->link.items, tree->link.count, &passage) &&
        tw_heights_common(&passage.heights, &wanted).count;
    return arrives && passage.cost < most ? passage.cost : INFINITY;
}

// Adds the link's bends after a label, as labels that are only there to be traced.
static uint32_t store_link(tw_pose_tree *tree, uint32_t id) {
    uint16_t stage = tree->labels.items[id].stage;
    for (size_t i = 0; i < tree->link.count; i++) {
        id = store(tree, label_after(id, stage, &tree->link.items[i]));
    }
    return id;
}

static void join(tw_pose_tree *tree, uint32_t id, uint32_t other_id, double cost) {
    tree->joint = store_link(tree, id);
    tree->other->joint = other_id;
    tree->to_beat = tree->other->to_beat = cost * (1 - LEAST_GAIN);
}

// Tries the labels of the other tree that lie a little way ahead and face this one.
static void meet(tw_pose_tree *tree, uint32_t id) {
    const tw_pose_tree *other = tree->other;
    const tw_tree_label from = tree->labels.items[id];
    const tw_tree_stage *stage = &tree->stages[from.stage];
    uint32_t facing = (uint32_t)tree->stage_count - 1 - from.stage;
    double radius_m = stage->leg.radius_m,
           ahead_m = tw_max(LINK_RADII * radius_m, 1.5 * stage->step_m);
    tw_xy ahead = tw_xy_add(from.at, tw_xy_scale(from.way, ahead_m));
    double slope = tw_max(stage->leg.limits.climb, stage->leg.limits.descent);
    for (int resolution = 0; resolution < 2; resolution++) {
        uint32_t bin = tw_bin_of(&other->stages[facing].bins[resolution], facing, ahead,
                                 tw_xy_scale(from.way, -1));
        for (const tw_visit *seen = NULL;
             (seen = tw_visits_next(&other->visits[resolution], bin, seen));) {
            const tw_tree_label *to = &other->labels.items[seen->label];
            double most = tree->to_beat - to->cost, apart_m = tw_xy_distance(from.at, to->at);
            double gap_m = tw_max(seen->low - from.heights.high, from.heights.low - seen->high);
            if (to->stage != facing || gap_m > LONGEST_LINK * slope * apart_m ||
                from.cost + tw_leg_least_level_cost(&stage->leg, from.at, to->at, apart_m) >=
                    most) {
                continue;
            }
            tw_dubins path = tw_dubins_shortest(
                pose_of(from.at, from.way), pose_of(to->at, tw_xy_scale(to->way, -1)), radius_m);
            double cost = path.length_m < LONGEST_LINK * apart_m
                              ? fly_link(tree, &from, &path, to->heights, most)
                              : INFINITY;
            if (cost < INFINITY) {
                join(tree, id, seen->label, cost + to->cost);
            }
        }
    }
}

// The shortest path to a stop, on any heading that it allows.
static tw_dubins path_to_stop(tw_pose from, const tw_waypoint *stop, double radius_m) {
    double yaw = stop->yaw;
    if (!stop->has_yaw || stop->yaw_tolerance > 0) {
        tw_dubins path = tw_dubins_to_point(from, tw_xyz_flat(stop->at), radius_m);
        double off = tw_wrap(tw_segment_end(&path.segments[2]).yaw - yaw);
        if (!stop->has_yaw || fabs(off) <= stop->yaw_tolerance) {
            return path;
        }
        yaw += copysign(stop->yaw_tolerance, off);
    }
    return tw_dubins_shortest(from, (tw_pose){stop->at.x, stop->at.y, yaw}, radius_m);
}

// Flies a path to the end of the leg, and from a via point goes on into the next stage.
static void arrive(tw_pose_tree *tree, uint32_t id, const tw_dubins *path, int resolution) {
    const tw_tree_label from = tree->labels.items[id];
    const tw_tree_stage *stage = &tree->stages[from.stage];
    const tw_leg *leg = &stage->leg;
    tw_pose end = tw_segment_end(&path->segments[2]);
    tw_tree_label next = {.at = tw_pose_xy(end),
                          .way = tw_xy_unit(end.yaw),
                          .heights = {leg->to.at.z, leg->to.at.z},
                          .cost = from.cost + (float)tw_leg_least_level_cost(
                                                  leg, from.at, tw_pose_xy(end), path->length_m),
                          .stage = (uint16_t)(from.stage + 1)};
    bool last = next.stage == tree->stage_count;
    if (!last && is_outdone(tree, &next, resolution)) {
        return;
    }
    double cost = fly_link(tree, &from, path, next.heights,
                           tree->to_beat - stage->later_cost / TW_FIELD_BIAS);
    if (cost < INFINITY && last) {
        join(tree, id, 0, cost);
    } else if (cost < INFINITY) {
        next.cost = (float)cost;
        next.parent = store_link(tree, id);
        keep(tree, next, resolution);
    }
}

// Tries to fly straight to the end of the leg.
static void shoot(tw_pose_tree *tree, uint32_t id) {
    const tw_tree_label from = tree->labels.items[id];
    const tw_tree_stage *stage = &tree->stages[from.stage];
    const tw_waypoint *stop = &stage->leg.to;
    double radius_m = stage->leg.radius_m;
    tw_xy end = tw_xyz_flat(stop->at);
    if (tw_xy_distance(from.at, end) > NEAR_RADII * radius_m + NEAR_STEPS * stage->step_m) {
        return;
    }
    // A via point ties two legs together, so it always gets the finest bins.
    const int finest = TW_RESOLUTIONS - 1;
    bool is_free_via = from.stage + 1U < tree->stage_count && !stop->has_yaw;
    tw_pose pose = pose_of(from.at, from.way);
    tw_segment turn;
    tw_dubins path =
        is_free_via && tw_one_turn_to(pose, end, radius_m, &turn)
            ? (tw_dubins){{turn, {.from = tw_segment_end(&turn)}, {.from = tw_segment_end(&turn)}},
                          turn.length_m}
            : path_to_stop(pose, stop, radius_m);
    arrive(tree, id, &path, finest);
    // If the stop after it is close, only the headings between two turns to that one lead on.
    tw_xy onward =
        is_free_via ? tw_xy_sub(tw_xyz_flat(stage[1].leg.to.at), end) : (tw_xy){INFINITY, 0};
    double sine = tw_xy_length(onward) / (2 * radius_m);
    for (int side = -1; side <= 1 && sine < 1; side++) {
        path = tw_dubins_shortest(
            pose, (tw_pose){end.x, end.y, tw_xy_yaw(onward) + side * asin(sine)}, radius_m);
        arrive(tree, id, &path, finest);
    }
}

// Most moves are outdone whatever the ground under them is, so that is looked at last.
static void try_move(tw_pose_tree *tree, uint32_t id, const tw_bend *bend, int resolution) {
    const tw_tree_label *from = &tree->labels.items[id];
    tw_leg *leg = &tree->stages[from->stage].leg;
    tw_tree_label made = label_after(id, from->stage, bend);
    double ground_m = tw_scene_ground_m(leg->scene, made.at);
    double length_m = tw_bend_arc_m(bend) + bend->line_m,
           run_m = leg->wind ? tw_leg_bend_run_m(leg, bend) : length_m;
    made.heights = (tw_range){
        tw_max(from->heights.low - run_m * leg->limits.descent, ground_m + leg->limits.agl.low),
        tw_min(from->heights.high + run_m * leg->limits.climb, ground_m + leg->limits.agl.high)};
    made.cost = from->cost + (float)tw_level_cost(&leg->cost, length_m, run_m);
    tw_passage passage = passage_of(from);
    if (!(made.heights.low <= made.heights.high) || is_outdone(tree, &made, resolution) ||
        !tw_leg_fly(leg, bend, 1, &passage)) {
        return;
    }
    made.cost = (float)passage.cost;
    for (size_t i = 0; i < passage.heights.count; i++) {
        made.heights = passage.heights.items[i];
        keep(tree, made, resolution);
    }
}

// Straight on, and to each side a gentle turn and the tightest. Their lengths are drawn at random,
// so that a turn that only just fits is not missed by every label in the same way.
static void try_turns(tw_pose_tree *tree, uint32_t id, int resolution) {
    const tw_tree_label from = tree->labels.items[id];
    const tw_tree_stage *stage = &tree->stages[from.stage];
    const tw_leg *leg = &stage->leg;
    double radius_m =
        leg->tight_turns ? tw_tightest_turn_m(leg, from.way, from.way, 1) : leg->radius_m;
    uint64_t bits = tw_random_bits(&tree->random);
    for (int move = -2; move <= 2; move++, bits >>= 12) {
        double length_m = RESOLUTIONS[resolution].move * stage->step_m *
                          (0.75 + (double)(bits & 63) / 128),
               share = abs(move) == 1 ? 0.1 + (double)(bits >> 6 & 63) / 128 : move != 0;
        int steps = (int)(share * tw_min(length_m / radius_m / M_PI, 0.75) * TW_TURN_STEPS + 0.9);
        double side = move < 0 ? -1 : 1;
        tw_xy exit =
            tw_xy_turned(from.way, (tw_xy){tree->turns[steps].x, side * tree->turns[steps].y});
        tw_bend bend = tw_bend_from(
            from.at, from.way,
            side * (leg->tight_turns ? tw_tightest_turn_m(leg, from.way, exit, side) : radius_m));
        bend.sweep = steps * (M_PI / TW_TURN_STEPS);
        bend.exit = exit;
        bend.line_m = share < 1 ? tw_max(length_m - tw_bend_arc_m(&bend), 0) : 0;
        try_move(tree, id, &bend, resolution);
    }
    tw_xy places[AIMS];
    size_t count = tw_field_way_on(&stage->field, from.at, places, AIMS);
    for (size_t i = 0; i < count; i++) {
        tw_bend bend;
        if (tw_bend_toward(from.at, from.way, leg->radius_m, places[i], &bend)) {
            try_move(tree, id, &bend, resolution);
        }
    }
}

bool tw_pose_tree_grow(tw_pose_tree *tree, int resolution) {
    tw_heap *open = &tree->open[resolution];
    uint32_t id = 0;
    while (open->count && !id) {
        id = tw_heap_pop(open).id;
        id = may_win(tree, &tree->labels.items[id]) ? id : 0;
    }
    if (!id) {
        return false;
    }
    tw_tree_label *label = &tree->labels.items[id];
    tw_tree_stage *stage = &tree->stages[label->stage];
    tw_field_extend_to(&stage->field, label->at,
                       (label->left - stage->later_cost) / TW_FIELD_BIAS + 2 * stage->step_m);
    bool is_first = label->expansions == 0, is_finest = resolution + 1 == TW_RESOLUTIONS;
    label->expansions += is_first || is_finest;
    if (!is_finest || label->expansions <= FINEST_EXPANSIONS) {
        queue(tree, id, is_finest ? resolution : resolution + 1);
    }
    if (is_first) {
        meet(tree, id);
        shoot(tree, id);
    }
    try_turns(tree, id, resolution);
    return true;
}

double tw_pose_tree_step_m(const tw_leg *leg) {
    return tw_clamp(leg->method->cell_m(leg), SHORTEST_STEP_RADII * leg->radius_m,
                    tw_max(STEP_BANDS * tw_leg_band_m(leg), leg->radius_m));
}

static void size_steps(tw_tree_stage *stage) {
    const tw_leg *leg = &stage->leg;
    stage->step_m = tw_pose_tree_step_m(leg);
    for (int i = 0; i < TW_RESOLUTIONS; i++) {
        int closeness = leg->closely && i + 1 == TW_RESOLUTIONS ? 2 : 1;
        double bin_m = RESOLUTIONS[i].bin * stage->step_m / closeness;
        stage->bins[i] = (tw_bin_size){
            1 / bin_m, closeness * RESOLUTIONS[i].sectors, (float)(ALIKE_COST_BINS * bin_m),
            (float)(ALIKE_CLIMB_BINS * bin_m * tw_min(leg->limits.climb, leg->limits.descent))};
    }
}

void tw_pose_tree_plant(tw_pose_tree *tree) {
    for (size_t i = 0; i < tree->stage_count; i++) {
        size_steps(&tree->stages[i]);
    }
    for (int i = 0; i <= TW_TURN_STEPS; i++) {
        tree->turns[i] = tw_xy_unit(i * (M_PI / TW_TURN_STEPS));
    }
    store(tree, (tw_tree_label){0});
    const tw_waypoint *root = &tree->stages->leg.from;
    double tolerance = root->has_yaw ? tw_min(root->yaw_tolerance, M_PI) : M_PI;
    int headings = tolerance > 0 ? 4 * RESOLUTIONS[TW_RESOLUTIONS - 1].sectors : 0;
    for (int i = 0; i <= headings; i++) {
        double aside = i ? 2 * tolerance * tw_alternating(i) / headings : 0;
        keep(tree,
             (tw_tree_label){.at = tw_xyz_flat(root->at),
                             .way = tw_xy_unit(root->yaw + aside),
                             .heights = {root->at.z, root->at.z}},
             TW_RESOLUTIONS - 1);
    }
}
