#include "api/console/relief.h"

#include <png.h>

enum {
    TILE_PIXELS = 256,
    CHANNELS = 4
};

static const double METRES_PER_DEGREE = TW_EQUATOR_RADIUS_M * TW_RAD;
static const tw_xyz SUN = {-0.5, 0.5, M_SQRT1_2}; // north-west, 45° up
static const double SLOPE_EXAGGERATION = 1.3;
static const double SHADE_DEPTH = 0.6;
static const double CONTOUR_DEPTH = 0.1;
// Contours are spaced to lie this many pixels apart, or more, on a 45° slope.
static const double CONTOUR_GAP_PIXELS = 2.5;

// Pale, so that zones and routes stand out.
static const struct {
    double height_m;
    tw_xyz colour;
} TINTS[] = {
    {0, {192, 216, 190}},    {350, {205, 221, 190}},  {700, {226, 228, 198}},
    {1200, {233, 223, 196}}, {2000, {222, 207, 186}}, {2800, {219, 214, 211}},
    {3600, {246, 247, 250}},
};

typedef struct {
    tw_terrain *terrain;
    double pixel_m;
    double reach_m; // slopes are taken over twice this, which hides the edges of coarse cells
    double contour_m;
} brush;

// `x` and `y` are in tiles.
static tw_geo place_at(uint32_t zoom, double x, double y) {
    double tiles = ldexp(1, (int)zoom);
    return (tw_geo){atan(sinh(M_PI * (1 - 2 * y / tiles))) / TW_RAD, 360 * x / tiles - 180};
}

bool tw_relief_bounds(tw_relief_tile tile, tw_bounds *bounds, tw_error *error) {
    if (tile.zoom < TW_RELIEF_MIN_ZOOM || tile.zoom > TW_RELIEF_MAX_ZOOM) {
        return tw_invalid(error, "zoom", "must be from %d to %d", TW_RELIEF_MIN_ZOOM,
                          TW_RELIEF_MAX_ZOOM);
    }
    uint32_t tiles = 1U << tile.zoom;
    if (tile.x >= tiles || tile.y >= tiles) {
        return tw_invalid(error, tile.x >= tiles ? "x" : "y", "must be below %u at zoom %u", tiles,
                          tile.zoom);
    }
    tw_geo north_west = place_at(tile.zoom, tile.x, tile.y);
    tw_geo south_east = place_at(tile.zoom, tile.x + 1, tile.y + 1);
    *bounds = (tw_bounds){south_east.lat, north_west.lon, north_west.lat, south_east.lon};
    return true;
}

static tw_xyz tint_at(double height_m) {
    size_t upper = 1;
    while (upper + 1 < sizeof TINTS / sizeof *TINTS && TINTS[upper].height_m < height_m) {
        upper++;
    }
    double low_m = TINTS[upper - 1].height_m;
    double share = tw_clamp((height_m - low_m) / (TINTS[upper].height_m - low_m), 0, 1);
    return tw_xyz_mix(TINTS[upper - 1].colour, TINTS[upper].colour, share);
}

// Rise per metre along `step`, which is `reach_m` long. One-sided beside unknown ground.
static double slope_along(const brush *pen, tw_geo place, double height_m, tw_geo step) {
    tw_geo ahead = {place.lat + step.lat, tw_wrap_lon(place.lon + step.lon)};
    tw_geo behind = {place.lat - step.lat, tw_wrap_lon(place.lon - step.lon)};
    double front = (tw_terrain_height_m(pen->terrain, ahead) - height_m) / pen->reach_m;
    double back = (height_m - tw_terrain_height_m(pen->terrain, behind)) / pen->reach_m;
    if (isnan(front)) {
        return isnan(back) ? 0 : back;
    }
    return isnan(back) ? front : (front + back) / 2;
}

