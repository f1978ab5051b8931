/* Check mode's instrumentation: an IR_CHECK before each access, which hands a CheckSite and the lanes'
 * operands to src/check. Outside check mode, `r->checks` is NULL and each function here returns at once. */
#include "check_sites.h"

#include "../passes.h"

/* An image or sampler is only the address of its descriptor, so its origin is kept aside. */
struct Loaded {
    const Loaded *earlier;
    const IrNode *address;
    const Origin *origin;
};

/* ---- The shader as a whole ---- */

static uint64_t hash_module(const ShaderSource *source)
{
    uint64_t hash = 0;
    for (size_t index = 0; index < source->word_count; index++)
        hash = (hash ^ hash >> 29 ^ source->words[index]) * 0x9e3779b97f4a7c15;
    return hash;
}

static bool watches_workgroups(const Reader *r)
{
    return has_hook(r, HOOK_WORKGROUPS) &&
           (STAGES[r->info->stage].has_workgroups || r->info->stage == STAGE_TESS_CONTROL);
}

void begin_checks(Reader *r)
{
    if (!(r->source->hooks & ~HOOK_TIMEOUT))
        return;
    r->checks = IR_NEW(r->shader, Checks, 1);
    r->checks->debug = debug_info_read(r);
    r->checks->granule_bytes = SITE_COMPONENTS * sizeof(uint32_t);
    r->checks->module_hash = hash_module(r->source);
    r->checks->shader = ir_add_constant_data(r->shader, &(CheckedShader){0}, sizeof(CheckedShader));

    /* What a report says of the invocation. */
    bool *reads = r->info->reads;
    if (r->info->stage == STAGE_VERTEX)
        reads[SLOT_VERTEX_INDEX] = true;
    if (r->info->stage == STAGE_FRAGMENT)
        reads[SLOT_POSITION] = reads[SLOT_POSITION + 1] = reads[SLOT_COVERAGE] = true;
}

void check_workgroup(Reader *r)
{
    if (!watches_workgroups(r) || r->info->stage != STAGE_COMPUTE || has_hook(r, HOOK_EVERY_WORKGROUP))
        return;
    r->checks->traits |= SHADER_CHOOSES_WORKGROUPS;
    r->checks->is_watched = emit_site(r, (CheckSite){.kind = SITE_WORKGROUP}, NULL, 0, NULL);
}

