/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The threads that act on what a guest writes. The program may confine each as it begins. */
#pragma once

typedef enum {
    THREAD_VCPU,
    THREAD_IOP,
    THREAD_ROLES,
} ThreadRole;

/* Call this before any such thread is started. */
void thread_set_confiner(void (*confine)(ThreadRole role));

/* The calling thread takes its role and that role's name, for good. */
void thread_assume(ThreadRole role);

/* How many cores the process may run on. A cpuset or taskset can leave it fewer than all. */
unsigned thread_usable_cores(void);
