/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What the files behind devices.h share. */
#pragma once

#include "vmm/machine/adapter.h"
#include "vmm/machine/devices.h"

/* One device's subchannels. If there are several, each has the path in its own slot. */
typedef struct {
    unsigned count;
    Subchannel *subchannels[CSS_PATH_SLOTS];
    DeviceLink *links[CSS_PATH_SLOTS];
    bool switched_off;
    Adapter *adapter; /* in place of links, for an FCP device */
} Attachment;

struct Devices {
    DevicesSetup setup;
    CssImage *image;
    bool announces;          /* the guest may be running */
    uint32_t next_number;    /* until then */
    GHashTable *attachments; /* by CcwConfig */
    SubchannelInfo *answers; /* by subchannel number; set before the subchannel is there */
};

static inline Attachment *attachment_of(const Devices *devices, const CcwConfig *ccw)
{
    return g_hash_table_lookup(devices->attachments, ccw);
}
