#include "planners/route/alternatives.h"

#include "planners/route/cruise_level.h"

static bool try_again(const tw_planner *planner, const tw_problem *problem, tw_route *route,
                      tw_error *error) {
    tw_route other = {0};
    bool ran = planner->plan(problem, &other, error);
    bool cut_short = route->outcome.cut_short || other.outcome.cut_short;
    tw_cost_model cost = tw_problem_cost(problem);
    if (ran && other.outcome.reason == TW_FOUND &&
        tw_track_cost(&cost, &other.track, problem->start_s) <
            tw_track_cost(&cost, &route->track, problem->start_s)) {
        *route = other;
    }
    route->outcome.cut_short = cut_short;
    return ran;
}

static bool try_round_penalties(const tw_planner *planner, const tw_problem *problem,
                                tw_route *route, tw_error *error) {
    tw_cost_model cost = tw_problem_cost(problem);
    if (tw_track_penalty(&cost, &route->track, problem->start_s, NULL) == 0) {
        return true;
    }
    bool ran = tw_close_avoidable_zones(problem->scene, problem->stops, problem->stop_count,
                                        problem->start_s, problem->scratch)
                   ? try_again(planner, problem, route, error)
                   : tw_no_memory(error);
    tw_scene_open_penalties(problem->scene);
    return ran;
}

static bool try_cruise_levels(const tw_problem *problem, tw_route *route, tw_error *error) {
    tw_problem levelled;
    if (!tw_choose_cruise_levels(problem, &levelled)) {
        return tw_no_memory(error);
    }
    return levelled.stop_count == problem->stop_count ||
           try_again(&tw_auto_planner, &levelled, route, error);
}

bool tw_find_route(const tw_problem *problem, tw_route *route, tw_error *error) {
    const tw_planner *planner =
        problem->flight->planner ? problem->flight->planner : &tw_auto_planner;
    if (!planner->plan(problem, route, error)) {
        return false;
    }
    if (route->outcome.reason != TW_FOUND) {
        return true;
    }
    if (planner == &tw_auto_planner) {
        return try_cruise_levels(problem, route, error);
    }
    return planner->weighs_penalties || try_round_penalties(planner, problem, route, error);
}
