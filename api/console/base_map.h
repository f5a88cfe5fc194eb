// The street or aerial map that the console may show under its own layers. The browser fetches its
// tiles; the daemon never does.
#pragma once

#include "api/config.h"
#include "planners/base/arena.h"

// Refuses an address that is not an HTTP template for map tiles on one host.
bool tw_base_map_check(const tw_api_config *config, tw_error *error);

// These give null when memory runs out. `config` has passed the check.
// The Content-Security-Policy: no inline script, and nothing from outside but the map's pictures.
const char *tw_console_policy(const tw_api_config *config, tw_arena *arena);
// A JavaScript module whose `baseMap` is null, or has `url` and `credit`.
const char *tw_console_settings(const tw_api_config *config, tw_arena *arena);
