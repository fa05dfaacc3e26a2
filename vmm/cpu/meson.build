vmm_sources += files(
  'engine.c',
  'kvm.c',
  'kvm_cpu.c',
  'kvm_entry.c',
  'processor.c',
  'program.c',
  'seats.c',
  'soft.c',
  'vm.c',
)
