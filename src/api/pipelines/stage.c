#include "pipelines/stage.h"

#include "debug/check_mode.h"
#include "descriptors/heap_mappings.h"
#include "descriptors/set_layout.h"

#include <stdlib.h>

void source_set_layouts(ShaderSource *source, const VkDescriptorSetLayout *layouts, uint32_t count)
{
    for (uint32_t set = 0; set < count && set < MAX_BOUND_SETS; set++)
        if (layouts[set])
            source->sets[set] = layouts[set]->layout.interface;
}

void source_drop_unread_outputs(ShaderSource *source, Program *const programs[BOUND_STAGE_COUNT])
{
    if (source->stage >= STAGE_FRAGMENT) /* a mesh shader stores to memory, and keeps all its outputs */
        return;
    for (uint32_t later = source->stage + 1; later < STAGE_FRAGMENT; later++)
        if (programs[later])
            return;
    const Program *fragment = programs[STAGE_FRAGMENT];
    for (uint32_t location = 0; location < MAX_LOCATIONS; location++)
        source->unused_outputs[location] =
            (uint8_t)~(fragment ? program_info(fragment)->locations_read[location] : 0);
}

static uint64_t shader_id(const ShaderSource *source)
{
    uint64_t digest[DIGEST_BYTES / sizeof(uint64_t)] = {0};
    source_digest(source, (uint8_t *)digest);
    return digest[0] | (uint64_t)1 << 63;
}

static VkResult compile(VkDevice device, const StageRequest *request, ProgramRequest *program,
                        CompiledStage *stage, bool *from_cache)
{
    ShaderSource *source = &program->source;
    stage->source = request->keeps_source ? source_keep(source) : NULL;
    if (request->keeps_source && !stage->source)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    stage->mapping_count = source->mapping_count;
    stage->id = STAGES[source->stage].bind_point == BIND_RAYS ? shader_id(source) : 0;
    source->unoptimised = !device->settings->optimise;
    if (source->unoptimised)
        memset(source->unused_outputs, 0, sizeof source->unused_outputs);

    Program *made = NULL;
    VkResult result = embedded_samplers_create(device, source, &stage->embedded_samplers);
    if (result == VK_SUCCESS)
        result = hooks_instrument(device, request->module, source);
    if (result == VK_SUCCESS)
        result = program_create(device->compiler, program, &made, from_cache);
    if (result != VK_SUCCESS)
        return result;
    stage->program = made;
    if (device->hooks.watchdog) /* so that compiling takes none of a submission's time */
        result = program_function(stage->program, &(ShaderFunction *){NULL});
    if (result == VK_SUCCESS && request->keeps_listings)
        result = compiler_list(device->compiler, source, stage->listings);
    return result;
}

static VkResult compile_binary(VkDevice device, const StageRequest *request, CompiledStage *stage,
                               bool *from_cache)
{
    ProgramRequest program = request->program;
    if (binary_stage(request->binary.data, request->binary.size) != program.source.stage)
        return VK_INCOMPATIBLE_SHADER_BINARY_EXT;
    KeptSource *source;
    Program *code;
    VkResult result =
        binary_read(device->compiler, request->binary.data, request->binary.size, &source, &code);
    if (result != VK_SUCCESS)
        return result;
    VkSpecializationInfo specialization;
    source_recall(source, &program.source, &specialization);
    result = compile(device, request, &program, stage, from_cache);
    program_release(code);
    free(source);
    return result;
}

VkResult stage_create(VkDevice device, const StageRequest *request, CompiledStage *stage, bool *from_cache)
{
    if (request->binary.data)
        return compile_binary(device, request, stage, from_cache);
    ProgramRequest program = request->program;
    BindingMapping *mappings;
    VkResult result = heap_mappings_read(request->chain, &program.source, &mappings);
    if (result == VK_SUCCESS)
        result = compile(device, request, &program, stage, from_cache);
    free(mappings);
    return result;
}

VkResult stage_digest(const StageRequest *request, uint8_t digest[DIGEST_BYTES])
{
    ShaderSource source = request->program.source;
    BindingMapping *mappings;
    VkResult result = heap_mappings_read(request->chain, &source, &mappings);
    source_digest(&source, digest);
    free(mappings);
    return result;
}

VkResult stage_share(const CompiledStage *stage, CompiledStage *copy)
{
    if (!stage->program)
        return VK_SUCCESS;
    copy->program = program_retain(stage->program);
    copy->id = stage->id;
    for (Listing kind = 0; kind < LISTING_COUNT; kind++)
        if (stage->listings[kind]) /* the pipeline is as good if this fails */
            copy->listings[kind] = strdup(stage->listings[kind]);
    if (!stage->embedded_samplers)
        return VK_SUCCESS;
    copy->mapping_count = stage->mapping_count;
    copy->embedded_samplers = calloc(stage->mapping_count, sizeof(Descriptor));
    if (!copy->embedded_samplers)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    memcpy(copy->embedded_samplers, stage->embedded_samplers, stage->mapping_count * sizeof(Descriptor));
    return VK_SUCCESS;
}

void stage_destroy(CompiledStage *stage)
{
    program_release(stage->program);
    free(stage->embedded_samplers);
    free(stage->source);
    for (Listing kind = 0; kind < LISTING_COUNT; kind++)
        free(stage->listings[kind]);
}
