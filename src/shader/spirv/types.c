/* Types and constants. */
#include "reader.h"

enum { MAX_TYPE_DEPTH = 255 };

static uint32_t saturate(uint64_t value, uint32_t limit)
{
    return (uint32_t)MIN(value, (uint64_t)limit + 1);
}

bool is_array(const Type *type)
{
    return type->op == SpvOpTypeArray || type->op == SpvOpTypeRuntimeArray;
}

const Type *innermost_element(const Type *type)
{
    while (is_array(type))
        type = type->element;
    return type;
}

static void make_scalar(Reader *r, Type *type, IrType scalar)
{
    if (!scalar)
        reject_instruction(r, "has an unsupported width");
    type->scalar = scalar;
    type->scalar_count = 1;
    type->size = type->alignment = scalar == IR_BOOL ? 4 : ir_bits(scalar) / 8;
}

static void make_sequence(Reader *r, Type *type, uint32_t length)
{
    const Type *element = type->element = type_at(r, 2);
    if (!is_array(type)) {
        bool fits = type->op == SpvOpTypeMatrix ? element->op == SpvOpTypeVector
                                                : element->scalar && !element->element;
        if (!fits || length < 2 || length > MAX_VECTOR)
            reject_instruction(r, "has the wrong components");
        type->scalar = element->scalar;
        type->is_signed = element->is_signed;
    }
    type->length = length;
    type->depth = element->depth + 1;
    type->scalar_count = saturate((uint64_t)length * element->scalar_count, MAX_SCALARS);
    type->stride = decoration_or_constant(r, type->id, WHOLE, SpvDecorationArrayStride,
                                          SpvDecorationArrayStrideIdEXT, element->size);
    type->size = saturate((uint64_t)length * type->stride, MAX_BUFFER_RANGE);
    type->alignment = element->alignment;
}

static uint64_t member_size(const Member *member)
{
    const Type *type = member->type;
    if (type->op != SpvOpTypeMatrix || !member->layout.matrix_stride)
        return type->size;
    return (uint64_t)member->layout.matrix_stride *
           (member->layout.row_major ? type->element->length : type->length);
}

/* Each lane holds one row or column, as if it were a vector. */
static void make_cooperative_matrix(Reader *r, Type *type)
{
    const Type *element = type->element = type_at(r, 2);
    type->use = constant_at(r, 6);
    if (!element->scalar || element->scalar == IR_BOOL || element->element || ir_bits(element->scalar) > 32 ||
        constant_at(r, 3) != SpvScopeSubgroup || constant_at(r, 4) != LANES || constant_at(r, 5) != LANES ||
        type->use > SpvCooperativeMatrixUseMatrixAccumulatorKHR)
        reject_instruction(r, "is not one of the cooperative matrices that the device offers");
    type->scalar = element->scalar;
    type->is_signed = element->is_signed;
    type->length = type->scalar_count = LANES;
    type->depth = 1;
    type->stride = type->alignment = element->size;
    type->size = LANES * element->size;
}

static IrType float_type(Reader *r)
{
    uint32_t bits = word(r, 2);
    if (word_count(r) > 3)
        return bits == 16 && word(r, 3) == SpvFPEncodingBFloat16KHR ? IR_BF16 : IR_VOID;
    return bits == 16 ? IR_F16 : bits == 32 ? IR_F32 : bits == 64 ? IR_F64 : IR_VOID;
}

static void make_struct(Reader *r, Type *type)
{
    type->length = word_count(r) - 2;
    type->members = IR_NEW(r->shader, Member, type->length);
    for (uint32_t i = 0; i < type->length; i++) {
        const Type *part = type_at(r, 2 + i);
        Member *member = &type->members[i];
        *member = (Member){
            .type = part,
            .first_scalar = type->scalar_count,
            .offset = decoration_or_constant(r, type->id, i, SpvDecorationOffset, SpvDecorationOffsetIdEXT,
                                             ALIGN_UP(type->size, part->alignment)),
            .layout.matrix_stride = decoration_or(r, type->id, i, SpvDecorationMatrixStride, 0),
            .layout.row_major = has_decoration(r, type->id, i, SpvDecorationRowMajor),
        };
        type->depth = MAX(type->depth, part->depth + 1);
        type->scalar_count = saturate((uint64_t)type->scalar_count + part->scalar_count, MAX_SCALARS);
        type->size = saturate(MAX(type->size, member->offset + member_size(member)), MAX_BUFFER_RANGE);
        type->alignment = MAX(type->alignment, part->alignment);
    }
    type->size = ALIGN_UP(type->size, type->alignment);
}