void end_checks(Reader *r)
{
    if (!r->checks)
        return;
    const uint32_t *size = r->info->workgroup_size;
    CheckedShader checked = {
        .module_hash = (uint32_t)r->checks->module_hash,
        .stage = r->info->stage,
        .traits = r->checks->traits | (r->info->interlocked ? SHADER_IS_INTERLOCKED : 0) |
                  (watches_workgroups(r) ? SHADER_WATCHES_WORKGROUPS : 0),
        .workgroup_size = {size[0], size[1], size[2]},
        .shared_bytes = r->shader->shared_bytes,
        .granule_bytes = r->checks->granule_bytes,
        .name_text = ir_add_shader_name(r->shader, r->source),
    };
    checked.sites_end = r->shader->constant_bytes;
    memcpy(r->shader->constant_data + r->checks->shader, &checked, sizeof checked);
    if (watches_workgroups(r))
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

static VkDescriptorType image_descriptor_type(const Type *image)
{
    if (image->dim == SpvDimSubpassData)
        return VK_DESCRIPTOR_TYPE_INPUT_ATTACHMENT;
    if (image->dim == SpvDimBuffer)
        return image->is_storage ? VK_DESCRIPTOR_TYPE_STORAGE_TEXEL_BUFFER
                                 : VK_DESCRIPTOR_TYPE_UNIFORM_TEXEL_BUFFER;
    return image->is_storage ? VK_DESCRIPTOR_TYPE_STORAGE_IMAGE : VK_DESCRIPTOR_TYPE_SAMPLED_IMAGE;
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
    return image != type && image->dim != SpvDimBuffer ? VK_DESCRIPTOR_TYPE_COMBINED_IMAGE_SAMPLER
                                                       : image_descriptor_type(image);
}

void trace_variable(Reader *r, Pointer *pointer)
{
    if (!r->checks || (opcode(r) != SpvOpVariable && opcode(r) != SpvOpUntypedVariableKHR))
        return;
    Origin *origin = change_origin(r, pointer);
    origin->variable = word(r, 2);
    origin->is_payload = word(r, 3) == SpvStorageClassTaskPayloadWorkgroupEXT;
    bool has_initialiser = word_count(r) > (opcode(r) == SpvOpVariable ? 4U : 5U);
    if (has_initialiser && word(r, 3) == SpvStorageClassWorkgroup) /* others may alias it */
        r->checks->traits |= SHADER_ZEROES_SHARED;
    if (has_decoration(r, origin->variable, WHOLE, SpvDecorationNonWritable))
        origin->flags |= SITE_NEVER_WRITTEN;
    bool is_local = word(r, 3) == SpvStorageClassFunction || word(r, 3) == SpvStorageClassPrivate;
    if (is_local && !has_initialiser && pointer->variable &&
        innermost_element(pointer->type)->op != SpvOpTypeRayQueryKHR)
        trace_local(r, pointer->variable, origin);
    if (pointer->kind != POINTS_TO_DESCRIPTORS)
        return;
    origin->flags |= pointer->mapping ? 0 : SITE_HAS_BINDING;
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
    if (has_decoration(r, origin->block, member, SpvDecorationNonWritable))
        origin->flags |= SITE_NEVER_WRITTEN;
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
    if (!r->checks)
        return;
    Pointer traced = *pointer;
    Origin *origin = change_origin(r, &traced);
    origin->element = pointer->index;
    if (pointer->is_in_heap)
        origin->used_as = descriptor_type(r, pointer);
    /* An embedded sampler is in no heap, so no bounds select its address. */
    if (pointer->is_in_heap || (pointer->mapping && address->op == IR_SELECT))
        origin->flags |= SITE_IN_HEAP;
    Loaded *loaded = IR_NEW(r->shader, Loaded, 1);
    *loaded = (Loaded){r->checks->loaded, address, origin};
    r->checks->loaded = loaded;
}

void trace_heap_buffer(Reader *r, Pointer *pointer, Address descriptor)
{
    static const Type TEXEL_BUFFER = {.op = SpvOpTypeImage, .dim = SpvDimBuffer}; /* which is as large */
    if (!r->checks)
        return;
    Origin *origin = change_origin(r, pointer);
    origin->flags |= SITE_IN_HEAP;
    origin->element = address_of_descriptor(r, descriptor, &TEXEL_BUFFER);
    if (!pointer->mapping)
        origin->used_as = result_type(r)->storage == SpvStorageClassUniform
                              ? VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER
                              : VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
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

uint32_t add_site(Reader *r, CheckSite site, const Origin *origin)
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
        site.flags |= origin->flags;
        site.set = origin->set;
        site.binding = origin->binding ? *origin->binding : (BindingLayout){origin->number};
        site.used_as = origin->used_as;
    }
    site.self = ir_add_constant_data(r->shader, &site, sizeof site);
    memcpy(r->shader->constant_data + site.self, &site, sizeof site);
    return site.self;
}

IrNode *emit_site(Reader *r, CheckSite site, const Origin *origin, uint32_t count, IrNode **operands)
{
    return ir_op(&r->builder, IR_CHECK, IR_BOOL, add_site(r, site, origin), count, operands);
}

void check_indices(Reader *r, const Pointer *pointer, uint32_t access)
{
    const Origin *origin = pointer->origin;
    if (!has_hook(r, HOOK_ACCESSES) || !origin || !origin->length)
        return;
    ir_begin_when(&r->builder, ir_nonzero(&r->builder, origin->length));
    emit_site(r, (CheckSite){.kind = SITE_INDEX, .access = access}, origin, 2,
              (IrNode *[]){origin->index, origin->length});
    ir_end_when(&r->builder);
}

/* ---- Memory ---- */

