/* SPDX-License-Identifier: GPL-2.0-or-later */
/* What guests share, and what happens to links and targets. */
#include <string.h>

#include "tests/fcp/san.h"

#define RESERVE   0x16
#define RELEASE   0x17
#define READ_KEYS 0x5e /* conflicts with any RESERVE */

static void test_only_the_first_opener_logs_in_and_only_the_last_logs_out(void **state)
{
    Host *first = logged_in(state, 0);
    Host *second = logged_in(state, 1);
    Host *third = logged_in(state, 2);

    assert_int_not_equal(first->port.raw, second->port.raw);
    assert_int_equal(ask(first, new_qtcb(first, FSF_CLOSE_PORT), 0), 0);
    css_image_reset(second->image);
    assert_int_equal(els_count(*state, 0x05, TARGET_ID), 0);
    assert_int_equal(ask(third, new_qtcb(third, FSF_CLOSE_PORT), 0), 0);
    assert_int_equal(els_count(*state, 0x04, 0xfffffe), 1);
    assert_int_equal(els_count(*state, 0x51, 0xfffffe), 0);
    assert_int_equal(els_count(*state, 0x03, TARGET_ID), 1);
    assert_int_equal(els_count(*state, 0x20, TARGET_ID), 1);
    assert_int_equal(els_count(*state, 0x7a, TARGET_ID), 1);
    assert_int_equal(els_count(*state, 0x05, TARGET_ID), 1);

    assert_int_equal(open_port(first, 0xfffffc), 0);
    assert_int_equal(els_count(*state, 0x03, 0xfffffc), 1);
    assert_int_equal(els_count(*state, 0x20, 0xfffffc) + els_count(*state, 0x7a, 0xfffffc), 0);
}

static void test_a_second_opener_is_told_the_holder_until_that_dies(void **state)
{
    Host *holder = with_lun(state, 2, 0);
    Host *second = logged_in(state, 0);
    Qtcb *open = new_qtcb(second, FSF_OPEN_LUN);

    assert_int_equal(command_status(holder, RESERVE), 0);
    assert_int_equal(command_status(holder, READ_KEYS), 0x18);
    assert_int_equal(ask(second, open, 0), 0x12);
    assert_memory_equal((uint8_t *)open + 64 + 32, "\xfe\x50\x00\x02", 4);
    assert_string_equal(open->support.holder, "vm2");
    css_image_reset(holder->image);
    assert_int_equal(open_lun(second, 0), 0);
    assert_true(fcp_adapter_lun_state(second->adapter, 0).open);
    assert_false(fcp_adapter_lun_state(holder->adapter, 0).open);
    assert_int_equal(command_status(second, READ_KEYS), 0);
}

static void test_npiv_gives_each_adapter_its_own_login(void **state)
{
    Host *first = logged_in(state, 0);
    FcpAdapterState second = fcp_adapter_state(logged_in(state, 1)->adapter);

    assert_int_equal(second.wwpn, CHANNEL_WWPN + 2);
    assert_int_equal(second.port_id, 0x010102);
    assert_int_equal(els_count(*state, 0x04, 0xfffffe), 1);
    assert_int_equal(els_count(*state, 0x51, 0xfffffe), 2);
    assert_int_equal(els_count(*state, 0x20, TARGET_ID), 2);
    css_image_reset(first->image);
    assert_int_equal(els_count(*state, 0x05, TARGET_ID), 1);
    assert_int_equal(els_count(*state, 0x05, 0xfffffe), 1);
}

static void test_npiv_guests_exclude_each_other_by_reservation(void **state)
{
    Host *first = with_lun(state, 0, 0);
    Host *second = with_lun(state, 1, 0);
    Qtcb *write;

    assert_int_equal(command_status(first, RESERVE), 0);
    assert_int_equal(command_status(second, RESERVE), 0x18);
    assert_int_equal(ask(second, write = new_write(second, 512), 512), 0);
    assert_int_equal(write->io.response.status, 0x18);
    assert_int_equal(command_status(first, RELEASE), 0);
    assert_int_equal(command_status(second, RESERVE), 0);
    assert_int_equal(command_status(first, 0x00), 0x18);
    css_image_reset(second->image);
    assert_int_equal(command_status(first, RESERVE), 0);
    assert_int_equal(fcp_adapter_state(first->adapter).errors, 0);
}

static uint8_t reserve_persistently(Host *host, uint8_t action, uint64_t key, uint64_t new_key)
{
    Qtcb *qtcb = new_command(host, (uint8_t[16]){ 0x5f, action, 0x03, [8] = 24 }, 1, 24);

    memset(host->memory + DATA_AT, 0, 24);
    store_be64(host->memory + DATA_AT, key);
    store_be64(host->memory + DATA_AT + 8, new_key);
    assert_int_equal(ask(host, qtcb, 24), 0);
    return qtcb->io.response.status;
}

