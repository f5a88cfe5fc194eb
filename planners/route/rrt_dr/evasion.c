#include "planners/route/rrt_dr/evasion.h"

#include <stdlib.h>

// These lengths are in turn radii.
static const double MAX_STEP = 5, REJOIN_OFFSET = 2, JOIN_SPAN = 5, CLEAR_AHEAD = 2,
                    FINISH_REACH = 6;
// A player that flies this far, and twice the leg, with no gain along the track is trapped.
static const double PATIENCE = 40;
// If two ways to rejoin are nearly equally short, the earlier is preferred, because it skips less
// of the track.
static const double TRACK_WORTH = 0.8;

// A candidate for the next state: the tightest turn through `turn_rad`, and then straight on.
typedef struct {
    double turn_rad, slope;
    double cost;
    unsigned order;
} candidate;

// Where a state is in relation to the track.
typedef struct {
    size_t station; // the nearest
    double along_m, cross_track_m;
} offset;

size_t tw_stations_in(const tw_stage *stage, const tw_contour *track, double radii) {
    double radius_m = tw_limits_at(stage->problem->dynamics, stage->starts->z).radius_m;
    return (size_t)tw_min(ceil(radii * radius_m / track->step_m), (double)track->count);
}

size_t tw_join_track(const tw_stage *stage, const tw_contour *track, const tw_state *from,
                     size_t first, tw_link *link) {
    const tw_problem *problem = stage->problem;
    size_t best = track->count, ahead = tw_stations_in(stage, track, CLEAR_AHEAD);
    size_t end = first + tw_stations_in(stage, track, JOIN_SPAN);
    double best_m = INFINITY;
    for (size_t at = first; at <= end && at + ahead < track->count; at++) {
        const tw_state *station = &track->stations[at].state;
        double credit_m = TRACK_WORTH * (double)at * track->step_m;
        tw_link tried;
        if (!(tw_steer_length_m(&problem->dynamics->limits, from, station) - credit_m < best_m) ||
            !tw_steer_clear(problem, from, station, &tried) ||
            tried.length_m - credit_m >= best_m) {
            continue;
        }
        double t_s = tw_link_end_s(problem, &tried, from->t_s);
        if (tw_contour_run(problem, track, at, at + ahead, t_s) == at + ahead) {
            best = at;
            best_m = tried.length_m - credit_m;
            *link = tried;
        }
    }
    return best;
}

static offset offset_of(const tw_game *game, const tw_state *state) {
    const tw_contour *track = game->track;
    tw_pose origin = track->stations->state.pose;
    tw_xy axis = {cos(origin.yaw), sin(origin.yaw)}, place = tw_pose_xy(state->pose);
    tw_xy from_origin = tw_xy_sub(place, tw_pose_xy(origin));
    offset found = {.along_m = tw_xy_dot(axis, from_origin)};
    found.station =
        (size_t)tw_clamp(rint(found.along_m / track->step_m), 0, (double)track->count - 1);
    // Beside the track the ground may call for another height than on it.
    tw_range band = tw_band_at(game->stage->problem->scene, place);
    double room_m = isfinite(band.high) ? (band.high - band.low) / 4 : 0;
    double level_z =
        tw_clamp(track->stations[found.station].state.z, band.low + room_m, band.high - room_m);
    found.cross_track_m = tw_xy_length((tw_xy){tw_xy_cross(axis, from_origin), state->z - level_z});
    return found;
}

// Equation 9, with the nearest zone's radius and margin as the clearance r.
static double step_radii(const tw_game *game, const tw_state *state) {
    const tw_rrt_dr_options *options = game->stage->options;
    const tw_scene *scene = game->stage->problem->scene;
    double radii = options->adaptive_radius ? MAX_STEP : 1;
    for (size_t i = 0; radii > 1 && i < tw_scene_obstacle_count(scene); i++) {
        const tw_obstacle *zone = tw_scene_obstacle(scene, i);
        tw_xy place = tw_pose_xy(state->pose);
        double clearance_m = zone->radius_m + zone->margin_m;
        if (state->t_s >= zone->from_s && state->t_s <= zone->until_s &&
            tw_xy_distance(place, tw_obstacle_centre(zone, state->t_s)) < radii * clearance_m) {
            double distance_m = tw_obstacle_distance_m(zone, place, state->t_s, NULL);
            radii = tw_min(radii, 1 + tw_max(distance_m, 0) / clearance_m);
        }
    }
    return tw_scene_obstacle_count(scene) ? radii : 1;
}

static tw_state fly(const tw_problem *problem, const tw_state *from, const candidate *choice,
                    double radii, tw_segment segments[2]) {
    double highest_z =
        from->z + 2 * radii * problem->dynamics->limits.radius_m * tw_max(choice->slope, 0);
    double radius_m = tw_limits_at(problem->dynamics, highest_z).radius_m;
    double turned = fabs(choice->turn_rad);
    segments[0] = tw_segment_from(from, copysign(1 / radius_m, choice->turn_rad), choice->slope,
                                  turned * radius_m);
    tw_state turn_end = tw_state_after(problem, &segments[0], from->t_s);
    segments[1] =
        tw_segment_from(&turn_end, 0, choice->slope, tw_max(radii - turned, 0) * radius_m);
    return tw_state_after(problem, &segments[1], turn_end.t_s);
}

