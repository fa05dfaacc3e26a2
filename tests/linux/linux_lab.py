"""Domains for Linux, and boots of Debian's kernel."""

import json
import re
import subprocess

from support import ROOT


def dasd(target, source, extra=""):
    kind, source = (("file", f"file='{source}'") if "." in source else
                    ("volume", f"pool='cu0' volume='{source}'"))
    return (f"<disk type='{kind}' device='disk'><source {source}/>"
            f"<target dev='{target}' bus='virtio'/>{extra}</disk>")


def lun(target, name, extra=""):
    return (f"<disk type='volume' device='disk'><source pool='array0' volume='{name}'/>"
            f"<target dev='{target}' bus='scsi'/>{extra}</disk>")


def adapter(index):
    return (f"<controller type='scsi' index='{index}'>"
            f"<address type='ccw' cssid='0xfe' ssid='0x0' devno='0x190{index}'/></controller>")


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


def script(lab, name, *arguments, status=0):
    result = subprocess.run([ROOT / "scripts" / name, *map(str, arguments)], cwd=lab.folder,
                            stdin=subprocess.DEVNULL, capture_output=True, text=True,
                            errors="replace", check=False)
    assert result.returncode == status, result.stdout[-4000:] + result.stderr[-12000:]
    return result


def build_guest(lab, *options):
    script(lab, "linux-guest", *options, "--jobs", ROOT / "tests/linux/jobs", lab.folder)


def boot(lab, *arguments, status=0):
    """The JSON of a run on KVM, with the console, and each guest's facts from it."""
    result = script(lab, "with-kvm", *lab.command("run", "--engine", "kvm", "--timeout", 800,
                                                  "--json", *arguments), status=status)
    report = {**json.loads(result.stdout), "console": result.stderr}
    for guest in report["guests"]:
        guest["facts"] = dict(re.findall(rf"^{guest['name']}: fact (\S+) ?(.*)$", result.stderr, re.M))
    return report
