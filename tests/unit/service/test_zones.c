#include <stdio.h>
#include <string.h>
#include <time.h>

#include "api/formats/json.h"
#include "service/engine/geoid.h"
#include "service/engine/polygon.h"
#include "service/engine/zones.h"
#include "tests/unit/support/check.h"

#define CIRCLE "'circle':{'lat':47,'lon':8,'radius_m':20000}"

static const tw_bounds AROUND = {46, 7, 48, 9}, ELSEWHERE = {10, 20, 11, 21};
static const double NOON_S = 1906545600; // Saturday 2030-06-01, UTC

static tw_arena arena;

static int free_arena(void **state) {
    (void)state;
    tw_arena_free(&arena);
    return 0;
}

// From JSON fields with single quotes.
static const Talweg__V1__Zone *zone_of(const char *fields) {
    char *text = tw_arena_printf(&arena, "{%s}", fields);
    for (char *quote; (quote = strchr(text, '\''));) {
        *quote = '"';
    }
    tw_error error;
    const Talweg__V1__Zone *zone =
        tw_json_read(&arena, &talweg__v1__zone__descriptor, text, strlen(text), &error);
    assert_non_null(zone);
    return zone;
}

static tw_zone_array selected(const char *fields, tw_bounds bounds, tw_range span_s) {
    const Talweg__V1__Zone *zone = zone_of(fields);
    tw_prepared_zone prepared;
    tw_zone_array zones = {0};
    tw_error error;
    assert_true(tw_zone_validate(zone, &error));
    assert_true(tw_zone_prepare(zone, &arena, &prepared, &error));
    assert_true(tw_zone_select(&prepared, bounds, span_s, &arena, &zones, &error));
    return zones;
}

static void bad_zones_are_refused_by_field(void **state) {
    (void)state;
#define RING(a, b, c, d) "{'points':[" a "," b "," c "," d "]}"
#define AT(lat, lon) "{'lat':" #lat ",'lon':" #lon "}"
#define SQUARE RING(AT(0, 0), AT(0, 1), AT(1, 1), AT(1, 0))
#define POLYGON(rings) "'polygon':{'rings':[" rings "]}"
    static const char *const CASES[][3] = {
        {"'id':'a'", "circle", "either"},
        {"'circle':{'lat':95,'lon':8,'radius_m':1}", "circle.lat", "not 95"},
        {"'circle':{'lat':5,'radius_m':1}", "circle.lon", "required"},
        {"'circle':{'lat':5,'lon':8}", "circle.radius_m", "above 0"},
        {POLYGON(RING(AT(0, 0), AT(1, 1), AT(0, 1), AT(1, 0))), "polygon.rings", "crosses itself"},
        {POLYGON(RING(AT(0, 0), AT(1, 1), AT(1, 1), AT(0, 0))), "polygon.rings[0].points", "not 2"},
        {POLYGON(RING(AT(0, 0), AT(0, 1), AT(1, 181), AT(1, 0))), "polygon.rings[0].points[2].lon",
         "not 181"},
        {POLYGON(RING(AT(0, 0), AT(0, 180), AT(1, 90), AT(0, 0))), "polygon.rings", "reaches"},
        {POLYGON(SQUARE "," RING(AT(2, 2), AT(2, 3), AT(3, 3), AT(3, 2))), "polygon.rings",
         "hole lies outside"},
        {POLYGON(SQUARE
                 "," RING(AT(-0.4, -179.6), AT(-0.4, -179.4), AT(-0.6, -179.4), AT(-0.6, -179.6))),
         "polygon.rings", "hole lies outside"},
        {CIRCLE ",'floor':{'alt_m':5}", "floor.alt_ref", "required"},
        {CIRCLE ",'floor':{'alt_m':5,'alt_ref':'agl'},'ceiling':{'alt_m':4,'alt_ref':'agl'}",
         "ceiling.alt_m", "below the floor"},
        {CIRCLE ",'velocity':{'east_mps':1}", "active_from", "required"},
        {CIRCLE ",'active_from':'2030-01-02T00:00:00Z','active_until':'2030-01-01T00:00:00Z'",
         "active_until", "after it begins"},
        {CIRCLE ",'schedule':[{'daily':[{'start_time':'08:00','end_time':'09:00Z'}]}]",
         "schedule[0].daily[0].start_time", "offset"}};
    for (size_t i = 0; i < sizeof CASES / sizeof *CASES; i++) {
        tw_error error;
        assert_false(tw_zone_validate(zone_of(CASES[i][0]), &error));
        assert_string_equal(error.field, CASES[i][1]);
        assert_non_null(strstr(error.message, CASES[i][2]));
    }
}

static void a_scribble_is_refused_before_it_is_checked(void **state) {
    (void)state;
    enum {
        POINTS = 20000
    };
    tw_geo *points = TW_NEW(&arena, tw_geo, POINTS);
    tw_error error;
    for (int i = 0; i < POINTS; i++) {
        points[i] = tw_geo_travel((tw_geo){47, 8}, 360.0 * i / POINTS, 50000 + i % 2 * 10);
    }
    assert_true(tw_rings_check(&(tw_ring){points, POINTS}, 1, &error));
    for (int i = 0; i < POINTS; i += 2) {
        points[i] = tw_geo_travel((tw_geo){47, 8}, 360.0 * i / POINTS, 100);
    }
    assert_false(tw_rings_check(&(tw_ring){points, POINTS}, 1, &error));
    assert_int_equal(error.kind, TW_ERROR_TOO_LARGE);
}

