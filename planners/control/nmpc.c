#include "planners/control/nmpc.h"

#include <string.h>

const tw_nmpc_options tw_nmpc_defaults = {
    .population = 48,
    .generations = 40,
    .tolerance = 1e-3,
    .integration_hz = 40,
    .command_hz = 4,
    .command_horizon_s = 1,
    .prediction_horizon_s = 1,
    .max_deflection_rad = 0.5,
    .max_deflection_radps = 1,
};

// The propeller already brakes hard at this throttle. Below it, the model gives more drag for more
// throttle, which would trap the search in a local minimum.
#define MIN_THROTTLE 0.3F
#define MAX_THROTTLE_PER_S 1.0F
// The path's direction and turn are averaged over this time, since it is made of chords.
#define SMOOTHING_S 0.6
// If the aircraft is further from the path than this, the reference is moved toward the aircraft,
// so that it rejoins gently.
#define MAX_OFFSET_M 6.0
// The first generation is spread round the warm start. The size of each mutation lies in this
// range, as a share of the steepest slope that a command may have.
#define MIN_SPREAD 0.03
#define MAX_SPREAD 0.6
#define MIN_REACH 0.4 // of a child from its parent, as a share of the way to its mate
// The terminal cost is that of flying on for this long with the last commands held. Without one,
// the published horizon of a second is unstable.
#define TERMINAL_S 1.0

void tw_nmpc_init(tw_nmpc *nmpc, const tw_nmpc_options *options, double airspeed_mps,
                  uint64_t seed) {
    memset(nmpc, 0, sizeof *nmpc);
    nmpc->options = *options;
    nmpc->vectors = tw_widest_vectors();
    nmpc->random = (tw_random){seed};
    tw_rollout *rollout = &nmpc->rollout;
    rollout->airspeed_mps = (float)airspeed_mps;
    rollout->step_s = 1 / (float)options->integration_hz;
    rollout->steps = (size_t)lround((options->prediction_horizon_s + TERMINAL_S) *
                                    (double)options->integration_hz);
    rollout->segments = (size_t)lround(options->command_horizon_s * (double)options->command_hz);
    rollout->steps_per_segment = options->integration_hz / options->command_hz;
    for (int i = 0; i < TW_THROTTLE; i++) {
        rollout->max_command[i] = (float)options->max_deflection_rad;
        rollout->min_command[i] = -rollout->max_command[i];
    }
    rollout->min_command[TW_THROTTLE] = MIN_THROTTLE;
    rollout->max_command[TW_THROTTLE] = 1;
}

// Samples the path ahead at the ground speed that the aircraft is expected to make.
static void sample_path(tw_rollout *rollout, const tw_trajectory *path, double path_s,
                        tw_xyz position) {
    tw_xy wind_mps = {rollout->conditions.wind_mps.y, rollout->conditions.wind_mps.x};
    tw_xyz abreast = tw_trajectory_at(path, path_s);
    double offset_m = tw_xyz_distance(abreast, position);
    tw_xyz origin = tw_xyz_mix(abreast, position, tw_min(1, MAX_OFFSET_M / offset_m));
    for (size_t step = 0; step < rollout->steps; step++) {
        tw_xyz before = tw_trajectory_velocity(path, path_s - SMOOTHING_S / 2, SMOOTHING_S);
        tw_xyz after = tw_trajectory_velocity(path, path_s + SMOOTHING_S / 2, SMOOTHING_S);
        tw_xyz velocity = tw_trajectory_velocity(path, path_s, SMOOTHING_S);
        tw_xyz course = tw_direction_of(velocity);
        tw_xyz right = tw_direction_of((tw_xyz){course.y, -course.x, 0});
        double pace =
            tw_ground_speed_mps(course, rollout->airspeed_mps, wind_mps) / tw_xyz_length(velocity);
        double turn_mps2 = tw_xyz_dot(tw_xyz_sub(after, before), right) / SMOOTHING_S * pace * pace;
        rollout->path[step] = (tw_path_sample){
            .at = tw_earth_axes(tw_xyz_sub(tw_trajectory_at(path, path_s), origin)),
            .right = tw_earth_axes(right),
            .below = tw_earth_axes(tw_xyz_cross(course, right)),
            .sin_bank = (float)(turn_mps2 / hypot(turn_mps2, TW_GRAVITY_MPS2)),
        };
        path_s += pace * rollout->step_s;
    }
}

static size_t gene_count(const tw_nmpc *nmpc) {
    return nmpc->rollout.segments * TW_COMMANDS;
}

static float *gene(tw_rollout_batch *batches, size_t individual, size_t index) {
    return &batches[individual / TW_LANES].genes[index][individual % TW_LANES];
}

static float *cost(tw_rollout_batch *batches, size_t individual) {
    return &batches[individual / TW_LANES].cost[individual % TW_LANES];
}

static double max_slope(const tw_nmpc *nmpc, size_t index) {
    return index % TW_COMMANDS == TW_THROTTLE ? MAX_THROTTLE_PER_S
                                              : nmpc->options.max_deflection_radps;
}

