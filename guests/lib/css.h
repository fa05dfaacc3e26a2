/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * The I/O instructions and the handshakes. On a dedicated subchannel, all but cv_stsch(), cv_msch()
 * and cv_xsch() run inside the guest. On a simulated one, the same calls are hypercalls.
 */
#pragma once

#include "handshake/abi/hypercall.h"
#include "iosub/abi/area.h"
#include "iosub/abi/ccw.h"

extern IoArea *cv_area;

static inline uint32_t cv_subchannel_count(void)
{
    return cv_area->subchannel_count;
}

/* The identification word of subchannel `number`, counted from 0. */
static inline uint32_t cv_sid(uint32_t number)
{
    return cv_area->subchannels[number].setup.sid;
}

/* Grows with each channel report, so a change says that cv_stcrw() has news. */
static inline uint32_t cv_reports_made(void)
{
    return __atomic_load_n(&cv_area->reports, __ATOMIC_ACQUIRE);
}

CssCc cv_ssch(uint32_t sid, const Orb *orb);
CssCc cv_tsch(uint32_t sid, Irb *irb);
CssCc cv_tsch_if_pending(uint32_t sid, Irb *irb); /* for polling: otherwise it stores no IRB */
CssCc cv_hsch(uint32_t sid);
CssCc cv_csch(uint32_t sid);
CssCc cv_rsch(uint32_t sid);
CssCc cv_siga(uint32_t sid);
CssCc cv_xsch(uint32_t sid);
CssCc cv_msch(uint32_t sid, const Schib *schib);
CssCc cv_stcrw(uint32_t *crw);

/* With `info`, which may be NULL, this is the second handshake. */
CssCc cv_stsch(uint32_t sid, Schib *schib, SubchannelInfo *info);

/* The first handshake. Returns 0 or a HypercallError. */
int64_t cv_query_paths(PathInfo paths[CSS_CHPIDS]);

/* Takes one interruption, from the lowest of `subclasses` (0x80 is subclass 0) that has one. */
bool cv_tpi(uint8_t subclasses, InterruptionCode *code);

/*
 * Enables each of `subclasses` for one interruption, from status that comes after this call.
 * So to wait: enable, look for status once more, and only then cv_halt().
 */
void cv_enable(uint8_t subclasses);

/* Waits in that way for an interruption, and takes it. */
void cv_await_interruption(uint8_t subclasses, InterruptionCode *code);

/* Waits in that way for any status of one subchannel. Returns the cc of the last TSCH. */
CssCc cv_await_status(uint32_t sid, Irb *irb);
