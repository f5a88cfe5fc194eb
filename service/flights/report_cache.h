// This replica's copies of the flights that report to it. A routine report is judged against the
// copy and touches no database; all such reports are stored together a moment later.
//
// Any thread may call these.
#pragma once

#include "service/flights/request.h"

typedef struct tw_report_cache tw_report_cache;

// Routine reports are stored this often.
#define TW_REPORT_FLUSH_S 0.5

// Null when memory runs out.
tw_report_cache *tw_report_cache_create(void);
void tw_report_cache_free(tw_report_cache *cache);

// Judges a report on `row`, which is a copy that it may change. It is true if the report is
// routine, and the row's supervision and telemetry are then kept.
typedef bool tw_report_judge(void *context, tw_flight_row *row, const tw_flight *flight);

// False if there is no current copy of the owner's flight, or if `judge` is false. `judge` runs
// under the cache's lock, so it must be quick.
bool tw_report_cache_judge(tw_report_cache *cache, const char *owner, const char *id,
                           tw_report_judge *judge, void *context);

// Read this before loading a flight, and hand it to tw_report_cache_keep.
uint64_t tw_report_cache_epoch(tw_report_cache *cache, const char *id);

// Keeps a flight that has just been loaded and has taken a routine report. False if there is no
// room or the flight has changed since `epoch`; the caller must then store the report itself.
bool tw_report_cache_keep(tw_report_cache *cache, const tw_flight_row *row, const tw_flight *flight,
                          uint64_t epoch);

// Brings a flight that has just been loaded up to the reports that are not yet stored.
bool tw_report_cache_update(tw_report_cache *cache, tw_flight_row *row, tw_arena *arena,
                            tw_error *error);

// The flight has changed. A null `id` stands for all flights.
void tw_report_cache_forget(tw_report_cache *cache, const char *id);

// Whether any report waits to be stored.
bool tw_report_cache_is_dirty(tw_report_cache *cache);
// Stores the reports that wait. When this returns, all that came before the call are stored.
bool tw_report_cache_flush(tw_report_cache *cache, tw_db *db, tw_error *error);
// Drops the copies of flights that have not reported lately.
void tw_report_cache_trim(tw_report_cache *cache);
