// The operations that join a file reader or writer to the service.
#pragma once

#include "api/operations.h"

bool tw_run_upload_terrain(tw_exchange *exchange);
bool tw_run_upload_forecast(tw_exchange *exchange);
bool tw_run_import_zones(tw_exchange *exchange);
bool tw_run_import_sites(tw_exchange *exchange);
bool tw_run_read_mission(tw_exchange *exchange);
bool tw_run_compare_track(tw_exchange *exchange);
bool tw_run_export_job(tw_exchange *exchange);
bool tw_run_export_flight(tw_exchange *exchange);

// Makes a File the response. All arguments must last as long as the exchange's arena; a null
// `name` means that memory ran out.
bool tw_respond_with_file(tw_exchange *exchange, const char *name, const char *content_type,
                          const void *data, size_t size);
