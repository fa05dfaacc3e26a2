// SPDX-License-Identifier: GPL-2.0-or-later
/* A 3390 as a block device: twelve records of 4 KiB on each track, from cylinder 1. */
#include <linux/blk-mq.h>
#include <linux/dma-mapping.h>
#include <linux/idr.h>

#include "guests/linux/ccw.h"
#include "iosub/abi/eckd.h"

#define RECORD_SIZE SZ_4K
#define RECORD_SECTORS (RECORD_SIZE / SECTOR_SIZE)
#define TRACK_RECORDS 12
#define FIRST_TRACK ECKD_HEADS
#define ANY_SECTOR 0xff

#define MAX_RECORDS 240 /* Locate Record counts them in a byte */
#define QUEUE_DEPTH 4

struct dasd_program {
	Ccw1 define_extent;
	Ccw1 locate_record;
	Ccw1 transfers[MAX_RECORDS];
	__be64 idaws[MAX_RECORDS];
	EckdExtent extent;
	EckdLocate locate;
};

struct dasd_io {
	struct cv_request req;
	struct dasd_program *program;
	unsigned int records;
	int segments;
	struct scatterlist sg[MAX_RECORDS];
};

struct dasd {
	struct cv_device *cdev;
	struct blk_mq_tag_set tags;
	struct gendisk *disk;
	int index;
};

static DEFINE_IDA(dasd_indexes);

#define ADDRESS_OF(io, member) ((io)->req.program + offsetof(struct dasd_program, member))

static int alloc_program(struct cv_device *cdev, struct dasd_io *io)
{
	io->program =
		dma_alloc_coherent(&cdev->dev, sizeof(*io->program), &io->req.program, GFP_KERNEL);
	return io->program ? 0 : -ENOMEM;
}

static void free_program(struct cv_device *cdev, struct dasd_io *io)
{
	dma_free_coherent(&cdev->dev, sizeof(*io->program), io->program, io->req.program);
}

static void add_record(struct dasd_io *io, bool write, dma_addr_t address)
{
	u8 command = write ? ECKD_WRITE_UPDATE_DATA : ECKD_READ_DATA | ECKD_MULTITRACK;
	unsigned int i = io->records++;

	io->program->idaws[i] = cpu_to_be64(address);
	io->program->transfers[i] =
		ccw1(command, CCW_CHAIN_COMMAND | CCW_IDA, RECORD_SIZE, ADDRESS_OF(io, idaws[i]));
}

/* Completes the program around the records that were added. */
static void locate_records(struct dasd_io *io, bool write, u32 first)
{
	struct dasd_program *program = io->program;
	Cchh track = cchh_of_track(FIRST_TRACK + first / TRACK_RECORDS);

	program->extent = (EckdExtent){
		.mask = write ? MASK_WRITE_UPDATE : MASK_WRITE_NONE,
		.attributes = EXTENT_ECKD_MODE,
		.first = track,
		.last = cchh_of_track(FIRST_TRACK + (first + io->records - 1) / TRACK_RECORDS),
	};
	program->locate = (EckdLocate){
		.operation = LOCATE_TO_COUNT | (write ? LOCATE_WRITE_DATA : LOCATE_READ_DATA),
		.auxiliary = LOCATE_LENGTH_VALID,
		.count = io->records,
		.seek = track,
		.search = track,
		.record = first % TRACK_RECORDS + 1,
		.sector = ANY_SECTOR,
		.length = to_be16(RECORD_SIZE),
	};
	program->define_extent = ccw1(ECKD_DEFINE_EXTENT, CCW_CHAIN_COMMAND, sizeof(EckdExtent),
				      ADDRESS_OF(io, extent));
	program->locate_record = ccw1(ECKD_LOCATE_RECORD, CCW_CHAIN_COMMAND, sizeof(EckdLocate),
				      ADDRESS_OF(io, locate));
	program->transfers[io->records - 1].flags &= ~CCW_CHAIN_COMMAND;
}

static bool add_segments(struct dasd_io *io, bool write, int mapped)
{
	struct scatterlist *sg;
	unsigned int at;
	int i;

	io->records = 0;
	for_each_sg(io->sg, sg, mapped, i) {
		if (!IS_ALIGNED(sg_dma_address(sg) | sg_dma_len(sg), RECORD_SIZE))
			return false;
		for (at = 0; at < sg_dma_len(sg); at += RECORD_SIZE)
			add_record(io, write, sg_dma_address(sg) + at);
	}
	return true;
}

static blk_status_t dasd_queue_rq(struct blk_mq_hw_ctx *hctx, const struct blk_mq_queue_data *bd)
{
	struct cv_device *cdev = hctx->queue->queuedata;
	struct request *rq = bd->rq;
	struct dasd_io *io = blk_mq_rq_to_pdu(rq);
	bool write = req_op(rq) == REQ_OP_WRITE;
	int mapped;

	if (!write && req_op(rq) != REQ_OP_READ)
		return BLK_STS_NOTSUPP;
	io->segments = blk_rq_map_sg(rq->q, rq, io->sg);
	mapped = dma_map_sg(&cdev->dev, io->sg, io->segments, rq_dma_dir(rq));
	if (!mapped)
		return BLK_STS_RESOURCE;
	if (!add_segments(io, write, mapped)) {
		dma_unmap_sg(&cdev->dev, io->sg, io->segments, rq_dma_dir(rq));
		return BLK_STS_IOERR;
	}
	locate_records(io, write, blk_rq_pos(rq) / RECORD_SECTORS);

	blk_mq_start_request(rq);
	cv_submit(cdev, &io->req);
	return BLK_STS_OK;
}

