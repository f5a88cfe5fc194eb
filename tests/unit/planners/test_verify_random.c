// Random paths through random worlds, against a slow oracle that samples them densely.
#include "planners/base/random.h"
#include "planners/verify/path.h"
#include "planners/verify/separation.h"
#include "planners/verify/verify.h"
#include "tests/unit/support/check.h"
#include "tests/unit/support/scenery.h"

enum {
    WORLDS = 120,
    PATH_POINTS = 12,
    SAMPLES = 2500
};
static const tw_geo ORIGINS[] = {{46.5, 8}, {-33, -70}, {1, 179.998}, {78, 15}};
// No path here moves faster than this, and no zone drifts faster than the other.
static const double PATH_MPS = 20, DRIFT_MPS = 8, DURATION_S = 44;

static tw_xy anywhere(tw_random *random, double within_m) {
    double x = tw_random_between(random, -within_m, within_m);
    return (tw_xy){x, tw_random_between(random, -within_m, within_m)};
}

static bool one_in(tw_random *random, uint64_t count) {
    return tw_random_bits(random) % count == 0;
}

static tw_plan wander(scenery *world, tw_random *random, double alt_m) {
    tw_xy start = anywhere(random, 200);
    tw_xyzt points[PATH_POINTS] = {{start.x, start.y, alt_m, 0}};
    double yaw = tw_random_between(random, 0, 2 * M_PI), step_s = DURATION_S / (PATH_POINTS - 1);
    for (size_t i = 1; i < PATH_POINTS; i++) {
        yaw += tw_random_between(random, -1, 1);
        double step_m =
            one_in(random, 8) ? 0 : step_s * tw_random_between(random, 0, 0.9 * PATH_MPS);
        const tw_xyzt *last = &points[i - 1];
        points[i] = (tw_xyzt){last->x + step_m * cos(yaw), last->y + step_m * sin(yaw),
                              last->z + tw_random_between(random, -12, 12), last->t + step_s};
    }
    return scenery_plan(world, points, PATH_POINTS);
}

// Where a plan is, by straight lines in the scenery's frame.
static tw_xyz position(const scenery *world, const tw_plan *plan, double t_s) {
    const tw_point *a = plan->points;
    while (a + 2 < plan->points + plan->count && a[1].t_s < t_s) {
        a++;
    }
    double share = (t_s - a->t_s) / (a[1].t_s - a->t_s);
    tw_xy flat = tw_xy_mix(scenery_point(world, (tw_geo){a->lat, a->lon}),
                           scenery_point(world, (tw_geo){a[1].lat, a[1].lon}), share);
    return (tw_xyz){flat.x, flat.y, tw_mix(a->alt_m, a[1].alt_m, share)};
}

static double patchy(tw_xy point) {
    return sin(point.x / 31) * sin(point.y / 37) > 0.8 ? NAN
                                                       : scenery_hills(point) + 9 * sin(point.x);
}

static void add_star(scenery *world, tw_random *random, tw_xy centre, double radius_m, bool hole) {
    tw_xy points[7];
    for (size_t i = 0; i < 7; i++) {
        double reach_m = radius_m * tw_random_between(random, 0.4, 1), angle = (double)i * 0.897;
        points[i] = (tw_xy){centre.x + reach_m * cos(angle), centre.y + reach_m * sin(angle)};
    }
    if (hole) {
        scenery_add_hole(world, points, 7);
    } else {
        scenery_add_polygon(world, "star", points, 7);
    }
}

static void add_zone(scenery *world, tw_random *random) {
    bool keep_in = one_in(random, 4), inverted = one_in(random, 6);
    double radius_m = tw_random_between(random, 20, 250) * (keep_in != inverted ? 6 : 1);
    tw_xy centre = anywhere(random, 400);
    if (one_in(random, 3)) {
        scenery_add_circle(world, "circle", centre, radius_m);
    } else {
        add_star(world, random, centre, radius_m, false);
        if (one_in(random, 3)) {
            add_star(world, random, centre, radius_m / 3, true);
        }
    }
    tw_zone *zone = &world->zones.items[world->zones.count - 1];
    zone->keep_in = keep_in;
    zone->inverted = inverted;
    bool agl = one_in(random, 2);
    double base_m = (agl ? 0 : 500) + tw_random_between(random, 0, 300);
    if (one_in(random, 2)) {
        zone->floor = (tw_altitude){base_m, agl};
    }
    if (one_in(random, 2)) {
        zone->ceiling = (tw_altitude){base_m + tw_random_between(random, 10, 200), agl};
    }
    if (one_in(random, 2)) {
        zone->from_s = SCENERY_NOON_S + tw_random_between(random, -20, 30);
        zone->until_s = zone->from_s + tw_random_between(random, 25, 60);
        zone->velocity_mps = anywhere(random, one_in(random, 2) ? DRIFT_MPS / sqrt(2) : 0);
    }
}

