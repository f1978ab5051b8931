/* Input and output variables. Most are private copies, filled from their slots before the shader and written
 * back after it. Those that tessellation and geometry shaders share are accessed in SlotRecords. */
#include "reader.h"

/* The place of the next scalar, and the decorations that it inherits. */
typedef struct {
    uint32_t location, component, interpolation;
    SpvBuiltIn builtin;
    uint32_t stream, buffer, stride, offset; /* of transform feedback */
} Cursor;

static const uint32_t NOT_CAPTURED = UINT32_MAX;

typedef struct {
    uint32_t first, count;
} SlotRange;

static SlotRange builtin_slots(SpvBuiltIn builtin)
{
    switch (builtin) {
    case SpvBuiltInPosition:
    case SpvBuiltInFragCoord: return (SlotRange){SLOT_POSITION, 4};
    case SpvBuiltInPointSize: return (SlotRange){SLOT_POINT_SIZE, 1};
    case SpvBuiltInClipDistance: return (SlotRange){SLOT_CLIP_DISTANCE, MAX_CLIP_CULL_DISTANCES};
    case SpvBuiltInCullDistance: return (SlotRange){SLOT_CULL_DISTANCE, MAX_CLIP_CULL_DISTANCES};
    case SpvBuiltInPointCoord: return (SlotRange){SLOT_POINT_COORD, 2};
    case SpvBuiltInBaryCoordKHR: return (SlotRange){SLOT_BARYCENTRIC, 3};
    case SpvBuiltInBaryCoordNoPerspKHR: return (SlotRange){SLOT_BARYCENTRIC + 3, 3};
    case SpvBuiltInPrimitiveShadingRateKHR:
    case SpvBuiltInShadingRateKHR: return (SlotRange){SLOT_SHADING_RATE, 1};
    case SpvBuiltInLayer: return (SlotRange){SLOT_LAYER, 1};
    case SpvBuiltInViewportIndex: return (SlotRange){SLOT_VIEWPORT, 1};
    case SpvBuiltInPrimitiveId: return (SlotRange){SLOT_PRIMITIVE_ID, 1};
    case SpvBuiltInVertexIndex: return (SlotRange){SLOT_VERTEX_INDEX, 1};
    case SpvBuiltInFrontFacing: return (SlotRange){SLOT_FRONT_FACING, 1};
    case SpvBuiltInSampleMask: return (SlotRange){SLOT_COVERAGE, 1};
    case SpvBuiltInFragDepth: return (SlotRange){SLOT_DEPTH, 1};
    case SpvBuiltInFragStencilRefEXT: return (SlotRange){SLOT_STENCIL, 1};
    case SpvBuiltInPrimitivePointIndicesEXT:
    case SpvBuiltInPrimitiveLineIndicesEXT:
    case SpvBuiltInPrimitiveTriangleIndicesEXT: return (SlotRange){SLOT_PRIMITIVE_INDICES, 3};
    case SpvBuiltInCullPrimitiveEXT: return (SlotRange){SLOT_PRIMITIVE_IS_CULLED, 1};
    case SpvBuiltInTessCoord: return (SlotRange){SLOT_TESS_COORD, 3};
    case SpvBuiltInTessLevelOuter: return (SlotRange){SLOT_TESS_OUTER, 4};
    case SpvBuiltInTessLevelInner: return (SlotRange){SLOT_TESS_INNER, 2};
    default: return (SlotRange){0};
    }
}

static void apply_decorations(Reader *r, Cursor *cursor, uint32_t id, int64_t member)
{
    static const SpvDecoration KINDS[] = {SpvDecorationFlat, SpvDecorationNoPerspective,
                                          SpvDecorationCentroid, SpvDecorationSample,
                                          SpvDecorationPerVertexKHR};
    for (uint32_t bit = 0; bit < COUNT_OF(KINDS); bit++)
        cursor->interpolation |= (uint32_t)has_decoration(r, id, member, KINDS[bit]) << bit;
    if (has_decoration(r, id, member, SpvDecorationPerPrimitiveEXT))
        cursor->interpolation |= INTERPOLATE_FLAT;
    cursor->location = decoration_or(r, id, member, SpvDecorationLocation, cursor->location);
    cursor->component = decoration_or(r, id, member, SpvDecorationComponent, 0);
    cursor->builtin = decoration_or(r, id, member, SpvDecorationBuiltIn, SpvBuiltInMax);
    if (cursor->builtin == SpvBuiltInBaryCoordNoPerspKHR)
        cursor->interpolation |= INTERPOLATE_LINEAR;
    cursor->stream = decoration_or(r, id, member, SpvDecorationStream, cursor->stream);
    cursor->buffer = decoration_or(r, id, member, SpvDecorationXfbBuffer, cursor->buffer);
    cursor->stride = decoration_or(r, id, member, SpvDecorationXfbStride, cursor->stride);
}

