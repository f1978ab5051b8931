/* Calls into C and into kernels. */
#include "emitter.h"

static void call_function(Emitter *e, LLVMValueRef function, LLVMValueRef *arguments, unsigned count)
{
    LLVMTypeRef types[IR_MAX_PARAMETERS];
    for (unsigned i = 0; i < count; i++)
        types[i] = LLVMTypeOf(arguments[i]);
    LLVMBuildCall2(e->builder, LLVMFunctionType(e->types[IR_VOID], types, count, false), function, arguments,
                   count, "");
}

static uint32_t used_components(const IrNode *image)
{
    uint32_t used = 0;
    for (const IrNode *node = image->next; node && node->op == IR_EXTRACT; node = node->next)
        used |= 1U << node->immediate;
    return used;
}

static uint32_t image_flags(const Emitter *e, const IrNode *node)
{
    return ir_image_flags(node) | used_components(node) << IMAGE_USED_COMPONENTS_SHIFT |
           (e->shader->info.stage == STAGE_FRAGMENT ? IMAGE_IN_QUADS : 0);
}

static void put_arguments(Emitter *e, const IrNode *node, LLVMValueRef arguments)
{
    uint32_t next = 2;
    for_each_bit (argument, ir_image_arguments(node))
        store(e, vector(e, node->operands[next++]), offset_by(e, arguments, argument * sizeof(Lanes)));
}

static void call_image_function(Emitter *e, const IrNode *node, LLVMValueRef descriptors[2],
                                LLVMValueRef lanes)
{
    put_arguments(e, node, e->image_arguments);
    LLVMValueRef table = CALL_FIELD(e, images, e->pointer);
    LLVMValueRef arguments[] = {
        table,
        LLVMBuildIntToPtr(e->builder, descriptors[0], e->pointer, ""),
        LLVMBuildIntToPtr(e->builder, descriptors[1], e->pointer, ""),
        e->image_arguments,
        int32(e, image_flags(e, node)),
        lanes,
    };
    call_function(e,
                  load(e, e->pointer, offset_by(e, table, ir_image_function(node) * sizeof(ImageFunction *))),
                  arguments, COUNT_OF(arguments));
}

/* Takes the descriptors of `lane`, and returns the active lanes that have the same. */
static LLVMValueRef lanes_alike(Emitter *e, const IrNode *node, LLVMValueRef lane,
                                LLVMValueRef descriptors[2])
{
    LLVMValueRef same = e->active;
    for (uint32_t i = 0; i < 2; i++) {
        bool is_uniform = ir_is_uniform(node->operands[i]);
        LLVMValueRef all = is_uniform ? held(e, node->operands[i]) : vector(e, node->operands[i]);
        descriptors[i] = is_uniform ? all : LLVMBuildExtractElement(e->builder, all, lane, "");
        if (!is_uniform)
            same = LLVMBuildAnd(e->builder, same,
                                LLVMBuildICmp(e->builder, LLVMIntEQ, all, splat(e, descriptors[i]), ""), "");
    }
    return same;
}

static void call_for_each_descriptor(Emitter *e, const IrNode *node, LLVMValueRef results)
{
    LLVMTypeRef lanes_type = vector_type(e, IR_I32);
    for_each_bit (component, used_components(node))
        store(e, LLVMConstNull(lanes_type), offset_by(e, results, component * sizeof(Lanes)));

    LaneLoop loop = begin_lane_loop(e, e->active);
    LLVMValueRef descriptors[2], same = lanes_alike(e, node, loop.lane, descriptors);
    call_image_function(e, node, descriptors, lane_bits(e, same));
    for_each_bit (component, used_components(node)) {
        LLVMValueRef result = offset_by(e, results, component * sizeof(Lanes));
        LLVMValueRef fresh = load(e, lanes_type, offset_by(e, e->image_arguments, component * sizeof(Lanes)));
        store(e, LLVMBuildSelect(e->builder, same, fresh, load(e, lanes_type, result), ""), result);
    }
    end_lane_loop(e, &loop, lane_bits(e, same));
}

static bool has_uniform_descriptors(const IrNode *node)
{
    return ir_is_uniform(node->operands[0]) && ir_is_uniform(node->operands[1]);
}

static void leave_request(Emitter *e, const IrNode *node, LLVMValueRef descriptors[2])
{
    LLVMValueRef request = request_in(e, e->frame);
    put_arguments(e, node, paused_arguments(e, e->frame_index));
    store(e, descriptors[0], offset_by(e, request, offsetof(ImageRequest, image)));
    store(e, descriptors[1], offset_by(e, request, offsetof(ImageRequest, sampler)));
    store(e, int32(e, image_flags(e, node)), offset_by(e, request, offsetof(ImageRequest, flags)));
    store(e, constant_like(e->types[IR_I16], ir_image_function(node)),
          offset_by(e, request, offsetof(ImageRequest, function)));
    store(e, LLVMBuildBitCast(e->builder, e->active, e->types[IR_I16], ""),
          offset_by(e, request, offsetof(ImageRequest, mask)));
}

