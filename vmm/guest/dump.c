/* SPDX-License-Identifier: GPL-2.0-or-later */
/* A guest as an ELF core file, in which gdb finds a thread for each vCPU. */
#include <elf.h>
#include <fcntl.h>
#include <glib/gstdio.h>
#include <string.h>
#include <sys/procfs.h>
#include <sys/user.h>
#include <unistd.h>

#include "vmm/guest/internal.h"

#define MEMORY_OFFSET 0x8000

typedef struct __attribute__((packed)) {
    Elf64_Nhdr header;
    char name[8];
    struct elf_prstatus status;
} CpuNote;

typedef struct {
    Elf64_Ehdr file;
    Elf64_Phdr notes;
    Elf64_Phdr memory;
    CpuNote cpus[GUEST_CPUS_MAX];
} Head;

G_STATIC_ASSERT(sizeof(Head) <= MEMORY_OFFSET);

static CpuNote note_of(unsigned cpu, const Registers *registers)
{
    const uint64_t *r = registers->values; /* as in REGISTER_NAMES */
    struct user_regs_struct saved = {
        .rax = r[0],
        .rbx = r[1],
        .rcx = r[2],
        .rdx = r[3],
        .rsi = r[4],
        .rdi = r[5],
        .rsp = r[6],
        .rbp = r[7],
        .r8 = r[8],
        .r9 = r[9],
        .r10 = r[10],
        .r11 = r[11],
        .r12 = r[12],
        .r13 = r[13],
        .r14 = r[14],
        .r15 = r[15],
        .rip = r[16],
        .eflags = r[17],
    };
    struct elf_prstatus status = { .pr_pid = (pid_t)cpu + 1 };

    memcpy(status.pr_reg, &saved, sizeof(saved));
    return (CpuNote){ { sizeof("CORE"), sizeof(status), NT_PRSTATUS }, "CORE", status };
}

static bool fill_head(const Guest *guest, Head *head, GError **error)
{
    head->file = (Elf64_Ehdr){
        .e_ident = { ELFMAG0, ELFMAG1, ELFMAG2, ELFMAG3, ELFCLASS64, ELFDATA2LSB, EV_CURRENT },
        .e_type = ET_CORE,
        .e_machine = EM_X86_64,
        .e_version = EV_CURRENT,
        .e_phoff = offsetof(Head, notes),
        .e_ehsize = sizeof(Elf64_Ehdr),
        .e_phentsize = sizeof(Elf64_Phdr),
        .e_phnum = 2,
    };
    head->notes = (Elf64_Phdr){ .p_type = PT_NOTE,
                                .p_offset = offsetof(Head, cpus),
                                .p_filesz = guest->cpu_count * sizeof(CpuNote) };
    head->memory = (Elf64_Phdr){ .p_type = PT_LOAD,
                                 .p_flags = PF_R | PF_W | PF_X,
                                 .p_offset = MEMORY_OFFSET,
                                 .p_filesz = guest->memory.size,
                                 .p_memsz = guest->memory.size,
                                 .p_align = PAGE_SIZE };
    for (unsigned cpu = 0; cpu < guest->cpu_count; cpu++) {
        Registers registers;

        if (!vm_read_registers(guest->vm, cpu, &registers, error))
            return false;
        head->cpus[cpu] = note_of(cpu, &registers);
    }
    return true;
}

static bool write_at(int fd, const void *bytes, size_t size, size_t offset)
{
    for (size_t done = 0; done < size;) {
        ssize_t written =
            pwrite(fd, (const char *)bytes + done, size - done, (off_t)(offset + done));

        if (written < 0)
            return false;
        done += (size_t)written;
    }
    return true;
}

/* Pages of zeros stay holes. */
static bool write_core(int fd, const Head *head, const Storage *memory)
{
    static const uint8_t zeros[PAGE_SIZE];

    for (size_t at = 0; at < memory->size; at += PAGE_SIZE)
        if (memcmp(memory->bytes + at, zeros, PAGE_SIZE) != 0 &&
            !write_at(fd, memory->bytes + at, PAGE_SIZE, MEMORY_OFFSET + at))
            return false;
    return write_at(fd, head, sizeof(*head), 0) &&
           ftruncate(fd, (off_t)(MEMORY_OFFSET + memory->size)) == 0;
}

char *guest_dump(Guest *guest, GError **error)
{
    const char *folder = guest->host->dump_folder ? guest->host->dump_folder : ".";
    g_autofree char *name = g_uri_escape_string(guest_name(guest), NULL, FALSE);
    g_autofree char *path = g_strdup_printf("%s/%.200s-XXXXXX.core", folder, name);
    g_autofree Head *head = g_new0(Head, 1);
    bool written;
    int fd;

    if (!fill_head(guest, head, error))
        return NULL;
    if (g_mkdir_with_parents(folder, 0700) < 0 ||
        (fd = g_mkstemp_full(path, O_WRONLY | O_CLOEXEC, 0600)) < 0) {
        error_set_errno(error, "cannot make a file in %s", folder);
        return NULL;
    }
    written =
        write_core(fd, head, &guest->memory) || error_set_errno(error, "cannot write %s", path);
    close(fd);
    if (written)
        return g_steal_pointer(&path);
    g_remove(path);
    return NULL;
}
