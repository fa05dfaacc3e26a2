shipped_files = files(
  'config/machine.rng',
  '../configs/experiments/dedication.conf',
  '../configs/experiments/noisy-neighbour.conf',
  '../configs/experiments/reconnection.conf',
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

vmm_sources = files(
  'files.c',
  'config/config.c',
  'config/devices.c',
  'config/domain.c',
  'config/libvirt.c',
  'config/machine.c',
  'config/metadata.c',
  'config/problems.c',
  'config/script.c',
  'config/tuning.c',
  'config/vocabulary.c',
  'config/words.c',
  'config/xml.c',
  'cpu/engine.c',
  'cpu/kvm.c',
  'cpu/kvm_entry.c',
  'cpu/program.c',
  'cpu/soft.c',
  'experiment/chart.c',
  'experiment/csv.c',
  'experiment/experiment.c',
  'experiment/methods.c',
  'experiment/model.c',
  'experiment/page.c',
  'experiment/results.c',
  'experiment/scenario.c',
  'experiment/statistics.c',
  'experiment/sweep.c',
  'experiment/trial.c',
  'machine/action.c',
  'machine/console.c',
  'machine/devices.c',
  'machine/guest.c',
  'machine/hypercall.c',
  'machine/ipl.c',
  'machine/machine.c',
  'machine/path_table.c',
  'machine/report.c',
  'machine/rig.c',
  'machine/subsystem.c',
)

vmm_needs = [handshake, iosub]
foreach library : ['gio-2.0', 'libvirt', 'libxml-2.0', 'unicorn']
  vmm_needs += dependency(library, include_type: 'system')
endforeach

vmm = declare_dependency(
  link_with: static_library('vmm', vmm_sources, shipped, dependencies: vmm_needs),
  dependencies: vmm_needs)

cli_sources = files(
  'cli/ccw.c',
  'cli/cli.c',
  'cli/experiment.c',
  'cli/json.c',
  'cli/main.c',
  'cli/plan.c',
  'cli/progress.c',
  'cli/report_json.c',
  'cli/report_svg.c',
  'cli/report_table.c',
  'cli/report_text.c',
  'cli/run.c',
  'cli/system.c',
  'cli/table.c',
  'cli/trace.c',
  'cli/volume.c',
)