/* Lanes that turn out to differ make their own calls, and then pause only to keep in step. */
static void request_and_pause(Emitter *e, const IrNode *node)
{
    LLVMValueRef active = lane_bits(e, e->active), descriptors[2];
    LLVMValueRef first = lowest_bit(e, LLVMBuildOr(e->builder, active, int32(e, 1U << (LANES - 1)), ""));
    LLVMValueRef same = lanes_alike(e, node, first, descriptors);
    LLVMBasicBlockRef alike = new_block(e), done = new_block(e);
    if (!has_uniform_descriptors(node)) {
        LLVMBasicBlockRef different = new_block(e);
        LLVMBuildCondBr(e->builder, LLVMBuildICmp(e->builder, LLVMIntEQ, lane_bits(e, same), active, ""),
                        alike, different);
        continue_in(e, different);
        call_for_each_descriptor(e, node, paused_arguments(e, e->frame_index));
        LLVMBuildBr(e->builder, done);
    }
    continue_in(e, alike);
    leave_request(e, node, descriptors);
    continue_in(e, done);
    emit_pause(e);
}

void emit_serving(Emitter *e, LLVMValueRef frames, LLVMValueRef count)
{
    LLVMValueRef table = CALL_FIELD(e, images, e->pointer);
    LLVMValueRef arguments[] = {table, request_in(e, frames), int32(e, e->shader->frame_bytes),
                                paused_arguments(e, int32(e, 0)), count};
    call_function(e, load(e, e->pointer, offset_by(e, table, offsetof(ImageFunctions, serve))), arguments,
                  COUNT_OF(arguments));
}

void emit_image(Emitter *e, const IrNode *node)
{
    _Static_assert(offsetof(ImageArguments, data) == 0, "results are read from the start");
    LLVMValueRef results = e->image_arguments;
    if (node->flags & IR_PAUSES) {
        request_and_pause(e, node);
        results = paused_arguments(e, e->frame_index);
    } else if (has_uniform_descriptors(node)) {
        call_image_function(e, node, (LLVMValueRef[]){held(e, node->operands[0]), held(e, node->operands[1])},
                            lane_bits(e, e->active));
    } else {
        results = local(e, LLVMArrayType2(vector_type(e, IR_I32), 4));
        call_for_each_descriptor(e, node, results);
    }
    e->source = (Source){FROM_LANES, results};
}

void emit_sample_items(Emitter *e, const IrNode *node)
{
    LLVMValueRef table = CALL_FIELD(e, images, e->pointer);
    LLVMValueRef arguments[] = {
        table,
        as_pointer(e, node->operands[0]),
        as_pointer(e, node->operands[1]),
        offset_by(e, e->samples, node->immediate >> 32),
        int32(e, image_flags(e, node)),
        CALL_FIELD(e, item_count, e->types[IR_I32]),
    };
    call_function(e,
                  load(e, e->pointer,
                       offset_by(e, table,
                                 offsetof(ImageFunctions, call_batches) +
                                     ir_image_function(node) * sizeof(ImageBatchFunction *))),
                  arguments, COUNT_OF(arguments));
}

void emit_invoke(Emitter *e, const IrNode *node)
{
    LLVMValueRef arguments[IR_MAX_PARAMETERS];
    uint32_t scalars = (uint32_t)node->immediate;
    for (uint32_t i = 0; i < scalars; i++)
        arguments[i] = held(e, node->operands[1 + i]);
    for (uint32_t i = 0; 1 + scalars + i < node->operand_count; i++)
        store(e, vector(e, node->operands[1 + scalars + i]),
              offset_by(e, e->image_arguments, i * sizeof(Lanes)));
    arguments[scalars] = e->image_arguments;
    call_function(e, as_pointer(e, node->operands[0]), arguments, scalars + 1);
    e->source = (Source){FROM_LANES, e->image_arguments};
}

LLVMValueRef emit_interpolate(Emitter *e, const IrNode *node)
{
    for (uint32_t i = 0; i < node->operand_count; i++)
        store(e, vector(e, node->operands[i]), offset_by(e, e->image_arguments, i * sizeof(Lanes)));
    LLVMValueRef arguments[] = {e->call, e->image_arguments, int32(e, (uint32_t)node->immediate), e->item};
    call_function(e, CALL_FIELD(e, interpolate, e->pointer), arguments, COUNT_OF(arguments));
    return load(e, node_type(e, node), e->image_arguments);
}

LLVMValueRef emit_rays(Emitter *e, const IrNode *node)
{
    for (uint32_t i = 2; i < node->operand_count; i++)
        store(e, vector(e, node->operands[i]), offset_by(e, e->image_arguments, (i - 2) * sizeof(Lanes)));
    LLVMValueRef arguments[] = {e->call, as_pointer(e, node->operands[0]), held(e, node->operands[1]),
                                e->image_arguments, lane_bits(e, e->active)};
    LLVMValueRef entry =
        offset_by(e, CALL_FIELD(e, rays, e->pointer), node->immediate * sizeof(RayFunction *));
    call_function(e, load(e, e->pointer, entry), arguments, COUNT_OF(arguments));
    return load(e, node_type(e, node), e->image_arguments);
}
