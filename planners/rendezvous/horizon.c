// The unknowns are the position, from where the pursuer is now, and the air velocity after each
// step. The acceleration is the change of velocity over a step.
#include "planners/rendezvous/horizon.h"

#include "planners/base/box_tree.h"
#include "planners/rendezvous/hazards.h"
#include "planners/rendezvous/milp.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

enum {
    MAX_NODES = 80,
    GROUND_SAMPLES = 4
};

// The corners of the polygons inside each norm ball, in degrees. Those of the speed crowd round the
// seed's heading, because a stern chase multiplies any loss of speed.
static const double SPEED_CORNERS[] = {-180, -120, -70, -35, -15, -4, 0, 4, 15, 35, 70, 120, 180};
static const double SPEED_SLOPES[] = {-90, -45, -18, -5, 0, 5, 18, 45, 90};
static const double ACCEL_CORNERS[] = {-180, -135, -90, -45, 0, 45, 90, 135, 180};
static const double ACCEL_SLOPES[] = {-90, -25, 0, 25, 90};
// The faces of the least speed's polygon that are offered, from the seed's heading.
static const double SLOW_FACES_DEG[] = {0, 25, -25};

#define EFFORT_S_PER_MPS 0.002 // the cost of changing velocity, which keeps paths smooth
// A metre to the side of the aim costs less time than a metre behind it.
#define ASIDE_SHARE 0.5
#define ARRIVAL_SLACK 1e-3
#define FAR 1e4 // bounds the variables that measure cost

typedef struct {
    int x, y, z;
} vector;

typedef struct {
    const tw_formation *formation;
    const tw_pursuer *pursuer;
    const tw_horizon *horizon;
    tw_milp milp;
    tw_xyz origin;
    double now_s;
    vector at[TW_MAX_HORIZON_STEPS + 1], air[TW_MAX_HORIZON_STEPS + 1];
} model;

static tw_linear plus_dot(tw_linear sum, tw_xyz factors, vector variables) {
    sum = tw_linear_plus(sum, factors.x, variables.x);
    sum = tw_linear_plus(sum, factors.y, variables.y);
    return tw_linear_plus(sum, factors.z, variables.z);
}

static tw_linear dot(tw_xyz factors, vector variables) {
    return plus_dot((tw_linear){0}, factors, variables);
}

static tw_xyz level(double yaw) {
    return (tw_xyz){cos(yaw), sin(yaw), 0};
}

static double yaw_of(tw_xyz air_mps) {
    return tw_xy_yaw(tw_xyz_flat(air_mps));
}

static const tw_xyz AXES[] = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1}};

static tw_range overlap(tw_range range, double centre, double reach) {
    return (tw_range){tw_max(range.low, centre - reach), tw_min(range.high, centre + reach)};
}

// Each state is bounded by what can be reached, which also keeps each big M small.
static void add_states(model *self) {
    const tw_envelope *limits = &self->pursuer->limits;
    const tw_air_state *now = self->horizon->seed->states;
    double top_mps = limits->speed_mps.high, accel_mps2 = limits->accel_mps2;
    tw_box box = tw_scene_box(self->formation->scene);
    tw_range climb_mps = {
        -tw_min(top_mps * sin(tw_min(limits->descent_deg, 90) * TW_RAD), limits->descent_mps),
        tw_min(top_mps * sin(tw_min(limits->climb_deg, 90) * TW_RAD), limits->climb_mps)};
    const tw_range speeds[] = {{-top_mps, top_mps}, {-top_mps, top_mps}, climb_mps};
    const tw_range room[] = {{box.min.x - self->origin.x, box.max.x - self->origin.x},
                             {box.min.y - self->origin.y, box.max.y - self->origin.y},
                             {-INFINITY, INFINITY}};
    for (size_t step = 0; step <= self->horizon->seed->steps; step++) {
        double t_s = (double)step * self->formation->step_s;
        int at[3], air[3];
        for (size_t i = 0; i < 3; i++) {
            double air_mps = tw_xyz_dot(AXES[i], now->air_mps);
            double wind_mps = tw_xyz_dot(AXES[i], self->formation->wind_mps);
            tw_range speed = {tw_min(speeds[i].low, air_mps), tw_max(speeds[i].high, air_mps)};
            tw_range place = {tw_max((speed.low + wind_mps) * t_s, room[i].low),
                              tw_min((speed.high + wind_mps) * t_s, room[i].high)};
            place = overlap(place, (air_mps + wind_mps) * t_s, accel_mps2 * t_s * t_s / 2);
            at[i] = tw_milp_add_variable(&self->milp, place, 0);
            air[i] =
                tw_milp_add_variable(&self->milp, overlap(speed, air_mps, accel_mps2 * t_s), 0);
        }
        self->at[step] = (vector){at[0], at[1], at[2]};
        self->air[step] = (vector){air[0], air[1], air[2]};
    }
}

