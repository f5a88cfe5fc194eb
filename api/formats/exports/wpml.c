// A DJI WPML mission, by DJI's Cloud API reference: an archive of template.kml, for editors, and
// waylines.wpml, which the aircraft flies. It stops at each waypoint, and so keeps to the legs.
#include <zip.h>

#include "api/formats/exports/dji.h"
#include "service/engine/geoid.h"

static const double LEAST_SAFE_HEIGHT_M = 8, MOST_HEIGHT_M = 1500, TRANSIT_MPS = 5;
// The archive's members carry this date, so that the same mission gives the same bytes.
static const time_t MEMBER_TIME = 1577880000;

#define STOP_AT_POINT "toPointAndStopWithDiscontinuityCurvature"
#define HEADING_ALONG                                                                              \
    "<wpml:waypointHeadingMode>followWayline</wpml:waypointHeadingMode>"                           \
    "<wpml:waypointHeadingPathMode>followBadArc</wpml:waypointHeadingPathMode>"
#define MODEL(name) TALWEG__V1__DJI_MODEL__DJI_MODEL_##name

// The numbers of each aircraft, and of its usual camera.
static const struct {
    int drone, variant, payload;
} MODELS[] = {[MODEL(UNSPECIFIED)] = {77, 0, 66}, [MODEL(M3E)] = {77, 0, 66},
              [MODEL(M3T)] = {77, 1, 67},         [MODEL(M3M)] = {77, 2, 68},
              [MODEL(M30)] = {67, 0, 52},         [MODEL(M30T)] = {67, 1, 53},
              [MODEL(M300)] = {60, 0, 42},        [MODEL(M350)] = {89, 0, 42},
              [MODEL(M3D)] = {91, 0, 80},         [MODEL(M3TD)] = {91, 1, 81}};

typedef struct {
    const tw_exported_mission *file;
    tw_dji_route route;
    double *geoid_m; // under each waypoint
    bool is_template;
    int groups; // of actions, so far
    tw_buffer out;
} writer;

static void write_number(writer *state, const char *name, double value) {
    tw_buffer_printf(&state->out, "<wpml:%s>", name);
    tw_buffer_trimmed(&state->out, value, TW_METRE_DECIMALS);
    tw_buffer_printf(&state->out, "</wpml:%s>\n", name);
}

static void write_word(writer *state, const char *name, const char *word) {
    tw_buffer_printf(&state->out, "<wpml:%s>%s</wpml:%s>\n", name, word, name);
}

// On losing its pilot the aircraft flies on, since only the mission's path has been verified.
static void write_config(writer *state) {
    const Talweg__V1__Point *home = state->file->mission->home;
    tw_buffer *out = &state->out;
    double first_m = state->route.items[0].alt_m - home->alt_m;
    tw_buffer_text(out, "<wpml:missionConfig>\n");
    write_word(state, "flyToWaylineMode", "safely");
    write_word(state, "finishAction", state->route.lands ? "autoLand" : "noAction");
    write_word(state, "exitOnRCLost", "goContinue");
    write_word(state, "executeRCLostAction", "hover");
    write_number(state, "takeOffSecurityHeight", tw_clamp(first_m, 1.2, LEAST_SAFE_HEIGHT_M));
    if (state->is_template) {
        tw_buffer_printf(out, "<wpml:takeOffRefPoint>%.8f,%.8f,%.3f</wpml:takeOffRefPoint>\n",
                         home->lat, home->lon, home->alt_m + state->geoid_m[0]);
    }
    write_number(state, "globalTransitionalSpeed", TRANSIT_MPS);
    write_number(state, "globalRTHHeight", 100);
    size_t model = state->file->options->dji_model;
    tw_buffer_text(out, "<wpml:droneInfo>\n");
    write_number(state, "droneEnumValue", MODELS[model].drone);
    write_number(state, "droneSubEnumValue", MODELS[model].variant);
    tw_buffer_text(out, "</wpml:droneInfo>\n<wpml:payloadInfo>\n");
    write_number(state, "payloadEnumValue", MODELS[model].payload);
    write_number(state, "payloadPositionIndex", 0);
    tw_buffer_text(out, "</wpml:payloadInfo>\n</wpml:missionConfig>\n");
}

