#include "service/engine/compare.h"

#include "planners/mission/itinerary.h"
#include "planners/verify/path.h"
#include "proto/message.h"
#include "service/engine/convert.h"
#include "service/engine/mission_review.h"

// A track that comes no nearer than this to the plan is of some other flight.
static const double ELSEWHERE_M = 1000;
// A track has begun the plan at its first pass within this distance of its nearest to the start.
static const double START_SLACK_M = 25;
// An aircraft is still standing while it is this near to where it first was.
static const double STANDING_M = 3;
static const double LONG_GAP_S = 10;
static const double SPARE_SHARE = 1.25;

typedef struct {
    tw_reviewed_plan own;
    tw_frame frame;
    tw_flat_path path, flown;
    tw_plan track;
    tw_range cruise_s;
    size_t first, end;        // the samples that fly the plan
    tw_deviation *deviations; // from `first` on
    tw_remarks warnings;
    Talweg__V1__TrackComparison *message;
    tw_arena *arena;
    tw_error *error;
} comparer;

Talweg__V1__Deviations *tw_deviations_to_proto(tw_worst_deviation worst, tw_arena *arena) {
    Talweg__V1__Deviations *message = TW_MESSAGE(arena, deviations);
    if (message) {
        message->horizontal_m = tw_thousandths(worst.horizontal_m);
        message->above_m = tw_thousandths(worst.above_m);
        message->below_m = tw_thousandths(worst.below_m);
        message->late_s = tw_thousandths(worst.late_s);
        message->early_s = tw_thousandths(worst.early_s);
    }
    return message;
}

tw_track_extent tw_extent_of(const tw_recorded_track *track) {
    if (track->count == 0) {
        return (tw_track_extent){0};
    }
    tw_bounds bounds = tw_bounds_of(tw_point_place(track->items));
    for (size_t i = 1; i < track->count; i++) {
        bounds = tw_bounds_with(bounds, tw_point_place(&track->items[i]));
    }
    double duration_s = track->items[track->count - 1].t_s - track->items[0].t_s;
    return (tw_track_extent){tw_bounds_grown(bounds, ELSEWHERE_M),
                             tw_min(duration_s, TW_MAX_DURATION_S)};
}

static bool settle_heights(const comparer *work, tw_recorded_track *track) {
    for (tw_point *point = track->items; point < track->items + track->count; point++) {
        tw_geo place = tw_point_place(point);
        if (tw_geo_distance_m(work->frame.origin, place, NULL) > 2 * TW_MAX_SPAN_M) {
            return tw_invalid(work->error, NULL, "the track goes to %.6f, %.6f, far from the plan",
                              place.lat, place.lon);
        }
        point->alt_m = tw_amsl_at_m((tw_altitude){point->alt_m, track->is_agl},
                                    work->own.airspace.terrain, place);
        if (isnan(point->alt_m)) {
            return tw_invalid(work->error, "alt_ref", "the ground at %.6f, %.6f is unknown",
                              place.lat, place.lon);
        }
    }
    return track->items[track->count - 1].t_s - track->items[0].t_s <= TW_MAX_DURATION_S ||
           tw_invalid(work->error, NULL, "the track lasts more than a day");
}

static double distance_m(const comparer *work, size_t sample, tw_xyzt place) {
    return tw_xyz_distance(tw_xyzt_place(work->flown.points[sample]), tw_xyzt_place(place));
}

// Leaves out the way to the plan's start, and the time spent standing there.
static void find_start(comparer *work) {
    const tw_xyzt start = work->path.points[0];
    size_t count = work->flown.count, first = 0;
    double least_m = INFINITY;
    for (size_t i = 0; i < count; i++) {
        least_m = tw_min(least_m, distance_m(work, i, start));
    }
    // A flight may come back to its start, and a track may begin on the way.
    while (distance_m(work, first, start) > least_m + START_SLACK_M) {
        first++;
    }
    while (first + 2 < count &&
           distance_m(work, first + 1, start) < distance_m(work, first, start)) {
        first++;
    }
    work->first = first + 2 < count ? first : 0;
    const tw_xyzt stood = work->flown.points[work->first];
    while (work->own.flight.take_off && work->first + 2 < count &&
           distance_m(work, work->first + 1, stood) < STANDING_M) {
        work->first++;
    }
}

