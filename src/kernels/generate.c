/* A program that the build runs: compiles the general kernels of one instruction set, and writes them as assembly.
 * The first set also gets the table of them all.
 *
 * usage: generate CODE_GENERATOR ISA_NUMBER OUTPUT */
#include "codegen.h"
#include "guard.h"
#include "shader_kernels.h"

#include <stdio.h>
#include <stdlib.h>

enum { BYTES_PER_LINE = 32 };

static KernelSource general_source(Isa isa, KernelKind kind, uint32_t dim)
{
    KernelSource source = {.is_general = true, .isa = isa};
    source.key.kind = kind;
    source.key.flags = kernel_takes_image(kind) ? dim : 0;
    return source;
}

typedef struct {
    char text[MAX_KERNEL_NAME + 16];
} Symbol;

static Symbol symbol_of(const KernelSource *source)
{
    static const char *const ISA_NAMES[ISA_COUNT] = {"baseline", "avx2", "avx512"};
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
    (void)fprintf(out, "\n.globl %1$s\n.hidden %1$s\n.type %1$s, @function\n.set %1$s, 0b + %2$u\n.size %1$s, %3$u\n", symbol, code->layout.entry, code->layout.size - code->layout.entry);
}

static bool write_kernel(FILE *out, const char *generator, const KernelSource *source)
{
    static GuardedLibrary library = GUARDED_LIBRARY(.span_name = "load LLVM");
    char reason[GUARD_REASON_BYTES] = "it cannot be translated";
    CodegenJob job = {.isa = source->isa};
    bool is_made = kernel_translate(source, 0, &job.shader) == VK_SUCCESS && guarded_call(&library, generator, &job, reason) == VK_SUCCESS;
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

static void write_table(FILE *out)
{
    (void)fputs(".section .data.rel.ro\n.balign 8\n.globl general_kernels\n.hidden general_kernels\ngeneral_kernels:\n", out);
    for (uint32_t i = 0; i < ISA_COUNT * KERNEL_KIND_COUNT * KERNEL_DIMS; i++) {
        KernelSource source = general_source(i / KERNEL_DIMS / KERNEL_KIND_COUNT, i / KERNEL_DIMS % KERNEL_KIND_COUNT, i % KERNEL_DIMS);
        (void)fprintf(out, ".quad %s\n", symbol_of(&source).text);
    }
}

int main(int argc, char **argv)
{
    FILE *out = argc == 4 ? fopen(argv[3], "w") : NULL;
    if (!out)
        return EXIT_FAILURE;
    Isa isa = (Isa)strtoul(argv[2], NULL, 10);
    bool is_written = fputs(".section .note.GNU-stack, \"\", @progbits\n.text\n", out) >= 0;
    for (KernelKind kind = 0; kind < KERNEL_KIND_COUNT; kind++) {
        for (uint32_t dim = 0; is_written && dim < (kernel_takes_image(kind) ? KERNEL_DIMS : 1); dim++) {
            KernelSource source = general_source(isa, kind, dim);
            is_written = write_kernel(out, argv[1], &source);
        }
    }
    if (isa == ISA_BASELINE)
        write_table(out);
    is_written &= !ferror(out);
    return fclose(out) == 0 && is_written ? EXIT_SUCCESS : EXIT_FAILURE;
}
