#include "planners/control/aerosonde.h"

#include <string.h>

#include "planners/control/linear.h"

void tw_aerosonde_step(float *state, const float *command, const tw_conditions *conditions,
                       float step_s) {
    static const float reach[] = {0, 0.5F, 0.5F, 1}, weight[] = {1, 2, 2, 1};
    float rates[TW_STATES] = {0}, sum[TW_STATES] = {0};
    for (int stage = 0; stage < 4; stage++) {
        float probe[TW_STATES];
        for (int i = 0; i < TW_STATES; i++) {
            probe[i] = state[i] + rates[i] * reach[stage] * step_s;
        }
        tw_aerosonde_rates(probe, command, conditions, rates);
        for (int i = 0; i < TW_STATES; i++) {
            sum[i] += rates[i] * weight[stage];
        }
    }
    float squared = 0;
    for (int i = 0; i < TW_STATES; i++) {
        state[i] += sum[i] * step_s / 6;
        squared += i >= TW_E0 ? state[i] * state[i] : 0;
    }
    for (int i = TW_E0; i <= TW_E3; i++) {
        state[i] /= sqrtf(squared);
    }
}

// Trimming solves for six unknowns, which are the four commands and these two. It makes the six
// accelerations from TW_U on zero.
enum {
    ALPHA = TW_COMMANDS,
    BANK, // about the path through the air
    UNKNOWNS
};

// Turns the attitude about one of its own axes: 0 rolls, 1 pitches and 2 yaws.
static void rotate(float *state, int axis, float angle_rad) {
    float *scalar = &state[TW_E0], *vector = &state[TW_E1];
    float c = cosf(angle_rad / 2), s = sinf(angle_rad / 2);
    int next = (axis + 1) % 3, last = (axis + 2) % 3;
    float e = *scalar, along = vector[axis], a = vector[next], b = vector[last];
    *scalar = e * c - along * s;
    vector[axis] = along * c + e * s;
    vector[next] = a * c + b * s;
    vector[last] = b * c - a * s;
}

static void steady_state(const tw_steady_flight *flight, const float *unknowns, float *state) {
    memset(state, 0, TW_STATES * sizeof *state);
    state[TW_E0] = 1;
    rotate(state, 2, flight->heading_rad);
    rotate(state, 1, flight->climb_rad);
    rotate(state, 0, unknowns[BANK]);
    rotate(state, 1, unknowns[ALPHA]);
    state[TW_U] = flight->airspeed_mps * cosf(unknowns[ALPHA]);
    state[TW_W] = flight->airspeed_mps * sinf(unknowns[ALPHA]);
    tw_axes down = tw_attitude_of(state).down;
    state[TW_P] = flight->turn_radps * down.x;
    state[TW_Q] = flight->turn_radps * down.y;
    state[TW_R] = flight->turn_radps * down.z;
}

static void steady_rates(const tw_steady_flight *flight, const tw_conditions *calm,
                         const float *unknowns, float *rates) {
    float state[TW_STATES];
    steady_state(flight, unknowns, state);
    tw_aerosonde_rates(state, unknowns, calm, rates);
}

// One step of Newton's method. Gives the size of the step, which is NaN if there is none.
static double improve_trim(const tw_steady_flight *flight, const tw_conditions *calm,
                           float *unknowns) {
    const float nudge = 1e-3F;
    float rates[TW_STATES], nudged[TW_STATES];
    double jacobian[UNKNOWNS * UNKNOWNS], step[UNKNOWNS], size = 0;
    steady_rates(flight, calm, unknowns, rates);
    for (int i = 0; i < UNKNOWNS; i++) {
        unknowns[i] += nudge;
        steady_rates(flight, calm, unknowns, nudged);
        unknowns[i] -= nudge;
        for (int row = 0; row < UNKNOWNS; row++) {
            jacobian[row * UNKNOWNS + i] = (nudged[TW_U + row] - rates[TW_U + row]) / nudge;
        }
        step[i] = rates[TW_U + i];
    }
    if (!tw_solve_linear(jacobian, step, UNKNOWNS)) {
        return NAN;
    }
    for (int i = 0; i < UNKNOWNS; i++) {
        unknowns[i] -= (float)step[i];
        size += fabs(step[i]);
    }
    return size;
}

bool tw_aerosonde_trim(const tw_steady_flight *flight, const tw_conditions *conditions,
                       float *state, float *command) {
    const int max_iterations = 30;
    const double settled = 1e-5;
    tw_conditions calm = *conditions;
    calm.wind_mps = (tw_axes){0};
    float bank = atanf(flight->turn_radps * flight->airspeed_mps / tw_aerosonde.gravity_mps2);
    float unknowns[UNKNOWNS] = {[TW_THROTTLE] = 1, [BANK] = bank};
    double change = INFINITY;
    for (int i = 0; i < max_iterations && change > settled; i++) {
        change = improve_trim(flight, &calm, unknowns);
    }
    memcpy(command, unknowns, TW_COMMANDS * sizeof *command);
    steady_state(flight, unknowns, state);
    tw_axes wind = conditions->wind_mps;
    tw_axes ground = tw_air_velocity(state, (tw_axes){-wind.x, -wind.y, -wind.z});
    state[TW_U] = ground.x;
    state[TW_V] = ground.y;
    state[TW_W] = ground.z;
    return change <= settled && fabsf(unknowns[ALPHA]) < tw_aerosonde.stall_rad;
}
