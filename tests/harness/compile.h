/* Shader source in a test to SPIR-V. Needs no device, so unit tests may use it too. */
#pragma once

#include <stddef.h>
#include <stdint.h>
#include <vulkan/vulkan_core.h>

/* `source` is SPIR-V assembly if it starts with OpCapability, and otherwise GLSL. Unless it starts with
 * #version, it is given version 460 and the extensions listed in compile.c. Fails the test if it does not
 * compile. The caller frees the words; `*size` is in bytes.
 *
 * A first line such as `// options: -gV -O` gives glslang those options, so -D makes the rest HLSL. -O stands
 * for a run of spirv-opt -O afterwards. */
uint32_t *compile_shader(VkShaderStageFlagBits stage, const char *source, uint32_t api_version, size_t *size);