// Negative inside the shape. Inside is found by the winding of each ring.
static double edge_distance_m(const scenery *world, const tw_zone *zone, tw_xy at) {
    if (zone->ring_count == 0) {
        return tw_xy_distance(at, scenery_point(world, zone->centre)) - zone->radius_m;
    }
    double nearest_m = INFINITY, sign = 1;
    for (const tw_ring *ring = zone->rings; ring < zone->rings + zone->ring_count; ring++) {
        double winding = 0;
        tw_xy a = scenery_point(world, ring->points[ring->count - 1]);
        for (size_t i = 0; i < ring->count; i++) {
            tw_xy b = scenery_point(world, ring->points[i]);
            tw_xy to_a = tw_xy_sub(a, at), to_b = tw_xy_sub(b, at);
            winding += atan2(tw_xy_cross(to_a, to_b), tw_xy_dot(to_a, to_b));
            nearest_m = tw_min(nearest_m, tw_xy_distance(at, tw_xy_nearest(at, a, b)));
            a = b;
        }
        sign = fabs(winding) > M_PI ? -sign : sign;
    }
    return sign * nearest_m;
}

static double room_m(const scenery *world, const tw_zone *zone, tw_xyz at, double ground_m,
                     double t_s) {
    double now_s = SCENERY_NOON_S + t_s;
    if (now_s < zone->from_s || now_s > zone->until_s) {
        return INFINITY;
    }
    tw_geo rest =
        tw_zone_drift(zone, scenery_place(world, tw_xyz_flat(at)), 2 * zone->from_s - now_s);
    double outside_m =
        edge_distance_m(world, zone, scenery_point(world, rest)) * (zone->inverted ? -1 : 1);
    outside_m = tw_max(outside_m, zone->floor.metres + (zone->floor.agl ? ground_m : 0) - at.z);
    outside_m = tw_max(outside_m, at.z - zone->ceiling.metres - (zone->ceiling.agl ? ground_m : 0));
    return tw_max(zone->keep_in ? -outside_m : outside_m, 0);
}

static tw_breaches list_breaches(scenery *world, const tw_plan *plan, const tw_rules *rules) {
    tw_airspace airspace = scenery_airspace(world);
    tw_breaches found;
    tw_error error;
    assert_true(tw_list_breaches(plan, NULL, &airspace, rules, &world->arena, &found, &error));
    return found;
}

static bool listed(const tw_breaches *found, tw_fault_kind kind, double t_s) {
    for (const tw_fault *each = found->items; each < found->items + found->count; each++) {
        if (each->kind == kind && each->where.t_s - 1e-9 <= t_s && t_s <= each->until_s + 1e-9) {
            return true;
        }
    }
    return false;
}

static void bounds_the_ground_of_a_mosaic_tightly(void **state) {
    (void)state;
    size_t unknown_samples = 0;
    for (uint64_t seed = 0; seed < WORLDS / 3; seed++) {
        tw_random random = {seed};
        scenery world = scenery_at(ORIGINS[seed % 4]);
        scenery_add_tile(&world, (tw_box){{-400, -400}, {300, 400}}, 1.0 / 1200, scenery_hills);
        scenery_add_tile(&world, (tw_box){{-150, -200}, {450, 100}}, 1.0 / 3600, patchy);
        tw_plan plan = wander(&world, &random, 640);
        tw_breaches found = list_breaches(&world, &plan, &SCENERY_RULES);
        tw_terrain *terrain = scenery_airspace(&world).terrain;
        tw_range seen_m = {INFINITY, -INFINITY};
        for (int i = 0; i <= 4 * SAMPLES; i++) {
            double t_s = DURATION_S * i / (4 * SAMPLES);
            tw_xyz at = position(&world, &plan, t_s);
            double agl_m =
                at.z - tw_terrain_height_m(terrain, scenery_place(&world, tw_xyz_flat(at)));
            unknown_samples += isnan(agl_m);
            assert_true(!isnan(agl_m) || listed(&found, TW_FAULT_NO_TERRAIN, t_s));
            assert_true(!(agl_m < 49.99) || listed(&found, TW_FAULT_TOO_LOW, t_s));
            assert_true(!(agl_m > 120.01) || listed(&found, TW_FAULT_TOO_HIGH, t_s));
            seen_m = (tw_range){tw_min(agl_m, seen_m.low), tw_max(agl_m, seen_m.high)};
        }
        assert_between(found.margins.min_agl_m, seen_m.low - 0.25, seen_m.low + 0.005);
        assert_between(found.margins.max_agl_m, seen_m.high - 0.005, seen_m.high + 0.25);
        scenery_free(&world);
    }
    assert_true(unknown_samples > 0);
}

