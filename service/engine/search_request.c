#include "service/engine/search_request.h"

#include "planners/search/corridor.h"
#include "planners/search/pattern.h"
#include "proto/message.h"
#include "service/engine/convert.h"
#include "service/engine/search_shape.h"
#include "service/engine/validate.h"
#include "service/engine/zones.h"

#define PATTERN(name) TALWEG__V1__SEARCH_PATTERN__SEARCH_PATTERN_##name

// With a camera, the overlaps are those that photogrammetry usually asks for.
static const double DEFAULT_OVERLAP = 0.2, DEFAULT_SIDE_OVERLAP = 0.7, DEFAULT_FRONT_OVERLAP = 0.8;
static const double MAX_OVERLAP = 0.95, MIN_FOV_DEG = 1, MAX_FOV_DEG = 170;
static const double MIN_PART = 0.001, MIN_AREA_M2 = 100, MAX_REACH_M = 100000;
static const double MIN_OPTICS_MM = 0.1, MAX_OPTICS_MM = 2000, MAX_IMAGE_PX = 100000,
                    MAX_INTERVAL_S = 600;
static const double MIN_RESOLUTION_CM = 0.01, MAX_RESOLUTION_CM = 1000;
static const double MIN_WIDTH_M = 1, MIN_RADIUS_M = 6, MAX_SIZE_M = 10000, MIN_PATH_M = 10;
static const double MAX_PATTERN_M = 1e9, MAX_TURNAROUND_S = 10000;

static tw_geo place_of(const Talweg__V1__LatLon *point) {
    return (tw_geo){point->lat, point->lon};
}

static double fov_deg(const Talweg__V1__Search *search) {
    const Talweg__V1__MappingCamera *camera = search->camera;
    return camera ? 2 * atan(camera->sensor_width_mm / (2 * camera->focal_length_mm)) / TW_RAD
                  : search->camera_fov_deg;
}

static double resolution_height_m(const Talweg__V1__Search *search) {
    const Talweg__V1__MappingCamera *camera = search->camera;
    return search->ground_resolution_cm / 100 * camera->image_width_px * camera->focal_length_mm /
           camera->sensor_width_mm;
}

static tw_mapping_camera camera_from_proto(const Talweg__V1__Search *search) {
    const Talweg__V1__MappingCamera *camera = search->camera;
    return camera ? (tw_mapping_camera){.length_per_width =
                                            camera->sensor_height_mm / camera->sensor_width_mm,
                                        .width_px = camera->image_width_px,
                                        .front_overlap =
                                            TW_GET(search, front_overlap, DEFAULT_FRONT_OVERLAP),
                                        .min_interval_s = camera->min_interval_s}
                  : (tw_mapping_camera){0};
}

// Null when memory runs out.
static tw_search_progress *progress_from_proto(const Talweg__V1__SearchProgress *message,
                                               tw_arena *arena) {
    tw_search_progress *progress = TW_NEW(arena, tw_search_progress, 1);
    if (progress) {
        *progress = (tw_search_progress){.flown_s = message->flown_s,
                                         .duration_s = message->duration_s,
                                         .pattern_m = message->pattern_m};
    }
    for (size_t i = 0; progress && i < message->n_stretches; i++) {
        const Talweg__V1__SearchStretch *each = message->stretches[i];
        tw_search_stretch stretch = {.from = place_of(each->from),
                                     .to = place_of(each->to),
                                     .state = each->state -
                                              TALWEG__V1__STRETCH_STATE__STRETCH_STATE_FLOWN,
                                     .continues = each->continues,
                                     .times_s = {each->from_s, each->until_s}};
        progress = TW_PUSH(arena, &progress->stretches, stretch) ? progress : NULL;
    }
    return progress;
}

bool tw_search_from_proto(const Talweg__V1__Search *message, tw_geo approach, tw_arena *arena,
                          tw_search *search, tw_error *error) {
    const Talweg__V1__SearchPart *part = message->part;
    *search = (tw_search){
        .pattern = message->pattern - PATTERN(PARALLEL_TRACK),
        .part = part ? (tw_range){part->from, part->to} : (tw_range){0, 1},
        .camera_fov_deg = fov_deg(message),
        .overlap =
            TW_GET(message, overlap, message->camera ? DEFAULT_SIDE_OVERLAP : DEFAULT_OVERLAP),
        .camera = camera_from_proto(message),
        .has_datum = message->datum != NULL,
        .datum = message->datum ? place_of(message->datum) : (tw_geo){0, 0},
        .has_axis = TW_HAS(message, axis_deg),
        .axis_deg = message->axis_deg,
        .width_m = message->width_m,
        .radius_m = message->radius_m,
        .approach = approach,
        .progress = message->resume ? progress_from_proto(message->resume, arena) : NULL};
    tw_geo centre;
    if (message->resume && !search->progress) {
        return tw_no_memory(error);
    }
    if (!tw_search_shape(message, arena, search, &centre, error)) {
        return false;
    }
    if (TW_HAS(message, ground_resolution_cm)) {
        search->altitude = (tw_altitude){resolution_height_m(message), true};
        return true;
    }
    return tw_altitude_from_proto(message->alt_m, message->alt_ref, centre, &search->altitude,
                                  error);
}

