unit_tests += [['pathgroup/test_table', pathgroup]]