// A group of one action: a hover at a waypoint, or photographs along the leg after it.
static void write_action(writer *state, size_t index, bool hovers) {
    const tw_dji_waypoint *point = &state->route.items[index];
    tw_buffer *out = &state->out;
    size_t last = index;
    while (!hovers && last + 1 < state->route.count &&
           state->route.items[last].photo_every_m == point->photo_every_m) {
        last++;
    }
    tw_buffer_text(out, "<wpml:actionGroup>\n");
    write_number(state, "actionGroupId", state->groups++);
    write_number(state, "actionGroupStartIndex", (double)index);
    write_number(state, "actionGroupEndIndex", (double)last);
    write_word(state, "actionGroupMode", "sequence");
    tw_buffer_text(out, "<wpml:actionTrigger>\n");
    write_word(state, "actionTriggerType", hovers ? "reachPoint" : "multipleDistance");
    if (!hovers) {
        write_number(state, "actionTriggerParam", point->photo_every_m);
    }
    tw_buffer_text(out, "</wpml:actionTrigger>\n<wpml:action>\n");
    write_number(state, "actionId", 0);
    write_word(state, "actionActuatorFunc", hovers ? "hover" : "takePhoto");
    tw_buffer_text(out, "<wpml:actionActuatorFuncParam>\n");
    if (hovers) {
        write_number(state, "hoverTime", point->hover_s);
    } else {
        write_number(state, "payloadPositionIndex", 0);
        write_word(state, "fileSuffix", "survey");
        write_number(state, "useGlobalPayloadLensIndex", 1);
    }
    tw_buffer_text(out, "</wpml:actionActuatorFuncParam>\n</wpml:action>\n</wpml:actionGroup>\n");
}

// Where the place of take-off is known, heights are above it, which any DJI aircraft holds well.
// Otherwise they are absolute: EGM96 for the editor, and ellipsoidal for the aircraft.
static void write_waypoint(writer *state, size_t index) {
    const tw_dji_waypoint *point = &state->route.items[index];
    tw_buffer *out = &state->out;
    bool is_relative = state->route.takes_off;
    double above_home_m = point->alt_m - state->file->mission->home->alt_m;
    double ellipsoid_m = point->alt_m + state->geoid_m[index];
    tw_buffer_printf(out, "<Placemark>\n<Point><coordinates>%.8f,%.8f</coordinates></Point>\n",
                     point->place.lon, point->place.lat);
    write_number(state, "index", (double)index);
    if (state->is_template) {
        write_number(state, "ellipsoidHeight", ellipsoid_m);
        write_number(state, "height", is_relative ? above_home_m : point->alt_m);
        write_number(state, "useGlobalHeight", 0);
        write_number(state, "useGlobalSpeed", 0);
        write_number(state, "useGlobalHeadingParam", 1);
        write_number(state, "useGlobalTurnParam", 1);
    } else {
        write_number(state, "executeHeight", is_relative ? above_home_m : ellipsoid_m);
        tw_buffer_text(out,
                       "<wpml:waypointHeadingParam>" HEADING_ALONG "</wpml:waypointHeadingParam>\n"
                       "<wpml:waypointTurnParam>\n");
        write_word(state, "waypointTurnMode", STOP_AT_POINT);
        write_number(state, "waypointTurnDampingDist", 0);
        tw_buffer_text(out, "</wpml:waypointTurnParam>\n");
    }
    write_number(state, "waypointSpeed", point->speed_mps);
    write_number(state, "useStraightLine", 1);
    if (point->hover_s > 0) {
        write_action(state, index, true);
    }
    if (point->photo_every_m > 0 &&
        (index == 0 || point[-1].photo_every_m != point->photo_every_m)) {
        write_action(state, index, false);
    }
    tw_buffer_text(out, "</Placemark>\n");
}

static void write_template_head(writer *state) {
    write_word(state, "templateType", "waypoint");
    tw_buffer_text(&state->out, "<wpml:waylineCoordinateSysParam>\n");
    write_word(state, "coordinateMode", "WGS84");
    write_word(state, "heightMode", state->route.takes_off ? "relativeToStartPoint" : "EGM96");
    tw_buffer_text(
        &state->out,
        "</wpml:waylineCoordinateSysParam>\n<wpml:globalWaypointHeadingParam>" HEADING_ALONG
        "</wpml:globalWaypointHeadingParam>\n");
    write_number(state, "globalHeight",
                 state->route.items[0].alt_m - state->file->mission->home->alt_m);
    write_word(state, "gimbalPitchMode", "manual");
    write_word(state, "globalWaypointTurnMode", STOP_AT_POINT);
    write_number(state, "globalUseStraightLine", 1);
}