static bool validate_place(const Talweg__V1__LatLon *place, tw_error *error) {
    return tw_validate_between(TW_GET(place, lat, NAN), -90, 90, "lat", error) &&
           tw_validate_between(TW_GET(place, lon, NAN), -180, 180, "lon", error);
}

static bool validate_near(const Talweg__V1__LatLon *place, tw_geo start, double reach_m,
                          tw_error *error) {
    return validate_place(place, error) &&
           (tw_geo_distance_m(start, place_of(place), NULL) <= reach_m ||
            tw_invalid(error, NULL, "lies more than %.0f km from the start", reach_m / 1000));
}

static bool validate_area(const Talweg__V1__Polygon *area, tw_geo start, tw_error *error) {
    if (!area) {
        return tw_invalid(error, "area", "is required");
    }
    if (!tw_polygon_validate(area, error)) {
        return tw_fail_within(error, "area");
    }
    size_t count = 0;
    for (size_t i = 0; i < area->n_rings; i++) {
        count += area->rings[i]->n_points;
    }
    if (count > TW_MAX_SEARCH_POINTS) {
        return tw_invalid(error, "area", "has more than %d points", TW_MAX_SEARCH_POINTS);
    }
    for (size_t i = 0; i < area->rings[0]->n_points; i++) {
        const Talweg__V1__LatLon *point = area->rings[0]->points[i];
        if (tw_geo_distance_m(start, place_of(point), NULL) > MAX_REACH_M) {
            return tw_invalid(error, "area", "reaches more than %.0f km from the start",
                              MAX_REACH_M / 1000);
        }
    }
    return true;
}

static bool validate_corridor(const Talweg__V1__Search *search, tw_geo start, tw_error *error) {
    if (search->n_path < 2 || search->n_path > TW_MAX_SEARCH_POINTS) {
        return tw_invalid(error, "path", "must have from 2 to %d points", TW_MAX_SEARCH_POINTS);
    }
    double reach_m = 0;
    for (size_t i = 0; i < search->n_path; i++) {
        if (!validate_near(search->path[i], start, MAX_REACH_M, error)) {
            return tw_fail_within(error, "path[%zu]", i);
        }
        reach_m = tw_max(
            tw_geo_distance_m(place_of(search->path[0]), place_of(search->path[i]), NULL), reach_m);
    }
    return tw_validate_between(search->width_m, MIN_WIDTH_M, MAX_SIZE_M, "width_m", error) &&
           (reach_m >= MIN_PATH_M ||
            tw_invalid(error, "path", "must span at least %.0f m", MIN_PATH_M));
}

static bool validate_orbit(const Talweg__V1__FlightRequest *flight, tw_geo start, tw_error *error) {
    const Talweg__V1__Search *search = flight->search;
    if (!search->datum) {
        return tw_invalid(error, "datum", "is required, as the centre of the orbit");
    }
    if (!validate_near(search->datum, start, MAX_REACH_M, error)) {
        return tw_fail_within(error, "datum");
    }
    tw_vehicle vehicle = tw_vehicle_from_proto(flight->vehicle);
    return tw_validate_between(search->radius_m, MIN_RADIUS_M, MAX_SIZE_M, "radius_m", error) &&
           (tw_cruise_phase(&vehicle) != TW_PHASE_WING ||
            search->radius_m > vehicle.turn_radius_m ||
            tw_invalid(error, "radius_m", "must be more than the vehicle's turn_radius_m"));
}

static bool only_if(bool allowed, bool given, const char *field, const char *when,
                    tw_error *error) {
    return allowed || !given || tw_invalid(error, field, "%s", when);
}

static bool validate_shape(const Talweg__V1__FlightRequest *flight, tw_error *error) {
    const Talweg__V1__Search *search = flight->search;
    tw_geo start = {flight->start->lat, flight->start->lon};
    bool corridor = search->pattern == PATTERN(CORRIDOR), orbit = search->pattern == PATTERN(ORBIT);
    const char *areas_only = "does not apply to a corridor or an orbit";
    return only_if(corridor, search->n_path, "path", "is only for a corridor", error) &&
           only_if(corridor, search->width_m != 0, "width_m", "is only for a corridor", error) &&
           only_if(orbit, search->radius_m != 0, "radius_m", "is only for an orbit", error) &&
           only_if(!corridor && !orbit, search->area, "area", areas_only, error) &&
           only_if(!corridor && !orbit, TW_HAS(search, axis_deg), "axis_deg", areas_only, error) &&
           only_if(!corridor, search->datum, "datum", "does not apply to a corridor", error) &&
           only_if(!orbit, TW_HAS(search, ground_resolution_cm), "ground_resolution_cm",
                   "does not apply to an orbit: give radius_m and alt_m", error) &&
           (corridor ? validate_corridor(search, start, error)
            : orbit  ? validate_orbit(flight, start, error)
                     : validate_area(search->area, start, error));
}

