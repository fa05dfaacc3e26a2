/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/guest/shown.h"

/* In order, so that `changes` comes last. */
static void copy_out(const Guest *guest)
{
    const uint64_t *from = (const uint64_t *)&guest->shown;
    uint64_t *to = (uint64_t *)guest->watched;

    for (size_t i = 0; to && i < sizeof(guest->shown) / sizeof(*from); i++)
        __atomic_store_n(&to[i], from[i], __ATOMIC_RELEASE);
}

OperationalState *shown_begin(Guest *guest)
{
    pthread_mutex_lock(&guest->lock);
    return &guest->shown;
}

void shown_commit(Guest *guest)
{
    guest->shown.changes++;
    copy_out(guest);
    for (unsigned cpu = 0; guest->watched && cpu < guest->cpu_count; cpu++)
        if (guest->shown.operating_cpus & cpu_bit(cpu))
            vm_signal(guest->vm, cpu, GUEST_LINE_EXTERNAL);
    pthread_mutex_unlock(&guest->lock);
}

void shown_watch(Guest *guest, OperationalState *where)
{
    pthread_mutex_lock(&guest->lock);
    guest->watched = where;
    copy_out(guest);
    pthread_mutex_unlock(&guest->lock);
}
