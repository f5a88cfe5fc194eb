// Where the nodes of a weather model's grid lie. Grid coordinates count nodes: (0, 0) is the first.
#pragma once

#include <stdint.h>

#include "planners/world/geodesy.h"

typedef enum {
    TW_GRID_LAT_LON, // the map's x and y are longitude and latitude
    TW_GRID_ROTATED, // the same, on a globe whose south pole has been moved to `pole`
    TW_GRID_CONIC,   // Lambert conformal or polar stereographic, in metres from the cone's apex
} tw_grid_projection;

// Stored as it lies in memory, so a change to it needs a migration.
typedef struct {
    uint32_t cols, rows; // at least 2 each
    uint32_t projection; // a tw_grid_projection
    uint32_t wraps;      // whether the first column follows the last, round the globe
    tw_xy origin, step;  // node (c, r) lies at origin + (c, r) * step on the map; step.x > 0
    tw_geo pole;         // for a conic grid, `lon` is the meridian that runs straight up the map
    // Of a conic grid: the cone constant, which is negative in the south; the distance from the
    // apex to the equator, with the same sign; and the eccentricity of the model's Earth.
    double cone, equator_m, eccentricity;
} tw_forecast_grid;

// Sets the projection of a conic grid that is true to scale at two latitudes, which may be equal.
// With `polar` it is stereographic, about the pole on the side of the first.
void tw_forecast_grid_set_cone(tw_forecast_grid *grid, double radius_m, double eccentricity,
                               const double true_lat[2], double central_lon, bool polar);

// A place on the map, which needs only the projection to be set.
tw_xy tw_forecast_grid_project(const tw_forecast_grid *grid, tw_geo place);
// Between places and grid coordinates.
tw_xy tw_forecast_grid_locate(const tw_forecast_grid *grid, tw_geo place);
tw_geo tw_forecast_grid_place(const tw_forecast_grid *grid, tw_xy node);

// Grid coordinates that hold all of `region`. If the grid wraps, columns may pass the last one.
tw_box tw_forecast_grid_cover(const tw_forecast_grid *grid, tw_bounds region);
// Holds every node.
tw_bounds tw_forecast_grid_bounds(const tw_forecast_grid *grid);
// About how far apart the rows are.
double tw_forecast_grid_spacing_m(const tw_forecast_grid *grid);
// The map's x axis at a node, as a unit vector east and north.
tw_xy tw_forecast_grid_x_axis(const tw_forecast_grid *grid, tw_xy node);