// The position along `axis`, `share` of the way through a step, less the wind's part.
static tw_linear position_within(const model *self, size_t step, double share, tw_xyz axis) {
    double span_s = share * self->formation->step_s;
    tw_linear sum = dot(axis, self->at[step]);
    sum = plus_dot(sum, tw_xyz_scale(axis, span_s * (1 - share / 2)), self->air[step]);
    return plus_dot(sum, tw_xyz_scale(axis, span_s * share / 2), self->air[step + 1]);
}

static void add_dynamics(model *self, size_t step) {
    for (size_t i = 0; i < 3; i++) {
        tw_linear sum = plus_dot(position_within(self, step, 1, AXES[i]), tw_xyz_scale(AXES[i], -1),
                                 self->at[step + 1]);
        tw_milp_equal(&self->milp, sum,
                      -tw_xyz_dot(AXES[i], self->formation->wind_mps) * self->formation->step_s);
    }
}

typedef struct {
    const double *corners_deg, *slopes_deg;
    size_t corner_count, slope_count;
} ball;

// The normal of the side between two corners on the unit circle, scaled so that the side is at 1.
static tw_xy side_normal(const double *corners_deg, double yaw) {
    double half_rad = (corners_deg[1] - corners_deg[0]) / 2 * TW_RAD;
    return tw_xy_scale(tw_xy_unit(yaw + corners_deg[0] * TW_RAD + half_rad), 1 / cos(half_rad));
}

// Keeps `of`, plus `more` and less `less` unless that is null, in a polyhedron inside the ball of
// `radius`. Gives a variable that bounds its length seen from above.
static int keep_in_ball(model *self, vector of, tw_xy more, const vector *less, const ball *shape,
                        double yaw, double radius, double cost) {
    int flat = tw_milp_add_variable(&self->milp, (tw_range){0, radius}, cost);
    for (size_t i = 0; i + 2 < shape->corner_count + shape->slope_count; i++) {
        bool sideways = i + 1 < shape->corner_count;
        tw_xy side = sideways ? side_normal(&shape->corners_deg[i], yaw)
                              : side_normal(&shape->slopes_deg[i + 1 - shape->corner_count], 0);
        tw_xyz normal = sideways ? (tw_xyz){side.x, side.y, 0} : (tw_xyz){0, 0, side.y};
        tw_linear sum = tw_linear_plus(dot(normal, of), sideways ? -1 : side.x, flat);
        sum = less ? plus_dot(sum, tw_xyz_scale(normal, -1), *less) : sum;
        tw_milp_at_most(&self->milp, sum, sideways ? -tw_xy_dot(side, more) : radius);
    }
    return flat;
}

// A variable that is at least the distance of `sum` from `value`.
static int add_distance(model *self, tw_linear sum, double value, double cost) {
    int over = tw_milp_add_variable(&self->milp, (tw_range){0, FAR}, cost);
    tw_milp_at_most(&self->milp, tw_linear_plus(sum, -1, over), value);
    tw_milp_at_most(&self->milp, tw_linear_plus(tw_linear_negated(sum), -1, over), -value);
    return over;
}

