/* Inlay's IR: scalar SSA over structured control flow. It describes one invocation; the back end runs
 * several at once.
 *
 * Nodes form a tree of lists. Every list but the root ends in a jump, or in a loop. A value is visible
 * later in its own list and in lists nested there, and leaves a block only through the block's phis.
 *
 *   block { ... }    `break` jumps to its end, and hands values to its phis
 *   loop { ... }     its only `continue` is its last node; it is left by breaking from a block around it
 *   if c { ... }     never falls through
 *   items { ... }    runs once for each batch or subgroup of a call; what precedes it runs once
 */
#pragma once

#include "shader.h"

#include <setjmp.h>

typedef enum { IR_VOID, IR_BOOL, IR_I8, IR_I16, IR_I32, IR_I64, IR_BF16, IR_F16, IR_F32, IR_F64 } IrType;

/* What an operation's operands may be, and whether it may be moved. */
enum {
    IR_ON_INTEGERS = 1 << 0,
    IR_ON_FLOATS = 1 << 1, /* F32 and F64: narrower ones are only stored and converted */
    IR_ON_BOOLEANS = 1 << 2,
    IR_COMPARES = 1 << 3,
    IR_COMMUTES = 1 << 4,
    IR_PURE = 1 << 5,           /* a function of its operands, computed in every lane, active or not */
    IR_LEAF = 1 << 6,           /* in no list, and visible everywhere */
    IR_EFFECT = 1 << 7,         /* kept even if unused */
    IR_HAS_COMPONENTS = 1 << 8, /* its results are taken by the EXTRACTs that follow it */
    IR_INTEGER_OP = IR_ON_INTEGERS | IR_PURE,
    IR_FLOAT_OP = IR_ON_FLOATS | IR_PURE,
    IR_LOGIC_OP = IR_INTEGER_OP | IR_ON_BOOLEANS | IR_COMMUTES,
};

/* Only src/shader/fixed makes these. Their addresses are uniform, their offsets are unsigned, and nothing is
 * checked: every lane accesses memory, active or not. Texels come and go as words. */
#define IR_KERNEL_OPERATIONS(X)                                                                             \
    X(PARAMETER, IR_LEAF | IR_PURE) /* #index, of a kernel's function */                                    \
    X(ROUND_TO_INT, IR_PURE)        /* ties to even; INT32_MIN for NaN and what is out of range */          \
    X(DOT_HALVES, IR_PURE)          /* [a, b], each as two signed halves */                                 \
    X(LOOKUP, IR_PURE)           /* [table, index, upper half if apart] #words: a power of two; it wraps */ \
    X(FROM_HALF, IR_PURE)        /* [word] #1 for its high half; not with SSE2 */                           \
    X(LOOKUP_HALVES, IR_PURE)    /* [table of 256 halves, indices]: by the low byte of each half */         \
    X(TEXELS, IR_HAS_COMPONENTS) /* [address of offsets, addresses...] #words from each address: 2 or 4 */  \
    X(RUNS, IR_HAS_COMPONENTS)   /* [addresses...] #bytes of a texel; they share the lanes evenly */        \
    X(STORE_RUNS, IR_EFFECT)     /* [condition, words..., addresses...] #bytes; may rewrite the others */   \
    X(PREFETCH, IR_EFFECT)       /* [address] */                                                            \
    X(INVOKE, IR_HAS_COMPONENTS) /* [function, scalars..., lanes...] #scalars; the lanes are its last */