/* The request ends in a soft interrupt, outside the device's lock. */
static void dasd_io_done(struct cv_request *req)
{
	blk_mq_complete_request(blk_mq_rq_from_pdu(container_of(req, struct dasd_io, req)));
}

static void dasd_complete(struct request *rq)
{
	struct cv_device *cdev = rq->q->queuedata;
	struct dasd_io *io = blk_mq_rq_to_pdu(rq);
	const Irb *irb = &io->req.irb;

	dma_unmap_sg(&cdev->dev, io->sg, io->segments, rq_dma_dir(rq));
	if (io->req.error && io->req.error != -ENOLINK)
		dev_err_ratelimited(&cdev->dev, "status %02x %02x, sense %8phN\n",
				    irb->scsw.device_status, irb->scsw.subchannel_status, irb->ecw);
	blk_mq_end_request(rq, errno_to_blk_status(io->req.error));
}

static int dasd_init_request(struct blk_mq_tag_set *tags, struct request *rq, unsigned int hctx,
			     unsigned int node)
{
	struct dasd_io *io = blk_mq_rq_to_pdu(rq);

	io->req = (struct cv_request){ .done = dasd_io_done };
	sg_init_table(io->sg, MAX_RECORDS);
	return alloc_program(tags->driver_data, io);
}

static void dasd_exit_request(struct blk_mq_tag_set *tags, struct request *rq, unsigned int hctx)
{
	free_program(tags->driver_data, blk_mq_rq_to_pdu(rq));
}

/* There is no time limit, as a request may be waiting for another guest's reserve. */
static const struct blk_mq_ops dasd_mq_ops = {
	.queue_rq = dasd_queue_rq,
	.complete = dasd_complete,
	.init_request = dasd_init_request,
	.exit_request = dasd_exit_request,
};

static const struct block_device_operations dasd_fops = {
	.owner = THIS_MODULE,
};

static ssize_t reservation_show(struct device *dev, struct device_attribute *attr, char *buf)
{
	PgidData data = {};
	int error;

	error = cv_run_command(to_cv_device(dev), CCW_SENSE_PGID, &data, sizeof(data), CV_URGENT);
	if (error)
		return error;
	switch (data.control & SNID_RESERVE) {
	case SNID_RESERVED_HERE:
		return sysfs_emit(buf, "here\n");
	case SNID_RESERVED_ELSEWHERE:
		return sysfs_emit(buf, "elsewhere\n");
	default:
		return sysfs_emit(buf, "none\n");
	}
}

static ssize_t reservation_store(struct device *dev, struct device_attribute *attr, const char *buf,
				 size_t count)
{
	static const char *const words[] = { "reserve", "release", "steal" };
	static const u8 commands[] = { ECKD_RESERVE, ECKD_RELEASE, ECKD_UNCONDITIONAL_RESERVE };
	int i = sysfs_match_string(words, buf);
	u8 sense[SENSE_SIZE] = {};
	int error;

	if (i < 0)
		return i;
	error = cv_run_command(to_cv_device(dev), commands[i], sense, sizeof(sense),
			       commands[i] == ECKD_UNCONDITIONAL_RESERVE ? CV_URGENT : 0);
	return error ?: count;
}
static DEVICE_ATTR_ADMIN_RW(reservation);

static struct attribute *dasd_attrs[] = { &dev_attr_reservation.attr, NULL };
ATTRIBUTE_GROUPS(dasd);

/* Reads a record, and skips its data. */
static int try_record(struct cv_device *cdev, struct dasd_io *io, u32 record)
{
	const Irb *irb = &io->req.irb;
	int error;

	io->records = 0;
	add_record(io, false, 0);
	io->program->transfers[0].flags = CCW_SKIP;
	locate_records(io, false, record);
	error = cv_run(cdev, &io->req, MAX_SCHEDULE_TIMEOUT);
	if ((irb->scsw.subchannel_status & SCH_INCORRECT_LENGTH) && error != -EREMOTEIO)
		return -EMEDIUMTYPE;
	if (error == -EREMOTEIO &&
	    (irb->ecw[1] & (SENSE1_NO_RECORD_FOUND | SENSE1_INVALID_TRACK_FORMAT)))
		return -EMEDIUMTYPE;
	return error;
}

