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

/* Even a vCPU that does not operate is signalled, as a spare may find it halted. */
void shown_commit(Guest *guest)
{
    guest->shown.changes++;
    copy_out(guest);
    for (unsigned cpu = 0; guest->watched && cpu < guest->cpu_count; cpu++)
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

static uint64_t checkstopped_lanes(const Guest *guest)
{
    const GPtrArray *iops = guest->host->io.iops;
    uint64_t lanes = css_image_lanes(guest->image);

    for (guint i = 0; i < iops->len; i++)
        if ((lanes >> i & 1) && !iop_observe(iops->pdata[i]).checkstopped)
            lanes &= ~(UINT64_C(1) << i);
    return lanes;
}

void shown_tell_malfunction(Guest *guest, unsigned news)
{
    uint64_t lanes = checkstopped_lanes(guest);
    OperationalState *shown;
    CpuStates cpus;

    if (guest->options & RUN_SUPPRESS_ALERTS)
        return;
    shown = shown_begin(guest);
    cpus = vm_cpu_states(guest->vm);
    if (cpus.operating || cpus.checkstopped) /* or it is still loading */
        shown->operating_cpus = cpus.operating;
    shown->checkstopped_cpus = cpus.checkstopped;
    shown->checkstopped_lanes = lanes;
    shown->alerts += (news & MALFUNCTION_ALERT) != 0;
    shown->sparings += (news & MALFUNCTION_SPARED) != 0;
    shown_commit(guest);
}

/* A PC starts its other vCPUs behind our back. */
void shown_reset(Guest *guest)
{
    guest->shown = (OperationalState){
        .operating_cpus = guest->platform->pc ? cpu_bits(guest->cpu_count) : cpu_bit(0),
        .checkstopped_lanes = checkstopped_lanes(guest),
    };
}
