/* A compiled shader as plain bytes. A file of the disk cache is one blob; pipeline cache data is several. */
#pragma once

#include "codegen.h"
#include "key.h"

typedef struct {
    Key checksum; /* of all that follows */
    Key build, key;
    ShaderInfo info;
    CodeLayout layout;
    uint8_t code[];
} Blob;

static inline size_t blob_size(const Blob *blob)
{
    return offsetof(Blob, code) + blob->layout.size;
}

/* One without code is a note that the module is sound and what it is like, from a run that did not use it. */
static inline bool blob_has_code(const Blob *blob)
{
    return blob->layout.size > 0;
}

/* Blobs are freed with host_free(NULL, blob). NULL when memory runs out. */
Blob *blob_create(Key build, Key key, const ShaderInfo *info, const MachineCode *code);

/* Copies the blob that starts `data`, which need not be aligned. VK_INCOMPLETE if there is no sound blob of
 * this build there. The checksum finds accidents, not forgeries: whoever supplies a blob supplies code. */
VkResult blob_read(Key build, const void *data, size_t size, Blob **blob);
