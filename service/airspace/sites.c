#include "service/airspace/sites.h"

#include <string.h>

#include "service/airspace/zones.h"
#include "service/engine/sites.h"
#include "service/log.h"
#include "storage/cluster.h"
#include "storage/sites.h"
#include "storage/uuid.h"

// A job holds all the sites of its region in memory, so their number is bounded.
enum {
    MAX_STORED_SITES = 100000
};

bool tw_load_sites(tw_db *db, tw_bounds bounds, tw_arena *arena, tw_airspace *airspace,
                   tw_error *error) {
    Talweg__V1__SiteList list = TALWEG__V1__SITE_LIST__INIT;
    return tw_sites_list(db, &(tw_zone_filter){"", "", bounds, MAX_STORED_SITES}, arena, &list,
                         error) &&
           tw_sites_add(list.sites, list.n_sites, arena, airspace, error);
}

static bool commit_change(tw_db *db, const tw_caller *caller, size_t added, size_t removed,
                          tw_error *error) {
    size_t total = 0;
    if (added && !tw_sites_count(db, &total, error)) {
        return false;
    }
    if (total > MAX_STORED_SITES) {
        return tw_fail(error, TW_ERROR_STORAGE_FULL, "too_many_sites", NULL,
                       "at most %d landing sites can be stored", MAX_STORED_SITES);
    }
    if (!tw_db_commit(db, error)) {
        return false;
    }
    tw_log(TW_LOG_INFO, "sites_changed", TW_LOG_NUMBER("added", added),
           TW_LOG_NUMBER("removed", removed), TW_LOG_TEXT("owner", caller->owner),
           TW_LOG_TEXT("request_id", caller->request_id));
    return true;
}

bool tw_import_sites(tw_service *service, const tw_caller *caller, const char *source,
                     Talweg__V1__SiteList *list, tw_arena *arena, tw_error *error) {
    for (size_t i = 0; i < list->n_sites; i++) {
        Talweg__V1__Site *site = list->sites[i];
        site->source = (char *)source;
        if (!*site->id && !(site->id = tw_arena_printf(arena, "%s", tw_uuid_new().text))) {
            return tw_no_memory(error);
        }
    }
    size_t bytes = 4 * protobuf_c_message_get_packed_size(&list->base);
    if (!tw_sites_validate(list->sites, list->n_sites, error) ||
        !tw_cluster_check_space(service->cluster, bytes, error)) {
        return false;
    }
    uint32_t removed = 0;
    tw_db *db = tw_begin_airspace_change(service, error);
    bool imported = db && (!*source || tw_sites_delete_source(db, source, &removed, error)) &&
                    tw_sites_store(db, list->sites, list->n_sites, false, arena, error) &&
                    commit_change(db, caller, list->n_sites, removed, error);
    tw_db_release(db);
    return imported;
}

bool tw_list_sites(tw_service *service, const tw_caller *caller,
                   const Talweg__V1__ListSitesRequest *request, tw_arena *arena,
                   Talweg__V1__SiteList **response, tw_error *error) {
    (void)caller;
    tw_zone_filter filter = {request->page_token, request->source, .limit = request->limit};
    *response = TW_MESSAGE(arena, site_list);
    bool valid =
        (*response || tw_no_memory(error)) && tw_complete_filter(request->bbox, &filter, error);
    tw_db *db = valid ? tw_db_acquire(service->pool, error) : NULL;
    bool listed = db && tw_sites_list(db, &filter, arena, *response, error);
    tw_db_release(db);
    return listed;
}

static bool expect(const Talweg__V1__Site *site, const char *id, tw_error *error) {
    return site ||
           tw_fail(error, TW_ERROR_NOT_FOUND, "not_found", NULL, "there is no site \"%s\"", id);
}

bool tw_get_site(tw_service *service, const tw_caller *caller,
                 const Talweg__V1__GetSiteRequest *request, tw_arena *arena,
                 Talweg__V1__Site **response, tw_error *error) {
    (void)caller;
    tw_db *db = tw_db_acquire(service->pool, error);
    bool read = db && tw_sites_find(db, request->id, arena, response, error);
    tw_db_release(db);
    return read && expect(*response, request->id, error);
}

// A site that names no source keeps the one that it had, and so stays part of that import.
bool tw_put_site(tw_service *service, const tw_caller *caller,
                 const Talweg__V1__PutSiteRequest *request, tw_arena *arena,
                 Talweg__V1__Site **response, tw_error *error) {
    Talweg__V1__Site *site = *response = request->site, *old = NULL;
    if (!site || !*request->id) {
        return tw_invalid(error, site ? "id" : "site", "is required");
    }
    if (*site->id && strcmp(site->id, request->id) != 0) {
        return tw_invalid(error, "id", "must be left out or be \"%s\", the site that is replaced",
                          request->id);
    }
    site->id = request->id;
    tw_db *db = tw_site_validate(site, error) ? tw_begin_airspace_change(service, error) : NULL;
    bool stored = db && tw_sites_find(db, site->id, arena, &old, error);
    site->source = old && !*site->source ? old->source : site->source;
    stored = stored && tw_sites_store(db, &site, 1, true, arena, error) &&
             commit_change(db, caller, 1, old != NULL, error);
    tw_db_release(db);
    return stored;
}

bool tw_delete_site(tw_service *service, const tw_caller *caller,
                    const Talweg__V1__DeleteSiteRequest *request, tw_arena *arena,
                    Talweg__V1__Site **response, tw_error *error) {
    tw_db *db = tw_begin_airspace_change(service, error);
    bool deleted = db && tw_sites_delete(db, request->id, arena, response, error) &&
                   expect(*response, request->id, error) && commit_change(db, caller, 0, 1, error);
    tw_db_release(db);
    return deleted;
}

bool tw_delete_sites(tw_service *service, const tw_caller *caller,
                     const Talweg__V1__DeleteSitesRequest *request, tw_arena *arena,
                     Talweg__V1__DeletedSites **response, tw_error *error) {
    Talweg__V1__DeletedSites *gone = *response = TW_MESSAGE(arena, deleted_sites);
    bool valid = (*request->source || tw_invalid(error, "source", "is required")) &&
                 (gone || tw_no_memory(error));
    tw_db *db = valid ? tw_begin_airspace_change(service, error) : NULL;
    bool deleted = db && tw_sites_delete_source(db, request->source, &gone->count, error) &&
                   commit_change(db, caller, 0, gone->count, error);
    tw_db_release(db);
    return deleted;
}
