/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The command table. Each rule on what may follow what is checked here, once for all commands. */
#include "iosub/dasd/hosts.h"

enum {
    ANY_TIME = 1 << 0,          /* needs no turn at the device, so a reserve does not delay it */
    FIRST_IN_CHAIN = 1 << 1,    /* Suspend Multipath Reconnection may precede it */
    OR_AFTER_IDENTITY = 1 << 2, /* and so may reading the characteristics or configuration */
    LAST_IN_CHAIN = 1 << 3,
    NEEDS_POSITION = 1 << 4, /* a seek or Locate Record earlier in the chain */
    NEEDS_EXTENT = 1 << 5,
    NEEDS_DOMAIN = 1 << 6,
    BEFORE_EXTENT = 1 << 7,
    BEFORE_MASK = 1 << 8, /* not after Set File Mask */
    MULTITRACK = 1 << 9,  /* the code plus 80 is the same command, going on to the next track */
    MODEL_6 = 1 << 10,

    /* What the file mask has to permit. */
    UPDATES = 1 << 11,
    FORMATS = 1 << 12,
    FORMATS_R0 = 1 << 13,
    FORMATS_HOME = 1 << 14, /* the handler checks this, as the answer is File Protected */

    KEEPS_SENSE = 1 << 15,
    KEEPS_INDEX_COUNT = 1 << 16, /* repeating it ends in No Record Found, not in an endless chain */
    OPENS_DOMAIN = 1 << 17,
    NEEDS_SWITCH = 1 << 18, /* known only to a unit with PG_GROUPING_SWITCH */

    READS = NEEDS_POSITION | MULTITRACK,
    SEARCHES = READS | KEEPS_INDEX_COUNT,
    WRITES = UPDATES | FORMATS | FORMATS_R0 | FORMATS_HOME,
    LOCATES = NEEDS_EXTENT | OPENS_DOMAIN,
    BEFORE_LIMITS = BEFORE_EXTENT | BEFORE_MASK,
};

/* The Locate Record operations whose domains admit a command. */
enum {
    IN_WRITE_DATA = 1 << LOCATE_WRITE_DATA,
    IN_FORMAT = 1 << LOCATE_FORMAT,
    IN_WRITE_TRACK = 1 << LOCATE_WRITE_TRACK,
    IN_READ_TRACKS = 1 << LOCATE_READ_TRACKS,
    IN_READ = 1 << LOCATE_READ_DATA | 1 << LOCATE_READ,
};

enum {
    FOUND_RECORD = FOUND_ID | FOUND_KEY,
};

typedef struct {
    const char *name;
    CommandHandler *handler;
    unsigned rules;
    unsigned domains;
    uint8_t needs; /* outside a domain, one of these must have been found */
    uint8_t keeps; /* and these stay found */
    uint8_t takes; /* bytes of parameters that it takes even when it is out of sequence */
} CommandRow;

static DeviceStatus no_operation(const Command *command G_GNUC_UNUSED)
{
    return DEVICE_DONE | DEVICE_IMMEDIATE;
}

/* For a command that the unit knows, and that no chain on this device may hold. */
static DeviceStatus never_in_sequence(const Command *command)
{
    return dasd_refuse(command->link, REJECT_INVALID_SEQUENCE);
}

