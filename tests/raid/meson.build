# The linker leads the product's calls for files and random ids to disks.c.
wrapped = []
foreach function : ['store_open_file', 'store_create_file', 'store_sync_directory',
                    'store_file_exists', 'store_remove_file', 'getrandom']
  wrapped += '-Wl,--wrap=' + function
endforeach
disks = declare_dependency(sources: files('disks.c'), link_args: wrapped, dependencies: iosub)

unit_tests += [
  ['raid/test_group', disks],
  ['raid/test_cache', [disks, testbed]],
  ['raid/test_power_cuts', disks],
]
