/* SPDX-License-Identifier: GPL-2.0-or-later */
#include "vmm/service/remote.h"

#include <errno.h>
#include <libvirt/virterror.h>
#include <sys/socket.h>

#include "vmm/service/wire.h"

#define ANSWER_MAX (256U << 20)

static bool send_all(int fd, const GByteArray *frame)
{
    for (guint at = 0; at < frame->len;) {
        ssize_t sent = send(fd, frame->data + at, frame->len - at, MSG_NOSIGNAL);

        if (sent < 0 && errno != EINTR)
            return false;
        at += (guint)MAX(sent, 0);
    }
    return true;
}

static bool receive_up_to(int fd, GByteArray *frame, guint length)
{
    guint at = frame->len;

    for (g_byte_array_set_size(frame, length); at < length;) {
        ssize_t got = recv(fd, frame->data + at, length - at, 0);

        if (got == 0 || (got < 0 && errno != EINTR))
            return false;
        at += (guint)MAX(got, 0);
    }
    return true;
}

static bool receive_frame(int fd, GByteArray *frame)
{
    g_auto(WireReader) reader = { 0 };
    uint32_t length;

    if (!receive_up_to(fd, frame, WIRE_WORD))
        return false;
    wire_reader_init(&reader, frame->data, frame->len);
    length = wire_get_word(&reader);
    return length >= WIRE_HEADER_SIZE && length <= ANSWER_MAX && receive_up_to(fd, frame, length);
}

static bool send_call(int fd, const char *action, bool json)
{
    const FrameHeader header = { PROGRAM_CONTROL, PROGRAM_VERSION, CONTROL_PERFORM, FRAME_CALL, 0,
                                 FRAME_OK };
    g_autoptr(GByteArray) arguments = g_byte_array_new();
    g_autoptr(GByteArray) frame = g_byte_array_new();

    wire_put_string(arguments, action);
    wire_put_word(arguments, json);
    wire_put_frame(frame, &header, arguments->data, arguments->len);
    return send_all(fd, frame);
}

RemoteResult remote_perform(int fd, const char *action, bool json, char **answer, GError **error)
{
    g_autoptr(GByteArray) frame = g_byte_array_new();
    g_auto(WireReader) reader = { 0 };
    int code;

    if (!send_call(fd, action, json) || !receive_frame(fd, frame)) {
        error_set(error, "the server has closed the connection");
        return REMOTE_FAILED;
    }
    wire_reader_init(&reader, frame->data, frame->len);
    if (wire_get_header(&reader).status == FRAME_OK) {
        *answer = g_strdup(wire_get_string(&reader));
        return REMOTE_DONE;
    }
    error_set(error, "%s", wire_get_error(&reader, &code));
    return code == VIR_ERR_INVALID_ARG ? REMOTE_REFUSED : REMOTE_FAILED;
}
