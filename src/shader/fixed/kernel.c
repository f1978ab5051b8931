/* Makes a function of each definition, with the parameters of its type. */
#include "../passes.h"
#include "colors.h"
#include "image.h"

#define STATE_AT(address, member)                          \
    (Record)                                               \
    {                                                      \
        address, &source->key.member, &source->open.member \
    }

static Record format_record(const KernelSource *source, Value address, const Format *format)
{
    return (Record){address, source->open.format ? NULL : format};
}

/* An ImageKernel. */
static void define_image_kernel(Builder *b, const KernelSource *source)
{
    static ImageDefinition *const DEFINITIONS[] = {
        [KERNEL_SAMPLE] = define_sample,
        [KERNEL_GATHER] = define_gather,
        [KERNEL_READ] = define_read,
        [KERNEL_WRITE] = define_write,
        [KERNEL_TEXEL_ADDRESS] = define_texel_address,
        [KERNEL_QUERY_LOD] = define_query_lod,
    };
    const KernelKey *key = &source->key;
    const Format *format = format_at(key->texture.format);
    Value texture = parameter(b, 0, IR_I64), sampler = parameter(b, 1, IR_I64);
    Value mask = parameter(b, 4, IR_I32);
    Notebook book = {b};
    ImageCall call = {
        .b = b,
        .book = &book,
        .dim = key->flags & IMAGE_DIM_MASK,
        .texture = texture,
        .sampler = sampler,
        .flags = parameter(b, 3, IR_I32),
        .known_flags = key->flags,
        .open_flags = source->open.flags,
        .texture_state = STATE_AT(advance(texture, offsetof(Texture, state)), texture),
        .sampler_state = STATE_AT(advance(sampler, offsetof(Sampler, state)), sampler),
        .format = format_record(source, LOAD_MEMBER(texture, Texture, format, IR_I64), format),
        .texel_format = format_record(source, LOAD_MEMBER(texture, Texture, texel_format, IR_I64),
                                      key->texture.layout == LAYOUT_HOLES ? format_of_holes(format)
                                                                          : format_of_texels(format)),
        .batches = parameter(b, 2, IR_I64),
        .mask = mask,
        .first = integer(b, 0),
        .end = multiply(parameter(b, 5, IR_I32), vectors_per_batch(b)),
    };
    if (vectors_per_batch(b) > 1) {
        Value lanes = choose(nonzero(mask), mask, 1);
        uint32_t lane_bits = __builtin_ctz(lane_count(b));
        call.first = shift_right(unary(IR_TRAILING_ZEROS, lanes), lane_bits);
        call.end = subtract(call.end,
                            shift_right(unary(IR_LEADING_ZEROS, shift_left(lanes, 32 - LANES)), lane_bits));
    }
    DEFINITIONS[key->kind](&call);
    drop_unread_notes(&book);
}

/* A CodecKernel. */
static void define_codec(Builder *b, const KernelSource *source)
{
    Record format = format_record(source, parameter(b, 0, IR_I64), format_at(source->key.format));
    Loop vectors = loop_begin_plain(b, true);
    Value from = address_of_vector(parameter(b, 1, IR_I64), 4 * sizeof(Lanes), vectors.round);
    Value to = address_of_vector(parameter(b, 2, IR_I64), 4 * sizeof(Lanes), vectors.round);
    Texel texel;
    Color color;
    for (uint32_t i = 0; i < 4; i++) {
        texel.words[i] = load_lanes(advance(from, i * sizeof(Lanes)), IR_I32);
        color.c[i] = as_float(texel.words[i]);
    }
    bool decodes = source->key.kind == KERNEL_DECODE;
    if (decodes)
        color = decode_texel(format, texel);
    else
        texel = encode_texel(format, color);
    for (uint32_t i = 0; i < 4; i++)
        store_lanes(advance(to, i * sizeof(Lanes)), decodes ? color.c[i] : texel.words[i]);
    loop_end_after(&vectors, multiply(parameter(b, 3, IR_I32), vectors_per_batch(b)));
}

