#include "api/exchange.h"

#include <ctype.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "api/fields.h"
#include "api/problem.h"
#include "service/jobs/jobs.h"
#include "service/log.h"
#include "storage/system/clock.h"

enum {
    SMALL_BODY_BYTES = 16 * 1024,  // never refused for the memory that others hold
    QUICK_BODY_BYTES = 256 * 1024, // larger ones are decoded on the slow lane
    MAX_DECODED_MIB = 256,
    RECHECK_S = 5,
};

static bool is_fit_request_id(const char *id) {
    size_t length = 0;
    while (id &&
           (isalnum((unsigned char)id[length]) || (id[length] && strchr("-_.:", id[length])))) {
        length++;
    }
    return length > 0 && length <= TW_MAX_REQUEST_ID_BYTES && !id[length];
}

void tw_exchange_init(tw_exchange *exchange, tw_gateway *gateway, const tw_transport *transport,
                      tw_queue *tasks, const char *request_id, const char *peer) {
    exchange->gateway = gateway;
    exchange->transport = transport;
    exchange->tasks = tasks;
    snprintf(exchange->request_id, sizeof exchange->request_id, "%s",
             is_fit_request_id(request_id) ? request_id : tw_uuid_new().text);
    tw_authority_split(peer, &exchange->peer);
    exchange->caller =
        (tw_caller){.owner = exchange->identity.owner, .request_id = exchange->request_id};
    exchange->started_s = exchange->checked_s = tw_monotonic_s();
    exchange->answered = (tw_task){.run = transport->answered, .context = exchange};
    exchange->woken = (tw_task){.run = transport->woken, .context = exchange};
}

// Accounts for `size` bytes in place of those held so far. The first to ask is always served, so
// the total can pass the budget by one body.
static bool hold(tw_exchange *exchange, size_t size) {
    tw_gateway *gateway = exchange->gateway;
    size_t wanted = size > SMALL_BODY_BYTES ? size : 0;
    gateway->held_bytes -= exchange->held_bytes;
    size_t others = gateway->held_bytes;
    gateway->held_bytes += exchange->held_bytes = wanted;
    return wanted == 0 || others <= gateway->config.max_upload_mib * TW_MIB;
}

static bool refuse_for_memory(tw_exchange *exchange) {
    return tw_fail(&exchange->error, TW_ERROR_BUSY, "server_busy", NULL,
                   "too many large bodies are being sent at once");
}

static void drop_body(tw_exchange *exchange) {
    free(exchange->body.data);
    memset(&exchange->body, 0, sizeof exchange->body);
}

static void drop_messages(tw_exchange *exchange) {
    drop_body(exchange);
    tw_arena_free(&exchange->arena);
    exchange->request = exchange->response = NULL;
    hold(exchange, 0);
}

void tw_exchange_reset(tw_exchange *exchange) {
    drop_messages(exchange);
    exchange->error.kind = TW_ERROR_NONE;
}

void tw_exchange_free(tw_exchange *exchange) {
    if (exchange->subscription) {
        tw_unsubscribe(exchange->subscription);
        tw_queue_remove(exchange->tasks, &exchange->woken);
        tw_metric_add(TW_METRIC_STREAMS, -1);
    }
    drop_messages(exchange);
    free(exchange->authorization);
}

bool tw_exchange_admit(tw_exchange *exchange, const char *authorization) {
    tw_gateway *gateway = exchange->gateway;
    if (authorization && !(exchange->authorization = strdup(authorization))) {
        return tw_no_memory(&exchange->error);
    }
    if (!tw_access_check(gateway->access, authorization, exchange->operation->scopes,
                         &exchange->identity, &exchange->error)) {
        return false;
    }
    exchange->caller.may_use_permits = exchange->identity.scopes & TW_SCOPE_PERMIT;
    return tw_exchange_count(exchange) &&
           (!exchange->operation->rpc || tw_gateway_ready(gateway, &exchange->error));
}

bool tw_exchange_count(tw_exchange *exchange) {
    const char *owner = exchange->identity.owner;
    return tw_access_count(exchange->gateway->access, owner[0] ? owner : exchange->peer.host,
                           &exchange->error);
}

bool tw_exchange_expect(tw_exchange *exchange, uint64_t size) {
    const tw_api_config *config = &exchange->gateway->config;
    bool is_file = tw_operation_takes_file(exchange->operation);
    unsigned limit_mib = is_file ? config->max_upload_mib : config->max_body_mib;
    return size <= limit_mib * TW_MIB ||
           tw_fail(&exchange->error, TW_ERROR_TOO_LARGE, "too_large", NULL,
                   "the body is larger than %u MiB (%s)", limit_mib,
                   is_file ? "--max-upload-mib" : "--max-body-mib");
}

