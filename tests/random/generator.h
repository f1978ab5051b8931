/* What the generator's files share. They write SPIR-V as they go, with no tree in between.
 *
 * C leaves the order of arguments open, so no call may have two that choose or emit: a seed must give the
 * same program with every compiler. */
#pragma once

#include "program.h"

typedef enum { BOOLEAN, INTEGER, FLOAT, VECTOR, MATRIX, ARRAY, STRUCTURE, POINTER } Kind;
enum { MAX_MEMBERS = 6, MAX_VARIABLES = 4, MAX_PARAMETERS = 4, PALETTE_SIZE = 3, OWN_WORDS = 2 };

typedef struct Type Type;
struct Type {
    Kind kind;
    uint32_t width, count; /* of a scalar; of a composite's parts, with 0 for a runtime array */
    bool is_signed, is_laid_out;
    bool is_block;
    SpvStorageClass storage;
    const Type *element, *members[MAX_MEMBERS];

    /* These follow from the above. */
    uint32_t id, scalars;
    uint32_t size, alignment, scalar_alignment, stride, offsets[MAX_MEMBERS]; /* in a buffer */
    const Type *plain;                                                        /* the same without a layout */
    const Type *next;
};

typedef struct {
    uint32_t id;
    const Type *type;
} Value;

/* A value that later code may use. Lists share their tails, so what dominates a block is the part that is
 * common to the lists of all its predecessors. */
typedef struct Known {
    Value value;
    bool is_uniform; /* across the workgroup */
    uint32_t length;
    const struct Known *previous;
} Known;

typedef struct Edge {
    uint32_t block;
    const Known *known;
    const struct Edge *next;
} Edge;

/* A block that has not been written yet, and the branches to it so far. */
typedef struct {
    uint32_t label;
    const Edge *edges;
    bool needs_uniform; /* code on the way there relies on all invocations being present */
} Target;

/* Where a statement stands, and so what it may do. */
typedef struct {
    Target *if_merge, *switch_merge, *loop_merge, *loop_continue; /* NULL where out of reach */
    uint32_t depth;
    bool may_return;
    bool is_uniform;    /* all invocations are here together, and barriers or derivatives rely on it */
    bool is_exchanging; /* between two barriers, where all of shared memory may be read and none written */
    bool is_flat;       /* no new block may start */
    bool in_continue;   /* no block may become unreachable, as all must lead to the back edge */
    bool in_loop, in_branch;
} Place;

typedef struct Function {
    uint32_t id, parameter_count, variable_count;
    const Type *result, *parameters[MAX_PARAMETERS];
    Place place; /* at its start */
    bool is_main;
    Words head, body; /* the head ends with the variables */
    uint32_t block;   /* being written, or 0 after a jump */
    const Known *known;
    Value variables[MAX_VARIABLES];
    const struct Function *next;
} Function;

typedef struct {
    Program program;
    uint32_t features, bound, statements_left, glsl;
    Words decorations, globals, functions, interface;
    const Type *types, *word, *boolean;
    const struct Constant *constants;
    Function *function;
    const Function *finished;

    /* Chosen once for each program. */
    const Type *palette[PALETTE_SIZE], *large, *record, *slot, *input, *pushed;
    bool is_scalar_layout, is_row_major, has_derivatives, has_demotion, ignores_atomic_results;
    bool declares_aliases;
    uint32_t routes; /* a mask of the ways to a record */
    SpvOp counter_operation;

    /* Global variables, made when first used. */
    Value digest, factor, index, colour, bindings[BINDING_COUNT], push_constants, privates[2], slots,
        shared_counters;
    Value built_ins[SpvBuiltInVertexIndex];
} Generator;

extern Generator g;

#define HAS(feature) (g.features >> FEATURE_##feature & 1)
#define LIST(...) (const uint32_t[]){__VA_ARGS__}, sizeof((const uint32_t[]){__VA_ARGS__}) / sizeof(uint32_t)

/* ---- emit.c ---- */

