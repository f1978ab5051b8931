/* A Llama of random weights on llama.cpp's Vulkan back end, checked against its CPU back end.
 * usage: llama LIBRARY_FOLDER MODEL WEIGHT_TYPE. The model is written if it is missing. */
#include "llama.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>
#include <time.h>
#include <unistd.h>

#define COUNT(array) (sizeof(array) / sizeof(*(array)))

enum { EMBED = 1024, HIDDEN = 2816, LAYERS = 2, HEADS = 16, KV_HEADS = 4, VOCABULARY = 2048 };
enum { PROMPT = 64, GENERATED = 8, MOST_PASSES = 5, ENOUGH_MS = 3000 };
enum { F32 = 0, Q4_K = 12, Q6_K = 14, NO_LAYER = -1 };

/* ggml's numbers for the types that it can make without an importance matrix. */
static const struct {
    const char *name;
    int number;
} weight_types[] = {{"f32", F32},   {"f16", 1},     {"bf16", 30},   {"q4_0", 2},
                    {"q4_1", 3},    {"q5_0", 6},    {"q5_1", 7},    {"q8_0", 8},
                    {"q2_K", 10},   {"q3_K", 11},   {"q4_K", Q4_K}, {"q5_K", 13},
                    {"q6_K", Q6_K}, {"iq4_nl", 20}, {"iq4_xs", 23}, {"mxfp4", 39}};

typedef struct {
    void *arena, *file;
} Writer;

/* After the prompt, and after the last token. */
typedef float Logits[2][VOCABULARY];

typedef struct {
    double wall, cpu;
} Clocks;

static _Noreturn void fail(const char *message)
{
    puts(message);
    _exit(EXIT_FAILURE);
}

static int find_weight_type(const char *name)
{
    for (size_t i = 0; i < COUNT(weight_types); i++)
        if (strcasecmp(name, weight_types[i].name) == 0)
            return weight_types[i].number;
    for (size_t i = 0; i < COUNT(weight_types); i++)
        printf("%s ", weight_types[i].name);
    fail("are the weight types");
}

static void add_tensor(const Writer *writer, int layer, const char *name, int type, int width, int height)
{
    char full_name[64];
    if (layer == NO_LAYER)
        snprintf(full_name, sizeof full_name, "%s.weight", name);
    else
        snprintf(full_name, sizeof full_name, "blk.%d.%s.weight", layer, name);
    float *values = malloc(sizeof *values * width * height);
    if (!values)
        fail("out of memory");
    for (int i = 0; i < width * height; i++)
        values[i] = height == 1 ? 1 : (float)((drand48() - 0.5) * 3 / sqrt(width));
    void *tensor = height == 1 ? ggml_new_tensor_1d(writer->arena, type, width)
                               : ggml_new_tensor_2d(writer->arena, type, width, height);
    ggml_set_name(tensor, full_name);
    ggml_quantize_chunk(type, values, ggml_get_data(tensor), 0, height, width, NULL);
    gguf_add_tensor(writer->file, tensor);
    free(values);
}

static void write_model(const char *path, int type)
{
    Writer writer = {ggml_init((ArenaParameters){.size = 256 << 20}), gguf_init_empty()};
    gguf_set_val_str(writer.file, "general.architecture", "llama");
    gguf_set_val_str(writer.file, "tokenizer.ggml.model", "none");
    gguf_set_val_u32(writer.file, "llama.vocab_size", VOCABULARY);
    gguf_set_val_u32(writer.file, "llama.context_length", 512);
    gguf_set_val_u32(writer.file, "llama.embedding_length", EMBED);
    gguf_set_val_u32(writer.file, "llama.block_count", LAYERS);
    gguf_set_val_u32(writer.file, "llama.feed_forward_length", HIDDEN);
    gguf_set_val_u32(writer.file, "llama.attention.head_count", HEADS);
    gguf_set_val_u32(writer.file, "llama.attention.head_count_kv", KV_HEADS);
    gguf_set_val_f32(writer.file, "llama.attention.layer_norm_rms_epsilon", 1e-5f);

    int finer = type == Q4_K ? Q6_K : type; /* as in a Q4_K_M model */
    add_tensor(&writer, NO_LAYER, "token_embd", type, EMBED, VOCABULARY);
    add_tensor(&writer, NO_LAYER, "output_norm", F32, EMBED, 1);
    add_tensor(&writer, NO_LAYER, "output", finer, EMBED, VOCABULARY);
    for (int layer = 0; layer < LAYERS; layer++) {
        add_tensor(&writer, layer, "attn_norm", F32, EMBED, 1);
        add_tensor(&writer, layer, "ffn_norm", F32, EMBED, 1);
        add_tensor(&writer, layer, "attn_q", type, EMBED, EMBED);
        add_tensor(&writer, layer, "attn_output", type, EMBED, EMBED);
        add_tensor(&writer, layer, "attn_k", type, EMBED, EMBED / HEADS * KV_HEADS);
        add_tensor(&writer, layer, "attn_v", finer, EMBED, EMBED / HEADS * KV_HEADS);
        add_tensor(&writer, layer, "ffn_gate", type, EMBED, HIDDEN);
        add_tensor(&writer, layer, "ffn_up", type, EMBED, HIDDEN);
        add_tensor(&writer, layer, "ffn_down", layer == 0 ? finer : type, HIDDEN, EMBED);
    }
    /* An interrupted run must not leave half a model under its name. */
    if (!gguf_write_to_file(writer.file, "unfinished.gguf", false) || rename("unfinished.gguf", path))
        fail("cannot write the model");
}

