// The aircraft: point masses that steer for the plan they have, or misbehave.
#include <stdlib.h>
#include <string.h>

#include "tests/depots/world.h"

// An autopilot has a little more speed and acceleration than its plans may use.
static const double ROTOR_MPS = 12, ROTOR_MPS2 = 3, WING_MPS = 23, WING_MPS2 = 6.6;
static const double SPARE_SPEED = 1.15, SPARE_ACCEL = 1.3;
static const double POSITION_GAIN = 0.6;
static const double SLOW_PACE = 0.9, SILENCE_S = 60, SINK_MPS = 2;
static const double TURNAROUND_S = 30;
// One that leaves out of turn is at most this early. Such moments are many and alike, so they are
// taken this far apart.
static const double EARLIEST_S = 60, EARLY_STEP_S = 7;
// An aircraft turns for home between these shares of its round trip.
static const tw_range HOMING_SHARES = {0.1, 0.45};
// No pilot lifts off into an aircraft that is this near, across and up.
static const double OVERHEAD_M = 15;

static void drop_waiting(aircraft *own) {
    while (own->waiting_count > 0) {
        free(own->waiting[--own->waiting_count].points);
    }
}

void forget_plans(aircraft *own) {
    drop_waiting(own);
    free(own->flying.points);
    own->flying = (onboard_plan){0};
}

void begin_trip(world *all, aircraft *own) {
    size_t index = (size_t)(own - all->fleet);
    forget_plans(own);
    // Two of each depot's ten misbehave, differently on each trip.
    own->behaviour = index % 5 == index / 10 % 5
                         ? LATE + (int)(tw_random_between(&all->random, 0, 1) * (BEHAVIOURS - LATE))
                         : OBEDIENT;
    if (all->setup.homing) {
        own->behaviour = (index + index / 10) % 2 ? GOING_HOME : OBEDIENT;
    }
    own->terse = own->behaviour == NOISY || tw_random_between(&all->random, 0, 1) < 0.3;
    own->behaviour = all->setup.slow_depot ? SLOW : own->behaviour;
    own->bare =
        own->terse && own->behaviour != NOISY && tw_random_between(&all->random, 0, 1) < 0.4;
    own->impatient = tw_random_between(&all->random, 0, 1) < 0.5;
    own->trouble_share = tw_random_between(&all->random, 0, 1);
    own->trouble_s = own->reporting_s = INFINITY;
    own->homing = false;
    own->on_trip = true;
    own->at = (tw_xyz){own->pad.x, own->pad.y, 0};
    own->velocity = (tw_xyz){0};
}

static bool is_silent(const world *all, const aircraft *own) {
    return own->behaviour == SILENT && all->now_s >= own->trouble_s &&
           all->now_s < own->trouble_s + SILENCE_S;
}

static onboard_plan load_plan(const world *all, const Talweg__V1__Revision *revision) {
    const Talweg__V1__Plan *plan = revision->plan;
    onboard_plan loaded = {calloc(plan->n_points, sizeof(tw_xyzt)), plan->n_points,
                           tw_timestamp_seconds(plan->depart_at, 0), revision->revision};
    for (size_t i = 0; loaded.points && i < plan->n_points; i++) {
        const Talweg__V1__Point *point = plan->points[i];
        tw_xy at = tw_frame_from_geo(&all->frame, (tw_geo){point->lat, point->lon});
        loaded.points[i] = (tw_xyzt){at.x, at.y, point->alt_m, point->t_s};
    }
    if (!loaded.points) {
        abort();
    }
    return loaded;
}

void receive_revision(world *all, aircraft *own, const Talweg__V1__Revision *revision) {
    bool has_plan = own->flying.count > 0 || own->waiting_count > 0;
    bool keeps_slot = own->behaviour == LATE && own->impatient && !own->airborne &&
                      own->waiting_count > 0 && own->waiting[0].depart_s < all->now_s;
    if (is_silent(all, own) || own->homing || keeps_slot || (own->behaviour == DEAF && has_plan)) {
        return;
    }
    if (!own->airborne || own->waiting_count == MAX_ONBOARD_PLANS) {
        drop_waiting(own);
    }
    if (!revision->plan) {
        return;
    }
    onboard_plan plan = load_plan(all, revision);
    while (own->waiting_count > 0 &&
           own->waiting[own->waiting_count - 1].depart_s >= plan.depart_s) {
        free(own->waiting[--own->waiting_count].points);
    }
    own->waiting[own->waiting_count++] = plan;
    if (own->behaviour == LATE && isinf(own->trouble_s)) {
        own->trouble_s = plan.depart_s + tw_mix(10, 60, own->trouble_share);
    }
}

static tw_xyz planned_at(const onboard_plan *plan, double t_s) {
    size_t low = 0, high = plan->count - 1;
    while (high - low > 1) {
        size_t middle = (low + high) / 2;
        *(plan->points[middle].t <= t_s ? &low : &high) = middle;
    }
    tw_xyzt a = plan->points[low], b = plan->points[high];
    return tw_xyzt_place(tw_xyzt_mix(a, b, tw_clamp((t_s - a.t) / (b.t - a.t), 0, 1)));
}

