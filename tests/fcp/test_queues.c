/* SPDX-License-Identifier: GPL-2.0-or-later */
/* QDIO, from guests that get it right and guests that do not. */
#include <string.h>

#include "tests/fcp/san.h"

static Host *idle(void **state)
{
    return &((San *)*state)->hosts[0];
}

static CssCc siga(Host *host)
{
    return io_siga(host->area, host->area->subchannels);
}

static void assert_rejected(Irb irb, uint8_t reason)
{
    assert_int_equal(irb.scsw.device_status, 0x0e);
    assert_int_equal(irb.ecw[0], 0x80);
    assert_int_equal(irb.ecw[7], reason);
}

static void test_sense_id_names_the_adapter_and_its_commands(void **state)
{
    Host *host = idle(state);

    assert_int_equal(run_ccw(host, ccw1(0xe4, CCW_SLI, 32, DATA_AT)).scsw.device_status, 0x0c);
    assert_memory_equal(host->memory + DATA_AT,
                        "\xff\x17\x31\x03\x17\x32\x03\x00\x43\x1b\x10\x00\x44\x1f\x00\x00", 16);
    assert_rejected(run_ccw(host, ccw1(0xaf, 0, 12, DATA_AT)), 1);
}

static void test_activate_needs_queues_and_ignores_its_address(void **state)
{
    Host *host = idle(state);
    InterruptionCode code = { 0 };

    assert_rejected(run_ccw(host, ccw1(0x1f, 0, 0, 0)), 2);
    assert_int_equal(establish(host).scsw.device_status, 0x0c);
    assert_int_equal(siga(host), 1);
    start_ccw(host, ccw1(0x1f, 0, 0, 0x7ffffff0));
    assert_int_equal(siga(host), 0);
    host->area->subchannels->request.interrupted = io_word_serial(io_view(host->area->subchannels));
    assert_true(io_tpi_take(host->area->subchannels, 0, &code));
    assert_int_equal(from_be32(code.identification), 0x80000000);
}

static void test_malformed_queues_are_rejected(void **state)
{
    Host *host = idle(state);
    QdioBlocks *blocks = host->blocks;
    uint8_t *counts[] = { &blocks->qdr.format, &blocks->qdr.input_count, &blocks->qdr.output_count,
                          &blocks->qdr.input_words, &blocks->qdr.output_words };
    Be64 *addresses[] = {
        &blocks->qdr.qib,         &blocks->qdr.input.slib,    &blocks->qdr.input.sl,
        &blocks->qdr.input.slsb,  &blocks->qdr.output.slib,   &blocks->qdr.output.sl,
        &blocks->qdr.output.slsb, &blocks->input.sl.sbals[0], &blocks->output.sl.sbals[127]
    };
    const uint64_t wild[] = { HOST_MEMORY, BLOCKS_AT + 8, UINT64_MAX - 4095 };

    for (size_t i = 0; i < G_N_ELEMENTS(counts); i++) {
        qdio_describe(blocks, BLOCKS_AT);
        ++*counts[i];
        assert_rejected(establish(host), 4);
    }
    for (size_t i = 0; i < G_N_ELEMENTS(addresses) * G_N_ELEMENTS(wild); i++) {
        qdio_describe(blocks, BLOCKS_AT);
        assert_int_equal(establish(host).scsw.device_status, 0x0c);
        *addresses[i / G_N_ELEMENTS(wild)] = to_be64(wild[i % G_N_ELEMENTS(wild)]);
        assert_rejected(establish(host), 5);
        assert_rejected(run_ccw(host, ccw1(0x1f, 0, 0, 0)), 2);
    }
    assert_rejected(run_ccw(host, ccw1(0x1b, 0, 127, BLOCKS_AT)), 3);
    assert_int_equal(run_ccw(host, ccw1(0x1b, 0, 4096, HOST_MEMORY)).scsw.subchannel_status, 0x20);
    with_lun(state, 0, 0);
}

static void test_the_storage_list_is_read_only_at_establish(void **state)
{
    Host *host = with_lun(state, 0, 0);

    memset(&host->blocks->output.sl, 0xff, sizeof(QdioSl));
    memset(&host->blocks->qdr, 0xff, sizeof(Qdr));
    assert_int_equal(ask(host, new_read(host, 4096), 4096), 0);
}