/* X(name, traits). Operands are in brackets and the immediate follows a #. */
#define IR_OPERATIONS(X)                                                                                \
    X(CONSTANT, IR_LEAF | IR_PURE) /* #bits */                                                          \
    X(LANE, IR_LEAF | IR_PURE)                                                                          \
    X(CALL, IR_LEAF | IR_PURE)          /* the address of the ShaderCall */                             \
    X(CONSTANT_DATA, IR_LEAF | IR_PURE) /* the address of IrShader.constant_data */                     \
    X(ITEM, IR_LEAF)                    /* which batch or workgroup of the call */                      \
    X(SUBGROUP, IR_LEAF)                                                                                \
    X(FRAME, IR_LEAF) /* the address of the subgroup's private memory */                                \
    X(PHI, 0)         /* #index; [the value on entry] in a loop */                                      \
    X(IADD, IR_INTEGER_OP | IR_COMMUTES)                                                                \
    X(ISUB, IR_INTEGER_OP)                                                                              \
    X(IMUL, IR_INTEGER_OP | IR_COMMUTES)                                                                \
    X(UDIV, IR_INTEGER_OP) /* a divisor that would trap counts as 1 */                                  \
    X(SDIV, IR_INTEGER_OP)                                                                              \
    X(UMIN, IR_INTEGER_OP | IR_COMMUTES)                                                                \
    X(UMAX, IR_INTEGER_OP | IR_COMMUTES)                                                                \
    X(SMIN, IR_INTEGER_OP | IR_COMMUTES)                                                                \
    X(SMAX, IR_INTEGER_OP | IR_COMMUTES)                                                                \
    X(AND, IR_LOGIC_OP)                                                                                 \
    X(OR, IR_LOGIC_OP)                                                                                  \
    X(XOR, IR_LOGIC_OP)                                                                                 \
    X(SHL, IR_INTEGER_OP) /* counts wrap at the width */                                                \
    X(USHR, IR_INTEGER_OP)                                                                              \
    X(SSHR, IR_INTEGER_OP)                                                                              \
    X(POPCOUNT, IR_INTEGER_OP)                                                                          \
    X(LEADING_ZEROS, IR_INTEGER_OP)                                                                     \
    X(TRAILING_ZEROS, IR_INTEGER_OP)                                                                    \
    X(REVERSE_BITS, IR_INTEGER_OP)                                                                      \
    X(FADD, IR_FLOAT_OP)                                                                                \
    X(FSUB, IR_FLOAT_OP)                                                                                \
    X(FMUL, IR_FLOAT_OP)                                                                                \
    X(FDIV, IR_FLOAT_OP)                                                                                \
    X(FMA, IR_FLOAT_OP)                                                                                 \
    X(FMIN, IR_FLOAT_OP) /* [a, b]: b if either is NaN */                                               \
    X(FMAX, IR_FLOAT_OP)                                                                                \
    X(FNEG, IR_FLOAT_OP)                                                                                \
    X(FABS, IR_FLOAT_OP)                                                                                \
    X(SQRT, IR_FLOAT_OP)                                                                                \
    X(FLOOR, IR_FLOAT_OP)                                                                               \
    X(CEIL, IR_FLOAT_OP)                                                                                \
    X(TRUNC, IR_FLOAT_OP)                                                                               \
    X(ROUND, IR_FLOAT_OP) /* ties to even */                                                            \
    X(IEQ, IR_LOGIC_OP | IR_COMPARES)                                                                   \
    X(ULT, IR_INTEGER_OP | IR_COMPARES)                                                                 \
    X(SLT, IR_INTEGER_OP | IR_COMPARES)                                                                 \
    X(FEQ, IR_FLOAT_OP | IR_COMPARES) /* all false for NaN */                                           \
    X(FLT, IR_FLOAT_OP | IR_COMPARES)                                                                   \
    X(FLE, IR_FLOAT_OP | IR_COMPARES)                                                                   \
    X(SELECT, IR_PURE) /* [condition, if true, if false] */                                             \
    X(URESIZE, IR_PURE)                                                                                 \
    X(SRESIZE, IR_PURE)                                                                                 \
    X(WIDEN_INDEX, IR_PURE) /* SRESIZE to I64 of an array index, which is far from wrapping */          \
    X(FRESIZE, IR_PURE)                                                                                 \
    X(FLOAT_TO_U, IR_PURE) /* these saturate; NaN gives the lowest value */                             \
    X(FLOAT_TO_S, IR_PURE)                                                                              \
    X(U_TO_FLOAT, IR_PURE)                                                                              \
    X(S_TO_FLOAT, IR_PURE)                                                                              \
    X(BITCAST, IR_PURE)                                                                                 \
    X(DOT_BYTES, IR_PURE)           /* [a, b], each as four bytes #a bit for each that is signed */     \
    X(TRANSPOSE, IR_HAS_COMPONENTS) /* [a word for each lane]: lanes and components change places */    \
    X(PRODUCT, IR_HAS_COMPONENTS)   /* [vectors..., factors..., sums...] #see below */                  \
    X(ACTIVE, 0)                    /* true in the lanes that run it */                                 \
    X(LANE_BITS, IR_PURE)           /* [condition]: a bit for each lane */                              \
    X(PERMUTE, IR_PURE)             /* [value] #the source of each lane, four bits each */              \
    X(SHUFFLE, IR_PURE)             /* [value, source lane] */                                          \
    X(EXTRACT, IR_PURE)             /* [source] #component */                                           \
    X(LOAD, IR_HAS_COMPONENTS)      /* [base, offset, bound] #components; zero unless offset < bound */ \
    X(STORE, IR_EFFECT)             /* [base, offset, bound, components...] */                          \
    X(ATOMIC, IR_EFFECT)            /* [base, offset, bound, value, comparand] #IrAtomic */             \
    X(FENCE, IR_EFFECT)             /* #whether other threads can tell */                               \
    X(BARRIER, IR_EFFECT)                                                                               \
    X(IMAGE, IR_HAS_COMPONENTS) /* [image, sampler, arguments...] #see ir_image_* */                    \
    X(PUT_ARGUMENT, IR_EFFECT)  /* [value] #offset in the first item's ImageArguments */                \
    X(SAMPLE_ITEMS, IR_EFFECT)  /* [image, sampler] #as IMAGE, with an offset for the arguments */      \
    X(GET_RESULT, 0)            /* #offset; these three are from sample_ahead.c */                      \
    X(INTERPOLATE, 0)           /* [slot, x or sample, y] #InterpolateAt */                             \
    X(CHECK, IR_EFFECT)         /* [operands...] #CheckSite: whether the lane may go on */              \
    X(RAYS, IR_EFFECT)          /* [memory, bytes, arguments...] #RayFunctionKind */                    \
    X(CHECK_RESULT, 0)          /* [check, what it varies with] #which of CheckOperands.found */        \
    X(ORIGIN, 0)                /* [value] #1 for that of a NaN; origins.c removes these three */       \
    X(WITH_ORIGIN, 0)           /* [value, origin]: the same value */                                   \
    X(NAN_ORIGIN, IR_EFFECT)    /* [value, origin], which it has from here on */                        \
    X(POLL, IR_EFFECT)          /* #name; leaves the shader once its time is up */                      \
    X(CLOCK, IR_EFFECT)                                                                                 \
    X(INPUT, 0)                  /* #slot */                                                            \
    X(OUTPUT, IR_EFFECT)         /* [value] #slot; inactive lanes get anything */                       \
    X(VARIABLE_LOAD, 0)          /* [index] */                                                          \
    X(VARIABLE_STORE, IR_EFFECT) /* [index, value] */                                                   \
    IR_KERNEL_OPERATIONS(X)                                                                             \
    X(ITEMS, IR_EFFECT)                                                                                 \
    X(BLOCK, 0)                                                                                         \
    X(LOOP, 0)                                                                                          \
    X(IF, 0)    /* [condition] */                                                                       \
    X(BREAK, 0) /* [a value for each phi] */                                                            \
    X(CONTINUE, 0)

