/* The objects of VK_EXT_device_generated_commands. */
#pragma once

#include "object.h"

#define TOKEN(NAME) VK_INDIRECT_COMMANDS_TOKEN_TYPE_##NAME##_EXT

typedef struct {
    VkIndirectCommandsTokenTypeEXT type;
    uint32_t offset, size; /* of what it reads from each sequence */
    union {
        VkIndirectCommandsExecutionSetTokenEXT execution_set;
        uint32_t push_offset;
        uint32_t vertex_binding;
        VkIndirectCommandsInputModeFlagBitsEXT index_mode;
    };
} Token;

/* Push constants are one block that every stage sees, so it needs no pipeline layout. */
struct VkIndirectCommandsLayoutEXT_T {
    Object object;
    VkPipelineBindPoint bind_point; /* of its action, which is the last token */
    uint32_t stride;
    uint32_t sequence_size; /* up to the last byte that is read */
    uint32_t token_count;
    Token tokens[];
};

/* Null where nothing was written. */
typedef union {
    VkPipeline pipeline;
    VkShaderEXT shader;
} ExecutionSetEntry;

/* The application keeps the entries alive, and may write some while a queue reads others. */
struct VkIndirectExecutionSetEXT_T {
    Object object;
    uint32_t capacity;
    ExecutionSetEntry entries[];
};