static void make_pointer(Reader *r, Type *type)
{
    type->op = SpvOpTypePointer;
    type->storage = word(r, 2);
    type->scalar_count = type->storage == SpvStorageClassPhysicalStorageBuffer ? 1 : 3;
    type->size = type->alignment = sizeof(uint64_t);
    if (opcode(r) == SpvOpTypePointer) {
        type->element = type_at(r, 3);
        type->stride = decoration_or(r, type->id, WHOLE, SpvDecorationArrayStride, type->element->size);
    } else if (opcode(r) == SpvOpTypeUntypedPointerKHR) {
        type->is_untyped = true;
        type->stride = decoration_or_constant(r, type->id, WHOLE, SpvDecorationArrayStride,
                                              SpvDecorationArrayStrideIdEXT, 0);
    }
}

/* In a heap, it is a descriptor of `bytes`. */
static void make_opaque(Type *type, uint32_t bytes)
{
    type->scalar_count = 1;
    type->size = bytes;
    type->alignment = BINDING_ALIGNMENT;
}

static void make_image(Reader *r, Type *type)
{
    type->element = type_at(r, 2);
    type->dim = word(r, 3);
    type->arrayed = word(r, 5);
    type->multisampled = word(r, 6);
    type->format = word(r, 8);
    type->is_storage = word(r, 7) == 2;
    make_opaque(type, sizeof(Descriptor));
}

bool read_type(Reader *r)
{
    bool is_core = opcode(r) >= SpvOpTypeVoid && opcode(r) <= SpvOpTypeForwardPointer;
    if (!is_core && opcode(r) != SpvOpTypeUntypedPointerKHR && opcode(r) != SpvOpTypeBufferEXT &&
        opcode(r) != SpvOpTypeCooperativeMatrixKHR && opcode(r) != SpvOpTypeAccelerationStructureKHR &&
        opcode(r) != SpvOpTypeRayQueryKHR)
        return false;
    Type type = {.op = opcode(r), .id = word(r, 1), .alignment = 1};
    switch (type.op) {
    case SpvOpTypeVoid:
    case SpvOpTypeFunction: break;
    case SpvOpTypeBool: make_scalar(r, &type, IR_BOOL); break;
    case SpvOpTypeInt:
        make_scalar(r, &type, ir_integer_type(word(r, 2)));
        type.is_signed = word(r, 3);
        break;
    case SpvOpTypeFloat: make_scalar(r, &type, float_type(r)); break;
    case SpvOpTypeCooperativeMatrixKHR: make_cooperative_matrix(r, &type); break;
    case SpvOpTypeVector:
    case SpvOpTypeMatrix: make_sequence(r, &type, word(r, 3)); break;
    case SpvOpTypeArray: make_sequence(r, &type, constant_at(r, 3)); break;
    case SpvOpTypeRuntimeArray: make_sequence(r, &type, 0); break;
    case SpvOpTypeStruct: make_struct(r, &type); break;
    case SpvOpTypePointer:
    case SpvOpTypeUntypedPointerKHR:
    case SpvOpTypeForwardPointer: make_pointer(r, &type); break;
    case SpvOpTypeImage: make_image(r, &type); break;
    case SpvOpTypeSampler: make_opaque(&type, sizeof(Descriptor)); break;
    case SpvOpTypeRayQueryKHR: make_scalar(r, &type, IR_I32); break; /* its number */
    case SpvOpTypeAccelerationStructureKHR:
    case SpvOpTypeBufferEXT: make_opaque(&type, sizeof(BufferDescriptor)); break;
    case SpvOpTypeSampledImage:
        type.element = type_at(r, 2);
        type.scalar_count = 2;
        break;
    default: reject_instruction(r, "is not supported");
    }
    if (type.depth > MAX_TYPE_DEPTH)
        reject_instruction(r, "nests too deep");

    /* Types that name a forward pointer already hold its address. */
    Id *entry = id_entry(r, type.id);
    if (entry->type && (entry->type->op != type.op || entry->type->storage != type.storage))
        reject_instruction(r, "contradicts a forward pointer");
    if (!entry->type)
        entry->type = IR_NEW(r->shader, Type, 1);
    *entry->type = type;
    return true;
}

const Type *type_part(Reader *r, const Type *type, uint32_t index, uint32_t *first_scalar)
{
    if (index >= type->length)
        reject_instruction(r, "has an index beyond its composite");
    *first_scalar = type->members ? type->members[index].first_scalar : index * type->element->scalar_count;
    return type->members ? type->members[index].type : type->element;
}

