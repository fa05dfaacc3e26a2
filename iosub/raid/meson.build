iosub_sources += files(
  'assemble.c',
  'catalogue.c',
  'change.c',
  'drive.c',
  'events.c',
  'format.c',
  'group.c',
  'label.c',
  'pages.c',
  'service.c',
  'stripe.c',
  'write.c',
)
