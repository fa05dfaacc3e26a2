/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The ways into a guest: its start, exceptions and interruptions. */

#define ABI_VERSION 2 /* GUEST_ABI_VERSION */
#define X2APIC_EOI  0x80b

	.section .note.chanvisor, "a", @note
	.balign 4
	.long 10, 4, 1
	.asciz "chanvisor"
	.balign 4
	.long ABI_VERSION

	.text
	.globl _start
_start:
	call cv_start

/* Interrupts are on only in here. */
	.globl cv_halt
cv_halt:
	sti
halting:
	hlt
	cli
	ret

/* A host that takes the interrupt before the hlt, in spite of sti, must not leave us asleep. */
	.globl cv_interrupt_entry
cv_interrupt_entry:
	cmpq $halting, (%rsp)
	jne 1f
	incq (%rsp)
1:	pushq %rax
	pushq %rcx
	pushq %rdx
	movl $X2APIC_EOI, %ecx
	xorl %eax, %eax
	xorl %edx, %edx
	wrmsr
	popq %rdx
	popq %rcx
	popq %rax
	iretq

/* 16 bytes for each of the 32 exceptions. Some push an error code over the return address. */
	.balign 16
	.globl cv_exception_entries
cv_exception_entries:
	vector = 0
	.rept 32
	.balign 16
	movl $vector, %edi
	movq ((0x60227d00 >> vector) & 1) * 8(%rsp), %rsi
	jmp cv_fault
	vector = vector + 1
	.endr

	.section .note.GNU-stack, "", @progbits