static int check_format(struct cv_device *cdev, u32 records)
{
	struct dasd_io *io;
	int error;

	if (!records)
		return -EMEDIUMTYPE;
	io = kzalloc(sizeof(*io), GFP_KERNEL);
	if (!io)
		return -ENOMEM;
	error = alloc_program(cdev, io);
	if (!error) {
		error = try_record(cdev, io, TRACK_RECORDS - 1);
		if (!error)
			error = try_record(cdev, io, records - 1);
		free_program(cdev, io);
	}
	kfree(io);
	return error;
}

/* Returns the number of records, or an error. */
static int measure(struct cv_device *cdev)
{
	u8 facts[ECKD_CHARACTERISTICS_SIZE] = {};
	int cylinders, records, error;

	error = cv_run_command(cdev, ECKD_READ_CHARACTERISTICS, facts, sizeof(facts), 0);
	if (error)
		return error;
	cylinders = load_be16(facts + ECKD_CHARACTERISTICS_CYLINDERS);
	records = max(cylinders - 1, 0) * ECKD_HEADS * TRACK_RECORDS;
	error = check_format(cdev, records);
	if (error != -EMEDIUMTYPE)
		return error ?: records;

	dev_err(&cdev->dev,
		"the volume is not formatted with 4 KiB records; on the host, make one with 'chanvisor volume create FILE --cylinders %d --format 4096'\n",
		max(cylinders, 2));
	return -ENODEV;
}

/* dasda to dasdz, then dasdaa */
static void name_disk(struct gendisk *disk, int index)
{
	char letters[8] = {};
	char *first = &letters[sizeof(letters) - 1];

	for (; index >= 0; index = index / 26 - 1)
		*--first = 'a' + index % 26;
	snprintf(disk->disk_name, DISK_NAME_LEN, "dasd%s", first);
}

/* A write is on stable storage when it ends, so there is no cache to flush. */
static void set_limits(struct request_queue *q)
{
	blk_queue_logical_block_size(q, RECORD_SIZE);
	blk_queue_dma_alignment(q, RECORD_SIZE - 1);
	blk_queue_max_hw_sectors(q, MAX_RECORDS * RECORD_SECTORS);
	blk_queue_max_segments(q, MAX_RECORDS);
	blk_queue_flag_clear(QUEUE_FLAG_ADD_RANDOM, q);
}

static int add_volume(struct dasd *dasd, u32 records)
{
	struct cv_device *cdev = dasd->cdev;
	struct gendisk *disk = blk_mq_alloc_disk(&dasd->tags, cdev);
	int error;

	if (IS_ERR(disk))
		return PTR_ERR(disk);
	disk->fops = &dasd_fops;
	name_disk(disk, dasd->index);
	set_limits(disk->queue);
	set_capacity(disk, (sector_t)records * RECORD_SECTORS);
	set_disk_ro(disk, cdev->read_only);

	error = device_add_disk(&cdev->dev, disk, NULL);
	if (error) {
		put_disk(disk);
		return error;
	}
	dasd->disk = disk;
	dev_info(&cdev->dev, "%s: %u records of 4 KiB\n", disk->disk_name, records);
	return 0;
}

static int dasd_probe(struct cv_device *cdev)
{
	int error, records = measure(cdev);
	struct dasd *dasd;

	if (records < 0)
		return records;
	dasd = devm_kzalloc(&cdev->dev, sizeof(*dasd), GFP_KERNEL);
	if (!dasd)
		return -ENOMEM;
	dev_set_drvdata(&cdev->dev, dasd);
	dasd->cdev = cdev;
	dasd->index = ida_alloc(&dasd_indexes, GFP_KERNEL);
	if (dasd->index < 0)
		return dasd->index;

	dasd->tags.ops = &dasd_mq_ops;
	dasd->tags.nr_hw_queues = 1;
	dasd->tags.queue_depth = QUEUE_DEPTH;
	dasd->tags.numa_node = NUMA_NO_NODE;
	dasd->tags.cmd_size = sizeof(struct dasd_io);
	dasd->tags.flags = BLK_MQ_F_SHOULD_MERGE;
	dasd->tags.driver_data = cdev;
	error = blk_mq_alloc_tag_set(&dasd->tags);
	if (error)
		goto free_index;
	error = add_volume(dasd, records);
	if (error)
		goto free_tags;
	return 0;

free_tags:
	blk_mq_free_tag_set(&dasd->tags);
free_index:
	ida_free(&dasd_indexes, dasd->index);
	return error;
}

static void dasd_remove(struct cv_device *cdev)
{
	struct dasd *dasd = dev_get_drvdata(&cdev->dev);

	del_gendisk(dasd->disk);
	put_disk(dasd->disk);
	blk_mq_free_tag_set(&dasd->tags);
	ida_free(&dasd_indexes, dasd->index);
}

static struct cv_driver dasd_driver = {
	.driver.name = KBUILD_MODNAME,
	.driver.owner = THIS_MODULE,
	.driver.dev_groups = dasd_groups,
	.device_type = 0x3390,
	.probe = dasd_probe,
	.remove = dasd_remove,
};
module_driver(dasd_driver, cv_driver_register, cv_driver_unregister);

MODULE_ALIAS("cvccw:3390");
MODULE_DESCRIPTION("chanvisor 3390 volumes");
MODULE_LICENSE("GPL");
