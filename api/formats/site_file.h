// Files of landing sites, recognised by content: Talweg's own JSON, GeoJSON points and rally files.
#pragma once

#include "api/formats/file.h"
#include "planners/base/arena.h"
#include "talweg/v1/site.pb-c.h"

// All or nothing. Every site of `*list` is valid. One that has no id of its own gets "FILE:NUMBER",
// which is the same on every import, unless the file has no name.
bool tw_site_file_read(const tw_file *file, tw_arena *arena, Talweg__V1__SiteList **list,
                       tw_error *error);