static void capture(Reader *r, InterfaceScalar *scalar, Cursor *cursor, uint32_t width)
{
    ShaderInfo *info = r->info;
    cursor->offset = ALIGN_UP(cursor->offset, 4 * width);
    if (cursor->buffer >= MAX_FEEDBACK_BUFFERS || cursor->stream >= MAX_STREAMS ||
        cursor->offset >= MAX_FEEDBACK_STRIDE || info->capture_count + width > COUNT_OF(info->captures))
        reject_instruction(r, "is beyond the limits of transform feedback");
    scalar->is_captured = true;
    info->stream_buffers[cursor->stream] |= 1 << cursor->buffer;
    for (uint32_t part = 0; part < width; part++, cursor->offset += 4)
        info->captures[info->capture_count++] =
            (Capture){(uint8_t)(scalar->slot + part), (uint8_t)cursor->buffer, (uint16_t)cursor->offset};
}

static void assign_vector(Reader *r, Interface *interface, const Type *type, Cursor *cursor)
{
    uint32_t width = ir_bits(type->scalar) == 64 ? 2 : 1;
    uint64_t end = 4 * (uint64_t)cursor->location + cursor->component + (uint64_t)width * type->scalar_count;
    if (!type->scalar || (cursor->builtin == SpvBuiltInMax && end > SLOT_POSITION))
        reject_instruction(r, "does not fit the interface between stages");
    for (uint32_t i = 0; i < type->scalar_count; i++) {
        InterfaceScalar scalar = {4 * cursor->location + cursor->component + width * i,
                                  cursor->interpolation,
                                  type->scalar,
                                  type->is_signed,
                                  false,
                                  cursor->builtin};
        if (cursor->builtin != SpvBuiltInMax) {
            SlotRange range = builtin_slots(cursor->builtin);
            scalar.component = cursor->component++;
            scalar.slot =
                scalar.component < range.count && width == 1 ? range.first + scalar.component : NO_SLOT;
        }
        if (r->captures && interface->is_output && cursor->buffer < MAX_FEEDBACK_BUFFERS)
            r->info->feedback_strides[cursor->buffer] =
                MAX(r->info->feedback_strides[cursor->buffer], cursor->stride);
        if (r->captures && interface->is_output && cursor->offset != NOT_CAPTURED)
            capture(r, &scalar, cursor, width);
        interface->scalars[interface->count++] = scalar;
    }
    cursor->location = (uint32_t)DIVIDE_UP(end, 4);
}

static void assign_slots(Reader *r, Interface *interface, const Type *type, Cursor *cursor);

static void assign_members(Reader *r, Interface *interface, const Type *type, Cursor *cursor)
{
    bool is_block = has_decoration(r, type->id, WHOLE, SpvDecorationBlock),
         is_captured = cursor->offset != NOT_CAPTURED;
    uint32_t start = is_captured ? ALIGN_UP(cursor->offset, type->alignment) : 0,
             next = is_captured ? start : NOT_CAPTURED;
    for (uint32_t i = 0; i < type->length; i++) {
        Cursor inner = *cursor;
        apply_decorations(r, &inner, type->id, i);
        bool has_offset = (is_block || is_captured) && has_decoration(r, type->id, i, SpvDecorationOffset);
        inner.offset = has_offset ? start + type->members[i].offset : next;
        assign_slots(r, interface, type->members[i].type, &inner);
        cursor->location = inner.location;
        next = is_captured ? inner.offset : NOT_CAPTURED;
    }
    /* Each block of an array has a buffer of its own. */
    if (is_block)
        cursor->buffer++;
    else if (is_captured)
        cursor->offset = ALIGN_UP(next, type->alignment);
}

static void assign_slots(Reader *r, Interface *interface, const Type *type, Cursor *cursor)
{
    ir_spend(r->shader, 1);
    if (!type->scalar_count)
        return;
    if (type->members)
        assign_members(r, interface, type, cursor);
    else if (!type->length || type->op == SpvOpTypeVector)
        assign_vector(r, interface, type, cursor);
    else
        for (uint32_t i = 0; i < type->length; i++)
            assign_slots(r, interface, type->element, cursor);
}

