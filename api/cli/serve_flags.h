// The flags of `talweg serve`.
#pragma once

#include "api/cli/settings.h"
#include "api/config.h"
#include "service/config.h"
#include "service/log.h"

#define TW_DEFAULT_DATA_DIR "talweg-data"

typedef struct {
    tw_config service;
    tw_api_config api;
    tw_log_level log_level;
} tw_serve_settings;

extern const tw_setting TW_SERVE_FLAGS[];

tw_serve_settings tw_serve_defaults(void);
