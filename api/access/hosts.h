// Keeps web pages from using a visitor's browser to reach the service: a foreign Origin is a
// cross-site request, and a foreign Host is DNS rebinding.
#pragma once

#include "api/config.h"
#include "planners/base/error.h"

// Either header may be null.
bool tw_check_host_and_origin(const tw_api_config *config, const char *host, const char *origin,
                              tw_error *error);
