// Zone files, recognised by content: Talweg's own JSON, and the formats in docs/zones.md.
#pragma once

#include "api/formats/file.h"
#include "planners/base/arena.h"
#include "talweg/v1/airspace.pb-c.h"

// A fault in one record of a published file is mended, with a warning. `options` may be null.
// Every zone of `*list` is valid, has an id of its own and
// has the file's name as its `source`. Native zones keep their ids; the others get "FILE:KEY",
// which is the same on every import.
bool tw_zone_file_read(const tw_file *file, const Talweg__V1__ZoneOptions *options, tw_arena *arena,
                       Talweg__V1__ZoneList **list, tw_error *error);
