vmm_sources += files(
  'engine.c',
  'kvm.c',
  'kvm_entry.c',
  'program.c',
  'soft.c',
)