static bool is_per_patch(Reader *r, uint32_t id, const Type *type, SpvBuiltIn builtin)
{
    while (is_array(type))
        type = type->element;
    /* HLSL front ends put Patch on other built-ins too. */
    if (builtin != SpvBuiltInMax)
        return builtin == SpvBuiltInTessLevelOuter || builtin == SpvBuiltInTessLevelInner;
    return has_decoration(r, id, WHOLE, SpvDecorationPatch) ||
           has_decoration(r, type->id, 0, SpvDecorationPatch);
}

static bool is_per_primitive(Reader *r, uint32_t id, const Type *type, SpvBuiltIn builtin)
{
    return builtin_slots(builtin).first == SLOT_PRIMITIVE_INDICES ||
           has_decoration(r, id, WHOLE, SpvDecorationPerPrimitiveEXT) ||
           has_decoration(r, innermost_element(type)->id, 0, SpvDecorationPerPrimitiveEXT);
}

/* Or, of a mesh shader, an array over its primitives. */
static bool is_per_vertex(const Reader *r, const Interface *interface, const Type *type)
{
    Stage stage = r->info->stage;
    bool has_vertex_arrays = interface->is_output ? stage == STAGE_TESS_CONTROL || stage == STAGE_MESH
                                                  : stage >= STAGE_TESS_CONTROL && stage <= STAGE_GEOMETRY;
    return has_vertex_arrays && !interface->per_patch && is_array(type);
}

/* ---- Scalars in slots ---- */

static uint32_t slot_count(IrType type)
{
    return ir_bits(type) == 64 ? 2 : 1;
}

static IrType slot_type(IrType type)
{
    return ir_is_narrow_float(type) || type == IR_F32 ? IR_F32 : IR_I32;
}

static void split_into_slots(Builder *b, IrNode *value, bool is_signed, IrNode *slots[2])
{
    if (slot_count(value->type) == 2) {
        value = ir_to_word(b, value, IR_I64);
        slots[1] = ir_convert(b, IR_URESIZE, IR_I32, ir_with(b, IR_USHR, value, 32));
    }
    slots[0] = value->type == IR_BOOL ? ir_to_word(b, value, IR_I32)
                                      : ir_convert(b,
                                                   ir_is_float(value->type) ? IR_FRESIZE
                                                   : is_signed              ? IR_SRESIZE
                                                                            : IR_URESIZE,
                                                   slot_type(value->type), value);
}

static IrNode *join_slots(Builder *b, IrNode *const slots[2], IrType type)
{
    if (slot_type(type) == IR_F32)
        return ir_convert(b, IR_FRESIZE, type, slots[0]);
    IrNode *bits = slots[0];
    if (slot_count(type) == 2)
        bits = ir_binary(b, IR_OR, ir_to_word(b, bits, IR_I64),
                         ir_with(b, IR_SHL, ir_to_word(b, slots[1], IR_I64), 32));
    return ir_from_word(b, bits, type);
}

IrNode *slot_input(Reader *r, uint32_t slot, IrType type)
{
    IrNode *slots[2] = {0};
    for (uint32_t i = 0; i < slot_count(type); i++)
        slots[i] = ir_op(&r->builder, IR_INPUT, slot_type(type), slot + i, 0, NULL);
    return join_slots(&r->builder, slots, type);
}

static void read_inputs(Reader *r, const Interface *interface)
{
    for (uint32_t i = 0; i < interface->count; i++) {
        const InterfaceScalar *scalar = &interface->scalars[i];
        IrNode *value =
            scalar->builtin == SpvBuiltInMax ? NULL : builtin_input(r, scalar->builtin, scalar->component);
        if (!value && scalar->slot != NO_SLOT && r->info->stage < STAGE_COMPUTE) {
            value = slot_input(r, scalar->slot, scalar->type);
            uint32_t interpolation =
                scalar->interpolation | (slot_type(scalar->type) == IR_F32 ? 0 : INTERPOLATE_FLAT);
            memset(&r->info->interpolation[scalar->slot], (int)interpolation, slot_count(scalar->type));
            r->info->per_sample |= (interpolation & INTERPOLATE_SAMPLE) != 0;
        }
        if (value)
            ir_variable_store(&r->builder, interface->variable, ir_u32(&r->builder, i),
                              ir_is_integer(scalar->type)
                                  ? ir_convert(&r->builder, IR_URESIZE, scalar->type, value)
                                  : value);
    }
}

static bool is_unused_output(const Reader *r, uint32_t slot)
{
    return slot == NO_SLOT || (slot < SLOT_POSITION && r->source->unused_outputs[slot / 4] >> slot % 4 & 1);
}

