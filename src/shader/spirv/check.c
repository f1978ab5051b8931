/* Check mode's instrumentation: an IR_CHECK before each access, which hands a CheckSite and the lanes'
 * operands to src/check. Outside check mode, `r->checks` is NULL and each function here returns at once. */
#include "../passes.h"
#include "debug_info.h"

/* Where a pointer came from. */
struct Origin {
    uint32_t variable;      /* its id */
    uint32_t block, member; /* the innermost structure entered, if any */
    bool has_binding;
    uint32_t set, number;
    const BindingLayout *binding;
    VkDescriptorType used_as;
    IrNode *element;        /* of the binding */
    IrNode *index, *length; /* an index that was out of bounds; the length is 0 in lanes without one */
};

/* An image or sampler is only the address of its descriptor, so its origin is kept aside. */
typedef struct Loaded Loaded;
struct Loaded {
    const Loaded *earlier;
    const IrNode *address;
    const Origin *origin;
};

struct Checks {
    const DebugInfo *debug;
    uint64_t module_hash;
    uint32_t shader; /* the offset of the CheckedShader */
    const Loaded *loaded;
    /* Neighbouring sites mostly share these. */
    const char *last_file;
    uint32_t last_file_text;
};

/* ---- The shader as a whole ---- */

static uint64_t hash_module(const ShaderSource *source)
{
    uint64_t hash = 0;
    for (size_t index = 0; index < source->word_count; index++)
        hash = (hash ^ hash >> 29 ^ source->words[index]) * 0x9e3779b97f4a7c15;
    return hash;
}

static uint32_t narrowest_bytes(const Reader *r)
{
    uint32_t bytes = sizeof(uint32_t);
    for (uint32_t id = 0; id < r->id_bound; id++)
        if (r->ids[id] && r->ids[id]->type && r->ids[id]->type->scalar > IR_BOOL)
            bytes = MIN(bytes, ir_bits(r->ids[id]->type->scalar) / 8);
    return bytes;
}

static bool has_groups(const Reader *r)
{
    return r->info->stage == STAGE_COMPUTE || r->info->stage == STAGE_TESS_CONTROL;
}

void begin_checks(Reader *r)
{
    if (!(r->source->hooks & HOOK_CHECKS))
        return;
    r->checks = IR_NEW(r->shader, Checks, 1);
    r->checks->debug = debug_info_read(r);
    r->checks->module_hash = hash_module(r->source);
    r->checks->shader = ir_add_constant_data(r->shader, &(CheckedShader){0}, sizeof(CheckedShader));

    /* What a report says of the invocation. */
    bool *reads = r->info->reads;
    if (r->info->stage == STAGE_VERTEX)
        reads[SLOT_VERTEX_INDEX] = true;
    if (r->info->stage == STAGE_FRAGMENT)
        reads[SLOT_POSITION] = reads[SLOT_POSITION + 1] = reads[SLOT_COVERAGE] = true;
}

void end_checks(Reader *r)
{
    if (!r->checks)
        return;
    const uint32_t *size = r->info->workgroup_size;
    CheckedShader checked = {r->info->stage,
                             {size[0], size[1], size[2]},
                             r->shader->shared_bytes,
                             narrowest_bytes(r),
                             ir_add_shader_name(r->shader, r->source)};
    memcpy(r->shader->constant_data + r->checks->shader, &checked, sizeof checked);
    if (has_groups(r))
        r->shader->shared_bytes +=
            ALIGN_UP(CHECK_GROUP_BYTES + checked.shared_bytes / checked.granule_bytes * CHECK_HISTORY_BYTES,
                     sizeof(Lanes));
}

/* ---- Origins ---- */

static Origin *change_origin(Reader *r, Pointer *pointer)
{
    Origin *origin = IR_NEW(r->shader, Origin, 1);
    if (pointer->origin)
        *origin = *pointer->origin;
    pointer->origin = origin;
    return origin;
}

static VkDescriptorType descriptor_type(Reader *r, const Pointer *pointer)
{
    const Type *type = innermost_element(pointer->type);
    if (type->op == SpvOpTypeStruct)
        return pointer->is_uniform_class && !has_decoration(r, type->id, WHOLE, SpvDecorationBufferBlock)
                   ? VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER
                   : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
    const Type *image = type->op == SpvOpTypeSampledImage ? type->element : type;
    if (image->op != SpvOpTypeImage)
        return VK_DESCRIPTOR_TYPE_SAMPLER;
    bool is_storage = image->is_storage;
    if (image->dim == SpvDimSubpassData)
        return VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT;
    if (image->dim == SpvDimBuffer)
        return is_storage ? VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER : VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER;
    return image != type ? VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER
           : is_storage  ? VK_DESCRIPTOR_TYPE_STORAGE_IMAGE
                         : VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE;
}

