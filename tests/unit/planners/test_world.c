// Geodesy, local frames, tiles and mosaics.
#include "planners/base/random.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

static const double ARC_SECOND_DEG = 1.0 / 3600;

static void geodesics_have_their_known_lengths(void **state) {
    (void)state;
    double bearing_deg;
    assert_near(tw_geo_distance_m((tw_geo){0, 0}, (tw_geo){90, 0}, NULL), 10001965.729, 0.001);
    assert_near(tw_geo_distance_m((tw_geo){0, 179.5}, (tw_geo){0, -179.5}, &bearing_deg),
                TW_EQUATOR_RADIUS_M * M_PI / 180, 1e-6);
    assert_near(bearing_deg, 90, 1e-9);
    assert_near(tw_geo_to_ecef((tw_geo){90, 0}).z, 6356752.3142, 1e-4);
}

static void a_frame_keeps_lengths_and_headings_anywhere(void **state) {
    (void)state;
    tw_random random = {1};
    for (int trial = 0; trial < 2000; trial++) {
        tw_geo origin = {tw_random_between(&random, -89, 89), trial % 2 ? 179.9 : 0.17 * trial};
        origin.lon = tw_wrap_lon(origin.lon);
        tw_frame frame = tw_frame_at(origin);
        double heading_deg = tw_random_between(&random, 0, 360);
        tw_geo here = tw_geo_travel(origin, trial, tw_random_between(&random, 0, 100e3));
        tw_xy point = tw_frame_from_geo(&frame, here);
        assert_near(tw_geo_distance_m(tw_frame_to_geo(&frame, point), here, NULL), 0, 1e-6);

        tw_xy step =
            tw_xy_sub(tw_frame_from_geo(&frame, tw_geo_travel(here, heading_deg, 10)), point);
        assert_near(tw_xy_length(step) / tw_frame_scale(&frame, point), 10, 1e-4);
        assert_near(tw_wrap(tw_xy_yaw(step) - tw_frame_yaw(&frame, point, heading_deg)), 0, 1e-5);
        assert_near(
            remainder(tw_frame_heading_deg(&frame, point, tw_xy_yaw(step)) - heading_deg, 360), 0,
            1e-3);
    }
}

static void grown_bounds_hold_all_within_the_margin(void **state) {
    (void)state;
    tw_random random = {2};
    for (int trial = 0; trial < 5000; trial++) {
        tw_geo place = {tw_random_between(&random, -90, 90), trial % 2 ? 179.99 : -179.99};
        double margin_m = pow(10, tw_random_between(&random, 0, 6));
        tw_bounds bounds = tw_bounds_grown(tw_bounds_of(place), margin_m);
        assert_true(tw_bounds_contain(bounds, tw_geo_travel(place, trial, margin_m)));
        assert_false(tw_bounds_contain(
            bounds, (tw_geo){place.lat - copysign(margin_m / 100e3, place.lat), place.lon}));
    }
    tw_bounds across = tw_bounds_with(tw_bounds_of((tw_geo){0, 179}), (tw_geo){1, -179});
    assert_near(across.east - across.west, 2, 1e-9);
    assert_true(tw_bounds_overlap(across, tw_bounds_of((tw_geo){0.5, -179.5})));
    assert_false(tw_bounds_overlap(across, tw_bounds_of((tw_geo){0.5, 0})));
}

static double slope(tw_xy point) {
    return 500 + 0.2 * point.x - 0.1 * point.y;
}

static double raised_slope_with_a_void(tw_xy point) {
    return tw_xy_length(point) < 50 ? NAN : slope(point) + 40;
}

static double height_at(scenery *world, tw_airspace airspace, double x, double y) {
    return tw_terrain_height_m(airspace.terrain, scenery_place(world, (tw_xy){x, y}));
}

