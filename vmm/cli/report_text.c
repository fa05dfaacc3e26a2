/* SPDX-License-Identifier: GPL-2.0-or-later */
#include <string.h>

#include "vmm/cli/report.h"

ShortText report_devno(const CcwConfig *ccw)
{
    ShortText devno;

    if (ccw->ssid)
        g_snprintf(devno.text, sizeof(devno.text), "%u.%04x", ccw->ssid, ccw->devno);
    else
        g_snprintf(devno.text, sizeof(devno.text), "%04x", ccw->devno);
    return devno;
}

ShortText report_wwpn(uint64_t wwpn)
{
    ShortText name;

    g_snprintf(name.text, sizeof(name.text), "%016" G_GINT64_MODIFIER "x", wwpn);
    return name;
}

/* A LUN given by file is named by its whole path, of which the end says most. */
char *report_luns(const AdapterReport *adapter)
{
    GString *names = g_string_new(adapter->lun_count ? "" : "-");

    for (unsigned i = 0; i < adapter->lun_count; i++) {
        const LunConfig *lun = adapter->luns[i].disk->lun;
        const char *slash = lun->file ? strrchr(lun->name, '/') : NULL;

        g_string_append_printf(names, "%s%s/%s", i ? " " : "", lun->target->name,
                               slash ? slash + 1 : lun->name);
    }
    return g_string_free(names, FALSE);
}

unsigned report_group_number(const Plan *plan, const VmGroup *group)
{
    guint index = 0;

    g_ptr_array_find(plan->groups, group, &index);
    return index + 1;
}
