/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Copying between a buffer and a list of pieces, which must have `offset + length` bytes. */
#pragma once

#include <glib.h>
#include <string.h>
#include <sys/uio.h>

static inline void iov_gather(const struct iovec *iov, size_t offset, void *to, size_t length)
{
    for (size_t done = 0; done < length; iov++) {
        size_t skip = MIN(offset, iov->iov_len);
        size_t part = MIN(iov->iov_len - skip, length - done);

        if (part)
            memcpy((char *)to + done, (const char *)iov->iov_base + skip, part);
        offset -= skip;
        done += part;
    }
}

static inline void iov_scatter(const struct iovec *iov, size_t offset, const void *from,
                               size_t length)
{
    for (size_t done = 0; done < length; iov++) {
        size_t skip = MIN(offset, iov->iov_len);
        size_t part = MIN(iov->iov_len - skip, length - done);

        if (part)
            memcpy((char *)iov->iov_base + skip, (const char *)from + done, part);
        offset -= skip;
        done += part;
    }
}