typedef enum {
#define X(name, traits) IR_##name,
    IR_OPERATIONS(X)
#undef X
} IrOp;

typedef enum {
    IR_ATOMIC_LOAD,
    IR_ATOMIC_EXCHANGE,
    IR_ATOMIC_COMPARE_EXCHANGE,
    IR_ATOMIC_ADD,
    IR_ATOMIC_AND,
    IR_ATOMIC_OR,
    IR_ATOMIC_XOR,
    IR_ATOMIC_UMIN,
    IR_ATOMIC_UMAX,
    IR_ATOMIC_SMIN,
    IR_ATOMIC_SMAX,
    IR_ATOMIC_FADD,
    IR_ATOMIC_FMIN,
    IR_ATOMIC_FMAX,
} IrAtomic;

/* A PRODUCT has three matrices of LANES lines. In lane l, its component i is sums[i] plus each term k in
 * turn, fused: vectors[k] in lane l times factors[k] in lane i. Without its BY_TERM bit, a matrix comes
 * transposed. The sums are F32, and the others are converted to that from bytes or any float up to it. */
enum { IR_VECTORS_BY_TERM = 1, IR_FACTORS_BY_TERM = 2, IR_VECTORS_SIGNED = 4, IR_FACTORS_SIGNED = 8 };

