/* Rays and hits as shaders see them. They lie in memory lane beside lane, as ray_call.h says. */
#include "ray_reader.h"

enum { MAX_RAY_FRAME_BYTES = 1 << 26 };

static Address lane_place(Builder *b, Address structure, size_t field, IrType type)
{
    structure.offset = ir_binary(b, IR_IADD, ir_with(b, IR_IADD, structure.offset, (int64_t)field),
                                 ir_with(b, IR_IMUL, ir_leaf(b, IR_LANE), ir_bits(type) / 8));
    return structure;
}

IrNode *load_lane(Reader *r, Address structure, size_t field, IrType type)
{
    return ir_load_scalar(&r->builder, lane_place(&r->builder, structure, field, type), type);
}

void store_lane(Reader *r, Address structure, size_t field, IrNode *value)
{
    ir_store(&r->builder, lane_place(&r->builder, structure, field, value->type), 1, &value);
}

uint32_t reserve_in_frame(Reader *r, uint64_t bytes)
{
    uint32_t position = r->shader->private_bytes;
    if (position + bytes > MAX_RAY_FRAME_BYTES)
        reject(r, "its payloads and ray queries take more than %d bytes", MAX_RAY_FRAME_BYTES);
    r->shader->private_bytes += (uint32_t)bytes;
    return IR_FRAME_HEADER_BYTES + position;
}

/* ---- Variables that shaders hand to each other ---- */

static Address slot_of(Builder *b, const Pointer *pointer, uint32_t scalar)
{
    Address slot = pointer->address;
    slot.offset =
        ir_binary(b, IR_IADD, slot.offset,
                  ir_with(b, IR_IMUL, ir_with(b, IR_IADD, pointer->index, scalar), sizeof(LaneSlot)));
    return slot;
}

IrNode *load_from_lanes(Reader *r, const Pointer *pointer, uint32_t scalar, IrType type)
{
    Builder *b = &r->builder;
    Address slot = slot_of(b, pointer, scalar);
    IrNode *bits = load_lane(r, slot, 0, IR_I32);
    if (ir_bits(type) == 64)
        bits = ir_binary(
            b, IR_OR, ir_to_word(b, bits, IR_I64),
            ir_with(b, IR_SHL, ir_to_word(b, load_lane(r, slot, sizeof(Lanes), IR_I32), IR_I64), 32));
    return ir_from_word(b, bits, type);
}

static void split_into_words(Builder *b, IrNode *value, IrNode *words[2])
{
    IrNode *bits = ir_to_word(b, value, IR_I64);
    words[0] = ir_from_word(b, bits, IR_I32);
    words[1] = ir_from_word(b, ir_with(b, IR_USHR, bits, 32), IR_I32);
}

void store_to_lanes(Reader *r, const Pointer *pointer, uint32_t scalar, IrNode *value)
{
    Builder *b = &r->builder;
    IrNode *words[2];
    uint32_t count = ir_bits(value->type) == 64 ? 2 : 1;
    if (count == 2)
        split_into_words(b, value, words);
    else
        words[0] = ir_to_word(b, value, IR_I32);
    for (uint32_t i = 0; i < count; i++)
        store_lane(r, slot_of(b, pointer, scalar), i * sizeof(Lanes), words[i]);
}

/* ---- Properties ---- */

static IrNode *ray_word(Reader *r, Address query, size_t field, uint32_t component, IrType type)
{
    return load_lane(r, query, offsetof(RayQuery, rays) + field + component % 3 * sizeof(Lanes), type);
}

static IrNode *has_hit(Reader *r, Address hits)
{
    return ir_nonzero(&r->builder, load_lane(r, hits, offsetof(RayHits, type), IR_I32));
}

static IrNode *hit_word(Reader *r, Address hits, size_t field, IrType type)
{
    return ir_select(&r->builder, has_hit(r, hits), load_lane(r, hits, field, type),
                     ir_constant(&r->builder, type, 0));
}

/* Without a hit, its instance is all zeros. */
static Address instance_of(Reader *r, Address hits, size_t field)
{
    Builder *b = &r->builder;
    return (Address){ir_select(b, has_hit(r, hits), load_lane(r, hits, offsetof(RayHits, instance), IR_I64),
                               ir_with(b, IR_IADD, ir_leaf(b, IR_CONSTANT_DATA), r->no_instance)),
                     ir_u32(b, (uint32_t)field)};
}

static IrNode *instance_word(Reader *r, Address hits, size_t field, uint32_t mask)
{
    return ir_with(&r->builder, IR_AND, ir_load_scalar(&r->builder, instance_of(r, hits, field), IR_I32),
                   mask);
}

static void load_matrix_row(Reader *r, Address hits, size_t matrix, uint32_t row, IrNode *elements[4])
{
    ir_load(&r->builder, instance_of(r, hits, matrix + row * sizeof(float[4])), IR_F32, 4, elements);
}

static IrNode *matrix_element(Reader *r, Address hits, size_t matrix, uint32_t component)
{
    IrNode *elements[4];
    load_matrix_row(r, hits, matrix, component % 3, elements);
    return elements[component / 3 % 4];
}

