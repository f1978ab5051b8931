/* Makes IR. Every node goes through here, and is checked, folded, simplified and numbered on its way. */
#pragma once

#include "ir.h"

/* Passes recurse over constructs, within call_on_deep_stack. A loop of the source takes four. */
enum { IR_MAX_NESTING = 8192 };

enum { IR_MAX_COMPONENTS = 4, IR_MAX_OPERANDS = 3 * LANES };
_Static_assert(IR_MAX_OPERANDS >= 2 + sizeof(ImageArguments) / sizeof(Lanes), "an image instruction fits");

/* The contents of a variable that is never stored to. */
typedef struct {
    IrNode *const *elements; /* constants. One that is NULL is zero, and so are all without the array. */
    uint32_t element_bytes, position; /* in constant data, once it is needed there */
} IrTable;

/* It starts as zeros, unless it has a table. */
struct IrVariable {
    uint32_t number;       /* below IrShader.variable_count */
    uint32_t length;       /* in scalars */
    uint32_t store_count;  /* made by ir_variable_store */
    bool is_temporary;     /* every scalar is written before it is read */
    bool starts_unwritten; /* to check mode, which reports what it holds before a store */
    bool is_carrier;       /* see IrNode.carrier */
    IrTable *table;
};

typedef struct {
    IrShader *shader;
    IrNode *list;    /* nodes are appended to this construct */
    bool terminated; /* the list has ended in a jump, so nothing more can run */
    /* While the IR still has the source's form, products are fused into sums. The builder then keeps to rules
     * that look at nothing but the expression, so that equal expressions in two shaders agree. */
    bool fuses;
    uint32_t float_flags;
    uint32_t depth;
    IrNode **numbered; /* open hash table of pure nodes */
    uint32_t numbered_count, numbered_capacity;
} Builder;

/* A place in memory. Bytes at or beyond `size` are out of bounds; without a size, nothing is checked. */
typedef struct {
    IrNode *base, *offset, *size;
    uint32_t flags;
} Address;

/* ---- ir.c ---- */

/* Abandons the translation; shader_translate prints the cause and frees everything. */
_Noreturn void ir_fail(IrShader *shader, const char *format, ...) PRINTF_LIKE(2, 3);
/* Counts work that allocates nothing, wherever a module could make it grow faster than the module does. */
void ir_spend(IrShader *shader, size_t steps);
void *ir_alloc(IrShader *shader, size_t count, size_t size); /* zeroed; never NULL */
#define IR_NEW(shader, Type, count) ((Type *)ir_alloc(shader, count, sizeof(Type)))
/* Zeroed, with an element for each node or variable that exists now. */
#define IR_NODE_TABLE(shader, Type) IR_NEW(shader, Type, (shader)->node_count)
#define IR_VARIABLE_TABLE(shader, Type) IR_NEW(shader, Type, (shader)->variable_count)

IrNode *ir_node_create(IrShader *shader, IrOp op, IrType type, uint32_t operand_count);
IrVariable *ir_variable_create(IrShader *shader, uint32_t length);
uint32_t ir_add_constant_data(IrShader *shader, const void *data, uint32_t bytes); /* returns its offset */
void ir_insert_after(IrNode *list, IrNode *previous, IrNode *node); /* first, without a `previous` */
void ir_remove(IrNode *node);
bool ir_is_pure(const IrNode *node);
bool ir_has_effect(const IrNode *node);
bool ir_has_side_effect(const IrNode *node); /* on memory that the application can see */
bool ir_has_variables(IrShader *shader);
bool ir_is_variable_access(const IrNode *node);
bool ir_is_inside(const IrNode *node, const IrNode *construct);
/* The list in which a value can first be used; NULL for a leaf. */
IrNode *ir_scope(const IrNode *value);
IrType ir_integer_type(uint32_t bits);
uint64_t ir_all_ones(IrType type);
int64_t ir_signed_value(const IrNode *constant);
double ir_float_value(const IrNode *constant);

/* ---- fold.c and simplify.c ---- */

