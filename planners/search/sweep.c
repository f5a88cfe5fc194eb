#include "planners/search/sweep.h"

#include "planners/route/common/lines.h"
#include "planners/search/battery.h"
#include "planners/search/turns.h"

enum {
    MIN_RUN_STATIONS = 2, // a shorter clear stretch is not worth a visit
    // Ways between lines are sought at the lowest effort once they have taken this many steps,
    // which
    // happens only where steep ground or zones leave the vehicle little room.
    THOROUGH_ITERATIONS = 50000,
    ITERATIONS_PER_STRETCH = 1000,
    MAX_FAILURES = 12 // in a row; after that, only direct ways are tried
};
static const double STRAIGHT_ON_M = 1e-6, SAME_PLACE_M = 0.005, SAME_YAW = 1e-3;

// A line that hugs a limit of the band can touch it between stations. It is then laid again with
// this much more room.
static const double BAND_ROOMS_M[] = {0, 1.5, 4};

static bool on_wings(const tw_sweep *sweep) {
    return sweep->problem->dynamics->model->cruise_phase == TW_PHASE_WING;
}

void tw_sweep_begin(tw_sweep *sweep, const tw_problem *problem, double budget_wh,
                    tw_search_summary *summary, tw_route *route, tw_error *error) {
    const tw_waypoint *start = problem->stops;
    *sweep = (tw_sweep){.problem = problem,
                        .search = problem->options,
                        .route = route,
                        .at = {.at = start->at, .has_yaw = start->has_yaw, .yaw = start->yaw},
                        .t_s = problem->start_s,
                        .budget_wh = budget_wh,
                        .summary = summary,
                        .error = error};
    if (isfinite(budget_wh)) {
        sweep->used_wh =
            tw_sweep_energy_wh(problem, problem->lead_in.segments, problem->lead_in.count, 0) +
            tw_sweep_energy_wh(problem, problem->lead_out.segments, problem->lead_out.count, 0);
    }
    for (size_t i = 0; i < problem->lead_in.count; i++) {
        sweep->route_m += tw_segment_flown_m(&problem->lead_in.segments[i]);
    }
}

// A line in hover that only goes straight on is made one with the line before it.
static tw_segment joined(tw_track *track, const tw_segment *next) {
    const tw_segment *last = track->count ? &track->items[track->count - 1] : NULL;
    if (!last || last->phase != TW_PHASE_HOVER || next->phase != TW_PHASE_HOVER) {
        return *next;
    }
    tw_segment both =
        tw_line_segment(tw_segment_first_point(last), tw_segment_last_point(next), TW_PHASE_HOVER);
    if (tw_segment_flown_m(last) + tw_segment_flown_m(next) - tw_segment_flown_m(&both) >=
        STRAIGHT_ON_M) {
        return *next;
    }
    track->count--;
    return both;
}

static bool fly_segments(tw_sweep *sweep, const tw_segment *segments, size_t count) {
    tw_track *track = &sweep->route->track;
    for (const tw_segment *each = segments; each < segments + count; each++) {
        tw_state end = tw_state_after(sweep->problem, each, sweep->t_s);
        sweep->at = (tw_waypoint){
            .at = tw_state_xyz(&end), .has_yaw = tw_segment_has_heading(each), .yaw = end.pose.yaw};
        sweep->used_wh += isfinite(sweep->budget_wh)
                              ? tw_sweep_energy_wh(sweep->problem, each, 1, sweep->t_s)
                              : 0;
        sweep->t_s = end.t_s;
        sweep->route_m += tw_segment_flown_m(each);
        tw_segment added = joined(track, each);
        if (!tw_track_append(track, sweep->problem->scratch, &added, 1)) {
            return tw_no_memory(sweep->error);
        }
    }
    return true;
}

static bool is_thorough(const tw_sweep *sweep) {
    return sweep->problem->effort == TW_EFFORT_BEST ||
           sweep->route->stats.iterations <=
               THOROUGH_ITERATIONS + ITERATIONS_PER_STRETCH * sweep->summary->stretches.count;
}

