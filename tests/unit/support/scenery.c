#include "tests/unit/support/scenery.h"

#include <ctype.h>
#include <stdlib.h>

#include "planners/mission/legs.h"
#include "tests/unit/support/check.h"

const tw_vehicle SCENERY_WING = {.id = "wing",
                                 .type = TW_FIXED_WING,
                                 .speed_mps = 20,
                                 .turn_radius_m = 80,
                                 .max_climb_deg = 8,
                                 .max_descent_deg = 8};
const tw_vehicle SCENERY_ROTOR = {.id = "rotor",
                                  .type = TW_MULTIROTOR,
                                  .speed_mps = 12,
                                  .max_climb_mps = 4,
                                  .max_descent_mps = 3,
                                  .max_accel_mps2 = 3};
const tw_rules SCENERY_RULES = {
    .min_agl_m = 50, .max_agl_m = 120, .zone_m = 30, .separation = {100, 30}};

static void *allocated(void *memory) {
    if (!memory) {
        abort();
    }
    return memory;
}

scenery scenery_at(tw_geo origin) {
    return (scenery){.frame = tw_frame_at(origin)};
}

void scenery_free(scenery *world) {
    for (size_t i = 0; i < world->tile_count; i++) {
        tw_tile_free(world->tiles[i]);
    }
    tw_arena_free(&world->arena);
}

tw_geo scenery_place(const scenery *world, tw_xy point) {
    return tw_frame_to_geo(&world->frame, point);
}

tw_xy scenery_point(const scenery *world, tw_geo place) {
    return tw_frame_from_geo(&world->frame, place);
}

double scenery_hills(tw_xy point) {
    return 500 + 70 * sin(point.x / 610 + 1) * cos(point.y / 470) +
           25 * sin((point.x + 0.6 * point.y) / 170) + 5 * cos((point.y - 0.3 * point.x) / 45);
}

void scenery_add_tile(scenery *world, tw_box box, double step_deg, scenery_relief *relief) {
    tw_geo low = scenery_place(world, box.min), high = scenery_place(world, box.max);
    double west = floor(low.lon / step_deg) * step_deg,
           north = ceil(high.lat / step_deg) * step_deg;
    tw_grid grid = {.cols = (uint32_t)ceil(tw_wrap_lon(high.lon - west) / step_deg) + 1,
                    .rows = (uint32_t)ceil((north - low.lat) / step_deg) + 1,
                    .cell_m = step_deg * TW_RAD * TW_EQUATOR_RADIUS_M,
                    .origin = {west, north},
                    .step = {step_deg, -step_deg}};
    double rim = tw_wrap_lon(west - step_deg);
    grid.bounds = (tw_bounds){north - grid.rows * step_deg, rim, north + step_deg,
                              rim + (grid.cols + 1) * step_deg};
    float *heights = allocated(malloc(sizeof(float) * grid.cols * grid.rows));
    for (size_t row = 0; row < grid.rows; row++) {
        for (size_t col = 0; col < grid.cols; col++) {
            tw_geo place = {north - (double)row * step_deg, west + (double)col * step_deg};
            heights[row * grid.cols + col] = (float)relief(scenery_point(world, place));
        }
    }
    tw_error error;
    assert_true(world->tile_count < SCENERY_MAX_TILES);
    assert_true(
        tw_tile_create(&grid, (tw_mesh){0}, heights, &world->tiles[world->tile_count], &error));
    world->tile_count++;
}

tw_zone *scenery_add_circle(scenery *world, const char *id, tw_xy centre, double radius_m) {
    tw_zone zone = {.id = id,
                    .centre = scenery_place(world, centre),
                    .radius_m = radius_m,
                    .floor = {-INFINITY, false},
                    .ceiling = {INFINITY, false},
                    .from_s = -INFINITY,
                    .until_s = INFINITY};
    assert_true(TW_PUSH(&world->arena, &world->zones, zone));
    return &world->zones.items[world->zones.count - 1];
}

