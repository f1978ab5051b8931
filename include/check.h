/* Check mode at run time. A checker shadows one device's resources and descriptor sets, judges what its
 * shaders are about to do, and reports each fault once. Everything here is thread-safe. Where memory runs
 * out, it checks less. */
#pragma once

#include "shader_hooks.h"

typedef struct Checker Checker;

typedef struct {
    const char *kinds, *suppressions; /* the value of INLAY_CHECK_KINDS, and a file; either may be empty */
    const char *log_file;             /* empty for none */
    const char *driver_folder;        /* where to look for the validator */
    /* Gets each report too, on any thread. What shaders print is no error. */
    void (*listener)(void *context, const char *id, const char *text, bool is_error);
    const char *(*name_of)(void *context, const void *handle); /* NULL if it has none */
    void *context;
    bool without_helper; /* as in Settings */
} CheckerOptions;

/* Fills in its part of `hooks`. The options' texts outlive it. NULL when memory runs out. */
Checker *checker_create(const CheckerOptions *options, ShaderHooks *hooks);
void checker_destroy(Checker *checker); /* takes NULL */

uint32_t checker_hooks(const Checker *checker); /* the HOOK_* bits that its kinds need */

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
/* Notes where a buffer or an image lies. */
void checker_add_range(Checker *checker, Handle handle, const void *address, uint64_t size,
                       bool has_device_address);
bool checker_knows(Checker *checker, const void *handle);
/* `name` may be NULL, and otherwise outlives the checker. */
void checker_note_destroyed(Checker *checker, const void *handle, const char *name);

/* ---- Sets, from pools or pushed ---- */

void checker_add_set(Checker *checker, SetMemory set, const uint8_t *model); /* a set to copy, or NULL */
void checker_remove_sets(Checker *checker, const void *start, size_t size);  /* all that lie there */
void checker_write_descriptor(Checker *checker, SetMemory set, uint32_t offset, VkDescriptorType type,
                              Handle resource, Handle sampler);
void checker_write_inline(Checker *checker, SetMemory set, uint32_t offset, uint32_t size);
void checker_copy(Checker *checker, SetMemory to, SetMemory from, const VkCopyDescriptorSet *copy);

/* ---- Descriptors in the application's memory, which are known only by their bytes ---- */

/* `image` is the view, or else the image. The handles may be null. */
void checker_issue_descriptor(Checker *checker, const Descriptor *descriptor, VkDescriptorType type,
                              Handle image, Handle sampler);

/* ---- Memory ---- */

typedef enum {
    MEMORY_FRESH,  /* undefined until it is written */
    MEMORY_FILLED, /* by the host, unseen: only an image that is discarded is undefined there */
    MEMORY_SHARED, /* with other devices or mappings: nothing is undefined there */
} MemoryContents;

void checker_add_memory(Checker *checker, const void *start, size_t size, MemoryContents contents);
void checker_remove_memory(Checker *checker, const void *start, size_t size); /* before it is freed */
void checker_note_mapped(Checker *checker, const void *start);

typedef struct {
    const uint8_t *start;
    size_t size;
} Bytes;

/* They have been written in a way that needs no barrier, or whose extent is not known. */
void checker_define(Checker *checker, Bytes bytes);

/* ---- The order of one queue's commands. One thread at a time, while none of the queue's shaders run. ----
 */

typedef struct Order Order;

/* Part of a barrier. */
typedef struct {
    VkPipelineStageFlags2 from, to;
    VkAccessFlags2 flushed, invalidated;
    Bytes bytes; /* all of them if there is no start */
} Dependency;

/* How a command comes to touch memory. Those of shaders follow. */
typedef enum {
    USAGE_TRANSFER,
    USAGE_INDIRECT,
    USAGE_INDICES,
    USAGE_VERTICES,
    USAGE_COLOR,
    USAGE_DEPTH_STENCIL,
    USAGE_RESOLVE,
    USAGE_OF_SHADERS,
} Usage;

enum { MAX_CHECKED_COLORS = 8 };

/* One command. Its shaders are given `checked.bindings`. */
typedef struct {
    CheckedBindings checked;
    const Order *order;
    uint32_t stamp, epoch, pass; /* its own; the first since the last barrier; that of its pass, or 0 */
    uint8_t channels[MAX_CHECKED_COLORS]; /* by location, a bit for each that an attachment keeps */
} CheckedWork;

Order *order_create(Checker *checker, uint32_t queue_number); /* NULL when memory runs out */
void order_destroy(Order *order);                             /* takes NULL */
void order_add(Order *order, const Dependency *dependency);
void order_settle(Order *order); /* all earlier commands are safe from all later ones */
CheckedWork order_next(Order *order, const Bindings *bindings); /* which may be NULL */

/* `access` holds ACCESS_* bits. Returns whether all of the bytes were undefined, as a buffer's. */
bool work_touch(const CheckedWork *work, Usage usage, uint32_t access, Bytes bytes);
void work_report_undefined(const CheckedWork *work, Usage usage, Bytes bytes);
void order_discard(const Order *order, Bytes bytes); /* of an image */
void order_define(const Order *order, Bytes bytes);