static tw_buffer write_member(writer state, bool is_template) {
    state.is_template = is_template;
    tw_buffer_text(&state.out, "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n"
                               "<kml xmlns=\"http://www.opengis.net/kml/2.2\" "
                               "xmlns:wpml=\"http://www.dji.com/wpmz/1.0.2\">\n<Document>\n");
    write_config(&state);
    tw_buffer_text(&state.out, "<Folder>\n");
    write_number(&state, "templateId", 0);
    if (is_template) {
        write_template_head(&state);
    } else {
        write_word(&state, "executeHeightMode",
                   state.route.takes_off ? "relativeToStartPoint" : "WGS84");
        write_number(&state, "waylineId", 0);
    }
    write_number(&state, "autoFlightSpeed", state.route.items[0].speed_mps);
    for (size_t i = 0; i < state.route.count; i++) {
        write_waypoint(&state, i);
    }
    tw_buffer_text(&state.out, "</Folder>\n</Document>\n</kml>\n");
    return state.out;
}

static bool add_member(zip_t *archive, const char *path, const tw_buffer *text) {
    zip_source_t *source =
        text->failed ? NULL : zip_source_buffer(archive, text->data, text->size, 0);
    zip_int64_t index = source ? zip_file_add(archive, path, source, 0) : -1;
    if (index < 0) {
        zip_source_free(source);
    }
    return index >= 0 && zip_file_set_mtime(archive, (zip_uint64_t)index, MEMBER_TIME, 0) == 0;
}

// False if memory runs out.
static bool zip_members(const tw_buffer *template, const tw_buffer *waylines, tw_buffer *out) {
    zip_source_t *memory = zip_source_buffer_create(NULL, 0, 0, NULL);
    zip_t *archive = memory ? zip_open_from_source(memory, ZIP_TRUNCATE, NULL) : NULL;
    if (!archive) {
        zip_source_free(memory);
        return false;
    }
    zip_source_keep(memory);
    bool ok = add_member(archive, "wpmz/template.kml", template) &&
              add_member(archive, "wpmz/waylines.wpml", waylines) && zip_close(archive) == 0;
    if (!ok) {
        zip_discard(archive);
    }
    char piece[4096];
    zip_int64_t size = ok && zip_source_open(memory) == 0 ? 1 : -1;
    while (size > 0 && (size = zip_source_read(memory, piece, sizeof piece)) > 0) {
        tw_buffer_add(out, piece, (size_t)size);
    }
    zip_source_free(memory);
    return size == 0;
}

bool tw_wpml_write(const tw_exported_mission *file, tw_buffer *out, tw_error *error) {
    writer state = {file, .out.arena = out->arena};
    if ((size_t)file->options->dji_model >= sizeof MODELS / sizeof *MODELS) {
        return tw_invalid(error, "dji_model", "is not known");
    }
    if (!tw_dji_route_of(file->mission, out->arena, &state.route, error)) {
        return false;
    }
    if (!(state.geoid_m = TW_NEW(out->arena, double, state.route.count))) {
        return tw_no_memory(error);
    }
    for (size_t i = 0; i < state.route.count; i++) {
        if (fabs(state.route.items[i].alt_m - file->mission->home->alt_m) > MOST_HEIGHT_M) {
            tw_warn(file->warnings,
                    "the flight goes more than %g m above or below its take-off, which "
                    "DJI aircraft do not allow",
                    MOST_HEIGHT_M);
        }
        if (!tw_geoid_height_m(state.route.items[i].place, &state.geoid_m[i], error)) {
            return false;
        }
    }
    if (!file->options->dji_model) {
        tw_warn(file->warnings, "the mission is marked for a Mavic 3E; dji_model changes that");
    }
    tw_buffer template = write_member(state, true), waylines = write_member(state, false);
    return (zip_members(&template, &waylines, out) || tw_no_memory(error)) &&
           tw_buffer_check(out, error);
}
