/* How code that was generated for INLAY_CHECK or INLAY_TIMEOUT calls back into C. Other code never does. */
#pragma once

#include "descriptor.h"
#include "shader_call.h"

/* ShaderSource.hooks */
enum {
    HOOK_ACCESSES = 1 << 0,
    HOOK_TIMEOUT = 1 << 1,
    HOOK_WORKGROUPS = 1 << 2, /* barriers, and the history of shared memory */
    HOOK_LOCALS = 1 << 3,     /* these three follow undefined values from where they arise */
    HOOK_CONTENTS = 1 << 4,
    HOOK_ARITHMETIC = 1 << 5,
    HOOK_NANS = 1 << 6,
    HOOK_PRINTF = 1 << 7,
    HOOK_EVERY_WORKGROUP = 1 << 8, /* otherwise, only some of a hot shader's are watched closely */
    HOOK_UNDEFINED = HOOK_LOCALS | HOOK_CONTENTS | HOOK_ARITHMETIC,
};

/* What a site is about to do, and its member of CheckOperands. */
typedef enum {
    SITE_BUFFER,    /* memory */
    SITE_INLINE,    /* memory */
    SITE_RANGE,     /* memory, in push constants or a heap; only lanes that are outside come */
    SITE_SHARED,    /* memory */
    SITE_ADDRESS,   /* memory, with only a base */
    SITE_INDEX,     /* index, that an access chain took; only lanes that are outside come */
    SITE_IMAGE,     /* image, up to its element: a query, or the sampler of a sample */
    SITE_TEXEL,     /* image */
    SITE_SAMPLE,    /* image */
    SITE_WORKGROUP, /* the lanes "go on" if it is watched closely */
    SITE_BARRIER_ENTRY,
    SITE_BARRIER_EXIT,
    SITE_SUBGROUP_BARRIER,
    SITE_FENCE,
    SITE_USE,      /* use; only lanes with an origin come */
    SITE_ARGUMENT, /* argument, of the next SITE_PRINT */
    SITE_PRINT,    /* its name is the format */
    /* These are never visited. They are origins, as the reads above may be. */
    SITE_LOCAL,
    SITE_DIVISION,
    SITE_SHIFT,
    SITE_BIT_FIELD,
    SITE_NAN,
    SITE_KIND_COUNT,
} SiteKind;

/* What a SITE_USE is about to do with a value. */
typedef enum { USE_BRANCH, USE_STORE, USE_TEXEL, USE_OUTPUT } UseKind;

enum { UNKNOWN_LENGTH = INT32_MAX, SITE_COMPONENTS = 4 };
enum { ACCESS_READS = 1, ACCESS_WRITES = 2, ACCESS_ATOMIC = 4 };

/* CheckSite.flags */
enum {
    SITE_HAS_BINDING = 1 << 0,
    SITE_IN_HEAP = 1 << 1,
    SITE_NEVER_WRITTEN = 1 << 2, /* the shader has declared that it only reads there */
    SITE_GATHERS = 1 << 3,
    SITE_IS_FLOAT = 1 << 4,   /* an argument, which comes as a double */
    SITE_IS_LOAD = 1 << 5,    /* a NaN that was born elsewhere */
    SITE_OF_SAMPLER = 1 << 6, /* apart from its image */
};

/* A value's origin is 0 if it is defined. Otherwise it is the offset of the CheckSite that made it so. */
enum {
    ORIGIN_UNWRITTEN = 1, /* instead, what a variable holds before any store */
    ORIGIN_PARTLY = 2,    /* added if some of its bits may be defined */
};

typedef struct {
    alignas(Lanes) uint64_t u[LANES];
} WideLanes;

/* A site's operands lie one after another. Whether a lane may go on depends only on the first. */
typedef struct {
    union {
        struct {
            WideLanes base;
            Lanes offset, size;
            union {
                Lanes element;                 /* of a binding */
                WideLanes descriptor;          /* in a heap */
                Lanes stored[SITE_COMPONENTS]; /* the origins of what goes into shared memory */
            };
        } memory;
        struct {
            WideLanes descriptor;
            Lanes element;
            WideLanes sampler;
            Lanes coordinates[4], lod, sample; /* as in ImageArguments; a texel's include its offset */
        } image;
        struct {
            Lanes value, length;
        } index;
        struct {
            Lanes origins[SITE_COMPONENTS]; /* one, unless it is a texel */
            WideLanes image;
        } use;
        WideLanes argument;
    };
    Lanes found[SITE_COMPONENTS]; /* a read leaves the origins of its components here */
} CheckOperands;
_Static_assert(sizeof(CheckOperands) <= sizeof(ImageArguments), "they share their place on the stack");

