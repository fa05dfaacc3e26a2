/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/cpu/program.h"

#include <elf.h>
#include <inttypes.h>
#include <string.h>

#include "vmm/cpu/layout.h"
#include "vmm/files.h"

#define BZIMAGE_MAGIC_AT 0x202

/* A range of the file, or NULL if the file is too short. It may be misaligned. */
static const uint8_t *file_range(const Program *program, uint64_t offset, uint64_t size)
{
    gsize file_size;
    const uint8_t *bytes = g_bytes_get_data(program->file, &file_size);

    return offset <= file_size && size <= file_size - offset ? bytes + offset : NULL;
}

static bool read_range(const Program *program, uint64_t offset, void *to, size_t size)
{
    const uint8_t *from = file_range(program, offset, size);

    if (from)
        memcpy(to, from, size);
    return from != NULL;
}

static bool read_header(const Program *program, Elf64_Ehdr *header, GError **error)
{
    char magic[4];

    if (!read_range(program, 0, header, sizeof(*header)) ||
        memcmp(header->e_ident, ELFMAG, SELFMAG) != 0) {
        if (read_range(program, BZIMAGE_MAGIC_AT, magic, sizeof(magic)) &&
            memcmp(magic, "HdrS", sizeof(magic)) == 0)
            return error_set(error, "it is a Linux kernel, not a freestanding ELF program");
        return error_set(error, "it is not an ELF file");
    }
    if (header->e_ident[EI_CLASS] != ELFCLASS64 || header->e_ident[EI_DATA] != ELFDATA2LSB ||
        header->e_machine != EM_X86_64)
        return error_set(error, "it is an ELF file for another architecture than x86-64");
    if (header->e_type != ET_EXEC)
        return error_set(error, "it is not a static ELF executable at a fixed address");
    return header->e_phentsize == sizeof(Elf64_Phdr) ||
           error_set(error, "its ELF header is damaged");
}

static bool add_segment(Program *program, const Elf64_Phdr *header, GError **error)
{
    Segment segment = { header->p_paddr, file_range(program, header->p_offset, header->p_filesz),
                        header->p_filesz };

    if (!segment.bytes || header->p_filesz > header->p_memsz)
        return error_set(error, "its ELF segments are truncated or damaged");
    if (header->p_paddr < GUEST_LOAD_ADDRESS || header->p_paddr > LAYOUT_MAX_MEMORY ||
        header->p_memsz > LAYOUT_MAX_MEMORY - header->p_paddr)
        return error_set(error, "its ELF segment at 0x%" PRIx64 " is not between 1 MiB and 3 GiB",
                         header->p_paddr);
    program->end = MAX(program->end, header->p_paddr + header->p_memsz);
    if (segment.size)
        g_array_append_val(program->segments, segment);
    return true;
}

/* A guest without our note, such as one written in assembly, is taken on trust. */
static bool check_abi_note(const Program *program, const Elf64_Phdr *header, GError **error)
{
    struct {
        Elf64_Nhdr header;
        char name[(sizeof(GUEST_NOTE_NAME) + 3) / 4 * 4];
        uint32_t version;
    } note;

    if (header->p_filesz < sizeof(note) ||
        !read_range(program, header->p_offset, &note, sizeof(note)) ||
        note.header.n_type != GUEST_NOTE_ABI ||
        memcmp(note.name, GUEST_NOTE_NAME, sizeof(GUEST_NOTE_NAME)) != 0 ||
        note.version <= GUEST_ABI_VERSION)
        return true;
    return error_set(error, "it needs guest ABI %u, and this chanvisor has ABI %d", note.version,
                     GUEST_ABI_VERSION);
}

static bool parse(Program *program, GError **error)
{
    Elf64_Ehdr elf = { 0 };
    Elf64_Phdr header;

    if (!read_header(program, &elf, error))
        return false;
    for (unsigned i = 0; i < elf.e_phnum; i++) {
        if (!read_range(program, elf.e_phoff + i * sizeof(header), &header, sizeof(header)))
            return error_set(error, "its ELF segments are truncated or damaged");
        if (header.p_type == PT_INTERP)
            return error_set(error, "it is a dynamically linked ELF program");
        if ((header.p_type == PT_LOAD && header.p_memsz && !add_segment(program, &header, error)) ||
            (header.p_type == PT_NOTE && !check_abi_note(program, &header, error)))
            return false;
    }
    program->entry = elf.e_entry;
    return (program->entry >= GUEST_LOAD_ADDRESS && program->entry < program->end) ||
           error_set(error, "its ELF entry point is outside its segments");
}

Program *program_new(const char *name, GBytes *file, GError **error)
{
    g_autoptr(Program) program = g_new0(Program, 1);
    g_autoptr(GError) cause = NULL;

    program->file = file;
    program->segments = g_array_new(FALSE, FALSE, sizeof(Segment));
    if (parse(program, &cause))
        return g_steal_pointer(&program);
    error_set(error, "cannot run %s: %s; build guests as the manual's tutorial.md describes", name,
              cause->message);
    return NULL;
}

Program *program_from_file(const char *path, GError **error)
{
    GBytes *file = files_read(path, PROGRAM_SIZE_LIMIT, error);

    return file ? program_new(path, file, error) : NULL;
}

Program *program_shipped(const char *name, GError **error)
{
    GBytes *file = files_shipped("guests", name);
    g_autofree char *known = NULL;

    if (file)
        return program_new(name, file, error);
    known = files_list_shipped("guests");
    error_set(error, "there is no shipped program '%s'; use one of: %s", name, known);
    return NULL;
}

void program_free(Program *program)
{
    g_array_unref(program->segments);
    g_bytes_unref(program->file);
    g_free(program);
}

void program_load(const Program *program, const Storage *memory)
{
    g_assert(program->end <= memory->size);
    for (guint i = 0; i < program->segments->len; i++) {
        const Segment *segment = &g_array_index(program->segments, Segment, i);

        memcpy(memory->bytes + segment->address, segment->bytes, segment->size);
    }
}
