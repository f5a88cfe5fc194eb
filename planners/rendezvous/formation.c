#include "planners/rendezvous/formation.h"

#include "planners/base/box_tree.h"
#include "planners/plan/points.h"

// The speeds of a fixed wing that states none, as shares of `speed_mps`.
#define DEFAULT_MIN_SPEED_SHARE 0.75
#define DEFAULT_MAX_SPEED_SHARE 1.3
// Planning keeps this share inside the limits. The wind's direction in the frame drifts too.
#define LIMIT_GUARD 0.001
#define WIND_GUARD 0.01
#define LEAST_WIND_GUARD 0.001
// Speeds that differ by less than this share are the same but for the rounding of points.
#define SAME_SPEED_SHARE 5e-5

// By default a step turns a fixed wing by this much, or gains a multirotor this share of its speed.
#define STEP_TURN_RAD 0.5
#define STEP_SPEED_SHARE 0.35
static const tw_range DEFAULT_STEP_S = {0.8, 4};
#define MAX_POINT_GAP_S 0.25
#define SLOT_VELOCITY_SPAN_S 1.0

// The time limit is this many times that of a stern chase, and some more for turns and detours.
#define LIMIT_SHARE 2.0
#define LIMIT_EXTRA_S 300.0
#define MIN_CLOSING_MPS 1.0

tw_envelope tw_follower_envelope(const tw_vehicle *vehicle, tw_xy wind_mps) {
    tw_envelope envelope = tw_envelope_of(vehicle);
    double speed_mps = vehicle->speed_mps, top_mps = vehicle->max_speed_mps;
    envelope.wind_mps = wind_mps;
    if (tw_cruise_phase(vehicle) == TW_PHASE_HOVER) {
        envelope.speed_mps.high = top_mps > 0 ? top_mps : speed_mps;
        return envelope;
    }
    envelope.speed_mps = (tw_range){
        vehicle->min_speed_mps > 0 ? vehicle->min_speed_mps : DEFAULT_MIN_SPEED_SHARE * speed_mps,
        top_mps > 0 ? top_mps : DEFAULT_MAX_SPEED_SHARE * speed_mps};
    envelope.accel_mps2 = vehicle->max_accel_mps2 > 0
                              ? vehicle->max_accel_mps2
                              : speed_mps * speed_mps / vehicle->turn_radius_m;
    return envelope;
}

double tw_leader_speed_mps(const tw_rendezvous *rendezvous) {
    tw_xy course = tw_xy_unit(M_PI_2 - rendezvous->leader_start.heading_deg * TW_RAD);
    tw_xy wind_mps = rendezvous->wind_mps;
    double top_mps = rendezvous->leader.speed_mps;
    double speed_mps = tw_ground_speed_mps((tw_xyz){course.x, course.y, 0}, top_mps, wind_mps);
    if (tw_cruise_phase(&rendezvous->leader) == TW_PHASE_WING) {
        return tw_xy_length(wind_mps) < top_mps ? speed_mps : 0;
    }
    if (speed_mps <= top_mps) {
        return speed_mps;
    }
    return tw_xy_distance(tw_xy_scale(course, top_mps), wind_mps) <=
                   top_mps * (1 + SAME_SPEED_SHARE)
               ? top_mps
               : 0;
}

double tw_rendezvous_limit_s(const tw_rendezvous *rendezvous) {
    double longest_s = 0;
    for (size_t i = 0; i < rendezvous->follower_count; i++) {
        const tw_follower *follower = &rendezvous->followers[i];
        tw_envelope envelope = tw_follower_envelope(&follower->vehicle, rendezvous->wind_mps);
        double gap_m =
            tw_geo_distance_m(follower->start.place, rendezvous->leader_start.place, NULL) +
            hypot(follower->slot.forward_m, follower->slot.right_m) +
            2 * M_PI * envelope.turn_radius_m;
        double leader_mps = rendezvous->leader.speed_mps;
        if (leader_mps > 0 && tw_cruise_phase(&follower->vehicle) == TW_PHASE_HOVER) {
            leader_mps = tw_max(tw_leader_speed_mps(rendezvous), leader_mps);
        }
        double closing_mps = envelope.speed_mps.high - leader_mps;
        longest_s = tw_max(longest_s, gap_m / tw_max(closing_mps, MIN_CLOSING_MPS));
    }
    return tw_min(LIMIT_SHARE * longest_s + LIMIT_EXTRA_S, TW_MAX_RENDEZVOUS_S);
}

