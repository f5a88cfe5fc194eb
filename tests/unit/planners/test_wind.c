// The bounds on a wind against its own values, in random forecasts with gaps, edges and overlaps.
#include "planners/base/random.h"
#include "planners/world/wind.h"
#include "tests/unit/support/check.h"

static const tw_geo CENTRES[] = {{47, 9}, {-35, 179.9}, {72, -40}};

static tw_forecast_grid random_grid(tw_random *random, tw_geo centre) {
    tw_forecast_grid grid = {.cols = 6, .rows = 5, .step = {0.1, -0.08}};
    uint64_t kind = tw_random_bits(random) % 5;
    if (kind == 4) {
        return (tw_forecast_grid){
            .cols = 8, .rows = 5, .wraps = true, .origin = {180, -90}, .step = {45, 45}};
    }
    if (kind == 1) {
        grid.projection = TW_GRID_ROTATED;
        grid.pole = (tw_geo){centre.lat / 2 - 70, centre.lon + 20};
    } else if (kind > 1) {
        tw_forecast_grid_set_cone(&grid, TW_EQUATOR_RADIUS_M, sqrt(TW_ECCENTRICITY_SQUARED),
                                  (double[]){centre.lat, centre.lat * 0.8}, centre.lon - 25,
                                  kind == 3);
        grid.step = (tw_xy){8000, 9000};
    }
    tw_xy middle = tw_forecast_grid_project(&grid, centre);
    grid.origin = (tw_xy){middle.x - grid.step.x * tw_random_between(random, 1, 4),
                          middle.y - grid.step.y * tw_random_between(random, 1, 3)};
    return grid;
}

static const tw_forecast *random_forecast(tw_random *random, tw_geo centre, tw_arena *arena) {
    tw_forecast header = {.grid = random_grid(random, centre),
                          .time_count = 1 + tw_random_bits(random) % 3,
                          .level_count = 4,
                          .above_ground = tw_random_bits(random) % 4 == 0};
    header.bounds = tw_forecast_grid_bounds(&header.grid);
    tw_forecast *forecast = tw_arena_alloc(arena, 1, tw_forecast_bytes(&header));
    assert_non_null(forecast);
    *forecast = header;
    for (size_t i = 0; i < header.time_count; i++) {
        forecast->times_s[i] = 3000 * ((double)i + tw_random_between(random, 0, 0.5));
    }
    for (size_t i = 0; i < header.time_count * tw_forecast_node_count(forecast); i++) {
        tw_wind_level *levels = tw_forecast_column(forecast, 0, i);
        size_t known = tw_random_bits(random) % 60;
        for (size_t k = 0; k < header.level_count; k++) {
            double height_m = 600 * ((double)k + tw_random_between(random, 0, 0.9));
            levels[k] = (tw_wind_level){k < known ? (float)height_m : INFINITY,
                                        (float)tw_random_between(random, 2, 20),
                                        (float)tw_random_between(random, -20, 5)};
        }
    }
    return forecast;
}

static tw_wind random_wind(tw_random *random, tw_geo centre, tw_arena *arena) {
    const tw_forecast *forecasts[2];
    for (size_t i = 0; i < 2; i++) {
        forecasts[i] = random_forecast(random, centre, arena);
    }
    tw_wind wind;
    assert_true(tw_wind_of(arena, forecasts, 1 + tw_random_bits(random) % 2, &wind));
    wind.terrain = tw_terrain_flat(arena, 200);
    return wind;
}

static tw_range random_range(tw_random *random, double low, double high, double size) {
    double first = tw_random_between(random, low, high);
    return (tw_range){first, first + size * (high - low)};
}

// The ends are where bounds most often fail.
static double inside(tw_random *random, tw_range range) {
    return tw_mix(range.low, range.high, tw_clamp(tw_random_between(random, -0.3, 1.3), 0, 1));
}