static void gives_the_same_heights_however_a_path_is_cut_up(void **state) {
    (void)state;
    const tw_rules rules = {.max_agl_m = INFINITY};
    for (uint64_t seed = 0; seed < WORLDS / 3; seed++) {
        tw_random random = {seed};
        scenery world = scenery_at(ORIGINS[seed % 4]);
        scenery_add_tile(&world, (tw_box){{-1100, -1100}, {1100, 1100}}, 1.0 / 1200, scenery_hills);
        if (seed % 3) {
            scenery_add_tile(&world, (tw_box){{-150, -200}, {450, 100}}, 1.0 / 3600, patchy);
        }
        tw_plan plan = wander(&world, &random, 900), fine = plan;
        fine.count = (PATH_POINTS - 1) * 32 + 1;
        fine.points = TW_NEW(&world.arena, tw_point, fine.count);
        for (size_t i = 0; i < fine.count; i++) {
            fine.points[i] = tw_plan_at(&plan, (double)i / 32);
        }
        tw_margins whole = list_breaches(&world, &plan, &rules).margins;
        tw_margins cut = list_breaches(&world, &fine, &rules).margins;
        assert_near(cut.min_agl_m, whole.min_agl_m, 0.002);
        assert_near(cut.max_agl_m, whole.max_agl_m, 0.002);
        scenery_free(&world);
    }
}

static void bounds_the_room_from_zones_tightly(void **state) {
    (void)state;
    const tw_rules rules = {.max_agl_m = INFINITY, .zone_m = 30};
    size_t sound = 0;
    for (uint64_t seed = 0; seed < WORLDS; seed++) {
        tw_random random = {seed};
        scenery world = scenery_at(ORIGINS[seed % 4]);
        scenery_add_tile(&world, (tw_box){{-1100, -1100}, {1100, 1100}}, 1.0 / 600, scenery_hills);
        add_zone(&world, &random);
        add_zone(&world, &random);
        tw_plan plan = wander(&world, &random, 700);
        tw_breaches found = list_breaches(&world, &plan, &rules);
        tw_airspace airspace = scenery_airspace(&world);
        double least_m = INFINITY;
        for (int i = 0; i <= SAMPLES; i++) {
            double t_s = DURATION_S * i / SAMPLES;
            tw_xyz at = position(&world, &plan, t_s);
            double ground_m =
                tw_terrain_height_m(airspace.terrain, scenery_place(&world, tw_xyz_flat(at)));
            double here_m = tw_min(room_m(&world, &airspace.zones[0], at, ground_m, t_s),
                                   room_m(&world, &airspace.zones[1], at, ground_m, t_s));
            assert_true(here_m > rules.zone_m - 0.005 || listed(&found, TW_FAULT_ZONE, t_s));
            least_m = tw_min(least_m, here_m);
        }
        // Within a breach the verifier stops refining at a metre.
        double gap_m = (PATH_MPS + DRIFT_MPS) * DURATION_S / SAMPLES + (found.count ? 1 : 0);
        assert_between(found.margins.zone_m, least_m - gap_m, least_m + 0.005);
        tw_verdict verdict;
        tw_error error;
        assert_true(
            tw_verify_airspace(&plan, NULL, &airspace, &rules, &world.arena, &verdict, &error));
        assert_int_equal(verdict.fault.kind != TW_FAULT_NONE, found.margins.zone_m < rules.zone_m);
        assert_true(found.count == 0 || verdict.fault.where.t_s == found.items[0].where.t_s);
        sound += found.count == 0;
        scenery_free(&world);
    }
    assert_between((double)sound, WORLDS / 5.0, WORLDS * 4 / 5.0);
}

static void finds_the_first_loss_of_separation(void **state) {
    (void)state;
    size_t conflicts = 0;
    for (uint64_t seed = 0; seed < WORLDS; seed++) {
        tw_random random = {seed};
        scenery world = scenery_at(ORIGINS[seed % 4]);
        tw_plan a = wander(&world, &random, 100), b = wander(&world, &random, 120);
        double lag_s = round(tw_random_between(&random, -20, 20) * 1000) / 1000, when_s = INFINITY;
        b.depart_s += lag_s;
        bool conflict = tw_plans_conflict(&a, &b, (tw_separation){150, 30}, &when_s);
        for (int i = 0; i <= SAMPLES; i++) {
            double t_s = tw_mix(tw_max(0, lag_s), DURATION_S + tw_min(0, lag_s), 1.0 * i / SAMPLES);
            tw_xyz gap = tw_xyz_sub(position(&world, &a, t_s), position(&world, &b, t_s - lag_s));
            assert_true(t_s >= when_s || hypot(gap.x, gap.y) > 149.995 || fabs(gap.z) > 29.995);
        }
        if (conflict) {
            tw_xyz gap =
                tw_xyz_sub(position(&world, &a, when_s), position(&world, &b, when_s - lag_s));
            assert_true(hypot(gap.x, gap.y) < 150.005 && fabs(gap.z) < 30.005);
            conflicts++;
        }
        scenery_free(&world);
    }
    assert_between((double)conflicts, WORLDS / 10.0, WORLDS * 9 / 10.0);
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bounds_the_ground_of_a_mosaic_tightly),
        cmocka_unit_test(gives_the_same_heights_however_a_path_is_cut_up),
        cmocka_unit_test(bounds_the_room_from_zones_tightly),
        cmocka_unit_test(finds_the_first_loss_of_separation),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