tw_air_state tw_slot_at(const tw_formation *formation, const tw_pursuer *pursuer, double t_s) {
    tw_xyz ground_mps = tw_trajectory_velocity(&pursuer->slot, t_s, SLOT_VELOCITY_SPAN_S);
    return (tw_air_state){tw_trajectory_at(&pursuer->slot, t_s),
                          tw_xyz_sub(ground_mps, formation->wind_mps)};
}

tw_xyz tw_within_step(const tw_formation *formation, const tw_air_state *step, double share) {
    tw_xyz mean_mps = tw_xyz_mix(step[0].air_mps, step[1].air_mps, share / 2);
    return tw_xyz_add(step[0].at, tw_xyz_scale(tw_xyz_add(mean_mps, formation->wind_mps),
                                               share * formation->step_s));
}

bool tw_append_steps(const tw_formation *formation, const tw_horizon_states *manoeuvre,
                     size_t first_step, size_t steps, tw_arena *arena, tw_trajectory *track) {
    for (size_t step = 0; step < steps; step++) {
        for (size_t i = 1; i <= formation->points_per_step; i++) {
            double share = (double)i / (double)formation->points_per_step;
            tw_xyz at = tw_within_step(formation, &manoeuvre->states[step], share);
            double t_s = ((double)(first_step + step) + share) * formation->step_s;
            if (!TW_PUSH(arena, track, tw_xyz_at(at, t_s))) {
                return false;
            }
        }
    }
    return true;
}

bool tw_judge_member(const tw_formation *formation, const tw_plan *plan, const tw_plan *mates,
                     size_t mate_count, tw_arena *arena, tw_verdict *verdict, tw_error *error) {
    const tw_rendezvous *request = formation->request;
    tw_airspace airspace = *formation->settings.airspace;
    tw_traffic *traffic = TW_NEW(arena, tw_traffic, airspace.traffic_count + mate_count + 1);
    if (!traffic) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < airspace.traffic_count; i++) {
        traffic[i] = airspace.traffic[i];
    }
    for (size_t i = 0; i < mate_count; i++) {
        traffic[airspace.traffic_count++] = (tw_traffic){&mates[i], request->separation};
    }
    airspace.traffic = traffic;
    tw_rules rules = formation->settings.rules;
    rules.separation = (tw_separation){0};
    if (!tw_verify_airspace(plan, NULL, &airspace, &rules, arena, verdict, error)) {
        return false;
    }
    for (size_t i = 0; i < mate_count; i++) {
        tw_verify_wake(plan, &mates[i], request->wake, request->wind_mps, &verdict->fault);
        tw_verify_wake(&mates[i], plan, request->wake, request->wind_mps, &verdict->fault);
    }
    return true;
}

tw_reason tw_reason_for(const tw_fault *fault, tw_reason otherwise) {
    if (fault->kind == TW_FAULT_NO_TERRAIN) {
        return TW_NO_TERRAIN;
    }
    return fault->kind == TW_FAULT_SEPARATION ? TW_CONFLICT : otherwise;
}

static bool place_stop(const tw_formation *formation, const tw_stop *stop, const char *id,
                       tw_xyz *at, tw_outcome *outcome) {
    double ground_m = tw_terrain_height_m(formation->settings.airspace->terrain, stop->place);
    tw_xy place = tw_frame_from_geo(&formation->frame, stop->place);
    *at = (tw_xyz){place.x, place.y, tw_amsl_over_m(stop->altitude, ground_m)};
    if (isnan(ground_m)) {
        tw_no_route(outcome, TW_NO_TERRAIN,
                    "%s: the start at %.6f, %.6f is over ground of unknown height", id,
                    stop->place.lat, stop->place.lon);
    }
    return !isnan(ground_m);
}

// Over the ground, on a course, at an airspeed.
static tw_xyz velocity_along(const tw_formation *formation, double yaw, double airspeed_mps) {
    tw_xyz course = {cos(yaw), sin(yaw), 0};
    return tw_xyz_scale(course,
                        tw_ground_speed_mps(course, airspeed_mps, formation->request->wind_mps));
}

