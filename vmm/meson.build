shipped_files = files(
  'config/machine.rng',
  '../configs/experiments/cache.conf',
  '../configs/experiments/dedication.conf',
  '../configs/experiments/noisy-neighbour.conf',
  '../configs/experiments/reconnection.conf',
  '../configs/init/machine.xml',
  '../configs/init/vm1.xml',
  '../configs/init/vm2.xml',
)
shipped = []
foreach suffix : ['c', 'h']
  shipped += custom_target('shipped.' + suffix,
    input: 'shipped.xml',
    output: 'shipped.' + suffix,
    depends: shipped_guests,
    depend_files: shipped_files,
    command: [find_program('glib-compile-resources'), '--generate', '--c-name=shipped', '--internal',
      '--sourcedir', meson.current_source_dir(), '--sourcedir', meson.project_build_root() / 'guests',
      '--target=@OUTPUT@', '@INPUT@'])
endforeach

vmm_needs = [handshake, iosub]
foreach library : ['gio-2.0', 'json-glib-1.0', 'libvirt', 'libxml-2.0', 'unicorn']
  vmm_needs += dependency(library, include_type: 'system')
endforeach
vmm_sources = files('files.c')
cli_sources = []

subdir('confine')
subdir('cpu')
subdir('linux')
subdir('config')
subdir('machine')
subdir('guest')
subdir('control')
subdir('service')
subdir('experiment')
subdir('bench')
subdir('cli')

vmm = declare_dependency(
  link_with: static_library('vmm', vmm_sources, shipped, dependencies: vmm_needs,
    link_with: native_guest_library),
  dependencies: vmm_needs)
