/* What tools can learn about a pipeline. Each stage is one executable. */
#include "pipelines/pipeline.h"

#include <assert.h>
#include <stdio.h>

#define SET_TEXT(field, text) snprintf(field, sizeof(field), "%s", text)

static const CompiledStage *executable_at(VkPipeline pipeline, uint32_t index)
{
    for (const CompiledStage *stage = pipeline->stages;; stage++) {
        assert(stage < pipeline->stages + pipeline->stage_count);
        if (stage->program && index-- == 0)
            return stage;
    }
}

VkResult inlay_GetPipelineExecutablePropertiesKHR(VkDevice device, const VkPipelineInfoKHR *info,
                                                  uint32_t *count,
                                                  VkPipelineExecutablePropertiesKHR *executables)
{
    uint32_t available = 0;
    for (uint32_t index = 0; index < info->pipeline->stage_count; index++)
        available += info->pipeline->stages[index].program != NULL;
    VkResult result = enumerate(available, count, executables);
    for (uint32_t index = 0; executables && index < *count; index++) {
        const StageFacts *stage = &STAGES[program_info(executable_at(info->pipeline, index)->program)->stage];
        executables[index].stages = stage->bit;
        executables[index].subgroupSize = LANES;
        SET_TEXT(executables[index].name, stage->title);
        SET_TEXT(executables[index].description, "The stage as x86-64 code, without fixed-function state");
    }
    return result;
}

static uint32_t count_slots(const bool slots[SLOT_COUNT])
{
    uint32_t count = 0;
    for (uint32_t slot = 0; slot < SLOT_COUNT; slot++)
        count += slots[slot];
    return count;
}

VkResult inlay_GetPipelineExecutableStatisticsKHR(VkDevice device, const VkPipelineExecutableInfoKHR *info,
                                                  uint32_t *count,
                                                  VkPipelineExecutableStatisticKHR *statistics)
{
    Program *program = executable_at(info->pipeline, info->executableIndex)->program;
    const ShaderInfo *shader = program_info(program);
    const struct {
        const char *name, *description;
        uint64_t value;
    } rows[] = {
        {"Code size", "Bytes of machine code and constants", program_code_size(program)},
        {"Scratch size", "Bytes of shared and private memory for each thread", shader->scratch_bytes},
        {"Inputs", "32-bit inputs that the code reads", count_slots(shader->reads)},
        {"Outputs", "32-bit outputs that the code writes", count_slots(shader->writes)},
    };
    VkResult result = enumerate(COUNT_OF(rows), count, statistics);
    for (uint32_t index = 0; statistics && index < *count; index++) {
        SET_TEXT(statistics[index].name, rows[index].name);
        SET_TEXT(statistics[index].description, rows[index].description);
        statistics[index].format = VK_PIPELINE_EXECUTABLE_STATISTIC_FORMAT_UINT64_KHR;
        statistics[index].value.u64 = rows[index].value;
    }
    return result;
}

/* Returns whether there was room for all of it, or only its size was asked for. */
static bool give_text(VkPipelineExecutableInternalRepresentationKHR *to, const char *text)
{
    size_t size = strlen(text) + 1;
    to->isText = true;
    to->dataSize = to->pData ? MIN(to->dataSize, size) : size;
    if (to->pData)
        snprintf(to->pData, to->dataSize, "%s", text);
    return to->dataSize == size;
}

VkResult inlay_GetPipelineExecutableInternalRepresentationsKHR(
    VkDevice device, const VkPipelineExecutableInfoKHR *info, uint32_t *count,
    VkPipelineExecutableInternalRepresentationKHR *representations)
{
    static const struct {
        const char *name, *description;
    } kinds[LISTING_COUNT] = {
        [LISTING_IR] = {"Inlay IR", "The optimised scalar IR, before it is vectorised"},
        [LISTING_ASSEMBLY] = {"Assembly", "The x86-64 code that runs"},
    };
    char *const *listings = executable_at(info->pipeline, info->executableIndex)->listings;
    bool has_all = listings[LISTING_IR] && listings[LISTING_ASSEMBLY];
    VkResult result = enumerate(has_all ? LISTING_COUNT : 0, count, representations);
    for (uint32_t index = 0; representations && index < *count; index++) {
        SET_TEXT(representations[index].name, kinds[index].name);
        SET_TEXT(representations[index].description, kinds[index].description);
        if (!give_text(&representations[index], listings[index]))
            result = VK_INCOMPLETE;
    }
    return result;
}
