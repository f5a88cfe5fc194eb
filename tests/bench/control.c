// Times the quadrotor's MPC and the NMPC's prediction, and flies the published curves.
#include <stdio.h>
#include <time.h>

#include "planners/control/simulate.h"
#include "tests/unit/support/curves.h"

static double cpu_us(void) {
    struct timespec now;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &now);
    return (double)now.tv_sec * 1e6 + (double)now.tv_nsec / 1e3;
}

// Guidance and three QPs, from states up to `offset_m` off a path. Far off, the limits bind.
static double step_us(const tw_trajectory *path, double offset_m) {
    enum {
        STEPS = 100000
    };
    static tw_mpc mpc;
    tw_mpc_init(&mpc, &tw_mpc_defaults);
    tw_random random = {1};
    double start_us = cpu_us();
    for (int i = 0; i < STEPS; i++) {
        double t_s = tw_random_between(&random, 2, 30),
               off = tw_random_between(&random, -offset_m, offset_m);
        tw_rotor_state state = {
            .position_m = tw_xyz_add(tw_trajectory_at(path, t_s), (tw_xyz){off, -off, off}),
            .velocity_mps = tw_trajectory_velocity(path, t_s, 0.1)};
        tw_xyz reference[TW_MPC_MAX_STEPS];
        tw_guidance_reference(TW_GUIDANCE_NONLINEAR, path, t_s, &state, &mpc.options, reference);
        tw_mpc_jerk(&mpc, &state, reference);
    }
    return (cpu_us() - start_us) / STEPS;
}

static bool print_curve(curve shape, tw_arena *arena) {
    tw_trajectory path = curve_path(shape, 40, arena);
    printf("| %s |", CURVE_NAMES[shape]);
    for (tw_guidance_law law = 0; law <= TW_GUIDANCE_NONLINEAR; law++) {
        tw_simulation simulation = tw_simulation_defaults();
        simulation.aircraft.guidance = law;
        tw_flown flown;
        tw_error error;
        if (!path.items ||
            !tw_simulate(&path, &CURVE_ROTOR, NULL, &simulation, NULL, arena, &flown, &error)) {
            return false;
        }
        printf(" %.3f |", flown.max_m);
    }
    printf(" %.2f | %.2f |\n", step_us(&path, 0.1), step_us(&path, 30));
    return true;
}

static double solve_us(tw_vectors vectors) {
    enum {
        SOLVES = 100
    };
    static tw_nmpc nmpc;
    tw_nmpc_options options = tw_nmpc_defaults;
    options.tolerance = 0;
    tw_nmpc_init(&nmpc, &options, 25, 1);
    nmpc.vectors = vectors;
    tw_rollout *now = &nmpc.rollout;
    now->conditions = (tw_conditions){1.2F, {0, 0, 0}, 1, 1, 1};
    tw_aerosonde_trim(&(tw_steady_flight){.airspeed_mps = 25}, &now->conditions, now->state,
                      now->command);
    tw_xyzt line[] = {{0, 0, 0, 0}, {0, 2500, 0, 100}};
    double start_us = cpu_us();
    for (int i = 0; i < SOLVES; i++) {
        tw_nmpc_solve(&nmpc, &(tw_trajectory){.items = line, .count = 2}, 0, (tw_xyz){3, 0, 0});
    }
    return (cpu_us() - start_us) / SOLVES;
}

int main(void) {
    tw_arena arena = {0};
    bool flew = true;
    puts("| Path at 2 m/s | Worst m, virtual target | Worst m, nonlinear | Step us | "
         "Step us, limits binding |\n| --- | --- | --- | --- | --- |");
    for (curve shape = 0; flew && shape < CURVES; shape++) {
        flew = print_curve(shape, &arena);
    }
    tw_arena_free(&arena);
    const char *const names[] = {"portable", "AVX2", "AVX-512"};
    puts("\n| NMPC vectors | Solve us | Times real time |\n| --- | --- | --- |");
    for (tw_vectors vectors = 0; vectors <= TW_VECTORS_AVX512 && vectors <= tw_widest_vectors();
         vectors++) {
        double us = solve_us(vectors);
        printf("| %s | %.0f | %.0f |\n", names[vectors], us,
               1e6 / us / (double)tw_nmpc_defaults.command_hz);
    }
    return !flew;
}
