/* What the files of the SPIR-V front end share. Composite values are flattened into scalars at once, unless
 * they are large. */
#pragma once

#include "../builder.h"

#include <spirv/unified1/spirv.h>

enum { SPIRV_HEADER_WORDS = 5, MAX_VECTOR = 4, MAX_SCALARS = 1 << 24 };

/* A value with more scalars lives in a variable, and loops copy it: see aggregate.c. */
enum { MAX_FLAT_SCALARS = 128 };

typedef struct {
    uint16_t opcode, least_words;
    uint16_t id_words; /* a bit for each word that names a value; the top one stands for all later words */
    bool has_type, has_result;
    const char *name;
} OpcodeFacts;

typedef struct Type Type;

/* How a matrix, or a vector within one, lies in memory. Zero strides mean tightly packed. */
typedef struct {
    uint32_t matrix_stride, component_stride;
    bool row_major;
} Layout;

typedef struct {
    const Type *type;
    uint32_t first_scalar, offset;
    Layout layout;
} Member;

struct Type {
    SpvOp op; /* the instruction that declared it */
    uint32_t id, depth;
    IrType scalar; /* of numbers and booleans, and their vectors and matrices */
    bool is_signed;
    bool is_untyped;       /* a pointer without a pointee, whose `op` is still SpvOpTypePointer */
    const Type *element;   /* component, column, array element, pointee, sampled type, or image */
    uint32_t length;       /* of elements or members */
    uint32_t scalar_count; /* saturates above MAX_SCALARS */
    Member *members;
    uint32_t size, alignment, stride; /* in memory; the stride of an array's elements, or of a pointer's */
    SpvStorageClass storage;
    SpvDim dim;
    SpvImageFormat format;
    SpvCooperativeMatrixUse use;
    bool arrayed, multisampled, is_storage;
};

/* For built-ins that have no slot. In a record, it is a harmless place. */
enum { NO_SLOT = SLOT_DISCARDED };

/* Where one scalar of an input or output variable goes. */
typedef struct {
    uint32_t slot;
    uint32_t interpolation;
    IrType type;
    bool is_signed, is_captured;
    SpvBuiltIn builtin; /* SpvBuiltInMax if it has a location */
    uint32_t component; /* of the built-in */
} InterfaceScalar;

typedef struct Interface Interface;
struct Interface {
    Interface *next;
    bool is_output, per_patch, per_primitive;
    InterfaceScalar *scalars; /* of one vertex */
    uint32_t count;
    uint32_t slot_table;  /* the offset in constant data of each scalar's slot, once one is needed */
    IrVariable *variable; /* its private copy; NULL if it is accessed in SlotRecords */
};

typedef enum {
    POINTS_TO_VARIABLE,
    POINTS_TO_MEMORY,
    POINTS_TO_DESCRIPTORS,
    POINTS_TO_RECORDS,
    POINTS_TO_LANES, /* a LaneSlot for each scalar */
    POINTS_TO_TEXEL,
} PointerKind;

typedef struct Id Id;
typedef struct Origin Origin;

typedef struct {
    PointerKind kind;
    const Type *type; /* pointed to; NULL while an untyped pointer has not been given one */
    IrNode *index;    /* of the first scalar in the variable or record, or of the descriptor */
    IrVariable *variable;
    Id *declaration; /* of the variable, if the module declares it */
    Interface *interface;
    IrNode *vertex; /* NULL while it points to all vertices */
    Address address;
    Layout layout;
    uint32_t set;
    const BindingLayout *binding;  /* NULL if the layout lacks it */
    const BindingMapping *mapping; /* in its place, with descriptor heaps */
    bool is_uniform_class;
    bool is_in_heap;      /* memory that holds descriptors */
    const Origin *origin; /* only in check mode */
} Pointer;

/* Images and samplers are the addresses of their descriptors. A pointer has scalars only if it is stored
 * or selected: an address if it is physical, else the base, offset and size of an Address. */
typedef struct {
    const Type *type;
    IrNode **scalars;
    const Pointer *pointer;
    /* A large value is these scalars of a variable, which do not change while the value can be used. */
    IrVariable *variable;
    uint32_t first;
    bool owns_variable; /* no other value is in it */
} Value;

typedef struct Decoration Decoration;
typedef struct Block Block;

typedef struct Extraction Extraction;
struct Extraction {
    const Extraction *next;
    const uint32_t *instruction;
};

struct Id {
    const uint32_t *definition;
    Decoration *decorations, **member_decorations;
    Type *type;
    Value value;
    Block *block; /* of a label; and of a function, its first */

    /* From uses.c. */
    const uint32_t *last_use;      /* NULL if the entry point does not use it */
    const Extraction *extractions; /* the OpCompositeExtracts that take it */
    bool is_in_interface;

