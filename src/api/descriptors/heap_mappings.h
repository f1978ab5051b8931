#pragma once

#include "object.h"
#include "shader.h"

/* Gives `source` the mappings in the chain of a stage. They are also left in `*mappings`, to free(). */
VkResult heap_mappings_read(const void *chain, ShaderSource *source, BindingMapping **mappings);

/* Makes a descriptor for each mapping, unless none embeds a sampler. The caller frees them, even after a
 * failure. */
VkResult embedded_samplers_create(VkDevice device, const ShaderSource *source, Descriptor **descriptors);