static bool validate_optics(const Talweg__V1__MappingCamera *camera, tw_error *error) {
    return tw_validate_between(camera->sensor_width_mm, MIN_OPTICS_MM, MAX_OPTICS_MM,
                               "sensor_width_mm", error) &&
           tw_validate_between(camera->sensor_height_mm, MIN_OPTICS_MM, MAX_OPTICS_MM,
                               "sensor_height_mm", error) &&
           tw_validate_between(camera->focal_length_mm, MIN_OPTICS_MM, MAX_OPTICS_MM,
                               "focal_length_mm", error) &&
           tw_validate_between(camera->image_width_px, 1, MAX_IMAGE_PX, "image_width_px", error) &&
           tw_validate_between(camera->min_interval_s, 0, MAX_INTERVAL_S, "min_interval_s", error);
}

static bool validate_camera(const Talweg__V1__Search *search, tw_error *error) {
    if (!search->camera) {
        return only_if(false, TW_HAS(search, ground_resolution_cm), "ground_resolution_cm",
                       "needs a camera", error) &&
               only_if(false, TW_HAS(search, front_overlap), "front_overlap", "needs a camera",
                       error) &&
               ((search->pattern == PATTERN(ORBIT) && search->camera_fov_deg == 0) ||
                tw_validate_between(search->camera_fov_deg, MIN_FOV_DEG, MAX_FOV_DEG,
                                    "camera_fov_deg", error));
    }
    if (!validate_optics(search->camera, error)) {
        return tw_fail_within(error, "camera");
    }
    return only_if(false, search->camera_fov_deg != 0, "camera_fov_deg",
                   "follows from the camera: give only one of them", error) &&
           tw_validate_between(TW_GET(search, front_overlap, 0), 0, MAX_OVERLAP, "front_overlap",
                               error) &&
           ((fov_deg(search) >= MIN_FOV_DEG && fov_deg(search) <= MAX_FOV_DEG) ||
            tw_invalid(error, "camera",
                       "has a field of view of %.2f degrees, which must be from %.0f to %.0f",
                       fov_deg(search), MIN_FOV_DEG, MAX_FOV_DEG));
}

static bool validate_height(const Talweg__V1__Search *search, tw_error *error) {
    if (!TW_HAS(search, ground_resolution_cm)) {
        return tw_validate_altitude(TW_HAS(search, alt_m), search->alt_m, search->alt_ref, error);
    }
    return only_if(false, TW_HAS(search, alt_m) || search->alt_ref,
                   TW_HAS(search, alt_m) ? "alt_m" : "alt_ref",
                   "follows from ground_resolution_cm: give only one of them", error) &&
           tw_validate_between(search->ground_resolution_cm, MIN_RESOLUTION_CM, MAX_RESOLUTION_CM,
                               "ground_resolution_cm", error);
}

static bool validate_stretch(const Talweg__V1__SearchStretch *stretch, tw_geo start,
                             tw_error *error) {
    // Lines reach a little beyond their area.
    double reach_m = MAX_REACH_M + 2 * MAX_SIZE_M;
    bool known = stretch->state && protobuf_c_enum_descriptor_get_value(
                                       &talweg__v1__stretch_state__descriptor, stretch->state);
    return (validate_near(stretch->from, start, reach_m, error) || tw_fail_within(error, "from")) &&
           (validate_near(stretch->to, start, reach_m, error) || tw_fail_within(error, "to")) &&
           (known || tw_invalid(error, "state", "must be as a plan gave it")) &&
           tw_validate_between(stretch->from_s, 0, TW_MAX_DURATION_S, "from_s", error) &&
           tw_validate_between(stretch->until_s, stretch->from_s, TW_MAX_DURATION_S, "until_s",
                               error);
}

static bool validate_progress(const Talweg__V1__SearchProgress *progress, tw_geo start,
                              tw_error *error) {
    if (progress->n_stretches > TW_MAX_SEARCH_STRETCHES) {
        return tw_invalid(error, "stretches", "has more than %d items", TW_MAX_SEARCH_STRETCHES);
    }
    for (size_t i = 0; i < progress->n_stretches; i++) {
        if (!validate_stretch(progress->stretches[i], start, error)) {
            return tw_fail_within(error, "stretches[%zu]", i);
        }
    }
    return tw_validate_between(progress->flown_s, 0, TW_MAX_DURATION_S, "flown_s", error) &&
           tw_validate_between(progress->duration_s, 0, TW_MAX_DURATION_S, "duration_s", error) &&
           tw_validate_between(progress->pattern_m, 0, MAX_PATTERN_M, "pattern_m", error);
}

