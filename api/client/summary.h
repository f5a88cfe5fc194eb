// A job in a few lines for each plan, on standard output.
#pragma once

#include <jansson.h>

void tw_print_job_summary(const json_t *job);
