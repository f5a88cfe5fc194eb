#include <stdlib.h>

#include "tests/depots/world.h"

// Depots stand on a grid, so near that each one's customers lie beyond its neighbours.
static const double DEPOT_SPACING_M = 1500, RUNWAY_OFFSET_M = 400;
static const double FIRST_TRIPS_S = 240;
enum {
    PER_DEPOT = 10,
    DEPOTS_PER_ROW = 5,
    STEPS_PER_REPORT = 4,
};

// One of each depot's aircraft has wings, and a runway of its own. The others share one pad.
static void place_aircraft(world *all) {
    for (size_t i = 0; i < all->setup.aircraft; i++) {
        size_t depot = all->setup.slow_depot ? 0 : i / PER_DEPOT, row = depot / DEPOTS_PER_ROW;
        bool has_wings = !all->setup.slow_depot && i % PER_DEPOT == PER_DEPOT - 1;
        all->fleet[i] = (aircraft){
            .has_wings = has_wings,
            .pad = {(double)(depot % DEPOTS_PER_ROW) * DEPOT_SPACING_M +
                        (has_wings ? RUNWAY_OFFSET_M : 0),
                    (double)row * DEPOT_SPACING_M},
            .ready_s = all->now_s + FIRST_TRIPS_S * tw_random_between(&all->random, 0, 1)};
        all->judged[i] = (judged_aircraft){.still_s = INFINITY, .unexplained_s = INFINITY};
    }
}

static bool step_aircraft(world *all, size_t index, size_t step) {
    aircraft *own = &all->fleet[index];
    const stored_flight *stored = &all->flights[index];
    move_aircraft(all, own);
    bool lost_its_flight = own->on_trip && !own->airborne && !tw_flight_is_live(&stored->row);
    if (lost_its_flight || (!own->on_trip && all->now_s >= own->ready_s && !own->landed_unheard)) {
        begin_trip(all, own);
        return commit_trip(all, index);
    }
    tw_report report;
    return (step + index) % STEPS_PER_REPORT != 0 || !stored->exists ||
           !make_report(all, own, &report) || take_report(all, index, &report);
}

bool step_world(world *all, size_t step) {
    all->now_s = all->start_s + (double)step * STEP_S;
    // The service acts on the reports of the step before, so each answer takes a step.
    bool ok = run_service(all);
    for (size_t i = 0; ok && i < all->setup.aircraft; i++) {
        ok = step_aircraft(all, i, step);
    }
    judge_positions(all);
    return ok;
}

static bool run(world *all) {
    place_aircraft(all);
    bool ok = true;
    for (size_t step = 0; ok && (double)step * STEP_S < all->setup.duration_s; step++) {
        ok = step_world(all, step) &&
             (!all->setup.surprises || step % STEPS_PER_REPORT != 0 || play_surprises(all, step));
    }
    judge_end(all);
    return ok;
}

bool simulate_depots(const depot_setup *setup, depot_results *results, tw_error *error) {
    *results = (depot_results){.closest_share = INFINITY};
    for (size_t kind = 0; kind < SURPRISES; kind++) {
        results->surprises[kind].closest_share = INFINITY;
    }
    world all = {.setup = *setup,
                 .random = {setup->seed},
                 .frame = tw_frame_at((tw_geo){47, 8}),
                 .config = {.replan_lead_s = 2,
                            .room_to_react_s = setup->no_room ? 0 : 6,
                            .stray_horizontal_m = 50,
                            .stray_vertical_m = 20,
                            .lost_link_s = 10,
                            .silence_s = 120},
                 .start_s = 1900000000,
                 .now_s = 1900000000,
                 .fleet = calloc(setup->aircraft, sizeof(aircraft)),
                 .flights = calloc(setup->aircraft, sizeof(stored_flight)),
                 .judged = calloc(setup->aircraft, sizeof(judged_aircraft)),
                 .results = results,
                 .error = error};
    bool allocated = all.fleet && all.flights && all.judged;
    bool ok = allocated ? run(&all) : tw_no_memory(error);
    for (size_t i = 0; allocated && i < setup->aircraft; i++) {
        forget_plans(&all.fleet[i]);
        tw_arena_free(&all.flights[i].trip);
        tw_arena_free(&all.flights[i].paths);
    }
    free(all.fleet);
    free(all.flights);
    free(all.judged);
    return ok;
}
