#include "storage/sites.h"

bool tw_sites_store(tw_db *db, Talweg__V1__Site *const *sites, size_t count, bool overwrite,
                    tw_arena *arena, tw_error *error) {
    tw_array ids = {.arena = arena}, sources = ids, messages = ids, lons = ids, lats = ids;
    for (size_t i = 0; i < count; i++) {
        tw_array_add(&ids, tw_param_text(sites[i]->id));
        tw_array_add(&sources, tw_param_text(sites[i]->source));
        tw_array_add(&messages, tw_param_message(arena, &sites[i]->base));
        tw_array_add(&lons, tw_param_double(tw_wrap_lon(sites[i]->lon)));
        tw_array_add(&lats, tw_param_double(sites[i]->lat));
    }
    // The answer is the first site that was not stored.
    if (!TW_QUERY(db, error,
                  "WITH given AS (SELECT * FROM unnest($1, $2, $3, $4, $5) WITH ORDINALITY"
                  "  AS given (id, source, site, lon, lat, position)),"
                  " stored AS (INSERT INTO sites"
                  "  SELECT id, source, site, ST_Point(lon, lat, 4326) FROM given"
                  "  ON CONFLICT (id) DO UPDATE"
                  "   SET source = excluded.source, site = excluded.site, place = excluded.place"
                  "   WHERE $6 OR sites.site = excluded.site RETURNING id)"
                  " SELECT position - 1 FROM given WHERE id NOT IN (SELECT id FROM stored)"
                  " ORDER BY position LIMIT 1",
                  tw_param_array(&ids, tw_param_text("")),
                  tw_param_array(&sources, tw_param_text("")),
                  tw_param_array(&messages, tw_param_bytes("", 0)),
                  tw_param_array(&lons, tw_param_double(0)),
                  tw_param_array(&lats, tw_param_double(0)), tw_param_bool(overwrite))) {
        return false;
    }
    if (tw_db_row_count(db) == 0) {
        return true;
    }
    size_t refused = (size_t)tw_db_int(db, 0, 0);
    tw_error_set(error, TW_ERROR_CONFLICT, "site_exists", "id",
                 "another site already has the id \"%s\"; replace that site, delete it or choose "
                 "another id",
                 sites[refused]->id);
    return tw_fail_within(error, "sites[%zu]", refused);
}

bool tw_sites_count(tw_db *db, size_t *count, tw_error *error) {
    bool counted = tw_db_query(db, "SELECT count(*) FROM sites", NULL, 0, error);
    *count = counted ? (size_t)tw_db_int(db, 0, 0) : 0;
    return counted;
}

static bool read_site(const tw_db *db, tw_arena *arena, Talweg__V1__Site **site, tw_error *error) {
    bool found = tw_db_row_count(db) > 0;
    *site = found ? tw_db_message(db, 0, 0, &talweg__v1__site__descriptor, arena) : NULL;
    return !found || *site || tw_no_memory(error);
}

bool tw_sites_find(tw_db *db, const char *id, tw_arena *arena, Talweg__V1__Site **site,
                   tw_error *error) {
    return TW_QUERY(db, error, "SELECT site FROM sites WHERE id = $1", tw_param_text(id)) &&
           read_site(db, arena, site, error);
}

bool tw_sites_delete(tw_db *db, const char *id, tw_arena *arena, Talweg__V1__Site **site,
                     tw_error *error) {
    return TW_QUERY(db, error, "DELETE FROM sites WHERE id = $1 RETURNING site",
                    tw_param_text(id)) &&
           read_site(db, arena, site, error);
}

bool tw_sites_delete_source(tw_db *db, const char *source, uint32_t *count, tw_error *error) {
    bool deleted = TW_QUERY(db, error, "DELETE FROM sites WHERE source = $1 RETURNING 1",
                            tw_param_text(source));
    *count = deleted ? (uint32_t)tw_db_row_count(db) : 0;
    return deleted;
}

// The box spans all longitudes when it crosses the antimeridian, so the longitude is tested too.
bool tw_sites_list(tw_db *db, const tw_zone_filter *filter, tw_arena *arena,
                   Talweg__V1__SiteList *list, tw_error *error) {
    if (!TW_QUERY(db, error,
                  "SELECT site, encode(convert_to(id, 'UTF8'), 'hex') FROM sites"
                  " WHERE place && lonlat_box($1, $2, $3, $4)"
                  "  AND (ST_X(place) BETWEEN $2 AND $4 OR ST_X(place) + 360 <= $4)"
                  "  AND id > convert_from(decode($5, 'hex'), 'UTF8') AND $6 IN ('', source)"
                  " ORDER BY id LIMIT $7 + 1",
                  TW_BOUNDS_PARAMS(filter->bounds), tw_param_text(filter->after),
                  tw_param_text(filter->source), tw_param_int(filter->limit)) ||
        !tw_db_page(db, filter->limit, 1, arena, &list->n_sites, &list->next_page_token, error)) {
        return false;
    }
    list->sites = tw_db_messages(db, list->n_sites, 0, &talweg__v1__site__descriptor, arena);
    return list->sites || tw_no_memory(error);
}
