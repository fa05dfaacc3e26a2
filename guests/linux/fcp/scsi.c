// SPDX-License-Identifier: GPL-2.0-or-later
/* What the SCSI midlayer and the FC transport class call. */
#include <scsi/scsi_cmnd.h>
#include <scsi/scsi_device.h>
#include <scsi/scsi_tcq.h>

#include "fcp.h"

#define HOST_DEPTH 128
#define LUN_DEPTH 64

static struct fcp_adapter *adapter_of(struct Scsi_Host *shost)
{
	return *(struct fcp_adapter **)shost_priv(shost);
}

static struct fc_rport *rport_of(struct scsi_device *sdev)
{
	return dev_to_rport(scsi_target(sdev)->dev.parent);
}

static struct scsi_cmnd *command_of(struct fcp_request *req)
{
	return (struct scsi_cmnd *)req - 1;
}

static void take_response(struct scsi_cmnd *cmd, const FcpResponse *response)
{
	u32 info = 0, residual = from_be32(response->residual);

	cmd->result = response->status;
	if (response->flags & FCP_RESPONSE_INFO) {
		info = min_t(u32, from_be32(response->info_length), sizeof(response->data));
		if (response->data[FCP_INFO_CODE] != FCP_INFO_COMPLETE)
			set_host_byte(cmd, DID_ERROR);
	}
	if (response->flags & FCP_RESPONSE_SENSE)
		memcpy(cmd->sense_buffer, response->data + info,
		       min_t(u32, from_be32(response->sense_length),
			     min_t(u32, sizeof(response->data) - info, SCSI_SENSE_BUFFERSIZE)));
	if (response->flags & FCP_RESPONSE_UNDERRUN) {
		scsi_set_resid(cmd, min(residual, scsi_bufflen(cmd)));
		if (!cmd->result && scsi_bufflen(cmd) - scsi_get_resid(cmd) < cmd->underflow)
			set_host_byte(cmd, DID_ERROR);
	}
}

static void command_ended(struct fcp_adapter *adapter, struct fcp_request *req, bool answered)
{
	struct scsi_cmnd *cmd = command_of(req);
	struct fcp_lun *lun = cmd->device->hostdata;
	int error = answered ? fsf_error(req->qtcb) : -ENOLINK;

	scsi_dma_unmap(cmd);
	switch (error) {
	case 0:
		take_response(cmd, &req->qtcb->io.response);
		break;
	case -ENOLINK:
	case -ESTALE:
		/* Until recovery has had its say, commands wait and keep their retries. */
		WRITE_ONCE(lun->port->online, false);
		fcp_recover(adapter);
		cmd->result = DID_TRANSPORT_DISRUPTED << 16;
		break;
	case -ECANCELED:
		cmd->result = DID_RESET << 16;
		break;
	default:
		dev_err_ratelimited(fcp_dev(adapter), "protocol status %x, FSF status %x\n",
				    from_be32(req->qtcb->prefix.status),
				    from_be32(req->qtcb->header.status));
		cmd->result = DID_ERROR << 16;
	}
	scsi_done(cmd);
}

static void build_command(struct fcp_request *req, struct scsi_cmnd *cmd, struct fcp_lun *lun)
{
	FcpCommand *command = &req->qtcb->io.command;
	bool writes = cmd->sc_data_direction == DMA_TO_DEVICE;

	fsf_prepare(req->qtcb, FSF_FCP_COMMAND);
	if (req->segments) {
		fsf_prepare_io(req->qtcb, lun, writes ? FSF_DIRECTION_WRITE : FSF_DIRECTION_READ);
		command->flags = writes ? FCP_WRITES : FCP_READS;
		command->length = to_be32(scsi_bufflen(cmd));
	} else {
		fsf_prepare_io(req->qtcb, lun, FSF_DIRECTION_NONE);
	}
	memcpy(command->cdb, cmd->cmnd, min_t(size_t, cmd->cmd_len, sizeof(command->cdb)));
	req->type = writes ? SBAL_TYPE_WRITE : SBAL_TYPE_READ;
	req->sg = scsi_sglist(cmd);
}

static int refuse(struct scsi_cmnd *cmd, int result)
{
	cmd->result = result;
	scsi_done(cmd);
	return 0;
}

