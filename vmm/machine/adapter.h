/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A guest's virtual FCP adapter, as seen from outside its IOP. */
#pragma once

#include "vmm/machine/fabric.h"
#include "vmm/machine/report.h"

typedef struct Adapter Adapter;

Adapter *adapter_new(Fabric *fabric, const AdapterConfig *config, GError **error);

/* After its subchannel or image has been removed. */
void adapter_free(Adapter *adapter);

DeviceLink *adapter_link(const Adapter *adapter);

/* Both do nothing if the disk is for another adapter. Its LUN must be open in between. */
void adapter_grant(Adapter *adapter, const DiskConfig *disk);
void adapter_revoke(Adapter *adapter, const DiskConfig *disk);

void adapter_observe(const Adapter *adapter, AdapterReport *report);
