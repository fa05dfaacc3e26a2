/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/confine/confine.h"

#include <errno.h>
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "vmm/confine/filters.h"

typedef struct {
    unsigned short length;
    struct sock_filter code[BPF_MAXINSNS];
} Program;

/* Compiled once, as there may be thousands of threads. */
static Program role_programs[THREAD_ROLES];

/* Takes the filter. */
static bool compile(scmp_filter_ctx filter, Program *program, GError **error)
{
    ssize_t size = -1;
    int file;

    if (!filter)
        return error_set(error, "this host's libseccomp cannot build our system-call filters");
    file = memfd_create("filter", MFD_CLOEXEC);
    if (file >= 0 && seccomp_export_bpf(filter, file) == 0)
        size = pread(file, program->code, sizeof(program->code), 0);
    if (size > 0)
        program->length = (unsigned short)((size_t)size / sizeof(program->code[0]));
    else
        error_set_errno(error, "cannot compile a system-call filter");
    if (file >= 0)
        close(file);
    seccomp_release(filter);
    return size > 0;
}

static bool load(Program *program, unsigned flags)
{
    struct sock_fprog fprog = { program->length, program->code };

    return prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0 &&
           syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &fprog) == 0;
}

/* After the probe, only a kernel that is out of memory refuses. To run on unconfined is worse. */
static void confine_thread(ThreadRole role)
{
    if (!load(&role_programs[role], 0))
        g_error("cannot confine a thread: %s", g_strerror(errno));
}

bool confine_probe(GError **error)
{
    uint32_t action = SECCOMP_RET_KILL_PROCESS;

    return syscall(SYS_seccomp, SECCOMP_GET_ACTION_AVAIL, 0, &action) == 0 ||
           error_set_errno(error, "this kernel offers no system-call filters (seccomp)");
}

bool confine_threads(GError **error)
{
    if (!confine_probe(error))
        return false;
    for (ThreadRole role = 0; role < THREAD_ROLES; role++)
        if (!compile(filter_for_thread(role), &role_programs[role], error))
            return false;
    thread_set_confiner(confine_thread);
    return true;
}

bool confine_process(GError **error)
{
    g_autofree Program *program = g_new(Program, 1);

    return compile(filter_for_process(), program, error) &&
           (load(program, SECCOMP_FILTER_FLAG_TSYNC) ||
            error_set_errno(error, "cannot load a system-call filter"));
}
