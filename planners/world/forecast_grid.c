// The conic formulas are those of Snyder, Map Projections: A Working Manual, chapters 15 and 21.
#include "planners/world/forecast_grid.h"

#define METRES_PER_DEGREE 111195.0
// Up to this size, nine points show how far the edges of a region bend on the map.
#define SMALL_REGION_DEG 20.0

// Snyder's t, which falls from 1 at the equator to 0 at the north pole.
static double conformal_t(double lat, double eccentricity) {
    double t = tan((45 - lat / 2) * TW_RAD), e_sin = eccentricity * sin(lat * TW_RAD);
    return eccentricity > 0 ? t * pow((1 + e_sin) / (1 - e_sin), eccentricity / 2) : t;
}

// The radius of a parallel, as a share of the equator's.
static double parallel_radius(double lat, double eccentricity) {
    double e_sin = eccentricity * sin(lat * TW_RAD);
    return cos(lat * TW_RAD) / sqrt(1 - e_sin * e_sin);
}

void tw_forecast_grid_set_cone(tw_forecast_grid *grid, double radius_m, double eccentricity,
                               const double true_lat[2], double central_lon, bool polar) {
    // At the pole itself the formulas are 0 / 0, and just beside it they give the limit.
    double first = tw_clamp(true_lat[0], -89.9999, 89.9999), second = true_lat[1];
    double m = parallel_radius(first, eccentricity), t = conformal_t(first, eccentricity);
    if (polar) {
        grid->cone = copysign(1, first);
    } else if (fabs(first - second) < 1e-3) {
        grid->cone = sin(first * TW_RAD);
    } else {
        grid->cone = log(m / parallel_radius(second, eccentricity)) /
                     log(t / conformal_t(second, eccentricity));
    }
    grid->projection = TW_GRID_CONIC;
    grid->equator_m = radius_m * m / (grid->cone * pow(t, grid->cone));
    grid->eccentricity = eccentricity;
    grid->pole = (tw_geo){copysign(90, first), central_lon};
}

// Turns the globe about the axis through 90 degrees east, so that (0, 0) moves south.
static tw_geo tilted(tw_geo place, double angle_deg) {
    tw_xy lat = tw_xy_unit(place.lat * TW_RAD), lon = tw_xy_unit(place.lon * TW_RAD);
    tw_xy xz = tw_xy_turned((tw_xy){lat.x * lon.x, lat.y}, tw_xy_unit(-angle_deg * TW_RAD));
    return (tw_geo){asin(tw_clamp(xz.y, -1, 1)) / TW_RAD, atan2(lat.x * lon.y, xz.x) / TW_RAD};
}

tw_xy tw_forecast_grid_project(const tw_forecast_grid *grid, tw_geo place) {
    if (grid->projection == TW_GRID_CONIC) {
        double from_apex_m =
            grid->equator_m * pow(conformal_t(place.lat, grid->eccentricity), grid->cone);
        double angle = grid->cone * tw_wrap_lon(place.lon - grid->pole.lon) * TW_RAD;
        return (tw_xy){from_apex_m * sin(angle), -from_apex_m * cos(angle)};
    }
    if (grid->projection == TW_GRID_ROTATED) {
        place = tilted((tw_geo){place.lat, place.lon - grid->pole.lon}, 90 + grid->pole.lat);
    }
    return (tw_xy){place.lon, place.lat};
}

tw_xy tw_forecast_grid_locate(const tw_forecast_grid *grid, tw_geo place) {
    tw_xy offset = tw_xy_sub(tw_forecast_grid_project(grid, place), grid->origin);
    if (grid->projection != TW_GRID_CONIC) {
        double middle = grid->wraps ? 180 : grid->step.x * (grid->cols - 1) / 2;
        offset.x = middle + tw_wrap_lon(offset.x - middle);
    }
    return (tw_xy){offset.x / grid->step.x, offset.y / grid->step.y};
}

static tw_geo unproject(const tw_forecast_grid *grid, tw_xy map) {
    if (grid->projection == TW_GRID_LAT_LON) {
        return (tw_geo){map.y, map.x};
    }
    if (grid->projection == TW_GRID_ROTATED) {
        tw_geo place = tilted((tw_geo){map.y, map.x}, -90 - grid->pole.lat);
        return (tw_geo){place.lat, place.lon + grid->pole.lon};
    }
    double sign = copysign(1, grid->cone), e = grid->eccentricity;
    double t = pow(tw_xy_length(map) / fabs(grid->equator_m), 1 / grid->cone);
    double lat = M_PI / 2 - 2 * atan(t);
    for (int round = 0; e > 0 && round < 5; round++) {
        lat = M_PI / 2 - 2 * atan(t * pow((1 - e * sin(lat)) / (1 + e * sin(lat)), e / 2));
    }
    double angle = atan2(sign * map.x, -sign * map.y);
    return (tw_geo){lat / TW_RAD, grid->pole.lon + angle / grid->cone / TW_RAD};
}

static tw_xy on_map(const tw_forecast_grid *grid, tw_xy node) {
    return (tw_xy){grid->origin.x + node.x * grid->step.x, grid->origin.y + node.y * grid->step.y};
}

tw_geo tw_forecast_grid_place(const tw_forecast_grid *grid, tw_xy node) {
    tw_geo place = unproject(grid, on_map(grid, node));
    return (tw_geo){place.lat, tw_wrap_lon(place.lon)};
}

