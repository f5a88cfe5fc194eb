#include "planners/route/rrt_dr/rrt_dr.h"

#include "planners/route/rrt_dr/evasion.h"

const tw_rrt_dr_options tw_rrt_dr_defaults = {.players = 10,
                                              .samples = 50,
                                              .cross_track_weight = 7,
                                              .distance_weight = 10,
                                              .angle_weight = 4,
                                              .adaptive_radius = true,
                                              .min_pitch_deg = -4,
                                              .max_pitch_deg = 20,
                                              .max_iterations = 30000};

static const double LOOK_AHEAD_RADII = 6, FINISH_RADII = 6;
// If two ways to the goal are nearly equally short, the one that turns off later is preferred,
// because it skips less of the track.
static const double TRACK_PRICE = 0.8;

typedef struct {
    tw_stage *stage;
    const tw_rrt_dr_options *options;
    tw_rrt_dr_report *report;
    tw_contour track;
    tw_state state;
    size_t station; // where the aircraft is on the track, or `track.count` once it is at the goal
    bool trapped;
} flight;

static bool fly_segments(flight *way, const tw_segment *segments, size_t count) {
    for (size_t i = 0; i < count; i++) {
        way->state = tw_state_after(way->stage->problem, &segments[i], way->state.t_s);
    }
    return tw_track_append(&way->stage->track, way->stage->scratch, segments, count);
}

static bool follow_track(flight *way, size_t until) {
    for (; way->station < until; way->station++) {
        tw_segment segment = tw_contour_segment(&way->track, way->station);
        if (!fly_segments(way, &segment, 1)) {
            return false;
        }
    }
    return true;
}

// Moves on to a later station, or to the goal, and gives the length of track that this skips.
static double skip_to(flight *way, size_t station) {
    size_t last = way->track.count - 1;
    double lost_m = (double)((station < last ? station : last) - way->station) * way->track.step_m;
    way->station = station;
    way->report->lost_track_m += lost_m;
    return lost_m;
}

static bool play_game(flight *way, size_t blocked) {
    tw_stage *stage = way->stage;
    unsigned count = (unsigned)way->options->players;
    tw_evasion *evasions = TW_NEW(stage->scratch, tw_evasion, count);
    tw_detour detour = {.leave_s = way->state.t_s,
                        .ranking = TW_NEW(stage->problem->results, tw_player, count)};
    if (!evasions || !detour.ranking) {
        return false;
    }
    for (unsigned i = 0; i < count; i++) {
        if (!tw_evade(&(tw_game){stage, &way->track, way->state, blocked}, &evasions[i])) {
            return false;
        }
        if (evasions[i].escaped) {
            const double *figures = evasions[i].figures;
            detour.ranking[detour.player_count++] =
                (tw_player){.number = i + 1, .figures = {figures[0], figures[1], figures[2]}};
        }
    }
    if (!detour.player_count) {
        way->trapped = true;
        return true;
    }
    tw_rank_players(detour.ranking, detour.player_count);
    const tw_evasion *winner = &evasions[detour.ranking->number - 1];
    if (!fly_segments(way, winner->path.items, winner->path.count)) {
        return false;
    }
    detour.rejoin_s = way->state.t_s;
    detour.lost_track_m = skip_to(way, winner->rejoin);
    return TW_PUSH(stage->problem->results, &way->report->detours, detour);
}

// The best station up to `last` from which to turn off for the goal, or the track's `count`.
static size_t find_exit(const flight *way, size_t last, tw_link *link) {
    const tw_problem *problem = way->stage->problem;
    const tw_contour *track = &way->track;
    size_t first = track->count - tw_stations_in(way->stage, track, FINISH_RADII),
           best = track->count;
    double t_s = way->state.t_s, best_m = INFINITY;
    for (size_t at = way->station; at <= last && at + 1 < track->count; at++) {
        tw_state from = track->stations[at].state;
        double flown_m = TRACK_PRICE * (double)at * track->step_m;
        tw_link tried;
        from.t_s = t_s;
        if (at >= first && tw_stage_finish(way->stage, &from, &tried) &&
            flown_m + tried.length_m < best_m) {
            best = at;
            best_m = flown_m + tried.length_m;
            *link = tried;
        }
        t_s += tw_contour_step_s(problem, track, at, t_s);
    }
    return best;
}

