#include "storage/queue.h"

#include <stdio.h>

// A claim need not wait for the disk: if a crash of the server loses it, the job is simply queued.
#define WITHOUT_FLUSH "set_config('synchronous_commit', 'off', true)"

bool tw_queue_claim(tw_db *db, tw_claim_filter *filter, double lease_s, tw_arena *arena,
                    tw_claim *claim, tw_error *error) {
    *claim = (tw_claim){.lease.token = tw_uuid_new()};
    if (!TW_QUERY(db, error,
                  "UPDATE jobs AS claimed SET state = 'running', attempts = attempts + 1,"
                  "  lease = $2::uuid, lease_until = now() + make_interval(secs => $3)"
                  " WHERE id = (SELECT id FROM jobs"
                  "  WHERE state = 'queued' AND pool = $1 AND attempts < $4 AND owner <> ALL ($5)"
                  "  ORDER BY turn, serial LIMIT 1 FOR UPDATE SKIP LOCKED)"
                  " RETURNING id::text, owner, request_id, job_request, attempts,"
                  "  date_part('epoch', now() - created_at),"
                  "  (SELECT terrain FROM airspace_version), (SELECT zones FROM airspace_version),"
                  "  (SELECT true FROM jobs WHERE state = 'queued' AND pool = $1"
                  "    AND id <> claimed.id ORDER BY turn, serial LIMIT 1)," WITHOUT_FLUSH,
                  tw_param_text(TW_POOL_NAMES[filter->pool]),
                  tw_param_text(claim->lease.token.text), tw_param_double(lease_s),
                  tw_param_int(filter->max_attempt),
                  tw_param_array(&filter->passed_over, tw_param_text("")))) {
        return false;
    }
    if (!tw_db_row_count(db)) {
        return true;
    }
    snprintf(claim->lease.job_id.text, sizeof claim->lease.job_id.text, "%s", tw_db_text(db, 0, 0));
    claim->owner = tw_db_copy_text(db, 0, 1, arena);
    claim->request_id = tw_db_copy_text(db, 0, 2, arena);
    claim->request = tw_db_message(db, 0, 3, &talweg__v1__job_request__descriptor, arena);
    claim->attempt = (int)tw_db_int(db, 0, 4);
    claim->waited_s = tw_db_double(db, 0, 5);
    claim->version = (tw_airspace_version){tw_db_int(db, 0, 6), tw_db_int(db, 0, 7)};
    claim->more = tw_db_bool(db, 0, 8);
    claim->found = claim->owner && claim->request_id;
    return claim->found || tw_no_memory(error);
}

bool tw_queue_renew(tw_db *db, tw_array *ids, tw_array *tokens, tw_array *progress, double lease_s,
                    tw_error *error) {
    return TW_QUERY(db, error,
                    "WITH renewed AS ("
                    "  UPDATE jobs SET lease_until = now() + make_interval(secs => $4),"
                    "   progress = $3[array_position($2, lease::text)]"
                    "  WHERE id = ANY ($1::uuid[]) AND lease::text = ANY ($2) RETURNING lease)"
                    " SELECT unnest($2) EXCEPT SELECT lease::text FROM renewed",
                    tw_param_array(ids, tw_param_text("")),
                    tw_param_array(tokens, tw_param_text("")),
                    tw_param_array(progress, tw_param_double(0)), tw_param_double(lease_s));
}

bool tw_queue_finish(tw_db *db, const tw_lease *lease, const Talweg__V1__Job *job,
                     const tw_plan *paths, tw_arena *arena, bool *held, tw_error *error) {
    Talweg__V1__Job summary = *job;
    summary.n_plans = summary.n_flown = 0;
    bool is_summary = !job->n_plans && !job->n_flown;
    tw_array vehicle_ids = {.arena = arena}, lines = {.arena = arena};
    for (size_t i = 0; i < job->n_plans; i++) {
        tw_array_add(&vehicle_ids, tw_param_text(paths[i].vehicle_id));
        tw_array_add(&lines, tw_param_path(arena, &paths[i]));
    }
    // Messages merge when their bytes are joined, which keeps the kind that the summary began with.
    if (!TW_QUERY(db, error,
                  "WITH finished AS ("
                  "  UPDATE jobs SET state = $3, job = summary || $4, summary = summary || $5,"
                  "   progress = 1, finished_at = clock_timestamp(),"
                  "   lease = NULL, lease_until = NULL"
                  "  WHERE id = $1::uuid AND lease = $2::uuid RETURNING id),"
                  " paths AS ("
                  "  INSERT INTO job_paths (job_id, position, vehicle_id, path)"
                  "  SELECT id, position, vehicle_id, ST_GeogFromWKB(line) FROM finished,"
                  "   unnest($6, $7) WITH ORDINALITY AS plans (vehicle_id, line, position))"
                  " SELECT FROM finished",
                  tw_param_text(lease->job_id.text), tw_param_text(lease->token.text),
                  tw_param_text(tw_job_state_name(job->state)),
                  tw_param_message(arena, is_summary ? NULL : &job->base),
                  tw_param_message(arena, &summary.base),
                  tw_param_array(&vehicle_ids, tw_param_text("")),
                  tw_param_array(&lines, tw_param_bytes(NULL, 0)))) {
        return false;
    }
    *held = tw_db_row_count(db) > 0;
    return true;
}

bool tw_queue_give_back(tw_db *db, const tw_lease *lease, tw_error *error) {
    return TW_QUERY(db, error,
                    "UPDATE jobs SET state = 'queued', attempts = attempts - 1, progress = 0,"
                    "  lease = NULL, lease_until = NULL"
                    " WHERE id = $1::uuid AND lease = $2::uuid",
                    tw_param_text(lease->job_id.text), tw_param_text(lease->token.text));
}

// The order and limit ask for a plain index scan, which marks the entries of finished jobs dead as
// it passes them. A bitmap scan would visit them all again on every beat, until the next vacuum.
bool tw_queue_reclaim(tw_db *db, const Talweg__V1__Job *failure, tw_arena *arena, tw_error *error) {
    return TW_QUERY(db, error,
                    "UPDATE jobs SET lease = NULL, lease_until = NULL, progress = 0,"
                    "  state = CASE WHEN attempts < $1 THEN 'queued' ELSE 'failed' END,"
                    "  finished_at = CASE WHEN attempts >= $1 THEN now() END,"
                    "  summary = CASE WHEN attempts < $1 THEN summary ELSE summary || $2 END"
                    " WHERE id = ANY (ARRAY(SELECT id FROM jobs"
                    "  WHERE state = 'running' AND lease_until < now()"
                    "  ORDER BY lease_until LIMIT 100 FOR UPDATE SKIP LOCKED))"
                    " RETURNING id::text, state = 'failed'",
                    tw_param_int(TW_MAX_ATTEMPTS), tw_param_message(arena, &failure->base));
}

bool tw_queue_measure(tw_db *db, tw_job_pool pool, tw_backlog *backlog, tw_error *error) {
    if (!TW_QUERY(db, error,
                  "SELECT count(*), coalesce(date_part('epoch', now() - min(created_at)), 0)"
                  " FROM jobs WHERE state = 'queued' AND pool = $1",
                  tw_param_text(TW_POOL_NAMES[pool]))) {
        return false;
    }
    *backlog = (tw_backlog){tw_db_int(db, 0, 0), tw_db_double(db, 0, 1)};
    return true;
}