static void test_npiv_keeps_a_persistent_reservation_for_its_wwpn(void **state)
{
    Host *first = with_lun(state, 0, 0);
    Host *second = with_lun(state, 1, 0);

    assert_int_equal(reserve_persistently(first, 0, 0, 7), 0);
    assert_int_equal(reserve_persistently(first, 1, 7, 0), 0);
    io_csch(first->area, first->area->subchannels);
    status(first);
    assert_int_equal(command_status(second, 0x35), 0x18);
    assert_int_equal(command_status(with_lun(state, 0, 0), 0x35), 0);
}

static void test_npiv_shares_only_what_both_call_shareable(void **state)
{
    Host *first = logged_in(state, 0);
    Host *second = with_lun(state, 1, 0);

    fcp_adapter_grant(first->adapter, &(FcpGrant){ first->san->target, 0, .shareable = false });
    assert_int_equal(open_lun(first, 0), 0x12);
    assert_int_equal(ask(second, new_qtcb(second, FSF_CLOSE_LUN), 0), 0);
    assert_int_equal(open_lun(first, 0), 0);
    assert_int_equal(open_lun(second, 0), 0x12);
}

static void test_npiv_adapters_are_zoned_one_by_one(void **state)
{
    Host *inside = activated(state, 0);
    Host *outside = activated(state, 1);

    fcp_fabric_zone(inside->san->fabric, "a", CHANNEL_WWPN + 1);
    fcp_fabric_zone(inside->san->fabric, "a", TARGET_WWPN);
    fcp_fabric_zone(inside->san->fabric, "b", CHANNEL_WWPN + 2);
    assert_int_equal(open_port(inside, TARGET_ID), 0);
    assert_int_equal(open_port(outside, TARGET_ID), 0xad);
    fcp_target_set_present(inside->san->target, false);
    assert_int_equal(els_count(*state, 0x61, 0x010101), 1);
    assert_int_equal(els_count(*state, 0x61, 0x010102), 0);
}

static void test_the_241st_adapter_is_refused(void **state)
{
    San *san = *state;
    g_autoptr(GError) error = NULL;
    FcpAdapter *last = NULL;

    for (unsigned count = HOSTS; count < 240; count++)
        assert_non_null(last = fcp_adapter_add(san->channel, &(FcpAdapterSetup){ "x", 0 }, NULL));
    assert_null(fcp_adapter_add(san->channel, &(FcpAdapterSetup){ "x", 0 }, &error));
    assert_non_null(strstr(error->message, "240"));
    fcp_adapter_remove(last);
    assert_non_null(fcp_adapter_add(san->channel, &(FcpAdapterSetup){ "x", 0 }, NULL));
}

static void test_npiv_names_and_switch_ports_run_out(void **state)
{
    San *san = *state;

    assert_null(fcp_adapter_add(san->channel, &(FcpAdapterSetup){ "x", TARGET_WWPN }, NULL));
    assert_null(fcp_target_add(san->fabric, san->scsi, CHANNEL_WWPN + 1, NULL));
    assert_null(fcp_channel_add(san->fabric, 0x51, false, CHANNEL_WWPN, NULL));
    for (unsigned ports = 2; ports < 255; ports++)
        assert_non_null(fcp_target_add(san->fabric, san->scsi, ports, NULL));
    assert_null(fcp_target_add(san->fabric, san->scsi, 1, NULL));
}

static Qtcb *read_under_way(Host *host)
{
    Qtcb *read = new_read(host, 512);

    prime(host, read, DATA_AT + 0x10000, 512);
    hand_over(host);
    return read;
}

static void check_recovery_from_link_loss(void **state)
{
    Host *host = with_lun(state, 0, 0);
    const FsfStatusBuffer *down = post_status_read(host, 0);
    const FsfStatusBuffer *up = post_status_read(host, 1);
    Qtcb *qtcb = read_under_way(host);

    fcp_channel_set_link(host->san->channel, false);
    assert_int_equal(exchange(host), 2);
    assert_int_equal(outcome(qtcb), 0x40000);
    assert_int_equal(from_be32(down->type), 5);
    assert_int_equal(open_port(host, TARGET_ID), 0x40000);
    assert_int_equal(ask(host, qtcb = new_qtcb(host, FSF_EXCHANGE_CONFIG), 0), 0x5b);
    assert_int_equal(from_be64(qtcb->config.parameters.wwpn),
                     fcp_adapter_state(host->adapter).wwpn);
    assert_int_equal(fcp_adapter_state(host->adapter).port_id, 0);

    fcp_channel_set_link(host->san->channel, true);
    assert_int_equal(exchange(host), 1);
    assert_int_equal(from_be32(up->type), 6);
    assert_int_equal(ask(host, new_read(host, 512), 512), 0x59);
    assert_int_equal(open_port(host, TARGET_ID), 0);
    assert_int_equal(command_status(host, 0x00), 0x02);
    assert_int_equal(command_status(host, 0x00), 0);
    assert_int_equal(els_count(*state, 0x04, 0xfffffe), 2);
    assert_int_equal(els_count(*state, 0x05, TARGET_ID), 0);
    assert_int_equal(fcp_adapter_state(host->adapter).errors, 0);
}