// Equation 7. The angle counts as the length of the turn that would remove it.
static double state_cost(const tw_game *game, const tw_state *state) {
    const tw_rrt_dr_options *options = game->stage->options;
    tw_xyz to_go = tw_xyz_sub(game->stage->goal.at, tw_state_xyz(state));
    double angle_rad = fabs(tw_wrap(atan2(to_go.y, to_go.x) - state->pose.yaw));
    double cost =
        options->cross_track_weight * offset_of(game, state).cross_track_m +
        options->distance_weight * tw_xyz_length(to_go) +
        options->angle_weight * angle_rad * game->stage->problem->dynamics->limits.radius_m;
    return isnan(cost) ? INFINITY : cost;
}

static int by_cost(const void *first, const void *second) {
    const candidate *a = first, *b = second;
    return a->cost != b->cost ? (a->cost > b->cost) - (a->cost < b->cost)
                              : (a->order > b->order) - (a->order < b->order);
}

// Draws candidates for the next state, and moves to the cheapest that is clear and is not a dead
// end, if there is one.
static bool step(const tw_game *game, tw_state *state, tw_segment segments[2]) {
    const tw_problem *problem = game->stage->problem;
    const tw_rrt_dr_options *options = game->stage->options;
    double radii = step_radii(game, state), tilt = options->planar ? 0 : 1;
    tw_range slopes = {
        tw_max(tan(options->min_pitch_deg * TW_RAD), -problem->dynamics->limits.descent),
        tw_min(tan(options->max_pitch_deg * TW_RAD), problem->dynamics->limits.climb)};
    candidate front[TW_MAX_FRONT_SAMPLES];
    unsigned count = (unsigned)options->samples;
    for (unsigned i = 0; i < count; i++) {
        front[i].order = i;
        front[i].turn_rad = tw_random_between(game->stage->random, -M_PI_2, M_PI_2);
        front[i].slope = tilt * tw_random_between(game->stage->random, slopes.low, slopes.high);
        tw_state end = fly(problem, state, &front[i], radii, segments);
        front[i].cost = state_cost(game, &end);
    }
    qsort(front, count, sizeof *front, by_cost);
    for (unsigned i = 0; i < count; i++) {
        tw_state end = fly(problem, state, &front[i], radii, segments);
        if (tw_segments_clear(problem->dynamics, problem->scene, segments, 2, state->t_s) &&
            tw_can_fly_on(problem, &end)) {
            *state = end;
            return true;
        }
    }
    return false;
}

static bool find_way_back(const tw_game *game, const tw_state *state, const offset *where,
                          tw_evasion *evasion, tw_link *link) {
    const tw_stage *stage = game->stage;
    double radius_m = tw_limits_at(stage->problem->dynamics, state->z).radius_m;
    evasion->rejoin = game->track->count;
    if (where->station > game->blocked && where->cross_track_m <= REJOIN_OFFSET * radius_m) {
        evasion->rejoin = tw_join_track(stage, game->track, state, where->station, link);
    }
    return evasion->rejoin < game->track->count ||
           (tw_xy_distance(tw_pose_xy(state->pose), tw_xyz_flat(stage->goal.at)) <=
                FINISH_REACH * radius_m &&
            tw_stage_finish(stage, state, link));
}

static void measure(tw_evasion *evasion, double mean_cross_track_m) {
    double turned_rad = 0, length_m = tw_track_flown_m(&evasion->path);
    for (size_t i = 0; i < evasion->path.count; i++) {
        turned_rad += fabs(evasion->path.items[i].curvature) * evasion->path.items[i].length_m;
    }
    evasion->figures[TW_BY_LENGTH] = length_m;
    evasion->figures[TW_BY_CROSS_TRACK] = mean_cross_track_m;
    evasion->figures[TW_BY_CURVATURE] = turned_rad / length_m;
}

bool tw_evade(const tw_game *game, tw_evasion *evasion) {
    tw_stage *stage = game->stage;
    const tw_rrt_dr_options *options = stage->options;
    double patience_s = tw_cruise_time_s(&stage->problem->flight->vehicle,
                                         PATIENCE * stage->problem->dynamics->limits.radius_m +
                                             2 * tw_stage_distance_m(stage));
    tw_state state = game->from;
    double furthest_m = -INFINITY, furthest_s = state.t_s, cross_track_m = 0;
    tw_segment segments[2];
    evasion->path.count = 0;
    evasion->escaped = false;
    for (int steps = 1;
         state.t_s < furthest_s + patience_s && tw_stage_iterate(stage, options->max_iterations) &&
         step(game, &state, segments);
         steps++) {
        if (!tw_track_append(&evasion->path, stage->scratch, segments, 2)) {
            return false;
        }
        offset where = offset_of(game, &state);
        cross_track_m += where.cross_track_m;
        furthest_s = where.along_m > furthest_m + stage->problem->dynamics->limits.radius_m
                         ? state.t_s
                         : furthest_s;
        furthest_m = furthest_s == state.t_s ? where.along_m : furthest_m;
        tw_link link;
        if (find_way_back(game, &state, &where, evasion, &link)) {
            evasion->escaped =
                tw_track_append(&evasion->path, stage->scratch, link.segments, link.count);
            measure(evasion, cross_track_m / steps);
            return evasion->escaped;
        }
    }
    return true;
}