static IrType *list_scalar_types(Reader *r, const Type *type, IrType *next)
{
    ir_spend(r->shader, 1);
    if (type->length)
        for (uint32_t i = 0; i < type->length && type->scalar_count; i++)
            next = list_scalar_types(r, type->members ? type->members[i].type : type->element, next);
    else
        for (uint32_t i = 0; i < type->scalar_count; i++)
            *next++ = type->scalar ? type->scalar : type->op == SpvOpTypePointer && i ? IR_I32 : IR_I64;
    return next;
}

IrType *scalar_types(Reader *r, const Type *type)
{
    if (type->scalar_count > MAX_SCALARS)
        reject_instruction(r, "has a value that is too large");
    IrType *types = IR_NEW(r->shader, IrType, type->scalar_count);
    list_scalar_types(r, type, types);
    return types;
}

IrNode **zero_scalars(Reader *r, const Type *type)
{
    const IrType *types = scalar_types(r, type);
    IrNode **scalars = IR_NEW(r->shader, IrNode *, type->scalar_count);
    for (uint32_t i = 0; i < type->scalar_count; i++)
        scalars[i] = ir_constant(&r->builder, types[i], 0);
    return scalars;
}

/* ---- Constants ---- */

static uint64_t specialise(Reader *r, uint64_t value)
{
    const VkSpecializationInfo *info = r->source->specialization;
    if (!info || !has_decoration(r, word(r, 2), WHOLE, SpvDecorationSpecId))
        return value;
    uint32_t id = decoration_or(r, word(r, 2), WHOLE, SpvDecorationSpecId, 0);
    for (uint32_t i = 0; i < info->mapEntryCount; i++) {
        const VkSpecializationMapEntry *entry = &info->pMapEntries[i];
        if (entry->constantID == id && entry->offset <= info->dataSize &&
            entry->size <= info->dataSize - entry->offset) {
            value = 0;
            memcpy(&value, (const uint8_t *)info->pData + entry->offset, MIN(entry->size, sizeof value));
        }
    }
    return value;
}

static void define_scalar(Reader *r, uint64_t bits)
{
    IrType type = result_type(r)->scalar;
    bits = specialise(r, bits);
    IrNode *value = ir_constant(&r->builder, type, type == IR_BOOL ? bits != 0 : bits);
    define_result(r, &value, type != IR_VOID);
}

/* Reads it as the ordinary instruction that it names, which the builder then folds. */
static void read_specialised_operation(Reader *r)
{
    const uint32_t *original = r->instruction;
    uint32_t count = word_count(r) - 1, operation = word(r, 3);
    const OpcodeFacts *facts = opcode_facts(operation);
    if (!facts || !facts->has_type || count < facts->least_words)
        reject_instruction(r, "names no valid operation");
    uint32_t *words = IR_NEW(r->shader, uint32_t, count);
    memcpy(words, original, 3 * sizeof *words);
    memcpy(words + 3, original + 4, (count - 3) * sizeof *words);
    words[0] = count << SpvWordCountShift | operation;
    r->instruction = words;
    if (!read_composite(r) && !read_arithmetic(r) && !read_conversion(r) && !read_cooperative_length(r))
        reject(r, "%s cannot make a specialisation constant", facts->name);
    r->instruction = original;
}

bool read_constant(Reader *r)
{
    switch (opcode(r)) {
    case SpvOpConstantTrue:
    case SpvOpSpecConstantTrue: define_scalar(r, 1); return true;
    case SpvOpConstantFalse:
    case SpvOpSpecConstantFalse: define_scalar(r, 0); return true;
    case SpvOpConstant:
    case SpvOpSpecConstant:
        define_scalar(r, word(r, 3) | (word_count(r) > 4 ? (uint64_t)word(r, 4) << 32 : 0));
        return true;
    case SpvOpConstantComposite:
    case SpvOpSpecConstantComposite:
    case SpvOpConstantCompositeReplicateEXT:
    case SpvOpSpecConstantCompositeReplicateEXT: return read_composite(r);
    case SpvOpConstantSizeOfEXT: define_scalar(r, type_at(r, 3)->size); return true;
    case SpvOpSpecConstantOp: read_specialised_operation(r); return true;
    case SpvOpConstantNull:
    case SpvOpUndef: /* zeros, made when used */
        define_value(r, is_large(result_type(r)) ? large_value(r, result_type(r), NULL)
                                                 : (Value){result_type(r)});
        return true;
    default: return false;
    }
}
