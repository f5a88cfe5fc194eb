// One reader for each zone format. Each adds the file's zones to the import.
#pragma once

#include "api/formats/members.h"
#include "api/formats/zones/shapes.h"
#include "api/formats/zones/xml.h"

// These change the text.
bool tw_openair_read(tw_import *import, char *text);
bool tw_is_obstacle_list(const tw_import *import, const char *text);
bool tw_obstacle_list_read(tw_import *import, char *text);
bool tw_is_wpl(const char *text);
bool tw_wpl_fence_read(tw_import *import, char *text);
bool tw_is_fence_points(const char *text);
bool tw_fence_points_read(tw_import *import, char *text);

bool tw_kml_read(tw_import *import, const tw_element *root);
bool tw_gpx_zones_read(tw_import *import, const tw_element *root);
// The position of a wpt, rtept or trkpt.
bool tw_gpx_place(const tw_element *point, tw_geo *place, tw_error *error);

bool tw_is_geopackage(const tw_file *file);
bool tw_geopackage_read(tw_import *import, const tw_file *file);

// Refuses JSON that says that it is one page of several, unless the option `partial` allows that.
bool tw_download_check(tw_import *import, const json_t *root);

bool tw_is_esri_json(const json_t *root);
bool tw_esri_json_read(tw_import *import, const json_t *root);

bool tw_is_openaip(const json_t *root);
bool tw_openaip_read(tw_import *import, const json_t *root);

bool tw_is_ed269(const json_t *root);
bool tw_ed269_read(tw_import *import, const json_t *root);

bool tw_is_ed318(const json_t *root);
bool tw_ed318_read(tw_import *import, const json_t *root);

// The parts of those two that also turn up among a feature's properties. `name` is that of the list
// of periods. The second warns if the record's category says that it restricts nothing.
bool tw_geozone_times_read(tw_import *import, const json_t *zone, const char *name);
bool tw_geozone_is_unrestricted(tw_import *import);

bool tw_is_geojson(const json_t *root);
bool tw_geojson_read(tw_import *import, const json_t *root);

// Any ASTM F3548 message with a Volume4D somewhere in it.
bool tw_is_f3548(const json_t *root);
bool tw_f3548_read(tw_import *import, const json_t *root);

// A QGroundControl .plan, for its geofence.
bool tw_is_qgc_plan(const json_t *root);
bool tw_qgc_fence_read(tw_import *import, const json_t *root);
// Warns if the file has several fences to stay inside.
void tw_import_warn_of_fences(tw_import *import);

// Reads a record that has been begun. Any of the three may be null.
bool tw_feature_read(tw_import *import, const json_t *id, const json_t *properties,
                     const json_t *geometry);
// The first two numbers of a GeoJSON position, with NaN for what is no number.
tw_xy tw_position_of(const json_t *position);

// The parts of GeoJSON that the other formats embed. `step` runs on each geometry before its shape
// is read, to set traits and the radius that gives a point or line an area; it may be null.
typedef bool tw_geometry_step(tw_import *import, const json_t *geometry, double *radius_m);
bool tw_geometry_read(tw_import *import, const json_t *geometry, tw_geometry_step *step,
                      double radius_m);

typedef bool tw_item_reader(tw_import *import, const json_t *item);
// Reads each item of the list `name`, if there is one, adding "name[i]" to an error's field.
bool tw_each_item(tw_import *import, const json_t *object, const char *name, tw_item_reader *read);
// The same, beginning a record for each item. With an empty name, `object` is itself the list.
bool tw_each_record(tw_import *import, const json_t *object, const char *name,
                    tw_item_reader *read);