static bool make_room(tw_exchange *exchange, size_t needed) {
    if (needed <= exchange->body.capacity) {
        return true;
    }
    size_t capacity = needed + exchange->body.capacity;
    uint8_t *grown = realloc(exchange->body.data, capacity);
    if (!grown) {
        return tw_no_memory(&exchange->error);
    }
    exchange->body.data = grown;
    exchange->body.capacity = capacity;
    return true;
}

bool tw_exchange_receive(tw_exchange *exchange, const void *data, size_t size) {
    size_t total = exchange->body.size + size;
    if (!tw_exchange_expect(exchange, total) ||
        !(hold(exchange, total) || refuse_for_memory(exchange)) || !make_room(exchange, total)) {
        drop_messages(exchange);
        return false;
    }
    if (size) {
        memcpy(exchange->body.data + exchange->body.size, data, size);
    }
    exchange->body.size = total;
    return true;
}

void tw_exchange_bind_file(tw_exchange *exchange) {
    const ProtobufCMessage *request = exchange->request;
    const ProtobufCFieldDescriptor *field =
        protobuf_c_message_descriptor_get_field_by_name(request->descriptor, "data");
    *(ProtobufCBinaryData *)tw_field_member(request, field) =
        (ProtobufCBinaryData){exchange->body.size, exchange->body.data};
}

bool tw_exchange_may_continue(tw_exchange *exchange, tw_error *error) {
    if (exchange->gateway->stopping) {
        return tw_shutting_down(error);
    }
    double now_s = tw_monotonic_s();
    if (now_s < exchange->checked_s + RECHECK_S) {
        return true;
    }
    exchange->checked_s = now_s;
    tw_identity identity;
    return tw_access_check(exchange->gateway->access, exchange->authorization,
                           exchange->operation->scopes, &identity, error);
}

double tw_exchange_patience_s(const tw_exchange *exchange, size_t size) {
    return exchange->gateway->config.client_timeout_s + (double)size / TW_MIN_CLIENT_BYTES_PER_S;
}

static void answer(tw_exchange *exchange) {
    bool encoded = exchange->transport->encode(exchange);
    drop_body(exchange);
    // The answer to a change is never withheld, since the change has been made.
    bool kept = hold(exchange, exchange->arena.used_bytes) ||
                exchange->operation->scopes != TW_SCOPE_READ || refuse_for_memory(exchange);
    if (!encoded || !kept) {
        drop_messages(exchange);
        exchange->transport->encode(exchange);
    }
    tw_queue_push(exchange->tasks, &exchange->answered);
}

static void answer_after_wait(void *context) {
    tw_exchange *exchange = context;
    tw_service *service = exchange->gateway->service;
    tw_unwatch_job(service, &exchange->wait.watch);
    Talweg__V1__GetJobRequest request = TALWEG__V1__GET_JOB_REQUEST__INIT;
    request.id = ((Talweg__V1__Job *)exchange->response)->id;
    Talweg__V1__Job *job;
    tw_error ignored;
    // If the job cannot be read now, its earlier state still tells the client the id to ask for.
    if (!exchange->abandoned &&
        tw_get_job(service, &exchange->caller, &request, &exchange->arena, &job, &ignored)) {
        exchange->response = job;
    }
    answer(exchange);
}

// With the gateway's waits_lock held.
static void end_wait(tw_exchange *exchange) {
    exchange->wait.over = true;
    if (exchange->wait.listed) {
        exchange->wait.listed = false;
        LIST_REMOVE(exchange, wait.link);
        tw_queue_push(&exchange->gateway->quick.queue, &exchange->work);
    }
}

static void lock_and_end_wait(void *context) {
    tw_gateway *gateway = ((tw_exchange *)context)->gateway;
    pthread_mutex_lock(&gateway->waits_lock);
    end_wait(context);
    pthread_mutex_unlock(&gateway->waits_lock);
}

static void begin_wait(tw_exchange *exchange, const char *job_id) {
    tw_gateway *gateway = exchange->gateway;
    exchange->work.run = answer_after_wait;
    exchange->wait.until_s = tw_monotonic_s() + fmin(exchange->wait.for_s, TW_MAX_WAIT_S);
    exchange->wait.watch = (tw_job_watch){.finished = lock_and_end_wait, .context = exchange};
    tw_watch_job(gateway->service, job_id, &exchange->wait.watch);
    pthread_mutex_lock(&gateway->waits_lock);
    exchange->wait.listed = true;
    LIST_INSERT_HEAD(&gateway->waits, exchange, wait.link);
    if (exchange->wait.over || gateway->stopping) {
        end_wait(exchange);
    }
    pthread_mutex_unlock(&gateway->waits_lock);
}