static void test_36_sbals_carry_more_than_2_mb_in_any_order_of_pages(void **state)
{
    const uint32_t size = 538 * 4096;
    Host *host = with_lun(state, 0, 0);
    uint32_t *words = (uint32_t *)(void *)(host->memory + DATA_AT);
    Sbal *first;
    Qtcb *read;

    while (host->output != 110) /* so that the chain wraps */
        command_status(host, 0x00);
    for (uint32_t i = 0; i < size / 4; i++)
        words[i] = i;
    assert_int_equal(ask(host, new_write(host, size), size), 0);
    memset(words, 0, size);
    first = prime(host, read = new_read(host, size), DATA_AT, size);
    first->entries[2].address = to_be64(DATA_AT + 4096);
    first->entries[3].address = to_be64(DATA_AT);
    assert_int_equal(exchange(host), 1);
    assert_int_equal(outcome(read) | read->io.response.status | read->io.response.flags, 0);
    for (uint32_t i = 0; i < size / 4; i++)
        assert_int_equal(words[i], i < 2048 ? i ^ 1024 : i);
}

static void test_a_chain_waits_for_its_last_sbal(void **state)
{
    Host *host = with_lun(state, 0, 0);
    Qtcb *read = new_read(host, 65536);

    prime(host, read, DATA_AT, 65536);
    host->blocks->output.slsb.states[host->output - 1] = 0xa1;
    assert_int_equal(exchange(host), 0);
    host->blocks->output.slsb.states[host->output - 1] = 0x62;
    assert_int_equal(exchange(host), 1);
    assert_int_equal(outcome(read), 0);
}

static void test_a_chain_of_37_sbals_fails(void **state)
{
    Host *host = with_lun(state, 0, 0);

    assert_int_equal(ask(host, new_read(host, 4096), 539 * 4096), 0x63);
    assert_int_equal(host->blocks->output.slsb.states[host->output - 1], 0xaf);
    assert_int_equal(command_status(host, 0x00), 0);
}

static void test_bad_data_entries_fail_their_request(void **state)
{
    const Sbale bad[] = {
        { 0x40, .length = to_be32(4096), .address = to_be64(HOST_MEMORY) },
        { 0x40, .length = to_be32(4096), .address = to_be64(UINT64_MAX - 4095) },
        { 0x40, .length = to_be32(4096), .address = to_be64(DATA_AT + 1) },
        { 0x40, .length = to_be32(UINT32_MAX), .address = to_be64(DATA_AT) },
        { 0x00, .length = to_be32(4096), .address = to_be64(DATA_AT) },
    };
    Host *host = with_lun(state, 0, 0);

    memset(host->memory + DATA_AT, 0xee, 4096);
    for (size_t i = 0; i < G_N_ELEMENTS(bad); i++) {
        Qtcb *read = new_read(host, 4096);

        prime(host, read, DATA_AT, 4096)->entries[2] = bad[i];
        assert_int_equal(exchange(host), 1);
        assert_int_equal(outcome(read), 0x63);
    }
    assert_int_equal(host->memory[DATA_AT + 1], 0xee);
    assert_int_equal(fcp_adapter_state(host->adapter).errors, 5);
}

static void test_an_sbal_without_a_usable_qtcb_is_marked_in_error(void **state)
{
    const struct {
        unsigned index;
        Sbale entry;
    } bad[] = {
        { 0, { .sbal_flags = 0x00 } },
        { 0, { 0x40, .sbal_flags = 0x02 } },
        { 1, { 0x40, .length = to_be32(672), .address = to_be64(HOST_MEMORY) } },
        { 1, { 0x40, .length = to_be32(672), .address = to_be64(QTCBS_AT + 4) } },
        { 1, { 0x40, .length = to_be32(672), .address = to_be64(QTCBS_AT + 4000) } },
        { 1, { 0x40, .length = to_be32(671), .address = to_be64(QTCBS_AT) } },
        { 1, { 0x40, .length = to_be32(0) } },
    };
    Host *host = with_lun(state, 0, 0);

    for (size_t i = 0; i < G_N_ELEMENTS(bad); i++) {
        prime(host, new_qtcb(host, FSF_EXCHANGE_PORT), 0, 0)->entries[bad[i].index] = bad[i].entry;
        assert_int_equal(exchange(host), 0);
        assert_int_equal(host->blocks->output.slsb.states[host->output - 1], 0xaf);
        assert_int_equal(command_status(host, 0x00), 0);
    }
}

