/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What a freestanding guest needs besides I/O. It defines guest_main(), and links with guest.ld. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "handshake/abi/boot.h"
#include "handshake/abi/hypercall.h"

#define CV_LENGTH(array) (sizeof(array) / sizeof((array)[0]))

/* Kept out of line, so that its callers save no registers for it. */
#define CV_SLOW_PATH __attribute__((cold, noinline))

/* For what seldom changes: a store costs the soft engine a hundred loads. */
#define CV_UPDATE(place, value)                                                                    \
    do {                                                                                           \
        __typeof__(place) new_value = (value);                                                     \
        if ((place) != new_value)                                                                  \
            (place) = new_value;                                                                   \
    } while (0)

/* Its result is the guest's exit code. */
int guest_main(void);

extern const BootInfo *cv_boot;

_Noreturn void cv_exit(int code);
_Noreturn void cv_reboot(void);
int64_t cv_hypercall(uint64_t function, uint64_t first, uint64_t second, uint64_t third);

#if __STDC_HOSTED__
/* Built for the host, as benchmarks do, the library finds the guest's memory here. */
extern uint8_t *cv_memory;
void cv_write_port(uint16_t port, uint32_t value);

static inline uint32_t cv_address(const void *pointer)
{
    return pointer ? (uint32_t)((uintptr_t)pointer - (uintptr_t)cv_memory) : 0;
}
#else
static inline void cv_write_port(uint16_t port, uint32_t value)
{
    __asm__ volatile("outl %0, %1" : : "a"(value), "d"(port) : "memory");
}

/* Memory is mapped one to one. */
static inline uint32_t cv_address(const void *pointer)
{
    return (uint32_t)(uintptr_t)pointer;
}
#endif

/* Zeroed, 64-byte aligned, below 2 GiB and never freed. Ends the guest if memory runs out. */
void *cv_allocate(size_t size);

/* The same, from the start of a 4 KiB page. */
static inline void *cv_allocate_pages(size_t size)
{
    cv_allocate(-cv_address(cv_allocate(0)) % 4096);
    return cv_allocate(size);
}

/* Knows %s, %d, %u and %x, with l and a zero-padded width. */
CV_SLOW_PATH void cv_printf(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Takes what has been typed at the console, without waiting. Returns how many bytes. */
size_t cv_read_input(char *bytes, size_t length);

/* A word of the command line: `key=value`, or `key` with an empty value. */
typedef struct {
    char key[32];
    char value[96];
} CvOption;

/* Start `cursor` at cv_boot->command_line. False at the end. Overlong parts end in "...". */
bool cv_next_option(const char **cursor, CvOption *option);

/* A decimal number with up to `decimals` digits after the point, times 10 to that power. */
bool cv_parse_number(const char *text, unsigned decimals, uint64_t *value);

/* Nanoseconds since some fixed moment. It needs no exit on KVM. */
uint64_t cv_clock(void);

/* Has this vCPU's next cv_halt() end after that long at the latest. 0 cancels. */
void cv_set_timer(uint64_t nanoseconds);
void cv_sleep(uint64_t nanoseconds);

/* Waits for an interruption, or returns at once if one came since the last call. */
void cv_halt(void);

/* Call this in polling loops. */
void cv_relax(void);

void cv_fence(void);

/* Gives the calling vCPU the library's handlers. One that the library started has them. */
void cv_load_gates(void);

#if __STDC_HOSTED__
#include <string.h>
#else
void *memcpy(void *to, const void *from, size_t size);
void *memmove(void *to, const void *from, size_t size);
void *memset(void *to, int value, size_t size);
int memcmp(const void *a, const void *b, size_t size);
int strcmp(const char *a, const char *b);
#endif
