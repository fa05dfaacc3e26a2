/* SPDX-License-Identifier: GPL-2.0-or-later */
/* From words to a row of the table, and from the names in them to the parts of a machine. */
#include <string.h>

#include "vmm/control/table.h"
#include "vmm/guest/together.h"

typedef struct {
    const char *name;
    bool (*parse)(const char *word, const MachineConfig *machine, Action *action, GError **error);
    bool (*find)(Order *order, GError **error); /* may be NULL */
} Operand;

static bool is_installed(const MachineConfig *machine, uint32_t chpid)
{
    return machine_config_has_path(machine, (uint8_t)chpid) ||
           fabric_config_channel(&machine->fabric, chpid);
}

static bool parse_chpid(const char *word, const MachineConfig *machine, Action *action,
                        GError **error)
{
    g_autoptr(GString) known = g_string_new(NULL);

    if (parse_hex(word, G_MAXUINT8, &action->number) && is_installed(machine, action->number))
        return true;
    for (unsigned each = 0; each < CSS_CHPIDS; each++)
        if (is_installed(machine, each))
            g_string_append_printf(known, " %02x", each);
    return error_set(error, "the machine has no CHPID '%s'; choose among%s", word, known->str);
}

static bool parse_channel(const char *word, const MachineConfig *machine, Action *action,
                          GError **error)
{
    g_autoptr(GString) known = g_string_new(NULL);
    const GPtrArray *channels = machine->fabric.channels;
    uint32_t chpid = CSS_CHPIDS;

    parse_hex(word, G_MAXUINT8, &chpid);
    for (action->number = 0; action->number < channels->len; action->number++) {
        const ChannelConfig *channel = channels->pdata[action->number];

        if (channel->chpid == chpid)
            return true;
        g_string_append_printf(known, "%s%02x", known->len ? " " : "; choose among ",
                               channel->chpid);
    }
    return error_set(error, "the machine has no FCP channel '%s'%s", word, known->str);
}

static bool parse_target(const char *word, const MachineConfig *machine, Action *action,
                         GError **error)
{
    g_autoptr(GString) known = g_string_new(NULL);
    const GPtrArray *targets = machine->fabric.targets;

    for (action->number = 0; action->number < targets->len; action->number++) {
        const TargetConfig *target = targets->pdata[action->number];

        if (strcmp(target->name, word) == 0)
            return true;
        g_string_append_printf(known, "%s%s", known->len ? ", " : "; choose among ", target->name);
    }
    return error_set(error, "the machine has no FCP target '%s'%s", word, known->str);
}

static bool parse_guest(const char *word, const MachineConfig *machine G_GNUC_UNUSED,
                        Action *action, GError **error)
{
    return g_strlcpy(action->guest, word, sizeof(action->guest)) < sizeof(action->guest) ||
           error_set(error, "no guest has so long a name");
}

static bool parse_number(const char *word, const MachineConfig *machine G_GNUC_UNUSED,
                         Action *action, GError **error)
{
    guint64 number;

    if (!g_ascii_string_to_unsigned(word, 10, 0, G_MAXUINT, &number, NULL))
        return error_set(error, "vCPUs and IOPs go by numbers from 0 up, and '%s' is none", word);
    action->number = (unsigned)number;
    return true;
}

static bool parse_option(const char *word, const MachineConfig *machine G_GNUC_UNUSED,
                         Action *action, GError **error)
{
    g_autofree char *advice = words_suggest(word, RUN_OPTION_NAMES);
    int option = words_find(word, RUN_OPTION_NAMES);

    if (option < 0)
        return error_set(error, "there is no option '%s'; %s", word, advice);
    action->number = 1U << option;
    return true;
}

static bool parse_drive(const char *word, const MachineConfig *machine, Action *action,
                        GError **error)
{
    action->group = machine_config_drive_named(machine, word, &action->number, error);
    return action->group != NULL;
}

static bool parse_group(const char *word, const MachineConfig *machine, Action *action,
                        GError **error)
{
    action->group = machine_config_group_named(machine, word, error);
    return action->group != NULL;
}

static bool parse_unit(const char *word, const MachineConfig *machine, Action *action,
                       GError **error)
{
    const UnitConfig *unit = machine_config_unit_named(machine, word, error);

    action->number = unit ? unit->number : 0;
    return unit != NULL;
}

static bool parse_side(const char *word, const MachineConfig *machine G_GNUC_UNUSED, Action *action,
                       GError **error)
{
    action->side = g_ascii_strcasecmp(word, "b") == 0;
    return action->side || g_ascii_strcasecmp(word, "a") == 0 ||
           error_set(error, "a cache has the sides a and b, and no '%s'", word);
}

