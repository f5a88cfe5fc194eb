#include "planners/mission/mission.h"

#include "planners/world/atmosphere.h"

double tw_true_per_equivalent(double alt_m) {
    return sqrt(tw_standard_air(0).density_kg_m3 / tw_standard_air(alt_m).density_kg_m3);
}

bool tw_step_sets_speed(const tw_mission *mission, size_t step) {
    double speed_mps = mission->steps[step].commanded_mps;
    return speed_mps > 0 && (step == 0 || speed_mps != mission->steps[step - 1].commanded_mps);
}

bool tw_step_sets_camera(const tw_mission *mission, size_t step) {
    return mission->steps[step].photo_every_m !=
           (step ? mission->steps[step - 1].photo_every_m : 0);
}

// The last leg on the wing ends at rest, so the rotors take over at its start.
static bool is_on_rotors(const tw_mission *mission, size_t step) {
    return mission->steps[step].hovers ||
           (step + 1 < mission->count && mission->steps[step + 1].hovers);
}

bool tw_step_transitions(const tw_mission *mission, size_t step) {
    if (step == 0 || !mission->has_wings) {
        return false;
    }
    // After a vertical take-off, ArduPilot would go on to the wing by itself.
    return is_on_rotors(mission, step) != is_on_rotors(mission, step - 1) ||
           (step == 1 && mission->steps[step].hovers);
}

bool tw_mission_sets_rates(const tw_mission *mission) {
    return mission->autopilot->kind == TW_AUTOPILOT_ARDUPILOT && !mission->has_wings;
}

size_t tw_mission_item_count(const tw_mission *mission) {
    // DJI's formats hang everything else on the waypoints.
    if (!mission->autopilot->flies_wings) {
        return mission->count;
    }
    size_t count =
        1 + mission->count + (tw_mission_sets_rates(mission) ? 2 : 0) + (mission->subject != NULL);
    for (size_t i = 0; i < mission->count; i++) {
        count += tw_step_sets_speed(mission, i) + tw_step_sets_camera(mission, i) +
                 tw_step_transitions(mission, i);
    }
    return count;
}
