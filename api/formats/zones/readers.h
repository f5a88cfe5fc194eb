// One reader for each zone format. Each adds the file's zones to the import.
#pragma once

#include "api/formats/members.h"
#include "api/formats/zones/import.h"

// This one changes the text.
bool tw_openair_read(tw_import *import, char *text);
bool tw_kml_read(tw_import *import, const tw_text *text);

bool tw_is_ed269(const json_t *root);
bool tw_ed269_read(tw_import *import, const json_t *root);

bool tw_is_ed318(const json_t *root);
bool tw_ed318_read(tw_import *import, const json_t *root);

bool tw_is_geojson(const json_t *root);
bool tw_geojson_read(tw_import *import, const json_t *root);

// Any ASTM F3548 message with a Volume4D somewhere in it.
bool tw_is_f3548(const json_t *root);
bool tw_f3548_read(tw_import *import, const json_t *root);

// A QGroundControl .plan, for its geofence.
bool tw_is_qgc_plan(const json_t *root);
bool tw_qgc_fence_read(tw_import *import, const json_t *root);

// The parts of GeoJSON that the other formats embed. `step` runs on each geometry before its shape
// is read, to set traits and the radius that makes a point a circle; it may be null.
typedef bool tw_geometry_step(tw_import *import, const json_t *geometry, double *radius_m);
bool tw_geometry_read(tw_import *import, const json_t *geometry, tw_geometry_step *step,
                      double radius_m);

typedef bool tw_item_reader(tw_import *import, const json_t *item);
// Reads each item of the list `name`, if there is one, adding "name[i]" to an error's field.
bool tw_each_item(tw_import *import, const json_t *object, const char *name, tw_item_reader *read);
// The same, beginning a record for each item. With an empty name, `object` is itself the list.
bool tw_each_record(tw_import *import, const json_t *object, const char *name,
                    tw_item_reader *read);