#define PUT(section, opcode, ...) put(section, opcode, LIST(__VA_ARGS__))
#define DO(opcode, ...) PUT(&g.function->body, opcode, __VA_ARGS__)
#define OP(type, opcode, ...) operation(type, opcode, LIST(__VA_ARGS__))
#define GLSL(type, name, ...) OP(type, SpvOpExtInst, g.glsl, name, __VA_ARGS__)
#define DECORATE(...) PUT(&g.decorations, SpvOpDecorate, __VA_ARGS__)
#define NOTE(topic) note(TOPIC_##topic)

uint32_t new_id(void);
void put(Words *section, SpvOp opcode, const uint32_t *operands, uint32_t count);
Value operation(const Type *type, SpvOp opcode, const uint32_t *operands, uint32_t count);
Value declare(const Type *type, SpvOp opcode, const uint32_t *operands, uint32_t count);
Value constant(const Type *type, uint64_t bits); /* a scalar, or a vector of equal ones */
uint32_t word(uint32_t bits);
Value with(SpvOp opcode, Value value, uint64_t bits); /* value OP constant */
Value global_variable(SpvStorageClass storage, const Type *type, uint32_t initialiser);
Value built_in(SpvBuiltIn name, const Type *type);
void note(Topic topic);

/* ---- types.c ---- */

const Type *intern(Type wanted);
const Type *unsigned_type(uint32_t width);
const Type *float_type(uint32_t width);
const Type *vector_of(const Type *scalar, uint32_t count); /* the scalar, for a count of 1 */
const Type *array_of(const Type *element, uint32_t count);
const Type *pointer_to(SpvStorageClass storage, const Type *pointee);
const Type *laid_out(const Type *type);
const Type *part_of(const Type *type, uint32_t index);
const Type *scalar_of(const Type *type);
const Type *shaped_like(const Type *shape, const Type *scalar);
bool is_composite(const Type *type);
const Type *some_integer_type(void);
const Type *some_float_type(void); /* NULL in a program without floats */
const Type *new_type(uint32_t depth, bool for_buffers);
const Type *some_type(void);
void mark_floats(const Type *type, uint8_t *widths);

/* ---- values.c ---- */

Value remember(Value value);
void remember_uniform(Value value);
Value recall(const Known *known, const Type *type); /* with an id of 0 if there is none */
Value some_constant(const Type *type);
Value some_value(const Type *type, uint32_t depth);
Value convert_integer(Value value, const Type *type);
Value uniform_word(void);
Value varying_word(void);
Value some_condition(bool is_uniform);
Value below(Value value, uint32_t bound);
Value some_index(uint32_t count);
Value without_nan(Value value);
void observe(Value value); /* makes the program's result depend on it */

/* ---- arithmetic.c: for scalars and vectors, and for matrices ---- */

Value some_arithmetic(const Type *type, uint32_t depth);
Value some_matrix_arithmetic(const Type *type, uint32_t depth);

/* ---- flow.c ---- */

Target new_target(bool needs_uniform);
void start_block(uint32_t label);
void add_edge(Target *target);
void branch(Target *target);
void branch_if(Value condition, Target *yes, Target *no);
void open_target(Target *target);
void open_merge(Target *merge, const Known *before);
void only_if(Value condition, void (*generate)(void));
void statements(Place place);
void arm(Place place); /* statements, and perhaps a jump */
Target *some_exit(Place place);
Place inside(Place place, bool is_uniform);
bool choose_uniform(Place place);

/* ---- Statements, and their helpers in constructs.c, functions.c, memory.c and lanes.c ---- */

typedef void Statement(Place place);
Statement if_statement, switch_statement, loop_statement, call_statement;
Statement variable_statement, input_statement, record_statement, shared_statement, pointer_statement;
Statement atomic_statement, counter_statement, large_copy_statement;
Statement exchange_statement, subgroup_statement, derivative_statement, demote_statement;

void begin_function(Function *function, Value *parameters);
void end_function(void);
void leave_function(void);

void choose_memory_types(void);
void initialise_shared_memory(void);
Value load(Value pointer);
void store(Value pointer, Value value);
Value pushed_word(void);
Value some_local_variable(void);
void observe_memory(Value pointer);
void observe_variables(void);
void write_result(void);
