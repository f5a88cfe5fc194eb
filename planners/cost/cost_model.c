#include "planners/cost/cost_model.h"

// The time that a detour saves goes with the square of the difference in wind. Under this share of
// the airspeed, it is less than a thousandth.
static const double UNEVEN_WIND_SHARE = 0.03;

tw_cost_model tw_cost_model_of(const tw_dynamics *dynamics, tw_scene *scene, tw_objective objective,
                               double height_weight, double datum_m) {
    double level = 1 / (1 + height_weight * tw_max(datum_m, 0));
    if (objective == TW_OBJECTIVE_DEFAULT) {
        objective = tw_air_is_still(&dynamics->air) ? TW_OBJECTIVE_LENGTH : TW_OBJECTIVE_TIME;
    }
    tw_height_prices height = {0};
    if (objective == TW_OBJECTIVE_ENERGY && tw_counts_energy(&dynamics->vehicle->energy)) {
        height = tw_height_prices_of(dynamics->vehicle);
    }
    return (tw_cost_model){.dynamics = dynamics,
                           .height = height,
                           .scene = scene,
                           .objective = objective,
                           .level = level,
                           .per_ground_m = height_weight * level,
                           .tolls = tw_scene_penalty_count(scene) ? TW_TOLLS_UNAVOIDABLE
                                                                  : TW_TOLLS_NONE};
}

bool tw_cost_follows_wind(const tw_cost_model *cost) {
    const tw_air *air = &cost->dynamics->air;
    return air->varies && cost->objective != TW_OBJECTIVE_LENGTH &&
           air->spread_mps > UNEVEN_WIND_SHARE * cost->dynamics->vehicle->speed_mps;
}

double tw_ground_surcharge(const tw_cost_model *cost, const tw_section *section) {
    double surcharge = 0;
    const tw_gate *gates = section->gates.items;
    for (size_t i = 1; cost->per_ground_m > 0 && i < section->gates.count; i++) {
        surcharge += (gates[i].s_m - gates[i - 1].s_m) *
                     (tw_cost_per_m(cost, (gates[i].low + gates[i - 1].high) / 2) - 1);
    }
    return surcharge;
}

static bool is_due(const tw_cost_model *cost, const tw_toll *toll, double ground_m) {
    tw_range agl = tw_scene_agl(cost->scene);
    double floor_m = tw_amsl_over_m(toll->extent.floor, ground_m) - ground_m;
    double ceiling_m = tw_amsl_over_m(toll->extent.ceiling, ground_m) - ground_m;
    return cost->tolls == TW_TOLLS_ALL ? floor_m < agl.high && ceiling_m > agl.low
                                       : floor_m <= agl.low && ceiling_m >= agl.high;
}

double tw_toll_surcharge(const tw_cost_model *cost, const tw_section *section) {
    double surcharge = 0;
    const tw_gate *gates = section->gates.items;
    for (size_t i = 0; cost->tolls != TW_TOLLS_NONE && i < section->tolls.count; i++) {
        const tw_toll *toll = &section->tolls.items[i];
        for (size_t k = 1; k < section->gates.count && gates[k - 1].s_m < toll->extent.to_m; k++) {
            double length_m = tw_min(gates[k].s_m, toll->extent.to_m) -
                              tw_max(gates[k - 1].s_m, toll->extent.from_m);
            if (length_m > 0 && is_due(cost, toll, (gates[k].low + gates[k - 1].high) / 2)) {
                surcharge += length_m * toll->penalty;
            }
        }
    }
    return surcharge;
}

double tw_penalty_at(const tw_cost_model *cost, const tw_section *section, double ground_m) {
    double penalty = 0;
    for (size_t i = 0; cost->tolls != TW_TOLLS_NONE && i < section->tolls.count; i++) {
        const tw_toll *toll = &section->tolls.items[i];
        penalty += is_due(cost, toll, ground_m) ? toll->penalty : 0;
    }
    return penalty;
}

