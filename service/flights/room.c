#include "service/flights/room.h"

tw_separation tw_with_room(tw_separation minima, tw_room_to_react room,
                           const tw_flight_row *other) {
    const tw_supervision *state = &other->supervision;
    // One that has given up its plans has a growing reserve instead.
    if (state->conformance != TW_UNREPORTED && tw_takes_plans(state->conformance)) {
        double swerve_m =
            tw_max(room.swerve_mps2, state->swerve_mps2) * room.seconds * room.seconds / 2;
        minima.horizontal_m += tw_min(swerve_m, minima.horizontal_m);
    }
    return minima;
}
