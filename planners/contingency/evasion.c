#include "planners/contingency/evasion.h"

#include <stdlib.h>

#include "planners/contingency/hold.h"
#include "planners/contingency/manoeuvre.h"
#include "planners/plan/points.h"
#include "planners/verify/separation.h"

// Traffic is sampled this often, for this long.
static const double SAMPLE_S = 0.5;
enum {
    SAMPLES = 80
};
// A manoeuvre aims for a little more than the minima, since it is judged at samples.
static const double AIM_SHARE = 1.05;
// A loss of separation this far ahead counts half, since there is time to manoeuvre again.
static const double HALF_WEIGHT_S = 8;
// Of manoeuvres that are about equally safe, the shortest and flattest wins.
static const double RISK_PER_S = 1e-4, RISK_PER_CLIMB_M = 2e-5;
// How far an aircraft may sink or rise before it has turned that motion round.
static const double OVERSHOOT_M = 4;
// A small climb or descent that would end outside the band stops this far inside it.
static const double BAND_MARGIN_M = 1;
// An aircraft that is under the band stays there only if that lessens the risk by this much.
static const double RISK_OF_STAYING_LOW = 2;
// The vertical minimum is the smaller, so height has first call on most of the acceleration.
static const double VERTICAL_SHARE = 0.8;
static const tw_range VERTICAL_SHARES = {0.1, 0.98};
// A manoeuvre with less risk than this keeps the minima, and is not worth adjusting.
static const double NO_RISK = 0.01;
#define SMALL_CLIMB_M 18
static const double CLIMBS_M[] = {0, SMALL_CLIMB_M, -SMALL_CLIMB_M, 35, -35};
static const double DURATIONS_S[] = {6, 14};
enum {
    DIRECTIONS = 12,
    CLIMB_COUNT = sizeof CLIMBS_M / sizeof *CLIMBS_M,
    DURATION_COUNT = sizeof DURATIONS_S / sizeof *DURATIONS_S,
    WAYS = 1 + DIRECTIONS * DURATION_COUNT,
    CANDIDATES = (CLIMB_COUNT + 1) * WAYS,
    // So many of the best candidates are adjusted, with so many sizes of step, in at most so many
    // passes.
    REFINED = 6,
    STEP_SIZES = 3,
    MAX_PASSES = 16,
    // Each try samples a whole plan and verifies it.
    MAX_TRIES = 60,
};

// Where one other flight is at each sample from `first` up to `end`.
typedef struct {
    tw_xyz at[SAMPLES];
    size_t first, end;
    tw_separation minima;
} threat;

typedef struct {
    threat *items;
    size_t count;
} threat_list;

static tw_xyz place_at(const tw_frame *frame, const tw_plan *plan, double time_s) {
    tw_point point = tw_plan_at(plan, tw_plan_position(plan, time_s - plan->depart_s));
    tw_xy at = tw_frame_from_geo(frame, tw_point_place(&point));
    return (tw_xyz){at.x, at.y, point.alt_m};
}

static size_t sample_at(double seconds) {
    return (size_t)tw_clamp(ceil(seconds / SAMPLE_S), 0, SAMPLES);
}

// Leaves out the flights that an aircraft at the frame's origin cannot meet at `speed_mps`.
static bool list_threats(const tw_frame *frame, double from_s, double speed_mps,
                         const tw_route_settings *settings, tw_arena *arena, threat_list *threats) {
    const tw_airspace *airspace = settings->airspace;
    *threats = (threat_list){tw_arena_reserve(arena, airspace->traffic_count, sizeof(threat)), 0};
    for (size_t i = 0; threats->items && i < airspace->traffic_count; i++) {
        const tw_traffic *other = &airspace->traffic[i];
        threat *next = &threats->items[threats->count];
        next->first = sample_at(other->plan->depart_s - from_s);
        next->end = sample_at(tw_plan_arrival_s(other->plan) - from_s);
        next->minima = (tw_separation){AIM_SHARE * tw_max(other->separation.horizontal_m,
                                                          settings->rules.separation.horizontal_m),
                                       AIM_SHARE * tw_max(other->separation.vertical_m,
                                                          settings->rules.separation.vertical_m)};
        bool in_reach = false;
        for (size_t k = next->first; k < next->end; k++) {
            next->at[k] = place_at(frame, other->plan, from_s + (double)k * SAMPLE_S);
            in_reach |= tw_xy_length(tw_xyz_flat(next->at[k])) <
                        next->minima.horizontal_m + speed_mps * (double)k * SAMPLE_S;
        }
        threats->count += in_reach;
    }
    return threats->items != NULL;
}