static float within_limits(const tw_nmpc *nmpc, size_t index, double slope) {
    return (float)tw_clamp(slope, -max_slope(nmpc, index), max_slope(nmpc, index));
}

static void evaluate(tw_nmpc *nmpc, tw_rollout_batch *batches) {
    for (size_t i = 0; i * TW_LANES < nmpc->options.population; i++) {
        tw_roll_out(nmpc->vectors, &nmpc->rollout, &batches[i]);
    }
    for (size_t i = 0; i < nmpc->options.population; i++) {
        *cost(batches, i) =
            (float)tw_min(*cost(batches, i), INFINITY); // NaN becomes the worst cost
    }
}

// The first generation consists of the previous solution, shifted by one segment, and of mutations
// of it. A mutation moves a command at one knot and not at the next, since a lasting offset nearly
// always does harm.
static void warm_start(tw_nmpc *nmpc) {
    size_t genes = gene_count(nmpc), population = nmpc->options.population;
    for (size_t i = 0; i < population; i++) {
        double share = (double)i / (double)(population - 1);
        double spread = i == 0 ? 0 : MIN_SPREAD * pow(MAX_SPREAD / MIN_SPREAD, share);
        double moved[TW_COMMANDS] = {0};
        for (size_t g = 0; g < genes; g++) {
            double move = tw_random_between(&nmpc->random, -spread, spread) * max_slope(nmpc, g);
            double slope = g + TW_COMMANDS < genes ? nmpc->best[g + TW_COMMANDS] : 0;
            slope += move - moved[g % TW_COMMANDS];
            moved[g % TW_COMMANDS] = move;
            *gene(nmpc->parents, i, g) = within_limits(nmpc, g, slope);
        }
    }
    evaluate(nmpc, nmpc->parents);
}

static size_t anyone(tw_nmpc *nmpc) {
    return tw_random_bits(&nmpc->random) % nmpc->options.population;
}

static size_t tournament(tw_nmpc *nmpc) {
    const int entrants = 6;
    size_t winner = anyone(nmpc);
    for (int i = 1; i < entrants; i++) {
        size_t rival = anyone(nmpc);
        winner = *cost(nmpc->parents, rival) < *cost(nmpc->parents, winner) ? rival : winner;
    }
    return winner;
}

// A child blends its parent with a tournament's winner, and mutates by the difference between two
// others as in differential evolution (Storn and Price 1997). The steps therefore shrink as the
// population converges.
static void breed(tw_nmpc *nmpc, size_t parent) {
    size_t mate = tournament(nmpc), plus = anyone(nmpc), minus = anyone(nmpc);
    double reach = tw_random_between(&nmpc->random, MIN_REACH, 1);
    tw_rollout_batch *parents = nmpc->parents;
    for (size_t g = 0; g < gene_count(nmpc); g++) {
        double blend = tw_mix(*gene(parents, parent, g), *gene(parents, mate, g), reach);
        double mutation = reach * (*gene(parents, plus, g) - *gene(parents, minus, g));
        *gene(nmpc->children, parent, g) = within_limits(nmpc, g, blend + mutation);
    }
}

// Each child that beats its parent takes its place. False once the population has converged.
static bool next_generation(tw_nmpc *nmpc) {
    for (size_t i = 0; i < nmpc->options.population; i++) {
        breed(nmpc, i);
    }
    evaluate(nmpc, nmpc->children);
    tw_range costs = {INFINITY, 0};
    for (size_t i = 0; i < nmpc->options.population; i++) {
        if (*cost(nmpc->children, i) < *cost(nmpc->parents, i)) {
            *cost(nmpc->parents, i) = *cost(nmpc->children, i);
            for (size_t g = 0; g < gene_count(nmpc); g++) {
                *gene(nmpc->parents, i, g) = *gene(nmpc->children, i, g);
            }
        }
        costs.low = tw_min(costs.low, *cost(nmpc->parents, i));
        costs.high = tw_max(costs.high, *cost(nmpc->parents, i));
    }
    return costs.high - costs.low > nmpc->options.tolerance * (1 + costs.low);
}

const float *tw_nmpc_solve(tw_nmpc *nmpc, const tw_trajectory *path, double path_s,
                           tw_xyz position) {
    sample_path(&nmpc->rollout, path, path_s, position);
    warm_start(nmpc);
    bool varied = true;
    for (size_t i = 0; i < nmpc->options.generations && varied; i++) {
        varied = next_generation(nmpc);
    }
    size_t fittest = 0;
    for (size_t i = 1; i < nmpc->options.population; i++) {
        fittest = *cost(nmpc->parents, i) < *cost(nmpc->parents, fittest) ? i : fittest;
    }
    for (size_t g = 0; g < gene_count(nmpc); g++) {
        nmpc->best[g] = *gene(nmpc->parents, fittest, g);
    }
    return nmpc->best;
}