static bool validate_fields(const Talweg__V1__Search *search, tw_geo start, tw_error *error) {
    if (search->pattern < PATTERN(PARALLEL_TRACK) || search->pattern > PATTERN(ORBIT)) {
        return tw_invalid(error, "pattern",
                          "must be parallel_track, creeping_line, expanding_square, sector, "
                          "track_line, crosshatch, corridor or orbit");
    }
    const Talweg__V1__SearchPart *part = search->part;
    return validate_camera(search, error) && validate_height(search, error) &&
           tw_validate_between(TW_GET(search, overlap, 0), 0, MAX_OVERLAP, "overlap", error) &&
           tw_validate_between(TW_GET(search, axis_deg, 0), 0, 360, "axis_deg", error) &&
           tw_validate_between(TW_GET(search, turnaround_s, 1), 1, MAX_TURNAROUND_S, "turnaround_s",
                               error) &&
           (!search->datum || validate_place(search->datum, error) ||
            tw_fail_within(error, "datum")) &&
           (!search->resume || validate_progress(search->resume, start, error) ||
            tw_fail_within(error, "resume")) &&
           (!part || (tw_validate_between(part->from, 0, 1, "part.from", error) &&
                      tw_validate_between(part->to, part->from + MIN_PART, 1, "part.to", error)));
}

static bool validate_band(const Talweg__V1__JobRequest *request, const Talweg__V1__Search *message,
                          double height_m, tw_error *error) {
    tw_rules rules = tw_rules_from_proto(request);
    if (height_m >= rules.min_agl_m && height_m <= rules.max_agl_m) {
        return true;
    }
    if (!TW_HAS(message, ground_resolution_cm)) {
        return tw_invalid(error, "alt_m", "must lie between clearance.min_agl_m and max_agl_m");
    }
    bool low = height_m < rules.min_agl_m;
    return tw_invalid(error, "ground_resolution_cm",
                      "needs a height of %.1f m, which is %s; that height gives %.2f cm", height_m,
                      low ? "under clearance.min_agl_m" : "over clearance.max_agl_m",
                      message->ground_resolution_cm * (low ? rules.min_agl_m : rules.max_agl_m) /
                          height_m);
}

// What can be told of the pattern without the terrain.
static bool validate_size(const Talweg__V1__JobRequest *request, const Talweg__V1__Search *message,
                          const tw_search *search, tw_arena *arena, tw_error *error) {
    // An orbit's height is over its centre, where the band need not hold.
    if (search->pattern == TW_ORBIT) {
        return true;
    }
    double height_m = search->altitude.metres;
    double spacing_m =
        search->altitude.agl ? tw_swath_m(search, height_m) * (1 - search->overlap) : INFINITY;
    if (search->altitude.agl && !validate_band(request, message, height_m, error)) {
        return false;
    }
    if (search->pattern == TW_CORRIDOR) {
        return search->width_m <= TW_MAX_CORRIDOR_PASSES * spacing_m ||
               tw_invalid(error, "width_m", "is more than %d line spacings of %.1f m",
                          TW_MAX_CORRIDOR_PASSES, spacing_m);
    }
    tw_area area;
    if (!tw_area_of(search, arena, &area)) {
        return tw_no_memory(error);
    }
    double radius_m = tw_pattern_radius_m(search, &area);
    if (!(area.area_m2 >= MIN_AREA_M2 * (search->part.high - search->part.low))) {
        return tw_invalid(error, "area", "must be at least %.0f square metres", MIN_AREA_M2);
    }
    if (search->has_datum && !(radius_m <= MAX_REACH_M)) {
        return tw_invalid(error, "datum", "lies more than %.0f km from a corner of the area",
                          MAX_REACH_M / 1000);
    }
    return radius_m <= TW_MAX_SEARCH_SPACINGS * spacing_m ||
           tw_invalid(error, "area", "reaches more than %d line spacings of %.1f m from its datum",
                      TW_MAX_SEARCH_SPACINGS, spacing_m);
}

bool tw_search_validate(const Talweg__V1__JobRequest *request,
                        const Talweg__V1__FlightRequest *flight, tw_error *error) {
    tw_geo start = {flight->start->lat, flight->start->lon};
    tw_arena scratch = {0};
    tw_search search;
    bool valid = validate_fields(flight->search, start, error) && validate_shape(flight, error) &&
                 tw_search_from_proto(flight->search, start, &scratch, &search, error) &&
                 validate_size(request, flight->search, &search, &scratch, error);
    tw_arena_free(&scratch);
    return valid;
}