/* Computes a pure operation on the bits of constants; false for those that cannot be folded. */
bool ir_fold(const IrNode *operation, const uint64_t *operands, uint64_t *result);
uint64_t ir_float_to_bits(IrType type, double value);
/* Something simpler with the same value, or NULL. */
IrNode *ir_simplify(Builder *b, const IrNode *node);

/* ---- builder.c ---- */

/* Starts a new root for the shader, and numbers nodes from 0 again. */
void ir_builder_start(Builder *b, IrShader *shader);

/* Adds a node like `model`, or returns an equal value that is already there. */
IrNode *ir_emit(Builder *b, const IrNode *model);
IrNode *ir_op(Builder *b, IrOp op, IrType type, uint64_t immediate, uint32_t count, IrNode **operands);
IrNode *ir_constant(Builder *b, IrType type, uint64_t bits);

IrNode *ir_begin(Builder *b, IrOp construct, IrNode *condition);
IrNode *ir_add_phi(Builder *b, IrNode *construct, IrType type, IrNode *entry);
void ir_jump(Builder *b, IrNode *target, IrNode **values);
/* Afterwards, each phi of a block has a replacement, which may be itself. */
void ir_end(Builder *b);

/* `if (condition) { ... }` with a body that falls through. */
void ir_begin_when(Builder *b, IrNode *condition);
void ir_end_when(Builder *b);

IrNode *ir_variable_load(Builder *b, IrVariable *variable, IrNode *index, IrType type);
void ir_variable_store(Builder *b, IrVariable *variable, IrNode *index, IrNode *value);

/* ---- operations.c ---- */

IrNode *ir_unary(Builder *b, IrOp op, IrNode *x);
IrNode *ir_binary(Builder *b, IrOp op, IrNode *x, IrNode *y);
IrNode *ir_with(Builder *b, IrOp op, IrNode *x, int64_t constant);
IrNode *ir_with_float(Builder *b, IrOp op, IrNode *x, double constant);
IrNode *ir_convert(Builder *b, IrOp op, IrType type, IrNode *x);
/* Any scalar's bits in an integer at least as wide, and back. */
IrNode *ir_to_word(Builder *b, IrNode *x, IrType word);
IrNode *ir_from_word(Builder *b, IrNode *word, IrType type);
IrNode *ir_select(Builder *b, IrNode *condition, IrNode *x, IrNode *y);
IrNode *ir_fma(Builder *b, IrNode *x, IrNode *y, IrNode *z);
IrNode *ir_remainder(Builder *b, IrNode *x, IrNode *y); /* unsigned */
IrNode *ir_add_saturating(Builder *b, IrNode *x, IrNode *y, bool is_signed);
IrNode *ir_not(Builder *b, IrNode *x);
IrNode *ir_nonzero(Builder *b, IrNode *x);
IrNode *ir_u32(Builder *b, uint32_t value);
IrNode *ir_bool(Builder *b, bool value);
IrNode *ir_float(Builder *b, IrType type, double value);
IrNode *ir_leaf(Builder *b, IrOp op);
IrNode *ir_extract(Builder *b, IrNode *source, uint32_t component);
IrNode *ir_permute(Builder *b, IrNode *value, uint32_t (*source)(uint32_t lane, uint32_t argument),
                   uint32_t argument);
uint32_t ir_lane_xor(uint32_t lane, uint32_t bits);

Address ir_advance(Builder *b, Address address, uint32_t bytes);
void ir_load(Builder *b, Address address, IrType type, uint32_t count, IrNode **values);
void ir_store(Builder *b, Address address, uint32_t count, IrNode **values);
IrNode *ir_atomic(Builder *b, Address address, IrAtomic atomic, IrNode *value, IrNode *comparand);
IrNode *ir_load_scalar(Builder *b, Address address, IrType type);
/* From a structure that does not change during the call. */
IrNode *ir_load_field(Builder *b, IrNode *structure, size_t offset, IrType type);
#define IR_CALL_FIELD(b, field, type) ir_load_field(b, ir_leaf(b, IR_CALL), offsetof(ShaderCall, field), type)

static inline bool ir_is_constant(const IrNode *node)
{
    return node->op == IR_CONSTANT;
}