// Both ends of the step lie beyond one face of a polygon round the least speed, so all of it does.
// The distance of that face bounds the speed from below, and with it the climb and the turn
// allowed.
static void add_wing_limits(model *self, size_t step, int sideways_change) {
    const tw_envelope *limits = &self->pursuer->limits;
    const tw_air_state *seed = &self->horizon->seed->states[step];
    double yaw = yaw_of(tw_xyz_add(seed[0].air_mps, seed[1].air_mps));
    tw_range speeds = limits->speed_mps;
    if (step == 0 && tw_xyz_dot(level(yaw), seed->air_mps) < speeds.low) {
        yaw = yaw_of(seed->air_mps);
        speeds.low = tw_min(speeds.low, tw_xyz_dot(level(yaw), seed->air_mps));
    }
    int speed = tw_milp_add_variable(&self->milp, speeds, 0);
    tw_milp_alternative faces[COUNT(SLOW_FACES_DEG)];
    for (size_t i = 0; i < COUNT(faces); i++) {
        faces[i].count = 2;
        faces[i].reluctance = (double)i;
        tw_xyz inwards = tw_xyz_scale(level(yaw + SLOW_FACES_DEG[i] * TW_RAD), -1);
        for (size_t end = 0; end < 2; end++) {
            faces[i].rows[end] =
                (tw_milp_bound){tw_linear_plus(dot(inwards, self->air[step + end]), 1, speed), 0};
        }
    }
    tw_milp_either(&self->milp, faces, COUNT(faces));
    for (size_t end = step == 0; end < 2; end++) {
        tw_linear up = dot(AXES[2], self->air[step + end]);
        tw_milp_at_most(&self->milp, tw_linear_plus(up, -tan(limits->climb_deg * TW_RAD), speed),
                        0);
        tw_milp_at_most(
            &self->milp,
            tw_linear_plus(tw_linear_negated(up), -tan(limits->descent_deg * TW_RAD), speed), 0);
    }
    // Acceleration <= speed^2 / radius, by a tangent to that parabola, which lies below it.
    double top_m = self->origin.z + self->milp.variables.items[self->at[step + 1].z].bounds.high;
    double radius_m =
        limits->turn_radius_m * (limits->thin_air ? exp(top_m / TW_AIR_SCALE_HEIGHT_M) : 1);
    double touch_mps =
        tw_min(tw_xyz_dot(level(yaw), seed[0].air_mps), tw_xyz_dot(level(yaw), seed[1].air_mps));
    touch_mps = tw_max(tw_min(touch_mps, sqrt(limits->accel_mps2 * radius_m)), speeds.low);
    tw_linear turn =
        tw_linear_plus((tw_linear){0}, radius_m / self->formation->step_s, sideways_change);
    tw_milp_at_most(&self->milp, tw_linear_plus(turn, -2 * touch_mps, speed),
                    -touch_mps * touch_mps);
}

// The air velocity on whose heading the top speed can be reached exactly. That is the seed's,
// unless an arrival is on offer and the slot is too fast to be matched on any heading but its own.
static tw_xyz fastest_way(const model *self, size_t step) {
    const tw_horizon *horizon = self->horizon;
    tw_xyz slot_mps = tw_slot_at(self->formation, self->pursuer,
                                 self->now_s + (double)step * self->formation->step_s)
                          .air_mps;
    bool arrives =
        horizon->holding || (horizon->last_arrival > 0 && step >= horizon->first_arrival);
    return arrives && tw_is_hardly_faster(self->formation, self->pursuer, slot_mps)
               ? slot_mps
               : horizon->seed->states[step].air_mps;
}

static void add_limits(model *self, size_t step) {
    static const ball SPEED = {SPEED_CORNERS, SPEED_SLOPES, COUNT(SPEED_CORNERS),
                               COUNT(SPEED_SLOPES)};
    static const ball ACCEL = {ACCEL_CORNERS, ACCEL_SLOPES, COUNT(ACCEL_CORNERS),
                               COUNT(ACCEL_SLOPES)};
    const tw_envelope *limits = &self->pursuer->limits;
    const tw_air_state *seed = &self->horizon->seed->states[step];
    const tw_xy none = {0, 0};
    tw_xyz wind_mps = self->formation->wind_mps, fastest_mps = fastest_way(self, step + 1);
    keep_in_ball(self, self->air[step + 1], none, NULL, &SPEED, yaw_of(fastest_mps),
                 limits->speed_mps.high, 0);
    if (!tw_is_wing(self->pursuer) && tw_xyz_length(wind_mps) > 0) {
        keep_in_ball(self, self->air[step + 1], tw_xyz_flat(wind_mps), NULL, &SPEED,
                     yaw_of(tw_xyz_add(fastest_mps, wind_mps)), limits->speed_mps.high, 0);
    }
    int change = keep_in_ball(self, self->air[step + 1], none, &self->air[step], &ACCEL,
                              yaw_of(tw_xyz_sub(seed[1].air_mps, seed[0].air_mps)),
                              limits->accel_mps2 * self->formation->step_s, EFFORT_S_PER_MPS);
    tw_linear climb =
        plus_dot(dot(AXES[2], self->air[step + 1]), (tw_xyz){0, 0, -1}, self->air[step]);
    add_distance(self, climb, 0, EFFORT_S_PER_MPS);
    if (tw_is_wing(self->pursuer)) {
        add_wing_limits(self, step, change);
    }
}

