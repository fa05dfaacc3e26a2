/* SPDX-License-Identifier: GPL-2.0-or-later */
ENTRY(_start)

PHDRS
{
    text PT_LOAD FLAGS(5);
    data PT_LOAD FLAGS(6);
    note PT_NOTE;
}

SECTIONS
{
    . = 0x100000;
    .text : { *(.text .text.*) } :text
    .note.chanvisor : { KEEP(*(.note.chanvisor)) } :text :note
    .rodata : { *(.rodata .rodata.*) } :text

    /* On the soft engine, a store to a page that holds code is slow. */
    . = ALIGN(4096);
    .data : { *(.data .data.*) } :data
    .bss : { *(.bss .bss.* COMMON) } :data

    . = ALIGN(4096);
    cv_heap = .;

    /DISCARD/ : { *(.eh_frame .comment .note.*) }
}
