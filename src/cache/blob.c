#include "blob.h"

#include "imports.h"

static Blob *allocate(size_t code_size)
{
    return host_alloc(NULL, sizeof(Blob) + code_size, alignof(Blob), VK_SYSTEM_ALLOCATION_SCOPE_CACHE);
}

static Key checksum(const Blob *blob)
{
    return key_of_bytes((const uint8_t *)blob + sizeof blob->checksum,
                        blob_size(blob) - sizeof blob->checksum);
}

Blob *blob_create(Key build, Key key, const ShaderInfo *info, const MachineCode *code)
{
    Blob *blob = allocate(code->layout.size);
    if (!blob)
        return NULL;
    blob->build = build;
    blob->key = key;
    memcpy(&blob->info, info, sizeof *info);
    blob->layout = code->layout;
    if (blob_has_code(blob))
        memcpy(blob->code, code->bytes, code->layout.size);
    blob->checksum = checksum(blob);
    return blob;
}

static bool is_sound(const Blob *blob)
{
    return key_equal(blob->checksum, checksum(blob)) && blob->layout.entry < MAX(blob->layout.size, 1) &&
           (uint64_t)blob->layout.unwind + blob->layout.unwind_size <= blob->layout.size &&
           imports_are_known(&blob->layout, blob->code);
}

VkResult blob_read(Key build, const void *data, size_t size, Blob **blob)
{
    *blob = NULL;
    Blob header;
    if (size < offsetof(Blob, code))
        return VK_INCOMPLETE;
    memcpy(&header, data, offsetof(Blob, code));
    if (!key_equal(header.build, build) || blob_size(&header) > size)
        return VK_INCOMPLETE;

    Blob *copy = allocate(header.layout.size);
    if (!copy)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    memcpy(copy, &header, offsetof(Blob, code));
    memcpy(copy->code, (const uint8_t *)data + offsetof(Blob, code), header.layout.size);
    if (!is_sound(copy)) {
        host_free(NULL, copy);
        return VK_INCOMPLETE;
    }
    *blob = copy;
    return VK_SUCCESS;
}