void write_outputs(Reader *r, const Address *record)
{
    Builder *b = &r->builder;
    for (const Interface *interface = r->interfaces; interface; interface = interface->next) {
        ir_spend(r->shader, 1 + interface->count);
        for (uint32_t i = 0; interface->is_output && interface->variable && i < interface->count; i++) {
            const InterfaceScalar *scalar = &interface->scalars[i];
            if (!scalar->is_captured && is_unused_output(r, scalar->slot))
                continue;
            IrNode *slots[2];
            IrNode *value = ir_variable_load(b, interface->variable, ir_u32(b, i), scalar->type);
            check_output(r, interface, scalar->slot, value);
            split_into_slots(b, value, scalar->is_signed, slots);
            for (uint32_t part = 0, slot = scalar->slot; part < slot_count(scalar->type); part++, slot++) {
                if (record) {
                    r->info->writes[slot] = true;
                    ir_store(b, ir_advance(b, *record, slot * sizeof(uint32_t)), 1, &slots[part]);
                } else {
                    ir_op(b, IR_OUTPUT, IR_VOID, slot, 1, &slots[part]);
                }
            }
        }
    }
}

Pointer interface_pointer(Reader *r, uint32_t id, const Type *pointer_type)
{
    const Type *type = pointer_type->element;
    Cursor cursor = {.offset = decoration_or(r, id, WHOLE, SpvDecorationOffset, NOT_CAPTURED)};
    apply_decorations(r, &cursor, id, WHOLE);
    if (cursor.builtin == SpvBuiltInHelperInvocation && type->scalar_count == 1 && r->is_helper)
        return variable_pointer(r, type, r->is_helper);
    if (cursor.builtin == SpvBuiltInRayTmaxKHR && r->info->stage == STAGE_INTERSECTION)
        return closest_distance_pointer(r, type);
    if (decoration_or(r, id, WHOLE, SpvDecorationIndex, 0))
        cursor.location = SLOT_SECOND_COLOR / 4;

    Interface *interface = IR_NEW(r->shader, Interface, 1);
    interface->is_output = pointer_type->storage == SpvStorageClassOutput;
    interface->per_patch =
        (r->info->stage == STAGE_TESS_CONTROL || r->info->stage == STAGE_TESS_EVALUATION) &&
        is_per_patch(r, id, type, cursor.builtin);
    interface->per_primitive = r->info->stage == STAGE_MESH && is_per_primitive(r, id, type, cursor.builtin);
    bool at_vertices = r->info->stage == STAGE_FRAGMENT && !interface->is_output && is_array(type) &&
                       (cursor.interpolation & INTERPOLATE_NONE ||
                        has_decoration(r, innermost_element(type)->id, 0, SpvDecorationPerVertexKHR));
    bool per_vertex = at_vertices || is_per_vertex(r, interface, type);
    if (interface->is_output && !per_vertex && r->info->stage >= STAGE_COMPUTE)
        reject_instruction(r, "is an output that its stage cannot have");
    const Type *assigned = per_vertex ? type->element : type;
    if (assigned->scalar_count > SLOT_COUNT)
        reject_instruction(r, "is too large for the interface between stages");
    interface->scalars = IR_NEW(r->shader, InterfaceScalar, assigned->scalar_count);
    assign_slots(r, interface, assigned, &cursor);
    interface->next = r->interfaces;
    r->interfaces = interface;

    Pointer pointer = variable_pointer(r, type, NULL);
    pointer.interface = interface;
    if (!per_vertex && !interface->per_patch) {
        pointer.variable = interface->variable = ir_variable_create(r->shader, interface->count);
        if (!interface->is_output)
            read_inputs(r, interface);
        return pointer;
    }
    for (uint32_t i = 0; per_vertex && r->info->stage != STAGE_MESH && i < interface->count; i++) {
        const InterfaceScalar *scalar = &interface->scalars[i];
        if (scalar->slot == NO_SLOT)
            continue;
        memset(&(interface->is_output ? r->info->writes : r->info->reads)[scalar->slot], true,
               slot_count(scalar->type));
        if (at_vertices)
            memset(&r->info->interpolation[scalar->slot], INTERPOLATE_NONE, slot_count(scalar->type));
    }
    pointer.kind = POINTS_TO_RECORDS;
    pointer.vertex = per_vertex ? NULL : pointer.index;
    return pointer;
}

/* ---- Records ---- */