// How far inside the band's floor and its ceiling to keep: the margin, but never more than the
// pursuer or its slot has.
static tw_range band_inset_m(const model *self) {
    tw_range agl = tw_scene_agl(self->formation->scene);
    double margin_m = tw_min(self->horizon->margin_m, (agl.high - agl.low + 2 * TW_GUARD_M) / 4);
    tw_range inset_m = {margin_m, margin_m};
    const tw_xyz places[] = {self->origin, tw_trajectory_at(&self->pursuer->slot, self->now_s)};
    for (size_t i = 0; i < COUNT(places); i++) {
        tw_range band = tw_formation_band(self->formation, places[i]);
        tw_range room_m = {places[i].z - band.low, band.high - places[i].z};
        if (room_m.low >= -ARRIVAL_SLACK && room_m.high >= -ARRIVAL_SLACK) {
            inset_m =
                (tw_range){tw_min(room_m.low, inset_m.low), tw_min(room_m.high, inset_m.high)};
        }
    }
    return inset_m;
}

static void add_ground(model *self, size_t step, tw_range inset_m) {
    const tw_air_state *seed = &self->horizon->seed->states[step];
    // A seed's velocities need not carry it exactly to its next position.
    tw_xyz slip = tw_xyz_sub(seed[1].at, tw_within_step(self->formation, seed, 1));
    for (int i = 1; i <= GROUND_SAMPLES; i++) {
        double share = (double)i / GROUND_SAMPLES;
        tw_xyz over =
            tw_xyz_add(tw_within_step(self->formation, seed, share), tw_xyz_scale(slip, share));
        tw_range band = tw_formation_band(self->formation, over);
        if (!isnan(band.low)) {
            tw_linear height = position_within(self, step, share, AXES[2]);
            tw_milp_at_most(&self->milp, height, band.high - inset_m.high - self->origin.z);
            tw_milp_at_most(&self->milp, tw_linear_negated(height),
                            self->origin.z - band.low - inset_m.low);
        }
    }
}

static tw_milp_alternative beyond_face(const model *self, size_t step, const tw_face *face) {
    double half_s = self->formation->step_s / 2;
    tw_xyz inwards = tw_xyz_scale(face->normal, -1);
    double origin_m = tw_xyz_dot(face->normal, self->origin);
    double wind_m = tw_xyz_dot(face->normal, self->formation->wind_mps) * half_s;
    tw_linear start = dot(inwards, self->at[step]);
    // The first two control points of the first step are given, and were checked with the last.
    return (tw_milp_alternative){
        .rows = {{dot(inwards, self->at[step + 1]), origin_m - face->limits_m[2]},
                 {plus_dot(start, tw_xyz_scale(inwards, half_s), self->air[step]),
                  origin_m + wind_m - face->limits_m[1]},
                 {start, origin_m - face->limits_m[0]}},
        .count = step == 0 && face->room_m > -self->horizon->margin_m ? 1 : 3,
        .reluctance = -face->room_m,
    };
}

static void add_hazards(model *self, size_t step) {
    tw_hazards hazards;
    tw_find_hazards(self->formation, self->pursuer, &self->horizon->seed->states[step],
                    self->now_s + (double)step * self->formation->step_s, self->horizon->margin_m,
                    &hazards);
    for (size_t i = 0; i < hazards.count; i++) {
        tw_milp_alternative sides[TW_MAX_FACES];
        for (size_t face = 0; face < hazards.items[i].count; face++) {
            sides[face] = beyond_face(self, step, &hazards.items[i].faces[face]);
        }
        tw_milp_either(&self->milp, sides, hazards.items[i].count);
    }
}

// Adds to `sum` the time to make good the gap to the aim at `step`, each second of it at `cost`.
static tw_linear add_gap(model *self, size_t step, bool with_velocity, double cost, tw_linear sum) {
    const tw_air_state *aim = &self->horizon->aim->states[step];
    const tw_envelope *limits = &self->pursuer->limits;
    double yaw = yaw_of(aim->air_mps);
    const tw_xyz axes[] = {level(yaw), level(yaw + M_PI / 2), AXES[2]};
    for (size_t i = 0; i < 3; i++) {
        double per_m = (i == 0 ? 1 : ASIDE_SHARE) / limits->speed_mps.high,
               per_mps = per_m * self->formation->step_s;
        double aim_m = tw_xyz_dot(axes[i], tw_xyz_sub(aim->at, self->origin));
        sum = tw_linear_plus(sum, per_m,
                             add_distance(self, dot(axes[i], self->at[step]), aim_m, cost * per_m));
        if (with_velocity) {
            int gap = add_distance(self, dot(axes[i], self->air[step]),
                                   tw_xyz_dot(axes[i], aim->air_mps), cost * per_mps);
            sum = tw_linear_plus(sum, per_mps, gap);
        }
    }
    return sum;
}

