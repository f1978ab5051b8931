/* A program that the build runs: compiles the general kernels of one instruction set, and writes them and
 * their table as assembly.
 *
 * usage: generate CODE_GENERATOR ISA_NUMBER OUTPUT */
#include "codegen.h"
#include "guard.h"
#include "shader_kernels.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

enum { BYTES_PER_LINE = 32 };

static const char *const ISA_NAMES[ISA_COUNT] = {"baseline", "avx2", "avx512"};

/* These get a kernel for their common states, which is several times as fast as that for any. So a short
 * program loses little by never being specialised. */
#define BYTES                                                                                             \
    VK_FORMAT_R8G8B8A8_UNORM, VK_FORMAT_B8G8R8A8_UNORM, VK_FORMAT_R8G8B8A8_SRGB, VK_FORMAT_B8G8R8A8_SRGB, \
        VK_FORMAT_R8_UNORM
#define FLOATS VK_FORMAT_R16G16B16A16_SFLOAT, VK_FORMAT_R32_SFLOAT, VK_FORMAT_R32G32B32A32_SFLOAT
#define DEPTHS VK_FORMAT_D16_UNORM, VK_FORMAT_X8_D24_UNORM_PACK32, VK_FORMAT_D32_SFLOAT
static const VkFormat COMMON_FORMATS[KERNEL_KIND_COUNT][12] = {
    [KERNEL_SAMPLE] = {BYTES, FLOATS, DEPTHS},
    [KERNEL_READ] = {BYTES, FLOATS, VK_FORMAT_R32_UINT},
    [KERNEL_WRITE] = {BYTES, FLOATS, VK_FORMAT_R32_UINT},
    [KERNEL_DECODE] = {BYTES, FLOATS, VK_FORMAT_R8G8B8A8_SNORM, VK_FORMAT_R16G16_SFLOAT},
    [KERNEL_ENCODE] = {BYTES, FLOATS},
    [KERNEL_COLOR] = {BYTES, FLOATS},
};

enum { MAX_KERNELS = KERNEL_KIND_COUNT * (KERNEL_DIMS + COUNT_OF(COMMON_FORMATS[0])) };

/* Plain 2D images without anisotropy, and colours without a write mask or a logic operation. */
static KernelSource for_common_states(KernelKind kind, const Format *format)
{
    KernelSource source = {0};
    if (kind == KERNEL_COLOR) {
        source.key.color = (ColorState){.write_mask = ALL_CHANNELS, .logic_op = VK_LOGIC_OP_COPY};
        source.open.color.is_multisampled = source.open.color.blends = true;
        memset(source.open.color.equations, UINT8_MAX, sizeof source.open.color.equations);
    } else if (kernel_takes_image(kind)) {
        source.key.texture = (TextureState){.swizzle = {0, 1, 2, 3}};
        source.key.flags = IMAGE_DIM_2D;
        source.open.texture.has_mipmaps = true;
        memset(&source.open.sampler, UINT8_MAX, sizeof source.open.sampler);
        source.open.sampler.is_anisotropic = false;
        source.open.sampler.reduction = 0;
        source.open.flags = IMAGE_HAS_LOD | IMAGE_HAS_BIAS | IMAGE_ALL_COMPONENTS | IMAGE_IN_QUADS |
                            (format->aspects & VK_IMAGE_ASPECT_DEPTH_BIT ? IMAGE_HAS_REFERENCE : 0);
    }
    source.key.format = format_index(format);
    return source;
}

static KernelSource for_any_state(uint32_t dim)
{
    KernelSource source = {.open.words = {UINT64_MAX, UINT64_MAX, UINT64_MAX}};
    source.open.kind = 0;
    source.open.flags &= ~IMAGE_DIM_MASK;
    source.key.flags = dim;
    return source;
}

