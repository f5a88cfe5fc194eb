#include "planners/vehicle/track.h"

tw_pose tw_pose_advance(tw_pose from, double curvature, double distance_m) {
    double half_turn = curvature * distance_m / 2;
    double chord_m = fabs(half_turn) < 1e-8 ? distance_m : distance_m * sin(half_turn) / half_turn;
    return (tw_pose){from.x + chord_m * cos(from.yaw + half_turn),
                     from.y + chord_m * sin(from.yaw + half_turn), from.yaw + 2 * half_turn};
}

double tw_track_flown_m(const tw_track *track) {
    double length_m = 0;
    for (size_t i = 0; i < track->count; i++) {
        length_m += tw_piece_flown_m(&track->items[i]);
    }
    return length_m;
}
