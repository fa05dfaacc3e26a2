/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Policies in the machine XML, and the weights and limits that guests ask of them. */
#include "vmm/config/readers.h"

#define IOPS_LIMIT_MAX 1000000000

void tuning_read_policies(const XmlFile *file, MachineConfig *machine)
{
    g_autofree char *selections = selection_policy_names();
    g_autofree char *sharings = sharing_policy_names();
    int sharing = xml_choice(file, file->root, "sharing", sharings, -1);

    machine->selection =
        &selection_policies[xml_choice(file, file->root, "selection", selections, 0)];
    machine->sharing = sharing < 0 ? NULL : &sharing_policies[sharing];
}

/* 0 if the element is absent, which is what 0 means to libvirt too. */
static uint32_t read_count(const XmlFile *file, const xmlNode *node, uint32_t max)
{
    g_autofree char *text = xml_text(node);
    guint64 count = 0;

    if (text && !g_ascii_string_to_unsigned(text, 10, 0, max, &count, NULL))
        xml_problem(file, node, "<%s> cannot be '%s'; give a whole number up to %u", xml_name(node),
                    text, max);
    return (uint32_t)count;
}

unsigned tuning_read_weight(const XmlFile *file)
{
    return read_count(file, xml_child(xml_child(file->root, "blkiotune"), "weight"),
                      POLICY_MAX_WEIGHT);
}

uint32_t tuning_read_limit(const XmlFile *file, xmlNode *disk)
{
    return read_count(file, xml_child(xml_child(disk, "iotune"), "total_iops_sec"), IOPS_LIMIT_MAX);
}

void tuning_resolve(const SystemConfig *config, Problems *problems)
{
    const SharingPolicy *policy = config->machine->sharing;
    const DomainConfig *weighted = NULL;
    const DiskConfig *capped = NULL;
    bool unknown = !config->domains->len; /* the guests are yet to come */

    for (guint i = 0; i < config->domains->len; i++) {
        const DomainConfig *domain = config->domains->pdata[i];

        weighted = domain->weight ? domain : weighted;
        for (guint d = 0; d < domain->disks->len; d++)
            if (((const DiskConfig *)domain->disks->pdata[d])->iops_limit)
                capped = domain->disks->pdata[d];
    }
    if (!policy)
        for (policy = sharing_policies;
             ((weighted || unknown) && !policy->weighs) || ((capped || unknown) && !policy->caps);)
            policy++;
    if (weighted && !policy->weighs)
        warning(problems, weighted->origin, "a <blkiotune> weight has no effect under sharing='%s'",
                policy->name);
    if (capped && !policy->caps)
        warning(problems, capped->origin, "<iotune> has no effect under sharing='%s'",
                policy->name);
    config->machine->sharing = policy;
}