// An arc is taken as the chords that a plan would have.
static double segment_penalty(tw_scene *scene, const tw_segment *segment, tw_range times_s,
                              bool *entered) {
    int chords =
        1 + (int)(segment->length_m * sqrt(fabs(segment->curvature) / (8 * TW_CHORD_SAGITTA_M)));
    tw_xyzt from = tw_xyz_at(tw_segment_first_point(segment), times_s.low);
    double penalty = 0;
    for (int i = 1; i <= chords; i++) {
        double share = (double)i / chords;
        tw_pose pose =
            tw_pose_advance(segment->from, segment->curvature, segment->length_m * share);
        tw_xyzt to = {pose.x, pose.y, tw_mix(segment->from_z, segment->to_z, share),
                      tw_mix(times_s.low, times_s.high, share)};
        penalty += tw_scene_penalty(scene, from, to, entered);
        from = to;
    }
    return penalty * tw_segment_flown_m(segment) / chords;
}

double tw_track_penalty(const tw_cost_model *cost, const tw_track *track, double t_s,
                        bool *entered) {
    double penalty = 0;
    for (size_t i = 0; tw_scene_penalty_count(cost->scene) && i < track->count; i++) {
        double until_s = t_s + tw_segment_time_s(cost->dynamics, &track->items[i], t_s);
        penalty +=
            segment_penalty(cost->scene, &track->items[i], (tw_range){t_s, until_s}, entered);
        t_s = until_s;
    }
    return penalty;
}

double tw_track_cost(const tw_cost_model *cost, const tw_track *track, double t_s) {
    const tw_dynamics *dynamics = cost->dynamics;
    double base =
        cost->objective != TW_OBJECTIVE_LENGTH
            ? tw_cruise_distance_m(dynamics->vehicle,
                                   tw_segments_time_s(dynamics, track->items, track->count, t_s))
            : tw_track_flown_m(track);
    for (size_t i = 0; cost->objective == TW_OBJECTIVE_ENERGY && i < track->count; i++) {
        const tw_segment *segment = &track->items[i];
        base += tw_height_loss(cost, tw_segment_flown_m(segment), segment->to_z - segment->from_z);
    }
    return base + tw_track_penalty(cost, track, t_s, NULL);
}

double tw_trajectory_penalty_m(tw_scene *scene, const tw_trajectory *trajectory) {
    double penalty_m = 0;
    for (size_t i = 1; tw_scene_penalty_count(scene) && i < trajectory->count; i++) {
        tw_xyzt from = trajectory->items[i - 1], to = trajectory->items[i];
        penalty_m += tw_scene_penalty(scene, from, to, NULL) *
                     tw_xyz_distance(tw_xyzt_place(from), tw_xyzt_place(to));
    }
    return penalty_m;
}

static void close_all_but(tw_scene *scene, const bool *entered) {
    for (size_t i = 0; i < tw_scene_penalty_count(scene); i++) {
        tw_scene_close_penalty(scene, i, !entered[i]);
    }
}

bool tw_close_unpaid_zones(const tw_cost_model *cost, const tw_track *track, double t_s,
                           tw_arena *arena) {
    bool *entered = TW_NEW(arena, bool, tw_scene_penalty_count(cost->scene));
    if (entered) {
        tw_track_penalty(cost, track, t_s, entered);
        close_all_but(cost->scene, entered);
    }
    return entered;
}

bool tw_close_avoidable_zones(tw_scene *scene, const tw_waypoint *stops, size_t count, double t_s,
                              tw_arena *arena) {
    bool *entered = TW_NEW(arena, bool, tw_scene_penalty_count(scene));
    if (entered) {
        for (size_t i = 0; i < count; i++) {
            tw_scene_penalty(scene, tw_xyz_at(stops[i].at, t_s), tw_xyz_at(stops[i].at, t_s),
                             entered);
        }
        close_all_but(scene, entered);
    }
    return entered;
}