/* Keeps the origins that a read has found for check_loaded. */
static void take_results(Reader *r, const CheckSite *site, IrNode *check, IrNode *varies_with)
{
    for (uint32_t i = 0; site->access & ACCESS_READS && i < site->components; i++)
        r->checks->found[i] =
            ir_op(&r->builder, IR_CHECK_RESULT, IR_I32, i, 2, (IrNode *[]){check, varies_with});
}

static void note_traits(Reader *r, uint32_t access)
{
    r->checks->traits |=
        (access & ACCESS_WRITES ? SHADER_WRITES : 0) | (access & ACCESS_ATOMIC ? SHADER_HAS_ATOMICS : 0);
}

static IrNode *flat_address(Builder *b, Address address)
{
    return ir_binary(b, IR_IADD, address.base, ir_convert(b, IR_SRESIZE, IR_I64, address.offset));
}

static IrNode *is_inside(Builder *b, Address address, uint32_t bytes)
{
    int64_t spare = MAX(bytes, 1U) - 1;
    return ir_binary(b, IR_ULT, address.offset,
                     ir_with(b, IR_ISUB, ir_with(b, IR_UMAX, address.size, spare), spare));
}

/* Gives the address a size, so that lanes can be kept from it. */
static Address check_device_address(Reader *r, const Pointer *pointer, CheckSite site)
{
    Builder *b = &r->builder;
    IrNode *flat = flat_address(b, pointer->address);
    site.kind = SITE_ADDRESS;
    IrNode *allowed = emit_site(r, site, pointer->origin, 1, &flat);
    take_results(r, &site, allowed, flat);
    return (Address){flat, ir_u32(b, 0), ir_select(b, allowed, ir_u32(b, site.bytes), ir_u32(b, 0)),
                     pointer->address.flags};
}

static void check_range(Reader *r, const Pointer *pointer, CheckSite site)
{
    Builder *b = &r->builder;
    Address address = pointer->address;
    IrNode *is_outside = ir_not(b, is_inside(b, address, site.bytes));
    if (ir_is_constant(is_outside) && !is_outside->immediate)
        return;
    ir_begin_when(b, is_outside);
    emit_site(r, site, pointer->origin, 3, (IrNode *[]){address.base, address.offset, address.size});
    ir_end_when(b);
}

/* The largest power of two that the offset is sure to be a multiple of. */
static uint32_t known_alignment(const IrNode *offset, uint32_t depth)
{
    enum { ANY = 1 << 8 };
    if (ir_is_constant(offset))
        return 1U << __builtin_ctzll(offset->immediate | ANY);
    if ((offset->op != IR_IADD && offset->op != IR_IMUL) || !depth)
        return 1;
    uint32_t x = known_alignment(offset->operands[0], depth - 1),
             y = known_alignment(offset->operands[1], depth - 1);
    return offset->op == IR_IADD ? MIN(x, y) : MAX(x, y);
}

typedef IrNode *SiteEmitter(Reader *r, const Pointer *pointer, CheckSite site);

static IrNode *emit_shared_site(Reader *r, const Pointer *pointer, CheckSite site)
{
    Address address = pointer->address;
    IrNode *operands[3 + SITE_COMPONENTS] = {address.base, address.offset, address.size},
                         **stored = r->checks->stored;
    uint32_t count = 3;
    for (uint32_t i = 0; site.access & ACCESS_WRITES && i < site.components; i++)
        operands[count++] = stored[i] ? stored[i] : ir_u32(&r->builder, 0);
    IrNode *allowed = emit_site(r, site, pointer->origin, count, operands);
    take_results(r, &site, allowed, address.offset);
    return allowed;
}

static IrNode *emit_buffer_site(Reader *r, const Pointer *pointer, CheckSite site)
{
    Address address = pointer->address;
    IrNode *element = pointer->origin ? pointer->origin->element : NULL;
    IrNode *allowed = emit_site(r, site, pointer->origin, element ? 4 : 3,
                                (IrNode *[]){address.base, address.offset, address.size, element});
    take_results(r, &site, allowed, address.offset);
    return allowed;
}