/* A ColorKernel. */
static void define_color_kernel(Builder *b, const KernelSource *source)
{
    Value write = parameter(b, 0, IR_I64);
    Loop vectors = loop_begin_plain(b, true);
    define_color_write(&(ColorCall){
        .b = b,
        .write = write,
        .state = STATE_AT(advance(write, offsetof(ColorWrite, state)), color),
        .format = format_record(source, LOAD_MEMBER(write, ColorWrite, format, IR_I64),
                                format_at(source->key.color.format)),
        .vector = vectors.round,
    });
    loop_end_after(&vectors,
                   multiply(LOAD_MEMBER(write, ColorWrite, batch_count, IR_I32), vectors_per_batch(b)));
}

static void build_kernel(IrShader *shader, const void *argument)
{
    const KernelSource *source = argument;
    shader->optimise = shader->is_kernel = true;
    shader->lane_count = isa_lane_count(source->isa);
    ir_add_constant_data(shader, (const uint8_t[IR_ZERO_BYTES]){0}, IR_ZERO_BYTES);
    Builder builder;
    ir_builder_start(&builder, shader);
    KernelKind kind = source->key.kind;
    (kernel_takes_image(kind) ? define_image_kernel
     : kind == KERNEL_COLOR   ? define_color_kernel
                              : define_codec)(&builder, source);
    ir_rebuild(shader, (RebuildOptions){0});
    /* The kernel for any format has too many cases that it does not take. */
    if (!source->open.format) {
        ir_hoist_invariants(shader);
        ir_rebuild(shader, (RebuildOptions){0});
    }
    ir_validate(shader);
    ir_analyse_shapes(shader);
}

VkResult kernel_translate(const KernelSource *source, uint32_t dump, IrShader **kernel)
{
    return ir_translate(build_kernel, source, dump, kernel);
}

KernelKey kernel_key_reduced(KernelKey key)
{
    if (!kernel_takes_image(key.kind))
        return key;
    uint32_t dim = key.flags & IMAGE_DIM_MASK;
    SamplerState *sampler = &key.sampler;
    if (!(key.flags & IMAGE_HAS_REFERENCE))
        sampler->compare = 0;
    sampler->seamless &= dim == IMAGE_DIM_CUBE;
    for (uint32_t axis = sampler->seamless ? 0 : dim == IMAGE_DIM_CUBE ? 2 : dim + 1; axis < 3; axis++)
        sampler->address[axis] = 0;
    if (key.kind != KERNEL_QUERY_LOD &&
        !(key.texture.has_mipmaps && (sampler->has_mipmaps || key.texture.has_min_level)))
        sampler->has_mipmaps = sampler->linear_mipmap = false;
    if (key.kind == KERNEL_SAMPLE && !sampler->has_mipmaps && !key.texture.has_min_level)
        key.texture.has_mipmaps = false;
    return key;
}

void kernel_name(const KernelSource *source, char name[MAX_KERNEL_NAME])
{
    static const char *const KINDS[KERNEL_KIND_COUNT] = {"sample",    "gather", "read",   "write", "address",
                                                         "query_lod", "decode", "encode", "color"};
    static const char *const DIMS[KERNEL_DIMS] = {"_1d", "_2d", "_3d", "_cube"};
    const KernelKey *key = &source->key;
    const char *dim = kernel_takes_image(key->kind) ? DIMS[key->flags & IMAGE_DIM_MASK] : "";
    _Static_assert(offsetof(KernelKey, texture.format) == 0 && offsetof(KernelKey, color.format) == 0,
                   "all start with a format");
    if (source->open.format)
        (void)snprintf(name, MAX_KERNEL_NAME, "general_%s%s", KINDS[key->kind], dim);
    else
        (void)snprintf(name, MAX_KERNEL_NAME, "%s%s%s_format%u",
                       kernel_key_is_zero(source->open) ? "" : "common_", KINDS[key->kind], dim,
                       format_at(key->format)->id);
}
