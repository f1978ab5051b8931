/* Recorded commands, and the thread of a queue that carries them out. */
#pragma once

#include "base.h"
#include "raster.h"
#include "texture.h"

/* What commands run with. Only the queue's thread uses it. */
typedef struct {
    Workers *workers;
    Isa isa;
    const TextureKernels *texture_kernels;
    Raster *raster;
    VkResult result; /* a command that stores a failure here loses the device */
} Executor;

/* Outside a render pass, a command has finished its work when this returns. */
typedef void CommandFunction(Executor *executor, const void *arguments);

/* Immutable once recorded, so a list may be pending many times at once. */
typedef struct Command Command;
struct Command {
    const Command *next;
    CommandFunction *execute;
    alignas(16) uint8_t arguments[];
};
