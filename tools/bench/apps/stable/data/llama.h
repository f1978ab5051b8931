/* What llama.c uses of llama.cpp and ggml, whose npm package has no headers. Structures that it only passes
 * on are opaque, and larger than the real ones. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    size_t size;
    void *buffer;
    bool no_alloc;
} ArenaParameters;

typedef struct {
    void **devices, *overrides;
    int gpu_layers;
    char rest[492];
} ModelParameters;

typedef struct {
    char bytes[512];
} Opaque;

void ggml_backend_load_all_from_path(const char *folder);
void *ggml_init(ArenaParameters parameters);
void *ggml_new_tensor_1d(void *arena, int type, int64_t width);
void *ggml_new_tensor_2d(void *arena, int type, int64_t width, int64_t height);
void *ggml_set_name(void *tensor, const char *name);
void *ggml_get_data(void *tensor);
size_t ggml_quantize_chunk(int type, const float *from, void *to, int64_t start, int64_t rows, int64_t width,
                           const float *importance);

void *gguf_init_empty(void);
void gguf_set_val_str(void *file, const char *key, const char *value);
void gguf_set_val_u32(void *file, const char *key, uint32_t value);
void gguf_set_val_f32(void *file, const char *key, float value);
void gguf_add_tensor(void *file, void *tensor);
bool gguf_write_to_file(void *file, const char *path, bool only_meta);

void llama_backend_init(void);
ModelParameters llama_model_default_params(void);
Opaque llama_context_default_params(void);
void *llama_model_load_from_file(const char *path, ModelParameters parameters);
void *llama_init_from_model(void *model, Opaque parameters);
void llama_set_n_threads(void *context, int threads, int batch_threads);
void *llama_get_memory(void *context);
void llama_memory_clear(void *memory, bool data);
Opaque llama_batch_get_one(int *tokens, int count);
int llama_decode(void *context, Opaque batch);
float *llama_get_logits_ith(void *context, int token);