void trace_variable(Reader *r, Pointer *pointer)
{
    if (!r->checks || (opcode(r) != SpvOpVariable && opcode(r) != SpvOpUntypedVariableKHR))
        return;
    Origin *origin = change_origin(r, pointer);
    origin->variable = word(r, 2);
    if (pointer->kind != POINTS_TO_DESCRIPTORS || pointer->mapping)
        return;
    origin->has_binding = true;
    origin->set = pointer->set;
    origin->number = decoration_or(r, origin->variable, WHOLE, SpvDecorationBinding, 0);
    origin->binding = pointer->binding;
    origin->used_as = descriptor_type(r, pointer);
}

void trace_member(Reader *r, Pointer *pointer, uint32_t member)
{
    if (!r->checks)
        return;
    Origin *origin = change_origin(r, pointer);
    origin->block = pointer->type->id;
    origin->member = member;
}

/* Descriptor arrays are held against their bindings instead. */
void trace_index(Reader *r, Pointer *pointer, IrNode *index)
{
    Builder *b = &r->builder;
    const Type *type = pointer->type;
    bool is_vertex = pointer->kind == POINTS_TO_RECORDS && !pointer->vertex;
    bool is_raw = pointer->kind == POINTS_TO_MEMORY && !pointer->address.size && !type->length;
    if (!r->checks || pointer->kind == POINTS_TO_DESCRIPTORS || is_vertex || is_raw)
        return;
    /* Of a runtime array, the offset tells the rest, unless it wraps. */
    IrNode *is_inside =
        ir_with(b, IR_ULT, index, type->length ? type->length : INT32_MAX / MAX(type->stride, 1U));
    if (ir_is_constant(is_inside) && is_inside->immediate)
        return;
    Origin *origin = change_origin(r, pointer);
    origin->index = origin->index ? ir_select(b, is_inside, origin->index, index) : index;
    origin->length = ir_select(b, is_inside, origin->length ? origin->length : ir_u32(b, 0),
                               ir_u32(b, type->length ? type->length : UNKNOWN_LENGTH));
}

void trace_element(Reader *r, Pointer *pointer)
{
    if (r->checks)
        change_origin(r, pointer)->element = pointer->index;
}

void trace_descriptor(Reader *r, const Pointer *pointer, const IrNode *address)
{
    if (!r->checks || !pointer->origin || !pointer->origin->has_binding)
        return;
    Pointer traced = *pointer;
    trace_element(r, &traced);
    Loaded *loaded = IR_NEW(r->shader, Loaded, 1);
    *loaded = (Loaded){r->checks->loaded, address, traced.origin};
    r->checks->loaded = loaded;
}

/* ---- Sites ---- */

static uint32_t add_name(Reader *r, const Origin *origin)
{
    const DebugInfo *debug = r->checks->debug;
    const char *variable = debug_info_name(r, debug, origin->variable, WHOLE);
    const char *member = origin->block ? debug_info_name(r, debug, origin->block, origin->member) : "";
    if (!*variable && origin->block)
        variable = debug_info_name(r, debug, origin->block, WHOLE);
    char name[160];
    (void)snprintf(name, sizeof name, "%.64s%s%.64s", variable, *variable && *member ? "." : "", member);
    return ir_add_text(r->shader, name);
}

/* Fills in the rest of `site`. `origin` may be NULL. Gives whether each lane may go on. */
static IrNode *emit_site(Reader *r, CheckSite site, const Origin *origin, uint32_t count, IrNode **operands)
{
    Checks *checks = r->checks;
    SourcePlace place = debug_info_place(r, checks->debug);
    if (place.file != checks->last_file)
        checks->last_file_text = ir_add_text(r->shader, checks->last_file = place.file);
    site.word = (uint32_t)(r->instruction - r->source->words);
    site.id = checks->module_hash + site.word;
    site.shader = checks->shader;
    site.file_text = checks->last_file_text;
    site.line = place.line;
    if (origin) {
        site.name_text = add_name(r, origin);
        site.has_binding = origin->has_binding;
        site.set = origin->set;
        site.binding = origin->binding ? *origin->binding : (BindingLayout){origin->number};
        site.used_as = origin->used_as;
    }
    return ir_op(&r->builder, IR_CHECK, IR_BOOL, ir_add_constant_data(r->shader, &site, sizeof site), count,
                 operands);
}

void check_indices(Reader *r, const Pointer *pointer, uint32_t access)
{
    const Origin *origin = pointer->origin;
    if (!origin || !origin->length)
        return;
    ir_begin_when(&r->builder, ir_nonzero(&r->builder, origin->length));
    emit_site(r, (CheckSite){.kind = SITE_INDEX, .access = access}, origin, 2,
              (IrNode *[]){origin->index, origin->length});
    ir_end_when(&r->builder);
}