/* With the arithmetic of traverse.c. */
static IrNode *in_object_space(Reader *r, Address query, Address hits, size_t field, uint32_t axis)
{
    Builder *b = &r->builder;
    uint32_t flags = b->float_flags;
    b->float_flags = IR_EXACT;
    IrNode *row[4], *sum = NULL;
    load_matrix_row(r, hits, offsetof(RayInstance, to_object), axis % 3, row);
    for (uint32_t i = 0; i < 3; i++) {
        IrNode *term = ir_binary(b, IR_FMUL, row[i], ray_word(r, query, field, i, IR_F32));
        sum = sum ? ir_binary(b, IR_FADD, sum, term) : term;
    }
    if (field == offsetof(Rays, origin))
        sum = ir_binary(b, IR_FADD, sum, row[3]);
    b->float_flags = flags;
    return sum;
}

static IrNode *vertex_coordinate(Reader *r, Address hits, uint32_t component)
{
    Builder *b = &r->builder;
    IrNode *is_triangle =
        ir_with(b, IR_IEQ, load_lane(r, hits, offsetof(RayHits, type), IR_I32), HIT_TRIANGLE);
    IrNode *stride = load_lane(r, hits, offsetof(RayHits, vertex_stride), IR_I32);
    Address coordinate = {
        ir_select(b, is_triangle, load_lane(r, hits, offsetof(RayHits, vertices), IR_I64),
                  ir_leaf(b, IR_CONSTANT_DATA)),
        ir_select(b, is_triangle, ir_with(b, IR_IMUL, stride, component % 9), ir_u32(b, 0))};
    return ir_load_scalar(b, coordinate, IR_F32);
}

IrNode *ray_property(Reader *r, Address query, Address hits, SpvBuiltIn builtin, uint32_t component)
{
    if (!r->no_instance)
        r->no_instance = ir_add_constant_data(r->shader, &(RayInstance){0}, sizeof(RayInstance));
    switch ((uint32_t)builtin) {
    case SpvBuiltInWorldRayOriginKHR: return ray_word(r, query, offsetof(Rays, origin), component, IR_F32);
    case SpvBuiltInWorldRayDirectionKHR:
        return ray_word(r, query, offsetof(Rays, direction), component, IR_F32);
    case SpvBuiltInRayTminKHR: return ray_word(r, query, offsetof(Rays, t_min), 0, IR_F32);
    case SpvBuiltInIncomingRayFlagsKHR: return ray_word(r, query, offsetof(Rays, flags), 0, IR_I32);
    case SpvBuiltInCullMaskKHR:
        return ir_with(&r->builder, IR_AND, ray_word(r, query, offsetof(Rays, cull_mask), 0, IR_I32),
                       UINT8_MAX);
    case SpvBuiltInRayTmaxKHR: return load_lane(r, hits, offsetof(RayHits, t), IR_F32);
    case SpvBuiltInPrimitiveId: return hit_word(r, hits, offsetof(RayHits, primitive), IR_I32);
    case SpvBuiltInRayGeometryIndexKHR: return hit_word(r, hits, offsetof(RayHits, geometry), IR_I32);
    case SpvBuiltInHitKindKHR: return hit_word(r, hits, offsetof(RayHits, kind), IR_I32);
    case SpvBuiltInInstanceId: return instance_word(r, hits, offsetof(RayInstance, index), UINT32_MAX);
    case SpvBuiltInInstanceCustomIndexKHR:
        return instance_word(r, hits, INSTANCE_CUSTOM_INDEX_OFFSET, INSTANCE_FIELD_MASK);
    case PROPERTY_RECORD_OFFSET: return instance_word(r, hits, INSTANCE_RECORD_OFFSET, INSTANCE_FIELD_MASK);
    case SpvBuiltInObjectToWorldKHR:
        return matrix_element(r, hits, offsetof(RayInstance, to_world), component);
    case SpvBuiltInWorldToObjectKHR:
        return matrix_element(r, hits, offsetof(RayInstance, to_object), component);
    case SpvBuiltInObjectRayOriginKHR:
        return in_object_space(r, query, hits, offsetof(Rays, origin), component);
    case SpvBuiltInObjectRayDirectionKHR:
        return in_object_space(r, query, hits, offsetof(Rays, direction), component);
    case SpvBuiltInHitTriangleVertexPositionsKHR: return vertex_coordinate(r, hits, component);
    default: return NULL;
    }
}

/* ---- Calls ---- */

void read_rays(Reader *r, uint32_t scene, uint32_t origin, IrNode *words[RAY_WORDS])
{
    split_into_words(&r->builder, scalar_at(r, scene), words);
    words[offsetof(Rays, flags) / sizeof(Lanes)] = index_at(r, scene + 1);
    words[offsetof(Rays, cull_mask) / sizeof(Lanes)] = index_at(r, scene + 2);
    /* A vector and a limit, twice. */
    IrNode **next = words + offsetof(Rays, origin) / sizeof(Lanes);
    for (uint32_t operand = 0; operand < 4; operand++) {
        Numbers numbers = numbers_like(r, origin + operand, operand % 2 ? 1 : 3);
        for (uint32_t i = 0; i < numbers.count; i++)
            *next++ = ir_convert(&r->builder, IR_FRESIZE, IR_F32, numbers.at[i]);
    }
}

IrNode *call_ray_function(Reader *r, RayFunctionKind function, Address memory, uint32_t count,
                          IrNode *const *arguments)
{
    IrNode *operands[2 + sizeof(TraceArguments) / sizeof(Lanes)] = {
        memory.base, ir_to_word(&r->builder, memory.size, IR_I64)};
    memcpy((void *)(operands + 2), (const void *)arguments, count * sizeof(IrNode *));
    return ir_op(&r->builder, IR_RAYS, IR_I32, function, 2 + count, operands);
}
