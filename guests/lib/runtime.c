/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Start-up, exit, memory and time. */
#include "guests/lib/css.h"
#include "guests/lib/guest.h"

#define EXCEPTIONS           32
#define EXCEPTION_ENTRY_SIZE 16
#define INTERRUPT_GATE       0x8e00
#define ALLOCATION_ALIGNMENT 64
#define CCW_REACH            0x80000000
#define POLLS_A_YIELD        64

typedef struct {
    uint16_t address_low;
    uint16_t segment;
    uint16_t type;
    uint16_t address_middle;
    uint64_t address_high;
} Gate;

/* From guest.ld, and from and for entry.S. */
extern char cv_heap[];
extern const char cv_exception_entries[];
extern const char cv_interrupt_entry[];
_Noreturn void cv_start(const BootInfo *boot);
_Noreturn void cv_fault(uint64_t vector, uint64_t address);

const BootInfo *cv_boot;
static Gate gates[GUEST_VECTOR_BASE + GUEST_LINES];

int64_t cv_hypercall(uint64_t function, uint64_t first, uint64_t second, uint64_t third)
{
    Hypercall call = { .function = function, .arguments = { first, second, third } };

    cv_write_port(PORT_HYPERCALL, cv_address(&call));
    return call.result;
}

void cv_exit(int code)
{
    cv_hypercall(HYPERCALL_EXIT, (uint64_t)code, 0, 0);
    __builtin_trap();
}

void cv_reboot(void)
{
    cv_hypercall(HYPERCALL_REBOOT, 0, 0, 0);
    __builtin_trap();
}

size_t cv_read_input(char *bytes, size_t length)
{
    int64_t count = cv_hypercall(HYPERCALL_INPUT, cv_address(bytes), length, 0);

    return count < 0 ? 0 : (size_t)count;
}

void cv_fault(uint64_t vector, uint64_t address)
{
    cv_hypercall(HYPERCALL_FAULT, vector, address, 0);
    __builtin_trap();
}

static void set_gate(Gate *gate, const char *entry)
{
    uint32_t address = cv_address(entry);

    *gate = (Gate){ (uint16_t)address, GUEST_CODE_SEGMENT, INTERRUPT_GATE,
                    (uint16_t)(address >> 16), 0 };
}

void cv_load_gates(void)
{
    struct __attribute__((packed)) {
        uint16_t limit;
        const Gate *gates;
    } table = { sizeof(gates) - 1, gates };

    __asm__ volatile("lidt %0" : : "m"(table) : "memory");
}

static void install_gates(void)
{
    for (size_t vector = 0; vector < EXCEPTIONS; vector++)
        set_gate(&gates[vector], cv_exception_entries + vector * EXCEPTION_ENTRY_SIZE);
    for (size_t line = 0; line < GUEST_LINES; line++)
        set_gate(&gates[GUEST_VECTOR_BASE + line], cv_interrupt_entry);
    cv_load_gates();
}

void cv_start(const BootInfo *boot)
{
    cv_boot = boot;
    cv_area = (IoArea *)boot->io_area; /* NOLINT(performance-no-int-to-ptr) */
    install_gates();
    cv_exit(guest_main());
}

void *cv_allocate(size_t size)
{
    static size_t used;
    uint64_t end = cv_boot->memory_size < CCW_REACH ? cv_boot->memory_size : CCW_REACH;
    char *block = cv_heap + used;

    if (size > end - cv_address(block)) {
        cv_printf("out of memory; give this guest a larger <memory>\n");
        cv_exit(1);
    }
    used += (size + ALLOCATION_ALIGNMENT - 1) / ALLOCATION_ALIGNMENT * ALLOCATION_ALIGNMENT;
    return block;
}

uint64_t cv_clock(void)
{
    uint64_t khz = cv_boot->tsc_khz;
    uint64_t ticks;

    if (!khz)
        return (uint64_t)cv_hypercall(HYPERCALL_CLOCK, 0, 0, 0);
    ticks = __builtin_ia32_rdtsc();
    return ticks / khz * 1000000 + ticks % khz * 1000000 / khz;
}

void cv_set_timer(uint64_t nanoseconds)
{
    cv_hypercall(HYPERCALL_TIMER, nanoseconds, 0, 0);
}

void cv_sleep(uint64_t nanoseconds)
{
    uint64_t end = cv_clock() + nanoseconds;

    for (uint64_t now; (now = cv_clock()) < end;) {
        cv_set_timer(end - now);
        cv_halt();
    }
}

/* A soft CPU is an ordinary thread, and may be keeping the IOP off its core. */
void cv_relax(void)
{
    static unsigned polls;

    if (!(cv_boot->flags & BOOT_SOFT_CPU))
        __builtin_ia32_pause();
    else if (++polls % POLLS_A_YIELD == 0)
        cv_write_port(PORT_YIELD, 0);
}

void cv_fence(void)
{
    if (cv_boot->flags & BOOT_SOFT_CPU)
        cv_write_port(PORT_FENCE, 0);
    else
        __atomic_thread_fence(__ATOMIC_SEQ_CST);
}
