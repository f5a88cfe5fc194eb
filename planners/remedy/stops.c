// Remedies that change a flight's stops: the nearest free place, and a free heading.
#include "planners/remedy/trial.h"
#include "planners/route/free_place.h"

// A free place is sought in ever wider balls.
static const double FIRST_RADIUS_M = 30, RADIUS_GROWTH = 4;
// A stop that is this near to a free height is met within the metre that a plan may miss it by.
static const double NEAR_ENOUGH_M = 0.6;
// Where the very nearest place leaves no room to fly, one this much further on is tried.
static const double HEIGHT_ROOM_M = 10, SIDE_ROOM_M = 10, SIDE_ROOM_RADII = 2;
enum {
    RADII = 5
};

static double rounded(double value, double unit) {
    return rint(value / unit) / rint(1 / unit);
}

static tw_stop *copy_stops(tw_adviser *adviser, tw_trial *trial) {
    const tw_flight *flight = adviser->flight;
    tw_stop *stops =
        tw_arena_copy(adviser->arena, flight->stops, flight->stop_count * sizeof *stops);
    trial->flight.stops = stops;
    return stops;
}

static bool find_nearest(tw_scene *scene, tw_section *section, tw_xyz at, double t_s,
                         tw_xyz *place) {
    tw_place_wanted wanted = {at, FIRST_RADIUS_M, at, at, t_s};
    for (int i = 0; i < RADII; i++, wanted.radius_m *= RADIUS_GROWTH) {
        if (tw_find_free_place(scene, section, &wanted, place)) {
            return true;
        }
    }
    return false;
}

// Goes on from `place` in the way that it was moved from `at`.
static tw_xyz with_room(tw_scene *scene, tw_section *section, const tw_vehicle *vehicle, tw_xyz at,
                        tw_xyzt place) {
    tw_xy aside = tw_xy_sub((tw_xy){place.x, place.y}, tw_xyz_flat(at));
    double room_m = SIDE_ROOM_M + SIDE_ROOM_RADII * vehicle->turn_radius_m;
    double share =
        tw_xy_length(aside) > fabs(place.z - at.z) ? 1 + room_m / tw_xy_length(aside) : 1;
    tw_xy further = tw_xy_add(tw_xyz_flat(at), tw_xy_scale(aside, share));
    double z = tw_free_height(scene, section, further, place.z, place.t);
    z += fabs(z - at.z) > NEAR_ENOUGH_M ? copysign(HEIGHT_ROOM_M, z - at.z) : 0;
    z = isfinite(z) ? tw_free_height(scene, section, further, z, place.t) : z;
    return isfinite(z) ? (tw_xyz){further.x, further.y, z} : tw_xyzt_place(place);
}

// Lists the blocked stops, each at its nearest free place. False if one has none.
static bool list_moves(tw_adviser *adviser, tw_scene *scene, bool roomy, tw_remedy *remedy) {
    const tw_flight *flight = adviser->flight;
    const tw_frame *frame = tw_scene_frame(scene);
    tw_terrain *terrain = adviser->refusal->settings->airspace->terrain;
    tw_section section = {.arena = adviser->arena};
    double t_s = 0;
    for (size_t i = 0; i < flight->stop_count; t_s += flight->stops[i++].dwell_s) {
        tw_stop stop = flight->stops[i];
        tw_xy flat = tw_frame_from_geo(frame, stop.place);
        tw_xyz at = {flat.x, flat.y, tw_amsl_at_m(stop.altitude, terrain, stop.place)}, place;
        t_s += i ? tw_cruise_time_s(&flight->vehicle,
                                    tw_geo_distance_m(flight->stops[i - 1].place, stop.place, NULL))
                 : 0;
        if (isnan(at.z) || !find_nearest(scene, &section, at, t_s, &place)) {
            return false;
        }
        if (tw_xyz_distance(place, at) <= tw_max(NEAR_ENOUGH_M, stop.radius_m)) {
            continue;
        }
        if (remedy->count == TW_MOST_REMEDY_PARTS) {
            return false;
        }
        place =
            roomy ? with_room(scene, &section, &flight->vehicle, at, tw_xyz_at(place, t_s)) : place;
        stop.place = tw_frame_to_geo(frame, tw_xyz_flat(place));
        stop.place = (tw_geo){rounded(stop.place.lat, 1e-7), rounded(stop.place.lon, 1e-7)};
        stop.altitude = (tw_altitude){rounded(place.z, 0.1), false};
        remedy->stops[remedy->count].index = i;
        remedy->stops[remedy->count++].stop = stop;
    }
    return remedy->count > 0;
}

// Offers the remedy if the flight has a route with its stops.
static bool offer_if_it_works(tw_adviser *adviser, const tw_remedy *remedy) {
    tw_trial trial = tw_trial_of(adviser);
    tw_stop *stops = copy_stops(adviser, &trial);
    for (size_t i = 0; stops && i < remedy->count; i++) {
        stops[remedy->stops[i].index] = remedy->stops[i].stop;
    }
    tw_plan plan;
    bool works = stops && tw_trial_has_route(adviser, &trial, &plan);
    if (works) {
        tw_offer_remedy(adviser, remedy);
    }
    return works;
}

void tw_try_moving_stops(tw_adviser *adviser) {
    tw_trial real = tw_trial_of(adviser);
    real.airspace.traffic_count = 0;
    tw_box box;
    tw_frame frame = tw_flight_frame(&real.flight, &box);
    tw_scene *scene;
    tw_error error;
    bool goes_on =
        tw_scene_create(adviser->arena, &real.airspace, &real.rules, real.flight.vehicle.error,
                        &frame, box, real.flight.depart_s, &scene, &error);
    for (int roomy = 0; goes_on && roomy < 2; roomy++) {
        tw_remedy remedy = {.kind = TW_REMEDY_MOVE_STOPS};
        goes_on =
            list_moves(adviser, scene, roomy, &remedy) && !offer_if_it_works(adviser, &remedy);
    }
}

// Frees the heading at the start, at the goal, or at both.
void tw_try_headings(tw_adviser *adviser) {
    const tw_flight *flight = adviser->flight;
    size_t ends[] = {0, flight->stop_count - 1};
    for (unsigned freed = 1; freed <= 3 && flight->vehicle.turn_radius_m > 0; freed++) {
        tw_trial trial = tw_trial_of(adviser);
        tw_stop *stops = copy_stops(adviser, &trial);
        tw_remedy remedy = {.kind = TW_REMEDY_HEADINGS};
        bool applies = stops;
        for (size_t end = 0; applies && end < 2; end++) {
            if (freed >> end & 1) {
                applies = stops[ends[end]].has_heading;
                stops[ends[end]].has_heading = false;
                remedy.stops[remedy.count++].index = ends[end];
            }
        }
        tw_plan plan;
        if (!applies || !tw_trial_has_route(adviser, &trial, &plan)) {
            continue;
        }
        for (size_t i = 0; i < remedy.count; i++) {
            remedy.stops[i].stop = stops[remedy.stops[i].index];
        }
        tw_offer_remedy(adviser, &remedy);
        return;
    }
}
