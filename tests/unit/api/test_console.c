#include <png.h>
#include <string.h>

#include "api/console/console.h"
#include "api/console/relief.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

enum {
    TILE_PIXELS = 256,
    GREEN = 1,
    ALPHA = 3
};

// About 2.4 km wide, with its north-west corner at 0° N, 0° E.
static const tw_relief_tile AT_ORIGIN = {14, 8192, 8192};

typedef struct {
    uint8_t pixels[TILE_PIXELS][TILE_PIXELS][4];
} picture;

// A ridge that runs north and south 1,200 m east of the origin, and ends 1,500 m south of it.
static double ridge(tw_xy point) {
    return point.y < -1500 ? NAN : 800 - 0.5 * fabs(point.x - 1200);
}

static void draw_ridge(picture *drawn) {
    scenery world = scenery_at((tw_geo){0, 0});
    scenery_add_tile(&world, (tw_box){{-200, -2700}, {2700, 200}}, 0.0005, ridge);
    uint8_t *png = NULL;
    size_t size = 0;
    tw_error error;
    assert_true(tw_relief_render(scenery_airspace(&world).terrain, AT_ORIGIN, &world.arena, &png,
                                 &size, &error));

    png_image image = {.version = PNG_IMAGE_VERSION};
    assert_true(png_image_begin_read_from_memory(&image, png, size));
    assert_int_equal(PNG_IMAGE_SIZE(image), sizeof drawn->pixels);
    assert_true(png_image_finish_read(&image, NULL, drawn->pixels, 0, NULL));
    scenery_free(&world);
}

static double mean_green(const picture *drawn, int row, int first_col, int count) {
    double sum = 0;
    for (int col = first_col; col < first_col + count; col++) {
        sum += drawn->pixels[row][col][GREEN];
    }
    return sum / count;
}

static void slopes_facing_west_are_lit_and_unknown_ground_is_clear(void **state) {
    (void)state;
    static picture drawn;
    draw_ridge(&drawn);
    assert_between(mean_green(&drawn, 50, 20, 80) - mean_green(&drawn, 50, 150, 80), 30, 90);
    // A pixel is 9.55 m, so the known ground ends within a cell of row 157.
    assert_int_equal(drawn.pixels[149][128][ALPHA], UINT8_MAX);
    assert_int_equal(drawn.pixels[158][128][ALPHA], 0);
}

static void tiles_follow_web_mercator(void **state) {
    (void)state;
    tw_bounds bounds;
    tw_error error;
    assert_true(tw_relief_bounds((tw_relief_tile){8, 255, 0}, &bounds, &error));
    assert_near(bounds.north, 85.0511288, 1e-7);
    assert_near(bounds.west, 180 - 360.0 / 256, 1e-9);
    assert_near(bounds.east, 180, 1e-9);
}

static void tiles_that_do_not_exist_are_refused_by_field(void **state) {
    (void)state;
    const struct {
        tw_relief_tile tile;
        const char *field;
    } cases[] = {{{7, 0, 0}, "zoom"}, {{32, 0, 0}, "zoom"}, {{8, 256, 0}, "x"}, {{8, 0, 256}, "y"}};
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        tw_bounds bounds;
        tw_error error;
        assert_false(tw_relief_bounds(cases[i].tile, &bounds, &error));
        assert_string_equal(error.field, cases[i].field);
    }
}

static void only_embedded_files_are_found(void **state) {
    (void)state;
    tw_console_file file;
    assert_true(tw_console_find("/", &file));
    assert_non_null(strstr(file.data, "<title>Talweg</title>"));
    assert_true(tw_console_find("/console/leaflet.css", &file));
    assert_string_equal(file.content_type, "text/css; charset=utf-8");
    assert_false(tw_console_find("/console/", &file));
    assert_false(tw_console_find("/console/../console.c", &file));
    assert_false(tw_console_find("/main.js", &file));
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(slopes_facing_west_are_lit_and_unknown_ground_is_clear),
        cmocka_unit_test(tiles_follow_web_mercator),
        cmocka_unit_test(tiles_that_do_not_exist_are_refused_by_field),
        cmocka_unit_test(only_embedded_files_are_found),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
