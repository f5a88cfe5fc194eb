#include "planners/search/sortie.h"

#include "planners/energy/consumption.h"
#include "planners/plan/points.h"
#include "planners/plan/splice.h"
#include "planners/route/legs.h"
#include "planners/search/battery.h"
#include "planners/search/orbit.h"
#include "planners/search/resume.h"

enum {
    MOST_TRIES = 6
};
// The share of the usable energy that a sortie may take. The rest is for the verifier's own
// account, which differs a little, and for a departure that is put off.
static const double FULL_SHARE = 0.995;
// Each new try aims this much further under the limit.
static const double SHORTER_SHARE = 0.002;

static bool sweep_lines(tw_sweep *sweep, const tw_search_layout *layout) {
    tw_outcome *outcome = &sweep->route->outcome;
    bool orbits = layout->search->pattern == TW_ORBIT;
    bool ok = !orbits || tw_orbit_fly(sweep, &layout->lines);
    for (size_t i = 0; ok && !orbits && i < layout->lines.count && !outcome->cut_short; i++) {
        ok = tw_sweep_line(sweep, &layout->lines.items[i]);
        outcome->cut_short |= tw_should_stop(layout->problem->monitor);
    }
    for (size_t i = 0; ok && i < layout->blocked.count; i++) {
        const tw_search_line *line = &layout->blocked.items[i];
        ok = tw_sweep_leave_out(sweep, line->from, line->to,
                                sweep->turned_back ? TW_STRETCH_POSTPONED : TW_STRETCH_BLOCKED);
    }
    return ok;
}

static bool fly_lines(tw_sweep *sweep, const tw_search_layout *layout) {
    const tw_problem *problem = layout->problem;
    const char *id = problem->flight->vehicle.id;
    tw_outcome *outcome = &sweep->route->outcome;
    if (!sweep_lines(sweep, layout)) {
        return false;
    }
    if (outcome->cut_short) {
        return tw_no_route(outcome, TW_TIME_LIMIT,
                           "%s: time ran out before the whole pattern was planned", id);
    }
    // On a replan, going home is better than no route. So it is when only what was out of the
    // earlier plan's reach is left.
    bool has_goal = problem->stop_count > 1;
    bool goes_home =
        has_goal && (problem->previous || (layout->search->progress && !sweep->turned_back));
    if (sweep->flown_m == 0 && !goes_home) {
        return sweep->turned_back
                   ? tw_no_route(outcome, TW_OUT_OF_RANGE,
                                 "%s cannot search its next line and come back: that takes about "
                                 "%.1f Wh, and it has %.1f Wh above its reserve",
                                 id, sweep->refused_wh,
                                 tw_usable_wh(&problem->flight->vehicle.energy))
                   : tw_no_route(
                         outcome, TW_UNREACHABLE,
                         "%s can fly no line of the search pattern, for zones, terrain or traffic",
                         id);
    }
    return !has_goal || tw_sweep_transit(sweep, &problem->stops[1], outcome);
}

// The energy of the finished plan. The sweep's own account knows no corners and no detours.
static bool price_route(const tw_problem *problem, const tw_route *route, double *energy_wh,
                        tw_error *error) {
    static const tw_wind still = {0};
    const tw_wind *wind = problem->dynamics->air.wind;
    const tw_flight *flight = problem->flight;
    tw_trajectory trajectory;
    tw_plan plan = {.depart_s = flight->depart_s};
    if (!tw_fly_track(problem, &route->track, 0, &trajectory, error) ||
        !tw_plan_from_trajectory(&trajectory, tw_scene_frame(problem->scene), 0, problem->scratch,
                                 &plan, error)) {
        return false;
    }
    *energy_wh = tw_plan_energy_wh(&plan, &flight->vehicle, wind ? wind : &still, NULL);
    if (flight->end_in_loiter) {
        const tw_waypoint *goal = &problem->stops[1];
        tw_segment circle =
            problem->dynamics->model->wait(problem->dynamics, (tw_pose){goal->at.x, goal->at.y, 0},
                                           goal->at.z, (tw_range){0, 0}, 0);
        *energy_wh += tw_sweep_energy_wh(problem, &circle, 1, tw_plan_duration_s(&plan));
    }
    return true;
}

// An aircraft that has been on its first line from the start has flown it from `began`.
static void sum_up(const tw_problem *problem, const tw_xy *began, tw_search_summary *summary) {
    const tw_frame *frame = tw_scene_frame(problem->scene);
    tw_search_stretch *first = summary->stretches.items;
    if (began && summary->stretches.count) {
        first->from = tw_frame_to_geo(frame, *began);
        first->along_m.low = first->state == TW_STRETCH_FLOWN ? 0 : first->along_m.low;
    }
    for (size_t i = 0; i < summary->stretches.count; i++) {
        double length_m = tw_xy_distance(tw_frame_from_geo(frame, first[i].from),
                                         tw_frame_from_geo(frame, first[i].to));
        if (first[i].state != TW_STRETCH_FLOWN) {
            *(first[i].state == TW_STRETCH_POSTPONED ? &summary->postponed_m : &summary->lost_m) +=
                length_m;
        }
    }
}

bool tw_fly_sortie(tw_search_layout *layout, tw_search_summary *summary, tw_route *route,
                   tw_error *error) {
    const tw_problem *problem = layout->problem;
    const tw_energy *battery = &problem->flight->vehicle.energy;
    tw_xy began = layout->lines.count ? layout->lines.items->from : (tw_xy){0, 0};
    bool on_line = tw_rejoin_first_line(layout);
    double limit_wh = tw_counts_energy(battery) && problem->stop_count > 1
                          ? FULL_SHARE * tw_usable_wh(battery)
                          : INFINITY;
    double budget_wh = limit_wh;
    const tw_search_summary laid = *summary;
    for (int tries = 1; tries <= MOST_TRIES; tries++) {
        *summary = laid;
        *route = (tw_route){.stats = route->stats};
        tw_sweep sweep;
        tw_sweep_begin(&sweep, problem, budget_wh, summary, route, error);
        double energy_wh = 0;
        if (!fly_lines(&sweep, layout) ||
            (isfinite(limit_wh) && route->outcome.reason == TW_FOUND && sweep.flown_m > 0 &&
             !price_route(problem, route, &energy_wh, error))) {
            return false;
        }
        if (energy_wh == 0 || energy_wh <= limit_wh) {
            break;
        }
        budget_wh = sweep.pledged_wh * (limit_wh / energy_wh - SHORTER_SHARE * tries * tries);
    }
    sum_up(problem, on_line ? &began : NULL, summary);
    return true;
}
