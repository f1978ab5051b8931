/* Image instructions become calls to the ImageFunctions of abi.h. */
#include "reader.h"

#define ARGUMENT(field) (offsetof(ImageArguments, field) / sizeof(Lanes))
enum { ARGUMENT_COUNT = sizeof(ImageArguments) / sizeof(Lanes) };

typedef struct {
    ImageFunctionKind function;
    const Type *type;
    IrNode *image, *sampler;
    uint32_t flags, axes;
    IrNode *arguments[ARGUMENT_COUNT];
    IrNode **gather_offsets;
    bool is_signed;
    bool is_sparse;     /* its result is a structure of a residency code and the texel */
    IrNode *checked[2]; /* the descriptors that its last call had */
} ImageCall;

static ImageCall begin_call(Reader *r, ImageFunctionKind function, const Type *type, IrNode **descriptors)
{
    static const struct {
        uint8_t flags, axes;
    } DIMS[] = {
        [SpvDim1D] = {IMAGE_DIM_1D, 1},
        [SpvDim2D] = {IMAGE_DIM_2D, 2},
        [SpvDim3D] = {IMAGE_DIM_3D, 3},
        [SpvDimCube] = {IMAGE_DIM_CUBE, 3},
        [SpvDimRect] = {IMAGE_DIM_2D, 2},
        [SpvDimBuffer] = {IMAGE_DIM_BUFFER, 1},
        [SpvDimSubpassData] = {IMAGE_DIM_2D | IMAGE_ARRAYED, 2},
    };
    ImageCall call = {.function = function, .type = type->op == SpvOpTypeSampledImage ? type->element : type};
    if (call.type->op != SpvOpTypeImage || (uint32_t)call.type->dim >= COUNT_OF(DIMS))
        reject_instruction(r, "needs an image");
    call.image = descriptors[0];
    call.sampler = type->scalar_count > 1 ? descriptors[1] : ir_leaf(&r->builder, IR_CONSTANT_DATA);
    if (call.image->type != IR_I64 || call.sampler->type != IR_I64)
        reject_instruction(r, "needs an image");
    call.flags = DIMS[call.type->dim].flags | (call.type->arrayed ? IMAGE_ARRAYED : 0);
    call.axes = DIMS[call.type->dim].axes;
    call.is_signed = call.type->element->is_signed;
    return call;
}

static ImageCall begin_call_at(Reader *r, ImageFunctionKind function, uint32_t index)
{
    return begin_call(r, function, value_at(r, index)->type, scalars_of(r, value_at(r, index)));
}

static IrNode *to_word(Reader *r, IrNode *value, bool is_signed)
{
    if (ir_is_float(value->type))
        return ir_convert(&r->builder, IR_FRESIZE, IR_F32, value);
    return ir_convert(&r->builder, is_signed ? IR_SRESIZE : IR_URESIZE, IR_I32, value);
}

/* Takes up to `count` components. */
static void set_arguments(Reader *r, ImageCall *call, size_t first, uint32_t count, uint32_t index)
{
    Numbers numbers = numbers_at(r, index);
    for (uint32_t i = 0; i < count; i++)
        call->arguments[first + i] =
            i < numbers.count ? to_word(r, numbers.at[i], first != ARGUMENT(data) || call->is_signed)
                              : ir_u32(&r->builder, 0);
}

static void set_coordinates(Reader *r, ImageCall *call, uint32_t index)
{
    Builder *b = &r->builder;
    bool takes_floats =
        call->function == IMAGE_SAMPLE || call->function == IMAGE_GATHER || call->function == IMAGE_QUERY_LOD;
    bool has_layer = call->type->arrayed && (takes_floats || call->type->dim != SpvDimCube);
    set_arguments(r, call, ARGUMENT(coordinates), call->axes + has_layer, index);
    if (call->type->dim != SpvDimSubpassData)
        return;
    r->info->reads_attachments = true;
    IrNode **coordinates = &call->arguments[ARGUMENT(coordinates)];
    for (uint32_t axis = 0; axis < 2; axis++)
        coordinates[axis] =
            ir_binary(b, IR_IADD, coordinates[axis],
                      ir_convert(b, IR_FLOAT_TO_S, IR_I32, slot_input(r, SLOT_POSITION + axis, IR_F32)));
    coordinates[2] = IR_CALL_FIELD(b, layer, IR_I32);
}