static void test_a_guest_that_takes_no_responses_holds_up_nobody(void **state)
{
    Host *deaf = with_lun(state, 0, 0);
    Host *other = with_lun(state, 1, 1);
    unsigned sent = 0;

    for (; deaf->blocks->output.slsb.states[deaf->output] != 0x62; sent++) {
        prime(deaf, new_read(deaf, 512), DATA_AT, 512);
        siga(deaf);
        settle(*state);
    }
    assert_int_equal(sent, 128 + 256 + 128);
    assert_int_equal(ask(other, new_read(other, 4096), 4096), 0);
    assert_false(iop_run_pass(deaf->san->iop));
    assert_int_equal(exchange(deaf), 128);
    assert_int_equal(exchange(deaf), 256 + 128);
}

static void test_clear_waits_for_commands_and_frees_the_handles(void **state)
{
    Host *host = with_lun(state, 0, 0);
    Host *other = logged_in(state, 1);
    Qtcb *write = new_write(host, 4096);

    prime(host, write, DATA_AT, 4096);
    hand_over(host);
    prime(host, new_read(host, 4096), DATA_AT, 4096);
    assert_int_equal(io_csch(host->area, host->area->subchannels), 0);
    iop_run_pass(host->san->iop);
    assert_false(io_word_control(io_view(host->area->subchannels)) & SCSW_STATUS_PENDING);
    assert_int_equal(from_be16(status(host).scsw.control), 0x1001);
    assert_int_equal(write->prefix.status.raw, 0);
    assert_int_equal(host->blocks->output.slsb.states[host->output - 1], 0xae);
    assert_int_equal(host->blocks->input.slsb.states[host->input], 0x8e);
    assert_int_equal(siga(host), 1);
    assert_int_equal(open_lun(other, 0), 0);

    activated(state, 0);
    assert_int_equal(ask(host, new_read(host, 4096), 4096), 0x03);
}

static void test_a_failed_path_ends_the_activation(void **state)
{
    Host *host = with_lun(state, 0, 0);

    css_set_path_working(host->san->css, 0x50, false);
    assert_int_equal(status(host).scsw.subchannel_status, 0x02);
    assert_false(fcp_adapter_state(host->adapter).active);
    css_set_path_working(host->san->css, 0x50, true);
    with_lun(state, 0, 0);
}

static void scramble(GRand *random, void *bytes, int size)
{
    for (int count = g_rand_int_range(random, 0, 3); count; count--)
        ((uint8_t *)bytes)[g_rand_int_range(random, 0, size)] = (uint8_t)g_rand_int(random);
}

static void test_scrambled_requests_harm_no_other_guest(void **state)
{
    g_autoptr(GRand) random = g_rand_new_with_seed(5);
    Host *other = with_lun(state, 1, 1);
    Host *host = idle(state);

    fcp_adapter_revoke(host->adapter, host->san->target, 1);
    for (unsigned round = 0; round < 300; round++) {
        with_lun(state, 0, 0);
        for (unsigned i = 0; i < 30; i++) {
            Qtcb *qtcb = i % 2 ? new_read(host, 8192) : new_qtcb(host, g_rand_int(random) % 16);

            scramble(random, prime(host, qtcb, DATA_AT, i % 2 ? 8192 : 64), 64);
            scramble(random, qtcb, 224);
        }
        siga(host);
        for (unsigned passes = round % 4; passes; passes--)
            iop_run_pass(host->san->iop);
        io_csch(host->area, host->area->subchannels);
        status(host);
        assert_int_equal(command_status(other, 0x00), 0);
        memset(host->blocks, 0, sizeof(QdioBlocks));
    }
    assert_true(fcp_adapter_state(host->adapter).errors > 300);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SAN_TEST(test_sense_id_names_the_adapter_and_its_commands),
        SAN_TEST(test_activate_needs_queues_and_ignores_its_address),
        SAN_TEST(test_malformed_queues_are_rejected),
        SAN_TEST(test_the_storage_list_is_read_only_at_establish),
        SAN_TEST(test_36_sbals_carry_more_than_2_mb_in_any_order_of_pages),
        SAN_TEST(test_a_chain_waits_for_its_last_sbal),
        SAN_TEST(test_a_chain_of_37_sbals_fails),
        SAN_TEST(test_bad_data_entries_fail_their_request),
        SAN_TEST(test_an_sbal_without_a_usable_qtcb_is_marked_in_error),
        SAN_TEST(test_a_guest_that_takes_no_responses_holds_up_nobody),
        SAN_TEST(test_clear_waits_for_commands_and_frees_the_handles),
        SAN_TEST(test_a_failed_path_ends_the_activation),
        SAN_TEST(test_scrambled_requests_harm_no_other_guest),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
