/* SPDX-License-Identifier: GPL-2.0-or-later */
/* Logins at the fabric and at ports. The first opener of a port makes one, and the last ends it. */
#include "iosub/fcp/fabric.h"

#define SCR_ALL_EVENTS   3
#define LIRR_CONDITIONAL 1

static void send(Initiator *initiator, const Port *to, const void *request, size_t length)
{
    fcp_send_els(initiator->channel->fabric, &initiator->port, to, request, length, NULL);
}

static void send_logout(Initiator *initiator, const Port *to)
{
    FcLogout request = { .code = FC_ELS_LOGO,
                         .id = to_be32(initiator->port.id),
                         .wwpn = to_be64(initiator->port.wwpn) };

    if (initiator->port.online && to->online)
        send(initiator, to, &request, sizeof(request));
}

void fcp_initiator_log_in(Initiator *initiator)
{
    static const uint8_t registration[8] = { FC_ELS_SCR, [7] = SCR_ALL_EVENTS };

    fcp_send_fabric_login(initiator);
    initiator->port.online = true;
    send(initiator, &initiator->channel->fabric->controller, registration, sizeof(registration));
}

void fcp_initiator_log_out(Initiator *initiator)
{
    send_logout(initiator, &(Port){ .id = FC_ID_LOGIN_SERVER, .online = true });
    initiator->port.online = false;
}

static void log_in_process(Login *login, FcpTarget *target)
{
    static const uint8_t registration[8] = { FC_ELS_LIRR, [4] = LIRR_CONDITIONAL };
    FcProcessLogin request = { .code = FC_ELS_PRLI,
                               .page_length = sizeof(request) - 4,
                               .length = to_be16(sizeof(request)),
                               .type = FC_FC4_FCP,
                               .flags = FC_PRLI_IMAGE_PAIR,
                               .parameters = to_be32(FC_PRLI_INITIATOR | FC_PRLI_NO_READ_READY) };

    send(login->initiator, login->remote, &request, sizeof(request));
    login->nexus = scsi_nexus_new(target->scsi, login->initiator->port.wwpn);
    send(login->initiator, login->remote, registration, sizeof(registration));
}

Login *fcp_login_get(Initiator *initiator, FcpTarget *target)
{
    Port *remote = target ? &target->port : &initiator->channel->fabric->name_server;
    FcLogin request = { .code = FC_ELS_PLOGI,
                        .parameters = fcp_port_parameters(initiator->port.wwpn) };
    Login *login;

    for (guint i = 0; i < initiator->logins->len; i++) {
        login = initiator->logins->pdata[i];
        if (login->remote == remote) {
            login->openers++;
            return login;
        }
    }
    login = g_new(Login, 1);
    *login = (Login){ .initiator = initiator, .remote = remote, .openers = 1 };
    g_ptr_array_add(initiator->logins, login);
    send(initiator, remote, &request, sizeof(request));
    if (target)
        log_in_process(login, target);
    return login;
}

void fcp_login_put(Login *login)
{
    if (--login->openers)
        return;
    send_logout(login->initiator, login->remote);
    if (login->nexus)
        scsi_nexus_free(login->nexus);
    g_ptr_array_remove(login->initiator->logins, login);
    g_free(login);
}
