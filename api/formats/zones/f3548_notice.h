// ASTM F3548's notice that an operational intent or a constraint was deleted. It is the message
// that tells of a change, with the id but without the entity.
#pragma once

#include "api/formats/file.h"
#include "planners/base/arena.h"

// `*id` is the deleted entity's, in `arena`, or null if the file is no such notice.
bool tw_f3548_read_deletion(const tw_file *file, tw_arena *arena, const char **id, tw_error *error);