static void test_a_guest_keeps_its_lun_through_link_loss(void **state)
{
    check_recovery_from_link_loss(state);
    assert_int_equal(open_lun(logged_in(state, 1), 0), 0x12);
}

static void test_npiv_adapters_log_in_again_after_link_loss(void **state)
{
    check_recovery_from_link_loss(state);
    assert_int_equal(els_count(*state, 0x51, 0xfffffe), 2);
}

static void test_a_target_that_leaves_boxes_its_port(void **state)
{
    Host *host = with_lun(state, 0, 0);
    const FsfStatusBuffer *left = post_status_read(host, 0);
    const FsfStatusBuffer *returned = post_status_read(host, 1);
    Qtcb *read = read_under_way(host);

    fcp_target_set_present(host->san->target, false);
    assert_int_equal(exchange(host), 2);
    assert_int_equal(outcome(read), 0x59);
    assert_int_equal(from_be32(left->type), 2);
    assert_int_equal(from_be32(left->d_id), 0xfffffd);
    assert_memory_equal((const uint8_t *)left + 64, "\x61\x04\x00\x08\x00\x01\x02\x00", 8);
    assert_int_equal(open_port(host, TARGET_ID), 0xad);

    fcp_target_set_present(host->san->target, true);
    assert_int_equal(exchange(host), 1);
    assert_memory_equal(returned, left, 72);
    assert_int_equal(open_port(host, TARGET_ID), 0);
    assert_int_equal(command_status(host, 0x00), 0x02);
}

static void test_one_incident_report_reaches_all_and_a_missed_one_is_told(void **state)
{
    Host *ready = logged_in(state, 0);
    Host *late = activated(state, 1);
    const FsfStatusBuffer *buffer = post_status_read(ready, 0);

    assert_int_equal(exchange(ready), 0);
    fcp_channel_report_incident(ready->san->channel);
    assert_int_equal(els_count(*state, 0x79, 0x010100), 1);
    assert_int_equal(exchange(ready), 1);
    assert_int_equal(buffer->payload[0], 0x79);
    assert_int_equal(load_be64(buffer->payload + 8), CHANNEL_WWPN);

    buffer = post_status_read(late, 0);
    post_status_read(late, 1);
    assert_int_equal(exchange(late), 1);
    assert_int_equal(from_be32(buffer->type), 9);
}

static void test_a_capture_that_cannot_be_written_says_so(void **state G_GNUC_UNUSED)
{
    g_autoptr(GError) error = NULL;

    assert_null(fcp_pcap_open("/dev/null/x.pcap", NULL));
    assert_false(fcp_pcap_close(fcp_pcap_open("/dev/full", NULL), &error));
    assert_non_null(strstr(error->message, "/dev/full is incomplete"));
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SAN_TEST(test_only_the_first_opener_logs_in_and_only_the_last_logs_out),
        SAN_TEST(test_a_second_opener_is_told_the_holder_until_that_dies),
        NPIV_TEST(test_npiv_gives_each_adapter_its_own_login),
        NPIV_TEST(test_npiv_guests_exclude_each_other_by_reservation),
        NPIV_TEST(test_npiv_keeps_a_persistent_reservation_for_its_wwpn),
        NPIV_TEST(test_npiv_shares_only_what_both_call_shareable),
        NPIV_TEST(test_npiv_adapters_are_zoned_one_by_one),
        SAN_TEST(test_the_241st_adapter_is_refused),
        NPIV_TEST(test_npiv_names_and_switch_ports_run_out),
        SAN_TEST(test_a_guest_keeps_its_lun_through_link_loss),
        NPIV_TEST(test_npiv_adapters_log_in_again_after_link_loss),
        SAN_TEST(test_a_target_that_leaves_boxes_its_port),
        SAN_TEST(test_one_incident_report_reaches_all_and_a_missed_one_is_told),
        SAN_TEST(test_a_capture_that_cannot_be_written_says_so),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
