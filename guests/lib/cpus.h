/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * Several vCPUs, and the guest's view of its own parts. I/O interruptions go to the lowest vCPU
 * that operates. The I/O instructions and cv_allocate() are for one vCPU at a time.
 */
#pragma once

#include "guests/lib/guest.h"

#define CV_STACK_SIZE 65536

unsigned cv_cpu_number(void);

/* Has a stopped vCPU call `function`, and then stop. Returns 0 or a HypercallError. */
int64_t cv_start_cpu(unsigned cpu, void (*function)(unsigned cpu));

/* Stops the caller. If no other vCPU operates, the guest exits with 0. */
_Noreturn void cv_stop_cpu(void);

/* Ends that vCPU's cv_halt(), or its next one. */
int64_t cv_signal_cpu(unsigned cpu);

/* From now on the VMM keeps the result up to date, and each change ends cv_halt() on every vCPU. */
const volatile OperationalState *cv_watch(void);

/* Zero is unlocked. */
typedef struct {
    bool taken;
} CvLock;

static inline void cv_lock(CvLock *lock)
{
    while (__atomic_test_and_set(&lock->taken, __ATOMIC_ACQUIRE))
        cv_relax();
}

static inline void cv_unlock(CvLock *lock)
{
    __atomic_clear(&lock->taken, __ATOMIC_RELEASE);
}
