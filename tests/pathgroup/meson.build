unit_tests += [['pathgroup/test_table', pathgroup], ['pathgroup/test_extension', pathgroup]]
