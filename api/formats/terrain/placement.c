#include "api/formats/terrain/placement.h"

#include <stdlib.h>

enum {
    OUTLINE_STEPS = 64,
    FEWEST_MESH_SPANS = 4,
    MOST_MESH_SPANS = 256
};
// How far a mesh may stray from PROJ: as a rule, and at the very most.
static const double MESH_TOLERANCE_M = 0.002, WORST_MESH_ERROR_M = 0.25;
// Covers the bulge of the outline between its steps, as a share of their length.
static const double OUTLINE_SLACK = 0.02;

tw_xy tw_raster_point(const tw_raster *raster, tw_xy cell) {
    return tw_xy_add(raster->origin, tw_xy_add(tw_xy_scale(raster->along, cell.x),
                                               tw_xy_scale(raster->down, cell.y)));
}

tw_geo tw_raster_place(const tw_raster *raster, const tw_crs *crs, tw_xy cell) {
    return tw_crs_to_geo(crs, tw_raster_point(raster, cell));
}

static tw_xy middle_cell(const tw_raster *raster) {
    return (tw_xy){(raster->cols - 1) / 2.0, (raster->rows - 1) / 2.0};
}

// A vector of the CRS in columns and rows.
static tw_xy in_cells(const tw_raster *raster, tw_xy vector) {
    return tw_xy_scale(
        (tw_xy){tw_xy_cross(vector, raster->down), tw_xy_cross(raster->along, vector)},
        1 / tw_xy_cross(raster->along, raster->down));
}

static tw_xy exact_cell(const tw_raster *raster, const tw_crs *crs, tw_geo place) {
    tw_xy point = tw_crs_from_geo(crs, place);
    if (crs->full_turn > 0) {
        double middle = tw_raster_point(raster, middle_cell(raster)).x;
        point.x = middle + remainder(point.x - middle, crs->full_turn);
    }
    return in_cells(raster, tw_xy_sub(point, raster->origin));
}

static bool is_on_earth(tw_geo place) {
    return fabs(place.lat) <= 90 && fabs(place.lon) <= 360;
}

static double cell_size_m(const tw_raster *raster, const tw_crs *crs) {
    tw_xy middle = middle_cell(raster);
    tw_geo here = tw_raster_place(raster, crs, middle);
    tw_geo along = tw_raster_place(raster, crs, tw_xy_add(middle, (tw_xy){0.5, 0}));
    tw_geo down = tw_raster_place(raster, crs, tw_xy_add(middle, (tw_xy){0, 0.5}));
    return 2 * sqrt(tw_geo_distance_m(here, along, NULL) * tw_geo_distance_m(here, down, NULL));
}

static bool bound_lon_lat(const tw_raster *raster, tw_bounds *bounds) {
    const double rounding = 1e-6;
    tw_xy first = raster->origin, cell = {fabs(raster->along.x), fabs(raster->down.y)};
    tw_xy last = tw_raster_point(raster, (tw_xy){raster->cols - 1, raster->rows - 1});
    double west = tw_wrap_lon(tw_min(first.x, last.x) - cell.x), width = fabs(last.x - first.x);
    *bounds = (tw_bounds){tw_max(tw_min(first.y, last.y) - cell.y, -90), west,
                          tw_min(tw_max(first.y, last.y) + cell.y, 90),
                          west + tw_min(width + 2 * cell.x, 360)};
    return tw_max(fabs(first.y), fabs(last.y)) <= 90 + rounding && width <= 360 + rounding &&
           fabs(first.x) <= 360;
}

static bool bound_outline(const tw_raster *raster, const tw_crs *crs, tw_grid *grid) {
    const tw_xy corners[] = {
        {-1, -1}, {raster->cols, -1}, {raster->cols, raster->rows}, {-1, raster->rows}, {-1, -1}};
    for (int i = 0; i < 4 * OUTLINE_STEPS; i++) {
        const tw_xy *side = &corners[i / OUTLINE_STEPS];
        double share = (double)(i % OUTLINE_STEPS) / OUTLINE_STEPS;
        tw_geo place = tw_raster_place(raster, crs, tw_xy_mix(side[0], side[1], share));
        if (!is_on_earth(place)) {
            return false;
        }
        grid->bounds = i ? tw_bounds_with(grid->bounds, place) : tw_bounds_of(place);
    }
    double step_m = tw_max(raster->cols, raster->rows) * grid->cell_m / OUTLINE_STEPS;
    grid->bounds = tw_bounds_grown(grid->bounds, OUTLINE_SLACK * step_m);
    return true;
}