// Flies on from a station to the goal, or to the end of the next detour.
static bool advance(flight *way) {
    const tw_contour *track = &way->track;
    size_t blocked =
        tw_contour_run(way->stage->problem, track, way->station, track->count, way->state.t_s);
    tw_link link;
    size_t exit = find_exit(way, blocked, &link);
    if (exit < track->count) {
        bool flown = follow_track(way, exit) && fly_segments(way, link.segments, link.count);
        skip_to(way, track->count);
        return flown;
    }
    double asked_m = way->options->look_ahead_m;
    size_t look_ahead = tw_stations_in(
        way->stage, track,
        asked_m > 0 ? asked_m / way->stage->problem->dynamics->limits.radius_m : LOOK_AHEAD_RADII);
    return follow_track(way, blocked > look_ahead ? blocked - look_ahead : 0) &&
           play_game(way, blocked);
}

// Gets from the start onto the track or, on a leg too short for that, to the goal.
static bool set_out(flight *way) {
    tw_link link;
    size_t station = tw_join_track(way->stage, &way->track, &way->state, 1, &link);
    bool is_short = tw_stations_in(way->stage, &way->track, FINISH_RADII) == way->track.count;
    if (is_short && tw_stage_finish(way->stage, &way->state, &link)) {
        station = way->track.count;
    } else if (is_short || station == way->track.count) {
        return play_game(way, 0);
    }
    skip_to(way, station);
    return fly_segments(way, link.segments, link.count);
}

// The paper's descent of 4 degrees is the usual cause over hills, and the caller can change it.
static const char *why_trapped(const tw_stage *stage) {
    const tw_rrt_dr_options *options = stage->options;
    bool held_high =
        !options->planar &&
        isfinite(tw_band_at(stage->problem->scene, tw_pose_xy(stage->starts->pose)).high) &&
        tan(options->min_pitch_deg * TW_RAD) > -stage->problem->dynamics->limits.descent;
    return held_high ? "was trapped, with no player finding a way back to the track (min_pitch_deg "
                       "allows less descent than the vehicle has)"
                     : "was trapped, with no player finding a way back to the track";
}

static bool plan_stage(tw_stage *stage) {
    flight way = {.stage = stage,
                  .options = stage->options,
                  .report = stage->report,
                  .state = *stage->starts};
    tw_contour_line course = {tw_pose_xy(way.state.pose),
                              tw_xyz_flat(stage->goal.at),
                              way.state.z,
                              stage->goal.at.z,
                              false,
                              0};
    way.report->track_m += tw_xy_distance(course.from, course.to);
    stage->failure = why_trapped(stage);
    bool sound =
        tw_contour_lay(stage->problem, &course, stage->scratch, &way.track) && set_out(&way);
    while (sound && !way.trapped && way.station < way.track.count) {
        sound = advance(&way);
    }
    if (sound && !way.trapped) {
        stage->stats.cost = tw_track_flown_m(&stage->track);
        tw_stage_found(stage, stage->stats.cost);
    }
    return sound;
}

static bool plan(const tw_problem *problem, tw_route *route, tw_error *error) {
    static const tw_stage_method METHOD = {&tw_rrt_dr_planner, &tw_rrt_dr_defaults,
                                           sizeof(tw_rrt_dr_report), plan_stage};
    return tw_plan_stages(problem, &METHOD, route, error);
}

const tw_planner tw_rrt_dr_planner = {
    .name = "rrt_dr", .cruise_phases = TW_PHASE_BIT(TW_PHASE_WING), .plan = plan};