/* Gives the address a size, so that lanes can be kept from it. */
static Address check_device_address(Reader *r, const Pointer *pointer, CheckSite site)
{
    Builder *b = &r->builder;
    Address address = pointer->address;
    IrNode *flat = ir_binary(b, IR_IADD, address.base, ir_convert(b, IR_SRESIZE, IR_I64, address.offset));
    IrNode *halves[] = {ir_from_word(b, flat, IR_I32),
                        ir_from_word(b, ir_with(b, IR_USHR, flat, 32), IR_I32)};
    site.kind = SITE_ADDRESS;
    IrNode *allowed = emit_site(r, site, pointer->origin, COUNT_OF(halves), halves);
    return (Address){flat, ir_u32(b, 0), ir_select(b, allowed, ir_u32(b, site.bytes), ir_u32(b, 0)),
                     address.flags};
}

Address check_access(Reader *r, const Pointer *pointer, uint32_t access, uint32_t bytes)
{
    Builder *b = &r->builder;
    Address address = pointer->address;
    if (!r->checks || pointer->kind != POINTS_TO_MEMORY)
        return address;
    const Origin *origin = pointer->origin;
    CheckSite site = {.kind = SITE_RANGE, .access = access, .bytes = bytes};
    if (!address.size)
        return check_device_address(r, pointer, site);

    IrNode *operands[] = {address.offset, address.size, NULL};
    if (address.flags & IR_WORKER_LOCAL && has_groups(r)) {
        site.kind = SITE_SHARED;
        operands[2] =
            ir_from_word(b, ir_binary(b, IR_ISUB, address.base, IR_CALL_FIELD(b, scratch, IR_I64)), IR_I32);
    } else if (origin && origin->has_binding) {
        bool is_inline = origin->binding &&
                         origin->binding->type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK &&
                         origin->used_as == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER;
        site.kind = is_inline ? SITE_INLINE : SITE_BUFFER;
        operands[2] = is_inline ? NULL : origin->element;
    }
    IrNode *allowed = emit_site(r, site, origin, operands[2] ? 3 : 2, operands);
    if (site.kind == SITE_BUFFER)
        address.size = ir_select(b, allowed, address.size, ir_u32(b, 0));
    return address;
}

/* ---- Images ---- */

static const Origin *origin_of_descriptor(const Reader *r, const IrNode *address)
{
    const Loaded *loaded = r->checks->loaded;
    while (loaded && loaded->address != address)
        loaded = loaded->earlier;
    return loaded ? loaded->origin : NULL;
}

static IrNode *argument_or_zero(Builder *b, IrNode *const *arguments, size_t offset, uint32_t index)
{
    IrNode *argument = arguments[offset / sizeof(Lanes) + index];
    return argument ? ir_to_word(b, argument, IR_I32) : ir_u32(b, 0);
}

void check_image(Reader *r, ImageFunctionKind function, uint32_t flags, IrNode *const *arguments,
                 IrNode *descriptors[2])
{
    const Origin *image = r->checks ? origin_of_descriptor(r, descriptors[0]) : NULL;
    if (!image)
        return;
    Builder *b = &r->builder;
    uint32_t access = function == IMAGE_TEXEL_ADDRESS ? ACCESS_ATOMIC | ACCESS_WRITES
                      : function == IMAGE_WRITE       ? ACCESS_WRITES
                                                      : ACCESS_READS;
    bool names_texel = function == IMAGE_READ || function == IMAGE_WRITE || function == IMAGE_TEXEL_ADDRESS;
    CheckSite site = {.kind = SITE_IMAGE, .access = access, .image_flags = flags};
    IrNode *operands[MAX_SITE_OPERANDS] = {image->element};
    if (names_texel && image->used_as != VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT) {
        site.kind = SITE_TEXEL;
        for (uint32_t axis = 0; axis < 3; axis++)
            operands[1 + axis] = ir_binary(
                b, IR_IADD, argument_or_zero(b, arguments, offsetof(ImageArguments, coordinates), axis),
                argument_or_zero(b, arguments, offsetof(ImageArguments, offset), axis));
        operands[4] = argument_or_zero(b, arguments, offsetof(ImageArguments, lod), 0);
        operands[5] = argument_or_zero(b, arguments, offsetof(ImageArguments, sample), 0);
    }
    IrNode *allowed = emit_site(r, site, image, site.kind == SITE_TEXEL ? MAX_SITE_OPERANDS : 1, operands);

    bool samples = function == IMAGE_SAMPLE || function == IMAGE_GATHER || function == IMAGE_QUERY_LOD;
    const Origin *sampler =
        samples && descriptors[1] != descriptors[0] ? origin_of_descriptor(r, descriptors[1]) : NULL;
    if (sampler)
        allowed =
            ir_binary(b, IR_AND, allowed, emit_site(r, site, sampler, 1, (IrNode *[]){sampler->element}));
    for (uint32_t i = 0; i < 2; i++)
        descriptors[i] = ir_select(b, allowed, descriptors[i], ir_leaf(b, IR_CONSTANT_DATA));
}

/* ---- Synchronisation ---- */

void check_event(Reader *r, SiteKind event)
{
    if (r->checks && has_groups(r))
        emit_site(r, (CheckSite){.kind = event}, NULL, 0, NULL);
}