/* Leaves out the call if all lanes are in bounds and `is_needless`. The branch is uniform, so that what is
 * uniform stays so. */
static IrNode *emit_unless(Reader *r, IrNode *is_needless, SiteEmitter *emit, const Pointer *pointer,
                           CheckSite site)
{
    Builder *b = &r->builder;
    IrNode *zero = ir_u32(b, 0), **found = r->checks->found;
    uint32_t count = site.access & ACCESS_READS ? site.components : 0;
    IrVariable *allowed = ir_variable_create(r->shader, 1),
               *origins = ir_variable_create(r->shader, SITE_COMPONENTS);
    ir_variable_store(b, allowed, zero, ir_bool(b, true));
    for (uint32_t i = 0; i < count; i++)
        ir_variable_store(b, origins, ir_u32(b, i), zero);
    IrNode *is_idle = ir_binary(b, IR_AND, is_needless, is_inside(b, pointer->address, site.bytes));
    IrNode *is_needed = ir_binary(b, IR_AND, ir_not(b, is_idle), ir_op(b, IR_ACTIVE, IR_BOOL, 0, 0, NULL));
    ir_begin_when(b, ir_nonzero(b, ir_op(b, IR_LANE_BITS, IR_I32, 0, 1, &is_needed)));
    ir_variable_store(b, allowed, zero, emit(r, pointer, site));
    for (uint32_t i = 0; i < count; i++)
        ir_variable_store(b, origins, ir_u32(b, i), found[i]);
    ir_end_when(b);
    for (uint32_t i = 0; i < count; i++)
        found[i] = ir_variable_load(b, origins, ir_u32(b, i), IR_I32);
    return ir_variable_load(b, allowed, zero, IR_BOOL);
}

static void check_shared(Reader *r, const Pointer *pointer, CheckSite site)
{
    enum { DEPTH = 8 };
    Checks *checks = r->checks;
    /* Accesses are aligned to their components, and variables to twice a word. */
    uint32_t component = site.bytes / MAX(pointer->type->scalar_count, 1U);
    uint32_t alignment =
        MAX(component, MIN(known_alignment(pointer->address.offset, DEPTH), sizeof(uint32_t)));
    checks->granule_bytes =
        1U << __builtin_ctz(checks->granule_bytes | alignment | site.bytes | sizeof(uint64_t));
    if (checks->is_watched)
        emit_unless(r, ir_not(&r->builder, checks->is_watched), emit_shared_site, pointer, site);
    else
        emit_shared_site(r, pointer, site);
}

/* See CheckedBindings. */
static IrNode *is_known_clean(Reader *r, IrNode *address, uint32_t what)
{
    Builder *b = &r->builder;
    IrNode *salt = ir_with(b, IR_IADD, bindings_field(r, offsetof(CheckedBindings, salt), IR_I64),
                           (int64_t)what << CLEAN_SALT_SHIFT);
    IrNode *low = ir_from_word(b, address, IR_I32);
    IrNode *word = ir_with(b, IR_AND, ir_binary(b, IR_XOR, low, ir_with(b, IR_USHR, low, CLEAN_FOLD_SHIFT)),
                           (CLEAN_KEY_COUNT - 1) * sizeof(uint32_t));
    Address entry = {bindings_field(r, offsetof(CheckedBindings, clean_keys), IR_I64),
                     ir_with(b, IR_IMUL, word, sizeof(uint64_t) / sizeof(uint32_t))};
    return ir_binary(b, IR_IEQ, ir_load_scalar(b, entry, IR_I64), ir_binary(b, IR_IADD, address, salt));
}

/* NULL if the call is always needed. Every batch reads the same few bytes of a uniform buffer. */
static IrNode *is_needless_read(Reader *r, const Pointer *pointer)
{
    Builder *b = &r->builder;
    if (pointer->origin && pointer->origin->used_as == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER)
        return is_known_clean(r, flat_address(b, pointer->address), r->info->stage);
    if (!r->checks->is_watched)
        return NULL;
    return ir_binary(b, IR_AND, ir_not(b, r->checks->is_watched),
                     is_known_clean(r, pointer->address.base, CLEAN_DESCRIPTOR));
}

