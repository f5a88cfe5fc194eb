#include "service/flights/change.h"

#include <string.h>

#include "planners/verify/separation.h"
#include "service/engine/engine.h"
#include "service/flights/room.h"
#include "service/flights/traffic.h"

// A flight on the ground gives way only if there is this long to replan it, besides the lead time.
static const double GROUND_REPLAN_S = 1;

const tw_change *tw_change_to(const tw_changes *changes, const char *flight_id) {
    for (size_t i = 0; i < changes->count; i++) {
        if (strcmp(changes->items[i].row.id, flight_id) == 0) {
            return &changes->items[i];
        }
    }
    return NULL;
}

bool tw_change_set_region(tw_change *change, const tw_flight *flight, tw_arena *arena,
                          tw_error *error) {
    tw_legs legs = {0};
    if (!tw_add_course_legs(&change->row, -INFINITY, arena, &legs)) {
        return tw_no_memory(error);
    }
    tw_bounds region = tw_bounds_of(flight->stops[0].place);
    for (size_t i = 1; i < flight->stop_count; i++) {
        region = tw_bounds_with(region, flight->stops[i].place);
    }
    region = change->row.state == TW_STATE(NO_ROUTE) ? tw_flight_region(flight)
                                                     : tw_bounds_grown(region, change->row.zone_m);
    change->region = legs.count ? tw_bounds_union(region, tw_legs_union(&legs).bounds) : region;
    return true;
}

void tw_change_supervise(tw_change *change, const tw_flight_row *stored, double now_s) {
    tw_flight_row *row = &change->row;
    row->supervision = stored->supervision;
    row->telemetry = stored->telemetry;
    row->report_version = stored->report_version;
    if (change->revision->cause->kind == TW_CAUSE(DIVERTED)) {
        row->supervision.via_reached = 0;
    }
    row->supervision.battery.reckoned =
        change->charge.time_s > 0 ? change->charge : (tw_charge){NAN, NAN};
    tw_supervise_revision(&row->supervision, &stored->course,
                          isinf(change->due_s) ? now_s : change->due_s, now_s);
}

bool tw_gives_way(const tw_flight_row *other, tw_right_of_way right, const char *owner,
                  double time_s) {
    return (right == TW_ALL_GIVE_WAY ||
            (right == TW_OWN_GIVE_WAY && strcmp(owner, other->owner) == 0)) &&
           tw_waits_on_ground(other, time_s);
}

bool tw_first_conflict_s(const tw_plan *a, const tw_plan *b, tw_separation minima, double from_s,
                         const tw_arena *arena, double *conflict_s) {
    *conflict_s = INFINITY;
    double when_s;
    if (a->count == 0 || b->count == 0 || from_s > tw_plan_arrival_s(a) ||
        !tw_plans_conflict(a, b, minima, &when_s)) {
        return true;
    }
    if (a->depart_s + when_s >= from_s) {
        *conflict_s = a->depart_s + when_s;
        return true;
    }
    tw_plan rest;
    tw_arena scratch = tw_arena_scratch(arena);
    bool ok = tw_plan_cut(a, from_s, INFINITY, &scratch, &rest);
    if (ok && tw_plans_conflict(&rest, b, minima, &when_s)) {
        *conflict_s = rest.depart_s + when_s;
    }
    tw_arena_free(&scratch);
    return ok;
}

typedef struct {
    double now_s, lead_s, room_to_react_s;
    tw_arena *arena;
    tw_fitting *fitting;
} checking;

static bool trigger(const checking *work, const tw_flight_row *flight, double danger_s) {
    return TW_PUSH(work->arena, &work->fitting->triggers,
                   (tw_trigger){flight->id, TW_CAUSE(TRAFFIC), work->now_s, danger_s});
}

// The first conflict from `from_s` on with any of these paths of `other`.
static bool meet(const checking *work, const tw_flight_row *own, const tw_flight_row *other,
                 unsigned holdings, double from_s, double *conflict_s) {
    tw_arena scratch = tw_arena_scratch(work->arena);
    tw_reserve_stretches held = {0};
    bool ok = tw_list_holdings(other, holdings, own->owner, from_s, &scratch, &held);
    *conflict_s = INFINITY;
    for (size_t i = 0; ok && i < held.count; i++) {
        double when_s;
        ok =
            tw_first_conflict_s(&own->course, &held.items[i].path,
                                tw_with_margin(tw_minima_between(own, other), held.items[i].margin),
                                from_s, &scratch, &when_s);
        *conflict_s = tw_min(*conflict_s, when_s);
    }
    tw_arena_free(&scratch);
    return ok;
}

