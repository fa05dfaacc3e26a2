/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Words as users type them. A list of known words is one string, separated by spaces. */
#pragma once

#include <sched.h>
#include <stdbool.h>
#include <stdint.h>
#include <sys/types.h>

/* The place of `word` among `known`, or -1. */
int words_find(const char *word, const char *known);

/* The one of `known` that `word` looks like a slip for, or NULL. The caller frees it. */
char *words_near_miss(const char *word, const char *known);

/* Advice on an unknown word: "use one of: …"; or first "did you mean 'x'?". The caller frees it. */
char *words_offer(const char *known);
char *words_suggest(const char *word, const char *known);

/*
 * Valid UTF-8 with a '?' for each control character that is not among `kept`, so that it can
 * neither steer a terminal nor begin a line. `length` may be -1. The caller frees it.
 */
char *words_printable(const char *bytes, ssize_t length, const char *kept);

/* Hexadecimal, with or without 0x. */
bool parse_hex(const char *text, uint32_t max, uint32_t *value);

/* Bytes, with libvirt's units: B; K or KiB; KB, which is 1000; and so on up to T. */
bool parse_bytes(const char *text, uint64_t *bytes);

/* Host CPUs as libvirt lists them: "0-3,^2,6". False too if none is left. */
bool parse_cpuset(const char *text, cpu_set_t *set);