    /* A function is read again for each call. These hold the number of the call that they are for. */
    uint32_t phi_call, extracted_call;
    IrVariable *phi;
    bool is_being_called;

    uint32_t first_query; /* of a variable that holds ray queries */
};

typedef struct Call Call;
typedef struct Checks Checks;
typedef struct Cooperation Cooperation;
typedef struct TableCopy TableCopy;

typedef struct {
    Builder builder;
    IrShader *shader;
    ShaderInfo *info;
    const ShaderSource *source;
    const uint32_t *end;
    const uint32_t *instruction; /* the current one */
    Id **ids;
    uint32_t id_bound;

    const uint32_t *entry_point;
    bool has_optional_descriptors; /* some may be stale unless the shader uses them */
    bool has_shared_blocks;        /* then all its shared memory is laid out explicitly */
    Interface *interfaces;
    uint32_t forbidden_math[IR_F64 + 1]; /* for each type, the FPFastMathMode bits that its default lacks */
    bool has_quad_groups;                /* each four lanes of a compute shader are a square of invocations */
    bool captures;                       /* its outputs may go to transform feedback */

    const Call *call;      /* NULL among the declarations */
    const uint32_t *label; /* of the current block */
    uint32_t call_number, call_count;
    const TableCopy *table_copies;
    Cooperation *cooperation; /* NULL until a cooperative matrix is used */
    uint32_t no_instance;     /* in constant data, once it is needed */
    uint64_t instructions_read;
    IrNode *invocation;                                     /* the block that ends it when left */
    IrVariable *is_helper, *discarded, *emitted, *in_strip; /* the state of an invocation */
    Checks *checks;                                         /* NULL outside check mode */
} Reader;

/* ---- instructions.c ---- */

const OpcodeFacts *opcode_facts(uint32_t opcode); /* NULL if unknown */
#define reject(r, ...) ir_fail((r)->shader, __VA_ARGS__)
_Noreturn void reject_instruction(Reader *r, const char *problem);

static inline SpvOp opcode(const Reader *r)
{
    return (SpvOp)(r->instruction[0] & SpvOpCodeMask);
}

static inline uint32_t word_count(const Reader *r)
{
    return r->instruction[0] >> SpvWordCountShift;
}

void next_instruction(Reader *r);
void seek(Reader *r, uint32_t id, SpvOp expected); /* to the instruction that defines it */
/* These read word `index` of the current instruction, and check that it is what they return. */
uint32_t word(Reader *r, uint32_t index);
const char *string_at(Reader *r, uint32_t index);
const Type *type_at(Reader *r, uint32_t index);
const Value *value_at(Reader *r, uint32_t index);
IrNode **scalars_at(Reader *r, uint32_t index, uint32_t count);
IrNode *scalar_at(Reader *r, uint32_t index);
IrNode *index_at(Reader *r, uint32_t index); /* any integer, as I32; extended as its type says */
uint32_t constant_at(Reader *r, uint32_t index);
Id *id_entry(Reader *r, uint32_t id);

/* Arithmetic on 16-bit floats runs in F32: this widens, and define_result narrows. */
typedef struct {
    IrNode *at[MAX_VECTOR * MAX_VECTOR];
    uint32_t count;
} Numbers;
Numbers numbers_at(Reader *r, uint32_t index);
Numbers numbers_like(Reader *r, uint32_t index, uint32_t count);
IrNode *widen(Reader *r, IrNode *value);

const Type *result_type(Reader *r);
/* Gives the current instruction its result; `scalars` are copied. */
void define_result(Reader *r, IrNode *const *scalars, uint32_t count);
void define_value(Reader *r, Value value);
IrNode **scalars_of(Reader *r, const Value *value);

/* ---- decorations.c ---- */

enum { WHOLE = -1 };             /* in place of a member */
void read_decoration(Reader *r); /* needs every id's definition */
bool has_decoration(Reader *r, uint32_t id, int64_t member, SpvDecoration kind);
/* Where the decoration may also come in a form that names a constant. */
uint32_t decoration_or_constant(Reader *r, uint32_t id, int64_t member, SpvDecoration kind,
                                SpvDecoration by_id, uint32_t otherwise);
uint32_t decoration_or(Reader *r, uint32_t id, int64_t member, SpvDecoration kind, uint32_t otherwise);

/* Whether the current instruction, which has a result, may take a liberty: an FPFastMathMode bit. */
bool allows_fast_math(Reader *r, SpvFPFastMathModeMask liberty);

/* ---- types.c ---- */

