/* How code that was generated for INLAY_CHECK or INLAY_TIMEOUT calls back into C. Other code never does. */
#pragma once

#include "descriptor.h"
#include "shader_call.h"

/* ShaderSource.hooks */
enum { HOOK_CHECKS = 1, HOOK_TIMEOUT = 2 };

/* What a site is about to do. Its operands are in brackets. */
typedef enum {
    SITE_BUFFER,  /* [offset, size, element] */
    SITE_INLINE,  /* [offset, size] */
    SITE_RANGE,   /* [offset, size] of push constants, or behind a variable pointer */
    SITE_SHARED,  /* [offset, size, where the variable starts in shared memory] */
    SITE_ADDRESS, /* [low, high] of a device address */
    SITE_INDEX,   /* [index, length] that an access chain took; only lanes that are outside come */
    SITE_IMAGE,   /* [element] of an image or sampler */
    SITE_TEXEL,   /* [element, x, y, z, level, sample] */
    SITE_BARRIER_ENTRY,
    SITE_BARRIER_EXIT,
    SITE_SUBGROUP_BARRIER,
    SITE_FENCE,
    SITE_KIND_COUNT,
} SiteKind;

enum { MAX_SITE_OPERANDS = 6, UNKNOWN_LENGTH = INT32_MAX };
enum { ACCESS_READS = 1, ACCESS_WRITES = 2, ACCESS_ATOMIC = 4 };

/* A checked instruction, in a shader's constant data. Texts are offsets there too; 0 is the empty one. */
typedef struct {
    uint64_t id; /* the same for one instruction of one module, wherever it is inlined or specialised */
    SiteKind kind;
    uint32_t access, bytes;
    uint32_t image_flags;

    uint32_t has_binding, set;
    BindingLayout binding; /* with a count of 0 if the layout lacks it */
    VkDescriptorType used_as;

    uint32_t shader; /* the offset of the CheckedShader */
    uint32_t name_text, file_text;
    uint32_t line, word; /* in the source, or 0; and in the module */
} CheckSite;             /* without padding, so that equal shaders give equal code */

/* A checked workgroup's shared memory is followed by this much for its barriers, and then by the history of
 * each granule. All of it starts as zeros. */
enum { CHECK_GROUP_BYTES = 2048, CHECK_HISTORY_BYTES = 48 };

typedef struct {
    uint32_t stage;
    uint32_t workgroup_size[3];
    uint32_t shared_bytes, granule_bytes; /* of the shader's own; and its narrowest type */
    uint32_t name_text;
} CheckedShader;

/* Returns the lanes that may go on. The others would touch memory that is not there. */
typedef uint32_t CheckFunction(const ShaderCall *call, const uint8_t *constants, uint32_t site,
                               const Lanes *operands, uint32_t lanes, uint32_t item, uint32_t subgroup);

/* The shader returns after this, with its work undone. */
typedef void StopFunction(const ShaderHooks *hooks, const char *shader_name);

/* One for each device. */
struct ShaderHooks {
    atomic_bool expired, stopped; /* time is up; and a shader has seen that */
    StopFunction *stop;
    struct Watchdog *watchdog;
    CheckFunction *check;
    struct Checker *checker;
};

static inline bool shaders_have_stopped(const Bindings *bindings)
{
    return UNLIKELY(bindings->hooks) && atomic_load_explicit(&bindings->hooks->stopped, memory_order_relaxed);
}
