/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The channel subsystem as a whole: its parts, its start and stop, and path faults. */
#include "iosub/css/internal.h"

Css *css_new(void)
{
    Css *css = g_new0(Css, 1);

    css->setup = (CssSetup){ &real_clock, selection_policies, sharing_policies, 0 };
    css->iops = g_ptr_array_new_with_free_func((GDestroyNotify)iop_free);
    css->images = g_ptr_array_new_with_free_func((GDestroyNotify)image_free);
    return css;
}

void css_configure(Css *css, const CssSetup *setup)
{
    css->setup = *setup;
}

void css_free(Css *css)
{
    g_ptr_array_unref(css->images);
    g_ptr_array_unref(css->iops);
    g_free(css);
}

Iop *css_add_iop(Css *css, GError **error)
{
    Iop *iop = iop_new(css->iops->len, &css->setup, error);

    g_assert(css->iops->len < IO_LANES);
    if (iop)
        g_ptr_array_add(css->iops, iop);
    return iop;
}

void css_add_path(Css *css, uint8_t chpid, ChannelType type, Iop *iop)
{
    css->paths[chpid] = (ChannelPath){ .iop = iop, .chpid = chpid, .type = type };
}

void css_set_trace(Css *css, const Operator *trace)
{
    css->trace = *trace;
}

bool css_start(Css *css, GError **error)
{
    for (guint i = 0; i < css->iops->len; i++)
        if (!iop_start(css->iops->pdata[i], error))
            return false;
    return true;
}

void css_stop(Css *css)
{
    for (guint i = 0; i < css->images->len; i++)
        css_image_reset(css->images->pdata[i]);
    for (guint i = 0; i < css->iops->len; i++)
        iop_stop(css->iops->pdata[i]);
}

typedef struct {
    Css *css;
    ChannelPath *path;
    bool working;
} PathChange;

/* Returns whether any of the lane's subchannels has the path. */
static bool change_lane(const Lane *lane, const PathChange *change)
{
    bool affected = false;

    for (guint i = 0; i < lane->subchannels->len; i++) {
        Subchannel *sch = lane->subchannels->pdata[i];

        for (unsigned slot = 0; slot < CSS_PATH_SLOTS; slot++) {
            if (sch->paths[slot] != change->path)
                continue;
            path_set_working(sch, slot, change->working);
            affected = true;
        }
    }
    return affected;
}

static void change_path(void *data)
{
    const PathChange *change = data;
    ChannelPath *path = change->path;
    uint32_t recovery = change->working ? CRW_INITIALIZED : CRW_PERMANENT_ERROR;

    if (path->failed != change->working || (change->working && path->iop->checkstopped))
        return;
    path->failed = !change->working;
    for (guint i = 0; i < change->css->images->len; i++) {
        CssImage *image = change->css->images->pdata[i];
        const Lane *lane = image->lanes[path->iop->index];

        if (lane && change_lane(lane, change))
            image_report(image, CRW_SOURCE_PATH | recovery | path->chpid);
    }
}

void css_set_path_working(Css *css, uint8_t chpid, bool working)
{
    PathChange change = { css, &css->paths[chpid], working };

    iop_call(change.path->iop, change_path, &change);
}

static void mark_checkstopped(void *iop)
{
    ((Iop *)iop)->checkstopped = true;
}

/* Its thread stays, to show the guests that their paths are gone. */
void css_checkstop_iop(Css *css, Iop *iop)
{
    iop_call(iop, mark_checkstopped, iop);
    for (unsigned chpid = 0; chpid < CSS_CHPIDS; chpid++)
        if (css->paths[chpid].iop == iop)
            css_set_path_working(css, (uint8_t)chpid, false);
}

bool css_path_is_working(const Css *css, uint8_t chpid)
{
    return !css->paths[chpid].failed;
}
