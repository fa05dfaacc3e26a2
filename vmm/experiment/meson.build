vmm_sources += files(
  'chart.c',
  'csv.c',
  'experiment.c',
  'methods.c',
  'model.c',
  'page.c',
  'results.c',
  'scenario.c',
  'statistics.c',
  'sweep.c',
  'trial.c',
  'trials.c',
)
