// Shaded relief with contours, as the 256-pixel Web Mercator tiles that a slippy map asks for.
#pragma once

#include "planners/world/terrain.h"

// A wider view would load a whole region's terrain to draw one picture.
enum {
    TW_RELIEF_MIN_ZOOM = 8,
    TW_RELIEF_MAX_ZOOM = 20
};

// `x` counts east from 180° W and `y` south from the top of the map, each below 2^zoom.
typedef struct {
    uint32_t zoom, x, y;
} tw_relief_tile;

// The ground that a tile shows. Refuses a tile that does not exist, naming the field.
bool tw_relief_bounds(tw_relief_tile tile, tw_bounds *bounds, tw_error *error);

// Draws a tile that tw_relief_bounds accepted as a PNG in `arena`. Unknown ground is transparent.
bool tw_relief_render(tw_terrain *terrain, tw_relief_tile tile, tw_arena *arena, uint8_t **png,
                      size_t *size, tw_error *error);
