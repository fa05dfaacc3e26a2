/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the stores share. */
#pragma once

#include "iosub/store/queue.h"

typedef struct Uring Uring;
typedef struct Workers Workers;

/* First in, first out; empty when zeroed. */
typedef struct {
    StoreRequest *head, *tail;
} RequestList;

static inline void request_list_push(RequestList *list, StoreRequest *request)
{
    request->next = NULL;
    *(list->head ? &list->tail->next : &list->head) = request;
    list->tail = request;
}

static inline StoreRequest *request_list_pop(RequestList *list)
{
    StoreRequest *request = list->head;

    if (request)
        list->head = request->next;
    return request;
}

struct StoreQueue {
    IopPoller poller;
    Iop *iop;
    RequestList ended;
    Workers *workers;
    Uring *uring;   /* NULL where the kernel forbids it */
    bool has_files; /* so io_uring has been tried */
};

/* Off the IOP, before a file is used. */
void store_queue_expect_files(StoreQueue *queue);

int store_fd(const Store *store);
uint8_t *store_memory(Store *store);

/* The next part of a read or write that one system call can move. Returns the length of `*iov`. */
unsigned store_request_window(StoreRequest *request, const struct iovec **iov);

/* Takes a system call's count or negative errno. Returns whether the request needs another. */
bool store_request_advance(StoreRequest *request, int64_t result);

/* NULL if the kernel lacks or forbids io_uring. */
Uring *uring_new(StoreQueue *queue);
void uring_free(Uring *uring);
int uring_fd(const Uring *uring);
void uring_submit(Uring *uring, StoreRequest *request);
bool uring_poll(Uring *uring);

Workers *workers_new(StoreQueue *queue);
void workers_free(Workers *workers);
void workers_submit(Workers *workers, StoreRequest *request);
void workers_poll(Workers *workers);
