/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cli/report.h"

ShortText report_devno(const DiskConfig *disk)
{
    ShortText devno;

    if (disk->ssid)
        g_snprintf(devno.text, sizeof(devno.text), "%u.%04x", disk->ssid, disk->devno);
    else
        g_snprintf(devno.text, sizeof(devno.text), "%04x", disk->devno);
    return devno;
}

ShortText report_paths(const PathList *paths)
{
    ShortText list = { "" };
    size_t length = 0;

    for (unsigned slot = 0; slot < paths->count; slot++)
        length += (size_t)g_snprintf(list.text + length, sizeof(list.text) - length, "%s%02x",
                                     slot ? " " : "", paths->chpids[slot]);
    return list;
}

unsigned report_group_number(const Plan *plan, const VmGroup *group)
{
    guint index = 0;

    g_ptr_array_find(plan->groups, group, &index);
    return index + 1;
}

const DiskConfig *report_disk(const SystemConfig *config, guint index)
{
    DomainConfig *const *domain = (DomainConfig *const *)config->domains->pdata;

    for (; index >= (*domain)->disks->len; domain++)
        index -= (*domain)->disks->len;
    return (*domain)->disks->pdata[index];
}
