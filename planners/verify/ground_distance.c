// Every plan reports its distance from the ground, so a path with no error has a quick way to it.
// Runs of steps are judged roughly, each as its chord. The one that may come nearest is then
// halved, or if it is straight is judged finely, until none is left that could matter. Where one
// tile does not have all the ground in reach, the search for tubes takes over.
#include "planners/base/heap.h"
#include "planners/verify/lattice.h"
#include "planners/verify/survey.h"
#include "planners/verify/tube.h"

// Further from the ground, or over more cells, a quadtree does better than lattices.
static const double FURTHEST_M = 2000;
enum {
    MOST_CELLS = 4000
};
// A run that strays by more than this share of the distance is halved unseen.
static const double WIDEST_STRAY_SHARE = 0.12;
// A rough judgement is at best true to this share of the distance.
static const double ROUGH_SHARE = 0.02;

typedef struct {
    tw_nearby_ground *ground;
    const tw_path *path;
    const tw_agl *steps;
    tw_arena *arena;
    struct {
        tw_range *items;
        size_t count, capacity;
    } runs;
    tw_heap open; // of those runs, by the least that their distance can be
    bool out_of_memory;
    double precision_m;
    double least_m; // the path is known to come this near
} distance_search;

// A path lies within the ellipsoid that has its ends as foci and its length as major axis. It is
// then no further from its chord than this, nor is the chord from it.
static double stray_of_m(const tw_path *path, tw_range positions) {
    if (tw_on_one_step(positions)) {
        return 0;
    }
    size_t first = (size_t)positions.low, last = (size_t)positions.high;
    const tw_path_node *a = &path->nodes[first], *b = &path->nodes[last];
    tw_xyz chord = {b->at.x - a->at.x, b->at.y - a->at.y,
                    path->plan->points[last].alt_m - path->plan->points[first].alt_m};
    double length_m = b->flown_m - a->flown_m;
    return sqrt(tw_max(length_m * length_m - tw_xyz_dot(chord, chord), 0)) / 2;
}

// The part of a run that is low enough to matter, given the steepest slope round it.
static tw_range low_part(const distance_search *search, tw_range positions, double slope) {
    double safe_m = (search->least_m - search->precision_m) * sqrt(1 + slope * slope);
    size_t first = (size_t)positions.low, end = (size_t)ceil(positions.high);
    while (first < end && search->steps[first].known_m.low >= safe_m) {
        first++;
    }
    while (first < end && search->steps[end - 1].known_m.low >= safe_m) {
        end--;
    }
    return (tw_range){tw_max((double)first, positions.low), tw_min((double)end, positions.high)};
}

static void search_as_tube(distance_search *search, tw_range positions) {
    double share_m = search->precision_m / 2, cutoff_m = search->least_m - share_m;
    double found_m =
        tw_tube_least_along_m(search->ground, search->path, search->steps, positions,
                              (tw_ground_question){TW_LEAST_DISTANCE, cutoff_m, share_m, false});
    search->least_m = found_m < cutoff_m ? found_m : search->least_m;
}

// Moves the ground to a run, and leaves out the steps at its ends that are too high to matter.
// False if there is nothing more to be learned from it.
static bool trim_run(distance_search *search, tw_range *positions, double stray_m) {
    tw_nearby_ground *ground = search->ground;
    tw_tube_piece chord = tw_chord_between(ground, search->path->plan, *positions);
    chord.radius_m = search->least_m + stray_m;
    tw_nearby_ground_load(ground, tw_xy_distance(tw_xyz_flat(chord.a), tw_xyz_flat(chord.b)) / 2 +
                                      chord.radius_m);
    tw_cell_block cells;
    if (chord.radius_m > FURTHEST_M || !tw_nearby_cells(ground, &chord, MOST_CELLS, &cells)) {
        search_as_tube(search, *positions);
        return false;
    }
    *positions = low_part(search, *positions, tw_layer_steepest(ground->layers, &cells));
    return positions->low < positions->high;
}

static tw_xyz place_at(const distance_search *search, double position) {
    tw_point point = tw_plan_at(search->path->plan, position);
    return tw_nearby_place(search->ground, &point);
}

// Lowers the least distance by what a run shows, and trims the run. It gives a lower bound on the
// run's own distance, or infinity if there is nothing more to be learned from it. Only a straight
// run is judged `finely`.
static double judge_run(distance_search *search, tw_range *positions, bool finely) {
    double fine_m = search->precision_m / 2, stray_m = stray_of_m(search->path, *positions);
    if (search->least_m <= search->precision_m ||
        tw_path_length_m(search->path, *positions) > TW_LONGEST_PIECE_M) {
        return 0;
    }
    if (!trim_run(search, positions, stray_m)) {
        return INFINITY;
    }
    stray_m = stray_of_m(search->path, *positions);
    if (stray_m > tw_max(WIDEST_STRAY_SHARE * search->least_m, fine_m)) {
        return 0;
    }
    // A chord with no ground within this radius settles its run, however roughly it is measured.
    double rough_m =
        finely ? fine_m : tw_max(stray_m / 3, tw_max(ROUGH_SHARE * search->least_m, fine_m));
    tw_tube_piece chord = {place_at(search, positions->low), place_at(search, positions->high),
                           search->least_m + stray_m + rough_m - search->precision_m, 0};
    tw_cell_block cells;
    if (!tw_nearby_cells(search->ground, &chord, MOST_CELLS, &cells)) {
        search_as_tube(search, *positions);
        return INFINITY;
    }
    double found_m = tw_lattice_distance_m(search->ground, &chord, &cells, rough_m);
    search->least_m =
        tw_min(search->least_m, found_m < chord.radius_m ? found_m + stray_m : INFINITY);
    return finely || found_m >= chord.radius_m ? INFINITY : found_m - rough_m - stray_m;
}

static bool could_matter(const distance_search *search, double bound_m) {
    return tw_max(bound_m, 0) < search->least_m - search->precision_m && !search->out_of_memory &&
           *search->ground->work_left >= 0;
}

static void add_run(distance_search *search, tw_range positions) {
    double bound_m = judge_run(search, &positions, false);
    if (could_matter(search, bound_m)) {
        search->out_of_memory =
            !tw_heap_push(&search->open, search->arena, bound_m, (uint32_t)search->runs.count) ||
            !TW_PUSH(search->arena, &search->runs, positions);
    }
}

double tw_survey_ground_distance_m(tw_survey *survey, tw_range positions, size_t lowest,
                                   double known_m, double precision_m) {
    distance_search search = {.ground = &survey->nearby,
                              .path = survey->path,
                              .steps = survey->steps,
                              .arena = survey->scratch,
                              .precision_m = precision_m,
                              .least_m = known_m};
    judge_run(&search, &(tw_range){(double)lowest, (double)lowest + 1}, false);
    add_run(&search, positions);
    while (search.open.count > 0 && could_matter(&search, search.open.items->cost)) {
        tw_range run = search.runs.items[tw_heap_pop(&search.open).id];
        if (stray_of_m(search.path, run) <= precision_m / 4 &&
            tw_path_length_m(search.path, run) <= TW_LONGEST_PIECE_M) {
            judge_run(&search, &run, true);
        } else {
            add_run(&search, (tw_range){run.low, tw_middle_position(run)});
            add_run(&search, (tw_range){tw_middle_position(run), run.high});
        }
    }
    survey->out_of_memory |= search.out_of_memory;
    return search.least_m;
}
