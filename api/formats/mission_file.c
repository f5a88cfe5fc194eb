#include "api/formats/mission_file.h"

#include "api/formats/archive.h"
#include "api/formats/json.h"
#include "api/formats/missions/items.h"
#include "api/formats/zone_file.h"
#include "api/formats/zones/readers.h"
#include "proto/message.h"
#include "service/engine/validate.h"

static bool read_fences(const tw_file *file, tw_arena *arena, Talweg__V1__Mission *mission,
                        tw_warnings *warnings, tw_error *error) {
    Talweg__V1__ZoneList *fences;
    if (!tw_zone_file_read(file, NULL, arena, &fences, error)) {
        return false;
    }
    mission->zones = fences->zones;
    mission->n_zones = fences->n_zones;
    for (size_t i = 0; fences->n_zones > 0 && i < fences->n_warnings; i++) {
        tw_warn(warnings, "%s", fences->warnings[i]);
    }
    return true;
}

static bool read_plan(const tw_file *file, const tw_text *text, tw_arena *arena,
                      tw_mav_mission *items, Talweg__V1__Mission *mission, tw_warnings *warnings,
                      tw_error *error) {
    json_t *root = tw_json_parse(text->chars, text->size, error);
    bool read = root &&
                (tw_is_qgc_plan(root) ||
                 tw_unrecognised(error, "the file is JSON, but its fileType is not \"Plan\"")) &&
                read_fences(file, arena, mission, warnings, error) &&
                tw_qgc_mission_read(root, arena, items, error);
    json_decref(root);
    return read;
}

// Ground stations write 0 when they do not know home's altitude.
static void settle_home(const Talweg__V1__MissionOptions *options, const tw_ground *ground,
                        tw_mav_mission *items, tw_warnings *warnings) {
    if (options && TW_HAS(options, home_alt_m)) {
        items->home_alt_m = options->home_alt_m;
        return;
    }
    double ground_m =
        ground && !isnan(items->home.lat) ? ground->height_m(ground->context, items->home) : NAN;
    if (items->home_alt_m == 0 || isnan(items->home_alt_m)) {
        if (!isnan(ground_m)) {
            items->home_alt_m = ground_m;
        } else if (items->home_alt_m == 0) {
            tw_warn(warnings, "the file puts home at 0 m AMSL, which often means unknown, and the "
                              "ground there is not known either");
        }
    } else if (fabs(items->home_alt_m - ground_m) > TW_MAV_GROUND_TOLERANCE_M) {
        tw_warn(warnings, "the file puts home at %.1f m AMSL, but the ground there is at %.1f m",
                items->home_alt_m, ground_m);
    }
}

// WPL does not name the vehicle, but only a fixed wing's take-off has a pitch.
static void settle_vehicle(const Talweg__V1__MissionOptions *options, tw_mav_mission *items,
                           tw_warnings *warnings) {
    if (options && options->vehicle_type) {
        items->vehicle_type = options->vehicle_type;
    }
    if (options && options->autopilot) {
        items->autopilot = options->autopilot;
    }
    for (size_t i = 0; items->is_wpl && !items->vehicle_type && i < items->count; i++) {
        if (items->items[i].command == TW_MAV_TAKE_OFF && items->items[i].parameters[0] > 0) {
            items->vehicle_type = TALWEG__V1__VEHICLE_TYPE__VEHICLE_TYPE_FIXED_WING;
            tw_warn(warnings, "the take-off has a pitch, so the vehicle is taken as a fixed wing; "
                              "vehicle_type changes that");
        }
    }
}

static bool read_items(const tw_file *file, const Talweg__V1__MissionOptions *options,
                       tw_arena *arena, tw_mav_mission *items, Talweg__V1__Mission *mission,
                       tw_warnings *warnings, tw_error *error) {
    tw_text text;
    if (tw_is_archive(file)) {
        return tw_wpml_read(file, arena, items, warnings, error);
    }
    if (!tw_text_decode(file->data, file->size, arena, &text, error)) {
        return false;
    }
    if (tw_text_take(&(const char *){text.chars}, "<")) {
        return tw_gpx_mission_read(&text, TW_GET(options, route_agl_m, NAN), arena, items, warnings,
                                   error);
    }
    if (tw_text_is_json(&text)) {
        return read_plan(file, &text, arena, items, mission, warnings, error);
    }
    items->is_wpl = tw_text_take(&(const char *){text.chars}, "QGC") || !tw_is_litchi(text.chars);
    return items->is_wpl ? tw_wpl_read(text.chars, arena, items, error)
                         : tw_litchi_read(text.chars, arena, items, warnings, error);
}

bool tw_mission_file_read(const tw_file *file, const Talweg__V1__MissionOptions *options,
                          const tw_ground *ground, tw_arena *arena, Talweg__V1__Mission **mission,
                          tw_error *error) {
    *mission = TW_MESSAGE(arena, mission);
    if (!*mission || !((*mission)->flight = TW_MESSAGE(arena, flight_request))) {
        return tw_no_memory(error);
    }
    tw_warnings warnings = {.arena = arena};
    tw_mav_mission items = {.home = {NAN, NAN}, .home_alt_m = NAN, .speed_mps = NAN};
    if (!tw_validate_between(TW_GET(options, home_alt_m, 0), -500, 9000, "home_alt_m", error) ||
        !tw_validate_between(TW_GET(options, route_agl_m, 0), 0, 10000, "route_agl_m", error) ||
        !read_items(file, options, arena, &items, *mission, &warnings, error)) {
        return false;
    }
    settle_home(options, ground, &items, &warnings);
    settle_vehicle(options, &items, &warnings);
    return tw_mav_follow(&items, ground, arena, (*mission)->flight, &warnings, error) &&
           tw_warnings_finish(&warnings, &(*mission)->warnings, &(*mission)->n_warnings, error);
}