static void read_image_operands(Reader *r, ImageCall *call, uint32_t index)
{
    static const struct {
        uint32_t flag, first;
        bool per_axis;
    } OPERANDS[] = {
        [SpvImageOperandsBiasShift] = {IMAGE_HAS_BIAS, ARGUMENT(lod)},
        [SpvImageOperandsLodShift] = {IMAGE_HAS_LOD, ARGUMENT(lod)},
        [SpvImageOperandsGradShift] = {IMAGE_HAS_GRADIENTS, ARGUMENT(ddx), true},
        [SpvImageOperandsConstOffsetShift] = {IMAGE_HAS_OFFSET, ARGUMENT(offset), true},
        [SpvImageOperandsOffsetShift] = {IMAGE_HAS_OFFSET, ARGUMENT(offset), true},
        [SpvImageOperandsSampleShift] = {IMAGE_HAS_SAMPLE, ARGUMENT(sample)},
        [SpvImageOperandsMinLodShift] = {IMAGE_HAS_MIN_LOD, ARGUMENT(min_lod)},
    };
    uint32_t present = index < word_count(r) ? word(r, index++) : 0;
    if (present & (SpvImageOperandsSignExtendMask | SpvImageOperandsZeroExtendMask))
        call->is_signed = present & SpvImageOperandsSignExtendMask;
    for_each_bit (bit, present & ((1U << COUNT_OF(OPERANDS)) - 1)) {
        if (bit == SpvImageOperandsConstOffsetsShift) {
            call->gather_offsets = scalars_at(r, index++, 8);
            continue;
        }
        call->flags |= OPERANDS[bit].flag;
        set_arguments(r, call, OPERANDS[bit].first, OPERANDS[bit].per_axis ? call->axes : 1, index++);
        if (bit == SpvImageOperandsGradShift)
            set_arguments(r, call, ARGUMENT(ddy), call->axes, index++);
    }
}

static IrNode *emit_checked_call(Reader *r, const ImageCall *call, uint32_t flags, IrType type)
{
    IrNode *operands[IR_MAX_OPERANDS] = {call->checked[0], call->checked[1]};
    uint32_t count = 2, present = 0;
    for (uint32_t i = 0; i < ARGUMENT_COUNT; i++) {
        if (call->arguments[i]) {
            operands[count++] = call->arguments[i];
            present |= 1U << i;
        }
    }
    bool is_query = call->function == IMAGE_QUERY_SIZE || call->function == IMAGE_QUERY_LEVELS ||
                    call->function == IMAGE_QUERY_SAMPLES;
    return ir_emit(&r->builder,
                   &(IrNode){.op = IR_IMAGE,
                             .type = type,
                             .flags = is_query && !r->has_optional_descriptors ? IR_READ_ONLY : 0,
                             .immediate = ir_image_immediate(call->function, flags, present),
                             .operand_count = count,
                             .operands = operands});
}

static IrNode *emit_call(Reader *r, ImageCall *call, IrType type)
{
    call->checked[0] = call->image;
    call->checked[1] = call->sampler;
    check_image(r, call->function, call->flags, call->arguments, call->checked, call->type);
    return emit_checked_call(r, call, call->flags, type);
}

/* Of the last call. It is 0 if all its texels are resident. */
static IrNode *residency_code(Reader *r, const ImageCall *call)
{
    return ir_extract(&r->builder, emit_checked_call(r, call, call->flags | IMAGE_RESIDENCY, IR_I32), 0);
}

static const Type *texel_type(Reader *r, const ImageCall *call)
{
    const Type *type = result_type(r);
    if (call->is_sparse) {
        uint32_t first_scalar;
        if (type->op != SpvOpTypeStruct || type->length != 2)
            reject_instruction(r, "must give a residency code and a texel");
        type = type_part(r, type, 1, &first_scalar);
    }
    if (!type->scalar || type->scalar_count > MAX_VECTOR)
        reject_instruction(r, "must give a scalar or vector");
    return type;
}

/* `code` is NULL unless the instruction is sparse. */
static void define_texel(Reader *r, IrNode *code, IrNode *const *texel, uint32_t count)
{
    IrNode *scalars[1 + MAX_VECTOR] = {0};
    uint32_t first = 0;
    if (code) {
        IrType type = type_part(r, result_type(r), 0, &first)->scalar;
        if (type < IR_I8 || ir_is_float(type))
            reject_instruction(r, "must give an integer as its residency code");
        scalars[0] = ir_convert(&r->builder, IR_URESIZE, type, code);
        first = 1;
    }
    for (uint32_t i = 0; i < count; i++)
        scalars[first + i] = texel[i];
    define_result(r, scalars, first + count);
}

/* A 64-bit texel is read and written as two 32-bit channels. */
static bool has_wide_texels(const ImageCall *call)
{
    return call->type->element->scalar == IR_I64;
}