static bool find_guest(Order *order, GError **error)
{
    g_autoptr(GString) known = g_string_new(NULL);

    host_for_each_guest(guest, order->host) {
        order->guest = guest;
        if (strcmp(guest_name(guest), order->action->guest) == 0)
            return true;
        g_string_append_printf(known, "%s%s", known->len ? ", " : "; choose among ",
                               guest_name(guest));
    }
    return error_set(error, "no guest named '%s' is active%s", order->action->guest, known->str);
}

static bool find_cpu(Order *order, GError **error)
{
    return order->number < order->guest->cpu_count ||
           error_set(error, "guest %s has no vCPU %u; its last is %u", guest_name(order->guest),
                     order->number, order->guest->cpu_count - 1);
}

static bool find_iop(Order *order, GError **error)
{
    return order->number < order->host->io.iops->len ||
           error_set(error, "the machine has no IOP %u; it has %u, numbered from 0", order->number,
                     order->host->io.iops->len);
}

static const Operand operands[] = {
    { "CHPID", parse_chpid, NULL },     { "GUEST", parse_guest, find_guest },
    { "VCPU", parse_number, find_cpu }, { "IOP", parse_number, find_iop },
    { "OPTION", parse_option, NULL },   { "CHANNEL", parse_channel, NULL },
    { "TARGET", parse_target, NULL },   { "DRIVE", parse_drive, NULL },
    { "GROUP", parse_group, NULL },     { "UNIT", parse_unit, NULL },
    { "SIDE", parse_side, NULL },
};

static const Operand *operand_named(const char *word)
{
    for (size_t i = 0; i < G_N_ELEMENTS(operands); i++)
        if (strcmp(word, operands[i].name) == 0)
            return &operands[i];
    return NULL;
}

static bool matches(char **pattern, char **words)
{
    for (; *pattern && *words; pattern++, words++)
        if (!operand_named(*pattern) && strcmp(*pattern, *words) != 0)
            return false;
    return !*pattern && !*words;
}

static bool parse_operands(char **pattern, char **words, const MachineConfig *machine,
                           Action *action, GError **error)
{
    for (; *pattern; pattern++, words++) {
        const Operand *operand = operand_named(*pattern);

        if (operand && !operand->parse(*words, machine, action, error))
            return false;
    }
    return true;
}

bool action_parse(const char *text, const MachineConfig *machine, Action *action, GError **error)
{
    g_autofree char *known = action_list("', '");
    g_autoptr(GError) unsplit = NULL;
    g_auto(GStrv) words = NULL;

    if (!g_shell_parse_argv(text, NULL, &words, &unsplit) &&
        unsplit->code != G_SHELL_ERROR_EMPTY_STRING)
        return error_set(error, "a quotation is not closed; quote a name as the shell would");
    for (const ActionRow *row = action_table; words && row->phrase; row++) {
        g_auto(GStrv) pattern = g_strsplit(row->phrase, " ", -1);

        *action = (Action){ .row = row };
        if (matches(pattern, words))
            return parse_operands(pattern, words, machine, action, error);
    }
    return error_set(error, "there is no such action; use one of: '%s'", known);
}

static bool prepare(Order *order, GError **error)
{
    g_auto(GStrv) pattern = g_strsplit(order->action->row->phrase, " ", -1);

    order->number = order->action->number;
    for (char **word = pattern; *word; word++) {
        const Operand *operand = operand_named(*word);

        if (operand && operand->find && !operand->find(order, error))
            return false;
    }
    return true;
}

bool action_check(const Action *action, GuestHost *host, GError **error)
{
    return prepare(&(Order){ .action = action, .host = host }, error);
}

bool action_is_status(const Action *action)
{
    return !action->row->perform;
}

bool action_perform(const Action *action, GuestHost *host, GString *reply, GError **error)
{
    Order order = { .action = action, .host = host, .reply = reply };

    if (!prepare(&order, error))
        return false;
    if (order.guest && order.guest->ended && !action->row->after_the_end)
        return error_set(error, "guest %s has ended (%s)", guest_name(order.guest),
                         guest_state_name(guest_state(order.guest)));
    return action->row->perform(&order, error);
}

char *action_list(const char *separator)
{
    GString *list = g_string_new(action_table[0].phrase);

    for (const ActionRow *row = action_table + 1; row->phrase; row++)
        g_string_append_printf(list, "%s%s", separator, row->phrase);
    return g_string_free(list, FALSE);
}
