/* A program that the build runs: compiles the general kernels of one instruction set, and writes them and
 * their table as assembly.
 *
 * usage: generate CODE_GENERATOR ISA_NUMBER OUTPUT */
#include "codegen.h"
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

static void write_bytes(FILE *out, const char *directive, const uint8_t *bytes, uint32_t start, uint32_t end)
{
    for (uint32_t i = start; i < end; i++) {
        if ((i - start) % BYTES_PER_LINE == 0)
            (void)fprintf(out, "\n%s %u", directive, bytes[i]);
        else
            (void)fprintf(out, ",%u", bytes[i]);
    }
}

/* The table has a CIE that is like the assembler's own, and then the FDE of the only function. */
static void write_unwinding(FILE *out, const MachineCode *code)
{
    enum { FDE_HEADER_BYTES = 17 }; /* length, CIE, start, size, and an empty augmentation */
    uint32_t cie_length;
    memcpy(&cie_length, code->bytes + code->layout.unwind, sizeof cie_length);
    write_bytes(out, ".cfi_escape", code->bytes + code->layout.unwind,
                sizeof cie_length + cie_length + FDE_HEADER_BYTES, code->layout.unwind_size);
}

static void write_code(FILE *out, const char *symbol, const MachineCode *code)
{
    (void)fprintf(out, ".balign %zu", sizeof(Lanes));
    write_bytes(out, ".byte", code->bytes, 0, code->layout.entry);
    (void)fprintf(out, "\n.globl %1$s\n.hidden %1$s\n.type %1$s, @function\n%1$s:\n.cfi_startproc", symbol);
    write_unwinding(out, code);
    write_bytes(out, ".byte", code->bytes, code->layout.entry, code->layout.unwind);
    (void)fprintf(out, "\n.cfi_endproc\n.size %1$s, . - %1$s\n", symbol);
}

static bool write_kernel(FILE *out, ServiceUser *generator, const KernelSource *source)
{
    CodegenOrder *order = order_for_kernel(source, 0);
    MachineCode code = {0};
    Reply reply = {.reason = "out of memory"};
    bool is_made = order && order_run(generator, order, &code, &reply) == VK_SUCCESS;
    /* Nothing would bind them. */
    bool has_imports = is_made && code.layout.import_count;
    if (is_made && !has_imports)
        write_code(out, symbol_of(source).text, &code);
    else
        log_line("no %s: %s", symbol_of(source).text, has_imports ? "it calls the C library" : reply.reason);
    free(code.bytes);
    free(order);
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
    static Service service;
    ServiceUser generator;
    FILE *out = argc == 4 && service_open(&generator, &service, NULL, argv[1]) ? fopen(argv[3], "w") : NULL;
    if (!out)
        return EXIT_FAILURE;
    Isa isa = (Isa)strtoul(argv[2], NULL, 10);
    bool is_written = fputs(".section .note.GNU-stack, \"\", @progbits\n.text\n", out) >= 0;
    KernelSource sources[MAX_KERNELS];
    uint32_t count = list_kernels(isa, sources);
    for (uint32_t i = 0; is_written && i < count; i++)
        is_written = write_kernel(out, &generator, &sources[i]);
    service_close(&generator);
    write_table(out, sources, count);
    is_written &= !ferror(out);
    return fclose(out) == 0 && is_written ? EXIT_SUCCESS : EXIT_FAILURE;
}
