/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A request's progress, over as many system calls as it takes. */
#include <errno.h>
#include <limits.h>

#include "iosub/store/internal.h"

unsigned store_request_window(StoreRequest *request, const struct iovec **iov)
{
    const struct iovec *first = request->iov;
    const struct iovec *end = first + request->iov_count;
    uint64_t left = request->length - request->moved;
    uint64_t skip = request->moved;
    unsigned count = 0;

    for (; first < end && skip >= first->iov_len; first++)
        skip -= first->iov_len;
    g_assert(first < end);

    /* The list is the caller's, so an entry that is wanted only in part goes by itself. */
    if (skip || first->iov_len > left) {
        request->part =
            (struct iovec){ (char *)first->iov_base + skip, MIN(first->iov_len - skip, left) };
        *iov = &request->part;
        return 1;
    }
    for (; first + count < end && count < IOV_MAX && first[count].iov_len <= left; count++)
        left -= first[count].iov_len;
    *iov = first;
    return count;
}

bool store_request_advance(StoreRequest *request, int64_t result)
{
    /* io_uring cancels the requests of a thread that exits, and an IOP can change threads. */
    if (result == -EINTR || result == -ECANCELED)
        return true;
    request->error = result < 0 ? (int)-result : 0;
    if (result < 0 || request->op == STORE_OP_SYNC || request->op == STORE_OP_DISCARD)
        return false;
    if (result == 0) {
        request->error = ENODATA; /* someone has cut the file short */
        return false;
    }
    request->moved += (uint64_t)result;
    return request->moved < request->length;
}
