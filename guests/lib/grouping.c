/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Path grouping. Unlike Linux, it never adopts an identifier that it finds on a path. */
#include "guests/lib/device.h"
#include "guests/lib/guest.h"

static const uint8_t *prescribed_pgid(const CvDevice *device, CvHandshake handshake)
{
    static PathInfo paths[CSS_CHPIDS];
    const PathInfo *path = &paths[device->schib.pmcw.chpids[0]];

    if (handshake == CV_HANDSHAKE_SUBCHANNEL)
        return device->info.prescribed ? device->info.pgid : NULL;
    if (handshake == CV_HANDSHAKE_NONE || (path->state == PATH_ABSENT && cv_query_paths(paths) < 0))
        return NULL;
    return path->prescribed ? path->pgid : NULL;
}

void cv_choose_pgid(CvDevice *device, CvHandshake handshake)
{
    const uint8_t *prescribed = prescribed_pgid(device, handshake);

    if (prescribed) {
        memcpy(device->pgid, prescribed, sizeof(device->pgid));
        return;
    }
    device->pgid[0] = PGID_KIND_OWN;
    memcpy(device->pgid + 1, cv_boot->cpu_id, sizeof(cv_boot->cpu_id));
    store_be16(device->pgid + 1 + sizeof(cv_boot->cpu_id), cv_boot->sysid);
}

CvResult cv_set_pgid(CvDevice *device, unsigned slot, uint8_t control)
{
    PgidData data = { .control = control };

    memcpy(data.id, device->pgid, sizeof(data.id));
    return cv_device_command(device, css_bit(slot), CCW_SET_PGID, &data, sizeof(data));
}

static CvResult establish(CvDevice *device, unsigned slot, CvGroupMode mode)
{
    return cv_set_pgid(device, slot, SPID_ESTABLISH | (mode == CV_MULTIPATH ? SPID_MULTIPATH : 0));
}

static unsigned lowest_chpid_slot(const CvDevice *device, uint8_t slots)
{
    const uint8_t *chpids = device->schib.pmcw.chpids;
    unsigned lowest = CSS_PATH_SLOTS;

    for (unsigned slot = 0; slot < CSS_PATH_SLOTS; slot++)
        if ((slots & css_bit(slot)) && (lowest == CSS_PATH_SLOTS || chpids[slot] < chpids[lowest]))
            lowest = slot;
    return lowest;
}

/*
 * All paths or none, though a failed path is passed over. Going by CHPID and stopping at the first
 * rejection keeps two rival guests from each taking some of the paths.
 */
static bool try_mode(CvDevice *device, CvGroupMode mode)
{
    uint8_t grouped = 0;

    for (uint8_t left = device->paths; left;) {
        unsigned slot = lowest_chpid_slot(device, left);
        CvResult result = establish(device, slot, mode);

        if (result == CV_UNIT_CHECK) {
            if (grouped)
                cv_set_pgid(device, lowest_chpid_slot(device, grouped), SPID_DISBAND);
            return false;
        }
        if (result == CV_OK)
            grouped |= css_bit(slot);
        left &= (uint8_t)~css_bit(slot);
    }
    device->mode = mode;
    device->paths = grouped;
    return true;
}

static void set_multipath_bit(CvDevice *device)
{
    Pmcw *pmcw = &device->schib.pmcw;

    pmcw->flags = to_be16(from_be16(pmcw->flags) | PMCW_MULTIPATH);
    cv_msch(device->sid, &device->schib);
}

bool cv_group_paths(CvDevice *device)
{
    bool wants_multipath = cv_boot->os_type == 2;

    if (!(cv_boot->flags & BOOT_PATH_GROUPS) || (cv_extensions(device) & EXTENSION_NO_GROUPING))
        return true;
    if (wants_multipath && try_mode(device, CV_MULTIPATH)) {
        set_multipath_bit(device);
        return true;
    }
    return try_mode(device, CV_SINGLE_PATH) && !wants_multipath;
}

/* A path that failed has left the group, even if it is back. Establishing again is harmless. */
CV_SLOW_PATH void cv_verify_paths(CvDevice *device)
{
    device->reports_seen = cv_reports_made();
    cv_device_store(device);
    device->paths = device->schib.pmcw.pam & device->schib.pmcw.pom;
    for (unsigned slot = 0; slot < CSS_PATH_SLOTS && device->mode != CV_UNGROUPED; slot++)
        if ((device->paths & css_bit(slot)) && establish(device, slot, device->mode) != CV_OK)
            device->paths &= (uint8_t)~css_bit(slot);
}
