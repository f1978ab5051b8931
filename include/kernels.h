/* A device's kernels; see shader_kernels.h. Each state starts with the general kernel, and gets its own once
 * it has been used enough to pay for that. Thread-safe. Nothing here fails: the general kernel always serves.
 */
#pragma once

#include "cache.h"
#include "shader_kernels.h"

typedef struct Kernels Kernels;

/* Both arguments outlive the result. NULL when memory runs out. */
Kernels *kernels_create(const Settings *settings, Compiler *compiler);
void kernels_destroy(Kernels *kernels); /* takes NULL */

/* What shaders call. */
const ImageFunctions *kernels_image_functions(const Kernels *kernels);

/* Valid for as long as `kernels` is. */
typedef struct Kernel Kernel;
Kernel *kernel_for_decoding(Kernels *kernels, const Format *format);
Kernel *kernel_for_encoding(Kernels *kernels, const Format *format);
Kernel *kernel_for_colors(Kernels *kernels, const ColorState *state);

/* These may compile, so only the driver's own threads call them, and the image functions. */
void kernel_convert(Kernel *codec, const Format *format, const Lanes *from, Lanes *to, uint32_t count);
void kernel_write_colors(Kernel *kernel, const ColorWrite *write);

/* The bytes of a texel cleared to `value`. Depth is float32[0] and stencil is uint32[0]. Any thread that is
 * in the default float mode. */
void texel_from_clear(const Kernels *kernels, const Format *format, const VkClearColorValue *value,
                      uint32_t words[4]);

/* ---- Decoded twins of compressed textures ---- */

/* For Texture.twin, if nothing but copies can change the texels. It has no texels until it has earned them.
 * NULL if there is to be none. */
Twin *twin_create(Kernels *kernels, const Texture *texture);
void twin_destroy(Kernels *kernels, Twin *twin); /* takes NULL */
/* After each copy. */
void twins_note_write(Kernels *kernels, const uint8_t *start, size_t size);

/* ---- Partially resident buffers that may be read as texels, so that shaders can learn what is bound ---- */

void kernels_add_sparse_buffer(Kernels *kernels, Residency *buffer);
void kernels_remove_sparse_buffer(Kernels *kernels, const Residency *buffer); /* even if it was not added */
