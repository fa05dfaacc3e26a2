"""Dependencies go one way, as docs/architecture.md says, and the manual hangs together."""

import posixpath
import re

import pytest
from support import ROOT

ABI = ["handshake/abi", "iosub/abi"]
IOSUB = ["iosub/abi", "iosub", "iosub/css", "iosub/store", "iosub/raid", "iosub/dasd", "iosub/scsi", "iosub/fcp"]
VMM = ["vmm", "vmm/confine", "vmm/cpu", "vmm/linux", "vmm/config", "vmm/machine", "vmm/guest", "vmm/control",
       "vmm/service", "vmm/experiment", "vmm/bench", "vmm/cli"]

MAY_USE = {
    "pathgroup": [],
    "handshake/abi": [],
    "handshake": ["pathgroup", "handshake/abi"],
    **{layer: ["pathgroup", *IOSUB[:place]] for place, layer in enumerate(IOSUB)},
    "iosub/abi": [],
    "guests/lib": ABI,
    "guests/linux": ABI,
    "guests": [*ABI, "guests/lib"],
    **{layer: ["pathgroup", "handshake/abi", "handshake", *IOSUB, *VMM[:place]] for place, layer in enumerate(VMM)},
}
MAY_USE["vmm/bench"].append("guests/lib")

SPEAKS = re.compile(r"\b(printf|puts|perror|exit|g_print|g_printerr|g_warning)\(|\b(stdout|stderr)\b")


def layer_of(path):
    """Shipped guests and deeper folders belong to the layer around them. Any other must be listed."""
    parts = path.split("/")[:-1]
    if len(parts) > 1 and parts[0] == "guests" and "/".join(parts[:2]) not in MAY_USE:
        return "guests"
    return "/".join(parts[:2])


def offences(path, text):
    layer = layer_of(path)
    if layer not in MAY_USE:
        return [f"{path}: give {layer} a place among the layers"]
    code = re.sub(r"/\*.*?\*/", "", text, flags=re.S)
    found = []
    for header in re.findall(r'^\s*#\s*include\s*["<](.*)[">]', code, re.M):
        if header.startswith(".."):
            header = posixpath.normpath(posixpath.join(posixpath.dirname(path), header))
        if header.split("/")[0] in MAY_USE and layer_of(header) not in [layer, *MAY_USE[layer]]:
            found.append(f"{path} must not include {header}")
    if not path.startswith(("vmm/cli/", "guests/")) and SPEAKS.search(re.sub(r'".*"', "", code)):
        found.append(f"{path} must neither print nor exit")
    return found


def test_each_folder_uses_only_those_below_it():
    sources = [path for top in ("pathgroup", "handshake", "iosub", "guests", "vmm")
               for path in (ROOT / top).rglob("*.[chS]")]
    assert len(sources) > 200
    assert [each for path in sources for each in offences(str(path.relative_to(ROOT)), path.read_text())] == []


@pytest.mark.parametrize("path, text", [
    ("iosub/css/a.c", '#include "vmm/files.h"'),
    ("iosub/css/a.c", "#include <iosub/dasd/unit.h>"),
    ("iosub/dasd/deeper/a.c", '#include "../../../handshake/plan.h"'),
    ("guests/exerciser/a.c", '#include "iosub/css/css.h"'),
    ("vmm/machine/a.c", '#include "vmm/guest/guest.h"'),
    ("vmm/new/a.c", ""),
    ("iosub/css/a.c", "exit(1);"),
])
def test_the_check_can_fail(path, text):
    assert len(offences(path, text)) == 1


def anchors(page):
    return [re.sub(r"[^\w\- ]", "", heading).lower().replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", page.read_text(), re.M)]


def test_the_manuals_links_lead_somewhere_and_its_index_is_whole():
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]:
        for file, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / file if file else page
            assert target.exists() and (not anchor or anchor in anchors(target)), f"{page.name}: {file}#{anchor}"
    index = (ROOT / "docs/README.md").read_text()
    assert [page.name for page in ROOT.glob("docs/*.md") if f"({page.name})" not in index] == ["README.md"]