static bool start_leader(tw_formation *formation, tw_outcome *outcome, tw_error *error) {
    const tw_rendezvous *request = formation->request;
    tw_plan *plan = &formation->leader_plan;
    if (request->leader_plan) {
        *plan = *request->leader_plan;
        double end_s = plan->depart_s - request->depart_s + plan->points[plan->count - 1].t_s;
        formation->limit_s = tw_min(end_s, TW_MAX_RENDEZVOUS_S);
        if (request->depart_s < plan->depart_s || end_s <= 0) {
            return tw_no_route(outcome, TW_UNREACHABLE,
                               "the leader %s %s when the followers depart", plan->vehicle_id,
                               end_s <= 0 ? "has arrived" : "is not yet flying");
        }
    } else {
        tw_xyz start;
        if (!place_stop(formation, &request->leader_start, request->leader.id, &start, outcome)) {
            return true;
        }
        double limit_s = formation->limit_s = tw_rendezvous_limit_s(request);
        double yaw =
            tw_frame_yaw(&formation->frame, tw_xyz_flat(start), request->leader_start.heading_deg);
        tw_xyz way =
            tw_xyz_scale((tw_xyz){cos(yaw), sin(yaw), 0}, tw_leader_speed_mps(request) * limit_s);
        tw_xyzt ends[] = {tw_xyz_at(start, 0), tw_xyz_at(tw_xyz_add(start, way), limit_s)};
        *plan = (tw_plan){.vehicle_id = request->leader.id,
                          .depart_s = request->depart_s,
                          .error = request->leader.error};
        if (!tw_plan_from_trajectory(&(tw_trajectory){.items = ends, .count = 2}, &formation->frame,
                                     0, formation->arena, plan, error)) {
            return false;
        }
    }
    return tw_trajectory_from_plan(plan, &formation->frame, request->depart_s, formation->arena,
                                   &formation->leader) ||
           tw_no_memory(error);
}

static bool trace_slot(tw_formation *formation, tw_pursuer *pursuer) {
    tw_slot slot = pursuer->given->slot;
    for (size_t i = 0; i < formation->leader_plan.count; i++) {
        tw_xyzt at = formation->leader.items[i];
        double yaw = tw_frame_yaw(&formation->frame, (tw_xy){at.x, at.y},
                                  formation->leader_plan.points[i].heading_deg);
        tw_xy offset = tw_xy_turned((tw_xy){slot.forward_m, -slot.right_m}, tw_xy_unit(yaw));
        if (!TW_PUSH(formation->arena, &pursuer->slot,
                     (tw_xyzt){at.x + offset.x, at.y + offset.y, at.z + slot.up_m, at.t})) {
            return false;
        }
    }
    return true;
}

static tw_envelope guarded(tw_envelope limits) {
    double drift_mps = WIND_GUARD * tw_xy_length(limits.wind_mps);
    limits.speed_mps.low *= 1 + LIMIT_GUARD;
    limits.speed_mps.low += limits.speed_mps.low > 0 ? drift_mps : 0;
    limits.speed_mps.high = limits.speed_mps.high * (1 - LIMIT_GUARD) - drift_mps;
    limits.speed_mps.low = tw_min(limits.speed_mps.low, limits.speed_mps.high);
    limits.climb_mps *= 1 - LIMIT_GUARD;
    limits.descent_mps *= 1 - LIMIT_GUARD;
    limits.climb_deg *= 1 - LIMIT_GUARD;
    limits.descent_deg *= 1 - LIMIT_GUARD;
    limits.accel_mps2 *= 1 - LIMIT_GUARD;
    limits.turn_radius_m *= 1 + LIMIT_GUARD;
    return limits;
}