static Address check_buffer(Reader *r, const Pointer *pointer, CheckSite site)
{
    Builder *b = &r->builder;
    Address address = pointer->address;
    site.kind = SITE_BUFFER;
    IrNode *is_needless = site.access == ACCESS_READS ? is_needless_read(r, pointer) : NULL;
    IrNode *allowed = is_needless ? emit_unless(r, is_needless, emit_buffer_site, pointer, site)
                                  : emit_buffer_site(r, pointer, site);
    address.size = ir_select(b, allowed, address.size, ir_u32(b, 0));
    return address;
}

static bool is_inline_block(const Origin *origin)
{
    return origin && origin->binding && origin->binding->type == VK_DESCRIPTOR_TYPE_INLINE_UNIFORM_BLOCK &&
           origin->used_as == VK_DESCRIPTOR_TYPE_UNIFORM_BUFFER;
}

static Address check_memory(Reader *r, const Pointer *pointer, CheckSite site)
{
    Address address = pointer->address;
    if (address.flags & IR_WORKER_LOCAL) {
        bool is_payload = pointer->origin && pointer->origin->is_payload;
        site.kind = is_payload ? SITE_RANGE : SITE_SHARED;
        (watches_workgroups(r) && !is_payload ? check_shared : check_range)(r, pointer, site);
    } else if (is_inline_block(pointer->origin)) {
        site.kind = SITE_INLINE;
        emit_site(r, site, pointer->origin, 3, (IrNode *[]){address.base, address.offset, address.size});
    } else if (address.flags & IR_READ_ONLY) {
        check_range(r, pointer, site);
    } else {
        note_traits(r, site.access);
        /* A mapping to an address gives the greatest size that there is. */
        bool is_raw = !address.size || (ir_is_constant(address.size) && address.size->immediate);
        return (is_raw && site.bytes ? check_device_address : check_buffer)(r, pointer, site);
    }
    return address;
}