bool tw_sweep_transit(tw_sweep *sweep, const tw_waypoint *to, tw_outcome *outcome) {
    tw_problem problem = *sweep->problem;
    tw_flight flight = *problem.flight;
    tw_arena scratch = tw_arena_scratch(problem.scratch);
    const tw_waypoint stops[] = {sweep->at, *to};
    bool to_goal = to == &problem.stops[1];
    flight.end_in_loiter &= to_goal;
    problem.lead_in = (tw_lead){0};
    problem.lead_out = to_goal ? problem.lead_out : (tw_lead){0};
    problem.flight = &flight;
    problem.stops = stops;
    problem.stop_count = 2;
    problem.start_s = sweep->t_s;
    problem.options = sweep->search->transit_options;
    problem.previous = NULL;
    if (!to_goal && sweep->flown_m > 0 && !is_thorough(sweep)) {
        problem.effort = TW_EFFORT_FAST;
    }
    problem.scratch = problem.results = &scratch;

    tw_route transit = {0};
    bool ran = sweep->search->transit->plan(&problem, &transit, sweep->error) &&
               (transit.outcome.reason != TW_FOUND ||
                fly_segments(sweep, transit.track.items, transit.track.count));
    tw_arena_free(&scratch);
    *outcome = transit.outcome;
    sweep->route->stats.iterations += transit.stats.iterations;
    sweep->route->outcome.cut_short |= outcome->cut_short || outcome->reason == TW_TIME_LIMIT;
    return ran;
}

static bool ask_planner(tw_sweep *sweep, const tw_state *entry, bool *arrived) {
    const tw_waypoint wanted = {
        .at = tw_state_xyz(entry), .has_yaw = on_wings(sweep), .yaw = entry->pose.yaw};
    tw_outcome outcome = {.reason = TW_UNREACHABLE};
    bool ran = sweep->failures >= MAX_FAILURES || tw_sweep_transit(sweep, &wanted, &outcome);
    *arrived = outcome.reason == TW_FOUND;
    return ran;
}

// The transit planner is asked for a way round if the simple ones are blocked or long. In wind it
// is asked for an open turn too, since the default one knows quicker turns than circles over the
// ground.
static bool turn_to(tw_sweep *sweep, const tw_state *from, const tw_state *entry, bool *arrived) {
    const tw_problem *problem = sweep->problem;
    tw_link link;
    bool direct = tw_steer_clear(problem, from, entry, &link);
    double fair_m = link.length_m + M_PI * problem->dynamics->limits.radius_m;
    bool simple = direct || tw_find_side_turns(problem, from, entry, &link);
    bool asks = direct ? !tw_air_is_still(&problem->dynamics->air) &&
                             sweep->search->transit == &tw_auto_planner
                       : !simple || (link.length_m > fair_m && is_thorough(sweep));
    *arrived = false;
    if (asks && !ask_planner(sweep, entry, arrived)) {
        return false;
    }
    bool falls_back = simple && !*arrived;
    *arrived |= simple;
    return !falls_back || fly_segments(sweep, link.segments, link.count);
}

static bool go_to(tw_sweep *sweep, const tw_state *entry, bool *arrived) {
    const tw_waypoint *at = &sweep->at;
    tw_xyz to = tw_state_xyz(entry);
    double yaw = at->has_yaw ? at->yaw : atan2(to.y - at->at.y, to.x - at->at.x), arrival_s;
    *arrived = true;
    if (tw_xyz_distance(at->at, to) < SAME_PLACE_M &&
        (!on_wings(sweep) || (at->has_yaw && fabs(tw_wrap(yaw - entry->pose.yaw)) < SAME_YAW))) {
        return true;
    }
    if (on_wings(sweep)) {
        return turn_to(sweep, &(tw_state){{at->at.x, at->at.y, yaw}, at->at.z, sweep->t_s}, entry,
                       arrived);
    }
    tw_segment line = tw_line_segment(at->at, to, TW_PHASE_HOVER);
    return tw_line_clear(sweep->problem, tw_xyz_at(at->at, sweep->t_s), to, &arrival_s)
               ? fly_segments(sweep, &line, 1)
               : ask_planner(sweep, entry, arrived);
}

// Whether a fixed wing has room to turn, after a station or before it.
static bool has_room(const tw_sweep *sweep, tw_state station, double t_s, bool before) {
    station.pose.yaw += before ? M_PI : 0;
    station.t_s = t_s;
    return !on_wings(sweep) || tw_can_fly_on(sweep->problem, &station);
}

// The first station from `first` on that begins a clear run, or the last station.
static size_t find_entry(const tw_sweep *sweep, const tw_contour *line, size_t first) {
    size_t last = line->count - 1, run = last < MIN_RUN_STATIONS ? last : MIN_RUN_STATIONS;
    for (size_t at = first; at + run <= last; at++) {
        const tw_state *station = &line->stations[at].state;
        double t_s =
            sweep->t_s + tw_line_time_s(sweep->problem->dynamics,
                                        tw_xyz_at(sweep->at.at, sweep->t_s), tw_state_xyz(station));
        if (tw_contour_run(sweep->problem, line, at, at + run, t_s) == at + run &&
            has_room(sweep, *station, t_s, true)) {
            return at;
        }
    }
    return last;
}

