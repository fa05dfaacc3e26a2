/* SPDX-License-Identifier: GPL-2.0-or-later */
/* QTCBs, handles and SCSI commands. */
#include <string.h>

#include "tests/fcp/san.h"

#define LUN_1 0x0001000000000000

static uint32_t word_at(const void *block, size_t offset)
{
    return load_be32((const uint8_t *)block + offset);
}

static void test_configuration_and_port_data(void **state)
{
    Host *host = with_lun(state, 0, 0);
    Qtcb *qtcb = new_qtcb(host, FSF_EXCHANGE_CONFIG);

    assert_int_equal(ask(host, qtcb, 0), 0);
    assert_int_equal(word_at(qtcb, 160 + 28), 0);
    assert_int_equal(word_at(qtcb, 160 + 32), 2);
    assert_int_equal(word_at(qtcb, 160 + 60), 0x010100);
    assert_int_equal(load_be64((uint8_t *)qtcb + 160 + 80), CHANNEL_WWPN);

    ask(host, new_read(host, 2048000), 2048000);
    assert_int_equal(ask(host, qtcb = new_qtcb(host, FSF_EXCHANGE_PORT), 0), 0);
    assert_int_equal(word_at(qtcb, 160 + 92), 2112);
    assert_int_equal(from_be64(qtcb->port.counters[15]), 1);
    assert_int_equal(from_be64(qtcb->port.counters[18]), 2);
}

static void test_each_bad_field_has_its_status(void **state)
{
    static const struct {
        size_t offset;
        uint32_t value;
        uint32_t outcome;
    } cases[] = {
        { 8, 2, 0x1000 },             /* version */
        { 16, 2, 0x4000 },            /* type */
        { 64 + 8, 0x12, 0xe2 },       /* command */
        { 64 + 8, 0x80000001, 0xe2 }, /* command */
        { 64 + 16, 0, 0x03 },         /* port handle */
        { 64 + 20, 0, 0x04 },         /* LUN handle */
        { 160, 1, 0x30 },             /* direction */
        { 160, 4, 0x30 },             /* direction */
        { 160 + 4, 2, 0x06 },         /* class */
        { 160 + 16, 288, 0x33 },      /* FCP_CMND length */
        { 192, 0x00010000, 0x09 },    /* LUN */
        { 192 + 8, 0x03, 0x30 },      /* both directions */
        { 192 + 8, 0x06, 0x33 },      /* a longer CDB */
        { 192 + 28, 4097, 0x60 },     /* FCP_DL */
    };
    Host *host = with_lun(state, 0, 0);

    for (size_t i = 0; i < G_N_ELEMENTS(cases); i++) {
        Qtcb *read = new_read(host, 4096);

        store_be32((uint8_t *)read + cases[i].offset, cases[i].value);
        assert_int_equal(ask(host, read, 4096), cases[i].outcome);
    }
    assert_int_equal(fcp_adapter_state(host->adapter).errors, G_N_ELEMENTS(cases));
    assert_int_equal(command_status(host, 0x00), 0);
}

static void test_a_sequence_error_names_the_expected_number(void **state)
{
    Host *host = activated(state, 0);
    Qtcb *qtcb;

    host->sequence = 7;
    assert_int_equal(ask(host, qtcb = new_qtcb(host, FSF_EXCHANGE_PORT), 0), 0x2000);
    host->sequence = 20;
    assert_int_equal(ask(host, qtcb = new_qtcb(host, FSF_EXCHANGE_PORT), 0), 0x2000);
    assert_int_equal(word_at(qtcb, 28), 8);
    assert_int_equal(ask(host, new_qtcb(host, FSF_EXCHANGE_PORT), 0), 0);
}

static void test_request_identifiers_belong_to_their_subchannel(void **state)
{
    Host *host = activated(state, 0);
    Host *other = activated(state, 1);

    post_status_read(host, 0);
    assert_int_equal(exchange(host), 0);
    assert_int_equal(ask(other, new_qtcb(other, FSF_EXCHANGE_PORT), 0), 0);
    assert_int_equal(other->last_id, host->last_id--);
    assert_int_equal(ask(host, new_qtcb(host, FSF_EXCHANGE_PORT), 0), 0x20000);
    other->last_id--;
    assert_int_equal(ask(other, new_qtcb(other, FSF_EXCHANGE_PORT), 0), 0);
}