// Puts the track on the plan's clock, and finds the samples that fly the plan.
static void match(comparer *work) {
    tw_xyzt *samples = work->flown.points;
    size_t count = work->flown.count - work->first;
    double shift_s = work->own.plan->depart_s;
    work->message->time_aligned = fabs(samples[work->first].t - shift_s) > TW_SAME_CLOCK_S;
    if (work->message->time_aligned) {
        tw_find_deviations(&work->path, &samples[work->first], 1, true, work->deviations);
        shift_s = samples[work->first].t - work->deviations[0].plan_s;
    }
    for (size_t i = 0; i < work->flown.count; i++) {
        work->track.points[i].t_s = samples[i].t -= shift_s;
    }
    tw_find_deviations(&work->path, &samples[work->first], count, true, work->deviations);
    // What follows the furthest progress is no part of the plan: a loiter, or the way home.
    size_t furthest = 0;
    for (size_t i = 0; i < count; i++) {
        furthest = work->deviations[i].plan_s > work->deviations[furthest].plan_s ? i : furthest;
    }
    bool overshoots = furthest > 0 && work->deviations[furthest].plan_s >=
                                          work->path.points[work->path.count - 1].t;
    tw_xyzt reached = tw_flat_path_at(&work->path, work->deviations[furthest].plan_s);
    work->end = work->first + furthest + !overshoots;
    size_t step = tw_plan_step(work->own.plan, tw_plan_position(work->own.plan, reached.t));
    double along_m =
        work->path.along_m[step] +
        tw_xyz_distance(tw_xyzt_place(work->path.points[step]), tw_xyzt_place(reached));
    work->message->completed =
        tw_thousandths(along_m / tw_max(work->path.along_m[work->path.count - 1], 1e-9));
}

static bool summarise(comparer *work) {
    Talweg__V1__TrackComparison *message = work->message;
    size_t count = work->end - work->first;
    double nearest_m = INFINITY, gap_s = 0;
    for (size_t i = 0; i < count; i++) {
        const tw_deviation *each = &work->deviations[i];
        const tw_xyzt *sample = &work->flown.points[work->first + i];
        message->horizontal_rms_m += pow(each->horizontal_m, 2) / (double)count;
        message->vertical_rms_m += pow(each->above_m, 2) / (double)count;
        nearest_m = tw_min(nearest_m, each->horizontal_m);
        gap_s = i ? tw_max(gap_s, sample->t - sample[-1].t) : 0;
    }
    if (nearest_m > ELSEWHERE_M) {
        return tw_invalid(work->error, NULL, "the track never comes within %g m of the plan",
                          ELSEWHERE_M);
    }
    if (gap_s > LONG_GAP_S) {
        tw_remark(&work->warnings, "the track has a gap of %.0f s, which is taken as straight",
                  gap_s);
    }
    if (message->completed < 0.99) {
        tw_remark(&work->warnings, "the track gets through only %.0f%% of the plan",
                  100 * message->completed);
    }
    tw_worst_deviation worst =
        tw_worst_of(work->deviations, count, (tw_range){0, work->cruise_s.high});
    double vertical_m = tw_max(worst.above_m, worst.below_m),
           time_s = tw_max(worst.late_s, worst.early_s);
    const tw_tracking_error error = work->own.flight.vehicle.error;
    message->samples = (uint32_t)count;
    message->horizontal_rms_m = tw_thousandths(sqrt(message->horizontal_rms_m));
    message->vertical_rms_m = tw_thousandths(sqrt(message->vertical_rms_m));
    message->in_tube = error.horizontal_m > 0 && worst.horizontal_m <= error.horizontal_m &&
                       vertical_m <= error.vertical_m && time_s <= error.time_s;
    message->deviations = tw_deviations_to_proto(worst, work->arena);
    if (!message->deviations ||
        !(message->suggested_error = TW_MESSAGE(work->arena, suggested_error))) {
        return tw_no_memory(work->error);
    }
    message->suggested_error->horizontal_m = ceil(SPARE_SHARE * worst.horizontal_m);
    message->suggested_error->vertical_m = ceil(SPARE_SHARE * vertical_m);
    message->suggested_error->time_s = ceil(SPARE_SHARE * time_s);
    return true;
}