static tw_geo mesh_place(const tw_grid *grid, uint32_t spans, double col, double row) {
    return (tw_geo){tw_mix(grid->bounds.south, grid->bounds.north, row / spans),
                    tw_mix(grid->bounds.west, grid->bounds.east, col / spans)};
}

// Fills the mesh, and gives its largest error, which lies midway between nodes, in metres.
static double fill_mesh(const tw_raster *raster, const tw_crs *crs, const tw_grid *grid,
                        tw_mesh *mesh) {
    uint32_t spans = mesh->cols - 1;
    for (uint32_t row = 0; row <= spans; row++) {
        for (uint32_t col = 0; col <= spans; col++) {
            mesh->nodes[row * mesh->cols + col] =
                exact_cell(raster, crs, mesh_place(grid, spans, col, row));
        }
    }
    double worst = 0;
    for (uint32_t row = 0; row < spans; row++) {
        for (uint32_t col = 0; col < spans; col++) {
            tw_geo place = mesh_place(grid, spans, col + 0.5, row + 0.5);
            double off =
                tw_xy_distance(tw_grid_locate(grid, mesh, place), exact_cell(raster, crs, place));
            worst = isfinite(off) ? tw_max(worst, off) : INFINITY;
        }
    }
    return worst * grid->cell_m;
}

bool tw_raster_mesh(const tw_raster *raster, const tw_crs *crs, const tw_grid *grid, tw_mesh *mesh,
                    tw_warnings *warnings, tw_error *error) {
    if (grid->crs_key == 0) {
        return true;
    }
    double error_m = 0;
    for (uint32_t spans = FEWEST_MESH_SPANS; spans <= MOST_MESH_SPANS && isfinite(error_m);
         spans *= 2) {
        free(mesh->nodes);
        mesh->cols = mesh->rows = spans + 1;
        mesh->nodes = calloc((size_t)mesh->cols * mesh->rows, sizeof *mesh->nodes);
        if (!mesh->nodes) {
            return tw_no_memory(error);
        }
        error_m = fill_mesh(raster, crs, grid, mesh);
        if (error_m <= MESH_TOLERANCE_M) {
            return true;
        }
    }
    tw_warn(warnings, "positions in %s are approximated to within %.3f m", crs->name, error_m);
    return error_m <= WORST_MESH_ERROR_M ||
           tw_invalid(error, "crs",
                      "the raster reaches beyond where %s is sound; crop it, or reproject it to "
                      "EPSG:4326",
                      crs->name);
}

// A rotated raster counts as a CRS of its own, whose axes are its columns and rows.
static void set_lattice(const tw_raster *raster, const tw_crs *crs, tw_grid *grid) {
    if (raster->along.y == 0 && raster->down.x == 0) {
        grid->crs_key = crs->key;
        grid->origin = raster->origin;
        grid->step = (tw_xy){raster->along.x, raster->down.y};
    } else {
        const tw_xy axes[] = {raster->along, raster->down};
        grid->crs_key = (crs->key ^ tw_hash_bytes(axes, sizeof axes)) | 1;
        grid->origin = in_cells(raster, raster->origin);
        grid->step = (tw_xy){1, 1};
    }
}

bool tw_raster_locate(const tw_raster *raster, const tw_crs *crs, tw_grid *grid,
                      tw_warnings *warnings, tw_error *error) {
    const double finest_cell_m = 0.001;
    *grid = (tw_grid){.cols = raster->cols, .rows = raster->rows};
    grid->cell_m = cell_size_m(raster, crs);
    set_lattice(raster, crs, grid);
    bool placed =
        grid->cell_m >= finest_cell_m && (grid->crs_key == 0 ? bound_lon_lat(raster, &grid->bounds)
                                                             : bound_outline(raster, crs, grid));
    if (!placed) {
        return tw_invalid(error, "crs", "the raster's coordinates, from %g, %g, do not fit %s",
                          raster->origin.x, raster->origin.y, crs->name);
    }
    if (warnings && crs->datum_guessed) {
        tw_warn(warnings,
                "no shift from the datum of %s to WGS 84 is known, so none was made; if they "
                "differ, the ground may be misplaced by hundreds of metres",
                crs->name);
    }
    return true;
}