static void test_handles_belong_to_their_subchannel(void **state)
{
    Host *owner = with_lun(state, 0, 0);
    Host *thief = with_lun(state, 1, 1);

    thief->lun = owner->lun;
    thief->lun_address = 0;
    assert_int_equal(ask(thief, new_write(thief, 512), 512), 0x04);
    assert_int_equal(ask(thief, new_qtcb(thief, FSF_CLOSE_LUN), 0), 0x04);
    assert_int_equal(ask(thief, new_qtcb(thief, FSF_ABORT), 0), 0x04);
    thief->port = owner->port;
    assert_int_equal(ask(thief, new_write(thief, 512), 512), 0x03);
    assert_int_equal(ask(thief, new_qtcb(thief, FSF_CLOSE_PORT), 0), 0x03);
    assert_int_equal(ask(thief, new_qtcb(thief, FSF_CLOSE_PHYSICAL_PORT), 0), 0x03);
    assert_int_equal(open_lun(thief, 0), 0x03);
    assert_int_equal(command_status(owner, 0x00), 0);

    assert_int_equal(open_port(owner, 0xfffffc), 0);
    assert_int_equal(ask(owner, new_read(owner, 512), 512), 0x05);
}

static void test_opening_twice_gives_the_same_handle(void **state)
{
    Host *host = with_lun(state, 0, 0);
    Host before = *host;

    host->port.raw = host->lun.raw = 0;
    assert_int_equal(open_port(host, TARGET_ID), 0x01);
    assert_int_equal(host->port.raw, before.port.raw);
    assert_int_equal(open_lun(host, 0), 0x02);
    assert_int_equal(host->lun.raw, before.lun.raw);
}

static void test_a_guest_lists_and_opens_only_its_own_luns(void **state)
{
    Host *host = with_lun(state, 0, 0);
    Qtcb *qtcb;

    assert_true(fcp_adapter_revoke(host->adapter, host->san->target, 0));
    assert_int_equal(ask(host, new_read(host, 512), 512), 0x04);
    assert_int_equal(open_lun(host, 0), 0x10);
    assert_int_equal(open_lun(host, LUN_1 + 1), 0x10);
    assert_int_equal(open_lun(host, 0xc101000000000000), 0);
    qtcb = new_command(host, (uint8_t[16]){ 0xa0, [9] = 64 }, 2, 64);
    assert_int_equal(ask(host, qtcb, 64), 0);
    assert_int_equal(load_be32(host->memory + DATA_AT), 8);
    assert_int_equal(load_be64(host->memory + DATA_AT + 8), LUN_1);
    assert_int_equal(qtcb->io.response.flags, 0x08);
    assert_int_equal(from_be32(qtcb->io.response.residual), 48);
    assert_int_equal(command_status(host, 0x00), 0x02);
}

static void test_a_revoked_luns_commands_still_end(void **state)
{
    Host *host = with_lun(state, 0, 0);
    Qtcb *read = new_read(host, 512);

    prime(host, read, DATA_AT, 512);
    hand_over(host);
    assert_true(fcp_adapter_revoke(host->adapter, host->san->target, 0));
    assert_int_equal(exchange(host), 1);
    assert_int_equal(outcome(read), 0);
}

static void test_a_read_only_grant_refuses_writes_with_sense_data(void **state)
{
    Host *host = with_lun(state, 0, 0);
    Qtcb *write = new_write(host, 512);

    fcp_adapter_grant(host->adapter, &(FcpGrant){ host->san->target, 0, .read_only = true });
    assert_int_equal(ask(host, write, 512), 0);
    assert_memory_equal((uint8_t *)write + 160 + 320 + 10, "\x0a\x02\0\0\x02\0\0\0\0\x12", 10);
    assert_int_equal(write->io.response.data[2], 0x07);
    assert_int_equal(fcp_adapter_lun_state(host->adapter, 0).writes, 0);
}