static IrNode *first_two_words(Builder *b, IrNode *results)
{
    return ir_binary(b, IR_OR, ir_to_word(b, ir_extract(b, results, 0), IR_I64),
                     ir_with(b, IR_SHL, ir_to_word(b, ir_extract(b, results, 1), IR_I64), 32));
}

static void define_wide_texel(Reader *r, ImageCall *call)
{
    Builder *b = &r->builder;
    IrNode *words = emit_call(r, call, IR_I32), *zero = ir_constant(b, IR_I64, 0);
    IrNode *result[MAX_VECTOR] = {first_two_words(b, words), zero, zero,
                                  ir_to_word(b, ir_extract(b, words, 3), IR_I64)};
    define_texel(r, call->is_sparse ? residency_code(r, call) : NULL, result,
                 texel_type(r, call)->scalar_count);
}

static void define_from_call(Reader *r, ImageCall *call)
{
    Builder *b = &r->builder;
    const Type *type = texel_type(r, call);
    bool is_float = ir_is_float(type->scalar);
    IrNode *result[MAX_VECTOR], *source = NULL, *code = call->is_sparse ? ir_u32(b, 0) : NULL;
    IrType word_type = is_float ? IR_F32 : IR_I32;
    bool is_plain_read = opcode(r) == SpvOpImageRead && call->flags == IMAGE_DIM_2D;
    IrVariable *inlined = is_plain_read
                              ? begin_inline_read(r, call->type, call->image,
                                                  &call->arguments[ARGUMENT(coordinates)], word_type)
                              : NULL;
    if (inlined)
        end_inline_read(r, inlined, emit_call(r, call, word_type), result);
    for (uint32_t i = 0; !inlined && i < type->scalar_count; i++) {
        /* With four offsets, each result is the first texel, (i0, j0), of its own gather. */
        for (uint32_t axis = 0; call->gather_offsets && axis < 2; axis++) {
            call->arguments[ARGUMENT(offset) + axis] = to_word(r, call->gather_offsets[2 * i + axis], true);
            call->flags |= IMAGE_HAS_OFFSET;
        }
        if (!source || call->gather_offsets)
            source = emit_call(r, call, word_type);
        result[i] = ir_extract(b, source, call->gather_offsets ? 3 : i);
        if (code && (call->gather_offsets || i + 1 == type->scalar_count))
            code = ir_binary(b, IR_OR, code, residency_code(r, call));
    }
    for (uint32_t i = 0; i < type->scalar_count; i++)
        result[i] = ir_convert(b,
                               is_float          ? IR_FRESIZE
                               : call->is_signed ? IR_SRESIZE
                                                 : IR_URESIZE,
                               type->scalar, result[i]);
    check_loaded(r, result, type->scalar_count);
    define_texel(r, code, result, type->scalar_count);
}

static void read_sample(Reader *r, ImageFunctionKind function, bool compares, bool projects)
{
    Builder *b = &r->builder;
    ImageCall call = begin_call_at(r, function, 3);
    call.is_sparse = opcode(r) >= SpvOpImageSparseSampleImplicitLod; /* the others all come before */
    uint32_t next = 5;
    set_coordinates(r, &call, 4);
    if (compares) {
        call.flags |= IMAGE_HAS_REFERENCE;
        set_arguments(r, &call, ARGUMENT(reference), 1, next++);
    } else if (function == IMAGE_GATHER) {
        call.flags |= constant_at(r, next++) % 4 << IMAGE_GATHER_COMPONENT_SHIFT;
    }
    read_image_operands(r, &call, next);
    if (projects) {
        Numbers coordinates = numbers_at(r, 4);
        IrNode *divisor = to_word(r, coordinates.at[MIN(call.axes, coordinates.count - 1)], true);
        for (uint32_t i = 0; i < call.axes + compares; i++) {
            IrNode **projected =
                &call.arguments[i < call.axes ? ARGUMENT(coordinates) + i : ARGUMENT(reference)];
            *projected = ir_binary(b, IR_FDIV, *projected, divisor);
        }
    }
    if (has_wide_texels(&call))
        define_wide_texel(r, &call);
    else
        define_from_call(r, &call);
}

static void read_write(Reader *r)
{
    ImageCall call = begin_call_at(r, IMAGE_WRITE, 1);
    set_coordinates(r, &call, 2);
    read_image_operands(r, &call, 4);
    set_arguments(r, &call, ARGUMENT(data), 4, 3);
    if (has_wide_texels(&call))
        call.arguments[ARGUMENT(data) + 1] =
            to_word(r, ir_with(&r->builder, IR_USHR, numbers_at(r, 3).at[0], 32), false);
    begin_side_effect(r);
    emit_call(r, &call, IR_VOID);
    end_side_effect(r);
}

