vmm_needs += dependency('libseccomp', include_type: 'system')
vmm_sources += files('confine.c', 'filters.c')