static int send_command(struct fcp_adapter *adapter, struct scsi_cmnd *cmd)
{
	int result = fc_remote_port_chkready(rport_of(cmd->device));
	struct fcp_request *req = scsi_cmd_priv(cmd);
	struct fcp_lun *lun = cmd->device->hostdata;
	int segments;

	if (result)
		return refuse(cmd, result);
	if (!smp_load_acquire(&lun->port->online)) /* see set_open() */
		return READ_ONCE(adapter->leaving) ? refuse(cmd, DID_NO_CONNECT << 16) :
						     SCSI_MLQUEUE_TARGET_BUSY;
	if (!READ_ONCE(lun->open))
		return refuse(cmd, DID_NO_CONNECT << 16);
	segments = scsi_dma_map(cmd);
	if (segments < 0)
		return SCSI_MLQUEUE_HOST_BUSY;

	req->segments = segments;
	build_command(req, cmd, lun);
	result = fcp_enqueue(adapter, req);
	if (!result)
		return 0;
	scsi_dma_unmap(cmd);
	if (result == -ESHUTDOWN && READ_ONCE(adapter->leaving))
		return refuse(cmd, DID_NO_CONNECT << 16);
	return SCSI_MLQUEUE_HOST_BUSY;
}

static void fcp_commit_rqs(struct Scsi_Host *shost, u16 queue)
{
	cv_siga(adapter_of(shost)->cdev);
}

/* The error handler's commands belong to no batch. */
static int fcp_queuecommand(struct Scsi_Host *shost, struct scsi_cmnd *cmd)
{
	bool last = (cmd->flags & SCMD_LAST) || cmd->submitter != SUBMITTED_BY_BLOCK_LAYER;
	int busy = send_command(adapter_of(shost), cmd);

	if (last || busy)
		fcp_commit_rqs(shost, 0);
	return busy;
}

static int fcp_init_cmd_priv(struct Scsi_Host *shost, struct scsi_cmnd *cmd)
{
	struct fcp_request *req = scsi_cmd_priv(cmd);

	*req = (struct fcp_request){ .done = command_ended };
	req->qtcb = dma_pool_zalloc(adapter_of(shost)->qtcbs, GFP_KERNEL, &req->qtcb_dma);
	return req->qtcb ? 0 : -ENOMEM;
}

static int fcp_exit_cmd_priv(struct Scsi_Host *shost, struct scsi_cmnd *cmd)
{
	struct fcp_request *req = scsi_cmd_priv(cmd);

	dma_pool_free(adapter_of(shost)->qtcbs, req->qtcb, req->qtcb_dma);
	return 0;
}

static int fcp_abort(struct scsi_cmnd *cmd)
{
	struct fcp_adapter *adapter = adapter_of(cmd->device->host);
	struct fcp_request *req = scsi_cmd_priv(cmd);
	u64 id = READ_ONCE(req->id);

	if (id)
		fsf_abort(adapter, cmd->device->hostdata, id);
	if (READ_ONCE(req->id))
		return FAILED;
	cv_synchronize(adapter->cdev); /* command_ended() may still be at work */
	return SUCCESS;
}

static int reset(struct scsi_cmnd *cmd, u8 function)
{
	struct fcp_adapter *adapter = adapter_of(cmd->device->host);
	int result = fc_block_scsi_eh(cmd);

	if (result)
		return result;
	return fsf_manage_tasks(adapter, cmd->device->hostdata, function) ? FAILED : SUCCESS;
}

static int fcp_reset_lun(struct scsi_cmnd *cmd)
{
	return reset(cmd, FCP_LUN_RESET);
}

static int fcp_reset_target(struct scsi_cmnd *cmd)
{
	return reset(cmd, FCP_TARGET_RESET);
}

static int fcp_reset_host(struct scsi_cmnd *cmd)
{
	struct fcp_adapter *adapter = adapter_of(cmd->device->host);
	struct fcp_lun *lun = cmd->device->hostdata;

	fcp_queues_stop(adapter);
	WRITE_ONCE(lun->port->online, false);
	fcp_recover(adapter);
	wait_event_timeout(adapter->progress, READ_ONCE(lun->port->online), FCP_TIMEOUT);
	return fc_block_scsi_eh(cmd) ?: SUCCESS;
}