static void test_an_abort_is_answered_after_its_victim(void **state)
{
    Host *host = with_lun(state, 0, 0);
    Qtcb *victim = new_read(host, 512);
    uint64_t id = host->last_id;
    Qtcb *bystander;
    Qtcb *abort;

    prime(host, victim, DATA_AT, 512);
    prime(host, bystander = new_read(host, 512), DATA_AT, 512);
    prime(host, abort = new_qtcb(host, FSF_ABORT), 0, 0);
    abort->support.request_handle = to_be64(id);
    g_array_set_size(host->answered, 0);
    assert_int_equal(exchange(host), 3);
    assert_int_equal(g_array_index(host->answered, uint64_t, 0), id);
    assert_int_equal(outcome(victim), 0xad);
    assert_int_equal(word_at(victim, 64 + 32), 6);
    assert_int_equal(outcome(bystander) | outcome(abort), 0);

    (abort = new_qtcb(host, FSF_ABORT))->support.request_handle = to_be64(id);
    assert_int_equal(ask(host, abort, 0), 0x22);
}

static void test_closing_aborts_commands_first(void **state)
{
    const FsfCommand closes[] = { FSF_CLOSE_LUN, FSF_CLOSE_PORT, FSF_CLOSE_PHYSICAL_PORT };

    for (unsigned i = 0; i < G_N_ELEMENTS(closes); i++) {
        Host *host = with_lun(state, i, 0);
        Qtcb *victim = new_read(host, 512);
        Qtcb *close;

        prime(host, victim, DATA_AT, 512);
        prime(host, close = new_qtcb(host, closes[i]), 0, 0);
        assert_int_equal(exchange(host), 2);
        assert_int_equal(g_array_index(host->answered, uint64_t, host->answered->len - 1),
                         host->last_id);
        assert_int_equal(outcome(victim), 0xad);
        assert_int_equal(outcome(close), 0);
        assert_int_equal(open_lun(host, LUN_1), ((uint32_t[]){ 0, 0x03, 0x59 })[i]);
    }
}

static uint8_t manage(Host *host, uint8_t function)
{
    Qtcb *qtcb = new_command(host, (uint8_t[16]){ 0 }, 4, 0);

    qtcb->io.command.management = function;
    assert_int_equal(ask(host, qtcb, 0), 0);
    assert_int_equal(qtcb->io.response.flags, 0x01);
    return qtcb->io.response.data[3];
}

static void test_a_target_reset_spares_the_luns_of_others(void **state)
{
    Host *host = with_lun(state, 0, 0);
    Host *other = with_lun(state, 1, 1);

    assert_int_equal(manage(host, 0x20), 0);
    assert_int_equal(command_status(host, 0x00), 0x02);
    assert_int_equal(command_status(other, 0x00), 0);
    assert_int_equal(manage(host, 0x30), 0x04);
}

/* The request is at DATA_AT, and the reply a page further. */
static uint32_t converse(Host *host, Qtcb *qtcb, const void *request, uint32_t length,
                         uint32_t room)
{
    Sbal *sbal = prime(host, qtcb, DATA_AT, 8192);

    memcpy(host->memory + DATA_AT, request, MIN(length, 28));
    sbal->entries[2].length = to_be32(length);
    sbal->entries[3].length = to_be32(room);
    assert_int_equal(exchange(host), 1);
    return outcome(qtcb);
}

static uint32_t send_els(Host *host, uint8_t code, uint32_t length, uint32_t room)
{
    Qtcb *qtcb = new_qtcb(host, FSF_SEND_ELS);

    qtcb->support.d_id = to_be32(TARGET_ID);
    return converse(host, qtcb, (uint8_t[28]){ code }, length, room);
}

