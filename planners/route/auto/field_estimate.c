// Reads a field between its nodes.
#include "planners/route/auto/field.h"

#include "planners/vehicle/fixed_wing/dubins.h"

// Within this many turn radii of the goal, its heading counts.
static const double NEAR_RADII = 4;

// The node at the low corner of the cell that holds `place`, and the place within that cell.
static inline bool cell_at(const tw_leg_grid *grid, tw_xy place, uint32_t *node, tw_xy *within) {
    tw_xy at = tw_leg_grid_locate(grid, place);
    if (!(at.x >= 0 && at.y >= 0 && at.x < grid->cols - 1 && at.y < grid->rows - 1)) {
        return false;
    }
    int32_t col = (int32_t)at.x, row = (int32_t)at.y;
    *node = (uint32_t)(row * grid->cols + col);
    *within = (tw_xy){at.x - col, at.y - row};
    return true;
}

static uint32_t corner_of(const tw_leg_grid *grid, uint32_t cell, uint32_t corner) {
    return cell + (corner & 1) + (corner >> 1) * (uint32_t)grid->cols;
}

static inline float binding_cost(tw_lanes costs) {
    return (float)tw_max(costs[TW_LANE_WAY], tw_max(costs[TW_LANE_CLIMB], costs[TW_LANE_DESCENT]));
}

// By way of the best corner that the field has reached. It is infinite if there is none.
static double estimate_by_corners(const tw_field *field, uint32_t cell, tw_xy place,
                                  tw_lanes credit) {
    const tw_leg_grid *grid = field->grid;
    double best = INFINITY;
    for (uint32_t corner = 0; corner < 4; corner++) {
        uint32_t node = corner_of(grid, cell, corner);
        if (field->states[node] >= TW_FIELD_WAITING) {
            tw_lanes costs = field->costs[node] + credit;
            tw_xy at = tw_leg_grid_place(grid, node);
            costs[TW_LANE_WAY] +=
                (float)tw_leg_least_level_cost(grid->leg, place, at, tw_xy_distance(place, at));
            best = tw_min(best, binding_cost(costs));
        }
    }
    return best;
}

// The same, for a cell that it has reached whole, in still air.
static inline double estimate_by_all_corners(const tw_field *field, uint32_t cell, tw_xy place,
                                             tw_lanes credit) {
    const tw_leg_grid *grid = field->grid;
    const tw_node *low = &grid->nodes[cell], *high = low + grid->cols;
    const tw_lanes *held = &field->costs[cell];
    tw_lanes costs[4] = {held[0] + credit, held[1] + credit, held[grid->cols] + credit,
                         held[grid->cols + 1] + credit};
    tw_lanes_transpose(costs);
    tw_lanes east = (tw_lanes){low[0].x, low[1].x, high[0].x, high[1].x} -
                    (float)(place.x - grid->origin.x),
             north = (tw_lanes){low[0].y, low[1].y, high[0].y, high[1].y} -
                     (float)(place.y - grid->origin.y);
    tw_lanes each = tw_lanes_max(costs[TW_LANE_WAY] + tw_lanes_sqrt(east * east + north * north),
                                 tw_lanes_max(costs[TW_LANE_CLIMB], costs[TW_LANE_DESCENT]));
    each = tw_lanes_min(each, __builtin_shufflevector(each, each, 2, 3, 0, 1));
    return tw_min(each[0], each[1]);
}

double tw_field_estimate(const tw_field *field, tw_xy place, tw_range heights) {
    const tw_leg_grid *grid = field->grid;
    uint32_t cell;
    tw_xy within;
    if (!cell_at(grid, place, &cell, &within)) {
        return INFINITY;
    }
    tw_lanes credit = {0, (float)-heights.high * field->per_climb,
                       (float)heights.low * field->per_descent, 0};
    const uint8_t *states = &field->states[cell];
    bool whole = states[0] >= TW_FIELD_WAITING && states[1] >= TW_FIELD_WAITING &&
                 states[grid->cols] >= TW_FIELD_WAITING &&
                 states[grid->cols + 1] >= TW_FIELD_WAITING;
    double best = whole && !grid->leg->wind ? estimate_by_all_corners(field, cell, place, credit)
                                            : estimate_by_corners(field, cell, place, credit);
    if (whole) {
        const tw_lanes *low = &field->costs[cell], *high = low + grid->cols;
        tw_lanes first = low[0] + (low[1] - low[0]) * (float)within.x,
                 second = high[0] + (high[1] - high[0]) * (float)within.x;
        tw_lanes blend = first + (second - first) * (float)within.y + credit;
        return tw_min(best, binding_cost(blend)) + (TW_FIELD_BIAS - 1) * blend[TW_LANE_WAY];
    }
    if (best < INFINITY) {
        return best * TW_FIELD_BIAS;
    }
    // Beyond the field, any route costs more than the field has been asked about.
    double beyond = field->next_key - tw_leg_least_level_cost(grid->leg, grid->origin, place,
                                                              tw_xy_distance(grid->origin, place));
    return (beyond + 2 * grid->cell_m) * TW_FIELD_BIAS;
}

double tw_field_estimate_for_pose(const tw_field *field, tw_xy place, tw_xy way, tw_range heights) {
    const tw_leg *leg = field->grid->leg;
    double left = tw_field_estimate(field, place, heights);
    tw_xy goal = tw_xyz_flat(leg->to.at), line = tw_xy_sub(goal, place);
    double near_m = NEAR_RADII * leg->radius_m;
    if (!leg->to.has_yaw || leg->to.yaw_tolerance > 0 || tw_xy_dot(line, line) >= near_m * near_m) {
        return left;
    }
    double length_m = tw_dubins_length_m((tw_pose){place.x, place.y, tw_xy_yaw(way)},
                                         (tw_pose){goal.x, goal.y, leg->to.yaw}, leg->radius_m);
    return tw_max(left, tw_leg_least_level_cost(leg, place, goal, length_m));
}

size_t tw_field_way_on(const tw_field *field, tw_xy place, tw_xy *places, size_t count) {
    const tw_leg_grid *grid = field->grid;
    uint32_t cell, node = 0;
    tw_xy within;
    double nearest_m = INFINITY;
    if (tw_scene_is_bare(grid->leg->scene) || !cell_at(grid, place, &cell, &within)) {
        return 0;
    }
    for (uint32_t corner = 0; corner < 4; corner++) {
        uint32_t other = corner_of(grid, cell, corner);
        if (field->states[other] >= TW_FIELD_WAITING && (grid->flags[other] & TW_NODE_CROWDED)) {
            double distance_m = tw_xy_distance(place, tw_leg_grid_place(grid, other));
            node = distance_m < nearest_m ? other : node;
            nearest_m = tw_min(nearest_m, distance_m);
        }
    }
    size_t filled = 0;
    for (; node && node != grid->goal && filled < count; filled++) {
        node = field->links[node].next;
        places[filled] = tw_leg_grid_place(grid, node);
    }
    return filled;
}
