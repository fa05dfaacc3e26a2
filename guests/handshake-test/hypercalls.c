/* SPDX-License-Identifier: GPL-2.0-or-later */
/* The ABI, and what the two handshakes say. */
#include "guests/handshake-test/check.h"

#define POISON 0xa5

static PathInfo paths[CSS_CHPIDS + 1]; /* the last must stay untouched */

#define ANSWER_SIZE (CSS_CHPIDS * sizeof(PathInfo))

static int64_t query(uint64_t address, uint64_t size)
{
    memset(paths, POISON, sizeof(paths));
    return cv_hypercall(HYPERCALL_QUERY_PATHS, address, size, 0);
}

static bool is_all(const void *bytes, size_t size, uint8_t value)
{
    for (size_t i = 0; i < size; i++)
        if (((const uint8_t *)bytes)[i] != value)
            return false;
    return true;
}

static bool abi_version(Subject *subject UNUSED)
{
    EXPECT(cv_boot->abi_version >= GUEST_ABI_VERSION);
    EXPECT(cv_hypercall(HYPERCALL_VERSION, 0, 0, 0) == cv_boot->abi_version);
    return true;
}

static bool bad_functions(Subject *subject UNUSED)
{
    static const uint64_t codes[] = { 0x0f, 0xffff, 1ULL << 32 | HYPERCALL_VERSION, UINT64_MAX };

    for (size_t i = 0; i < CV_LENGTH(codes); i++)
        EXPECT(cv_hypercall(codes[i], 0, 0, 0) == HYPERCALL_BAD_FUNCTION);
    return true;
}

static bool short_buffer(Subject *subject UNUSED)
{
    EXPECT(query(cv_address(paths), 0) == HYPERCALL_BAD_LENGTH);
    EXPECT(query(cv_address(paths), ANSWER_SIZE - 1) == HYPERCALL_BAD_LENGTH);
    EXPECT(is_all(paths, sizeof(paths), POISON));
    return true;
}

static bool long_buffer(Subject *subject UNUSED)
{
    EXPECT(query(cv_address(paths), sizeof(paths)) == 0);
    EXPECT(is_all(&paths[CSS_CHPIDS], sizeof(PathInfo), POISON));
    return true;
}

static bool bad_addresses(Subject *subject UNUSED)
{
    EXPECT(query(cv_boot->memory_size, ANSWER_SIZE) == HYPERCALL_BAD_ADDRESS);
    EXPECT(query(cv_boot->memory_size - ANSWER_SIZE + 1, ANSWER_SIZE) == HYPERCALL_BAD_ADDRESS);
    EXPECT(query(UINT64_MAX - sizeof(PathInfo), ANSWER_SIZE) == HYPERCALL_BAD_ADDRESS);
    EXPECT(query(1ULL << 32 | cv_address(paths), ANSWER_SIZE) == HYPERCALL_BAD_ADDRESS);
    return true;
}

static bool bad_subchannels(Subject *subject UNUSED)
{
    Schib schib;

    EXPECT(cv_stsch(0, &schib, NULL) == CSS_OPERAND_EXCEPTION);
    EXPECT(cv_subchannel_count() > SID_NUMBER ||
           cv_stsch(SID_ONE | cv_subchannel_count(), &schib, NULL) == CSS_CC_NOT_OPERATIONAL);
    return true;
}

static bool well_formed(Subject *subject UNUSED)
{
    EXPECT(query(cv_address(paths), ANSWER_SIZE) == 0);
    for (const PathInfo *path = paths; path < paths + CSS_CHPIDS; path++) {
        EXPECT(path->state <= PATH_SHARED);
        EXPECT(path->prescribed <= (path->state != PATH_ABSENT));
        EXPECT(is_all(path->reserved, sizeof(path->reserved), 0));
        EXPECT(is_all(path->pgid, sizeof(path->pgid), 0) == !path->prescribed);
    }
    return true;
}

static bool only_own_paths(Subject *subject UNUSED)
{
    bool has[CSS_CHPIDS] = { 0 };
    Schib schib;

    for (uint32_t number = 0; number < cv_subchannel_count(); number++) {
        EXPECT(cv_stsch(cv_sid(number), &schib, NULL) == CSS_CC_OK);
        for_each_slot(slot, schib.pmcw.pim)
            has[schib.pmcw.chpids[slot]] = true;
    }
    EXPECT(query(cv_address(paths), ANSWER_SIZE) == 0);
    for (unsigned chpid = 0; chpid < CSS_CHPIDS; chpid++)
        EXPECT((paths[chpid].state != PATH_ABSENT) == has[chpid]);
    return true;
}

static bool holds_system_id(Subject *subject UNUSED)
{
    EXPECT(query(cv_address(paths), ANSWER_SIZE) == 0);
    for (const PathInfo *path = paths; path < paths + CSS_CHPIDS; path++)
        EXPECT(!path->prescribed ||
               load_be16(path->pgid + sizeof(path->pgid) - 2) == cv_boot->sysid);
    return true;
}

static bool one_group_identifier(Subject *subject UNUSED)
{
    const PathInfo *first = NULL;

    EXPECT(query(cv_address(paths), ANSWER_SIZE) == 0);
    for (const PathInfo *path = paths; path < paths + CSS_CHPIDS; path++) {
        if (path->state != PATH_SHARED || !path->prescribed)
            continue;
        first = first ? first : path;
        EXPECT(memcmp(path->pgid, first->pgid, sizeof(path->pgid)) == 0);
    }
    return true;
}

static bool bad_stsch_addresses(Subject *subject)
{
    uint32_t sid = subject->device.first_sid;
    uint64_t last = cv_boot->memory_size - 1;
    Schib schib;

    memset(&schib, POISON, sizeof(schib));
    EXPECT(cv_hypercall(HYPERCALL_STSCH, sid, last, 0) == HYPERCALL_BAD_ADDRESS);
    EXPECT(cv_hypercall(HYPERCALL_STSCH, sid, cv_address(&schib), last) == HYPERCALL_BAD_ADDRESS);
    EXPECT(is_all(&schib, sizeof(schib), POISON));
    return true;
}

static bool handshakes_agree(Subject *subject)
{
    SubchannelInfo info;
    Schib schib;

    for_each_slot(slot, subject->device.schib.pmcw.pim) {
        const PathInfo *path = subject_path(subject, slot);

        EXPECT(cv_stsch(cv_device_sid(&subject->device, slot), &schib, &info) == CSS_CC_OK);
        EXPECT(info.prescribed == path->prescribed);
        EXPECT(memcmp(info.pgid, path->pgid, sizeof(info.pgid)) == 0);
    }
    return true;
}

const Check hypercall_checks[] = {
    { "the ABI version is one that this guest knows", ONCE, abi_version },
    { "unknown function codes are refused", ONCE, bad_functions },
    { "a short buffer is refused, and left alone", ONCE, short_buffer },
    { "a long buffer is filled no further than the answer", ONCE, long_buffer },
    { "addresses outside memory are refused", ONCE, bad_addresses },
    { "subchannels that the guest lacks are refused", ONCE, bad_subchannels },
    { "the first handshake's entries are well formed", ONCE, well_formed },
    { "it shows the guest's paths and no others", ONCE, only_own_paths },
    { "its identifiers hold the system id", ONCE, holds_system_id },
    { "it gives all shared paths one identifier", ONCE, one_group_identifier },
    { "the second handshake refuses addresses outside memory", EACH_VOLUME, bad_stsch_addresses },
    { "the two handshakes agree", EACH_VOLUME, handshakes_agree },
    { 0 },
};