/* clang-format off */
static const CommandRow commands[256] = {
    [CCW_NOP] = { "No-op", no_operation, .rules = ANY_TIME | KEEPS_SENSE },
    [CCW_SENSE] = { "Sense", dasd_sense, .rules = ANY_TIME | KEEPS_SENSE },

    [ECKD_DEFINE_EXTENT] = { "Define Extent", dasd_define_extent, .rules = BEFORE_MASK,
        .takes = sizeof(EckdExtent) },
    [ECKD_SET_FILE_MASK] = { "Set File Mask", dasd_set_file_mask, .rules = BEFORE_LIMITS },
    [ECKD_LOCATE_RECORD] = { "Locate Record", dasd_locate_record, .rules = LOCATES,
        .takes = sizeof(EckdLocate) },
    [ECKD_LOCATE_RECORD_EXTENDED] = { "Locate Record Extended", dasd_locate_record_extended,
        .rules = MODEL_6 | LOCATES },
    [ECKD_PREFIX] = { "Prefix", dasd_prefix, .rules = MODEL_6 | FIRST_IN_CHAIN | OPENS_DOMAIN },
    [ECKD_SEEK] = { "Seek", dasd_seek, .rules = 0 },
    [ECKD_SEEK_CYLINDER] = { "Seek Cylinder", dasd_seek, .rules = 0 },
    [ECKD_SEEK_HEAD] = { "Seek Head", dasd_seek, .rules = NEEDS_POSITION },
    [ECKD_RESTORE] = { "Restore", no_operation, .rules = 0 },
    [ECKD_SET_SECTOR] = { "Set Sector", dasd_set_sector, .rules = NEEDS_POSITION },
    [ECKD_READ_SECTOR] = { "Read Sector", dasd_read_sector, .rules = KEEPS_INDEX_COUNT },

    [ECKD_SEARCH_HOME_ADDRESS] = { "Search Home Address Equal", dasd_search_home_address,
        .rules = READS },
    [ECKD_SEARCH_ID_EQUAL] = { "Search ID Equal", dasd_search_id, .rules = SEARCHES },
    [ECKD_SEARCH_ID_HIGH] = { "Search ID High", dasd_search_id, .rules = SEARCHES },
    [ECKD_SEARCH_ID_EQUAL_HIGH] = { "Search ID Equal or High", dasd_search_id, .rules = SEARCHES },
    [ECKD_SEARCH_KEY_EQUAL] = { "Search Key Equal", dasd_search_key, .rules = SEARCHES },
    [ECKD_SEARCH_KEY_HIGH] = { "Search Key High", dasd_search_key, .rules = SEARCHES },
    [ECKD_SEARCH_KEY_EQUAL_HIGH] = { "Search Key Equal or High", dasd_search_key,
        .rules = SEARCHES },

    [CCW_READ_IPL] = { "Read IPL", dasd_read_ipl, .rules = BEFORE_LIMITS },
    [ECKD_READ_DATA] = { "Read Data", dasd_read_data, .rules = READS, .domains = IN_READ,
        .keeps = FOUND_RECORD },
    [ECKD_READ_DATA_ALIAS] = { "Read Data", dasd_read_data, .rules = NEEDS_POSITION,
        .domains = IN_READ },
    [ECKD_READ_KEY_DATA] = { "Read Key and Data", dasd_read_key_data, .rules = READS,
        .domains = IN_READ, .keeps = FOUND_ID },
    [ECKD_READ_COUNT] = { "Read Count", dasd_read_count,
        .rules = NEEDS_POSITION | KEEPS_INDEX_COUNT, .domains = IN_READ },
    [ECKD_READ_COUNT | ECKD_MULTITRACK] = { "Read Count", dasd_read_count, .rules = NEEDS_POSITION,
        .domains = IN_READ },
    [ECKD_READ_CKD] = { "Read Count, Key and Data", dasd_read_ckd, .rules = READS,
        .domains = IN_READ },
    [ECKD_READ_R0] = { "Read Record Zero", dasd_read_r0, .rules = READS, .domains = IN_READ },
    [ECKD_READ_HOME_ADDRESS] = { "Read Home Address", dasd_read_home_address, .rules = READS,
        .domains = IN_READ },
    [ECKD_READ_MULTIPLE_CKD] = { "Read Multiple CKD", dasd_read_multiple_ckd,
        .rules = NEEDS_POSITION },
    [ECKD_READ_TRACK] = { "Read Track", dasd_read_track, .rules = NEEDS_DOMAIN,
        .domains = IN_READ_TRACKS },

    [ECKD_WRITE_DATA] = { "Write Data", dasd_write_data, .rules = UPDATES,
        .domains = IN_WRITE_DATA | IN_WRITE_TRACK, .needs = FOUND_RECORD, .keeps = FOUND_RECORD },
    [ECKD_WRITE_KEY_DATA] = { "Write Key and Data", dasd_write_data, .rules = UPDATES,
        .domains = IN_WRITE_DATA | IN_WRITE_TRACK, .needs = FOUND_ID, .keeps = FOUND_ID },
    [ECKD_WRITE_UPDATE_DATA] = { "Write Update Data", dasd_write_update,
        .rules = UPDATES | NEEDS_DOMAIN, .domains = IN_WRITE_DATA },
    [ECKD_WRITE_UPDATE_DATA_ALIAS] = { "Write Update Data", dasd_write_update,
        .rules = UPDATES | NEEDS_DOMAIN, .domains = IN_WRITE_DATA },
    [ECKD_WRITE_UPDATE_KEY_DATA] = { "Write Update Key and Data", dasd_write_update,
        .rules = UPDATES | NEEDS_DOMAIN, .domains = IN_WRITE_DATA },
    [ECKD_WRITE_CKD] = { "Write Count, Key and Data", dasd_write_ckd, .rules = FORMATS,
        .domains = IN_FORMAT | IN_WRITE_TRACK, .needs = FOUND_RECORD | FOUND_FORMAT },
    [ECKD_WRITE_CKD_NEXT_TRACK] = { "Write CKD Next Track", dasd_write_ckd_next_track,
        .rules = FORMATS | NEEDS_DOMAIN, .domains = IN_FORMAT },
    [ECKD_ERASE] = { "Erase", dasd_write_ckd, .rules = FORMATS, .domains = IN_WRITE_TRACK,
        .needs = FOUND_RECORD | FOUND_FORMAT },
    [ECKD_WRITE_R0] = { "Write Record Zero", dasd_write_r0, .rules = FORMATS_R0,
        .domains = IN_FORMAT, .needs = FOUND_HOME },
    [ECKD_WRITE_HOME_ADDRESS] = { "Write Home Address", dasd_write_home_address,
        .rules = FORMATS_HOME | NEEDS_POSITION, .domains = IN_FORMAT },
    [ECKD_WRITE_SPECIAL_CKD] = { "Write Special CKD", never_in_sequence, .rules = ANY_TIME },

    [ECKD_RESERVE] = { "Device Reserve", dasd_reserve, .rules = FIRST_IN_CHAIN | KEEPS_SENSE },
    [ECKD_UNCONDITIONAL_RESERVE] = { "Unconditional Reserve", dasd_reserve,
        .rules = ANY_TIME | FIRST_IN_CHAIN | KEEPS_SENSE },
    [ECKD_RELEASE] = { "Device Release", dasd_release, .rules = BEFORE_LIMITS | KEEPS_SENSE },
    [ECKD_RESET_ALLEGIANCE] = { "Reset Allegiance", dasd_reset_allegiance,
        .rules = ANY_TIME | FIRST_IN_CHAIN },
    [CCW_SUSPEND_RECONNECTION] = { "Suspend Multipath Reconnection", dasd_suspend_reconnection,
        .rules = ANY_TIME },
    [CCW_SET_PGID] = { "Set Path Group ID", dasd_set_pgid,
        .rules = ANY_TIME | FIRST_IN_CHAIN | LAST_IN_CHAIN },
    [CCW_SENSE_PGID] = { "Sense Path Group ID", dasd_sense_pgid,
        .rules = ANY_TIME | FIRST_IN_CHAIN | LAST_IN_CHAIN },
    [CCW_SWITCH_GROUPING] = { "Switch Grouping", dasd_switch_grouping,
        .rules = ANY_TIME | NEEDS_SWITCH },

    [CCW_SENSE_ID] = { "Sense ID", dasd_sense_id, .rules = ANY_TIME },
    [ECKD_READ_CHARACTERISTICS] = { "Read Device Characteristics", dasd_read_characteristics,
        .rules = ANY_TIME },
    [ECKD_READ_CONFIGURATION] = { "Read Configuration Data", dasd_read_configuration,
        .rules = ANY_TIME },
    [ECKD_SENSE_SUBSYSTEM_STATUS] = { "Sense Subsystem Status", dasd_sense_subsystem_status,
        .rules = ANY_TIME | FIRST_IN_CHAIN | OR_AFTER_IDENTITY },
    [ECKD_READ_BUFFERED_LOG] = { "Read and Reset Buffered Log", dasd_read_buffered_log,
        .rules = ANY_TIME | FIRST_IN_CHAIN | OR_AFTER_IDENTITY },
    [ECKD_PERFORM_SUBSYSTEM_FUNCTION] = { "Perform Subsystem Function",
        dasd_perform_subsystem_function, .rules = ANY_TIME },
    [ECKD_READ_SUBSYSTEM_DATA] = { "Read Subsystem Data", dasd_read_subsystem_data,
        .rules = ANY_TIME },
    [ECKD_SET_SUBSYSTEM_MODE] = { "Set Subsystem Mode", never_in_sequence, .rules = ANY_TIME },
    [ECKD_DIAGNOSTIC_CONTROL] = { "Diagnostic Control", dasd_diagnostic_control,
        .takes = DIAGNOSTIC_SIZE },
};
/* clang-format on */

