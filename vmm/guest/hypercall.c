/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Answers hypercalls, on a vCPU's thread. Every operand is copied once, then checked. */
#include <string.h>

#include "handshake/answer.h"
#include "vmm/guest/internal.h"
#include "vmm/guest/shown.h"

typedef struct {
    Guest *guest;
    unsigned cpu;
    uint64_t arguments[4];
    Subchannel *sch; /* for the instructions: the one that the first argument names */
    void *operand;   /* and where the second points */
} Call;

enum {
    ON_SUBCHANNEL = 1 << 0,
    SIMULATES = 1 << 1 | ON_SUBCHANNEL, /* only for a simulated subchannel; counts as an I/O exit */
    ON_CPU = 1 << 2,                    /* the first argument names one */
};

typedef struct {
    int64_t (*answer)(const Call *call);
    unsigned kind;
    size_t operand_size;
} HypercallRow;

static void *guest_bytes(const Call *call, uint64_t address, uint64_t size)
{
    return storage_at(&call->guest->memory, address, size);
}

static int64_t answer_version(const Call *call G_GNUC_UNUSED)
{
    return GUEST_ABI_VERSION;
}

static int64_t answer_console(const Call *call)
{
    uint64_t length = call->arguments[1];
    const void *bytes = guest_bytes(call, call->arguments[0], length);
    char text[HYPERCALL_CONSOLE_MAX];

    if (length > sizeof(text))
        return HYPERCALL_BAD_LENGTH;
    if (!bytes)
        return HYPERCALL_BAD_ADDRESS;
    console_write(&call->guest->console, memcpy(text, bytes, length), length);
    return 0;
}

static int64_t answer_input(const Call *call)
{
    char *to = guest_bytes(call, call->arguments[0], call->arguments[1]);

    if (!to)
        return HYPERCALL_BAD_ADDRESS;
    return (int64_t)console_read(&call->guest->console, to, call->arguments[1]);
}

static int64_t answer_exit(const Call *call)
{
    guest_exit(call->guest, (int)call->arguments[0]);
    return 0;
}

static int64_t answer_reboot(const Call *call)
{
    guest_reboot(call->guest);
    return 0;
}

static int64_t answer_fault(const Call *call)
{
    g_autoptr(GError) fault = NULL;

    engine_report_exception(call->arguments[0], call->arguments[1], &fault);
    guest_crash_cpu(call->guest, call->cpu, fault->message);
    return 0;
}

static int64_t answer_clock(const Call *call G_GNUC_UNUSED)
{
    return (int64_t)real_clock.now(&real_clock);
}

static int64_t answer_timer(const Call *call)
{
    guest_set_timer(call->guest, call->cpu, call->arguments[0]);
    return 0;
}

static int64_t answer_watch(const Call *call)
{
    uint64_t address = call->arguments[0];
    OperationalState *where = guest_bytes(call, address, sizeof(*where));

    if (!where || address % _Alignof(OperationalState))
        return HYPERCALL_BAD_ADDRESS;
    shown_watch(call->guest, address ? where : NULL);
    return 0;
}

static int64_t answer_cpu_number(const Call *call)
{
    return call->cpu;
}

static int64_t answer_cpu_start(const Call *call)
{
    CpuEntry entry = { call->arguments[1], call->arguments[2], call->arguments[3] };
    unsigned cpu = (unsigned)call->arguments[0];
    OperationalState *shown = shown_begin(call->guest);
    bool started = vm_start_cpu(call->guest->vm, cpu, &entry);

    shown->operating_cpus |= started ? cpu_bit(cpu) : 0;
    shown_commit(call->guest);
    return started ? 0 : HYPERCALL_WRONG_CPU_STATE;
}

static int64_t answer_cpu_stop(const Call *call)
{
    OperationalState *shown = shown_begin(call->guest);
    bool stopped = vm_stop_cpu(call->guest->vm, call->cpu);

    shown->operating_cpus &= stopped ? ~cpu_bit(call->cpu) : UINT64_MAX;
    shown_commit(call->guest);
    return stopped ? 0 : HYPERCALL_WRONG_CPU_STATE;
}

