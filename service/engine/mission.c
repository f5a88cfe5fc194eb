#include "service/engine/mission.h"

#include <string.h>

#include "planners/vehicle/motion_model.h"
#include "planners/verify/path.h"
#include "proto/message.h"
#include "service/engine/compare.h"
#include "service/engine/convert.h"
#include "service/engine/mission_items.h"
#include "service/engine/mission_review.h"
#include "service/engine/rally_points.h"

#define AUTOPILOT(name) TALWEG__V1__AUTOPILOT__AUTOPILOT_##name
#define FORMAT(name) TALWEG__V1__EXPORT_FORMAT__EXPORT_FORMAT_##name

// How far a link may change a wing's speed, where the vehicle gives no range.
static const double WING_SPEED_SHARE = 0.1;
static const double SLOWEST_HOVER_MPS = 0.5;
static const double TIMETABLE_STEP_S = 0.9;

typedef struct {
    const tw_finished_job *finished;
    const Talweg__V1__ExportOptions *options;
    tw_plan_review review;
    tw_reviewed_plan own;
    const Talweg__V1__Plan *planned;
    tw_fit_request request;
    tw_fitted_mission fitted;
    tw_remarks warnings;
    Talweg__V1__AutopilotMission *message;
    tw_arena *arena;
    tw_error *error;
} exporter;

// A rendezvous leader is none of the request's flights, and a check needs no limits.
static const Talweg__V1__Vehicle *complete_vehicle(exporter *work) {
    const Talweg__V1__Leader *leader = work->finished->request->leader;
    const Talweg__V1__Vehicle *message = work->own.message ? work->own.message->vehicle
                                         : leader          ? leader->vehicle
                                                           : NULL;
    const tw_plan *plan = work->own.plan;
    tw_vehicle *vehicle = &work->own.flight.vehicle;
    if (message && !work->own.message) {
        *vehicle = tw_vehicle_from_proto(message);
    }
    if (!message || !message->type) {
        tw_remark(&work->warnings,
                  "the vehicle's type is not known, so it is taken as a multirotor");
    }
    if (vehicle->speed_mps == 0) {
        vehicle->speed_mps = tw_max(plan->length_m / plan->points[plan->count - 1].t_s, 1);
    }
    tw_vehicle_complete(vehicle);
    return message;
}

static bool choose_autopilot(exporter *work, const Talweg__V1__Vehicle *vehicle) {
    const Talweg__V1__ExportOptions *options = work->options;
    Talweg__V1__Autopilot named =
        options->autopilot || !vehicle ? options->autopilot : vehicle->autopilot;
    bool is_dji_format = options->format == FORMAT(WPML) || options->format == FORMAT(LITCHI);
    if (options->autopilot && options->format != FORMAT(MISSION) &&
        is_dji_format != (options->autopilot == AUTOPILOT(DJI))) {
        return tw_invalid(work->error, "autopilot",
                          "dji goes with the formats wpml and litchi, and "
                          "the others with qgc and wpl");
    }
    if (is_dji_format || (named == AUTOPILOT(DJI) && options->format != FORMAT(MISSION))) {
        named = is_dji_format ? AUTOPILOT(DJI) : AUTOPILOT(UNSPECIFIED);
    }
    const tw_autopilot *autopilot = options->format == FORMAT(LITCHI)
                                        ? tw_autopilot_of(TW_AUTOPILOT_LITCHI)
                                        : tw_autopilot_from_proto(named);
    work->request.autopilot = autopilot;
    work->message->autopilot = named;
    work->message->vehicle_type = vehicle ? vehicle->type : 0;
    // Boards differ in what they hold, and Litchi does not.
    bool may_choose = options->max_waypoints &&
                      (autopilot->flies_wings || options->max_waypoints < autopilot->max_items);
    work->request.max_items = may_choose ? options->max_waypoints : autopilot->max_items;
    return autopilot->flies_wings || tw_cruise_phase(&work->own.flight.vehicle) == TW_PHASE_HOVER ||
           tw_invalid(work->error, "format", "a DJI mission is for a multirotor");
}

static bool take_camera_work(exporter *work) {
    const Talweg__V1__SearchReport *survey = work->planned->search;
    if (!survey) {
        return true;
    }
    tw_range *runs_s = TW_NEW(work->arena, tw_range, survey->n_photo_runs + 1);
    tw_point *subject = TW_NEW(work->arena, tw_point, 1);
    if (!runs_s || !subject) {
        return tw_no_memory(work->error);
    }
    for (size_t i = 0; i < survey->n_photo_runs; i++) {
        runs_s[i] = (tw_range){survey->photo_runs[i]->from_s, survey->photo_runs[i]->until_s};
    }
    if (survey->look_at) {
        *subject = (tw_point){.lat = survey->look_at->lat,
                              .lon = survey->look_at->lon,
                              .alt_m = survey->look_at->alt_m};
    }
    work->request.camera =
        (tw_camera_work){runs_s, survey->n_photo_runs, rint(survey->photo_spacing_m * 100) / 100,
                         survey->look_at ? subject : NULL};
    return true;
}