static const CommandRow *find_row(uint8_t code)
{
    const CommandRow *single_track = &commands[code & ~ECKD_MULTITRACK];

    if (commands[code].handler)
        return &commands[code];
    return single_track->rules & MULTITRACK ? single_track : NULL;
}

const char *dasd_command_name(uint8_t code)
{
    const CommandRow *row = find_row(code);

    return row ? row->name : NULL;
}

DeviceStatus dasd_take_parameters(const Command *command, void *parameters, size_t size)
{
    if (stream_take(command->stream, parameters, size) == size && !stream_failed(command->stream))
        return 0;
    return stream_failed(command->stream) ? DEVICE_DONE
                                          : dasd_refuse(command->link, REJECT_SHORT_COUNT);
}

DeviceStatus dasd_reply(const Command *command, const void *bytes, size_t size)
{
    stream_give(command->stream, bytes, size);
    return DEVICE_DONE;
}

static bool mask_permits(uint8_t mask, unsigned rules)
{
    uint8_t writes = mask & MASK_WRITE;

    if (rules & FORMATS_R0)
        return writes == MASK_WRITE_ALL;
    if (rules & FORMATS)
        return writes == MASK_WRITE_ALL || writes == MASK_WRITE_NOT_R0;
    return !(rules & UPDATES) || writes != MASK_WRITE_NONE;
}

