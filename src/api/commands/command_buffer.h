#pragma once

#include "commands/command_state.h"
#include "exec.h"
#include "object.h"

typedef struct RecordedSet RecordedSet;

struct VkCommandBuffer_T {
    Object object;
    VkDevice device;
    Arena arena;
    VkResult result; /* the first failure of this recording */
    const Command *first;
    const Command **link; /* where the next command goes */
    CommandState state;
    const RecordedSet *checked_sets; /* those in the arena that check mode shadows */

    VkCommandBufferLevel level;
    VkCommandBuffer next_in_pool, *link_in_pool;
};

/* Forgets what was recorded. */
void command_buffer_reset(VkCommandBuffer commands, bool release_memory);

/* Memory that lasts until the command buffer is reset: aligned to 16 bytes and not cleared. When it runs out
 * this gives NULL and vkEndCommandBuffer reports it, so the caller need only return. */
static inline void *command_alloc(VkCommandBuffer commands, size_t size)
{
    void *memory = arena_alloc(&commands->arena, size);
    if (UNLIKELY(!memory))
        commands->result = VK_ERROR_OUT_OF_HOST_MEMORY;
    return memory;
}

static inline void *command_copy(VkCommandBuffer commands, const void *data, size_t size)
{
    void *copy = command_alloc(commands, size);
    return copy ? memcpy(copy, data, size) : NULL;
}

/* Appends a call of `execute`, and returns `size` bytes for its arguments, as command_alloc does. */
static inline void *command_append(VkCommandBuffer commands, CommandFunction *execute, size_t size)
{
    Command *command = command_alloc(commands, sizeof *command + size);
    if (UNLIKELY(!command))
        return NULL;
    command->next = NULL;
    command->execute = execute;
    *commands->link = command;
    commands->link = &command->next;
    return command->arguments;
}

/* Appends a call of `execute` with a copy of `arguments`. */
static inline void command_record(VkCommandBuffer commands, CommandFunction *execute, const void *arguments,
                                  size_t size)
{
    void *copy = command_append(commands, execute, size);
    if (LIKELY(copy))
        memcpy(copy, arguments, size);
}