/* A checked instruction, in a shader's constant data. Texts are offsets there too; 0 is the empty one. */
typedef struct {
    uint64_t id; /* the same for one instruction of one module, wherever it is inlined or specialised */
    SiteKind kind;
    uint32_t flags, self; /* and its own offset */
    uint32_t access, bytes, components;
    uint32_t image_flags;
    UseKind use;
    uint32_t slot; /* of an output */

    uint32_t set;
    BindingLayout binding; /* with a count of 0 if the layout lacks it */
    VkDescriptorType used_as;

    uint32_t shader; /* the offset of the CheckedShader */
    uint32_t name_text, file_text;
    uint32_t line, word; /* in the source, or 0; and in the module */
    uint32_t padding;    /* spelt out, so that equal shaders give equal code */
} CheckSite;

/* A checked workgroup's shared memory is followed by this much for its barriers, and then by the history of
 * each granule. All of it starts as zeros. */
enum { CHECK_GROUP_BYTES = 2048, CHECK_HISTORY_BYTES = 56 };

/* CheckedShader.traits */
enum {
    SHADER_WRITES = 1 << 0, /* to buffers or images, as the next two */
    SHADER_HAS_ATOMICS = 1 << 1,
    SHADER_HAS_FENCES = 1 << 2,
    SHADER_IS_INTERLOCKED = 1 << 3,
    SHADER_WATCHES_WORKGROUPS = 1 << 4,
    SHADER_ZEROES_SHARED = 1 << 5,
    SHADER_CHOOSES_WORKGROUPS = 1 << 6,
};

typedef struct {
    uint32_t module_hash, stage, traits;
    uint32_t workgroup_size[3];
    uint32_t shared_bytes, granule_bytes; /* of the shader's own; and its narrowest type */
    uint32_t name_text;
    uint32_t sites_end; /* an offset beyond them all */
} CheckedShader;

/* In check mode, ShaderCall.bindings points to one of these. Its table lists reads of uniform buffers that
 * need not be checked again, and the starts of buffers whose descriptors need not be. A key is the address
 * plus the salt, plus at CLEAN_SALT_SHIFT the stage that reads or else CLEAN_DESCRIPTOR. */
enum { CLEAN_KEY_COUNT = 4096, CLEAN_SALT_SHIFT = 48, CLEAN_DESCRIPTOR = 15 };

/* The word's address, folded so that aligned ones spread too. */
enum { CLEAN_FOLD_SHIFT = 14 };
static inline uint32_t clean_index(uint64_t address)
{
    return ((uint32_t)address ^ (uint32_t)address >> CLEAN_FOLD_SHIFT) / sizeof(uint32_t) % CLEAN_KEY_COUNT;
}

typedef struct {
    Bindings bindings;
    _Atomic uint64_t *clean_keys;
    uint64_t salt;
} CheckedBindings;

/* `lanes` has the active ones, and above those a bit for each operand that is the same in all. Returns the
 * lanes that may go on. The others would touch memory that is not there. */
typedef uint32_t CheckFunction(const ShaderCall *call, const uint8_t *constants, uint32_t site,
                               CheckOperands *operands, uint32_t lanes, uint32_t item, uint32_t subgroup);

/* The shader returns after this, with its work undone. */
typedef void StopFunction(const ShaderHooks *hooks, const char *shader_name);

struct Checker;

/* What the driver's own code finds while it traces rays. `value` is the index, or the structure's address. */
typedef enum { MISUSE_OUTSIDE_TABLE, MISUSE_NO_HANDLE, MISUSE_UNBUILT_SCENE } RayMisuse;
typedef void MisuseFunction(struct Checker *checker, RayMisuse misuse, const char *table, uint64_t value);

/* One for each device. */
struct ShaderHooks {
    atomic_bool expired, stopped; /* time is up; and a shader has seen that */
    StopFunction *stop;
    struct Watchdog *watchdog;
    CheckFunction *check;
    MisuseFunction *misuse;
    struct Checker *checker;
};

static inline bool shaders_have_stopped(const Bindings *bindings)
{
    return UNLIKELY(bindings->hooks) && atomic_load_explicit(&bindings->hooks->stopped, memory_order_relaxed);
}
