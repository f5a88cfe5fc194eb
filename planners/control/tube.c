#include "planners/control/tube.h"

// Whether the part of the line from a to b that is within the height is also within the radius.
static bool line_is_near(tw_xyz a, tw_xyz b, tw_tracking_error size, tw_xyz place) {
    tw_range share = {0, 1};
    if (a.z != b.z) {
        double level = (place.z - a.z) / (b.z - a.z), reach = size.vertical_m / fabs(b.z - a.z);
        share = (tw_range){tw_max(level - reach, 0), tw_min(level + reach, 1)};
    } else if (fabs(place.z - a.z) > size.vertical_m) {
        return false;
    }
    tw_xy nearest = tw_xy_nearest(tw_xyz_flat(place), tw_xyz_flat(tw_xyz_mix(a, b, share.low)),
                                  tw_xyz_flat(tw_xyz_mix(a, b, share.high)));
    return share.low <= share.high &&
           tw_xy_distance(nearest, tw_xyz_flat(place)) <= size.horizontal_m;
}

bool tw_tube_holds(const tw_trajectory *plan, tw_tracking_error size, tw_xyzt position,
                   double likely_s) {
    double end_s = tw_trajectory_end_s(plan);
    tw_range window_s = {tw_clamp(position.t - size.time_s, 0, end_s),
                         tw_clamp(position.t + size.time_s, 0, end_s)};
    tw_xyz place = tw_xyzt_place(position);
    tw_xyz from = tw_trajectory_at(plan, tw_clamp(likely_s, window_s.low, window_s.high));
    if (line_is_near(from, from, size, place)) {
        return true;
    }
    from = tw_trajectory_at(plan, window_s.low);
    for (const tw_xyzt *to = plan->items; to->t < window_s.high; to++) {
        if (to->t > window_s.low) {
            if (line_is_near(from, tw_xyzt_place(*to), size, place)) {
                return true;
            }
            from = tw_xyzt_place(*to);
        }
    }
    return line_is_near(from, tw_trajectory_at(plan, window_s.high), size, place);
}