/* IrNode.flags */
enum {
    IR_EXACT = 1 << 0,     /* float arithmetic that may not be fused */
    IR_IN_BOUNDS = 1 << 1, /* an access that needs no check */
    /* A load or query that is pure: what it reads is constant, and safe to read early. */
    IR_READ_ONLY = 1 << 2,
    IR_UNIFORM_BUFFER = 1 << 3, /* a load that constant_loads.c may find to be read-only */
    IR_WORKER_LOCAL = 1 << 4,   /* memory that no other thread sees */
    /* Of blocks, loops and ifs, from the shape analysis and frames.c. */
    IR_MASKED = 1 << 5,      /* lanes may wait at its end while others are still inside */
    IR_LOSES_LANES = 1 << 6, /* some lanes may jump past its end while others do not */
    IR_HAS_STOP = 1 << 7,    /* a barrier or a pause */
    /* Of atomics. */
    IR_RESULT_USED = 1 << 8,  /* from ir_mark_used_atomics */
    IR_DEFERRED = 1 << 9,     /* chosen by defer_sums.c */
    IR_PAUSES = 1 << 10,      /* an image instruction chosen by pauses.c */
    IR_SELDOM_RUNS = 1 << 11, /* one that only stands behind inline code; or such a loop */
    IR_ALL_LANES = 1 << 12,   /* an access that every lane is sure to make */
};

/* A private array of scalars, until it is promoted to values or lowered to memory. */
typedef struct IrVariable IrVariable;

typedef enum { IR_SHAPE_UNKNOWN, IR_SHAPE_LINEAR, IR_SHAPE_VARYING } IrShapeKind;

/* A linear value is lane 0's plus a constant for each lane. */
typedef struct {
    IrShapeKind kind;
    const int32_t *steps; /* NULL if it is uniform */
} IrShape;

typedef struct IrGroup IrGroup;
typedef struct IrNode IrNode;
struct IrNode {
    IrOp op : 8;
    IrType type : 8; /* of each component, for loads and images */
    uint32_t flags : 16;
    uint32_t operand_count;
    IrNode **operands;
    uint64_t immediate;
    IrNode *parent, *previous, *next; /* a phi's parent is its block or loop, but it is in no list */
    union {
        struct { /* blocks, loops and ifs */
            IrNode *first, *last;
            IrNode **phis;
            IrNode *jumps; /* that target it */
        };
        struct { /* jumps */
            IrNode *target, *next_jump;
        };
        IrVariable *variable;
        const IrGroup *group; /* of loads and stores; may be NULL */
    };
    uint32_t phi_count;
    uint32_t number;  /* below IrShader.node_count. A pass keeps its own notes in tables that this indexes. */
    uint32_t maximum; /* no lane's value is greater, as an unsigned 32-bit integer */
    IrShape shape;
    uint32_t frame_offset; /* where it is kept across stops; 0 if it need not be */
    bool is_live;          /* from ir_mark_live */
    bool is_open;          /* a construct that the builder has not ended */
    IrNode *replacement;   /* an equal value, which the next rebuild uses instead */
    IrVariable *carrier;   /* takes the value to uses outside its list */
};

/* The operands of a load, store or atomic. */
enum { IR_BASE, IR_OFFSET, IR_BOUND, IR_FIRST_VALUE };

/* Where lanes are in memory: each is a constant number of bytes after its leader. */
typedef struct {
    enum {
        IR_PATTERN_NONE,
        IR_PATTERN_POSSIBLE, /* nothing speaks against it */
        IR_PATTERN_LIKELY,
        IR_PATTERN_CERTAIN,
    } odds;
    uint8_t leaders[LANES];
    uint32_t steps[LANES];
} IrPattern;