static bool fit(exporter *work) {
    bool fits = tw_fit_mission(&work->request, work->arena, &work->fitted, work->error);
    if (!fits && work->options->force && strcmp(work->error->code, "plan_blocked") == 0) {
        tw_remark(&work->warnings, "%s", work->error->message);
        work->request.is_escape = true;
        fits = tw_fit_mission(&work->request, work->arena, &work->fitted, work->error);
    }
    if (!fits) {
        return false;
    }
    size_t before = work->warnings.count;
    tw_find_mission_faults(&work->request, &work->fitted, &work->warnings);
    return work->warnings.count == before || work->options->force ||
           work->request.autopilot->kind == TW_AUTOPILOT_ANY ||
           tw_fail(work->error, TW_ERROR_CONFLICT, "not_flyable", NULL, "%s",
                   work->warnings.items[before]);
}

// Takes a point at most every `step_s`, and the last one.
static bool list_points(const tw_plan *plan, double step_s, tw_arena *arena,
                        Talweg__V1__Point ***points, size_t *count) {
    *points = TW_NEW(arena, Talweg__V1__Point *, plan->count);
    for (size_t i = 0; *points && i < plan->count; i++) {
        bool is_needed = i == 0 || i + 1 == plan->count ||
                         plan->points[i + 1].t_s - (*points)[*count - 1]->t_s > step_s;
        if (is_needed && !((*points)[(*count)++] = tw_point_to_proto(plan->points[i], arena))) {
            return false;
        }
    }
    return *points;
}

// A wing can keep to the plan's own times. A multirotor loses time in every corner, so it is held
// to the model's times, which were tuned to lie evenly round the plan's.
static bool set_timetable(exporter *work) {
    const tw_fitted_mission *fitted = &work->fitted;
    const tw_mission *mission = &fitted->mission;
    const tw_vehicle *vehicle = &work->own.flight.vehicle;
    Talweg__V1__AutopilotMission *message = work->message;
    double *finished_s = TW_NEW(work->arena, double, mission->count), top_m = -INFINITY;
    for (size_t i = 0; finished_s && i < mission->count; i++) {
        const tw_modelled_flight *flown = &fitted->rehearsal.flown;
        finished_s[i] =
            mission->has_wings ? mission->steps[i].t_s : flown->items[flown->step_ends[i]].t;
        top_m = tw_max(top_m, mission->steps[i].at.z);
    }
    message->min_speed_mps = SLOWEST_HOVER_MPS;
    message->max_speed_mps = mission->fastest_mps;
    if (mission->has_wings) {
        double speed_mps = vehicle->speed_mps, thinnest = tw_true_per_equivalent(top_m);
        message->min_speed_mps = vehicle->min_speed_mps > 0
                                     ? vehicle->min_speed_mps
                                     : (1 - WING_SPEED_SHARE) * speed_mps / thinnest;
        message->max_speed_mps = (vehicle->max_speed_mps > 0 ? vehicle->max_speed_mps
                                                             : (1 + WING_SPEED_SHARE) * speed_mps) /
                                 thinnest;
    }
    return finished_s && tw_list_mission_items(mission, finished_s, work->arena, message) &&
           list_points(mission->has_wings ? work->own.plan : &fitted->flown, TIMETABLE_STEP_S,
                       work->arena, &message->timetable, &message->n_timetable);
}

static tw_point home_of(const exporter *work) {
    tw_point home = work->own.plan->points[0];
    double ground_m = tw_terrain_height_m(work->own.airspace.terrain, tw_point_place(&home));
    home.alt_m = isnan(ground_m) ? home.alt_m : tw_thousandths(ground_m);
    return home;
}

static bool describe(exporter *work) {
    Talweg__V1__AutopilotMission *message = work->message;
    message->vehicle_id = (char *)work->own.plan->vehicle_id;
    message->revision = work->finished->revision;
    message->in_tube = work->fitted.is_in_tube;
    message->capacity_wh = work->own.flight.vehicle.energy.capacity_wh;
    return (message->depart_at = tw_timestamp_new(work->arena, work->own.plan->depart_s)) &&
           (message->home = tw_point_to_proto(home_of(work), work->arena)) &&
           (message->deviations =
                tw_deviations_to_proto(work->fitted.rehearsal.worst, work->arena)) &&
           list_points(&work->fitted.flown, 0, work->arena, &message->flown, &message->n_flown) &&
           set_timetable(work);
}

