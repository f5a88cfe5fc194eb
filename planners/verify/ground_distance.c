// Every plan reports its distance from the ground, so a path with no error has a quick way to it. A
// run of steps is judged as its chord, and halved if it strays too far from that to settle the
// question. Where one tile does not have all the ground in reach, the search for tubes takes over.
#include "planners/verify/lattice.h"
#include "planners/verify/tube.h"

// Further from the ground, or over more cells, a quadtree does better than lattices.
static const double FURTHEST_M = 2000;
enum {
    MOST_CELLS = 4000
};
// A run that strays by more than this share of the distance is halved unseen.
static const double WIDEST_STRAY_SHARE = 0.3;
// The corners of cells whose half diagonal is over this share of the distance prove little.
static const double COARSE_SHARE = 0.25;

typedef struct {
    tw_nearby_ground *ground;
    const tw_path *path;
    const tw_agl *steps;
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

// What the path's heights prove of its distance, given the steepest slope round it.
static double bound_by_slope_m(const distance_search *search, tw_range positions, double slope) {
    double lowest_m = INFINITY;
    for (size_t i = (size_t)positions.low, end = (size_t)ceil(positions.high); i < end; i++) {
        lowest_m = tw_min(lowest_m, search->steps[i].known_m.low);
    }
    return lowest_m / sqrt(1 + slope * slope);
}

static void search_as_tube(distance_search *search, tw_range positions) {
    double share_m = search->precision_m / 2, cutoff_m = search->least_m - share_m;
    double found_m =
        tw_tube_least_along_m(search->ground, search->path, search->steps, positions,
                              (tw_ground_question){TW_LEAST_DISTANCE, cutoff_m, share_m, false});
    search->least_m = found_m < cutoff_m ? found_m : search->least_m;
}

// Lowers the least distance by what a run shows. It gives a lower bound on the run's own distance,
// or infinity if there is nothing more to be learned from it.
static double judge_run(distance_search *search, tw_range positions) {
    if (search->least_m <= search->precision_m ||
        tw_path_length_m(search->path, positions) > TW_LONGEST_PIECE_M) {
        return 0;
    }
    double stray_m = stray_of_m(search->path, positions), share_m = search->precision_m / 4;
    if (stray_m > tw_max(WIDEST_STRAY_SHARE * search->least_m, share_m)) {
        return 0;
    }
    tw_nearby_ground *ground = search->ground;
    tw_tube_piece chord = tw_chord_between(ground, search->path->plan, positions);
    // A chord with no ground within this radius settles its run, though it is measured roughly.
    double rough_m = tw_max(stray_m / 2, 2 * share_m);
    chord.radius_m = search->least_m + stray_m + rough_m - search->precision_m;
    tw_nearby_ground_load(ground, tw_xy_distance(tw_xyz_flat(chord.a), tw_xyz_flat(chord.b)) / 2 +
                                      chord.radius_m);
    tw_cell_block cells;
    if (chord.radius_m > FURTHEST_M || !tw_nearby_cells(ground, &chord, MOST_CELLS, &cells)) {
        search_as_tube(search, positions);
        return INFINITY;
    }
    if (ground->layers->half_diagonal_m > COARSE_SHARE * search->least_m &&
        bound_by_slope_m(search, positions, tw_layer_steepest(ground->layers, &cells)) >=
            search->least_m - search->precision_m) {
        return INFINITY;
    }
    double found_m = tw_lattice_distance_m(ground, &chord, &cells, rough_m);
    if (found_m >= chord.radius_m) {
        return INFINITY;
    }
    search->least_m = tw_min(search->least_m, found_m + stray_m);
    return stray_m <= share_m ? INFINITY : found_m - rough_m - stray_m;
}

static void search_run(distance_search *search, tw_range positions, double bound_m) {
    if (tw_max(bound_m, 0) >= search->least_m - search->precision_m ||
        *search->ground->work_left < 0) {
        return;
    }
    double middle = tw_middle_position(positions);
    tw_range halves[] = {{positions.low, middle}, {middle, positions.high}};
    double bounds_m[2];
    for (size_t i = 0; i < 2; i++) {
        bounds_m[i] = judge_run(search, halves[i]);
    }
    size_t nearer = bounds_m[1] < bounds_m[0];
    search_run(search, halves[nearer], bounds_m[nearer]);
    search_run(search, halves[1 - nearer], bounds_m[1 - nearer]);
}

double tw_path_ground_distance_m(tw_nearby_ground *ground, const tw_path *path, const tw_agl *steps,
                                 tw_range positions, size_t lowest, double known_m,
                                 double precision_m) {
    distance_search search = {ground, path, steps, precision_m, known_m};
    tw_range parts[] = {{(double)lowest, (double)lowest + 1}, positions};
    for (size_t i = 0; i < 2; i++) {
        search_run(&search, parts[i], judge_run(&search, parts[i]));
    }
    return search.least_m;
}
