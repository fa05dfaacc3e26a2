# What `meson install` puts beside the program, its modules and the guests.
prefix = get_option('prefix')
datadir = get_option('datadir')
top = meson.project_source_root()

install_subdir(top / 'configs', install_dir: datadir / 'chanvisor/examples', strip_directory: true)
install_data(top / 'vmm/config/machine.rng', install_dir: datadir / 'chanvisor/schemas')
install_subdir(top / 'docs', install_dir: datadir / 'doc/chanvisor')
install_data(top / 'README.md', top / 'CONTRIBUTING.md', install_dir: datadir / 'doc/chanvisor')
install_data('completion.bash', rename: 'chanvisor',
  install_dir: datadir / 'bash-completion/completions')

# It is made from the program's own --help, which a sanitized build may be unable to run here.
if get_option('b_sanitize') == 'none'
  custom_target('chanvisor.1',
    input: ['manpage.py', 'chanvisor.1.in'],
    output: 'chanvisor.1',
    command: [import('python').find_installation(), '@INPUT@', chanvisor, prefix, '@OUTPUT@'],
    install: true,
    install_dir: get_option('mandir') / 'man1')
endif

settings = {
  'bindir': prefix / get_option('bindir'),
  'confdir': prefix / get_option('sysconfdir') / 'chanvisor',
  'includedir': (prefix / get_option('includedir')).replace(' ', '\\ '),
  'sdk_libdir': (prefix / sdk_libdir).replace(' ', '\\ '),
  'version': meson.project_version(),
  'c_args': ' '.join(guest_c_args),
  'link_args': ' '.join(guest_link_args),
}

# The service. Its machine is the administrator's file, so installing must not replace it.
configure_file(input: 'chanvisor.service.in', output: 'chanvisor.service', configuration: settings,
  install_dir: 'lib/systemd/system')
install_data('machine.xml', install_dir: datadir / 'chanvisor/examples/service')
install_data('sysusers.conf', rename: 'chanvisor.conf', install_dir: 'lib/sysusers.d')

# The guest SDK. Its headers keep the names that they have in the source.
sdk_includedir = get_option('includedir') / 'chanvisor'
foreach folder : ['handshake', 'iosub']
  install_subdir(top / folder / 'abi', install_dir: sdk_includedir / folder)
endforeach
foreach header : ['cpus', 'css', 'dasd', 'device', 'fcp', 'fsf', 'guest', 'qdio', 'stamp']
  install_data(top / 'guests/lib' / header + '.h', install_dir: sdk_includedir / 'guests/lib')
endforeach
install_data(guest_script, install_dir: sdk_libdir)
configure_file(input: 'chanvisor-guest.pc.in', output: 'chanvisor-guest.pc',
  configuration: settings, install_dir: get_option('libdir') / 'pkgconfig')
