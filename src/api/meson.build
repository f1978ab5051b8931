# A function defined here as inlay_Name becomes the entry point vkName and its aliases; see icd/generate.py.
api_sources = files(
  'object.c',
)

# Formats, images and transfers
api_sources += files(
)

# Descriptors
api_sources += files(
)