IrNode *interface_slot(Reader *r, const Pointer *pointer, uint32_t scalar)
{
    Builder *b = &r->builder;
    Interface *interface = pointer->interface;
    IrNode *index = ir_with(b, IR_IADD, pointer->index, scalar);
    if (ir_is_constant(index) && index->immediate < interface->count)
        return ir_u32(b, interface->scalars[index->immediate].slot);
    if (!interface->slot_table) {
        uint32_t slots[SLOT_COUNT];
        for (uint32_t i = 0; i < interface->count; i++)
            slots[i] = interface->scalars[i].slot;
        interface->slot_table = ir_add_constant_data(r->shader, slots, interface->count * sizeof *slots);
    }
    Address entry = {ir_with(b, IR_IADD, ir_leaf(b, IR_CONSTANT_DATA), interface->slot_table),
                     ir_with(b, IR_IMUL, index, sizeof(uint32_t)),
                     ir_u32(b, interface->count * sizeof(uint32_t)), IR_READ_ONLY};
    return ir_load_scalar(b, entry, IR_I32);
}

static IrNode *input_record_index(Reader *r, IrNode *vertex)
{
    Builder *b = &r->builder;
    bool is_geometry = r->info->stage == STAGE_GEOMETRY;
    IrNode *entry =
        ir_with(b, IR_UMIN, vertex, (is_geometry ? MAX_GEOMETRY_INPUT_VERTICES : MAX_PATCH_VERTICES) - 1);
    if (is_geometry)
        entry = ir_binary(b, IR_IADD, entry,
                          ir_with(b, IR_IMUL, ir_leaf(b, IR_LANE), MAX_GEOMETRY_INPUT_VERTICES));
    return ir_load_scalar(b,
                          (Address){IR_CALL_FIELD(b, vertex_table, IR_I64),
                                    ir_with(b, IR_IMUL, entry, sizeof(uint32_t)), NULL, IR_READ_ONLY},
                          IR_I32);
}

/* `part` is 1 for the high word of a 64-bit scalar. */
static Address record_address(Reader *r, const Pointer *pointer, uint32_t part)
{
    Builder *b = &r->builder;
    const Interface *interface = pointer->interface;
    IrNode *own_slot = ir_with(b, IR_IADD, interface_slot(r, pointer, 0), part);
    if (r->info->stage == STAGE_MESH)
        return mesh_output_address(r, pointer, own_slot);
    IrNode *record = interface->per_patch   ? ir_u32(b, 0)
                     : interface->is_output ? ir_with(b, IR_UMIN, pointer->vertex, MAX_PATCH_VERTICES - 1)
                                            : input_record_index(r, pointer->vertex);
    IrNode *slot = ir_binary(b, IR_IADD, ir_with(b, IR_IMUL, record, SLOT_COUNT), own_slot);
    return (Address){
        .base = interface->per_patch   ? IR_CALL_FIELD(b, patch_record, IR_I64)
                : interface->is_output ? IR_CALL_FIELD(b, output_records, IR_I64)
                                       : IR_CALL_FIELD(b, input_records, IR_I64),
        .offset = ir_with(b, IR_IMUL, slot, sizeof(uint32_t)),
        .flags = interface->is_output ? IR_WORKER_LOCAL : IR_READ_ONLY,
    };
}

static IrNode *load_at_vertex(Reader *r, const Pointer *pointer, uint32_t part, IrType type)
{
    Builder *b = &r->builder;
    IrNode *operands[] = {ir_with(b, IR_IADD, interface_slot(r, pointer, 0), part), pointer->vertex,
                          ir_u32(b, 0)};
    return ir_op(b, IR_INTERPOLATE, type, AT_VERTEX, COUNT_OF(operands), operands);
}

IrNode *load_record(Reader *r, const Pointer *pointer, IrType type)
{
    IrNode *slots[2] = {0};
    for (uint32_t part = 0; part < slot_count(type); part++)
        slots[part] = r->info->stage == STAGE_FRAGMENT
                          ? load_at_vertex(r, pointer, part, slot_type(type))
                          : ir_load_scalar(&r->builder, record_address(r, pointer, part), slot_type(type));
    return join_slots(&r->builder, slots, type);
}

void store_record(Reader *r, const Pointer *pointer, IrNode *value)
{
    if (!pointer->interface->is_output)
        reject_instruction(r, "writes to an input");
    IrNode *slots[2];
    split_into_slots(&r->builder, value, false, slots);
    for (uint32_t part = 0; part < slot_count(value->type); part++)
        ir_store(&r->builder, record_address(r, pointer, part), 1, &slots[part]);
}