/* The untyped form names the image's type before its pointer. */
static void read_texel_pointer(Reader *r, bool is_untyped)
{
    Builder *b = &r->builder;
    uint32_t first = is_untyped ? 4 : 3;
    Pointer image = is_untyped ? pointer_to(r, first, type_at(r, 3)) : pointer_at(r, first);
    ImageCall call = begin_call(r, IMAGE_TEXEL_ADDRESS, image.type, load_pointee(r, &image));
    set_coordinates(r, &call, first + 1);
    if (call.type->multisampled) {
        call.flags |= IMAGE_HAS_SAMPLE;
        set_arguments(r, &call, ARGUMENT(sample), 1, first + 2);
    }
    call.flags |= has_wide_texels(&call) ? IMAGE_WIDE_TEXEL : 0;
    uint32_t bytes = has_wide_texels(&call) ? sizeof(uint64_t) : sizeof(uint32_t);
    IrNode *words = emit_call(r, &call, IR_I32);
    IrNode *base = first_two_words(b, words);
    Address address = {base, ir_u32(b, 0), ir_select(b, ir_nonzero(b, base), ir_u32(b, bytes), ir_u32(b, 0))};
    define_pointer(r, (Pointer){.kind = POINTS_TO_TEXEL, .type = call.type->element, .address = address});
}

static void read_query(Reader *r, ImageFunctionKind function)
{
    ImageCall call = begin_call_at(r, function, 3);
    if (function == IMAGE_QUERY_LOD) {
        set_coordinates(r, &call, 4);
    } else if (opcode(r) == SpvOpImageQuerySizeLod) {
        call.flags |= IMAGE_HAS_LOD;
        set_arguments(r, &call, ARGUMENT(lod), 1, 4);
    }
    define_from_call(r, &call);
}

static void read_texels_resident(Reader *r)
{
    IrNode *code = to_word(r, numbers_like(r, 3, 1).at[0], false);
    define_result(r, (IrNode *[]){ir_with(&r->builder, IR_IEQ, code, 0)}, 1);
}

bool read_image(Reader *r)
{
    switch (opcode(r)) {
    case SpvOpImageSparseSampleImplicitLod:
    case SpvOpImageSparseSampleExplicitLod:
    case SpvOpImageSampleImplicitLod:
    case SpvOpImageSampleExplicitLod: read_sample(r, IMAGE_SAMPLE, false, false); return true;
    case SpvOpImageSparseSampleDrefImplicitLod:
    case SpvOpImageSparseSampleDrefExplicitLod:
    case SpvOpImageSampleDrefImplicitLod:
    case SpvOpImageSampleDrefExplicitLod: read_sample(r, IMAGE_SAMPLE, true, false); return true;
    case SpvOpImageSampleProjImplicitLod:
    case SpvOpImageSampleProjExplicitLod: read_sample(r, IMAGE_SAMPLE, false, true); return true;
    case SpvOpImageSampleProjDrefImplicitLod:
    case SpvOpImageSampleProjDrefExplicitLod: read_sample(r, IMAGE_SAMPLE, true, true); return true;
    case SpvOpImageSparseGather:
    case SpvOpImageGather: read_sample(r, IMAGE_GATHER, false, false); return true;
    case SpvOpImageSparseDrefGather:
    case SpvOpImageDrefGather: read_sample(r, IMAGE_GATHER, true, false); return true;
    case SpvOpImageSparseFetch:
    case SpvOpImageSparseRead:
    case SpvOpImageFetch:
    case SpvOpImageRead: read_sample(r, IMAGE_READ, false, false); return true;
    case SpvOpImageSparseTexelsResident: read_texels_resident(r); return true;
    case SpvOpImageWrite: read_write(r); return true;
    case SpvOpImageTexelPointer: read_texel_pointer(r, false); return true;
    case SpvOpUntypedImageTexelPointerEXT: read_texel_pointer(r, true); return true;
    case SpvOpImageQuerySize:
    case SpvOpImageQuerySizeLod: read_query(r, IMAGE_QUERY_SIZE); return true;
    case SpvOpImageQueryLod: read_query(r, IMAGE_QUERY_LOD); return true;
    case SpvOpImageQueryLevels: read_query(r, IMAGE_QUERY_LEVELS); return true;
    case SpvOpImageQuerySamples: read_query(r, IMAGE_QUERY_SAMPLES); return true;
    default: return false;
    }
}