static bool add_fence(exporter *work) {
    tw_fence fence;
    if (!tw_choose_fence(&work->request, &work->fitted, work->arena, &fence, work->error)) {
        return false;
    }
    tw_advise_on_fence(&fence, &work->warnings);
    return tw_list_fence_items(&fence, work->arena, work->message) || tw_no_memory(work->error);
}

static bool add_return_home(exporter *work, const tw_point *homes, size_t count) {
    tw_unsafe_returns unsafe;
    if (!tw_check_returns(&work->request, &work->fitted.trip, homes, count, work->arena, &unsafe,
                          work->error)) {
        return false;
    }
    tw_advise_on_returns(&unsafe, &work->warnings);
    Talweg__V1__ReturnHome *report = work->message->return_home =
        TW_MESSAGE(work->arena, return_home);
    if (!report ||
        !(report->unsafe = TW_NEW(work->arena, Talweg__V1__UnsafeReturn *, unsafe.count + 1))) {
        return tw_no_memory(work->error);
    }
    report->safe = unsafe.count == 0;
    report->spacing_m = unsafe.spacing_m;
    for (size_t i = 0; i < unsafe.count; i++) {
        Talweg__V1__UnsafeReturn *each = TW_MESSAGE(work->arena, unsafe_return);
        if (!each) {
            return tw_no_memory(work->error);
        }
        each->from_s = unsafe.items[i].plan_s.low;
        each->until_s = unsafe.items[i].plan_s.high;
        each->message = unsafe.items[i].fault.message;
        report->unsafe[report->n_unsafe++] = each;
    }
    return true;
}

// `sites` has room for TW_MAX_RALLY_POINTS.
static bool add_rally_points(exporter *work, tw_point *sites, size_t *count) {
    size_t near_count;
    if (!tw_choose_rally_points(&work->fitted, &work->own.airspace, work->planned, work->arena,
                                sites, count, &near_count) ||
        !tw_list_rally_items(&work->fitted.mission, sites, *count, work->arena, work->message)) {
        return tw_no_memory(work->error);
    }
    if (near_count > *count) {
        tw_remark(&work->warnings,
                  "only %zu of the %zu landing sites near the route are rally points", *count,
                  near_count);
    }
    return true;
}

// What the autopilot does when things go wrong: its fence, and where it returns to.
static bool add_safeguards(exporter *work, bool is_first) {
    const tw_autopilot *autopilot = work->request.autopilot;
    tw_point homes[1 + TW_MAX_RALLY_POINTS] = {home_of(work)};
    size_t site_count = 0;
    if (autopilot->kind == TW_AUTOPILOT_ANY) {
        return true;
    }
    if (autopilot->flies_wings &&
        !(add_fence(work) && add_rally_points(work, homes + 1, &site_count))) {
        return false;
    }
    // Only a .plan is sure to bring its rally points. With them, ArduPlane no longer goes home.
    site_count = work->options->format == FORMAT(QGC) ? site_count : 0;
    bool skips_home = site_count > 0 && work->fitted.mission.has_wings &&
                      autopilot->kind == TW_AUTOPILOT_ARDUPILOT;
    return !is_first || add_return_home(work, homes + skips_home, 1 + site_count - skips_home);
}

bool tw_job_mission(const tw_finished_job *finished, const Talweg__V1__ExportOptions *options,
                    tw_arena *arena, Talweg__V1__AutopilotMission **mission, tw_error *error) {
    exporter work = {finished,
                     options,
                     .warnings.arena = arena,
                     .message = TW_MESSAGE(arena, autopilot_mission),
                     .arena = arena,
                     .error = error};
    size_t index;
    if (!(work.message || tw_no_memory(error)) ||
        !tw_find_one_plan(finished->job, options->vehicle_id, &index, error) ||
        !tw_plan_review_open(finished, arena, &work.review, error) ||
        !tw_plan_review_take(&work.review, index, &work.own, error)) {
        return false;
    }
    work.request = (tw_fit_request){work.own.plan, &work.own.flight, &work.own.settings,
                                    .is_escape = finished->is_escape};
    work.planned = finished->job->plans[index];
    bool is_first = finished->revision <= 1 || work.own.flight.take_off;
    if (!choose_autopilot(&work, complete_vehicle(&work)) || !take_camera_work(&work) ||
        !fit(&work) || !(describe(&work) || tw_no_memory(error))) {
        return false;
    }
    tw_advise_on_mission(&work.request, &work.fitted, is_first, &work.warnings);
    if (!add_safeguards(&work, is_first) || !tw_terrain_intact(work.own.airspace.terrain, error)) {
        return false;
    }
    *mission = work.message;
    work.message->warnings = work.warnings.items;
    work.message->n_warnings = work.warnings.count;
    return !work.warnings.failed || tw_no_memory(error);
}
