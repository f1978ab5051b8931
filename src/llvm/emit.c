/* The function around a shader: a loop over the items of a call, and within each over its subgroups.
 *
 * With barriers or pauses, the loop over subgroups repeats. Each runs until its next stop and notes in its
 * frame where to resume; so a barrier costs one indirect branch, and one in divergent flow cannot hang.
 * Barriers are numbered from 1, and pauses after them. */
#include "emit.h"
#include "emitter.h"

#include <stdlib.h>

enum { RESUME_OFFSET = 0, ACTIVE_OFFSET = 4, REQUEST_OFFSET = 8, FINISHED = 0 };
_Static_assert(REQUEST_OFFSET + sizeof(ImageRequest) <= IR_FRAME_HEADER_BYTES, "the header holds them all");

static void clear(Emitter *e, LLVMValueRef address, uint32_t bytes)
{
    if (bytes)
        LLVMBuildMemSet(e->builder, address, LLVMConstNull(e->types[IR_I8]), int32(e, bytes), 1);
}

static void stop(Emitter *e, LLVMValueRef number, LLVMValueRef flag)
{
    for (uint32_t i = 0; i < STAGED_MATRICES; i++)
        e->staged[i].list = NULL;
    store(e, number, offset_by(e, e->frame, RESUME_OFFSET));
    if (!LLVMIsConstant(e->active))
        store(e, e->active, offset_by(e, e->frame, ACTIVE_OFFSET));
    store(e, LLVMConstAllOnes(e->types[IR_BOOL]), flag);
    LLVMBuildBr(e->builder, e->next_subgroup);

    LLVMBasicBlockRef resume = new_block(e);
    LLVMAddCase(e->resume_switch, number, resume);
    continue_in(e, resume);
    if (!LLVMIsConstant(e->active))
        e->active = load(e, LLVMTypeOf(e->active), offset_by(e, e->frame, ACTIVE_OFFSET));
}

void emit_barrier(Emitter *e, const IrNode *node)
{
    stop(e, int32(e, (uint32_t)node->immediate), e->any_waiting);
}

void emit_pause(Emitter *e)
{
    stop(e, int32(e, e->shader->barrier_count + ++e->pause_count), e->any_paused);
}

LLVMValueRef request_in(Emitter *e, LLVMValueRef frame)
{
    return offset_by(e, frame, REQUEST_OFFSET);
}

LLVMValueRef paused_arguments(Emitter *e, LLVMValueRef frame_index)
{
    LLVMValueRef first = offset_by(
        e, e->samples, e->shader->sample_bytes - ir_frame_count(e->shader) * sizeof(ImageArguments));
    return LLVMBuildGEP2(e->builder, LLVMArrayType2(e->types[IR_I8], sizeof(ImageArguments)), first,
                         &frame_index, 1, "");
}

static void emit_subgroup(Emitter *e, IrNode *items)
{
    uint32_t after_queries = e->shader->query_start + e->shader->query_bytes;
    clear(e, offset_by(e, e->frame, IR_FRAME_HEADER_BYTES), e->shader->query_start);
    clear(e, offset_by(e, e->frame, IR_FRAME_HEADER_BYTES + after_queries),
          e->shader->private_bytes - after_queries);
    emit_list(e, items);
}

static LLVMValueRef new_flag(Emitter *e)
{
    LLVMValueRef flag = local(e, e->types[IR_BOOL]);
    store(e, LLVMConstNull(e->types[IR_BOOL]), flag);
    return flag;
}

static LLVMValueRef is_set(Emitter *e, LLVMValueRef flag)
{
    return load(e, e->types[IR_BOOL], flag);
}

static void serve_if_paused(Emitter *e, LLVMValueRef frames, LLVMValueRef count)
{
    LLVMBasicBlockRef serving = new_block(e), served = new_block(e);
    LLVMBuildCondBr(e->builder, is_set(e, e->any_paused), serving, served);
    continue_in(e, serving);
    emit_serving(e, frames, count);
    continue_in(e, served);
}

/* `index` is what the frames are counted by: the item or the subgroup. */
static void emit_rounds(Emitter *e, IrNode *items, LLVMValueRef frames, LLVMValueRef *index,
                        LLVMValueRef count)
{
    LLVMBuilderRef b = e->builder;
    e->any_waiting = new_flag(e);
    e->any_paused = new_flag(e);
    LLVMBasicBlockRef round = new_block(e), start = new_block(e), resume = new_block(e);
    e->next_subgroup = new_block(e);

    /* Those at a barrier stay there for as long as any other only pauses. */
    continue_in(e, round);
    LLVMValueRef follows_pause = is_set(e, e->any_paused),
                 is_resuming = LLVMBuildOr(b, follows_pause, is_set(e, e->any_waiting), "");
    LLVMValueRef last_held =
        LLVMBuildSelect(b, follows_pause, int32(e, e->shader->barrier_count), int32(e, FINISHED), "");
    store(e, LLVMBuildAnd(b, follows_pause, is_set(e, e->any_waiting), ""), e->any_waiting);
    store(e, LLVMConstNull(e->types[IR_BOOL]), e->any_paused);
    CountedLoop subgroups = begin_counting(e);
    *index = e->frame_index = subgroups.index;
    e->frame =
        LLVMBuildGEP2(b, LLVMArrayType2(e->types[IR_I8], e->shader->frame_bytes), frames, index, 1, "");
    LLVMBuildCondBr(b, is_resuming, resume, start);

    continue_in(e, resume);
    LLVMValueRef waits_at = load(e, e->types[IR_I32], offset_by(e, e->frame, RESUME_OFFSET));
    if (e->shader->barrier_count && e->shader->pause_count)
        waits_at = LLVMBuildSelect(b, LLVMBuildICmp(b, LLVMIntUGT, waits_at, last_held, ""), waits_at,
                                   int32(e, FINISHED), "");
    e->resume_switch =
        LLVMBuildSwitch(b, waits_at, e->next_subgroup, e->shader->barrier_count + e->shader->pause_count);
    continue_in(e, start);
    if (e->shader->pause_count)
        store(e, LLVMConstNull(e->types[IR_I16]),
              offset_by(e, request_in(e, e->frame), offsetof(ImageRequest, mask)));
    emit_subgroup(e, items);
    if (!LLVMGetBasicBlockTerminator(LLVMGetInsertBlock(b)))
        store(e, int32(e, FINISHED), offset_by(e, e->frame, RESUME_OFFSET));

    continue_in(e, e->next_subgroup);
    end_counting(e, &subgroups, count);
    if (e->shader->pause_count)
        serve_if_paused(e, frames, count);
    repeat_while(e, LLVMBuildOr(b, is_set(e, e->any_paused), is_set(e, e->any_waiting), ""), round);
}

