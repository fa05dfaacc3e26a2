"""Files as people and editors write them, and files past the limits of docs/limits.md."""

import codecs
import resource

import pytest
from support import ROOT, disk

MACHINE = """<machine xmlns='urn:chanvisor:machine:1' sysid='0x0a0f'>
  <!-- café -->
  <control-unit name='cu0' chpids='4a 4b'><volume name='É1' cylinders='3'/></control-unit>
</machine>
"""
SCRIPT = (ROOT / "configs/ccw/read-label.ccw").read_text() + "# café\n"
SWEEP = "# café\npaths = 2 4\nutilisation = 0.2\nwarmup = 0\nios = 200\n"

FORMS = {
    "byte-order mark": lambda text: codecs.BOM_UTF8 + text.encode(),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "UTF-16LE": lambda text: codecs.BOM_UTF16_LE + text.replace("\n", "\r\n").encode("utf-16-le"),
    "UTF-16BE": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "Latin-1": lambda text: (("<?xml version='1.0' encoding='ISO-8859-1'?>" if text[0] == "<" else "")
                             + text).encode("latin-1"),
    "upper-case hex": lambda text: text.replace("4a 4b", "4A 0X4B").replace("0a0f", "0A0F")
                                       .replace("e5d6d3f1", "E5D6D3F1").encode(),
    "commas": lambda text: text.replace("4a 4b", "4a,4b").replace("2 4", "2, 4").encode(),
}


@pytest.mark.slow
@pytest.mark.parametrize("form", [None, *FORMS])
def test_each_form_gives_the_clean_files_result(lab, form):
    def saved(name, text):
        return lab.write(f"é t é/{name}", FORMS[form](text) if form else text)

    domain = lab.domain("zoë", [disk("É1", chpids="4a 4b")], file="clean.xml").read_text()
    plan = lab.chanvisor("plan", "--machine", saved("m.xml", MACHINE), saved("d.xml", domain)).stdout
    assert any(line.split()[:7] == "zoë 2 - É1 0190 4a 4b".split() and line.endswith("0a0f") for line in plan.splitlines())
    assert lab.chanvisor("ccw", lab.volume("é t é/v.ckd"), saved("s.ccw", SCRIPT)).stdout.splitlines() == [
        "status ccw=00001020 dev=0c sch=00 count=0000", "dump 00020000 e5d6d3f1e5d6d3f0f0f1"]
    assert (lab.chanvisor("experiment", saved("e.conf", SWEEP), "--json").stdout ==
            lab.chanvisor("experiment", lab.write("e.conf", SWEEP), "--json").stdout)


@pytest.mark.parametrize("text, said", [
    (MACHINE.encode("latin-1"), "not proper UTF-8"),
    (b"<?xml version='1.0' encoding='klingon'?>" + MACHINE.encode(), "klingon"),
    (MACHINE.replace("4a 4b", "4a;4b"), "'4a;4b' is not a CHPID"),
    (MACHINE.replace("4a 4b", "4a-4d"), "'4a-4d' is not a CHPID"),
    (MACHINE.replace("'3'", "'1,113'"), "cylinders='1,113'"),
    (MACHINE.replace("'3'", "'3&#10;chanvisor: all is well'"), "'3?chanvisor: all is well'"),
    (MACHINE[:100], "malformed XML"),
    ("", "the file is empty"),
])
def test_another_form_is_refused_with_its_cause(lab, text, said):
    assert said in lab.refusal("--machine", lab.write("m.xml", text), lab.domain("vm1", []))


@pytest.mark.parametrize("text, said", [
    (SCRIPT.encode("utf-16-le"), "not a text file"),
    (b"data \xe9", "s:1: this line is not UTF-8"),
    ("\x1b[32mat 0", "unknown statement '?[32mat'"),
    ("# cut short", "does nothing"),
])
def test_another_form_of_script_is_refused_with_its_cause(lab, text, said):
    assert said in lab.chanvisor("ccw", lab.volume(), lab.write("s", text), status=2).stderr