static bool add_stretch(tw_sweep *sweep, tw_xy from, tw_xy to, tw_search_stretch stretch) {
    const tw_frame *frame = tw_scene_frame(sweep->problem->scene);
    stretch.from = tw_frame_to_geo(frame, from);
    stretch.to = tw_frame_to_geo(frame, to);
    return tw_xy_distance(from, to) < SAME_PLACE_M ||
           TW_PUSH(sweep->problem->results, &sweep->summary->stretches, stretch) ||
           tw_no_memory(sweep->error);
}

bool tw_sweep_leave_out(tw_sweep *sweep, tw_xy from, tw_xy to, tw_stretch_state state) {
    return add_stretch(
        sweep, from, to,
        (tw_search_stretch){.state = state, .along_m = {sweep->route_m, sweep->route_m}});
}

// Lists what has been flown since the route was `began_m` long.
static bool add_flown(tw_sweep *sweep, tw_xy from, tw_xy to, double began_m, bool continues) {
    const tw_search_stretches *listed = &sweep->summary->stretches;
    sweep->flown_m += tw_xy_distance(from, to);
    continues &= listed->count && listed->items[listed->count - 1].state == TW_STRETCH_FLOWN;
    return add_stretch(
        sweep, from, to,
        (tw_search_stretch){.continues = continues, .along_m = {began_m, sweep->route_m}});
}

static void note_height(const tw_sweep *sweep, double z, double wanted_z) {
    sweep->summary->above_m = tw_max(z - wanted_z, sweep->summary->above_m);
    sweep->summary->below_m = tw_max(wanted_z - z, sweep->summary->below_m);
}

// The last station from `entry` to `blocked` that leaves room to turn away.
static size_t find_exit(const tw_sweep *sweep, const tw_contour *line, size_t entry,
                        size_t blocked) {
    double t_s = sweep->t_s;
    for (size_t at = entry; at < blocked; at++) {
        t_s += tw_contour_step_s(sweep->problem, line, at, t_s);
    }
    size_t exit = blocked;
    while (exit > entry && !has_room(sweep, line->stations[exit].state, t_s, false)) {
        t_s -= tw_contour_step_s(sweep->problem, line, --exit, t_s);
    }
    return exit;
}

static tw_xy place_of(const tw_contour *line, size_t station) {
    return tw_pose_xy(line->stations[station].state.pose);
}

static bool fly_run(tw_sweep *sweep, const tw_contour *line, size_t entry, size_t exit,
                    bool continues) {
    double began_m = sweep->route_m;
    for (size_t at = entry; at < exit; at++) {
        tw_segment segment = tw_contour_segment(line, at);
        segment.phase = sweep->problem->dynamics->model->cruise_phase;
        if (!fly_segments(sweep, &segment, 1)) {
            return false;
        }
    }
    for (size_t at = entry; at <= exit; at++) {
        double ground_m = tw_scene_ground_m(sweep->problem->scene, place_of(line, at));
        note_height(sweep, line->stations[at].state.z,
                    tw_amsl_over_m(sweep->search->altitude, ground_m));
    }
    return add_flown(sweep, place_of(line, entry), place_of(line, exit), began_m, continues);
}

static bool fly_contour(tw_sweep *sweep, const tw_contour *line, bool continues) {
    size_t last = line->count - 1, listed = 0;
    bool missed = false;
    for (size_t at = find_entry(sweep, line, 0); at < last && !sweep->route->outcome.cut_short;
         at = find_entry(sweep, line, at + 1)) {
        size_t soon = at + MIN_RUN_STATIONS < last ? at + MIN_RUN_STATIONS : last;
        bool arrived;
        if (!tw_sweep_can_afford(sweep, tw_state_xyz(&line->stations[at].state),
                                 tw_state_xyz(&line->stations[soon].state))) {
            break;
        }
        if (!go_to(sweep, &line->stations[at].state, &arrived)) {
            return false;
        }
        size_t blocked = tw_contour_run(sweep->problem, line, at, last, sweep->t_s);
        size_t exit =
            arrived ? find_exit(sweep, line, at, tw_sweep_turning_point(sweep, line, at, blocked))
                    : at;
        if (exit > at && (!tw_sweep_leave_out(sweep, place_of(line, listed), place_of(line, at),
                                              TW_STRETCH_LOST) ||
                          !fly_run(sweep, line, at, exit, continues))) {
            return false;
        }
        listed = exit > at ? exit : listed;
        sweep->failures = arrived ? 0 : sweep->failures + 1;
        // A run whose very beginning is out of reach gets a second try, a little further on.
        missed = !arrived && !missed;
        at = missed && soon < blocked ? soon : blocked;
    }
    return tw_sweep_leave_out(sweep, place_of(line, listed), place_of(line, last),
                              sweep->turned_back ? TW_STRETCH_POSTPONED : TW_STRETCH_LOST);
}