// A follower that is exactly as fast as its slot gives up most of its guard, so that it can hold
// the slot.
static void allow_slot_speed(const tw_formation *formation, tw_pursuer *pursuer) {
    double top_mps = tw_follower_envelope(&pursuer->given->vehicle, (tw_xy){0, 0}).speed_mps.high;
    double most_mps =
        top_mps * (1 - SAME_SPEED_SHARE) - LEAST_WIND_GUARD * tw_xyz_length(formation->wind_mps);
    tw_range *speeds = &pursuer->limits.speed_mps;
    for (size_t i = 1; i < pursuer->slot.count; i++) {
        double t_s = (pursuer->slot.items[i - 1].t + pursuer->slot.items[i].t) / 2;
        double slot_mps =
            tw_limited_speed_mps(formation, pursuer, tw_slot_at(formation, pursuer, t_s).air_mps);
        if (slot_mps <= top_mps * (1 + SAME_SPEED_SHARE)) {
            speeds->high = tw_max(tw_min(slot_mps + TW_SHORTFALL_MPS, most_mps), speeds->high);
        }
    }
}

static bool start_pursuer(tw_formation *formation, const tw_follower *given, tw_pursuer *pursuer,
                          tw_outcome *outcome) {
    pursuer->given = given;
    pursuer->limits = guarded(tw_follower_envelope(&given->vehicle, formation->request->wind_mps));
    tw_air_state start = {.air_mps = tw_xyz_scale(formation->wind_mps, -1)};
    if (!place_stop(formation, &given->start, given->vehicle.id, &start.at, outcome)) {
        return true;
    }
    if (!trace_slot(formation, pursuer)) {
        return false;
    }
    allow_slot_speed(formation, pursuer);
    if (tw_is_wing(pursuer)) {
        // With a free heading it makes for where the slot will be when it has flown the gap.
        double gap_s = tw_xyz_distance(tw_trajectory_at(&pursuer->slot, 0), start.at) /
                       pursuer->limits.speed_mps.high;
        tw_xyz way = tw_xyz_sub(tw_trajectory_at(&pursuer->slot, gap_s + 1), start.at);
        double yaw =
            given->start.has_heading
                ? tw_frame_yaw(&formation->frame, tw_xyz_flat(start.at), given->start.heading_deg)
                : tw_xy_yaw(tw_xyz_flat(way));
        double speed_mps = tw_clamp(given->vehicle.speed_mps, pursuer->limits.speed_mps.low,
                                    pursuer->limits.speed_mps.high);
        start.air_mps = tw_xyz_add(start.air_mps, velocity_along(formation, yaw, speed_mps));
    }
    pursuer->tail.states[0] = start;
    return TW_PUSH(formation->arena, &pursuer->states, start) &&
           TW_PUSH(formation->arena, &pursuer->track, tw_xyz_at(start.at, 0));
}

// A step is a whole number of the gaps between points, and a gap is whole milliseconds.
static void choose_step(tw_formation *formation) {
    const tw_rendezvous *request = formation->request;
    double step_s = INFINITY, gap_s = MAX_POINT_GAP_S;
    for (size_t i = 0; i < request->follower_count; i++) {
        const tw_pursuer *pursuer = &formation->pursuers[i];
        const tw_envelope *limits = &pursuer->limits;
        double speed_mps = pursuer->given->vehicle.speed_mps;
        double turn_s = tw_max(limits->turn_radius_m / speed_mps, speed_mps / limits->accel_mps2);
        step_s = tw_min(step_s, (tw_is_wing(pursuer) ? STEP_TURN_RAD : STEP_SPEED_SHARE) * turn_s);
        double fastest_mps = limits->speed_mps.high + tw_xy_length(request->wind_mps);
        gap_s = tw_min(gap_s, sqrt(8 * TW_CHORD_SAGITTA_M / limits->accel_mps2));
        gap_s = tw_min(gap_s,
                       tw_longest_step_m(formation->settings.rules.sample_spacing_m) / fastest_mps);
    }
    step_s = request->step_s > 0 ? request->step_s
                                 : tw_clamp(step_s, DEFAULT_STEP_S.low, DEFAULT_STEP_S.high);
    double points = ceil(step_s / gap_s);
    formation->points_per_step = (size_t)points;
    formation->step_s = points * tw_max(floor(1000 * step_s / points), 1) / 1000;
}

