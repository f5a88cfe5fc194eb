#include "service/airspace/forecasts.h"

#include <gnutls/crypto.h>
#include <inttypes.h>
#include <stdlib.h>

#include "service/airspace/forecast_cache.h"
#include "service/log.h"
#include "service/paging.h"
#include "storage/cluster.h"
#include "storage/flights_replans.h"
#include "storage/system/clock.h"

// A job holds all the forecasts that meet its region and times in memory, so their sum is bounded.
enum {
    MAX_STORED_FORECASTS = 1000,
    MAX_STORED_MIB = 2048,
};

static bool find(tw_service *service, const char *id, tw_arena *arena, Talweg__V1__Forecast **found,
                 tw_error *error) {
    tw_db *db = tw_db_acquire(service->pool, error);
    bool read = db && tw_forecasts_find(db, id, arena, found, error);
    tw_db_release(db);
    return read;
}

bool tw_find_forecast(tw_service *service, const void *data, size_t size, tw_arena *arena,
                      char **id, Talweg__V1__Forecast **found, tw_error *error) {
    uint64_t digest[4];
    *id = gnutls_hash_fast(GNUTLS_DIG_SHA256, data, size, digest) == 0
              ? tw_arena_printf(arena, "%016" PRIx64 "%016" PRIx64, digest[0], digest[1])
              : NULL;
    return *id ? find(service, *id, arena, found, error) : tw_no_memory(error);
}

// Forecasts share their version with the terrain.
static bool commit_change(tw_db *db, const tw_caller *caller, const char *id,
                          const tw_stored_forecast *stored, bool removed, tw_error *error) {
    if (!tw_airspace_advance(db, true, error) ||
        !tw_replans_queue_forecast(db, id, tw_forecast_reach(stored->bounds),
                                   tw_forecast_reach_s(stored->span_s), error) ||
        !tw_db_commit(db, error)) {
        return false;
    }
    tw_log(TW_LOG_INFO, removed ? "forecast_removed" : "forecast_added", TW_LOG_TEXT("id", id),
           TW_LOG_TEXT("owner", caller->owner), TW_LOG_TEXT("request_id", caller->request_id));
    return true;
}

static bool check_total(tw_db *db, tw_arena *arena, tw_error *error) {
    tw_stored_forecasts all = {0};
    if (!tw_forecasts_catalogue(db, arena, &all, error)) {
        return false;
    }
    size_t bytes = 0;
    for (size_t i = 0; i < all.count; i++) {
        bytes += all.items[i].bytes;
    }
    return (all.count <= MAX_STORED_FORECASTS && bytes <= MAX_STORED_MIB * TW_MIB) ||
           tw_fail(
               error, TW_ERROR_STORAGE_FULL, "too_many_forecasts", NULL,
               "at most %d forecasts and %d MiB of decoded winds can be stored; delete old ones",
               MAX_STORED_FORECASTS, MAX_STORED_MIB);
}

static bool store(tw_service *service, const tw_caller *caller, const tw_forecast *forecast,
                  Talweg__V1__Forecast *summary, tw_arena *arena, tw_stored_forecast *stored,
                  tw_error *error) {
    summary->created_at = tw_timestamp_new(arena, tw_now_s());
    if (!(summary->created_at || tw_no_memory(error)) ||
        !tw_cluster_check_space(service->cluster, tw_forecast_bytes(forecast), error)) {
        return false;
    }
    tw_db *db = tw_db_acquire(service->pool, error);
    bool ok = db && tw_db_begin(db, error) &&
              tw_forecasts_insert_winds(db, summary->id, forecast, error) &&
              tw_airspace_lock(db, error) &&
              tw_forecasts_insert(db, summary, forecast, arena, stored, error) &&
              check_total(db, arena, error) &&
              commit_change(db, caller, summary->id, stored, false, error);
    tw_db_release(db);
    return ok;
}

bool tw_add_forecast(tw_service *service, const tw_caller *caller, tw_forecast *forecast,
                     tw_arena *arena, Talweg__V1__Forecast **summary, bool *created,
                     tw_error *error) {
    tw_stored_forecast stored;
    *created = store(service, caller, forecast, *summary, arena, &stored, error);
    if (*created) {
        tw_forecast_cache_adopt(service->forecasts, stored.revision, forecast);
        return true;
    }
    free(forecast);
    return error->kind == TW_ERROR_CONFLICT &&
           find(service, (*summary)->id, arena, summary, error) && *summary;
}

static bool expect(const Talweg__V1__Forecast *forecast, const char *id, tw_error *error) {
    return forecast ||
           tw_fail(error, TW_ERROR_NOT_FOUND, "not_found", NULL, "there is no forecast \"%s\"", id);
}

bool tw_get_forecast(tw_service *service, const tw_caller *caller,
                     const Talweg__V1__GetForecastRequest *request, tw_arena *arena,
                     Talweg__V1__Forecast **response, tw_error *error) {
    (void)caller;
    return find(service, request->id, arena, response, error) &&
           expect(*response, request->id, error);
}

bool tw_list_forecasts(tw_service *service, const tw_caller *caller,
                       const Talweg__V1__ListForecastsRequest *request, tw_arena *arena,
                       Talweg__V1__ForecastList **response, tw_error *error) {
    (void)caller;
    uint32_t limit = request->limit;
    int64_t after;
    *response = TW_MESSAGE(arena, forecast_list);
    bool valid = (*response || tw_no_memory(error)) && tw_page_limit(&limit, error) &&
                 tw_page_serial(request->page_token, &after, error);
    tw_db *db = valid ? tw_db_acquire(service->pool, error) : NULL;
    bool listed = db && tw_forecasts_list(db, after, limit, arena, *response, error);
    tw_db_release(db);
    return listed;
}

bool tw_delete_forecast(tw_service *service, const tw_caller *caller,
                        const Talweg__V1__DeleteForecastRequest *request, tw_arena *arena,
                        Talweg__V1__Forecast **response, tw_error *error) {
    tw_stored_forecast stored;
    tw_db *db = tw_db_acquire(service->pool, error);
    bool deleted = db && tw_db_begin(db, error) && tw_airspace_lock(db, error) &&
                   tw_forecasts_delete(db, request->id, arena, response, &stored, error) &&
                   expect(*response, request->id, error) &&
                   commit_change(db, caller, request->id, &stored, true, error);
    tw_db_release(db);
    return deleted;
}
