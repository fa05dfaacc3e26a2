/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/css/share.h"

#include <glib.h>

/* It rises as fast as time while the IOP works, and a third as fast while it is idle. */
static uint64_t level_at(const Share *share, uint64_t now)
{
    return (now + 2 * share->worked) / 3;
}

/* The level has risen by the turn itself, and has to rise by as much again. */
void share_charge(Share *share, ShareAccount *account, uint64_t began, uint64_t ended)
{
    uint64_t cost = MIN(ended - began, SHARE_LONGEST);
    uint64_t level = level_at(share, ended - cost);

    account->due = CLAMP(account->due, level - MIN(level, SHARE_LONGEST), level + SHARE_LONGEST);
    account->due += 2 * cost;
    share->worked += cost;
    if (share->latest != account)
        share->other_ended = share->latest_ended;
    share->contended =
        share->latest != account || began < MAX(share->other_ended, share->rested) + SHARE_PATIENCE;
    share->latest = account;
    share->latest_ended = ended;
}

bool share_rests(Share *share, const ShareAccount *account, uint64_t now)
{
    uint64_t other_ended = share->latest == account ? share->other_ended : share->latest_ended;

    if (now >= other_ended + SHARE_PATIENCE || account->due <= level_at(share, now) + SHARE_SLACK)
        return false;
    share->rested = now;
    return true;
}
