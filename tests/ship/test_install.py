"""chanvisor as a stranger gets it."""

import re
import shlex

import pytest
from shipping import Stranger, blocks, follow, public, shell  # noqa: F401
from support import ROOT

pytestmark = pytest.mark.slow

FIRST_STEPS = "chanvisor init d; chanvisor run --machine d/machine.xml d/vm*.xml"


@pytest.fixture(scope="module")
def installed(request, public):
    shell(f"meson install -C {request.config.getoption('build')} --no-rebuild --destdir {public}/root", ROOT)
    return public / "root"


@pytest.fixture
def stranger(request, installed):
    stranger = Stranger(installed, request.config.getoption("engine"))
    stranger.environment["PKG_CONFIG_SYSROOT_DIR"] = str(installed)
    return stranger


def test_the_first_steps_need_neither_root_nor_the_checkout(stranger):
    assert "counter 200" in follow("docs/install.md", stranger)[0]
    assert "counter 200" in stranger.shell(f"strace -f -e trace=%file -o calls bash -ec '{FIRST_STEPS}'")
    calls = (stranger.home / "calls").read_text()
    assert "d/vm2.xml" in calls and f'"{ROOT}/' not in calls


def test_the_tutorial_works_as_it_is_written(stranger):
    output, lines_seen = follow("docs/tutorial.md", stranger)
    assert lines_seen == 7 and f"{stranger.engine} engine" in output


@pytest.mark.kvm
@pytest.mark.thorough  # an emulated host is slow to install and compile
def test_the_tutorial_works_on_kvm(stranger):
    assert "kvm engine" in follow("docs/tutorial.md", stranger)[0]


def test_the_sdk_has_every_header_and_all_that_a_compiler_calls(stranger):
    headers = [path.relative_to(ROOT) for path in sorted(ROOT.glob("guests/lib/*.h"))]
    (stranger.home / "all.c").write_text("".join(f'#include "{path}"\n' for path in headers) + """
        int guest_main(void)
        {
            static char text[] = "abcdef";
            volatile unsigned __int128 wide = 77;

            memmove(text + 1, text, 3);
            memmove(text + 3, text + 4, 2);
            cv_printf("%s %u\\n", text, (unsigned)(wide * wide / wide));
            return 0;
        }""")
    assert "vm1: aabeff 77\n" in stranger.shell("""
        gcc -Werror -o all.elf all.c $(pkg-config --cflags --libs chanvisor-guest)
        chanvisor init .
        sed -i 's|<cmdline>|<kernel>all.elf</kernel>&|' vm1.xml
        chanvisor run --machine machine.xml vm1.xml""")


def test_the_examples_the_schema_and_the_guests_are_usable(stranger):
    data = stranger.prefix / "share/chanvisor"
    guest = next(stranger.prefix.rglob("guests/exerciser.elf"))
    assert (data / "schemas/machine.rng").exists()
    assert "counter 800" in stranger.shell(f"""
        chanvisor volume create vol.ckd --cylinders 2
        chanvisor volume install vol.ckd {guest}
        chanvisor run --machine {data}/examples/counter/machine.xml {data}/examples/counter/vm*.xml""")


def test_the_units_command_serves(stranger):
    unit = (stranger.prefix / "lib/systemd/system/chanvisor.service").read_text()
    program, *arguments = shlex.split(re.search(r"^ExecStart=(.*)", unit.replace("\\\n", ""), re.M)[1])
    machine = stranger.prefix / "share/chanvisor/examples/service/machine.xml"
    arguments = [str(machine) if word.endswith("machine.xml") else word.lstrip("/") for word in arguments]
    assert '"method" : "S"' in stranger.shell(f"""
        mkdir -p run/chanvisor var/lib/chanvisor
        coproc {{ exec {stranger.root}{program} {shlex.join(arguments)}; }}
        trap "kill $!; wait $!" EXIT
        read -r uri <&"${{COPROC[0]}}"
        chanvisor ctl --socket run/chanvisor/socket status --json""")


@pytest.mark.timeout(1800)
def test_the_readmes_commands_work(lab, thorough):
    """Those that build and test the checkout have tests of their own, or are running now."""
    for name, target in ("build", lab.build), ("configs", ROOT / "configs"), ("scripts", ROOT / "scripts"):
        (lab.folder / name).symlink_to(target)
    lines = [line.removeprefix("$ ") for language, _, text in blocks("README.md")
             for line in text.replace("\\\n", "").splitlines() if language == "sh" or line.startswith("$ ")]
    long = "" if thorough else r"|\S*chanvisor (bench|experiment)"
    ours = [line for line in lines if not re.match("scripts/|sudo |git clone |cd |meson " + long, line)]
    assert len(ours) >= 3
    shell("\n".join(['PATH=$PWD/build:$PATH', *ours]), lab.folder, timeout=1700)
    for script in re.findall(r"^scripts/\S+", "\n".join(lines), re.M):
        assert (ROOT / script).stat().st_mode & 0o100


def test_the_package_and_the_linux_modules_have_the_programs_version(lab):
    name, version = lab.chanvisor("--version").stdout.split()
    assert (ROOT / "debian/changelog").read_text().startswith(f"{name} ({version}) ")
    assert f"\nPACKAGE_VERSION={version}\n" in (ROOT / "guests/linux/dkms.conf").read_text()
    assert set(re.findall(r"chanvisor[-/](\d[\d.]*)", (ROOT / "docs/linux.md").read_text())) <= {version}


@pytest.mark.thorough
@pytest.mark.timeout(1800)
def test_from_a_git_url_into_a_prefix_with_the_checkout_gone(public, lab):
    (public / "cloned").mkdir()
    shell(f"""git clone -q file://{ROOT} checkout
        cd checkout
        scripts/setup
        meson configure build --prefix {public}/cloned --libdir lib
        meson install -C build
        cd ..
        rm -rf checkout""", public, timeout=1700)
    stranger = Stranger(public / "cloned", lab.engine)
    assert "counter 200" in stranger.shell(FIRST_STEPS)
    assert follow("docs/tutorial.md", stranger)[1] == 7


@pytest.mark.thorough
@pytest.mark.timeout(1800)
def test_the_debian_package_works_and_satisfies_lintian(public, lab):
    shell(f"""source scripts/lib.sh
        need_packages lintian
        package=$(scripts/build-deb {public})
        lintian --fail-on error,warning "$package"
        dpkg-deb -x "$package" {public}/unpacked""", ROOT, timeout=1700)
    stranger = Stranger(public / "unpacked", lab.engine)
    stranger.environment["PKG_CONFIG_SYSROOT_DIR"] = str(stranger.root)
    assert "counter 200" in stranger.shell(FIRST_STEPS)
    assert follow("docs/tutorial.md", stranger)[1] == 7
