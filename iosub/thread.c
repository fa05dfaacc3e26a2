/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "iosub/thread.h"

#include <pthread.h>
#include <sched.h>
#include <unistd.h>

static void (*confiner)(ThreadRole role);

void thread_set_confiner(void (*confine)(ThreadRole role))
{
    confiner = confine;
}

void thread_assume(ThreadRole role)
{
    static const char *const names[] = { [THREAD_VCPU] = "vcpu", [THREAD_IOP] = "iop" };

    if (confiner)
        confiner(role);
    pthread_setname_np(pthread_self(), names[role]);
}

unsigned thread_usable_cores(void)
{
    cpu_set_t cores;

    if (sched_getaffinity(getpid(), sizeof(cores), &cores) < 0)
        return (unsigned)sysconf(_SC_NPROCESSORS_ONLN); /* more than a cpu_set_t holds */
    return (unsigned)CPU_COUNT(&cores);
}