static bool fits_domain(const CommandRow *row, const Chain *chain)
{
    const Domain *domain = &chain->domain;

    if (domain->count_suffix && domain->left == 1 && row->handler == dasd_read_count)
        return true;
    if (chain->previous == CCW_READ_IPL && row == &commands[CCW_NOP])
        return true;
    return row->domains & 1U << domain->operation;
}

static bool is_early_enough(unsigned rules, const Chain *chain)
{
    bool after_identity =
        chain->previous == ECKD_READ_CHARACTERISTICS || chain->previous == ECKD_READ_CONFIGURATION;

    if ((rules & FIRST_IN_CHAIN) && chain->past_first)
        return (rules & OR_AFTER_IDENTITY) && after_identity;
    return !((rules & BEFORE_EXTENT) && chain->has_extent) &&
           !((rules & BEFORE_MASK) && chain->has_mask);
}

static bool is_prepared_for(const CommandRow *row, const Chain *chain)
{
    return !(row->rules & NEEDS_DOMAIN) && !((row->rules & NEEDS_POSITION) && !chain->positioned) &&
           !((row->rules & NEEDS_EXTENT) && !chain->has_extent) &&
           (!row->needs || (chain->found & row->needs));
}

static bool is_in_sequence(const CommandRow *row, const Chain *chain)
{
    if (chain->closed || !mask_permits(chain->mask, row->rules))
        return false;
    if (chain->domain.left)
        return fits_domain(row, chain);
    return is_early_enough(row->rules, chain) && is_prepared_for(row, chain);
}

static DeviceStatus reject_sequence(const CommandRow *row, const Command *command)
{
    uint8_t parameters[G_MAXUINT8];
    DeviceStatus status;

    if (!row->takes)
        return dasd_refuse(command->link, REJECT_INVALID_SEQUENCE);
    status = dasd_take_parameters(command, parameters, row->takes);
    return status ? status : dasd_reject(command->link, REJECT_INVALID_SEQUENCE);
}

static bool is_offered(const CommandRow *row, const DasdUnitSetup *unit)
{
    return (!(row->rules & MODEL_6) || unit->model == DASD_3990_6) &&
           (!(row->rules & NEEDS_SWITCH) || unit->extension == PG_GROUPING_SWITCH);
}

