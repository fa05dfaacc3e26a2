vmm_sources += files('acpi.c', 'aml.c', 'boot.c', 'initrd.c', 'kernel.c')
