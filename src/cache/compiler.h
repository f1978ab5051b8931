/* What pipeline caches need from the compiler. Each program returned comes with a reference. */
#pragma once

#include "blob.h"
#include "cache.h"

Key compiler_key(const Compiler *compiler, const ShaderSource *source);

/* The program for `source`, whose key is `key`: a live one, one from the disk, or else a new one. */
VkResult compiler_obtain(Compiler *compiler, const ShaderSource *source, Key key, bool only_if_cached,
                         Program **program);

/* The program for the blob that starts `data`, which takes up `used` bytes. VK_INCOMPLETE if there is none.
 */
VkResult compiler_load(Compiler *compiler, const void *data, size_t size, size_t *used, Program **program);

Key program_key(const Program *program);

/* Waits, and fails, like program_function. */
VkResult program_blob(Program *program, const Blob **blob);
const Blob *program_blob_if_ready(const Program *program);
