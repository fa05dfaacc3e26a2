/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * A device whose volume is on a server, and shared with other hosts. Chains run only while this
 * host has the volume's lock, which it gives up between chains, unless a guest has a reserve. Its
 * cached tracks go with the lock. All but the first two calls are made on the IOP.
 */
#pragma once

#include "iosub/dasd/internal.h"

/* Joins the other hosts, and takes over the transfers of the device's volume. */
DasdHosts *hosts_join(DasdDevice *device, GError **error);
void hosts_leave(DasdHosts *hosts);

/* May the link begin a chain, as far as other hosts go? Also yes if it is bound to fail. */
bool hosts_permit(const DasdHosts *hosts, const DasdLink *link);

/* This host cannot reach the volume, or is fenced from it. */
bool hosts_have_failed(const DasdHosts *hosts);

/* After any change of the device's holder, waiters or reserve. */
void hosts_review(DasdHosts *hosts);

/* For a command's handler, and so 0 or a status to pass on. The first gets the lock in any case. */
DeviceStatus hosts_seize(DasdHosts *hosts, DasdLink *link);
DeviceStatus hosts_ask(DasdHosts *hosts, DasdLink *link, bool *reserved_elsewhere);

/* The link no longer waits for either. */
void hosts_forget(DasdHosts *hosts, DasdLink *link);