static bool check_course(const checking *work, const tw_change *change,
                         const tw_flight_row *other) {
    const tw_flight_row *own = &change->row;
    double firm_s, early_s = INFINITY;
    if (!meet(work, own, other, TW_HOLDS_COURSE, change->firm_s, &firm_s) ||
        (change->firm_s > work->now_s &&
         !meet(work, own, other, TW_HOLDS_COURSE, work->now_s, &early_s))) {
        return false;
    }
    if (isfinite(firm_s) && !tw_gives_way(other, change->right_of_way, own->owner,
                                          work->now_s + work->lead_s + GROUND_REPLAN_S)) {
        return TW_PUSH(work->arena, &work->fitting->refusal, (tw_clash){change, other, false});
    }
    bool believed = !own->supervision.doubted || strcmp(own->owner, other->owner) == 0;
    double danger_s = tw_min(firm_s, early_s);
    return isinf(danger_s) || !believed || trigger(work, other, danger_s);
}

// Reserves change with every few reports. A new flight can wait for a quiet moment, but one that is
// under way takes its plan and is looked at again.
static bool check_reserve(const checking *work, const tw_change *change,
                          const tw_flight_row *other) {
    const tw_flight_row *own = &change->row;
    bool is_new = own->revision == 1;
    if (is_new && tw_hands_over(other, own->owner, own->vehicle_id,
                                tw_point_place(own->course.points), own->course.depart_s)) {
        return TW_PUSH(work->arena, &work->fitting->handed_over, other->id);
    }
    if (tw_gives_way(other, change->right_of_way, own->owner, work->now_s)) {
        return true;
    }
    double conflict_s;
    unsigned holdings = TW_HOLDS_LIKELY | (is_new ? TW_HOLDS_FORMER : TW_HOLDS_STUBBORN_FORMER);
    if (!meet(work, own, other, holdings, tw_max(change->firm_s, work->now_s), &conflict_s)) {
        return false;
    }
    return isinf(conflict_s) ||
           (is_new ? TW_PUSH(work->arena, &work->fitting->refusal, (tw_clash){change, other, true})
                   : trigger(work, own, conflict_s));
}

// A course that had to do without room to react leaves it to those on the ground to make it.
static bool check_room(const checking *work, const tw_change *change, const tw_flight_row *other) {
    const tw_flight_row *own = &change->row;
    tw_right_of_way right =
        change->right_of_way == TW_ALL_GIVE_WAY ? TW_ALL_GIVE_WAY : TW_OWN_GIVE_WAY;
    if (other->supervision.conformance != TW_ON_GROUND ||
        !tw_gives_way(other, right, own->owner, work->now_s + work->lead_s + GROUND_REPLAN_S)) {
        return true;
    }
    tw_separation minima = tw_minima_between(own, other);
    tw_separation roomy = tw_with_room(
        minima, (tw_room_to_react){work->room_to_react_s, other->supervision.swerve_mps2}, own);
    return roomy.horizontal_m == minima.horizontal_m || other->course.count == 0 ||
           !tw_plans_conflict(&own->course, &other->course, roomy, NULL) ||
           TW_PUSH(work->arena, &work->fitting->triggers,
                   (tw_trigger){other->id, TW_CAUSE(RETRY), work->now_s, other->course.depart_s});
}

static bool check_change(const checking *work, const tw_change *change, const tw_flight_rows *near,
                         const tw_swept_volume *volumes, const bool *changing) {
    tw_swept_volume own;
    tw_swept_volume_of(&change->row.course, &own);
    bool ok = true;
    for (size_t i = 0; ok && i < near->count; i++) {
        const tw_flight_row *other = &near->items[i];
        bool may_meet =
            !changing[i] && other->course.count > 0 &&
            tw_swept_volumes_meet(&own, &volumes[i], tw_minima_between(&change->row, other));
        bool reserves =
            !changing[i] && other->supervision.likely.count + other->supervision.former.count > 0;
        ok = (!may_meet || check_course(work, change, other)) &&
             (!reserves || check_reserve(work, change, other)) &&
             (changing[i] || check_room(work, change, other));
    }
    return ok;
}

bool tw_fit_changes(const tw_changes *changes, const tw_flight_rows *near, double now_s,
                    const tw_config *config, tw_arena *arena, tw_fitting *fitting) {
    *fitting = (tw_fitting){0};
    checking work = {now_s, config->replan_lead_s, config->room_to_react_s, arena, fitting};
    tw_swept_volume *volumes = TW_NEW(arena, tw_swept_volume, near->count);
    bool *changing = TW_NEW(arena, bool, near->count), ok = volumes && changing;
    for (size_t i = 0; ok && i < near->count; i++) {
        changing[i] = tw_change_to(changes, near->items[i].id);
        if (!changing[i] && near->items[i].course.count > 0) {
            tw_swept_volume_of(&near->items[i].course, &volumes[i]);
        }
    }
    for (size_t i = 0; ok && near->count > 0 && i < changes->count; i++) {
        ok = changes->items[i].row.course.count == 0 ||
             check_change(&work, &changes->items[i], near, volumes, changing);
    }
    return ok;
}