bool read_type(Reader *r);
bool read_constant(Reader *r);
/* The type of an element or member, and the index of its first scalar. */
const Type *type_part(Reader *r, const Type *type, uint32_t index, uint32_t *first_scalar);
/* The type of each scalar of a value. */
IrType *scalar_types(Reader *r, const Type *type);
IrNode **zero_scalars(Reader *r, const Type *type);
bool is_array(const Type *type);
const Type *innermost_element(const Type *type); /* itself, unless it is an array */

/* ---- Each of these returns false if the current instruction is not one of its own. ---- */

bool read_composite(Reader *r);
bool read_arithmetic(Reader *r);
bool read_conversion(Reader *r);
bool read_matrix(Reader *r);
bool read_cooperative(Reader *r);
bool read_cooperative_length(Reader *r);
bool read_memory(Reader *r);
bool read_pointer(Reader *r);
bool read_atomic(Reader *r);
bool read_image(Reader *r);
bool read_subgroup(Reader *r);
bool read_stage_instruction(Reader *r);
bool read_ray_instruction(Reader *r);
bool read_ray_query(Reader *r);
void read_extended(Reader *r);

/* ---- aggregate.c ---- */

static inline bool is_large(const Type *type)
{
    return type->scalar_count > MAX_FLAT_SCALARS;
}

/* A loop whose index counts from 0 up to `count`. Its body goes between these two. */
typedef struct {
    IrVariable *counter;
    IrNode *loop, *index;
} Count;
Count begin_count(Reader *r, IrNode *count);
void end_count(Reader *r, Count count);

IrVariable *create_temporary(Reader *r, const Type *type);
Value large_value(Reader *r, const Type *type, IrNode *const *scalars); /* zeros without `scalars` */
Pointer large_value_pointer(Reader *r, const Value *value);
/* These take values of any size. */
void define_loaded(Reader *r, const Pointer *from);
void store_value(Reader *r, const Pointer *to, const Value *value);
void store_operand(Reader *r, const Pointer *to, uint32_t index);
void copy_memory(Reader *r, const Pointer *to, const Pointer *from);
void copy_bytes(Reader *r, const Pointer *to, const Pointer *from, IrNode *size);
bool read_large_composite(Reader *r);
void share_tables(Reader *r); /* once all is read */

/* ---- check.c. Outside check mode, these do nothing. ---- */

void begin_checks(Reader *r);
void check_workgroup(Reader *r); /* as an invocation starts */
void end_checks(Reader *r);
/* These note where a pointer comes from: as it is defined, and before each step of an access chain. */
void trace_variable(Reader *r, Pointer *pointer);
void trace_member(Reader *r, Pointer *pointer, uint32_t member);
void trace_index(Reader *r, Pointer *pointer, IrNode *index);
void trace_element(Reader *r, Pointer *pointer); /* of a binding */
void trace_descriptor(Reader *r, const Pointer *pointer, const IrNode *address);
void trace_heap_buffer(Reader *r, Pointer *pointer, Address descriptor);
/* `access` holds ACCESS_* bits. The address to use instead leaves out lanes that would touch freed memory,
 * and so do the descriptors. */
Address check_access(Reader *r, const Pointer *pointer, uint32_t access, uint32_t bytes);
void check_image(Reader *r, ImageFunctionKind function, uint32_t flags, IrNode *const *arguments,
                 IrNode *descriptors[2], const Type *image);
void check_indices(Reader *r, const Pointer *pointer, uint32_t access);
void check_event(Reader *r, SiteKind event);

/* ---- check_values.c and check_printf.c. Outside check mode, these do nothing. ---- */

/* These go on either side of check_access or check_image. The second may replace the values. */
void check_stored(Reader *r, const Pointer *pointer, IrNode *const *values, uint32_t count);
void check_loaded(Reader *r, IrNode **values, uint32_t count);
void check_variable(Reader *r, const Pointer *pointer, IrNode **values, bool is_store); /* after the access */
void check_result(Reader *r); /* of the instruction that has just been read */
void check_branch(Reader *r, IrNode *condition);
void check_output(Reader *r, const Interface *interface, uint32_t slot, IrNode *value);
void read_debug_printf(Reader *r);

/* ---- conversion.c ---- */

void reinterpret(Reader *r, uint32_t index); /* the result has the bits of that operand */

/* ---- composite.c ---- */

/* Follows the literal indices from word `first` on; returns the part's type and its first scalar. */
const Type *find_part(Reader *r, const Type *type, uint32_t first, uint32_t *start);

/* ---- flow.c ---- */

void read_function(Reader *r, uint32_t function, const Value *arguments, uint32_t count, IrVariable *result);

/* ---- matrix.c ---- */

IrNode *matrix_determinant(Builder *b, IrNode *const *matrix, uint32_t side);
void matrix_invert(Builder *b, IrNode *const *matrix, uint32_t side, IrNode **inverse);

