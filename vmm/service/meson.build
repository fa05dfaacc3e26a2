vmm_sources += files(
)
