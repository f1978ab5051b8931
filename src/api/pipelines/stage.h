/* One compiled stage, of a pipeline or a shader object. */
#pragma once

#include "cache.h"
#include "object.h"

/* All-zero is an absent stage. */
typedef struct {
    Program *program;
    uint64_t id;                   /* of a RayShader */
    Descriptor *embedded_samplers; /* see Bindings; NULL if no mapping has one */
    uint32_t mapping_count;
    KeptSource *source;            /* if it was asked for, to make a binary of */
    char *listings[LISTING_COUNT]; /* if they were asked for */
} CompiledStage;

typedef struct {
    const void *data;
    size_t size;
} Binary;

typedef struct {
    ProgramRequest program;
    Binary binary;         /* if it has data, it stands for all of the source but its sets */
    VkShaderModule module; /* may be VK_NULL_HANDLE */
    const void *chain;     /* which may map bindings to descriptor heaps */
    bool keeps_source, keeps_listings;
} StageRequest;

/* `layouts` may hold VK_NULL_HANDLE. */
void source_set_layouts(ShaderSource *source, const VkDescriptorSetLayout *layouts, uint32_t count);

/* If `source` feeds the rasteriser, it need not compute what the fragment shader does not read. `programs`
 * has all the later stages that it will run with. */
void source_drop_unread_outputs(ShaderSource *source, Program *const programs[BOUND_STAGE_COUNT]);

/* `stage` starts as zeros, and is to be destroyed even after a failure. */
VkResult stage_create(VkDevice device, const StageRequest *request, CompiledStage *stage, bool *from_cache);
/* The same goes for `copy`, which keeps no source. */
VkResult stage_share(const CompiledStage *stage, CompiledStage *copy);
VkResult stage_digest(const StageRequest *request, uint8_t digest[DIGEST_BYTES]); /* as source_digest */
void stage_destroy(CompiledStage *stage);
