/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "handshake/answer.h"

#include <string.h>

SubchannelInfo answer_subchannel(const PlanSubchannel *sub)
{
    SubchannelInfo info = { .prescribed = sub->prescribed };

    if (sub->prescribed)
        memcpy(info.pgid, sub->id.bytes, sizeof(info.pgid));
    return info;
}

static bool shares_channel(const Plan *plan, const PlanGuest *guest, unsigned chpid)
{
    for (guint i = 0; i < plan->guests->len; i++) {
        const PlanGuest *other = plan->guests->pdata[i];

        if (other != guest && other->adapter_on[chpid])
            return true;
    }
    return false;
}

void answer_paths(const Plan *plan, const PlanGuest *guest, PathInfo paths[PLAN_CHPIDS])
{
    memset(paths, 0, PLAN_CHPIDS * sizeof(*paths));
    for (unsigned chpid = 0; chpid < PLAN_CHPIDS; chpid++)
        if (guest->adapter_on[chpid])
            paths[chpid].state = shares_channel(plan, guest, chpid) ? PATH_SHARED : PATH_DEDICATED;
    for (guint i = 0; i < guest->subchannels->len; i++) {
        const PlanSubchannel *sub = guest->subchannels->pdata[i];
        SubchannelInfo info = answer_subchannel(sub);

        for (unsigned p = 0; p < sub->paths.count; p++) {
            uint8_t chpid = sub->paths.chpids[p];

            paths[chpid].state = plan->shared[chpid] ? PATH_SHARED : PATH_DEDICATED;
            paths[chpid].prescribed = info.prescribed;
            memcpy(paths[chpid].pgid, info.pgid, sizeof(info.pgid));
        }
    }
}