static void bounds_hold_every_value(void **state) {
    (void)state;
    tw_random random = {1};
    size_t covered_boxes = 0, boxes = 3000;
    for (size_t box = 0; box < boxes; box++) {
        tw_arena arena = {0};
        tw_geo centre = CENTRES[box % 3];
        tw_wind wind = random_wind(&random, centre, &arena);
        double size = pow(10, tw_random_between(&random, -3, 0));
        tw_range lat = random_range(&random, centre.lat - 0.25, centre.lat + 0.2, size);
        tw_range lon = random_range(&random, centre.lon - 0.4, centre.lon + 0.3, size);
        tw_range alt_m = random_range(&random, -100, 3200, size);
        tw_range time_s = random_range(&random, -1000, 7000, size);
        double west = tw_wrap_lon(lon.low);
        tw_wind_range range = tw_wind_within(
            &wind, (tw_bounds){lat.low, west, lat.high, west + lon.high - lon.low}, alt_m, time_s);
        covered_boxes += range.covered;
        for (int i = 0; i < 40; i++) {
            bool covered;
            tw_geo place = {inside(&random, lat), tw_wrap_lon(inside(&random, lon))};
            double at_m = inside(&random, alt_m), at_s = inside(&random, time_s);
            tw_xy found = tw_wind_at(&wind, place, at_m, at_s, &covered);
            assert_between(found.x, range.east_mps.low - 1e-6, range.east_mps.high + 1e-6);
            assert_between(found.y, range.north_mps.low - 1e-6, range.north_mps.high + 1e-6);
            assert_between(tw_xy_length(found), 0, range.max_speed_mps + 1e-6);
            assert_true(covered || !range.covered);
        }
        tw_arena_free(&arena);
    }
    assert_between((double)covered_boxes / (double)boxes, 0.2, 0.8);
}

static void the_wind_never_jumps_and_small_bounds_are_tight(void **state) {
    (void)state;
    tw_random random = {2};
    for (int line = 0; line < 30; line++) {
        tw_arena arena = {0};
        tw_geo centre = CENTRES[line % 3];
        tw_wind wind = random_wind(&random, centre, &arena);
        tw_xy before = {0};
        for (int step = 0; step <= 10000; step++) {
            double share = step / 5000.0 - 1, alt_m = 1500 + 1800 * share;
            double time_s = 2000 + 6000 * share;
            tw_geo place = {centre.lat + 0.3 * share, tw_wrap_lon(centre.lon + 0.5 * share)};
            tw_xy found = tw_wind_at(&wind, place, alt_m, time_s, NULL);
            assert_between(step ? tw_xy_distance(found, before) : 0, 0, 0.5);
            before = found;
            tw_wind_range range = tw_wind_within(
                &(tw_wind){.layers = wind.layers, .layer_count = 1}, tw_bounds_of(place),
                (tw_range){alt_m, alt_m}, (tw_range){time_s, time_s});
            if (range.covered && !wind.layers->forecast->above_ground) {
                assert_near(range.east_mps.low, found.x, 1e-6);
                assert_near(range.east_mps.high, found.x, 1e-6);
            }
        }
        tw_arena_free(&arena);
    }
}

static void nodes_are_found_where_they_are_placed(void **state) {
    (void)state;
    tw_random random = {3};
    for (int i = 0; i < 300; i++) {
        tw_forecast_grid grid = random_grid(&random, CENTRES[i % 3]);
        tw_xy node = {tw_random_between(&random, 0.1, 4.9), tw_random_between(&random, 0.1, 3.9)};
        tw_geo place = tw_forecast_grid_place(&grid, node);
        assert_near(tw_xy_distance(tw_forecast_grid_locate(&grid, place), node), 0, 1e-6);
        assert_true(tw_bounds_contain(tw_forecast_grid_bounds(&grid), place));
        tw_geo along = tw_forecast_grid_place(&grid, (tw_xy){node.x + 1e-4, node.y});
        double bearing_deg;
        tw_geo_distance_m(place, along, &bearing_deg);
        tw_xy expected = tw_xy_unit((90 - bearing_deg) * TW_RAD);
        assert_near(tw_xy_distance(tw_forecast_grid_x_axis(&grid, node), expected), 0, 0.005);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bounds_hold_every_value),
        cmocka_unit_test(the_wind_never_jumps_and_small_bounds_are_tight),
        cmocka_unit_test(nodes_are_found_where_they_are_placed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