/* Decides whether the command may begin. */
static DeviceStatus admit(const CommandRow *row, const Command *command)
{
    DasdLink *link = command->link;
    Chain *chain = command->chain;

    /* Once subsystem data is prepared, the chain can only read it. */
    if (chain->subsystem_order && command->code != ECKD_READ_SUBSYSTEM_DATA)
        return dasd_refuse(link, REJECT_INVALID_SEQUENCE);
    if (!row || !is_offered(row, &link->device->unit->setup))
        return dasd_refuse(link, REJECT_INVALID_COMMAND);
    if (!is_in_sequence(row, chain))
        return reject_sequence(row, command);
    if ((row->rules & WRITES) && link->read_only)
        return dasd_unit_check(link, SENSE0_COMMAND_REJECT, SENSE1_WRITE_INHIBITED) |
               DEVICE_REFUSED;

    if (!(row->rules & ANY_TIME) && !chain->has_device) {
        if (!dasd_claim_device(link))
            return DEVICE_BUSY;
        if (link->device->hosts && hosts_have_failed(link->device->hosts))
            return dasd_volume_status(link, VOLUME_FAILED) | DEVICE_REFUSED;
        chain->has_device = link->has_worked = true;
        link->observed.standing = pg_observe(link->member, command->chpid);
    }
    link->has_sense &= (row->rules & KEEPS_SENSE) != 0;
    chain->index_passed &= (row->rules & KEEPS_INDEX_COUNT) != 0;
    chain->found &= row->keeps;
    chain->switched = false;
    return 0;
}

/*
 * Counts a command against its domain, which the program must not leave unfinished. That fault is
 * reported in place of the program's other mistakes, but never hides the state of the volume.
 */
static DeviceStatus count_in_domain(const Command *command, DeviceStatus status)
{
    DasdLink *link = command->link;

    if (--command->chain->domain.left == 0 || stream_chains(command->stream) ||
        stream_failed(command->stream))
        return status;
    if ((status & DEV_UNIT_CHECK) &&
        (link->sense[1] & (SENSE1_PERMANENT_ERROR | SENSE1_WRITE_INHIBITED)))
        return status;
    return dasd_unit_check(link, SENSE0_COMMAND_REJECT | SENSE0_INCOMPLETE_DOMAIN, 0) |
           (status & DEVICE_REFUSED);
}

/* Of the commands that work on a track, those with an even code read it. */
static void count_transfer(unsigned rules, const Command *command)
{
    DasdObservation *observed = &command->link->observed;

    if (rules & WRITES) {
        observed->writes++;
        observed->bytes_written += command->stream->moved;
    } else if ((rules & (NEEDS_POSITION | NEEDS_DOMAIN)) && !(command->code & 1)) {
        observed->reads++;
        observed->bytes_read += command->stream->moved;
    }
}

static DeviceStatus conclude(const CommandRow *row, const Command *command, bool in_domain,
                             DeviceStatus status)
{
    Chain *chain = command->chain;
    unsigned rules = row ? row->rules : 0;

    if (!(status & DEV_UNIT_CHECK))
        count_transfer(rules, command);
    chain->past_first = chain->previous || command->code != CCW_SUSPEND_RECONNECTION;
    chain->previous = command->code;
    chain->closed = rules & LAST_IN_CHAIN;
    return in_domain && !(rules & OPENS_DOMAIN) ? count_in_domain(command, status) : status;
}

DeviceStatus dasd_execute(DeviceLink *base, uint8_t chpid, CcwStream *stream)
{
    DasdLink *link = (DasdLink *)base;
    Chain *chain = &link->chain;
    /* The guest may have changed the CCW while we waited. What we admitted is what runs. */
    uint8_t code = chain->retrying ? chain->retrying : stream->ccw.command;
    Command command = { link, chain, stream, code, chpid };
    const CommandRow *row = find_row(code);
    bool in_domain = chain->domain.left > 0;
    DeviceStatus status = chain->retrying ? 0 : admit(row, &command);

    if (status == DEVICE_BUSY)
        return status;
    if (!status)
        status = row->handler(&command);
    chain->retrying = status == DEVICE_WORKING ? code : 0;
    return chain->retrying ? status : conclude(row, &command, in_domain, status);
}