static void *load_model(const char *path, bool on_vulkan)
{
    static void *no_devices[1];
    ModelParameters parameters = llama_model_default_params();
    parameters.gpu_layers = on_vulkan ? LAYERS + 1 : 0;
    if (!on_vulkan)
        parameters.devices = no_devices;
    void *model = llama_model_load_from_file(path, parameters);
    void *context = model ? llama_init_from_model(model, llama_context_default_params()) : NULL;
    if (!context)
        fail("cannot load the model");
    llama_set_n_threads(context, 1, 1); /* its CPU threads spin, which is unfair on a busy machine */
    return context;
}

static double milliseconds(clockid_t clock)
{
    struct timespec now;
    clock_gettime(clock, &now);
    return (double)now.tv_sec * 1e3 + (double)now.tv_nsec / 1e6;
}

static Clocks read_clocks(void)
{
    return (Clocks){milliseconds(CLOCK_MONOTONIC), milliseconds(CLOCK_PROCESS_CPUTIME_ID)};
}

static void decode(void *context, int *tokens, int count, float logits[VOCABULARY])
{
    if (llama_decode(context, llama_batch_get_one(tokens, count)))
        fail("cannot decode");
    memcpy(logits, llama_get_logits_ith(context, -1), VOCABULARY * sizeof *logits);
}

/* Returns the wall time. */
static double run_pass(void *context, const char *label, Logits logits)
{
    int tokens[PROMPT + GENERATED];
    for (int i = 0; i < PROMPT + GENERATED; i++)
        tokens[i] = (i * 7919 + 13) % VOCABULARY;
    llama_memory_clear(llama_get_memory(context), true);
    Clocks start = read_clocks();
    decode(context, tokens, PROMPT, logits[0]);
    Clocks middle = read_clocks();
    for (int i = 0; i < GENERATED; i++)
        decode(context, &tokens[PROMPT + i], 1, logits[1]);
    Clocks end = read_clocks();
    printf("INFO %s: prompt of %d %.0f ms (cpu %.0f), %d tokens %.0f ms (cpu %.0f)\n", label, PROMPT,
           middle.wall - start.wall, middle.cpu - start.cpu, GENERATED, end.wall - middle.wall,
           end.cpu - middle.cpu);
    return end.wall - start.wall;
}

static void check(const char *label, const float got[VOCABULARY], const float wanted[VOCABULARY])
{
    double error = 0, size = 0;
    for (int i = 0; i < VOCABULARY; i++) {
        error += pow(got[i] - wanted[i], 2);
        size += pow(wanted[i], 2);
    }
    printf("INFO %s logits against the CPU: normalised squared error %.2g\n", label, error / size);
    if (!(error / size < 5e-3))
        fail("the logits are wrong");
}

int main(int argc, char **argv)
{
    setvbuf(stdout, NULL, _IOLBF, 0);
    if (argc != 4)
        fail("usage: llama LIBRARY_FOLDER MODEL WEIGHT_TYPE");
    const char *model = argv[2];
    if (access(model, R_OK))
        write_model(model, find_weight_type(argv[3]));
    ggml_backend_load_all_from_path(argv[1]);
    llama_backend_init();

    static Logits wanted, got;
    void *cpu = load_model(model, false), *vulkan = load_model(model, true);
    run_pass(cpu, "CPU back end, one thread", wanted);
    run_pass(vulkan, "first pass", got);
    double best = INFINITY, spent = 0;
    for (int pass = 0; pass < MOST_PASSES && spent < ENOUGH_MS; pass++) {
        double time = run_pass(vulkan, "steady", got);
        best = fmin(best, time);
        spent += time;
    }
    check("prompt", got[0], wanted[0]);
    check("last", got[1], wanted[1]);
    printf("RESULT %.1f\n", best);
    _exit(EXIT_SUCCESS); /* without ggml's destructors, as its contexts are still open */
}