static uint32_t list_kernels(Isa isa, KernelSource sources[MAX_KERNELS])
{
    uint32_t count = 0;
    for (KernelKind kind = 0; kind < KERNEL_KIND_COUNT; kind++) {
        uint32_t first = count;
        for (const VkFormat *format = COMMON_FORMATS[kind]; *format; format++)
            sources[count++] = for_common_states(kind, format_find(*format));
        for (uint32_t dim = 0; dim < (kernel_takes_image(kind) ? KERNEL_DIMS : 1); dim++)
            sources[count++] = for_any_state(dim);
        for (; first < count; first++) {
            sources[first].key.kind = kind;
            sources[first].isa = isa;
        }
    }
    return count;
}

typedef struct {
    char text[MAX_KERNEL_NAME + 16];
} Symbol;

static Symbol symbol_of(const KernelSource *source)
{
    char name[MAX_KERNEL_NAME];
    kernel_name(source, name);
    Symbol symbol;
    (void)snprintf(symbol.text, sizeof symbol.text, "%s_%s", name, ISA_NAMES[source->isa]);
    return symbol;
}

static void write_code(FILE *out, const char *symbol, const MachineCode *code)
{
    (void)fprintf(out, ".balign %zu\n0:", sizeof(Lanes));
    for (uint32_t i = 0; i < code->layout.size; i++)
        (void)fprintf(out, "%s%u", i % BYTES_PER_LINE ? "," : "\n.byte ", code->bytes[i]);
    (void)fprintf(
        out, "\n.globl %1$s\n.hidden %1$s\n.type %1$s, @function\n.set %1$s, 0b + %2$u\n.size %1$s, %3$u\n",
        symbol, code->layout.entry, code->layout.size - code->layout.entry);
}

static bool write_kernel(FILE *out, const char *generator, const KernelSource *source)
{
    static GuardedLibrary library = GUARDED_LIBRARY(.span_name = "load LLVM");
    char reason[GUARD_REASON_BYTES] = "it cannot be translated";
    CodegenJob job = {.isa = source->isa};
    bool is_made = kernel_translate(source, 0, &job.shader) == VK_SUCCESS &&
                   guarded_call(&library, generator, &job, reason) == VK_SUCCESS;
    /* Nothing would bind them. */
    bool has_imports = is_made && job.code.layout.import_count;
    if (is_made && !has_imports)
        write_code(out, symbol_of(source).text, &job.code);
    else
        log_line("no %s: %s", symbol_of(source).text, has_imports ? "it calls the C library" : reason);
    free(job.code.bytes);
    shader_free(job.shader);
    return is_made && !has_imports;
}

/* As GeneralKernels. */
static void write_table(FILE *out, const KernelSource *sources, uint32_t count)
{
    (void)fprintf(out,
                  ".section .data.rel.ro\n.balign 8\n.globl general_kernels_%1$s\n.hidden "
                  "general_kernels_%1$s\ngeneral_kernels_%1$s:\n",
                  ISA_NAMES[sources->isa]);
    for (const KernelSource *source = sources; source < sources + count; source++) {
        (void)fprintf(out, ".quad %s", symbol_of(source).text);
        for (size_t i = 0; i < 2 * COUNT_OF(source->key.words); i++)
            (void)fprintf(out, ", %#" PRIx64,
                          (i < COUNT_OF(source->key.words) ? source->key : source->open)
                              .words[i % COUNT_OF(source->key.words)]);
        (void)fputc('\n', out);
    }
}

int main(int argc, char **argv)
{
    FILE *out = argc == 4 ? fopen(argv[3], "w") : NULL;
    if (!out)
        return EXIT_FAILURE;
    Isa isa = (Isa)strtoul(argv[2], NULL, 10);
    bool is_written = fputs(".section .note.GNU-stack, \"\", @progbits\n.text\n", out) >= 0;
    KernelSource sources[MAX_KERNELS];
    uint32_t count = list_kernels(isa, sources);
    for (uint32_t i = 0; is_written && i < count; i++)
        is_written = write_kernel(out, argv[1], &sources[i]);
    write_table(out, sources, count);
    is_written &= !ferror(out);
    return fclose(out) == 0 && is_written ? EXIT_SUCCESS : EXIT_FAILURE;
}
