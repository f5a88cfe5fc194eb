#include "planners/supervision/match.h"

// An error in velocity counts as the distance that it causes in this time. A multirotor that brakes
// at 3 m/s² is then noticed after 2 s, and an autopilot that lags in a turn is not.
static const double LOOKAHEAD_S = 2.5;
// In choosing between two passes, a second off schedule counts as this far off the path.
static const double LATENESS_MPS = 0.2;
// Beyond this the flat frame is out by more than a few centimetres.
static const double FLAT_REACH_M = 500;

typedef struct {
    tw_geo origin;
    double alt_m, east_m_per_deg, north_m_per_deg;
} flat_frame;

static flat_frame frame_round(const tw_motion *aircraft) {
    double sine = sin(aircraft->place.lat * TW_RAD);
    double bulge = 1 - TW_ECCENTRICITY_SQUARED * sine * sine;
    double across_m = TW_EQUATOR_RADIUS_M * TW_RAD / sqrt(bulge);
    return (flat_frame){aircraft->place, aircraft->alt_m, across_m * sqrt(1 - sine * sine),
                        across_m * (1 - TW_ECCENTRICITY_SQUARED) / bulge};
}

static tw_xyz locate(const flat_frame *frame, const tw_point *point) {
    return (tw_xyz){remainder(point->lon - frame->origin.lon, 360) * frame->east_m_per_deg,
                    (point->lat - frame->origin.lat) * frame->north_m_per_deg,
                    point->alt_m - frame->alt_m};
}

tw_xyz tw_offset_m(const tw_motion *aircraft, tw_geo place, double alt_m) {
    flat_frame frame = frame_round(aircraft);
    tw_xyz offset = locate(&frame, &(tw_point){.lat = place.lat, .lon = place.lon, .alt_m = alt_m});
    if (tw_xy_length(tw_xyz_flat(offset)) > FLAT_REACH_M) {
        double bearing_deg, distance_m = tw_geo_distance_m(aircraft->place, place, &bearing_deg);
        offset.x = distance_m * sin(bearing_deg * TW_RAD);
        offset.y = distance_m * cos(bearing_deg * TW_RAD);
    }
    return offset;
}

static const tw_point *line_at(const tw_plan *path, double time_s) {
    return &path->points[tw_plan_step(path, tw_plan_position(path, time_s - path->depart_s))];
}

tw_path_match tw_match_at(const tw_plan *path, const tw_motion *aircraft, double time_s) {
    const tw_point *from = line_at(path, time_s), *to = from + 1;
    double span_s = to->t_s - from->t_s, share = (time_s - path->depart_s - from->t_s) / span_s;
    tw_point there = tw_point_between(from, to, share);
    tw_path_match match = {.time_s = time_s,
                           .offset_m = tw_offset_m(aircraft, tw_point_place(&there), there.alt_m)};
    if (share >= 0 && time_s <= tw_plan_arrival_s(path)) {
        flat_frame frame = frame_round(aircraft);
        match.velocity_mps =
            tw_xyz_scale(tw_xyz_sub(locate(&frame, to), locate(&frame, from)), 1 / span_s);
    }
    return match;
}

tw_path_match tw_match_nearest(const tw_plan *path, const tw_motion *aircraft, tw_range window_s,
                               double expected_s) {
    flat_frame frame = frame_round(aircraft);
    tw_xy velocity = tw_xyz_flat(tw_motion_velocity_mps(aircraft));
    const tw_point *last = line_at(path, window_s.high);
    double best_s = path->depart_s, least_m = INFINITY;
    for (const tw_point *from = line_at(path, window_s.low); from <= last; from++) {
        tw_xyz start = locate(&frame, from), along = tw_xyz_sub(locate(&frame, from + 1), start);
        double from_s = path->depart_s + from->t_s, span_s = from[1].t_s - from->t_s;
        double squared = tw_xyz_dot(along, along);
        // On a line that hovers, only the time tells one moment from another.
        double share =
            squared > 0 ? -tw_xyz_dot(start, along) / squared : (expected_s - from_s) / span_s;
        share = tw_clamp(tw_min(share, (window_s.high - from_s) / span_s), 0, 1);
        double time_s = from_s + share * span_s;
        double cost_m = tw_xyz_length(tw_xyz_add(start, tw_xyz_scale(along, share))) +
                        LATENESS_MPS * fabs(time_s - expected_s);
        // Only motion against the line counts, so that a halt does not pull the match to a bend.
        if (!isnan(aircraft->ground_mps) && squared > 0) {
            double forward_mps = tw_xy_dot(velocity, tw_xyz_flat(along)) / sqrt(squared);
            cost_m += LOOKAHEAD_S * tw_max(-forward_mps, 0);
        }
        if (cost_m < least_m) {
            least_m = cost_m;
            best_s = time_s;
        }
    }
    return tw_match_at(path, aircraft, best_s);
}

bool tw_is_in_tube(const tw_plan *path, const tw_motion *aircraft, tw_separation limits,
                   double slip_s) {
    bool within = tw_offset_within(tw_match_at(path, aircraft, aircraft->time_s).offset_m, limits);
    if (within || slip_s == 0) {
        return within;
    }
    flat_frame frame = frame_round(aircraft);
    tw_range window_s = {aircraft->time_s - slip_s, aircraft->time_s + slip_s};
    const tw_point *last = line_at(path, window_s.high);
    for (const tw_point *from = line_at(path, window_s.low); !within && from <= last; from++) {
        tw_xyz start = locate(&frame, from), along = tw_xyz_sub(locate(&frame, from + 1), start);
        double from_s = path->depart_s + from->t_s, span_s = from[1].t_s - from->t_s;
        tw_range shares = {tw_clamp((window_s.low - from_s) / span_s, 0, 1),
                           tw_clamp((window_s.high - from_s) / span_s, 0, 1)};
        if (along.z != 0) {
            double level = -start.z / along.z, half = limits.vertical_m / fabs(along.z);
            shares =
                (tw_range){tw_max(shares.low, level - half), tw_min(shares.high, level + half)};
        }
        tw_xy flat = tw_xyz_flat(start), way = tw_xyz_flat(along);
        tw_xy nearest = tw_xy_nearest((tw_xy){0, 0}, tw_xy_add(flat, tw_xy_scale(way, shares.low)),
                                      tw_xy_add(flat, tw_xy_scale(way, shares.high)));
        within = shares.low <= shares.high &&
                 (along.z != 0 || fabs(start.z) <= limits.vertical_m) &&
                 tw_xy_length(nearest) <= limits.horizontal_m;
    }
    return within;
}

bool tw_match_fits(const tw_path_match *match, const tw_motion *aircraft, tw_separation limits) {
    if (!tw_offset_within(match->offset_m, limits)) {
        return false;
    }
    // The rate of climb is left out, since a report that lacks one reads as level flight.
    tw_xy drift = tw_xyz_flat(tw_xyz_sub(match->velocity_mps, tw_motion_velocity_mps(aircraft)));
    tw_xy ahead = tw_xy_add(tw_xyz_flat(match->offset_m), tw_xy_scale(drift, LOOKAHEAD_S));
    return isnan(aircraft->ground_mps) || tw_xy_length(ahead) <= limits.horizontal_m;
}