// Rises with the inverse sixth power of the distance, so that one close pass outweighs a long
// graze.
static double risk_of(const tw_xyz *own, size_t count, const threat_list *threats) {
    double total = 0;
    for (const threat *other = threats->items; other < threats->items + threats->count; other++) {
        double across = 1 / other->minima.horizontal_m, up = 1 / other->minima.vertical_m;
        for (size_t k = other->first; k < other->end && k < count; k++) {
            tw_xyz gap = tw_xyz_sub(own[k], other->at[k]);
            // Heights are foreseen less well than places, so a small difference counts for less.
            double above = fabs(gap.z) * up;
            above *= (1 + above) / 2;
            double share_squared =
                tw_max((gap.x * gap.x + gap.y * gap.y) * across * across, above * above);
            if (share_squared < 1) {
                double nearness = 1.01 / (share_squared + 0.01);
                total += (nearness * nearness * nearness - 1) /
                         (1 + (double)k * SAMPLE_S / HALF_WEIGHT_S);
            }
        }
    }
    return total * SAMPLE_S;
}

bool tw_collision_risk(const tw_plan *plan, double from_s, const tw_route_settings *settings,
                       const tw_arena *arena, double *risk) {
    tw_frame frame = tw_frame_at(tw_plan_motion(plan, from_s).place);
    tw_xyz own[SAMPLES];
    size_t count = sample_at(tw_plan_arrival_s(plan) - from_s);
    for (size_t k = 0; k < count; k++) {
        own[k] = place_at(&frame, plan, from_s + (double)k * SAMPLE_S);
    }
    tw_arena scratch = tw_arena_scratch(arena);
    threat_list threats;
    bool ok = list_threats(&frame, from_s, TW_MAX_SPAN_M, settings, &scratch, &threats);
    *risk = ok ? risk_of(own, count, &threats) : 0;
    tw_arena_free(&scratch);
    return ok;
}

typedef struct {
    tw_manoeuvre manoeuvre;
    double risk;
} candidate;

static int compare_risks(const void *left, const void *right) {
    double a = ((const candidate *)left)->risk, b = ((const candidate *)right)->risk;
    return (a > b) - (a < b);
}

typedef struct {
    const tw_flight *flight;
    const tw_motion *aircraft;
    const tw_route_settings *settings;
    tw_frame frame;
    tw_dynamics dynamics;
    tw_kinematic_state start;
    tw_airspace obstacles; // without the traffic
    double agl_m;
    tw_range final_agl_m; // where a manoeuvre must end
    tw_rules limits;      // that no manoeuvre may break
    tw_arena *arena;
    tw_error *error;
} evading;

static bool ends_in_band(const evading *work, tw_xyz end) {
    double agl_m = end.z - tw_terrain_height_m(work->obstacles.terrain,
                                               tw_frame_to_geo(&work->frame, tw_xyz_flat(end)));
    return agl_m >= work->final_agl_m.low && agl_m <= work->final_agl_m.high;
}

// Each way is tried with each climb. One that is under the band, as in a take-off, may also fly out
// from under the traffic before it climbs.
static bool manoeuvre_number(const evading *work, size_t number, tw_manoeuvre *manoeuvre) {
    size_t way = number % WAYS, climb = number / WAYS;
    tw_range room_m = {work->final_agl_m.low + BAND_MARGIN_M - work->agl_m,
                       work->final_agl_m.high - BAND_MARGIN_M - work->agl_m};
    *manoeuvre = (tw_manoeuvre){.vertical_share = VERTICAL_SHARE};
    if (way > 0) {
        manoeuvre->turn_rad = 2 * M_PI * tw_alternating((int)((way - 1) % DIRECTIONS)) / DIRECTIONS;
        manoeuvre->duration_s = DURATIONS_S[(way - 1) / DIRECTIONS];
    }
    if (climb == CLIMB_COUNT) {
        manoeuvre->climb_m = room_m.low;
        manoeuvre->level_s = manoeuvre->duration_s;
        return way > 0 && room_m.low > BAND_MARGIN_M;
    }
    // The large changes of height stay whole, since the ground may fall or rise on the way.
    double climb_m = CLIMBS_M[climb];
    manoeuvre->climb_m =
        fabs(climb_m) == SMALL_CLIMB_M ? tw_clamp(climb_m, room_m.low, room_m.high) : climb_m;
    return true;
}

