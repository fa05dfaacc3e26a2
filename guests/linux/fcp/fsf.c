// SPDX-License-Identifier: GPL-2.0-or-later
/* The FSF requests that a caller waits for. */
#include <linux/delay.h>

#include "fcp.h"

struct fsf_call {
	struct fcp_request req;
	struct completion ended;
	bool answered;
};

void fsf_prepare(Qtcb *qtcb, FsfCommand command)
{
	qtcb->prefix = (FsfPrefix){
		.version = to_be32(FSF_VERSION),
		.type = to_be32(fsf_type_of(command)),
	};
	qtcb->header = (FsfHeader){ .command = to_be32(command) };
}

static void set_handles(Qtcb *qtcb, const struct fcp_lun *lun)
{
	qtcb->header.port_handle = to_be32(READ_ONCE(lun->port->handle));
	qtcb->header.lun_handle = to_be32(READ_ONCE(lun->handle));
}

void fsf_prepare_io(Qtcb *qtcb, const struct fcp_lun *lun, u32 direction)
{
	set_handles(qtcb, lun);
	qtcb->io.direction = to_be32(direction);
	qtcb->io.service_class = to_be32(FSF_CLASS);
	qtcb->io.command_length = to_be32(sizeof(FcpCommand));
	qtcb->io.command = (FcpCommand){ .lun = to_be64(lun->number) };
}

/*
 * -ENOLINK: the link is down. -ESTALE: the port or LUN must be opened again. -ECANCELED: it was
 * aborted. -EACCES: the LUN is not this guest's. -EBUSY: another guest has it.
 */
int fsf_error(const Qtcb *qtcb)
{
	u32 protocol = from_be32(qtcb->prefix.status);

	if (protocol == FSF_PROTOCOL_LINK_DOWN)
		return -ENOLINK;
	if (protocol != FSF_PROTOCOL_GOOD && protocol != FSF_PROTOCOL_STATUS)
		return -EPROTO;

	switch (from_be32(qtcb->header.status)) {
	case FSF_GOOD:
	case FSF_PORT_ALREADY_OPEN:
	case FSF_LUN_ALREADY_OPEN:
	case FSF_NO_SUCH_COMMAND:
		return 0;
	case FSF_CONFIG_INCOMPLETE:
		return -ENOLINK;
	case FSF_BAD_PORT_HANDLE:
	case FSF_BAD_LUN_HANDLE:
	case FSF_HANDLE_MISMATCH:
	case FSF_PORT_BOXED:
		return -ESTALE;
	case FSF_ADAPTER_STATUS:
		if (from_be32(qtcb->header.qualifier.words[0]) == FSF_ADVICE_ABORTED)
			return -ECANCELED;
		return -ESTALE;
	case FSF_ACCESS_DENIED:
		return -EACCES;
	case FSF_LUN_IN_USE:
		return -EBUSY;
	default:
		return -EIO;
	}
}

static void call_ended(struct fcp_adapter *adapter, struct fcp_request *req, bool answered)
{
	struct fsf_call *call = container_of(req, struct fsf_call, req);

	call->answered = answered;
	complete(&call->ended);
}

/* Returns the QTCB, which end_call() frees; or NULL. */
static Qtcb *begin_call(struct fcp_adapter *adapter, struct fsf_call *call, FsfCommand command)
{
	*call = (struct fsf_call){ .req.type = SBAL_TYPE_READ, .req.done = call_ended };
	init_completion(&call->ended);
	call->req.qtcb = dma_pool_zalloc(adapter->qtcbs, GFP_NOIO, &call->req.qtcb_dma);
	if (call->req.qtcb)
		fsf_prepare(call->req.qtcb, command);
	return call->req.qtcb;
}

static int end_call(struct fcp_adapter *adapter, struct fsf_call *call, int error)
{
	dma_pool_free(adapter->qtcbs, call->req.qtcb, call->req.qtcb_dma);
	return error;
}

/* An adapter that does not answer in time is reset, which is the only way to get a request back. */
static int run_call(struct fcp_adapter *adapter, struct fsf_call *call)
{
	unsigned long deadline = jiffies + FCP_TIMEOUT;
	int error;

	while ((error = fcp_enqueue(adapter, &call->req)) == -EBUSY &&
	       time_before(jiffies, deadline))
		usleep_range(100, 1000);
	if (error == -ESHUTDOWN)
		return error;

	cv_siga(adapter->cdev);
	if (error || !wait_for_completion_timeout(&call->ended, FCP_TIMEOUT)) {
		dev_err(fcp_dev(adapter), "the adapter does not answer; resetting it\n");
		fcp_queues_stop(adapter);
		fcp_recover(adapter);
	}
	return call->answered ? fsf_error(call->req.qtcb) : -ESHUTDOWN;
}

/* Fills in the fc_host's names and address. */
int fsf_exchange_config(struct fcp_adapter *adapter)
{
	struct Scsi_Host *shost = adapter->shost;
	struct fsf_call call;
	Qtcb *qtcb = begin_call(adapter, &call, FSF_EXCHANGE_CONFIG);
	bool npiv;
	int error;

	if (!qtcb)
		return -ENOMEM;
	error = run_call(adapter, &call);
	if (from_be64(qtcb->config.parameters.wwpn)) {
		npiv = from_be32(qtcb->config.connection_features) & FSF_CONNECTION_NPIV;
		fc_host_port_name(shost) = from_be64(qtcb->config.parameters.wwpn);
		fc_host_node_name(shost) = from_be64(qtcb->config.parameters.wwnn);
		fc_host_port_id(shost) = from_be32(qtcb->config.s_id) & FC_ID_MASK;
		fc_host_port_type(shost) = npiv ? FC_PORTTYPE_NPIV : FC_PORTTYPE_NPORT;
	}
	return end_call(adapter, &call, error);
}