// 1 on level ground, less in shadow and more in the sun.
static double brightness(tw_xy slope) {
    tw_xyz normal = {-SLOPE_EXAGGERATION * slope.x, -SLOPE_EXAGGERATION * slope.y, 1};
    return 1 + SHADE_DEPTH * (tw_xyz_dot(normal, SUN) / tw_xyz_length(normal) - SUN.z);
}

// 1 on a contour, falling to 0 a pixel away.
static double contour_cover(const brush *pen, double height_m, tw_xy slope) {
    double rise_per_pixel_m = tw_xy_length(slope) * pen->pixel_m;
    double off_m = fabs(remainder(height_m, pen->contour_m));
    return off_m < rise_per_pixel_m ? 1 - off_m / rise_per_pixel_m : 0;
}

static void paint(const brush *pen, tw_geo place, uint8_t pixel[CHANNELS]) {
    double height_m = tw_terrain_height_m(pen->terrain, place);
    if (isnan(height_m)) {
        return;
    }
    double reach_deg = pen->reach_m / METRES_PER_DEGREE;
    tw_xy slope = {
        slope_along(pen, place, height_m, (tw_geo){0, reach_deg / cos(place.lat * TW_RAD)}),
        slope_along(pen, place, height_m, (tw_geo){reach_deg, 0})};
    double light = brightness(slope) * (1 - CONTOUR_DEPTH * contour_cover(pen, height_m, slope));
    tw_xyz colour = tw_xyz_scale(tint_at(height_m), light);
    pixel[0] = (uint8_t)tw_min(colour.x, UINT8_MAX);
    pixel[1] = (uint8_t)tw_min(colour.y, UINT8_MAX);
    pixel[2] = (uint8_t)tw_min(colour.z, UINT8_MAX);
    pixel[3] = UINT8_MAX;
}

static brush brush_for(tw_terrain *terrain, tw_relief_tile tile) {
    static const double intervals_m[] = {10, 20, 50, 100, 200, 500, 1000, 2000};
    double equator_pixel_m = 360 * METRES_PER_DEGREE / ldexp(TILE_PIXELS, (int)tile.zoom);
    double pixel_m = equator_pixel_m * cos(place_at(tile.zoom, 0, tile.y + 0.5).lat * TW_RAD);
    double cell_m = terrain->layer_count ? terrain->layers[0].grid.cell_m : 0;

    // By zoom alone, so that contours meet across the edges of tiles.
    size_t interval = 0;
    while (intervals_m[interval] < CONTOUR_GAP_PIXELS * equator_pixel_m) {
        interval++;
    }
    return (brush){terrain, pixel_m, tw_max(pixel_m, cell_m) / 2, intervals_m[interval]};
}

bool tw_relief_render(tw_terrain *terrain, tw_relief_tile tile, tw_arena *arena, uint8_t **png,
                      size_t *size, tw_error *error) {
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = TILE_PIXELS,
                       .height = TILE_PIXELS,
                       .format = PNG_FORMAT_RGBA,
                       .flags = PNG_IMAGE_FLAG_FAST};
    *size = PNG_IMAGE_PNG_SIZE_MAX(image);
    *png = tw_arena_reserve(arena, *size, 1);
    uint8_t *pixels = tw_arena_alloc(arena, (size_t)TILE_PIXELS * TILE_PIXELS, CHANNELS);
    if (!*png || !pixels) {
        return tw_no_memory(error);
    }

    brush pen = brush_for(terrain, tile);
    uint8_t *pixel = pixels;
    for (int row = 0; row < TILE_PIXELS; row++) {
        for (int col = 0; col < TILE_PIXELS; col++, pixel += CHANNELS) {
            double x = tile.x + (col + 0.5) / TILE_PIXELS, y = tile.y + (row + 0.5) / TILE_PIXELS;
            paint(&pen, place_at(tile.zoom, x, y), pixel);
        }
    }
    if (!tw_terrain_intact(terrain, error)) {
        return false;
    }
    return png_image_write_to_memory(&image, *png, size, 0, pixels, 0, NULL) || tw_no_memory(error);
}