static void match(tw_milp_alternative *option, vector variables, tw_xyz value, double slack) {
    for (size_t i = 0; i < 6; i++) {
        tw_xyz axis = tw_xyz_scale(AXES[i / 2], i % 2 ? -1 : 1);
        option->rows[option->count++] =
            (tw_milp_bound){dot(axis, variables), tw_xyz_dot(axis, value) + slack};
    }
}

// One binary for each step marks the arrival: in the slot, and at its velocity for one more step.
// A last one puts it past the horizon, at the estimate of the time still to go. Later arrivals are
// tried first, so that the search has an answer whenever its budget runs out.
static void add_arrival(model *self, tw_linear still_to_go_s) {
    const tw_horizon *horizon = self->horizon;
    double step_s = self->formation->step_s, horizon_s = (double)horizon->seed->steps * step_s;
    int time = tw_milp_add_variable(&self->milp, (tw_range){0, FAR}, 1);
    tw_milp_alternative options[TW_MAX_HORIZON_STEPS + 1];
    size_t count = 0;
    if (horizon->may_arrive_later) {
        options[count++] = (tw_milp_alternative){
            {{tw_linear_plus(still_to_go_s, -1, time), -horizon_s}}, 1, -INFINITY};
    }
    for (size_t step = horizon->first_arrival; step <= horizon->last_arrival; step++) {
        double t_s = (double)step * step_s;
        tw_milp_alternative *option = &options[count++];
        *option =
            (tw_milp_alternative){{{tw_linear_plus((tw_linear){0}, -1, time), -t_s}}, 1, -t_s};
        tw_air_state slot = tw_slot_at(self->formation, self->pursuer, self->now_s + t_s);
        double shortfall_mps = tw_limited_speed_mps(self->formation, self->pursuer, slot.air_mps) -
                               self->pursuer->limits.speed_mps.high;
        double slack_mps = ARRIVAL_SLACK + tw_clamp(2 * shortfall_mps, 0, 2 * TW_SHORTFALL_MPS);
        match(option, self->at[step], tw_xyz_sub(slot.at, self->origin), ARRIVAL_SLACK);
        match(option, self->air[step], slot.air_mps, slack_mps);
        slot = tw_slot_at(self->formation, self->pursuer, self->now_s + t_s + step_s);
        match(option, self->air[step + 1], slot.air_mps, slack_mps);
    }
    tw_milp_either(&self->milp, options, count);
}

static void build(model *self) {
    const tw_horizon *horizon = self->horizon;
    size_t steps = horizon->seed->steps;
    add_states(self);
    if (self->milp.out_of_memory) {
        return;
    }
    tw_linear last_gap_s = {0};
    for (size_t step = 1; step <= steps; step++) {
        last_gap_s =
            add_gap(self, step, horizon->holding || step == steps, horizon->pull, (tw_linear){0});
    }
    if (!horizon->holding) {
        add_arrival(self, last_gap_s);
    }
    tw_range inset_m = band_inset_m(self);
    for (size_t step = 0; step < steps; step++) {
        add_dynamics(self, step);
        add_limits(self, step);
        add_ground(self, step, inset_m);
        add_hazards(self, step);
    }
}

// Positions are integrated again, so that the solver's tolerance leaves no jump between steps.
static void read_solution(const model *self, const double *values, tw_horizon_states *manoeuvre) {
    manoeuvre->steps = self->horizon->seed->steps;
    manoeuvre->states[0] = self->horizon->seed->states[0];
    for (size_t step = 0; step < manoeuvre->steps; step++) {
        vector air = self->air[step + 1];
        tw_air_state *states = &manoeuvre->states[step];
        states[1].air_mps = (tw_xyz){values[air.x], values[air.y], values[air.z]};
        states[1].at = tw_within_step(self->formation, states, 1);
    }
}

bool tw_solve_horizon(const tw_formation *formation, const tw_pursuer *pursuer,
                      const tw_horizon *horizon, tw_horizon_states *manoeuvre, tw_error *error) {
    tw_arena scratch = tw_arena_scratch(formation->arena);
    model self = {formation,
                  pursuer,
                  horizon,
                  .milp = {.arena = &scratch},
                  .origin = horizon->seed->states[0].at,
                  .now_s = tw_pursuer_time_s(formation, pursuer)};
    build(&self);
    const double *values = NULL;
    bool ran = tw_milp_solve(&self.milp, MAX_NODES, &values, error);
    *manoeuvre = (tw_horizon_states){0};
    if (ran && values) {
        read_solution(&self, values, manoeuvre);
    }
    tw_arena_free(&scratch);
    return ran;
}
