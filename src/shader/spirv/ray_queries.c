/* Ray queries. A variable of this type holds the number of a RayQuery in the frame, or 0 until it is
 * initialised. That is nearly always a constant, so what a shader asks of a query is a plain vector load. */
#include "ray_reader.h"

static const struct {
    SpvOp op;
    uint32_t property;
} GETTERS[] = {
    {SpvOpRayQueryGetRayTMinKHR, SpvBuiltInRayTminKHR},
    {SpvOpRayQueryGetRayFlagsKHR, SpvBuiltInIncomingRayFlagsKHR},
    {SpvOpRayQueryGetWorldRayOriginKHR, SpvBuiltInWorldRayOriginKHR},
    {SpvOpRayQueryGetWorldRayDirectionKHR, SpvBuiltInWorldRayDirectionKHR},
    {SpvOpRayQueryGetIntersectionTKHR, SpvBuiltInRayTmaxKHR},
    {SpvOpRayQueryGetIntersectionInstanceCustomIndexKHR, SpvBuiltInInstanceCustomIndexKHR},
    {SpvOpRayQueryGetIntersectionInstanceIdKHR, SpvBuiltInInstanceId},
    {SpvOpRayQueryGetIntersectionInstanceShaderBindingTableRecordOffsetKHR, PROPERTY_RECORD_OFFSET},
    {SpvOpRayQueryGetIntersectionGeometryIndexKHR, SpvBuiltInRayGeometryIndexKHR},
    {SpvOpRayQueryGetIntersectionPrimitiveIndexKHR, SpvBuiltInPrimitiveId},
    {SpvOpRayQueryGetIntersectionObjectRayOriginKHR, SpvBuiltInObjectRayOriginKHR},
    {SpvOpRayQueryGetIntersectionObjectRayDirectionKHR, SpvBuiltInObjectRayDirectionKHR},
    {SpvOpRayQueryGetIntersectionObjectToWorldKHR, SpvBuiltInObjectToWorldKHR},
    {SpvOpRayQueryGetIntersectionWorldToObjectKHR, SpvBuiltInWorldToObjectKHR},
    {SpvOpRayQueryGetIntersectionTriangleVertexPositionsKHR, SpvBuiltInHitTriangleVertexPositionsKHR},
};

enum { MAX_PROPERTY_SCALARS = 12 };

/* Queries follow the payloads, which are all declared by now. Number 0 lies before them, so out of bounds. */
static Address all_queries(Reader *r)
{
    Builder *b = &r->builder;
    if (!r->shader->query_bytes)
        r->shader->query_start = r->shader->private_bytes;
    return (Address){
        ir_with(b, IR_IADD, ir_leaf(b, IR_FRAME), IR_FRAME_HEADER_BYTES + r->shader->query_start),
        ir_u32(b, 0), ir_u32(b, MAX_BUFFER_RANGE), IR_WORKER_LOCAL};
}

static Address query_numbered(Reader *r, IrNode *number)
{
    Address query = all_queries(r);
    query.offset = ir_with(&r->builder, IR_IMUL, ir_with(&r->builder, IR_ISUB, number, 1), sizeof(RayQuery));
    return query;
}

static Pointer query_pointer(Reader *r, uint32_t index)
{
    Pointer pointer = pointer_at(r, index);
    if (pointer.type->op != SpvOpTypeRayQueryKHR || !pointer.declaration)
        reject_instruction(r, "needs a variable that is a ray query");
    return pointer;
}

static IrNode *number_at(Reader *r, uint32_t index)
{
    Pointer pointer = query_pointer(r, index);
    return load_pointee(r, &pointer)[0];
}

/* The calls of a function share its queries, since no two of them run at once. */
static IrNode *assign_number(Reader *r, const Pointer *pointer)
{
    Id *declaration = pointer->declaration;
    if (!declaration->first_query) {
        uint64_t bytes = (uint64_t)pointer->variable->length * sizeof(RayQuery);
        all_queries(r);
        reserve_in_frame(r, bytes);
        declaration->first_query = 1 + r->shader->query_bytes / sizeof(RayQuery);
        r->shader->query_bytes += (uint32_t)bytes;
    }
    return ir_with(&r->builder, IR_IADD, pointer->index, declaration->first_query);
}

static void initialise(Reader *r)
{
    Pointer pointer = query_pointer(r, 1);
    IrNode *number = assign_number(r, &pointer), *words[RAY_WORDS], *zero = ir_u32(&r->builder, 0);
    store_pointee(r, &pointer, &number);
    Address query = query_numbered(r, number);
    read_rays(r, 2, 5, words);
    for (uint32_t i = 0; i < RAY_WORDS; i++)
        store_lane(r, query, offsetof(RayQuery, rays) + i * sizeof(Lanes), words[i]);
    store_lane(r, query, offsetof(RayQuery, progress), ir_u32(&r->builder, RAY_IS_NEW));
    store_lane(r, query, offsetof(RayQuery, committed.t), words[offsetof(Rays, t_max) / sizeof(Lanes)]);
    store_lane(r, query, offsetof(RayQuery, committed.type), zero);
    store_lane(r, query, offsetof(RayQuery, candidate.t), zero);
    store_lane(r, query, offsetof(RayQuery, candidate.type), zero);
}

