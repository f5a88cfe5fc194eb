#include "planners/route/common/steering.h"

#include "planners/vehicle/fixed_wing/thin_air.h"

// A variable-curvature turn is flown as pairs of arcs, each pair over at most this angle.
static const double BIARC_RAD = M_PI / 7;
// The arcs of a pair are a little tighter than the turn that they stand for.
static const double BIARC_ROOM = 1.01;
static const double NO_LENGTH_M = 1e-6;

tw_state tw_state_after(const tw_problem *problem, const tw_segment *segment, double t_s) {
    return (tw_state){tw_segment_end(segment), segment->to_z,
                      t_s + tw_segment_time_s(problem->dynamics, segment, t_s)};
}

tw_range tw_band_at(tw_scene *scene, tw_xy point) {
    double ground_m = tw_scene_ground_m(scene, point);
    tw_range agl = tw_scene_agl(scene);
    return (tw_range){ground_m + agl.low, ground_m + agl.high};
}

double tw_steer_length_m(const tw_path_limits *limits, const tw_state *from, const tw_state *to) {
    double rise_m = to->z - from->z;
    double run_m = tw_max(tw_dubins_length_m(from->pose, to->pose, limits->radius_m),
                          tw_max(rise_m / limits->climb, -rise_m / limits->descent));
    return tw_xy_length((tw_xy){run_m, rise_m});
}

static tw_pose pose_of(tw_ray ray) {
    return (tw_pose){ray.at.x, ray.at.y, atan2(ray.direction.y, ray.direction.x)};
}

// Adds the arc from a pose to a point. False if the vehicle cannot fly it.
static bool add_arc(const tw_problem *problem, tw_pose from, double from_z, tw_xyz to,
                    tw_link *link) {
    tw_xy chord = tw_xy_sub(tw_xyz_flat(to), tw_pose_xy(from));
    double chord_m = tw_xy_length(chord), half_rad = tw_wrap(atan2(chord.y, chord.x) - from.yaw);
    if (chord_m < NO_LENGTH_M) {
        return true;
    }
    bool bent = fabs(half_rad) * chord_m > NO_LENGTH_M;
    tw_segment arc =
        tw_arc_segment(from, bent ? 2 * sin(half_rad) / chord_m : 0,
                       bent ? chord_m * half_rad / sin(half_rad) : chord_m, from_z, to.z);
    link->segments[link->count++] = arc;
    link->length_m += tw_segment_flown_m(&arc);
    tw_path_limits limits = tw_limits_at(problem->dynamics, tw_max(from_z, to.z));
    double slope = (to.z - from_z) / arc.length_m;
    return fabs(arc.curvature) * limits.radius_m <= 1 && slope <= limits.climb &&
           slope >= -limits.descent;
}

// A biarc: two arcs with equal chords match the headings at both ends.
static bool add_biarc(const tw_problem *problem, tw_ray from, tw_ray to, tw_link *link) {
    tw_pose first = pose_of(from);
    tw_xy chord = tw_xyz_flat(tw_xyz_sub(to.at, from.at));
    double bulge = tan(tw_wrap(pose_of(to).yaw - first.yaw) / 4) / 2;
    tw_xyz joint =
        tw_xyz_add(tw_xyz_mix(from.at, to.at, 0.5), (tw_xyz){chord.y * bulge, -chord.x * bulge, 0});
    size_t before = link->count;
    return add_arc(problem, first, from.at.z, joint, link) &&
           (link->count == before ||
            add_arc(problem, tw_segment_end(&link->segments[before]), joint.z, to.at, link));
}

static bool add_turn(const tw_problem *problem, const tw_thin_turn *turn, tw_ray *at,
                     tw_link *link) {
    int pairs = (int)ceil(turn->angle_rad / BIARC_RAD);
    bool flyable = true;
    for (int i = 1; flyable && i <= pairs; i++) {
        tw_ray next = tw_thin_turn_after(turn, turn->angle_rad * i / pairs);
        flyable = add_biarc(problem, *at, next, link);
        *at = next;
    }
    return flyable;
}

static tw_ray level_ray(const tw_state *state) {
    return (tw_ray){tw_state_xyz(state), {cos(state->pose.yaw), sin(state->pose.yaw), 0}};
}

static bool steer_in_thin_air(const tw_problem *problem, const tw_state *from, const tw_state *to,
                              tw_link *link) {
    // Seen from above, a tilted turn is tighter than in its own plane.
    double slope = tw_max(problem->dynamics->limits.climb, problem->dynamics->limits.descent);
    double radius_m = problem->dynamics->limits.radius_m * (1 + slope * slope) * BIARC_ROOM;
    tw_ray at = level_ray(from);
    tw_thin_curve curve;
    link->count = 0;
    link->length_m = 0;
    if (!tw_thin_curve_between(at, level_ray(to), radius_m, &curve) ||
        !add_turn(problem, &curve.first, &at, link) ||
        !add_arc(problem, pose_of(at), at.at.z, curve.last.from.at, link)) {
        return false;
    }
    at = curve.last.from;
    return add_turn(problem, &curve.last, &at, link);
}

void tw_steer(const tw_problem *problem, const tw_state *from, const tw_state *to, tw_link *link) {
    tw_path_limits limits = tw_limits_at(problem->dynamics, tw_max(from->z, to->z));
    tw_airplane_path path = tw_dubins_airplane(from->pose, from->z, to->pose, to->z, &limits);
    if (problem->flight->vehicle.thin_air && steer_in_thin_air(problem, from, to, link) &&
        link->length_m < path.length_m) {
        return;
    }
    link->count = path.count;
    link->length_m = path.length_m;
    for (size_t i = 0; i < path.count; i++) {
        link->segments[i] = path.segments[i];
    }
}

bool tw_steer_clear(const tw_problem *problem, const tw_state *from, const tw_state *to,
                    tw_link *link) {
    tw_steer(problem, from, to, link);
    return tw_segments_clear(problem->dynamics, problem->scene, link->segments, link->count,
                             from->t_s);
}

bool tw_can_fly_on(const tw_problem *problem, const tw_state *state) {
    tw_path_limits limits = tw_limits_at(problem->dynamics, state->z);
    const double slopes[] = {0, limits.climb, -limits.descent};
    for (int i = 0; i < 3; i++) {
        for (int side = -1; side <= 1; side++) {
            tw_segment segment =
                tw_segment_from(state, side / limits.radius_m, slopes[i], M_PI * limits.radius_m);
            if (tw_segments_clear(problem->dynamics, problem->scene, &segment, 1, state->t_s)) {
                return true;
            }
        }
    }
    return false;
}