enum { IR_MAX_GROUP_BYTES = 32, IR_MAX_GROUP_MEMBERS = 16 };

/* Accesses a constant distance apart that are made as one: by the first of them if they load, and by the last
 * if they store. See groups.c. */
struct IrGroup {
    IrNode *members[IR_MAX_GROUP_MEMBERS];
    uint8_t starts[IR_MAX_GROUP_MEMBERS]; /* in bytes */
    uint32_t count, bytes;
    IrPattern pattern;
};

/* Each subgroup's frame starts with the stop at which it waits, and its ImageRequest. */
enum { IR_FRAME_HEADER_BYTES = 64 };

/* Constant data starts with zeros: a null descriptor, and what loads out of bounds read. */
enum { IR_ZERO_BYTES = sizeof(Descriptor) };

enum { IR_MAX_PARAMETERS = 6 };

struct IrShader {
    ShaderInfo info;
    IrNode *root;
    uint8_t *constant_data;
    uint32_t constant_bytes, constant_capacity;
    uint32_t subgroup_count; /* in each item */
    uint32_t barrier_count, pause_count;
    uint32_t node_count, variable_count;
    bool optimise; /* false for INLAY_OPTIMISE=0 */
    bool is_kernel;
    bool shows_idle_lanes; /* a shuffle or a derivative may read a lane that is not active */
    uint32_t lane_count;   /* that run at once: LANES, but in a kernel as many as a register holds */
    /* Scratch memory is the shared memory; ImageArguments, for samples taken ahead and then for pauses; and
     * the frames. A frame is the header, private arrays, and then values kept across stops. */
    uint32_t shared_bytes, sample_bytes, private_bytes, frame_bytes;
    uint32_t query_start, query_bytes; /* among the private bytes: the only ones that do not start as zeros */

    Arena arena;
    size_t allocated, steps;
    jmp_buf *on_failure;
    VkResult failure;
};

static inline bool ir_has_stops(const IrShader *shader)
{
    return shader->barrier_count || shader->pause_count;
}

/* Subgroups that stop each need their own. Of a fragment shader, those are its items. */
static inline uint32_t ir_frame_count(const IrShader *shader)
{
    return !ir_has_stops(shader)                  ? 1
           : shader->info.stage == STAGE_FRAGMENT ? MAX_BATCHES
                                                  : shader->subgroup_count;
}

#define ir_for_each(node, list) for (IrNode *node = (list)->first; node; node = node->next)

/* Visits every node below `top` in order, a construct before its contents. */
#define ir_walk(node, top) for (IrNode *node = (top)->first; node; node = ir_walk_next(node, top))

static inline uint32_t ir_traits(IrOp op)
{
    static const uint16_t traits[] = {
#define X(name, bits) bits,
        IR_OPERATIONS(X)
#undef X
    };
    return traits[op];
}

static inline bool ir_is_construct(const IrNode *node)
{
    return node->op >= IR_ITEMS && node->op <= IR_IF;
}

/* It stays in memory throughout the call, so each use loads it. */
static inline bool ir_is_reread(const IrNode *node)
{
    return node->op == IR_INPUT || node->op == IR_GET_RESULT;
}

/* The start of a private array. Each use computes it, which an addressing mode does for nothing. */
static inline bool ir_is_frame_address(const IrNode *node)
{
    return node->op == IR_IADD && node->operands[0]->op == IR_FRAME && node->operands[1]->op == IR_CONSTANT;
}

static inline bool ir_is_jump(const IrNode *node)
{
    return node->op == IR_BREAK || node->op == IR_CONTINUE;
}

static inline IrNode *ir_walk_next(IrNode *node, const IrNode *top)
{
    if (ir_is_construct(node) && node->first)
        return node->first;
    while (!node->next && node->parent && node->parent != top)
        node = node->parent;
    return node->next;
}