static void test_a_guest_may_send_any_els_but_those_about_logins(void **state)
{
    Host *host = logged_in(state, 0);
    const uint8_t *reply = host->memory + DATA_AT + 4096;

    assert_int_equal(send_els(host, 0x52, 28, 28), 0);
    assert_int_equal(reply[0], 0x02);
    assert_int_equal(load_be64(reply + 8), TARGET_WWPN);
    assert_int_equal(send_els(host, 0x52, 27, 28), 0);
    assert_memory_equal(reply, "\x01\0\0\0\0\x03", 6);
    assert_int_equal(send_els(host, 0xee, 28, 28), 0);
    assert_memory_equal(reply, "\x01\0\0\0\0\x0b", 6);
    assert_int_equal(send_els(host, 0x10, 2112, 2112), 0);
    assert_int_equal(send_els(host, 0x10, 2113, 4096), 0x61);
    assert_int_equal(send_els(host, 0x52, 28, 27), 0x62);
    assert_int_equal(send_els(host, 0x52, 3, 28), 0x60);
    assert_int_equal(send_els(host, 0x05, 16, 28), 0x50);
    assert_int_equal(els_count(*state, 0x05, TARGET_ID), 0);
}

static uint32_t query(Host *host, uint16_t command, uint64_t argument, uint32_t length)
{
    uint8_t request[28] = { 1, [4] = 0xfc, 0x02 };

    store_be16(request + 8, command);
    store_be64(request + 16, argument);
    assert_int_equal(converse(host, new_qtcb(host, FSF_SEND_GENERIC), request, length, 4096), 0);
    return (uint32_t)load_be16(host->memory + DATA_AT + 4096 + 8) << 16 |
           load_be16(host->memory + DATA_AT + 4096 + 13);
}

static void test_the_name_server_shows_the_targets_of_ones_zones(void **state)
{
    Host *host = logged_in(state, 0);
    const uint8_t *reply = host->memory + DATA_AT + 4096 + 16;
    San *san = *state;

    assert_int_equal(converse(host, new_qtcb(host, FSF_SEND_GENERIC), reply, 20, 64), 0x51);
    assert_int_equal(open_port(host, 0xfffffc), 0);
    assert_int_equal(query(host, 0x0121, TARGET_WWPN, 24), 0x80020000);
    assert_int_equal(load_be32(reply), TARGET_ID);
    assert_int_equal(query(host, 0x0121, TARGET_WWPN + 1, 24), 0x80010902);
    assert_int_equal(query(host, 0x0121, TARGET_WWPN, 23), 0x80010400);
    assert_int_equal(query(host, 0x0199, 0, 24), 0x80010b00);
    assert_int_equal(query(host, 0x0172, 0x0500000000, 20), 0x80010907);

    fcp_target_add(san->fabric, san->scsi, TARGET_WWPN + 1, NULL);
    assert_int_equal(query(host, 0x0172, 0x0800000000, 20), 0x80020000);
    assert_int_equal(load_be32(reply), TARGET_ID);
    assert_int_equal(load_be32(reply + 16), 0x80010300);
    assert_int_equal(load_be64(reply + 24), TARGET_WWPN + 1);
    fcp_fabric_zone(san->fabric, "a", CHANNEL_WWPN);
    fcp_fabric_zone(san->fabric, "a", TARGET_WWPN + 1);
    assert_int_equal(query(host, 0x0172, 0x0800000000, 20), 0x80020000);
    assert_int_equal(load_be32(reply), 0x80010300);
    assert_int_equal(query(host, 0x0121, TARGET_WWPN, 24), 0x80010902);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SAN_TEST(test_configuration_and_port_data),
        SAN_TEST(test_each_bad_field_has_its_status),
        SAN_TEST(test_a_sequence_error_names_the_expected_number),
        SAN_TEST(test_request_identifiers_belong_to_their_subchannel),
        SAN_TEST(test_handles_belong_to_their_subchannel),
        SAN_TEST(test_opening_twice_gives_the_same_handle),
        SAN_TEST(test_a_guest_lists_and_opens_only_its_own_luns),
        SAN_TEST(test_a_revoked_luns_commands_still_end),
        SAN_TEST(test_a_read_only_grant_refuses_writes_with_sense_data),
        SAN_TEST(test_an_abort_is_answered_after_its_victim),
        SAN_TEST(test_closing_aborts_commands_first),
        SAN_TEST(test_a_target_reset_spares_the_luns_of_others),
        SAN_TEST(test_a_guest_may_send_any_els_but_those_about_logins),
        SAN_TEST(test_the_name_server_shows_the_targets_of_ones_zones),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