static size_t count_blocked_steps(const tw_sweep *sweep, const tw_contour *line) {
    size_t last = line->count - 1, count = 0;
    for (size_t at = tw_contour_run(sweep->problem, line, 0, last, sweep->t_s); at < last;
         at = tw_contour_run(sweep->problem, line, at + 1, last, sweep->t_s)) {
        count++;
    }
    return count;
}

// False when memory runs out.
static bool lay_contour(const tw_sweep *sweep, const tw_search_line *line, tw_arena *arena,
                        tw_contour *best) {
    tw_altitude altitude = sweep->search->altitude;
    size_t fewest = SIZE_MAX;
    for (size_t i = 0; fewest > 0 && i < sizeof BAND_ROOMS_M / sizeof *BAND_ROOMS_M; i++) {
        tw_contour_line course = {line->from,      line->to,     altitude.metres,
                                  altitude.metres, altitude.agl, BAND_ROOMS_M[i]};
        tw_contour contour;
        if (!tw_contour_lay(sweep->problem, &course, arena, &contour)) {
            return false;
        }
        size_t blocked = count_blocked_steps(sweep, &contour);
        if (i == 0 || blocked < fewest) {
            *best = contour;
            fewest = blocked;
        }
    }
    return true;
}

bool tw_sweep_line(tw_sweep *sweep, const tw_search_line *line) {
    if (sweep->turned_back) {
        return add_stretch(
            sweep, line->from, line->to,
            (tw_search_stretch){.state = TW_STRETCH_POSTPONED, .continues = line->continues});
    }
    tw_arena scratch = tw_arena_scratch(sweep->problem->scratch);
    tw_contour contour;
    bool flown = lay_contour(sweep, line, &scratch, &contour)
                     ? fly_contour(sweep, &contour, line->continues)
                     : tw_no_memory(sweep->error);
    tw_arena_free(&scratch);
    return flown;
}

// Whether a segment can be flown if it is entered at `t_s`, with room to turn at both ends.
static bool is_flyable(const tw_sweep *sweep, const tw_segment *segment, double t_s) {
    const tw_problem *problem = sweep->problem;
    double slope = (segment->to_z - segment->from_z) / segment->length_m;
    tw_state end = tw_state_after(problem, segment, t_s);
    return slope <= problem->dynamics->limits.climb &&
           -slope <= problem->dynamics->limits.descent &&
           tw_segments_clear(problem->dynamics, problem->scene, segment, 1, t_s) &&
           has_room(sweep, (tw_state){segment->from, segment->from_z, t_s}, t_s, true) &&
           has_room(sweep, end, end.t_s, false);
}

bool tw_sweep_segment(tw_sweep *sweep, const tw_search_line *line, const tw_segment *segment,
                      double wanted_z) {
    tw_state entry = {segment->from, segment->from_z, 0};
    double t_s =
        sweep->t_s + tw_line_time_s(sweep->problem->dynamics, tw_xyz_at(sweep->at.at, sweep->t_s),
                                    tw_state_xyz(&entry));
    bool arrived = false;
    if (!tw_sweep_can_afford(sweep, tw_segment_first_point(segment),
                             tw_segment_last_point(segment))) {
        return tw_sweep_line(sweep, line);
    }
    if (is_flyable(sweep, segment, t_s)) {
        if (!go_to(sweep, &entry, &arrived)) {
            return false;
        }
        sweep->failures = arrived ? 0 : sweep->failures + 1;
    }
    if (!arrived || !is_flyable(sweep, segment, sweep->t_s)) {
        return tw_sweep_leave_out(sweep, line->from, line->to, TW_STRETCH_LOST);
    }
    double began_m = sweep->route_m;
    note_height(sweep, segment->to_z, wanted_z);
    return fly_segments(sweep, segment, 1) &&
           add_flown(sweep, line->from, line->to, began_m, line->continues);
}
