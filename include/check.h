/* Check mode at run time. A checker shadows one device's resources and descriptor sets, judges what its
 * shaders are about to do, and reports each fault once. Everything here is thread-safe. Where memory runs
 * out, it checks less. */
#pragma once

#include "shader_hooks.h"

typedef struct Checker Checker;

typedef struct {
    const char *log_file;      /* empty for none */
    const char *driver_folder; /* where to look for the validator */
    /* Gets each report too, on any thread. */
    void (*listener)(void *context, const char *id, const char *text);
    void *context;
    bool without_helper; /* as in Settings */
} CheckerOptions;

/* Fills in its part of `hooks`. The options' texts outlive it. NULL when memory runs out. */
Checker *checker_create(const CheckerOptions *options, ShaderHooks *hooks);
void checker_destroy(Checker *checker); /* takes NULL */

/* Reports a module that SPIRV-Tools rejects. `size` is in bytes. Fails only for lack of memory. */
VkResult checker_validate(Checker *checker, const uint32_t *words, size_t size);

/* ---- Resources, known by their handles, which are never followed ---- */

typedef struct {
    const void *handle; /* may be NULL */
    VkObjectType type;
} Handle;

#define HANDLE(TYPE, handle) ((Handle){handle, VK_OBJECT_TYPE_##TYPE})

/* `resource` is of no use once `parent` is gone. */
void checker_add_parent(Checker *checker, Handle resource, Handle parent);
/* Lets device addresses reach a buffer. */
void checker_add_range(Checker *checker, Handle buffer, const void *address, uint64_t size);
bool checker_knows(Checker *checker, const void *handle);
/* `name` may be NULL, and otherwise outlives the checker. */
void checker_note_destroyed(Checker *checker, const void *handle, const char *name);

/* ---- Sets. Those that were never added, pushed or in buffers, only have their bounds checked. ---- */

void checker_add_set(Checker *checker, SetMemory set);
void checker_remove_sets(Checker *checker, const void *start, size_t size); /* all that lie there */
void checker_write_descriptor(Checker *checker, SetMemory set, uint32_t offset, VkDescriptorType type,
                              Handle resource, Handle sampler);
void checker_write_inline(Checker *checker, SetMemory set, uint32_t offset, uint32_t size);
void checker_copy(Checker *checker, SetMemory to, SetMemory from, const VkCopyDescriptorSet *copy);
