/* SPDX-License-Identifier: GPL-2.0-or-later */
/*
 * An input may name any file or host, and the code under test may then write, delete or connect.
 * So the process keeps to a temporary folder, and to what libFuzzer and the sanitizers need.
 */
#include <errno.h>
#include <fcntl.h>
#include <ftw.h>
#include <linux/landlock.h>
#include <seccomp.h>
#include <stdio.h>
#include <sys/socket.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "tests/fuzz/fuzz.h"

#define EXIT_SKIPPED 77

#define READING    (LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_READ_DIR)
#define EVERYTHING (2 * LANDLOCK_ACCESS_FS_MAKE_SYM - 1 - LANDLOCK_ACCESS_FS_EXECUTE)
#define OF_A_FILE  (LANDLOCK_ACCESS_FS_READ_FILE | LANDLOCK_ACCESS_FS_WRITE_FILE)

static int folder;
static int origin; /* where libFuzzer's paths start */

static void allow(int rules, const char *path, uint64_t access)
{
    struct landlock_path_beneath_attr rule = {
        .allowed_access = g_file_test(path, G_FILE_TEST_IS_DIR) ? access : access & OF_A_FILE,
        .parent_fd = open(path, O_PATH | O_CLOEXEC),
    };

    if (rule.parent_fd < 0)
        return;
    g_assert_no_errno(
        (int)syscall(SYS_landlock_add_rule, rules, LANDLOCK_RULE_PATH_BENEATH, &rule, 0));
    close(rule.parent_fd);
}

static void confine_files(const char *path, char **arguments)
{
    static const char *const needed[] = { "/usr", "/proc", "/proc/self/exe", "/etc/ld.so.cache",
                                          "/etc/libvirt" };
    struct landlock_ruleset_attr handled = { .handled_access_fs = EVERYTHING };
    int rules = (int)syscall(SYS_landlock_create_ruleset, &handled, sizeof(handled), 0);

    if (rules < 0) {
        fprintf(stderr, "this target runs only where the kernel has Landlock\n");
        _exit(EXIT_SKIPPED);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(needed); i++)
        allow(rules, needed[i], READING);
    for (; *arguments; arguments++)
        allow(rules, *arguments, READING);
    allow(rules, "/dev/null", EVERYTHING);
    allow(rules, ".", EVERYTHING); /* for the corpus and the findings */
    allow(rules, path, EVERYTHING);
    g_assert_no_errno((int)syscall(SYS_landlock_restrict_self, rules, 0));
    close(rules);
}

static void confine_sockets(void)
{
    scmp_filter_ctx filter = seccomp_init(SCMP_ACT_ALLOW);

    g_assert_false(seccomp_rule_add(filter, SCMP_ACT_ERRNO(EACCES), SCMP_SYS(connect), 0) ||
                   seccomp_rule_add(filter, SCMP_ACT_ERRNO(EACCES), SCMP_SYS(socket), 1,
                                    SCMP_A0(SCMP_CMP_NE, AF_UNIX, 0)) ||
                   seccomp_load(filter));
    seccomp_release(filter);
}

void folder_open(char **arguments)
{
    g_autofree char *path = g_dir_make_tmp("chanvisor-fuzz-XXXXXX", NULL);

    g_assert_nonnull(path);
    g_assert_no_errno(folder = open(path, O_PATH | O_CLOEXEC));
    g_assert_no_errno(origin = open(".", O_PATH | O_CLOEXEC));
    g_setenv("XDG_CONFIG_HOME", path, true); /* where libvirt looks for a user's settings */
    confine_sockets(); /* which also gives up new privileges, as Landlock demands */
    confine_files(path, arguments);
    g_assert_cmpint(open("/", O_RDONLY | O_CLOEXEC), <, 0);
}

void folder_run(void (*function)(Input *input), Input *input)
{
    g_assert_no_errno(fchdir(folder));
    function(input);
    g_assert_no_errno(fchdir(origin));
}

static int remove_below(const char *path, const struct stat *file G_GNUC_UNUSED,
                        int type G_GNUC_UNUSED, struct FTW *place)
{
    return place->level ? remove(path) : 0;
}

void folder_empty(void)
{
    g_autofree char *path = g_strdup_printf("/proc/self/fd/%d/.", folder);

    g_assert_no_errno(nftw(path, remove_below, 8, FTW_DEPTH | FTW_PHYS));
}

void folder_write(const char *name, Input contents)
{
    int fd = openat(folder, name, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);

    g_assert_true(write(fd, contents.at, contents.left) == (ssize_t)contents.left);
    close(fd);
}

void folder_write_text(const char *name, const char *text)
{
    folder_write(name, (Input){ (const uint8_t *)text, strlen(text) });
}