int fsf_open_port(struct fcp_adapter *adapter, struct fcp_port *port)
{
	struct fsf_call call;
	Qtcb *qtcb = begin_call(adapter, &call, FSF_OPEN_PORT);
	int error;

	if (!qtcb)
		return -ENOMEM;
	qtcb->support.d_id = to_be32(port->d_id);
	error = run_call(adapter, &call);
	if (!error)
		WRITE_ONCE(port->handle, from_be32(qtcb->header.port_handle));
	if (!error && from_be32(qtcb->support.els1_length))
		port->wwnn = from_be64(qtcb->support.login.parameters.wwnn);
	return end_call(adapter, &call, error);
}

static void close_port(struct fcp_adapter *adapter, const struct fcp_port *port)
{
	struct fsf_call call;
	Qtcb *qtcb = begin_call(adapter, &call, FSF_CLOSE_PORT);

	if (!qtcb)
		return;
	qtcb->header.port_handle = to_be32(port->handle);
	end_call(adapter, &call, run_call(adapter, &call));
}

static int ask_name_server(struct fcp_adapter *adapter, const struct fcp_port *server)
{
	const size_t reply_size = offsetof(struct fcp_directory, request);
	struct scatterlist sg[2];
	struct fsf_call call;
	Qtcb *qtcb = begin_call(adapter, &call, FSF_SEND_GENERIC);

	if (!qtcb)
		return -ENOMEM;
	sg_init_table(sg, ARRAY_SIZE(sg));
	sg_dma_address(&sg[0]) = adapter->directory_dma + reply_size;
	sg_dma_len(&sg[0]) = sizeof(struct fcp_directory) - reply_size;
	sg_dma_address(&sg[1]) = adapter->directory_dma;
	sg_dma_len(&sg[1]) = reply_size;
	call.req.sg = sg;
	call.req.segments = ARRAY_SIZE(sg);
	call.req.type = SBAL_TYPE_WRITE_READ;

	qtcb->header.port_handle = to_be32(server->handle);
	qtcb->support.service_class = to_be32(FSF_CLASS);
	qtcb->support.request_length = to_be32(sg_dma_len(&sg[0]));
	qtcb->support.response_length = to_be32(reply_size);
	return end_call(adapter, &call, run_call(adapter, &call));
}

/* Returns how many entries of adapter->directory name a target, or an error. */
int fsf_list_targets(struct fcp_adapter *adapter)
{
	struct fcp_directory *directory = adapter->directory;
	struct fcp_port server = { .d_id = FC_ID_NAME_SERVER };
	int count, error = fsf_open_port(adapter, &server);

	if (error)
		return error;
	directory->request = fc_name_server_header(FC_CT_GPN_FT);
	directory->request.size = to_be16(FC_SWITCH_PORTS * sizeof(FcPortEntry) / sizeof(u32));
	directory->scope = to_be32(FC_FC4_FCP);
	error = ask_name_server(adapter, &server);
	close_port(adapter, &server);
	if (error)
		return error;

	if (from_be16(directory->reply.command) != FC_CT_ACCEPT)
		return directory->reply.explanation == FC_CT_NO_SUCH_TYPE ? 0 : -EIO;
	for (count = 1; count < FC_SWITCH_PORTS; count++)
		if (from_be32(directory->entries[count - 1].id) & FC_ENTRY_LAST)
			break;
	return count;
}

int fsf_open_lun(struct fcp_adapter *adapter, struct fcp_lun *lun)
{
	struct fsf_call call;
	Qtcb *qtcb = begin_call(adapter, &call, FSF_OPEN_LUN);
	int error;

	if (!qtcb)
		return -ENOMEM;
	qtcb->header.port_handle = to_be32(lun->port->handle);
	qtcb->support.lun = to_be64(lun->number);
	error = run_call(adapter, &call);
	if (!error)
		WRITE_ONCE(lun->handle, from_be32(qtcb->header.lun_handle));
	else if (error == -EBUSY)
		dev_warn(fcp_dev(adapter), "LUN 0x%016llx of port 0x%016llx is in use by %.*s\n",
			 lun->number, lun->port->wwpn, (int)sizeof(qtcb->support.holder),
			 qtcb->support.holder);
	return end_call(adapter, &call, error);
}

void fsf_close_lun(struct fcp_adapter *adapter, struct fcp_lun *lun)
{
	struct fsf_call call;
	Qtcb *qtcb = begin_call(adapter, &call, FSF_CLOSE_LUN);

	if (!qtcb)
		return;
	set_handles(qtcb, lun);
	end_call(adapter, &call, run_call(adapter, &call));
}

/* The command is answered before the abort is. */
int fsf_abort(struct fcp_adapter *adapter, const struct fcp_lun *lun, u64 id)
{
	struct fsf_call call;
	Qtcb *qtcb = begin_call(adapter, &call, FSF_ABORT);

	if (!qtcb)
		return -ENOMEM;
	set_handles(qtcb, lun);
	qtcb->support.request_handle = to_be64(id);
	return end_call(adapter, &call, run_call(adapter, &call));
}

int fsf_manage_tasks(struct fcp_adapter *adapter, const struct fcp_lun *lun, u8 function)
{
	struct fsf_call call;
	Qtcb *qtcb = begin_call(adapter, &call, FSF_FCP_COMMAND);
	int error;

	if (!qtcb)
		return -ENOMEM;
	fsf_prepare_io(qtcb, lun, FSF_DIRECTION_NONE);
	qtcb->io.command.management = function;
	error = run_call(adapter, &call);
	if (!error && qtcb->io.response.data[FCP_INFO_CODE] != FCP_INFO_COMPLETE)
		error = -EIO;
	return end_call(adapter, &call, error);
}
