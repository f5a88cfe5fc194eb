// The coordinate reference system of a file of features.
#pragma once

#include "api/formats/zones/shapes.h"

// Sets the system of the coordinates that follow: a code such as "EPSG:2056", an OGC URN or URL, or
// WKT 1. Null is WGS 84 longitude and latitude. The option zone_crs overrides it.
bool tw_import_use_crs(tw_import *import, const char *definition);
// Harmless if there is none.
void tw_import_close_crs(tw_import *import);

// `point` is east and north in that system.
bool tw_import_locate(tw_import *import, tw_xy point, tw_geo *place);
// Appends the points that a long edge needs between its ends, to stay straight in that system.
bool tw_import_follow_grid(tw_import *import, tw_xy from, tw_xy to, tw_point_list *path);
