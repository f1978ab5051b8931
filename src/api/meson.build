# A function defined here as inlay_Name is the entry point vkName and its aliases; see icd/generate.py.
api_includes = include_directories('.')
api_sources = files('object.c')
foreach folder : [
  'capabilities', 'commands', 'debug', 'descriptors', 'device', 'pipelines', 'present', 'queues', 'resources',
  'transfers',
]
  subdir(folder)
endforeach