// Whether the least height applies: the aircraft has reached it, or the plan cruises there.
static bool is_aloft(const comparer *work, size_t sample) {
    const tw_point *point = &work->track.points[sample];
    double plan_s = sample >= work->first && sample < work->end
                        ? work->deviations[sample - work->first].plan_s
                        : NAN;
    return (plan_s > work->cruise_s.low && plan_s < work->cruise_s.high) ||
           point->alt_m - tw_terrain_height_m(work->own.airspace.terrain, tw_point_place(point)) >=
               work->own.settings.rules.min_agl_m;
}

static bool add_breaches(comparer *work, size_t first, size_t end, bool of_height) {
    Talweg__V1__TrackComparison *message = work->message;
    tw_plan part = work->track;
    part.points += first;
    part.count = end - first;
    tw_rules rules = work->own.settings.rules;
    rules.min_agl_m = of_height ? rules.min_agl_m : -INFINITY;
    tw_airspace airspace = work->own.airspace;
    airspace.traffic_count = 0;
    airspace.zone_count = of_height ? 0 : airspace.zone_count;
    tw_breaches found = {0};
    if (part.count >= 2 &&
        !tw_list_breaches(&part, NULL, &airspace, &rules, work->arena, &found, work->error)) {
        return false;
    }
    if (found.truncated) {
        tw_remark(&work->warnings, "there are more breaches than are listed");
    }
    for (size_t i = 0; i < found.count; i++) {
        if (of_height != (found.items[i].kind == TW_FAULT_TOO_LOW)) {
            continue;
        }
        Talweg__V1__Breach *breach = tw_breach_to_proto(&found.items[i], &part, work->arena);
        if (!breach) {
            return tw_no_memory(work->error);
        }
        size_t at = message->n_breaches++;
        for (; at > 0 && message->breaches[at - 1]->from->t_s > breach->from->t_s; at--) {
            message->breaches[at] = message->breaches[at - 1];
        }
        message->breaches[at] = breach;
    }
    return true;
}

static bool judge(comparer *work) {
    size_t first = 0, end = work->track.count;
    while (first < end && !is_aloft(work, first)) {
        first++;
    }
    while (first < end && !is_aloft(work, end - 1)) {
        end--;
    }
    work->message->breaches =
        TW_NEW(work->arena, Talweg__V1__Breach *, 2 * (size_t)TW_MAX_BREACHES);
    return (work->message->breaches || tw_no_memory(work->error)) &&
           add_breaches(work, 0, work->track.count, false) &&
           add_breaches(work, first, end, true) &&
           tw_terrain_intact(work->own.airspace.terrain, work->error);
}

bool tw_job_compare(const tw_finished_job *finished, const char *vehicle_id,
                    tw_recorded_track *track, tw_arena *arena,
                    Talweg__V1__TrackComparison **comparison, tw_error *error) {
    comparer work = {.warnings.arena = arena, .arena = arena, .error = error};
    tw_plan_review review;
    size_t index, from, until;
    if (!tw_find_one_plan(finished->job, vehicle_id, &index, error) ||
        !tw_plan_review_open(finished, arena, &review, error) ||
        !tw_plan_review_take(&review, index, &work.own, error)) {
        return false;
    }
    const tw_plan *plan = work.own.plan;
    work.frame = tw_frame_at(tw_point_place(&plan->points[plan->count / 2]));
    work.track = (tw_plan){.vehicle_id = plan->vehicle_id,
                           .depart_s = plan->depart_s,
                           .points = track->items,
                           .count = track->count};
    if (!settle_heights(&work, track)) {
        return false;
    }
    if (!(*comparison = work.message = TW_MESSAGE(arena, track_comparison)) ||
        !(work.deviations = TW_NEW(arena, tw_deviation, track->count)) ||
        !tw_flat_path_of(plan, &work.frame, arena, &work.path) ||
        !tw_flat_path_of(&work.track, &work.frame, arena, &work.flown)) {
        return tw_no_memory(error);
    }
    tw_find_cruise(&work.path, work.own.flight.take_off, work.own.flight.land, &from, &until);
    work.cruise_s = (tw_range){plan->points[from].t_s, plan->points[until].t_s};
    find_start(&work);
    match(&work);
    if (!summarise(&work) || !judge(&work)) {
        return false;
    }
    work.message->vehicle_id = (char *)plan->vehicle_id;
    work.message->warnings = work.warnings.items;
    work.message->n_warnings = work.warnings.count;
    return !work.warnings.failed || tw_no_memory(error);
}