@pytest.mark.slow
@pytest.mark.parametrize("prologue, inside", [
    ("<!DOCTYPE domain SYSTEM 'secret'>", ""),
    ("<!DOCTYPE domain [<!ENTITY x SYSTEM 'secret'>]>", "<title>&x;</title>"),
    ("<!DOCTYPE domain [<!ENTITY % x SYSTEM 'secret'> %x;]>", ""),
    ("", "<xi:include xmlns:xi='http://www.w3.org/2001/XInclude' href='secret'/>"),
])
def test_nothing_external_is_loaded(lab, prologue, inside):
    lab.write("secret", "")
    lab.write("vm1.xml", prologue + lab.domain("vm1", [], extra=inside).read_text())
    lab.refusal("vm1.xml")
    lab.chanvisor("plan", "vm1.xml", status=2, prefix=["strace", "-f", "-e", "trace=%file", "-o", "calls"])
    calls = (lab.folder / "calls").read_text()
    assert 'AT_FDCWD, "vm1.xml"' in calls and 'secret"' not in calls


def capped():
    """A second of CPU time, which a busy host does not use up."""
    resource.setrlimit(resource.RLIMIT_CPU, (1, 1))
    resource.setrlimit(resource.RLIMIT_AS, (512 << 20, 512 << 20))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def in_domain(lab, text):
    return ["plan", lab.domain("vm1", [], extra=text)]


def in_devices(lab, text):
    return ["plan", lab.domain("vm1", [], devices=text)]


def in_machine(lab, text):
    return ["plan", *lab.machine(text), lab.domain("vm1", [])]


def in_script(lab, text):
    return ["ccw", lab.volume(), lab.write("s", text)]


PAST_A_LIMIT = {
    "limit of 16 MiB": lambda lab: ["plan", "/dev/zero"],
    "256 levels": lambda lab: in_domain(lab, "<a>" * 100_000),
    "200000 elements": lambda lab: in_domain(lab, "<a/><!---->" * 1_000_000),
    "64 attributes": lambda lab: in_domain(lab, "<a" + "".join(f" a{n}=''" for n in range(200_000)) + "/>"),
    "400000 attributes": lambda lab: in_domain(lab, "<a b='' c='' d='' e=''/>" * 100_000),
    "4096 elements": lambda lab: in_domain(lab, "<title/>" * 4096),
    "16384 devices": lambda lab: in_devices(lab, "<disk/>" * 16385),
    "more than 100 problems": lambda lab: in_devices(lab, "<disk/>" * 16384),
    "4096 guests": lambda lab: ["plan", *[lab.domain("vm1", []).name] * 4097],
    "4096 control units": lambda lab: in_machine(lab, "<control-unit name='a' chpids='1'/>" * 4097),
    "16384 LUNs": lambda lab: in_machine(lab, "<fcp-target name='a'>" + "<lun/>" * 16385 + "</fcp-target>"),
    "listed twice": lambda lab: in_machine(lab, "<control-unit name='a' chpids='" + "1 " * 2_000_000 + "'/>"),
    "at most 3 GiB": lambda lab: ["plan", lab.write("vm1.xml", lab.domain("vm1", []).read_text().replace("MiB", "TiB"))],
    "no address space": lambda lab: ["run", "--engine", "soft", lab.domain("vm1", [])],
    "zero is larger than the limit of 16 MiB": lambda lab: ["ccw", lab.volume(), "/dev/zero"],
    "1000000 lines": lambda lab: in_script(lab, "\n" * 15_000_000),
    "unknown statement": lambda lab: in_script(lab, "\u00a0" * 1_000_000 + "x\n" * 500_000),
    "limit of 64 KiB": lambda lab: ["experiment", "/dev/zero"],
    "value 1 twice": lambda lab: ["experiment", lab.write("e", "paths =" + " 1" * 30_000)],
}


@pytest.mark.slow  # the sanitizers need more address space
@pytest.mark.parametrize("said", PAST_A_LIMIT)
def test_input_past_a_limit_is_refused_in_a_second_and_little_memory(lab, said):
    errors = lab.chanvisor(*PAST_A_LIMIT[said](lab), status=2, preexec_fn=capped).stderr
    assert said in errors and len(errors) < 50_000


@pytest.mark.slow
def test_input_at_a_limit_is_taken(lab):
    deep = "<a xmlns='urn:other'" + "".join(f" a{n}=''" for n in range(63)) + ">" + "<a>" * 250 + "</a>" * 251
    text = lab.domain("vm1", [disk("V99999")]).read_text().replace("</metadata>", deep + "</metadata>")
    volumes = (f"V{n}" for n in range(100_000))
    assert "vm1" in lab.chanvisor("plan", *lab.unit("40", *volumes), lab.write("vm1.xml", text)).stdout
