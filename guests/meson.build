# Guests run on bare vCPUs, so the host's sanitizers, hardening and libraries stay out of them.
guest_options = ['b_sanitize=none', 'b_coverage=false', 'b_lto=false', 'b_staticpic=false',
  'optimization=2']
guest_c_args = ['-ffreestanding', '-fno-pie', '-fno-stack-protector', '-fcf-protection=none',
  '-fno-asynchronous-unwind-tables', '-mno-red-zone', '-mgeneral-regs-only', '-U_FORTIFY_SOURCE']
guest_link_args = ['-nostdlib', '-static', '-no-pie', '-Wl,--build-id=none']
if get_option('fuzz')
  guest_c_args += ['-fno-sanitize=fuzzer-no-link', '-fno-profile-instr-generate', '-fno-coverage-mapping']
  guest_link_args += '-noprofilelib'
endif
guest_script = meson.current_source_dir() / 'lib/guest.ld'
sdk_libdir = get_option('libdir') / 'chanvisor/sdk'

# These also build for the host, where benchmarks drive them.
portable_sources = files(
  'lib/console.c',
  'lib/cpus.c',
  'lib/css.c',
  'lib/dasd.c',
  'lib/device.c',
  'lib/fcp.c',
  'lib/fcp_scan.c',
  'lib/fsf.c',
  'lib/grouping.c',
  'lib/qdio.c',
)

native_guest_library = static_library('native-guest', portable_sources, include_directories: root)

guest_library = static_library('guest', portable_sources,
  'lib/entry.S',
  'lib/options.c',
  'lib/runtime.c',
  'lib/string.c',
  c_args: guest_c_args,
  include_directories: root,
  override_options: guest_options,
  install: true,
  install_dir: sdk_libdir)

guest_kwargs = {
  'name_suffix': 'elf',
  'c_args': guest_c_args,
  'include_directories': root,
  'link_with': guest_library,
  'link_args': [guest_link_args, '-Wl,-T,' + guest_script],
  'link_depends': guest_script,
  'override_options': guest_options,
}

# The program holds these itself. The files are for debuggers, and for <kernel>.
shipped_kwargs = guest_kwargs + {
  'install': true,
  'install_dir': get_option('libdir') / 'chanvisor/guests',
  'install_mode': 'rw-r--r--',
}

# On the soft engine a store costs as much as a hundred other instructions, and each call makes
# several. So the exerciser is optimised as a whole, where that needs no linker plug-in of LLVM's.
whole_program = meson.get_compiler('c').get_id() == 'gcc'

shipped_guests = [
  executable('exerciser', 'exerciser/discovery.c', 'exerciser/lun_workloads.c',
    'exerciser/luns.c', 'exerciser/main.c', 'exerciser/options.c', 'exerciser/workloads.c',
    whole_program ? portable_sources : [],
    kwargs: shipped_kwargs + {'override_options': guest_options + ['b_lto=@0@'.format(whole_program)]}),
  executable('handshake-test', 'handshake-test/grouping.c', 'handshake-test/hypercalls.c',
    'handshake-test/main.c', 'handshake-test/sharing.c', 'handshake-test/subject.c',
    kwargs: shipped_kwargs),
  executable('misbehave', 'misbehave/floods.c', 'misbehave/main.c', 'misbehave/programs.c',
    'misbehave/queues.c', kwargs: shipped_kwargs),
]