static void take_up_next(world *all, aircraft *own) {
    free(own->flying.points);
    own->flying = own->waiting[0];
    memmove(own->waiting, own->waiting + 1, --own->waiting_count * sizeof *own->waiting);
    own->clock_s = tw_min(all->now_s - own->flying.depart_s, STEP_S);
}

// Every pilot looks up before leaving the ground, and one who has no slot looks further.
static bool sky_is_clear(const world *all, const aircraft *own, bool has_no_slot) {
    tw_xy launch = {own->waiting[0].points[0].x, own->waiting[0].points[0].y};
    double reach_m = has_no_slot ? (own->has_wings ? 4 : 1) * MINIMUM_ACROSS_M : OVERHEAD_M;
    for (const aircraft *other = all->fleet; other < all->fleet + all->setup.aircraft; other++) {
        if (other->airborne && tw_xy_distance(tw_xyz_flat(other->at), launch) < reach_m &&
            (has_no_slot || other->at.z < OVERHEAD_M)) {
            return false;
        }
    }
    return true;
}

static void consider_leaving(world *all, aircraft *own) {
    if (own->waiting_count == 0 || all->now_s < own->waiting[0].depart_s) {
        return;
    }
    bool on_time = all->now_s < own->waiting[0].depart_s + STEP_S;
    bool has_no_slot = own->behaviour == DEAF || (own->behaviour == LATE && own->impatient);
    if ((own->behaviour == LATE && all->now_s < own->trouble_s) || !(on_time || has_no_slot) ||
        !sky_is_clear(all, own, has_no_slot)) {
        return;
    }
    take_up_next(all, own);
    own->airborne = true;
    own->lift_off_s = all->now_s;
    own->at = planned_at(&own->flying, own->clock_s);
    own->velocity = tw_xyz_scale(
        tw_xyz_sub(planned_at(&own->flying, own->clock_s + STEP_S), own->at), 1 / STEP_S);
    own->trip_s = own->flying.points[own->flying.count - 1].t;
    if (own->behaviour != LATE) {
        double last_share = own->behaviour == SILENT ? 0.8 : HOMING_SHARES.high;
        own->trouble_s =
            all->now_s + tw_mix(HOMING_SHARES.low, last_share, own->trouble_share) * own->trip_s;
    }
}

static tw_xyz limited(tw_xyz vector, double most) {
    return tw_xyz_scale(vector, tw_min(most / tw_xyz_length(vector), 1));
}

static tw_xyz velocity_on_plan(aircraft *own) {
    double step_s = STEP_S * (own->behaviour == SLOW ? SLOW_PACE : 1);
    tw_xyz now = planned_at(&own->flying, own->clock_s);
    tw_xyz next = planned_at(&own->flying, own->clock_s + step_s);
    own->clock_s += step_s;
    return tw_xyz_add(tw_xyz_scale(tw_xyz_sub(next, now), 1 / STEP_S),
                      tw_xyz_scale(tw_xyz_sub(now, own->at), POSITION_GAIN));
}

static tw_xyz velocity_home(const aircraft *own) {
    tw_xy way = tw_xy_sub(own->pad, tw_xyz_flat(own->at));
    double distance_m = tw_xy_length(way);
    if (own->has_wings) {
        double yaw = tw_xy_yaw(tw_xyz_flat(own->velocity)),
               most_rad = WING_MPS2 / WING_MPS * STEP_S;
        way = tw_xy_scale(
            tw_xy_unit(yaw + tw_clamp(tw_wrap(tw_xy_yaw(way) - yaw), -most_rad, most_rad)),
            WING_MPS);
        return (tw_xyz){way.x, way.y, 0};
    }
    double speed_mps = tw_min(tw_min(ROTOR_MPS, sqrt(ROTOR_MPS2 * distance_m)), distance_m);
    way = tw_xy_scale(way, speed_mps / tw_max(distance_m, 0.01));
    return (tw_xyz){way.x, way.y, distance_m < 2 ? -SINK_MPS : 0};
}

static bool is_down(const aircraft *own) {
    bool at_pad = tw_xy_distance(own->pad, tw_xyz_flat(own->at)) < (own->homing ? 200 : 40);
    bool at_end = own->homing || own->clock_s >= own->flying.points[own->flying.count - 1].t;
    return at_pad && at_end && (own->has_wings || own->at.z < 0.5);
}

static void steer(aircraft *own) {
    tw_xyz wanted = own->homing ? velocity_home(own) : velocity_on_plan(own);
    double accel_mps2 = (own->has_wings ? WING_MPS2 : ROTOR_MPS2) * (own->homing ? 1 : SPARE_ACCEL);
    wanted = limited(wanted, SPARE_SPEED * (own->has_wings ? WING_MPS : ROTOR_MPS));
    own->velocity =
        tw_xyz_add(own->velocity, limited(tw_xyz_sub(wanted, own->velocity), accel_mps2 * STEP_S));
    own->at = tw_xyz_add(own->at, tw_xyz_scale(own->velocity, STEP_S));
}