// One scene serves all followers, so it allows for the largest of their errors.
static tw_tracking_error widest_tube(const tw_rendezvous *request) {
    tw_tracking_error widest = {0};
    for (size_t i = 0; i < request->follower_count; i++) {
        tw_tracking_error own = request->followers[i].vehicle.error;
        widest = (tw_tracking_error){tw_max(widest.horizontal_m, own.horizontal_m),
                                     tw_max(widest.vertical_m, own.vertical_m),
                                     tw_max(widest.time_s, own.time_s)};
    }
    return widest;
}

static bool list_others(tw_formation *formation) {
    const tw_rendezvous *request = formation->request;
    tw_arena *arena = formation->arena;
    tw_airspace *airspace = tw_arena_copy(arena, formation->settings.airspace, sizeof *airspace);
    size_t count = formation->settings.airspace->traffic_count;
    tw_traffic *traffic = TW_NEW(arena, tw_traffic, count + 1);
    tw_trajectory *paths = TW_NEW(arena, tw_trajectory, count + 1);
    tw_other *next = formation->others =
        TW_NEW(arena, tw_other, 1 + request->follower_count + count);
    if (!airspace || !traffic || !paths || !next) {
        return false;
    }
    *next++ =
        (tw_other){&formation->leader, request->separation, true, formation->leader_plan.error};
    for (size_t i = 0; i < request->follower_count; i++) {
        *next++ = (tw_other){&formation->pursuers[i].track, request->separation, true,
                             request->followers[i].vehicle.error};
    }
    tw_separation own = formation->settings.rules.separation;
    for (size_t i = 0; i < count; i++) {
        traffic[i] = airspace->traffic[i];
        tw_separation *both = &traffic[i].separation;
        *both = (tw_separation){tw_max(both->horizontal_m, own.horizontal_m),
                                tw_max(both->vertical_m, own.vertical_m)};
        if (traffic[i].plan->depart_s - traffic[i].plan->error.time_s -
                widest_tube(request).time_s <
            request->depart_s + formation->limit_s) {
            if (!tw_trajectory_from_plan(traffic[i].plan, &formation->frame, request->depart_s,
                                         arena, &paths[i])) {
                return false;
            }
            *next++ = (tw_other){&paths[i], *both, false, traffic[i].plan->error};
        }
    }
    formation->other_count = (size_t)(next - formation->others);
    airspace->traffic = traffic;
    formation->settings.airspace = airspace;
    return true;
}

// The scene serves for the ground and the zones' shapes.
static bool create_scene(tw_formation *formation, tw_error *error) {
    tw_box box = TW_EMPTY_BOX;
    const tw_trajectory *leader = &formation->leader;
    for (size_t i = 0; i < leader->count; i++) {
        double t_s = tw_clamp(leader->items[i].t, 0, formation->limit_s);
        box = tw_box_with(box, tw_xyz_flat(tw_trajectory_at(leader, t_s)));
    }
    for (size_t i = 0; i < formation->request->follower_count; i++) {
        box = tw_box_with(box, tw_xyz_flat(formation->pursuers[i].states.items[0].at));
    }
    return tw_scene_create(formation->arena, formation->settings.airspace,
                           &formation->settings.rules, widest_tube(formation->request),
                           &formation->frame, tw_box_grown(box, TW_RENDEZVOUS_ROOM_M),
                           formation->request->depart_s, &formation->scene, error);
}

bool tw_formation_start(tw_formation *formation, const tw_rendezvous *request,
                        const tw_route_settings *settings, tw_arena *arena, tw_outcome *outcome,
                        tw_error *error) {
    formation->request = request;
    formation->settings = *settings;
    formation->arena = arena;
    formation->frame = tw_frame_at(request->leader_plan ? request->followers[0].start.place
                                                        : request->leader_start.place);
    formation->wind_mps = (tw_xyz){request->wind_mps.x, request->wind_mps.y, 0};
    if (!start_leader(formation, outcome, error)) {
        return false;
    }
    for (size_t i = 0; i < request->follower_count && outcome->reason == TW_FOUND; i++) {
        if (!start_pursuer(formation, &request->followers[i], &formation->pursuers[i], outcome)) {
            return tw_no_memory(error);
        }
    }
    if (outcome->reason != TW_FOUND) {
        return true;
    }
    choose_step(formation);
    return create_scene(formation, error) && (list_others(formation) || tw_no_memory(error));
}