static tw_box cover_lat_lon(const tw_forecast_grid *grid, tw_bounds region) {
    tw_xy first = tw_forecast_grid_locate(grid, (tw_geo){region.south, region.west});
    double last_row = (region.north - grid->origin.y) / grid->step.y;
    double last_col = first.x + (region.east - region.west) / grid->step.x;
    // A region that passes the far side of the globe comes at the grid again from the west.
    if (!grid->wraps && last_col > (grid->cols - 1) / 2.0 + 180 / grid->step.x) {
        first.x = -1;
    }
    return (tw_box){{first.x, tw_min(first.y, last_row)}, {last_col, tw_max(first.y, last_row)}};
}

tw_box tw_forecast_grid_cover(const tw_forecast_grid *grid, tw_bounds region) {
    if (grid->projection == TW_GRID_LAT_LON) {
        return cover_lat_lon(grid, region);
    }
    tw_box box = {{INFINITY, INFINITY}, {-INFINITY, -INFINITY}};
    tw_xy at[3][3];
    for (int i = 0; i < 3; i++) {
        for (int j = 0; j < 3; j++) {
            tw_xy node = at[i][j] =
                tw_forecast_grid_locate(grid, (tw_geo){tw_mix(region.south, region.north, i / 2.0),
                                                       tw_mix(region.west, region.east, j / 2.0)});
            box = (tw_box){{tw_min(node.x, box.min.x), tw_min(node.y, box.min.y)},
                           {tw_max(node.x, box.max.x), tw_max(node.y, box.max.y)}};
        }
    }
    double bend = 0;
    for (int i = 0; i < 3; i++) {
        bend += tw_xy_distance(at[i][1], tw_xy_mix(at[i][0], at[i][2], 0.5)) +
                tw_xy_distance(at[1][i], tw_xy_mix(at[0][i], at[2][i], 0.5));
    }
    if (!isfinite(bend) ||
        tw_max(region.north - region.south, region.east - region.west) > SMALL_REGION_DEG) {
        return (tw_box){{-1, -1}, {grid->cols, grid->rows}};
    }
    return (tw_box){tw_xy_sub(box.min, (tw_xy){bend, bend}),
                    tw_xy_add(box.max, (tw_xy){bend, bend})};
}

static bool holds(const tw_forecast_grid *grid, tw_geo place) {
    tw_xy node = tw_forecast_grid_locate(grid, place);
    return node.x >= 0 && node.x <= grid->cols - 1 && node.y >= 0 && node.y <= grid->rows - 1;
}

tw_bounds tw_forecast_grid_bounds(const tw_forecast_grid *grid) {
    double last_col = grid->cols - 1, last_row = grid->rows - 1;
    if (grid->projection == TW_GRID_LAT_LON) {
        double other_lat = grid->origin.y + last_row * grid->step.y;
        double width = grid->wraps ? 360 : tw_min(last_col * grid->step.x, 360);
        double west = width < 360 ? tw_wrap_lon(grid->origin.x) : -180;
        return (tw_bounds){tw_max(tw_min(grid->origin.y, other_lat), -90), west,
                           tw_min(tw_max(grid->origin.y, other_lat), 90), west + width};
    }
    // Once round the rim, so that each node lies beside the one before.
    const tw_xy corners[] = {{0, 0}, {last_col, 0}, {last_col, last_row}, {0, last_row}, {0, 0}};
    tw_bounds bounds = tw_bounds_of(tw_forecast_grid_place(grid, corners[0]));
    for (int side = 0; side < 4; side++) {
        uint32_t steps = (side % 2 ? grid->rows : grid->cols) - 1;
        for (uint32_t i = 1; i <= steps; i++) {
            tw_xy node = tw_xy_mix(corners[side], corners[side + 1], (double)i / steps);
            bounds = tw_bounds_with(bounds, tw_forecast_grid_place(grid, node));
        }
    }
    bool north = holds(grid, (tw_geo){90, 0}), south = holds(grid, (tw_geo){-90, 0});
    return north || south || grid->wraps
               ? (tw_bounds){south ? -90 : bounds.south, -180, north ? 90 : bounds.north, 180}
               : bounds;
}

double tw_forecast_grid_spacing_m(const tw_forecast_grid *grid) {
    return fabs(grid->step.y) * (grid->projection == TW_GRID_CONIC ? 1 : METRES_PER_DEGREE);
}

tw_xy tw_forecast_grid_x_axis(const tw_forecast_grid *grid, tw_xy node) {
    tw_xy map = on_map(grid, node);
    if (grid->projection == TW_GRID_LAT_LON) {
        return (tw_xy){1, 0};
    }
    if (grid->projection == TW_GRID_CONIC) {
        double sign = copysign(1, grid->cone);
        return tw_xy_unit(-atan2(sign * map.x, -sign * map.y));
    }
    // True north is as far clockwise of the map's y axis as the x axis is anticlockwise of east.
    tw_xy pole = tw_forecast_grid_project(grid, (tw_geo){90, 0});
    tw_xy here = tw_xy_unit(map.y * TW_RAD), there = tw_xy_unit(pole.y * TW_RAD);
    tw_xy apart = tw_xy_unit((pole.x - map.x) * TW_RAD);
    return tw_xy_unit(atan2(apart.y * there.x, here.x * there.y - here.y * there.x * apart.x));
}