static void the_finest_tile_that_knows_a_place_gives_its_height(void **state) {
    (void)state;
    const tw_geo origins[] = {{46.5, 8}, {-17, 179.9999}};
    for (size_t i = 0; i < 2; i++) {
        scenery world = scenery_at(origins[i]);
        scenery_add_tile(&world, (tw_box){{-2000, -2000}, {2000, 2000}}, 3 * ARC_SECOND_DEG, slope);
        scenery_add_tile(&world, (tw_box){{-500, -500}, {500, 500}}, ARC_SECOND_DEG,
                         raised_slope_with_a_void);
        tw_airspace airspace = scenery_airspace(&world);
        assert_near(height_at(&world, airspace, 1234, -567), slope((tw_xy){1234, -567}), 0.01);
        assert_near(height_at(&world, airspace, -321, 123), slope((tw_xy){-321, 123}) + 40, 0.01);
        assert_near(height_at(&world, airspace, 10, 10), slope((tw_xy){10, 10}), 0.01);
        assert_true(isnan(height_at(&world, airspace, 2200, 0)));
        scenery_free(&world);
    }
}

static void a_pyramid_bounds_every_block_of_cells(void **state) {
    (void)state;
    scenery world = scenery_at((tw_geo){46.5, 8});
    scenery_add_tile(&world, (tw_box){{0, 0}, {3000, 2500}}, ARC_SECOND_DEG, scenery_hills);
    const tw_tile *tile = world.tiles[0];
    int64_t cols = tile->grid.cols, rows = tile->grid.rows;
    tw_random random = {3};
    for (int trial = 0; trial < 2000; trial++) {
        int64_t size = 1 + trial % 40;
        int64_t col = (int64_t)tw_random_between(&random, 0, (double)(cols - size));
        int64_t row = (int64_t)tw_random_between(&random, 0, (double)(rows - size));
        tw_extent extent = tw_tile_extent(tile, col, row, col + size - 1, row + size - 1);
        assert_between(extent.high - extent.low, 0, 200);
        for (int64_t i = 0; i < (size + 1) * (size + 1); i++) {
            assert_between(tile->heights[(row + i / (size + 1)) * cols + col + i % (size + 1)],
                           extent.low, extent.high);
        }
    }
    assert_true(isinf(tw_tile_extent(tile, cols - 2, 0, cols - 1, 0).high));
    scenery_free(&world);
}

static const tw_tile *only_the_first(void *context, size_t index) {
    return index == 0 ? ((scenery *)context)->tiles[0] : NULL;
}

static void a_tile_that_cannot_be_loaded_matters_only_once_it_is_touched(void **state) {
    (void)state;
    scenery world = scenery_at((tw_geo){46.5, 8});
    scenery_add_tile(&world, (tw_box){{0, 0}, {500, 500}}, ARC_SECOND_DEG, slope);
    scenery_add_tile(&world, (tw_box){{5000, 0}, {5500, 500}}, ARC_SECOND_DEG, slope);
    tw_grid grids[] = {world.tiles[0]->grid, world.tiles[1]->grid};
    tw_airspace airspace = {.terrain =
                                tw_terrain_lazy(&world.arena, grids, 2, only_the_first, &world)};
    tw_error error;
    assert_near(height_at(&world, airspace, 100, 100), 510, 0.01);
    assert_true(tw_terrain_intact(airspace.terrain, &error));
    assert_true(isnan(height_at(&world, airspace, 5100, 100)));
    assert_false(tw_terrain_intact(airspace.terrain, &error));
    scenery_free(&world);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(geodesics_have_their_known_lengths),
        cmocka_unit_test(a_frame_keeps_lengths_and_headings_anywhere),
        cmocka_unit_test(grown_bounds_hold_all_within_the_margin),
        cmocka_unit_test(the_finest_tile_that_knows_a_place_gives_its_height),
        cmocka_unit_test(a_pyramid_bounds_every_block_of_cells),
        cmocka_unit_test(a_tile_that_cannot_be_loaded_matters_only_once_it_is_touched),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