static void only_zones_that_can_matter_are_selected(void **state) {
    (void)state;
    const tw_range hour_s = {NOON_S, NOON_S + 3600};
    assert_int_equal(selected(CIRCLE, AROUND, hour_s).count, 1);
    assert_int_equal(selected(CIRCLE, ELSEWHERE, hour_s).count, 0);
    assert_int_equal(selected(CIRCLE ",'keep_in':true", ELSEWHERE, hour_s).count, 1);
    assert_int_equal(selected(CIRCLE ",'inverted':true", ELSEWHERE, hour_s).count, 1);
    assert_int_equal(selected(CIRCLE ",'active_from':'2030-06-01T13:00:01Z'", AROUND, hour_s).count,
                     0);

    // It sets out at 6:00, and is from 432 to 504 km north during the hour.
    const char *cloud = CIRCLE ",'active_from':'2030-06-01T06:00:00Z','velocity':{'north_mps':20}";
    assert_int_equal(selected(cloud, AROUND, hour_s).count, 0);
    assert_int_equal(selected(cloud, (tw_bounds){51.69, 7.9, 51.8, 8.1}, hour_s).count, 1);
    assert_int_equal(selected(cloud, (tw_bounds){50.6, 7.9, 50.72, 8.1}, hour_s).count, 1);
}

static bool is_active(tw_zone_array zones, double time_s) {
    for (size_t i = 0; i < zones.count; i++) {
        if (zones.items[i].from_s <= time_s && time_s <= zones.items[i].until_s) {
            return true;
        }
    }
    return false;
}

static void weekly_hours_agree_with_the_calendar(void **state) {
    (void)state;
    static const char *const DAYS[] = {"sun", "mon", "tue", "wed", "thu", "fri", "sat"};
    for (int round = 0; round < 168; round++) {
        int day = round % 7, start = round % 24, hours = round * 5 % 23 + 1,
            offset = round % 25 - 12;
        const char *fields = tw_arena_printf(
            &arena,
            CIRCLE ",'schedule':[{'daily':[{'days':['%s'],'start_time':'%02d:00%+03d:00',"
                   "'end_time':'%02d:00%+03d:00'}]}]",
            DAYS[day], start, offset, (start + hours) % 24, offset);
        tw_zone_array zones = selected(fields, AROUND, (tw_range){NOON_S, NOON_S + 8 * 86400});
        for (int hour = 0; hour < 8 * 24; hour++) {
            double time_s = NOON_S + hour * 3600 + 1800;
            time_t since_start = (time_t)time_s + (time_t)(offset - start) * 3600;
            struct tm clock;
            gmtime_r(&since_start, &clock);
            assert_int_equal(is_active(zones, time_s),
                             clock.tm_wday == day && clock.tm_hour < hours);
        }
    }
}

static void the_geoid_matches_published_heights(void **state) {
    (void)state;
    // The test points that NGA gives with EGM96. It interpolates them by splines.
    static const double POINTS[][3] = {{38.628155, -90.220845, -31.628},
                                       {-14.621217, -54.978886, -2.969},
                                       {46.874319, 102.448729, -43.575},
                                       {-23.617446, 133.874712, 15.871},
                                       {38.625473, -0.0005, 50.066}};
    for (size_t i = 0; i < sizeof POINTS / sizeof *POINTS; i++) {
        double height_m;
        tw_error error;
        assert_true(tw_geoid_height_m((tw_geo){POINTS[i][0], POINTS[i][1]}, &height_m, &error));
        assert_near(height_m, POINTS[i][2], 0.1);
    }
}

static void ellipsoid_limits_err_on_the_safe_side(void **state) {
    (void)state;
#define LIMITS                                                                                     \
    ",'floor':{'alt_m':500,'alt_ref':'ellipsoid'},'ceiling':{'alt_m':900,'alt_ref':'ellipsoid'}"
    const tw_range now_s = {NOON_S, NOON_S};
    tw_zone zone = selected(CIRCLE LIMITS, AROUND, now_s).items[0];
    tw_zone fence = selected(CIRCLE LIMITS ",'keep_in':true", AROUND, now_s).items[0];
    for (int i = 0; i < 500; i++) {
        double geoid_m;
        tw_error error;
        tw_geo place = tw_geo_travel(zone.centre, i * 137.5, 20000 * sqrt(i / 499.0));
        assert_true(tw_geoid_height_m(place, &geoid_m, &error));
        assert_between(zone.floor.metres + geoid_m, 498, 500);
        assert_between(zone.ceiling.metres + geoid_m, 900, 902);
        assert_between(fence.floor.metres + geoid_m, 500, 506);
        assert_between(fence.ceiling.metres + geoid_m, 894, 900);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {cmocka_unit_test(bad_zones_are_refused_by_field),
                                       cmocka_unit_test(a_scribble_is_refused_before_it_is_checked),
                                       cmocka_unit_test(only_zones_that_can_matter_are_selected),
                                       cmocka_unit_test(weekly_hours_agree_with_the_calendar),
                                       cmocka_unit_test(the_geoid_matches_published_heights),
                                       cmocka_unit_test(ellipsoid_limits_err_on_the_safe_side)};
    return cmocka_run_group_tests(tests, NULL, free_arena);
}
