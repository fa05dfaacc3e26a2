/* SPDX-License-Identifier: GPL-2.0-or-later */
/* chanvisor ctl */
#include <string.h>
#include <unistd.h>

#include "vmm/cli/cli.h"
#include "vmm/cli/top.h"
#include "vmm/control/action.h"
#include "vmm/service/remote.h"
#include "vmm/service/socket.h"

/* An action may come as one argument, as --event takes it, or a word in each. */
static char *join_words(char **words)
{
    GString *text;

    if (!words[1])
        return g_strdup(words[0]);
    text = g_string_new(NULL);
    for (; *words; words++) {
        g_autofree char *word =
            strpbrk(*words, " \t'\"\\#") ? g_shell_quote(*words) : g_strdup(*words);

        g_string_append_printf(text, "%s%s", text->len ? " " : "", word);
    }
    return g_string_free(text, FALSE);
}

static int perform(int server, const char *action, bool json)
{
    g_autofree char *answer = NULL;
    g_autoptr(GError) error = NULL;
    RemoteResult result = remote_perform(server, action, json, &answer, &error);

    if (result != REMOTE_DONE) {
        cli_say("%s", error->message);
        return result == REMOTE_REFUSED ? EXIT_REFUSED : EXIT_FAILED;
    }
    fputs(answer, stdout);
    return EXIT_OK;
}

int cli_ctl(char **arguments)
{
    g_autofree char *known = action_list("\n  ");
    g_autofree char *description = g_strconcat(
        "Operates a machine that 'chanvisor serve' runs. The actions:\n  top\n  ", known, NULL);
    const Usage usage = { "ctl", "ACTION", description, "path 40 fail", 1, G_MAXUINT };
    g_autofree char *socket_path = NULL;
    gboolean json = FALSE;
    TopOptions top = { .interval = 1 };
    const GOptionEntry options[] = {
        { "socket", 0, 0, G_OPTION_ARG_FILENAME, &socket_path,
          "The server's socket; the same default as its own", "PATH" },
        { "json", 0, 0, G_OPTION_ARG_NONE, &json, "Print the status as JSON", NULL },
        { "interval", 0, 0, G_OPTION_ARG_DOUBLE, &top.interval, "Between top's views; 1 by default",
          "SECONDS" },
        { "count", 0, 0, G_OPTION_ARG_INT, &top.count, "End top after this many views", "N" },
        { 0 },
    };
    g_auto(GStrv) words = cli_parse(&usage, options, NULL, arguments);
    g_autofree char *action = words ? join_words(words) : NULL;
    g_autoptr(GError) error = NULL;
    int server;
    int status;

    if (!action)
        return EXIT_REFUSED;
    if (!(top.interval >= 0.01 && top.interval <= 3600) || top.count < 0)
        return cli_refuse("--interval is from 0.01 to 3600 seconds, and --count is not negative");
    if (json && g_str_equal(action, "top"))
        return cli_refuse("top has no JSON; take the counters from 'status --json'");
    socket_path = socket_path ? socket_path : socket_default_path();
    if ((server = socket_connect(socket_path, &error)) < 0) {
        cli_say("%s", error->message);
        return EXIT_FAILED;
    }
    status = g_str_equal(action, "top") ? top_run(server, &top) : perform(server, action, json);
    close(server);
    return status;
}