static int64_t answer_cpu_signal(const Call *call)
{
    vm_signal(call->guest->vm, (unsigned)call->arguments[0], GUEST_LINE_EXTERNAL);
    return 0;
}

static int64_t answer_query_paths(const Call *call)
{
    PathInfo paths[CSS_CHPIDS];
    void *to = guest_bytes(call, call->arguments[0], sizeof(paths));

    if (call->arguments[1] < sizeof(paths))
        return HYPERCALL_BAD_LENGTH;
    if (!to)
        return HYPERCALL_BAD_ADDRESS;
    answer_paths(call->guest->setup.plan, call->guest->setup.planned, paths);
    memcpy(to, paths, sizeof(paths));
    return 0;
}

static int64_t answer_stsch(const Call *call)
{
    SubchannelInfo info = devices_describe(call->guest->devices, call->sch);
    void *info_to = guest_bytes(call, call->arguments[2], sizeof(info));
    Schib schib;

    if (!info_to)
        return HYPERCALL_BAD_ADDRESS;
    css_stsch(call->sch, &schib);
    memcpy(call->operand, &schib, sizeof(schib));
    if (call->arguments[2])
        memcpy(info_to, &info, sizeof(info));
    return CSS_CC_OK;
}

static int64_t answer_msch(const Call *call)
{
    Schib schib;

    return css_msch(call->sch, memcpy(&schib, call->operand, sizeof(schib)));
}

static int64_t answer_xsch(const Call *call)
{
    return css_xsch(call->sch);
}

static int64_t answer_stcrw(const Call *call)
{
    uint8_t *to = guest_bytes(call, call->arguments[0], sizeof(Be32));
    uint32_t crw;
    CssCc cc;

    if (!to)
        return HYPERCALL_BAD_ADDRESS;
    cc = css_stcrw(call->guest->image, &crw);
    store_be32(to, crw);
    return cc;
}

static int64_t answer_ssch(const Call *call)
{
    Orb orb;

    return css_simulate_ssch(call->sch, memcpy(&orb, call->operand, sizeof(orb)));
}

/* TSCH stores only part of the IRB, so the rest makes the round trip unchanged. */
static int64_t answer_tsch(const Call *call)
{
    Irb irb;
    CssCc cc = css_simulate_tsch(call->sch, memcpy(&irb, call->operand, sizeof(irb)));

    memcpy(call->operand, &irb, sizeof(irb));
    return cc;
}

static int64_t answer_hsch(const Call *call)
{
    return css_simulate_hsch(call->sch);
}

static int64_t answer_csch(const Call *call)
{
    return css_simulate_csch(call->sch);
}

static int64_t answer_rsch(const Call *call)
{
    return css_simulate_rsch(call->sch);
}

static int64_t answer_siga(const Call *call)
{
    return css_simulate_siga(call->sch);
}

static int64_t answer_tpi(const Call *call)
{
    InterruptionCode code;
    bool taken =
        css_simulate_tpi(call->sch, (unsigned)MIN(call->arguments[2], CSS_SUBCLASSES), &code);

    if (taken)
        memcpy(call->operand, &code, sizeof(code));
    return taken;
}