void emit_items(Emitter *e, IrNode *items)
{
    LLVMValueRef scratch = CALL_FIELD(e, scratch, e->pointer),
                 count = CALL_FIELD(e, item_count, e->types[IR_I32]);
    LLVMValueRef frames = offset_by(e, scratch, e->shader->shared_bytes + e->shader->sample_bytes);
    if (e->shader->info.stage == STAGE_FRAGMENT && items->flags & IR_HAS_STOP) {
        e->subgroup = int32(e, 0);
        emit_rounds(e, items, frames, &e->item, count);
        return;
    }
    CountedLoop loop = begin_counting(e);
    e->item = loop.index;
    clear(e, scratch, e->shader->shared_bytes);
    if (items->flags & IR_HAS_STOP) {
        emit_rounds(e, items, frames, &e->subgroup, int32(e, e->shader->subgroup_count));
    } else {
        CountedLoop subgroups = begin_counting(e);
        e->subgroup = subgroups.index;
        e->frame = frames;
        emit_subgroup(e, items);
        continue_in(e, new_block(e));
        end_counting(e, &subgroups, int32(e, e->shader->subgroup_count));
    }
    end_counting(e, &loop, count);
}

static LLVMValueRef add_constant_data(const Emitter *e)
{
    LLVMValueRef bytes = LLVMConstStringInContext2(e->context, (const char *)e->shader->constant_data,
                                                   e->shader->constant_bytes, true);
    LLVMValueRef global = LLVMAddGlobal(e->module, LLVMTypeOf(bytes), "constants");
    LLVMSetInitializer(global, bytes);
    LLVMSetGlobalConstant(global, true);
    LLVMSetLinkage(global, LLVMPrivateLinkage);
    LLVMSetAlignment(global, sizeof(Lanes));
    return global;
}

void emit_shader(IrShader *shader, Isa isa, LLVMModuleRef module)
{
    LLVMContextRef context = LLVMGetModuleContext(module);
    Emitter emitter =
                {
                    .shader = shader,
                    .emitted = calloc(shader->node_count, sizeof(Emitted)),
                    .isa = isa,
                    .lanes = shader->lane_count,
                    .context = context,
                    .module = module,
                    .builder = LLVMCreateBuilderInContext(context),
                    .alloca_builder = LLVMCreateBuilderInContext(context),
                    .pointer = LLVMPointerTypeInContext(context, 0),
                    .half = LLVMHalfTypeInContext(context),
                    .types = {LLVMVoidTypeInContext(context), LLVMInt1TypeInContext(context),
                              LLVMInt8TypeInContext(context), LLVMInt16TypeInContext(context),
                              LLVMInt32TypeInContext(context), LLVMInt64TypeInContext(context),
                              LLVMInt16TypeInContext(context), LLVMInt16TypeInContext(context),
                              LLVMFloatTypeInContext(context), LLVMDoubleTypeInContext(context)},
                },
            *e = &emitter;
    /* A shader has only the first. */
    LLVMTypeRef parameters[IR_MAX_PARAMETERS] = {e->pointer};
    for (size_t i = 1; i < COUNT_OF(parameters); i++)
        parameters[i] = e->types[IR_I64];
    e->function = LLVMAddFunction(
        module, EMITTED_FUNCTION_NAME,
        LLVMFunctionType(e->types[IR_VOID], parameters, shader->is_kernel ? COUNT_OF(parameters) : 1, false));
    e->call = LLVMGetParam(e->function, 0);
    e->constant_data = add_constant_data(e);
    e->active = LLVMConstAllOnes(vector_type(e, IR_BOOL));

    LLVMBasicBlockRef allocas = new_block(e), body = new_block(e);
    LLVMPositionBuilderAtEnd(e->alloca_builder, allocas);
    LLVMPositionBuilderAtEnd(e->builder, body);
    e->image_arguments = local(e, LLVMArrayType2(e->types[IR_I8], sizeof(ImageArguments)));
    LLVMSetAlignment(e->image_arguments, alignof(ImageArguments));
    if (shader->is_kernel) {
        e->frame = local(e, LLVMArrayType2(e->types[IR_I8], shader->private_bytes));
        LLVMSetAlignment(e->frame, sizeof(Lanes));
    } else {
        e->inputs = CALL_FIELD(e, inputs, e->pointer);
        e->outputs = CALL_FIELD(e, outputs, e->pointer);
        e->samples = offset_by(e, CALL_FIELD(e, scratch, e->pointer), shader->shared_bytes);
    }
    emit_list(e, shader->root);
    LLVMBuildRetVoid(e->builder);
    LLVMBuildBr(e->alloca_builder, body);

    free(e->emitted);
    LLVMDisposeBuilder(e->alloca_builder);
    LLVMDisposeBuilder(e->builder);
}