static inline uint32_t ir_bits(IrType type)
{
    static const uint8_t bits[] = {0, 1, 8, 16, 32, 64, 16, 16, 32, 64};
    return bits[type];
}

static inline bool ir_is_float(IrType type)
{
    return type >= IR_BF16;
}

static inline bool ir_is_narrow_float(IrType type)
{
    return type == IR_BF16 || type == IR_F16;
}

static inline bool ir_is_integer(IrType type)
{
    return type >= IR_I8 && type <= IR_I64;
}

static inline bool ir_is_linear(const IrNode *node)
{
    return node->shape.kind == IR_SHAPE_LINEAR;
}

static inline bool ir_is_uniform(const IrNode *node)
{
    return ir_is_linear(node) && !node->shape.steps;
}

static inline int32_t ir_step(const IrNode *linear, uint32_t lane)
{
    return linear->shape.steps ? linear->shape.steps[lane] : 0;
}

/* Whether it is linear, with each lane as far from the one before. That distance is then step 1. */
static inline bool ir_is_strided(const IrNode *node)
{
    for (uint32_t lane = 2; ir_is_linear(node) && lane < LANES; lane++)
        if (ir_step(node, lane) != (int32_t)lane * ir_step(node, 1))
            return false;
    return ir_is_linear(node);
}

/* Of a variable, or of each component in memory. */
static inline IrType ir_accessed_type(const IrNode *access)
{
    bool is_store = access->op == IR_VARIABLE_STORE || access->op == IR_STORE;
    return is_store ? access->operands[access->operand_count - 1]->type : access->type;
}

static inline uint32_t ir_component_count(const IrNode *access)
{
    return access->op == IR_LOAD    ? (uint32_t)access->immediate
           : access->op == IR_STORE ? access->operand_count - IR_FIRST_VALUE
                                    : 1;
}

static inline uint32_t ir_accessed_bytes(const IrNode *access)
{
    return ir_component_count(access) * ir_bits(ir_accessed_type(access)) / 8;
}

static inline bool ir_has_uniform_address(const IrNode *access)
{
    return ir_is_uniform(access->operands[IR_BASE]) && ir_is_uniform(access->operands[IR_OFFSET]) &&
           ir_is_uniform(access->operands[IR_BOUND]);
}

/* Without one, as from a device address, no byte may be touched but those that an active lane names. */
static inline bool ir_has_bound(const IrNode *access)
{
    const IrNode *bound = access->operands[IR_BOUND];
    return bound->op != IR_CONSTANT || bound->immediate || !(access->flags & IR_IN_BOUNDS);
}

/* Strides of up to this many elements are loaded whole and shuffled, which beats gathering. */
enum { IR_MAX_INTERLEAVE = 8 };

/* How many elements apart the lanes are, if one vector access can cover them; otherwise 0. */
static inline uint32_t ir_interleave(const IrNode *access)
{
    const IrNode *base = access->operands[IR_BASE], *offset = access->operands[IR_OFFSET];
    if (!ir_is_strided(base) || !ir_is_strided(offset))
        return 0;
    int32_t stride = ir_step(base, 1) + ir_step(offset, 1),
            bytes = (int32_t)ir_bits(ir_accessed_type(access)) / 8;
    bool fits = stride % bytes == 0 && stride >= (int32_t)ir_accessed_bytes(access);
    return fits && stride / bytes <= IR_MAX_INTERLEAVE ? (uint32_t)(stride / bytes) : 0;
}

/* An image node's immediate: which function, with what flags, and which Lanes of ImageArguments its
 * operands fill, a bit each. */
static inline uint64_t ir_image_immediate(ImageFunctionKind function, uint32_t flags, uint32_t arguments)
{
    return (uint64_t)arguments << 32 | flags << 8 | function;
}

static inline ImageFunctionKind ir_image_function(const IrNode *node)
{
    return (ImageFunctionKind)(node->immediate & 0xff);
}

static inline uint32_t ir_image_flags(const IrNode *node)
{
    return (uint32_t)node->immediate >> 8;
}

static inline uint32_t ir_image_arguments(const IrNode *node)
{
    return (uint32_t)(node->immediate >> 32);
}
