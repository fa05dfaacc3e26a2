"""sg3-utils, which share no code with the target, read its replies as we mean them."""

import re
import subprocess

import pytest

COMPLAINT = re.compile(r"unknown|unexpected|too short|bad |malformed|reserved|vendor spec|>>|<<", re.I)
REGISTER = "5f 06 00 0000 00000018/00*15 0a 00*8"
RESERVE = "5f 01 01 0000 00000018/00*7 0a 00*16"

PAGES = {
    "00": ["Unit serial number [sn]", "Device identification [di]", "provisioning (SBC) [lbpv]"],
    "80": ["Unit serial number: S1\n"],
    "83": ["0x5000c50012345678", "Fibre Channel", "0x5005076300c00001", "Relative target port: 0x1"],
    "b0": ["(WSNZ): 1", "Maximum transfer length: 65536 blocks", "unmap LBA count: 1048576",
           "descriptor count: 256", "unmap granularity: 8 blocks", "write same length: 0x8000"],
    "b1": ["Non-rotating medium"],
    "b2": ["(LBPU): 1", "(LBPWS): 1", "(LBPWS10): 1", "(LBPRZ): 1", "thin provisioned"],
}

SENSES = [
    (["04"], ["Illegal Request", "Invalid command operation code"]),
    (["28 20"], ["Invalid field in cdb", "Error in Command: byte 1"]),
    (["28 00 00002000 00 0001"], ["Logical block address out of range"]),
    (["0a 000000 01"], ["Invalid field in command information unit"]),
    (["1a 00 c8 00 ff"], ["Saving parameters not supported"]),
    (["42 00*6 0004/00*4"], ["Parameter list length error"]),
    (["15 10 0000 08/00*4 1c 02 0000"], ["Invalid field in parameter list", "parameters: byte 4"]),
    (["2f 02 00000000 00 0001/00*7 01 00*504"], ["Miscompare during verify", "Info fld=0x7"]),
    (["15 10 0000 10/00*4 0a0a 0210 0840 0000 ffff 0000", "0a 000000 01/00*512"],
     ["Data Protect", "software write protected"]),
    ([REGISTER, RESERVE, "5f 02 03 0000 00000018/00*7 0a 00*16"],
     ["Invalid release of persistent reservation"]),
    (["03 000000 ff"], ["Fixed format", "No Sense"]),
    (["03 010000 ff"], ["Descriptor format", "No Sense"]),
]


@pytest.fixture
def decoded(lab):
    def check(tool, commands, phrases):
        reply = subprocess.run([lab.build / "tests/scsi/ask", *commands], stdout=subprocess.PIPE,
                               text=True, check=True).stdout
        result = subprocess.run(tool, input=reply, capture_output=True, text=True, check=True)
        assert result.stderr == ""
        assert not COMPLAINT.search(result.stdout), result.stdout
        for phrase in phrases:
            assert phrase in result.stdout
    return check


def test_standard_inquiry(decoded):
    decoded(["sg_inq", "--descriptors", "--inhex=-"], ["12 00 00 00ff"],
            ["[SPC-4]", "CmdQue=1", "device type: disk", "Vendor identification: CHANVISR",
             "VIRTUAL DISK", "SAM-5", "FCP-4", "SBC-3"])


@pytest.mark.parametrize("page", PAGES)
def test_vital_product_data(decoded, page):
    decoded(["sg_vpd", "--inhex=-"], [f"12 01 {page} 00ff"], PAGES[page])


def test_the_identifier_that_udev_takes(decoded):
    decoded(["sg_inq", "--export", "--page=0x83", "--inhex=-"], ["12 01 83 00ff"],
            ["SCSI_IDENT_LUN_NAA_REG=5000c50012345678"])


@pytest.mark.parametrize("commands, phrases", SENSES, ids=[case[1][0] for case in SENSES])
def test_sense(decoded, commands, phrases):
    decoded(["sg_decode_sense", "--file=-"], commands, phrases)