Address check_access(Reader *r, const Pointer *pointer, uint32_t access, uint32_t bytes)
{
    if (!has_hook(r, HOOK_ACCESSES) || pointer->kind != POINTS_TO_MEMORY)
        return pointer->address;
    Checks *checks = r->checks;
    memset((void *)checks->found, 0, sizeof checks->found);
    CheckSite site = {.kind = SITE_RANGE, .access = access, .bytes = bytes};
    bool is_shared = pointer->address.flags & IR_WORKER_LOCAL;
    /* A cooperative matrix takes a scalar at a time, whatever the pointer's type. */
    const Type *type = pointer->type;
    bool is_vector = type->op == SpvOpTypeVector &&
                     type->length * ir_bits(type->scalar == IR_BOOL ? IR_I32 : type->scalar) == 8 * bytes;
    if (bytes && has_hook(r, is_shared ? HOOK_UNDEFINED : HOOK_CONTENTS))
        site.components = is_vector ? MIN(type->length, (uint32_t)SITE_COMPONENTS) : 1;
    Address address = check_memory(r, pointer, site);
    memset((void *)checks->stored, 0, sizeof checks->stored);
    if (!is_shared && access & ACCESS_WRITES && checks->found[0]) /* an atomic leaves it undefined */
        check_use(r, (CheckSite){.use = USE_STORE}, pointer->origin, checks->found[0]);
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

/* A texel's pointer serves whichever atomics follow. */
static uint32_t image_access(Reader *r, ImageFunctionKind function)
{
    if (function != IMAGE_TEXEL_ADDRESS)
        return function == IMAGE_WRITE ? ACCESS_WRITES : ACCESS_READS;
    const uint32_t *use = id_entry(r, word(r, 2))->last_use;
    bool is_next = use == r->instruction + word_count(r);
    return ACCESS_ATOMIC |
           (is_next && (use[0] & SpvOpCodeMask) == SpvOpAtomicLoad ? ACCESS_READS : ACCESS_WRITES);
}

/* Returns the descriptor to use instead. */
static IrNode *check_descriptor(Reader *r, CheckSite site, IrNode **operands, uint32_t count)
{
    Builder *b = &r->builder;
    const Origin *origin = origin_of_descriptor(r, operands[0]);
    operands[1] = origin && origin->element ? origin->element : ir_u32(b, 0);
    IrNode *allowed = emit_site(r, site, origin, count, operands);
    take_results(r, &site, allowed, ir_leaf(b, IR_LANE));
    return ir_select(b, allowed, operands[0], ir_leaf(b, IR_CONSTANT_DATA));
}

static void check_sampler(Reader *r, IrNode **descriptor)
{
    CheckSite site = {.kind = SITE_IMAGE, .flags = SITE_OF_SAMPLER, .access = ACCESS_READS};
    *descriptor = check_descriptor(r, site, (IrNode *[]){*descriptor, NULL}, 2);
}

static void check_descriptors(Reader *r, CheckSite site, ImageFunctionKind function, IrNode *const *arguments,
                              IrNode *descriptors[2])
{
    Builder *b = &r->builder;
    bool filters = function == IMAGE_SAMPLE || function == IMAGE_GATHER;
    bool is_combined = descriptors[1] == descriptors[0];
    if ((filters || function == IMAGE_QUERY_LOD) && !is_combined)
        check_sampler(r, &descriptors[1]);

    site.kind = filters ? SITE_SAMPLE : function <= IMAGE_TEXEL_ADDRESS ? SITE_TEXEL : SITE_IMAGE;
    site.flags = function == IMAGE_GATHER ? SITE_GATHERS : 0;
    site.access = image_access(r, function);
    site.components = function <= IMAGE_READ && has_hook(r, HOOK_CONTENTS);
    note_traits(r, site.access);
    IrNode *operands[9] = {descriptors[0], NULL, descriptors[1]}, **coordinates = &operands[3];
    for (uint32_t axis = 0; axis < 4; axis++) {
        coordinates[axis] = argument_or_zero(b, arguments, offsetof(ImageArguments, coordinates), axis);
        if (!filters && axis < 3)
            coordinates[axis] =
                ir_binary(b, IR_IADD, coordinates[axis],
                          argument_or_zero(b, arguments, offsetof(ImageArguments, offset), axis));
    }
    coordinates[4] = argument_or_zero(b, arguments, offsetof(ImageArguments, lod), 0);
    coordinates[5] = argument_or_zero(b, arguments, offsetof(ImageArguments, sample), 0);

    IrNode **found = r->checks->found;
    found[0] = NULL;
    descriptors[0] = check_descriptor(r, site, operands, site.kind == SITE_IMAGE ? 2 : COUNT_OF(operands));
    if (is_combined)
        descriptors[1] = descriptors[0];
    for (uint32_t i = 1; i < SITE_COMPONENTS; i++)
        found[i] = found[0];
}

void check_image(Reader *r, ImageFunctionKind function, uint32_t flags, IrNode *const *arguments,
                 IrNode *descriptors[2], const Type *image)
{
    if (!r->checks)
        return;
    const Origin *origin = origin_of_descriptor(r, descriptors[0]);
    if (has_hook(r, HOOK_ACCESSES))
        check_descriptors(r, (CheckSite){.image_flags = flags, .used_as = image_descriptor_type(image)},
                          function, arguments, descriptors);
    if (function == IMAGE_WRITE)
        check_texel(r, origin, flags, descriptors[0], arguments);
}

/* ---- Synchronisation ---- */

void check_event(Reader *r, SiteKind event)
{
    if (!r->checks)
        return;
    /* Of barriers, only one that goes beyond the workgroup can hand data to another. */
    bool is_wide = opcode(r) == SpvOpControlBarrier && scalar_at(r, 2)->immediate != SpvScopeWorkgroup &&
                   scalar_at(r, 2)->immediate != SpvScopeSubgroup;
    if (event == SITE_FENCE || is_wide)
        r->checks->traits |= SHADER_HAS_FENCES;
    if (watches_workgroups(r))
        emit_site(r, (CheckSite){.kind = event}, NULL, 0, NULL);
}