static int open_lun(struct fcp_adapter *adapter, struct fcp_lun *lun, struct scsi_device *sdev)
{
	struct scsi_lun number;
	int error;

	lun->port = fcp_find_port(adapter, rport_of(sdev)->port_name);
	if (!lun->port || !lun->port->open)
		return -ENXIO;
	int_to_scsilun(sdev->lun, &number);
	lun->number = load_be64(number.scsi_lun);
	error = fsf_open_lun(adapter, lun);

	/* A scan begins at LUN 0. If that is not ours, the well-known LUN answers in its place. */
	if (!sdev->lun && (error == -EACCES || error == -EBUSY)) {
		lun->number = FCP_REPORT_LUNS_LUN;
		error = fsf_open_lun(adapter, lun);
	}
	if (error)
		return -ENXIO;
	lun->open = true;
	list_add_tail(&lun->entry, &lun->port->luns);
	return 0;
}

static int fcp_slave_alloc(struct scsi_device *sdev)
{
	struct fcp_adapter *adapter = adapter_of(sdev->host);
	struct fcp_lun *lun = kzalloc(sizeof(*lun), GFP_KERNEL);
	int error;

	if (!lun)
		return -ENOMEM;
	mutex_lock(&adapter->mutex);
	error = open_lun(adapter, lun, sdev);
	mutex_unlock(&adapter->mutex);
	if (error)
		kfree(lun);
	else
		sdev->hostdata = lun;
	return error;
}

static void fcp_slave_destroy(struct scsi_device *sdev)
{
	struct fcp_adapter *adapter = adapter_of(sdev->host);
	struct fcp_lun *lun = sdev->hostdata;

	if (!lun)
		return;
	mutex_lock(&adapter->mutex);
	list_del(&lun->entry);
	if (lun->open)
		fsf_close_lun(adapter, lun);
	mutex_unlock(&adapter->mutex);
	kfree(lun);
}

struct scsi_host_template fcp_host_template = {
	.module = THIS_MODULE,
	.name = "chanvisor FCP adapter",
	.proc_name = KBUILD_MODNAME,
	.cmd_size = sizeof(struct fcp_request),
	.init_cmd_priv = fcp_init_cmd_priv,
	.exit_cmd_priv = fcp_exit_cmd_priv,
	.queuecommand = fcp_queuecommand,
	.commit_rqs = fcp_commit_rqs,
	.eh_timed_out = fc_eh_timed_out,
	.eh_abort_handler = fcp_abort,
	.eh_device_reset_handler = fcp_reset_lun,
	.eh_target_reset_handler = fcp_reset_target,
	.eh_host_reset_handler = fcp_reset_host,
	.slave_alloc = fcp_slave_alloc,
	.slave_destroy = fcp_slave_destroy,
	.change_queue_depth = scsi_change_queue_depth,
	.this_id = -1,
	.can_queue = HOST_DEPTH,
	.cmd_per_lun = LUN_DEPTH,
	.sg_tablesize = QDIO_MAX_DATA_PAGES,
	.max_sectors = SZ_2M / SECTOR_SIZE,
	.max_segment_size = QDIO_PAGE,
	.dma_boundary = QDIO_PAGE - 1,
	.skip_settle_delay = 1,
};

static int fcp_issue_lip(struct Scsi_Host *shost)
{
	fcp_recover(adapter_of(shost));
	return 0;
}

static void fcp_set_dev_loss_tmo(struct fc_rport *rport, u32 seconds)
{
	rport->dev_loss_tmo = max(seconds, 1U);
}

struct fc_function_template fcp_transport_functions = {
	.issue_fc_host_lip = fcp_issue_lip,
	.set_rport_dev_loss_tmo = fcp_set_dev_loss_tmo,
	.show_host_node_name = 1,
	.show_host_port_name = 1,
	.show_host_port_id = 1,
	.show_host_port_type = 1,
	.show_host_port_state = 1,
	.show_host_supported_classes = 1,
	.show_host_maxframe_size = 1,
	.show_rport_supported_classes = 1,
	.show_rport_maxframe_size = 1,
	.show_rport_dev_loss_tmo = 1,
	.show_starget_node_name = 1,
	.show_starget_port_name = 1,
	.show_starget_port_id = 1,
};