static void add_ring(scenery *world, tw_zone *zone, const tw_xy *points, size_t count) {
    tw_geo *places = allocated(TW_NEW(&world->arena, tw_geo, count));
    for (size_t i = 0; i < count; i++) {
        places[i] = scenery_place(world, points[i]);
    }
    tw_ring *rings = allocated(TW_NEW(&world->arena, tw_ring, zone->ring_count + 1));
    for (size_t i = 0; i < zone->ring_count; i++) {
        rings[i] = zone->rings[i];
    }
    rings[zone->ring_count++] = (tw_ring){places, count};
    zone->rings = rings;
}

tw_zone *scenery_add_polygon(scenery *world, const char *id, const tw_xy *points, size_t count) {
    tw_zone *zone = scenery_add_circle(world, id, points[0], 0);
    add_ring(world, zone, points, count);
    tw_zone_enclose(zone);
    return zone;
}

tw_zone *scenery_add_box(scenery *world, const char *id, tw_box box) {
    tw_xy corners[] = {box.min, {box.max.x, box.min.y}, box.max, {box.min.x, box.max.y}};
    return scenery_add_polygon(world, id, corners, 4);
}

void scenery_add_hole(scenery *world, const tw_xy *points, size_t count) {
    add_ring(world, &world->zones.items[world->zones.count - 1], points, count);
}

void scenery_draw(scenery *world, double cell_m, const char *map) {
    tw_xy at = {0, 0}, half = {cell_m / 2, cell_m / 2};
    for (const char *cell = map; *cell; cell++) {
        if (*cell == '#' || isdigit(*cell)) {
            const char *id = tw_arena_printf(&world->arena, "cell %td", cell - map);
            tw_zone *zone =
                scenery_add_box(world, id, (tw_box){tw_xy_sub(at, half), tw_xy_add(at, half)});
            if (*cell != '#') {
                zone->ceiling = (tw_altitude){10.0 * (*cell - '0'), true};
            }
        } else if (isupper(*cell)) {
            world->marks[*cell - 'A'] = at;
        }
        at = *cell == '\n' ? (tw_xy){0, at.y - cell_m} : (tw_xy){at.x + cell_m, at.y};
    }
}

tw_xy scenery_mark(const scenery *world, char letter) {
    return world->marks[letter - 'A'];
}

tw_airspace scenery_airspace(scenery *world) {
    tw_terrain *terrain =
        world->tile_count == 0
            ? tw_terrain_flat(&world->arena, 0)
            : tw_terrain_of(&world->arena, (const tw_tile *const *)world->tiles, world->tile_count);
    return (tw_airspace){.terrain = allocated(terrain),
                         .zones = world->zones.items,
                         .zone_count = world->zones.count};
}

tw_stop scenery_stop(const scenery *world, tw_xy point, double agl_m) {
    return (tw_stop){.place = scenery_place(world, point), .altitude = {agl_m, true}};
}

tw_flight scenery_flight(scenery *world, tw_vehicle vehicle, const tw_stop *stops, size_t count) {
    return (tw_flight){.vehicle = vehicle,
                       .stops =
                           allocated(tw_arena_copy(&world->arena, stops, count * sizeof *stops)),
                       .stop_count = count,
                       .depart_s = SCENERY_NOON_S};
}

tw_plan scenery_plan(scenery *world, const tw_xyzt *points, size_t count) {
    tw_plan plan = {.vehicle_id = "planned",
                    .depart_s = SCENERY_NOON_S,
                    .points = allocated(TW_NEW(&world->arena, tw_point, count)),
                    .count = count};
    for (size_t i = 0; i < count; i++) {
        const tw_xyzt *at = &points[i], *before = &points[i > 0 ? i - 1 : 0];
        tw_geo place = scenery_place(world, (tw_xy){at->x, at->y});
        plan.points[i] = tw_point_rounded((tw_point){at->t, place.lat, place.lon, at->z, 0, 0});
        plan.length_m += hypot(hypot(at->x - before->x, at->y - before->y), at->z - before->z);
    }
    return plan;
}