void tw_exchange_end_waits(tw_gateway *gateway, double now_s) {
    pthread_mutex_lock(&gateway->waits_lock);
    for (tw_exchange *each = LIST_FIRST(&gateway->waits), *next; each; each = next) {
        next = LIST_NEXT(each, wait.link);
        if (each->wait.until_s <= now_s) {
            end_wait(each);
        }
    }
    pthread_mutex_unlock(&gateway->waits_lock);
}

void tw_exchange_abandon(tw_exchange *exchange) {
    exchange->abandoned = true;
    lock_and_end_wait(exchange);
}

void tw_exchange_fail_cancelled(tw_exchange *exchange) {
    tw_error_set(&exchange->error, TW_ERROR_INVALID, "cancelled", NULL,
                 "the client hung up before the answer");
}

static bool decode(tw_exchange *exchange) {
    if (exchange->abandoned) {
        tw_exchange_fail_cancelled(exchange);
        return false;
    }
    exchange->arena.limit_bytes = MAX_DECODED_MIB * TW_MIB;
    bool decoded = exchange->transport->decode(exchange);
    exchange->arena.limit_bytes = 0;
    if (!decoded && exchange->error.kind == TW_ERROR_NO_MEMORY) {
        return tw_fail(&exchange->error, TW_ERROR_TOO_LARGE, "too_large", NULL,
                       "decoded, the request would take more than %d MiB", MAX_DECODED_MIB);
    }
    return decoded;
}

static void work(void *context) {
    tw_exchange *exchange = context;
    if (decode(exchange) && exchange->operation->run(exchange)) {
        // An operation may have recovered from a failure on its way.
        exchange->error.kind = TW_ERROR_NONE;
        const Talweg__V1__Job *job = exchange->response;
        if (exchange->wait.for_s > 0 && !tw_job_is_finished(job)) {
            begin_wait(exchange, job->id);
            return;
        }
    }
    answer(exchange);
}

void tw_exchange_start(tw_exchange *exchange) {
    tw_gateway *gateway = exchange->gateway;
    bool slow = exchange->operation->slow || exchange->body.size > QUICK_BODY_BYTES;
    exchange->work = (tw_task){.run = work, .context = exchange};
    tw_queue_push(slow ? &gateway->slow.queue : &gateway->quick.queue, &exchange->work);
}

static void post_woken(void *context) {
    tw_exchange *exchange = context;
    tw_queue_push(exchange->tasks, &exchange->woken);
}

bool tw_exchange_subscribe(tw_exchange *exchange, const Talweg__V1__WatchEventsRequest *request) {
    tw_subscription *subscription;
    if (!tw_subscribe(exchange->gateway->service, &exchange->caller, request, post_woken, exchange,
                      &subscription, &exchange->error)) {
        return false;
    }
    exchange->subscription = subscription;
    tw_metric_add(TW_METRIC_STREAMS, 1);
    return true;
}

void tw_exchange_record(const tw_exchange *exchange, const char *what, tw_metric ok) {
    bool failed = tw_exchange_failed(exchange);
    bool our_fault = failed && tw_is_server_fault(&exchange->error);
    double elapsed_s = tw_monotonic_s() - exchange->started_s;
    tw_metric_add(ok + failed + our_fault, 1);
    if (!exchange->subscription && exchange->wait.for_s == 0) {
        tw_latency_observe(TW_LATENCY_REQUEST, elapsed_s);
    }
    bool routine = !failed || exchange->error.kind == TW_ERROR_BUSY;
    tw_log(our_fault ? TW_LOG_WARN
           : routine ? TW_LOG_DEBUG
                     : TW_LOG_INFO,
           "request", TW_LOG_TEXT("request_id", exchange->request_id), TW_LOG_TEXT("call", what),
           TW_LOG_TEXT("peer", exchange->peer.host), TW_LOG_TEXT("owner", exchange->identity.owner),
           TW_LOG_NUMBER("elapsed_ms", round(elapsed_s * 1e6) / 1e3),
           TW_LOG_TEXT("code", failed ? exchange->error.code : NULL),
           TW_LOG_TEXT("error", failed ? exchange->error.message : NULL));
}
