// GDAL's vector half, loaded on first use. It sees only uploads in memory, under names made here.
#pragma once

#include "api/formats/archive.h"
#include "api/formats/members.h"
#include "api/formats/zones/import.h"

// Reads the shapefile whose .shp is `members->items[index]`, with the members of the same name.
bool tw_shapefile_read(tw_import *import, const tw_files *members, size_t index);

// Turns well-known binary into GeoJSON, and curves into short lines. The caller releases it.
bool tw_wkb_to_geojson(const void *data, size_t size, json_t **geometry, tw_error *error);

// A JSON string of a table's text, which may be in a legacy encoding. Null when memory runs out.
json_t *tw_table_text(const char *text);