// The risk is infinite if the manoeuvre is not worth a try.
static candidate judge(const evading *work, const threat_list *threats, tw_manoeuvre manoeuvre) {
    tw_manoeuvring flying = tw_manoeuvre_begin(&work->dynamics, &work->start, &manoeuvre);
    tw_xyz own[SAMPLES];
    for (size_t k = 0; k < SAMPLES; k++) {
        own[k] = flying.state.at;
        tw_manoeuvre_step(&flying, SAMPLE_S);
    }
    if (!ends_in_band(work, flying.state.at)) {
        return (candidate){manoeuvre, INFINITY};
    }
    return (candidate){manoeuvre, risk_of(own, SAMPLES, threats) +
                                      RISK_PER_S * manoeuvre.duration_s +
                                      RISK_PER_CLIMB_M * fabs(manoeuvre.climb_m) +
                                      (manoeuvre.level_s > 0 ? RISK_OF_STAYING_LOW : 0)};
}

// Improves the direction, the duration and the share of the climb by a compass search. The first
// steps reach about half way to the next candidate.
static candidate refine(const evading *work, const threat_list *threats, candidate best) {
    static const tw_manoeuvre STEPS[] = {
        {.turn_rad = M_PI / DIRECTIONS}, {.vertical_share = 0.3}, {.duration_s = 3}};
    for (int size = 0, pass = 0; size < STEP_SIZES && pass < MAX_PASSES; pass++) {
        double risk = best.risk;
        for (size_t i = 0; i < 2 * sizeof STEPS / sizeof *STEPS; i++) {
            double scale = ldexp(i % 2 ? -1 : 1, -size);
            tw_manoeuvre next = best.manoeuvre;
            next.turn_rad += scale * STEPS[i / 2].turn_rad;
            next.vertical_share =
                tw_clamp(next.vertical_share + scale * STEPS[i / 2].vertical_share,
                         VERTICAL_SHARES.low, VERTICAL_SHARES.high);
            next.duration_s = tw_clamp(next.duration_s + scale * STEPS[i / 2].duration_s, 0,
                                       SAMPLES * SAMPLE_S / 2);
            candidate tried = judge(work, threats, next);
            best = tried.risk < best.risk ? tried : best;
        }
        size += best.risk == risk;
    }
    return best;
}

// `ranked` has room for CANDIDATES and REFINED more.
static size_t rank_manoeuvres(const evading *work, const threat_list *threats, candidate *ranked) {
    size_t count = 0;
    for (size_t i = 0; i < CANDIDATES; i++) {
        tw_manoeuvre manoeuvre;
        if (manoeuvre_number(work, i, &manoeuvre)) {
            ranked[count] = judge(work, threats, manoeuvre);
            count += isfinite(ranked[count].risk);
        }
    }
    qsort(ranked, count, sizeof *ranked, compare_risks);
    // The plain ones stay in the list, since an adjusted one may meet a zone or the ground.
    for (size_t i = 0, plain = count; i < plain && i < REFINED && ranked[0].risk > NO_RISK; i++) {
        ranked[count++] = refine(work, threats, ranked[i]);
    }
    qsort(ranked, count, sizeof *ranked, compare_risks);
    return count;
}

// The time from which the plan keeps its distance from all traffic, to within a few seconds.
static bool find_clear_time(const evading *work, tw_contingency *way) {
    const tw_route_settings *settings = work->settings;
    double end_s = tw_plan_arrival_s(&way->plan);
    way->clear_s = way->plan.depart_s;
    tw_plan rest = way->plan;
    for (size_t i = 0; i < settings->airspace->traffic_count && way->clear_s < end_s; i++) {
        const tw_traffic *other = &settings->airspace->traffic[i];
        tw_separation own = settings->rules.separation;
        tw_separation minima = {tw_max(own.horizontal_m, other->separation.horizontal_m),
                                tw_max(own.vertical_m, other->separation.vertical_m)};
        double when_s;
        while (way->clear_s < end_s && tw_plans_conflict(&rest, other->plan, minima, &when_s)) {
            way->crowds_traffic = true;
            way->clear_s = tw_min(rest.depart_s + when_s + 2, end_s);
            if (!tw_plan_cut(&way->plan, way->clear_s, INFINITY, work->arena, &rest)) {
                return tw_no_memory(work->error);
            }
        }
    }
    return true;
}

