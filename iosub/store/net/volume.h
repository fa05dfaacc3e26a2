/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A volume on a server, as a store that looks like a CKD image of one file. A tool reads and writes
 * it as any store. A control unit shares it with other hosts, through a steward.
 */
#pragma once

#include "iosub/store/net/steward.h"

/* It joins the other hosts only when it is first used; with STORE_PEEK, never. */
Store *net_volume_open(const char *url, StoreAccess access, GError **error);

/*
 * Makes an RBD image, or takes a blank LUN. Writing the first 512 bytes completes the volume; if it
 * is closed before, the image is removed or the LUN left blank.
 */
Store *net_volume_create(const char *url, uint64_t size, GError **error);

bool net_volume_is(const Store *store);

/* Has any host or tool a notice on it? For a volume opened with STORE_PEEK. */
bool net_volume_is_in_use(Store *store);

/* Waits for the lock, as the first read or write would, and keeps it until the close. */
bool net_volume_hold(Store *store, GError **error);

/* Instead of reading and writing. The steward lasts until net_volume_unshare() or the close. */
Steward *net_volume_share(Store *store, const StewardSetup *setup, GError **error);
void net_volume_unshare(Store *store);