/* ---- memory.c ---- */

IrNode **load_pointee(Reader *r, const Pointer *pointer);
void store_pointee(Reader *r, const Pointer *pointer, IrNode **scalars);
void initialise_variable(Reader *r); /* the one that the current instruction defines */

/* ---- pointers.c ---- */

Pointer pointer_at(Reader *r, uint32_t index); /* a typed one */
/* Takes an untyped one too, as pointing to `type`. */
Pointer pointer_to(Reader *r, uint32_t index, const Type *type);
void cast_pointer(Reader *r, uint32_t index);
void define_pointer(Reader *r, Pointer pointer);
Pointer variable_pointer(Reader *r, const Type *type, IrVariable *variable);
Pointer part_pointer(Reader *r, Pointer pointer, uint32_t index); /* to a member or an element */
Pointer element_pointer(Reader *r, Pointer pointer, IrNode *index);

/* ---- uses.c ---- */

void find_uses(Reader *r);

/* ---- resources.c ---- */

Pointer resource_pointer(Reader *r, uint32_t id, SpvStorageClass storage, const Type *type);
/* Follows a pointer to one buffer's descriptor into the buffer; leaves others alone. */
Pointer enter_buffer(Reader *r, Pointer pointer);
/* The second scalar of a sampled image is its sampler. */
IrNode *image_descriptor_address(Reader *r, const Pointer *pointer, uint32_t scalar);
IrNode *structure_address(Reader *r, const Pointer *pointer); /* of an acceleration structure */
IrNode *bindings_field(Reader *r, size_t offset, IrType type);
Address push_constant_memory(Reader *r);
/* These take the place of a descriptor, and find a null one if that is out of bounds. */
Address buffer_of_descriptor(Reader *r, Address descriptor);
IrNode *address_of_descriptor(Reader *r, Address descriptor, const Type *type);

/* ---- heaps.c ---- */

/* Gives a pointer to a variable's descriptors its mapping, if it has one. */
void map_variable(Reader *r, uint32_t id, Pointer *pointer);
Address heap_memory(Reader *r, Heap heap);
Address mapped_buffer(Reader *r, Pointer *pointer);
IrNode *mapped_descriptor_address(Reader *r, const Pointer *pointer, uint32_t scalar);

/* ---- image_inline.c: the call for views of any other format goes between these ---- */

/* NULL if the image is not of a kind that is read inline. */
IrVariable *begin_inline_read(Reader *r, const Type *image, IrNode *descriptor, IrNode *const coordinates[2],
                              IrType type);
void end_inline_read(Reader *r, IrVariable *color, IrNode *call, IrNode *channels[4]);

/* ---- interface.c ---- */

Pointer interface_pointer(Reader *r, uint32_t id, const Type *pointer_type);
IrNode *interface_slot(Reader *r, const Pointer *pointer, uint32_t scalar);
IrNode *load_record(Reader *r, const Pointer *pointer, IrType type);
void store_record(Reader *r, const Pointer *pointer, IrNode *value);
void write_outputs(Reader *r, const Address *record); /* to the batch's slots without a record */

/* ---- mesh.c ---- */

void set_mesh_outputs(Reader *r);
void emit_mesh_tasks(Reader *r);
Pointer task_payload_pointer(Reader *r, const Type *type);
Address mesh_output_address(Reader *r, const Pointer *pointer, IrNode *slot);

/* ---- rays.c and ray_stages.c ---- */

IrNode *load_from_lanes(Reader *r, const Pointer *pointer, uint32_t scalar, IrType type);
void store_to_lanes(Reader *r, const Pointer *pointer, uint32_t scalar, IrNode *value);
IrNode *ray_lane_runs(Reader *r);
IrNode *ray_builtin(Reader *r, SpvBuiltIn builtin, uint32_t component); /* NULL for any other */
IrNode *ray_embedded_samplers(Reader *r);
Address shader_record_memory(Reader *r);
Pointer ray_variable_pointer(Reader *r, SpvStorageClass storage, const Type *type);
Pointer closest_distance_pointer(Reader *r, const Type *type); /* each accepted report changes it */
void end_with_verdict(Reader *r, RayVerdict verdict);

/* ---- stage.c ---- */

void read_execution_mode(Reader *r);
void begin_stage(Reader *r);
void end_stage(Reader *r);
IrNode *builtin_input(Reader *r, SpvBuiltIn builtin, uint32_t component);
IrNode *slot_input(Reader *r, uint32_t slot, IrType type);
void end_invocation(Reader *r); /* at an instruction that does */
/* Helper invocations skip what lies between these. */
void begin_side_effect(Reader *r);
void end_side_effect(Reader *r);