static bool asks_about_committed(Reader *r)
{
    return word_count(r) > 4 && constant_at(r, 4) == SpvRayQueryIntersectionRayQueryCommittedIntersectionKHR;
}

static Address hits_of(Reader *r, Address query)
{
    return ir_advance(&r->builder, query,
                      asks_about_committed(r) ? offsetof(RayQuery, committed)
                                              : offsetof(RayQuery, candidate));
}

static void define_property(Reader *r, uint32_t property)
{
    Address query = query_numbered(r, number_at(r, 3)), hits = hits_of(r, query);
    IrNode *scalars[MAX_PROPERTY_SCALARS];
    uint32_t count = MIN(result_type(r)->scalar_count, (uint32_t)MAX_PROPERTY_SCALARS);
    for (uint32_t i = 0; i < count; i++)
        scalars[i] = ray_property(r, query, hits, (SpvBuiltIn)property, i);
    define_result(r, scalars, count);
}

/* What only queries can ask. Each holds for one type of hit, and is zero otherwise. */
static void define_detail(Reader *r)
{
    Builder *b = &r->builder;
    Address hits = hits_of(r, query_numbered(r, number_at(r, 3)));
    IrNode *type = load_lane(r, hits, offsetof(RayHits, type), IR_I32), *scalars[BARYCENTRIC_COUNT];
    IrNode *is_triangle = ir_with(b, IR_IEQ, type, HIT_TRIANGLE), *is_box = ir_with(b, IR_IEQ, type, HIT_BOX);
    uint32_t count = 1;
    switch (opcode(r)) {
    case SpvOpRayQueryGetIntersectionTypeKHR:
        scalars[0] = asks_about_committed(r) ? type : ir_to_word(b, is_box, IR_I32);
        break;
    case SpvOpRayQueryGetIntersectionFrontFaceKHR:
        scalars[0] = ir_binary(
            b, IR_AND, is_triangle,
            ir_with(b, IR_IEQ, load_lane(r, hits, offsetof(RayHits, kind), IR_I32), HIT_KIND_FRONT));
        break;
    case SpvOpRayQueryGetIntersectionCandidateAABBOpaqueKHR:
        scalars[0] = ir_binary(b, IR_AND, is_box,
                               ir_nonzero(b, load_lane(r, hits, offsetof(RayHits, is_opaque), IR_I32)));
        break;
    default:
        for (count = 0; count < BARYCENTRIC_COUNT; count++)
            scalars[count] = ir_select(
                b, is_triangle,
                load_lane(r, hits, offsetof(RayHits, attributes) + count * sizeof(LaneSlot), IR_F32),
                ir_float(b, IR_F32, 0));
    }
    define_result(r, scalars, count);
}

static void commit(Reader *r, IrNode *distance)
{
    call_ray_function(r, RAY_COMMIT, all_queries(r), 2,
                      (IrNode *[]){number_at(r, 1), ir_convert(&r->builder, IR_FRESIZE, IR_F32, distance)});
}

static void convert_to_structure(Reader *r)
{
    Builder *b = &r->builder;
    uint32_t count = value_at(r, 3)->type->scalar_count == 1 ? 1 : 2;
    IrNode **words = scalars_at(r, 3, count), *address = ir_to_word(b, words[0], IR_I64);
    if (count == 2)
        address = ir_binary(b, IR_OR, address, ir_with(b, IR_SHL, ir_to_word(b, words[1], IR_I64), 32));
    define_result(r, &address, 1);
}

bool read_ray_query(Reader *r)
{
    Builder *b = &r->builder;
    for (size_t i = 0; i < COUNT_OF(GETTERS); i++) {
        if (GETTERS[i].op == opcode(r)) {
            define_property(r, GETTERS[i].property);
            return true;
        }
    }
    switch (opcode(r)) {
    case SpvOpConvertUToAccelerationStructureKHR: convert_to_structure(r); return true;
    case SpvOpRayQueryInitializeKHR: initialise(r); return true;
    case SpvOpRayQueryProceedKHR: {
        IrNode *number = number_at(r, 3);
        IrNode *has_candidate = ir_nonzero(b, call_ray_function(r, RAY_PROCEED, all_queries(r), 1, &number));
        define_result(r, &has_candidate, 1);
        return true;
    }
    case SpvOpRayQueryTerminateKHR:
        store_lane(r, query_numbered(r, number_at(r, 1)), offsetof(RayQuery, progress),
                   ir_u32(b, RAY_HAS_ENDED));
        return true;
    case SpvOpRayQueryConfirmIntersectionKHR: commit(r, ir_float(b, IR_F32, -1)); return true;
    case SpvOpRayQueryGenerateIntersectionKHR: commit(r, scalar_at(r, 2)); return true;
    case SpvOpRayQueryGetIntersectionTypeKHR:
    case SpvOpRayQueryGetIntersectionFrontFaceKHR:
    case SpvOpRayQueryGetIntersectionCandidateAABBOpaqueKHR:
    case SpvOpRayQueryGetIntersectionBarycentricsKHR: define_detail(r); return true;
    default: return false;
    }
}
