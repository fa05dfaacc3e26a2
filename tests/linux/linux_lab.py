"""Domains for Linux."""

from pathlib import Path

import pytest

HAS_HARDWARE = bool({"vmx", "svm"} & set(Path("/proc/cpuinfo").read_text().split()))
needs_hardware = pytest.mark.skipif(not HAS_HARDWARE, reason="needs VT-x or AMD-V: scripts/with-kvm")


def dasd(target, source, extra=""):
    kind, source = (("file", f"file='{source}'") if "." in source else
                    ("volume", f"pool='cu0' volume='{source}'"))
    return (f"<disk type='{kind}' device='disk'><source {source}/>"
            f"<target dev='{target}' bus='virtio'/>{extra}</disk>")


def lun(target, name, extra=""):
    return (f"<disk type='volume' device='disk'><source pool='array0' volume='{name}'/>"
            f"<target dev='{target}' bus='scsi'/>{extra}</disk>")


def at(devno):
    return f"<address type='ccw' cssid='0xfe' ssid='0x0' devno='0x{devno}'/>"


def adapter(index):
    return f"<controller type='scsi' index='{index}'>{at(1900 + index)}</controller>"


def domain(lab, cmdline="", devices="", name="vm", memory=256, kernel="vmlinuz", initrd="initrd",
           extra="", guest="<cv:guest xmlns:cv='urn:chanvisor:domain:1'/>"):
    return lab.write(f"{name}.xml", f"""<domain type='kvm'><name>{name}</name>
<metadata>{guest}</metadata>
<memory unit='MiB'>{memory}</memory>{extra}
<os><type arch='x86_64' machine='chanvisor'>hvm</type>
<kernel>{kernel}</kernel>
{f"<initrd>{initrd}</initrd>" if initrd else ""}
<cmdline>{cmdline}</cmdline></os>
<devices>{devices}</devices></domain>""")
