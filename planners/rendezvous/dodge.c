#include "planners/rendezvous/dodge.h"

#include "planners/rendezvous/hazards.h"

// Ahead, to the left and up. A metre of height takes longer to gain than a metre sideways.
static const tw_xyz WAYS[] = {{0, -1, 0}, {0, 1, 0}, {0, 0, 0.4}, {0, 0, -0.4}, {-0.7, 0, 0}};
#define FIRST_SHIFT_M 4.0
#define SHIFT_GROWTH 1.25
enum {
    SHIFTS = 24
};

typedef struct {
    const tw_formation *formation;
    const tw_pursuer *pursuer;
    const tw_horizon_states *aim;
    size_t first, last; // the states that begin and end the steps that are not clear
} conflict;

static bool step_is_clear(const conflict *work, const tw_air_state *states, size_t step) {
    tw_hazards hazards;
    double t_s = (double)(tw_steps_flown(work->pursuer) + step) * work->formation->step_s;
    tw_find_hazards(work->formation, work->pursuer, &states[step], t_s, 0, &hazards);
    for (size_t i = 0; i < hazards.count; i++) {
        if (hazards.items[i].room_m < 0) {
            return false;
        }
    }
    return true;
}

static tw_xyz shifted(const tw_air_state *state, tw_xyz way, double shift_m) {
    tw_xy flat = tw_xy_turned(tw_xyz_flat(way), tw_xy_unit(tw_xy_yaw(tw_xyz_flat(state->air_mps))));
    return tw_xyz_add(state->at, tw_xyz_scale((tw_xyz){flat.x, flat.y, way.z}, shift_m));
}

static bool shift_clears(const conflict *work, tw_xyz way, double shift_m) {
    tw_horizon_states moved = *work->aim;
    for (size_t i = work->first; i <= work->last; i++) {
        tw_xyz at = moved.states[i].at = shifted(&moved.states[i], way, shift_m);
        tw_range band = tw_formation_band(work->formation, at);
        if (!(at.z >= band.low && at.z <= band.high) ||
            (i > work->first && !step_is_clear(work, moved.states, i - 1))) {
            return false;
        }
    }
    return true;
}

// The shift builds up from the start, and dies away over as many steps as the conflict lasts.
static void apply_shift(const conflict *work, tw_xyz way, double shift_m, tw_horizon_states *aim) {
    double fade = (double)(work->last - work->first);
    for (size_t i = 1; i <= aim->steps; i++) {
        double share = i < work->first
                           ? (double)i / (double)work->first
                           : tw_clamp(1 - ((double)i - (double)work->last) / fade, 0, 1);
        aim->states[i].at = shifted(&aim->states[i], way, share * shift_m);
    }
}

bool tw_dodge(const tw_formation *formation, const tw_pursuer *pursuer, size_t rank,
              tw_horizon_states *aim) {
    conflict work = {formation, pursuer, aim, 0, 0};
    for (size_t step = 0; step < aim->steps; step++) {
        if (!step_is_clear(&work, aim->states, step)) {
            work.first = work.last == 0 ? step : work.first;
            work.last = step + 1;
        }
    }
    bool found[sizeof WAYS / sizeof *WAYS] = {false};
    for (int i = 0; work.last > 0 && i < SHIFTS; i++) {
        double shift_m = FIRST_SHIFT_M * pow(SHIFT_GROWTH, i);
        for (size_t way = 0; way < sizeof WAYS / sizeof *WAYS; way++) {
            if (found[way] || !shift_clears(&work, WAYS[way], shift_m)) {
                continue;
            }
            found[way] = true;
            if (rank-- == 0) {
                apply_shift(&work, WAYS[way], shift_m, aim);
                return true;
            }
        }
    }
    return false;
}
