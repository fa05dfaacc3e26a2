iosub_sources += files(
)
