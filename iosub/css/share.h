/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Shares an IOP's time among guests. Turns are not enough for that: one may cost a thousand times
 * another, and a guest that waits for each I/O would wait out the others' turns every time.
 *
 * So a guest that has used the IOP for some time rests until the others have used it as long, or it
 * has been idle three times as long. It rests only while they keep coming.
 */
#pragma once

#include <stdbool.h>
#include <stdint.h>

/* All times are in nanoseconds. */
#define SHARE_SLACK    20000   /* by which a guest may be ahead */
#define SHARE_PATIENCE 500000  /* after which a guest that has not come back is not waited for */
#define SHARE_LONGEST  2000000 /* turn that is believed, and the most that a guest saves up */

typedef struct {
    uint64_t due; /* the level at which the guest is even again */
} ShareAccount;

typedef struct {
    const ShareAccount *latest; /* to have had a turn; only ever compared */
    bool contended;             /* until then, turns need not be timed */
    uint64_t latest_ended;
    uint64_t other_ended; /* the last turn of any other than `latest` */
    uint64_t rested;      /* when a guest last had to */
    uint64_t worked;
} Share;

static inline bool share_times_turn(const Share *share, const ShareAccount *account)
{
    return share->contended || share->latest != account;
}

void share_charge(Share *share, ShareAccount *account, uint64_t began, uint64_t ended);
bool share_rests(Share *share, const ShareAccount *account, uint64_t now);