static bool try_manoeuvre(const evading *work, const tw_manoeuvre *manoeuvre, tw_contingency *way) {
    const tw_vehicle *vehicle = &work->flight->vehicle;
    double spacing_m = work->settings->rules.sample_spacing_m, holding_s;
    tw_plan plan = {.vehicle_id = vehicle->id, .depart_s = work->aircraft->time_s};
    tw_envelope envelope = tw_hold_envelope(vehicle, &work->obstacles.wind);
    tw_trajectory path = {0};
    tw_verdict verdict;
    tw_fault fault;
    if (!tw_manoeuvre_fly(&work->dynamics, &work->start, manoeuvre, SAMPLES * SAMPLE_S, spacing_m,
                          work->arena, &path, &holding_s)) {
        return tw_no_memory(work->error);
    }
    if (!tw_plan_from_trajectory(&path, &work->frame, spacing_m, work->arena, &plan, work->error) ||
        !tw_verify_airspace(&plan, NULL, &work->obstacles, &work->limits, work->arena, &verdict,
                            work->error) ||
        !tw_verify_motion(&plan, &envelope, work->arena, &fault, work->error)) {
        return false;
    }
    if (verdict.fault.kind != TW_FAULT_NONE || fault.kind != TW_FAULT_NONE) {
        return true;
    }
    *way = (tw_contingency){.found = true,
                            .plan = plan,
                            .hold_s = tw_whole_ms(plan.depart_s + holding_s),
                            .margins = verdict.margins};
    return find_clear_time(work, way);
}

// An aircraft that is outside its band may go a little further out on its way back. True if it is.
// A desperate manoeuvre has a wider band, but one after another cannot widen it further.
static bool set_limits(evading *work, bool desperate) {
    tw_rules *limits = &work->limits;
    double agl_m =
        work->aircraft->alt_m - tw_terrain_height_m(work->obstacles.terrain, work->aircraft->place);
    bool low = agl_m < limits->min_agl_m;
    bool high = agl_m > limits->max_agl_m;
    work->agl_m = agl_m;
    if (desperate) {
        work->obstacles.zone_count = 0;
        limits->min_agl_m /= 2;
        limits->max_agl_m = INFINITY;
    }
    work->final_agl_m = (tw_range){limits->min_agl_m, limits->max_agl_m};
    if (agl_m < limits->min_agl_m) {
        limits->min_agl_m = tw_max(tw_max(agl_m - OVERSHOOT_M, agl_m / 2), 0);
    } else if (agl_m > limits->max_agl_m) {
        limits->max_agl_m = agl_m + OVERSHOOT_M;
    }
    return low || high;
}

bool tw_plan_evasion(const tw_flight *flight, const tw_motion *aircraft,
                     const tw_route_settings *settings, bool desperate, tw_arena *arena,
                     tw_contingency *contingency, tw_error *error) {
    *contingency = (tw_contingency){0};
    evading work = {.flight = flight,
                    .aircraft = aircraft,
                    .settings = settings,
                    .frame = tw_frame_at(aircraft->place),
                    .obstacles = *settings->airspace,
                    .limits = settings->rules,
                    .arena = arena,
                    .error = error};
    work.obstacles.traffic_count = 0;
    work.dynamics = tw_hold_dynamics(&flight->vehicle, &work.obstacles.wind, aircraft, &work.frame);
    work.start = tw_manoeuvre_start(&work.dynamics, aircraft);
    bool outside_band = set_limits(&work, desperate);
    tw_arena scratch = tw_arena_scratch(arena);
    threat_list threats;
    candidate ranked[CANDIDATES + REFINED];
    bool ok = list_threats(&work.frame, aircraft->time_s,
                           flight->vehicle.speed_mps + work.dynamics.air.strongest_mps, settings,
                           &scratch, &threats) ||
              tw_no_memory(error);
    size_t count = ok ? rank_manoeuvres(&work, &threats, ranked) : 0;
    tw_arena_free(&scratch);
    for (size_t i = 0; ok && i < count && i < MAX_TRIES && !contingency->found; i++) {
        ok = try_manoeuvre(&work, &ranked[i].manoeuvre, contingency);
    }
    if (contingency->found && (outside_band || desperate)) {
        contingency->clear_s = tw_max(contingency->clear_s, contingency->hold_s);
    }
    return ok;
}