static const HypercallRow hypercalls[] = {
    [HYPERCALL_VERSION] = { .answer = answer_version },
    [HYPERCALL_CONSOLE] = { .answer = answer_console },
    [HYPERCALL_EXIT] = { .answer = answer_exit },
    [HYPERCALL_FAULT] = { .answer = answer_fault },
    [HYPERCALL_CLOCK] = { .answer = answer_clock },
    [HYPERCALL_TIMER] = { .answer = answer_timer },
    [HYPERCALL_INPUT] = { .answer = answer_input },
    [HYPERCALL_REBOOT] = { .answer = answer_reboot },
    [HYPERCALL_WATCH] = { .answer = answer_watch },
    [HYPERCALL_QUERY_PATHS] = { .answer = answer_query_paths },
    [HYPERCALL_STCRW] = { .answer = answer_stcrw },
    [HYPERCALL_STSCH] = { answer_stsch, ON_SUBCHANNEL, sizeof(Schib) },
    [HYPERCALL_MSCH] = { answer_msch, ON_SUBCHANNEL, sizeof(Schib) },
    [HYPERCALL_XSCH] = { answer_xsch, ON_SUBCHANNEL, 0 },
    [HYPERCALL_SSCH] = { answer_ssch, SIMULATES, sizeof(Orb) },
    [HYPERCALL_TSCH] = { answer_tsch, SIMULATES, sizeof(Irb) },
    [HYPERCALL_HSCH] = { answer_hsch, SIMULATES, 0 },
    [HYPERCALL_CSCH] = { answer_csch, SIMULATES, 0 },
    [HYPERCALL_RSCH] = { answer_rsch, SIMULATES, 0 },
    [HYPERCALL_TPI] = { answer_tpi, SIMULATES, sizeof(InterruptionCode) },
    [HYPERCALL_SIGA] = { answer_siga, SIMULATES, 0 },
    [HYPERCALL_CPU_NUMBER] = { .answer = answer_cpu_number },
    [HYPERCALL_CPU_START] = { answer_cpu_start, ON_CPU, 0 },
    [HYPERCALL_CPU_STOP] = { .answer = answer_cpu_stop },
    [HYPERCALL_CPU_SIGNAL] = { answer_cpu_signal, ON_CPU, 0 },
};

static int64_t answer_instruction(const HypercallRow *row, Call *call)
{
    uint64_t sid = call->arguments[0];

    if (sid > UINT32_MAX || !sid_is_valid((uint32_t)sid))
        return CSS_OPERAND_EXCEPTION;
    call->operand = guest_bytes(call, call->arguments[1], row->operand_size);
    if (row->operand_size && !call->operand)
        return HYPERCALL_BAD_ADDRESS;
    call->sch = css_image_subchannel(call->guest->image, (uint32_t)sid);
    if (!call->sch)
        return CSS_CC_NOT_OPERATIONAL;
    if (row->kind == SIMULATES && !subchannel_is_simulated(call->sch))
        return HYPERCALL_NOT_SIMULATED;
    if (row->kind == SIMULATES ||
        (row->answer == answer_xsch && subchannel_is_simulated(call->sch)))
        atomic_fetch_add_explicit(&call->guest->io_exits, 1, memory_order_relaxed);
    return row->answer(call);
}

static int64_t answer(Guest *guest, unsigned cpu, const Hypercall *request)
{
    const HypercallRow *row =
        request->function < G_N_ELEMENTS(hypercalls) ? &hypercalls[request->function] : NULL;
    Call call = { .guest = guest, .cpu = cpu };
    int64_t result;

    if (!row || !row->answer)
        return HYPERCALL_BAD_FUNCTION;
    if (row->kind == ON_CPU && request->arguments[0] >= guest->cpu_count)
        return HYPERCALL_NO_SUCH_CPU;
    memcpy(call.arguments, request->arguments, sizeof(call.arguments));
    css_image_lock(guest->image);
    result = row->kind & ON_SUBCHANNEL ? answer_instruction(row, &call) : row->answer(&call);
    css_image_unlock(guest->image);
    return result;
}

/* A vCPU may get a few instructions past the end of its guest. */
void guest_hypercall(void *context, unsigned cpu, uint32_t address)
{
    Guest *guest = context;
    uint8_t *block = storage_at(&guest->memory, address, sizeof(Hypercall));
    Hypercall request;

    if (guest_is_ending(guest))
        return;
    if (!block) {
        guest_crash(guest, "a hypercall at 0x%x, outside its memory", address);
        return;
    }
    request.result = answer(guest, cpu, memcpy(&request, block, sizeof(request)));
    memcpy(block + offsetof(Hypercall, result), &request.result, sizeof(request.result));
}
