// The operations that show stored terrain to a map.
#pragma once

#include "api/operations.h"

bool tw_run_get_profile(tw_exchange *exchange);
bool tw_run_get_relief(tw_exchange *exchange);
