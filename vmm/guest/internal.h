/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Between the files of this folder. */
#pragma once

#include "vmm/guest/together.h"

/* build.c: the parts that a restart makes anew. Tear down even if building fails. */
bool guest_build(Guest *guest, GError **error);
void guest_tear_down(Guest *guest);

/* guest.c */
void guest_tell(Guest *guest, GuestChange change);
void guest_set_paused(Guest *guest, bool paused); /* does not wait */
void guest_become_armed(Guest *guest);

/* ending.c: a source of the main loop, for what other threads leave to it. */
GSource *guest_attention_new(Guest *guest);

/* From any thread. Ending takes over the cause, and does not wait for the vCPUs. */
void guest_call_attention(Guest *guest);
void guest_end(Guest *guest, GuestEnding ending);
void guest_crash_cpu(Guest *guest, unsigned cpu, const char *cause);
bool guest_is_ending(Guest *guest);

/* After guest_end(): waits for its threads, and stops its I/O. False if that is done already. */
bool guest_settle(Guest *guest);

/* together.c: after a crash or checkstop, checkstops the machine if its options say so. */
void guest_escalate(Guest *guest);

/* hypercall.c: answers the hypercall at `address`. */
void guest_hypercall(void *context, unsigned cpu, uint32_t address);

/* timer.c: one for each vCPU. Setting is for any thread; 0 cancels. */
bool guest_add_timers(Guest *guest, GError **error);
void guest_remove_timers(Guest *guest);
void guest_set_timer(const Guest *guest, unsigned cpu, uint64_t nanoseconds);

/* dump.c: writes an ended guest as an ELF core file. The caller frees its path. */
char *guest_dump(Guest *guest, GError **error);