void move_aircraft(world *all, aircraft *own) {
    if (!own->airborne) {
        if (own->on_trip) {
            consider_leaving(all, own);
        }
        return;
    }
    own->homing |= own->behaviour == GOING_HOME && all->now_s >= own->trouble_s;
    steer(own);
    while (own->waiting_count > 0 && own->waiting[0].depart_s <= all->now_s) {
        take_up_next(all, own);
    }
    if (is_down(own)) {
        own->airborne = own->on_trip = false;
        own->landed_unheard = true;
        own->at = (tw_xyz){own->pad.x, own->pad.y, 0};
        own->velocity = (tw_xyz){0};
        own->ready_s = all->now_s + TURNAROUND_S;
        judge_landing(all, (size_t)(own - all->fleet));
    }
}

bool spring_surprise(const world *all, aircraft *own, surprise kind) {
    double flown_share = (all->now_s - own->lift_off_s) / own->trip_s;
    double notice_s = own->waiting_count > 0 ? own->waiting[0].depart_s - all->now_s : NAN;
    if (own->behaviour != OBEDIENT) {
        return false;
    }
    if (kind == TURNS_HOME && own->airborne && flown_share >= HOMING_SHARES.low &&
        flown_share <= HOMING_SHARES.high) {
        own->behaviour = GOING_HOME;
        own->homing = true;
        own->waiting_count = 0;
    } else if (kind == LEAVES_OUT_OF_TURN && !own->airborne && notice_s > 0 &&
               notice_s <= EARLIEST_S && fmod(ceil(notice_s), EARLY_STEP_S) == 0 &&
               sky_is_clear(all, own, true)) {
        own->behaviour = LATE;
        own->impatient = true;
        own->trouble_s = own->waiting[0].depart_s = all->now_s;
        own->waiting_count = 1;
    }
    return own->behaviour != OBEDIENT;
}

void foresee(const world *all, aircraft own, tw_xyz *track, size_t seconds) {
    size_t next = 0, steps_per_s = (size_t)(1 / STEP_S);
    for (size_t step = 0; step < seconds * steps_per_s; step++) {
        double time_s = all->now_s + (double)step * STEP_S;
        for (; next < own.waiting_count && own.waiting[next].depart_s <= time_s; next++) {
            own.flying = own.waiting[next];
            own.clock_s = 0;
            own.at = own.airborne ? own.at : planned_at(&own.flying, 0);
            own.airborne = true;
        }
        track[step / steps_per_s] = own.airborne ? own.at : (tw_xyz){NAN, NAN, NAN};
        if (own.airborne) {
            steer(&own);
            own.airborne = !is_down(&own);
        }
    }
}

static tw_aircraft_status status_of(const aircraft *own) {
    if (own->terse && (own->on_trip || !own->has_wings)) {
        return TW_STATUS_UNKNOWN;
    }
    if (!own->airborne) {
        return own->on_trip ? TW_STATUS_ON_GROUND : TW_STATUS_LANDED;
    }
    return own->homing ? TW_STATUS_RETURNING : TW_STATUS_AIRBORNE;
}

bool make_report(world *all, aircraft *own, tw_report *report) {
    if (is_silent(all, own)) {
        own->reporting_s = INFINITY;
        return false;
    }
    own->landed_unheard = false;
    own->reporting_s = own->airborne ? tw_min(own->reporting_s, all->now_s) : INFINITY;
    double noise_m = own->behaviour == NOISY ? 3 : 0.5, noise_mps = noise_m / 8;
    tw_xy at = {own->at.x + noise_m * tw_random_normal(&all->random),
                own->at.y + noise_m * tw_random_normal(&all->random)};
    tw_xy velocity = {own->velocity.x + noise_mps * tw_random_normal(&all->random),
                      own->velocity.y + noise_mps * tw_random_normal(&all->random)};
    uint32_t revision =
        own->airborne || own->waiting_count == 0 ? own->flying.revision : own->waiting[0].revision;
    *report = (tw_report){
        .aircraft = {.time_s = all->now_s,
                     .place = tw_frame_to_geo(&all->frame, at),
                     .alt_m = own->at.z + noise_m * tw_random_normal(&all->random),
                     .heading_deg = fmod(atan2(velocity.x, velocity.y) / TW_RAD + 360, 360),
                     .ground_mps = tw_xy_length(velocity),
                     .climb_mps = own->velocity.z + noise_mps * tw_random_normal(&all->random)},
        .revision = own->terse ? 0 : revision,
        .status = status_of(own)};
    if (own->bare) {
        report->aircraft.heading_deg = report->aircraft.ground_mps = NAN;
        report->aircraft.climb_mps = 0;
    }
    return true;
}
