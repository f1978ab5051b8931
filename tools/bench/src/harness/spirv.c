#include "spirv.h"

#include "bench.h"

#include <limits.h>
#include <stdio.h>
#include <string.h>

enum {
    MAGIC = 0x07230203,
    HEADER_WORDS = 5,
    OP_EXECUTION_MODE = 16,
    OP_CONSTANT = 43,
    OP_SPEC_CONSTANT = 50,
    OP_DECORATE = 71,
    OP_EXECUTION_MODE_ID = 331,
    MODE_LOCAL_SIZE = 17,
    MODE_LOCAL_SIZE_ID = 38,
    DECORATION_SPEC_ID = 1,
    FIRST_COVERAGE_SPEC_ID = 100,
};

/* The first instruction of at least min_words words with this opcode and these words 2 and 3. */
#define ANY UINT32_MAX
static const uint32_t *find(const Spirv *spirv, uint32_t opcode, uint32_t min_words, uint32_t word2,
                            uint32_t word3)
{
    const uint32_t *end = spirv->words + spirv->size / 4;
    for (const uint32_t *at = spirv->words + HEADER_WORDS; at < end; at += *at >> 16) {
        uint32_t words = *at >> 16;
        if (words == 0 || words > end - at)
            fail("malformed SPIR-V");
        if ((*at & 0xffff) == opcode && words >= min_words && at[2] == word2 &&
            (word3 == ANY || at[3] == word3))
            return at;
    }
    return NULL;
}

static uint32_t constant_value(const Spirv *spirv, uint32_t id)
{
    const uint32_t *constant = find(spirv, OP_CONSTANT, 4, id, ANY);
    if (!constant)
        constant = find(spirv, OP_SPEC_CONSTANT, 4, id, ANY);
    if (!constant || !constant[3])
        fail("SPIR-V id %u should be a positive constant", id);
    return constant[3];
}

static uint32_t coverage(const Spirv *spirv, uint32_t axis)
{
    const uint32_t *literal = find(spirv, OP_EXECUTION_MODE, 6, MODE_LOCAL_SIZE, ANY);
    const uint32_t *by_id = find(spirv, OP_EXECUTION_MODE_ID, 6, MODE_LOCAL_SIZE_ID, ANY);
    const uint32_t *items = find(spirv, OP_DECORATE, 4, DECORATION_SPEC_ID, FIRST_COVERAGE_SPEC_ID + axis);
    uint32_t size = literal ? literal[3 + axis] : by_id ? constant_value(spirv, by_id[3 + axis]) : 1;
    return size * (items ? constant_value(spirv, items[1]) : 1);
}

static Spirv read_module(const char *name)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/%s.spv", options.shaders, name);
    FILE *file = fopen(path, "rb");
    if (!file || fseek(file, 0, SEEK_END))
        fail("cannot read %s (GLSL must first go through tools/bench/compile-shaders)", path);
    long size = ftell(file);
    if (size < 0 || fseek(file, 0, SEEK_SET))
        fail("cannot read %s", path);
    Spirv spirv = {.size = (size_t)size};
    spirv.words = allocate(spirv.size / 4 + 1, 4);
    if (fread(spirv.words, 1, spirv.size, file) != spirv.size || spirv.size % 4 ||
        spirv.size < HEADER_WORDS * 4 || spirv.words[0] != MAGIC)
        fail("%s is not SPIR-V", path);
    fclose(file);
    for (uint32_t axis = 0; axis < 2; axis++)
        spirv.coverage[axis] = coverage(&spirv, axis);
    return spirv;
}

const Spirv *spirv_load(const char *name)
{
    static struct Loaded {
        struct Loaded *next;
        char name[64];
        Spirv spirv;
    } *loaded;

    for (struct Loaded *entry = loaded; entry; entry = entry->next)
        if (!strcmp(entry->name, name))
            return &entry->spirv;
    struct Loaded *entry = allocate(1, sizeof *entry);
    snprintf(entry->name, sizeof entry->name, "%s", name);
    entry->spirv = read_module(name);
    entry->next = loaded;
    loaded = entry;
    return &entry->spirv;
}

const Spirv *spirv_load_variant(const char *name, uint32_t variant)
{
    char full[64];
    snprintf(full, sizeof full, "%s.%u", name, variant);
    return spirv_load(full);
}
