/* Compiled shaders: found by key in memory or on disk, or else compiled. Everything here is thread-safe. */
#pragma once

#include "base.h"
#include "shader_kernels.h"

/* One for each device. It loads the code generator when it first has to compile. */
typedef struct Compiler Compiler;

/* One compiled stage. Reference-counted; all are released before their compiler is destroyed. */
typedef struct Program Program;

/* The contents of a VkPipelineCache. */
typedef struct ProgramCache ProgramCache;

/* `settings` and `workers` outlive the compiler. NULL when memory runs out. */
Compiler *compiler_create(const Settings *settings, Workers *workers);
void compiler_destroy(Compiler *compiler);

typedef struct {
    ShaderSource source;
    ProgramCache *cache; /* may be NULL */
    bool only_if_cached; /* return VK_PIPELINE_COMPILE_REQUIRED rather than compile */
} ProgramRequest;

/* Errors in the module are returned here; machine code may not be made until it is needed. `from_cache` says
 * whether the request's cache had the program. */
VkResult program_create(Compiler *compiler, const ProgramRequest *request, Program **program,
                        bool *from_cache);
/* A specialised kernel. Its function has the type that its kind says. */
VkResult program_create_kernel(Compiler *compiler, KernelKey state, bool only_if_cached, Program **program);
Program *program_retain(Program *program);
void program_release(Program *program); /* takes NULL */
const ShaderInfo *program_info(const Program *program);

/* Says that the code will be needed, so that it is made in the background. Takes NULL. */
void program_prepare(Program *program);
/* Waits for the machine code if need be. After VK_ERROR_OUT_OF_HOST_MEMORY, a later call tries again. */
VkResult program_function(Program *program, ShaderFunction **function);

/* The bytes of machine code and constants. Waits like program_function; 0 if the code could not be made. */
uint32_t program_code_size(Program *program);

/* A shader as text, for tools. No cache holds it, so this compiles anew. The caller frees both strings, even
 * after a failure. */
typedef enum { LISTING_IR, LISTING_ASSEMBLY, LISTING_COUNT } Listing;
VkResult compiler_list(Compiler *compiler, const ShaderSource *source, char *listings[LISTING_COUNT]);

/* Data that is damaged, or from another build or processor, is ignored. */
VkResult program_cache_create(Compiler *compiler, const void *data, size_t size, ProgramCache **cache);
void program_cache_destroy(ProgramCache *cache);
VkResult program_cache_merge(ProgramCache *into, ProgramCache *from);
/* As vkGetPipelineCacheData, for the bytes after Vulkan's header. */
VkResult program_cache_serialize(ProgramCache *cache, size_t *size, void *data);

/* ---- Binaries of one shader, for applications to store. One holds the module, which any build can compile,
 * and then this build's code. Set layouts are given again by whoever uses it. ---- */

/* All of a ShaderSource but its sets and what settings and pipeline flags decide, in one block to free(). */
typedef struct KeptSource KeptSource;

KeptSource *source_keep(const ShaderSource *source); /* NULL when memory runs out */
/* Fills in those parts of `source`, which then points into `kept` and to `specialization`. */
void source_recall(const KeptSource *kept, ShaderSource *source, VkSpecializationInfo *specialization);

enum { DIGEST_BYTES = 16 };
/* Mixes all of `source` into `digest`. */
void source_digest(const ShaderSource *source, uint8_t digest[DIGEST_BYTES]);

/* Gives the size, and with `data`, which has that much room, writes it. Waits like program_function. */
VkResult binary_write(const KeptSource *kept, Program *program, size_t *size, void *data);
/* Of one that binary_write made, or binary_read took. */
void binary_digest(const void *data, uint8_t digest[DIGEST_BYTES]);
/* VK_INCOMPATIBLE_SHADER_BINARY_EXT if it is damaged. While `code` is held, the shader needs no compiling; it
 * is NULL if it was for another build or processor. */
VkResult binary_read(Compiler *compiler, const void *data, size_t size, KeptSource **kept, Program **code);
/* STAGE_COUNT if it is not a binary. */
Stage binary_stage(const void *data, size_t size);

/* Changes with each build of the driver and with the instruction set. */
void compiler_cache_uuid(Isa isa, uint8_t uuid[VK_UUID_SIZE]);

/* Where the driver was loaded from; empty if that is not known. */
const char *driver_folder(void);
