/* Orders, which both the driver and the code generator read. */
#include "codegen.h"

#include <stdlib.h>

typedef struct {
    uint8_t *block; /* NULL to measure */
    size_t size;
    bool copies;
} Packer;

/* Where an array lies in the block. */
static void *reserve(Packer *packer, const void *array, size_t size)
{
    uint8_t *start = packer->block && array ? packer->block + packer->size : NULL;
    packer->size += array ? ALIGN_UP(size, alignof(max_align_t)) : 0;
    return start;
}

static void *place(Packer *packer, const void *array, size_t size)
{
    void *start = reserve(packer, array, size);
    return start && packer->copies ? memcpy(start, array, size) : start;
}

#define PLACE(pointer, count) ((pointer) = place(&packer, pointer, (count) * sizeof *(pointer)))

/* Points the source into `block`, and returns the size of that. The old pointers are only followed to copy.
 */
static size_t place_arrays(CodegenOrder *order, void *block, bool copies)
{
    Packer packer = {block, ALIGN_UP(sizeof *order, alignof(max_align_t)), copies};
    ShaderSource *source = &order->shader;
    VkSpecializationInfo *constants = &order->specialization;
    PLACE(source->words, source->word_count);
    PLACE(source->entry_point, order->entry_point_bytes);
    PLACE(source->name, order->name_bytes);
    PLACE(source->mappings, source->mapping_count);
    for (SetInterface *set = source->sets; set < source->sets + MAX_BOUND_SETS; set++)
        PLACE(set->bindings, set->binding_count);
    PLACE(constants->pMapEntries, constants->mapEntryCount);
    constants->pData = reserve(&packer, constants->pData, constants->dataSize);
    source->specialization = constants;
    return packer.size;
}

/* Only their values: the data may have uninitialised gaps. */
static void copy_constants(const VkSpecializationInfo *info, uint8_t *data)
{
    for (uint32_t index = 0; data && index < info->mapEntryCount; index++) {
        VkSpecializationMapEntry entry = info->pMapEntries[index];
        if (entry.offset < info->dataSize && entry.size <= info->dataSize - entry.offset)
            memcpy(data + entry.offset, (const uint8_t *)info->pData + entry.offset, entry.size);
    }
}

CodegenOrder *order_for_shader(const ShaderSource *source, Isa isa, uint32_t dump)
{
    CodegenOrder header = {
        .isa = isa,
        .dump = dump,
        .shader = *source,
        .specialization = source->specialization ? *source->specialization : (VkSpecializationInfo){0},
        .entry_point_bytes = strlen(source->entry_point) + 1,
        .name_bytes = source->name ? strlen(source->name) + 1 : 0,
    };
    CodegenOrder measured = header;
    header.size = place_arrays(&measured, NULL, false);
    CodegenOrder *order = calloc(1, header.size);
    if (!order)
        return NULL;
    *order = header;
    place_arrays(order, order, true);
    copy_constants(&header.specialization, (uint8_t *)order->specialization.pData);
    return order;
}

CodegenOrder *order_for_kernel(const KernelSource *source, uint32_t dump)
{
    CodegenOrder *order = calloc(1, sizeof *order);
    if (order)
        *order = (CodegenOrder){
            .size = sizeof *order, .isa = source->isa, .dump = dump, .is_kernel = true, .kernel = *source};
    return order;
}

VkResult order_translate(const CodegenOrder *order, uint32_t dump, IrShader **shader)
{
    if (order->is_kernel)
        return kernel_translate(&order->kernel, dump, shader);
    CodegenOrder here = *order;
    place_arrays(&here, (void *)order, false);
    return shader_translate(&here.shader, dump, shader);
}
