/* Random compute shaders that load and store at indices made of the invocation's number, against a model.
 *
 * A shader is several blocks, each of which accesses a few neighbouring records of an array of its own. It
 * runs first with the round sizes that the compiler guesses, and then with others, and with ranges that end
 * among the accesses. Each range ends at a page that cannot be touched, so reading too far crashes.
 *
 * TEST_SHADERS=N tries more of them. */
#include "expressions.h"
#include "harness.h"
#include "numbers.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

enum { SHADERS = 20, BLOCKS = 8, RUNS = 24, GROUPS = 2, MAX_FIELDS = 4, MAX_ACCESSES = 16, LANES = 16 };
enum { MAX_INVOCATIONS = GROUPS * 64, TABLE_WORDS = 2 * MAX_INVOCATIONS };
enum { ARRAY_BYTES = 1 << 16, SHARED_BYTES = 6000 };

/* Those before NUMBER are push constants. */
enum { STRIDE, PITCH, BASE, DIVISOR, CLAMP_AT, MASK_AT, END, NUMBER, X, Y, LANE, GROUP, VARIABLE_COUNT };
static const char *const variable_names[VARIABLE_COUNT] = {"stride",
                                                           "pitch",
                                                           "base",
                                                           "divisor",
                                                           "clamp_at",
                                                           "mask_at",
                                                           "end",
                                                           "n",
                                                           "gl_LocalInvocationID.x",
                                                           "gl_LocalInvocationID.y",
                                                           "gl_SubgroupInvocationID",
                                                           "gl_WorkGroupID.x"};

typedef enum { IN_BUFFER, AT_ADDRESS, IN_SHARED_MEMORY } Memory;

/* The number `n` is the invocation's, and grows by the count of invocations in each round of a loop. */
typedef enum { NO_LOOP, LOOP_IN_STEP, LOOP_TO_END } Loop;

typedef struct {
    const Scalar *type;
    uint32_t components, offset;
} Field;

typedef struct {
    uint32_t record, field; /* the record counts from the block's index */
    bool stores;
} Access;

typedef struct {
    Memory memory;
    Loop loop;
    const Expression *index, *lesser, *greater; /* it runs where lesser < greater */
    Field fields[MAX_FIELDS];
    Access accesses[MAX_ACCESSES];
    uint32_t field_count, access_count, record_bytes, alignment;
    bool stores;
} Block;

typedef struct {
    uint32_t width, height, size; /* of a workgroup */
    Block blocks[BLOCKS];
} Shader;

typedef struct {
    struct {
        VkDeviceAddress addresses[BLOCKS];
        uint32_t enabled, values[NUMBER];
    } pushed;
    uint32_t table[TABLE_WORDS];
} Inputs;

static uint64_t seed;

static uint32_t below(uint32_t bound)
{
    return random_below(&seed, bound);
}

#define ONE_OF(...) ((const uint32_t[]){__VA_ARGS__})[below(COUNT_OF(((const uint32_t[]){__VA_ARGS__})))]

/* ---- The model ---- */

/* Each workgroup has its own part of an array that goes through shared memory. */
static uint32_t shared_records(const Block *block)
{
    return SHARED_BYTES / block->record_bytes;
}

typedef struct {
    uint32_t invocation, number, group;
    int32_t index;
} Visit;

typedef struct {
    Visit at[2 * MAX_INVOCATIONS];
    uint32_t count;
} Visits;

static void list_visits(const Shader *shader, const Block *block, const Inputs *inputs, Visits *visits)
{
    uint32_t v[VARIABLE_COUNT], total = GROUPS * shader->size;
    memcpy(v, inputs->pushed.values, sizeof inputs->pushed.values);
    uint32_t end = block->loop == NO_LOOP ? total : block->loop == LOOP_IN_STEP ? 2 * total : v[END];
    visits->count = 0;
    for (v[NUMBER] = 0; v[NUMBER] < end; v[NUMBER]++) {
        uint32_t invocation = v[NUMBER] % total, local = invocation % shader->size;
        v[X] = local % shader->width;
        v[Y] = local / shader->width;
        v[LANE] = local % LANES;
        v[GROUP] = invocation / shader->size;
        if (!block->lesser ||
            evaluate(block->lesser, v, inputs->table) < evaluate(block->greater, v, inputs->table))
            visits->at[visits->count++] =
                (Visit){invocation, v[NUMBER], v[GROUP], (int32_t)evaluate(block->index, v, inputs->table)};
    }
}

static uint32_t bytes_of(const Field *field)
{
    return field->components * field->type->bytes;
}

static int64_t offset_of(const Block *block, const Visit *visit, const Access *access)
{
    return ((int64_t)visit->index + access->record) * block->record_bytes +
           block->fields[access->field].offset;
}

typedef struct {
    int64_t start, end;
} Extent;

static Extent extent_of(const Block *block, const Visits *visits)
{
    Extent extent = {0};
    for (const Visit *visit = visits->at; visit < visits->at + visits->count; visit++) {
        for (const Access *access = block->accesses; access < block->accesses + block->access_count;
             access++) {
            int64_t offset = offset_of(block, visit, access);
            extent.start = MIN(extent.start, offset);
            extent.end = MAX(extent.end, offset + bytes_of(&block->fields[access->field]));
        }
    }
    return extent;
}

/* A block that stores spreads its indices, so those that differ share no record. */
static bool races(const Block *block, const Visits *visits)
{
    for (const Visit *x = visits->at; block->stores && x < visits->at + visits->count; x++)
        for (const Visit *y = visits->at; y < x; y++)
            if (x->index == y->index && x->invocation != y->invocation &&
                (block->memory != IN_SHARED_MEMORY || x->group == y->group))
                return true;
    return false;
}

static bool is_defined(const Block *block, const Visits *visits)
{
    Extent extent = extent_of(block, visits);
    bool stays_inside = extent.start >= 0 && extent.end <= ARRAY_BYTES;
    return !races(block, visits) && (block->memory != AT_ADDRESS || stays_inside);
}

static uint64_t stored_value(uint32_t hash, uint32_t component)
{
    return (hash + component) * UINT64_C(0x9e3779b97f4a7c15);
}

/* `bytes` is NULL if the access is out of bounds. Returns the new hash. */
static uint32_t model_access(const Field *field, bool stores, uint8_t *bytes, uint32_t hash)
{
    for (uint32_t c = 0; c < field->components; c++) {
        if (stores && bytes)
            write_bits(field->type, bytes, c, stored_value(hash, c));
        uint64_t bits = bytes ? read_bits(field->type, bytes, c) : 0;
        hash = stores ? hash : hash * 31 + (uint32_t)bits + 7 * (uint32_t)(bits >> 32);
    }
    return stores ? hash * 5 + 1 : hash;
}

static void model_block(const Block *block, const Visits *visits, uint8_t *array, uint32_t range,
                        uint32_t *hashes)
{
    bool is_shared = block->memory == IN_SHARED_MEMORY;
    range = is_shared ? shared_records(block) * block->record_bytes : range;
    for (const Visit *visit = visits->at; visit < visits->at + visits->count; visit++) {
        uint8_t *start = array + (is_shared ? visit->group * range : 0);
        uint32_t hash = hashes[visit->invocation] + visit->number;
        for (const Access *access = block->accesses; access < block->accesses + block->access_count;
             access++) {
            const Field *field = &block->fields[access->field];
            int64_t offset = offset_of(block, visit, access);
            bool is_inside = offset >= 0 && offset + bytes_of(field) <= range;
            hash = model_access(field, access->stores, is_inside ? start + offset : NULL, hash);
        }
        hashes[visit->invocation] = hash;
    }
}

/* ---- Making shaders and inputs ---- */

static const Expression *named(uint32_t number)
{
    return variable(variable_names[number], number);
}

static const Expression *with(const Expression *x, char operation, uint32_t value)
{
    return binary(x, operation, literal(value));
}

static const Expression *number(void)
{
    switch (below(10)) {
    case 0: return with(named(NUMBER), '^', ONE_OF(1, 3, 4, 15, 24));
    case 1: return with(named(NUMBER), '+', ONE_OF(1, 4, 8, 13, 16));
    case 2: return binary(literal(2 * MAX_INVOCATIONS - 1), '-', named(NUMBER));
    case 3: return below(2) ? named(NUMBER) : binary(named(NUMBER), '+', named(BASE));
    default: return named(NUMBER);
    }
}

/* `pitch` times the row, plus the column, which may be spread. */
static const Expression *in_rows(const Expression *row, const Expression *column)
{
    if (below(3) == 0)
        column = binary(column, '*', below(2) ? named(STRIDE) : literal(2 + below(3)));
    return binary(binary(row, '*', below(3) ? named(PITCH) : literal(ONE_OF(8, 17, 20, 32))), '+', column);
}

static const Expression *any_expression(uint32_t depth)
{
    if (depth == 0)
        return below(2) ? number() : named(ONE_OF(X, Y, LANE, GROUP, STRIDE, BASE));
    const Expression *x = any_expression(depth - 1);
    if (below(2)) {
        const Expression *y = any_expression(below(depth));
        return binary(x, (char)ONE_OF('+', '+', '^', '|', '&', 'm'), y);
    }
    char operation = (char)ONE_OF('*', '/', '%', '&', '^', '>');
    return with(x, operation,
                operation == '>' || operation == '*' ? 1 + below(4) : ONE_OF(2, 3, 4, 7, 8, 12, 16, 31));
}

static const Expression *choose_position(void)
{
    const Expression *n = number();
    const Expression *divisor = below(6) ? literal(ONE_OF(2, 4, 4, 8, 8, 16, 32, 3, 6)) : named(DIVISOR);
    const Expression *quotient = binary(n, '/', divisor), *remainder = binary(n, '%', divisor);
    uint32_t shift = 1 + below(4);
    switch (below(12)) {
    case 0: return n;
    case 1: return with(n, '*', ONE_OF(2, 3, 4, 5, 9));
    case 2: return binary(n, '*', named(STRIDE));
    case 3:
    case 4: return in_rows(quotient, remainder);
    case 5: return in_rows(remainder, quotient);
    case 6: return in_rows(with(n, '>', shift), with(n, '&', (1U << shift) - 1));
    case 7: return in_rows(binary(named(Y), '+', with(named(GROUP), '*', 8)), named(X));
    case 8: return looked_up(n, TABLE_WORDS);
    case 9: return in_rows(looked_up(quotient, TABLE_WORDS), remainder);
    default: return any_expression(1 + below(3));
    }
}

static const Expression *choose_index(uint32_t spread)
{
    const Expression *index = choose_position();
    if (below(3) == 0)
        index = binary(index, '+', named(BASE));
    if (below(6) == 0)
        index = binary(index, 'm', named(CLAMP_AT));
    if (below(8) == 0)
        index = with(index, '-', 1 + below(9));
    return with(index, '*', spread);
}

static void choose_mask(Block *block)
{
    const Expression *n = named(NUMBER);
    uint32_t bit = ONE_OF(1, 4, 8, 16);
    const Expression *conditions[][2] = {
        {n, named(MASK_AT)},           {named(BASE), n},
        {with(n, '%', 3), literal(2)}, {with(n, '&', bit), literal(1)},
        {n, literal(ONE_OF(24, 32))},  {with(looked_up(n, TABLE_WORDS), '&', 3), named(STRIDE)},
    };
    uint32_t choice = below(2 * COUNT_OF(conditions));
    block->lesser = choice < COUNT_OF(conditions) ? conditions[choice][0] : NULL;
    block->greater = choice < COUNT_OF(conditions) ? conditions[choice][1] : NULL;
}

static void choose_fields(Block *block)
{
    static const Scalar *const types[] = {&U8, &U8, &U16, &U16, &U32, &U32, &U64};
    block->alignment = 1;
    block->field_count = below(3) ? 1 : 2 + below(MAX_FIELDS - 1);
    for (Field *field = block->fields; field < block->fields + block->field_count; field++) {
        field->type = types[below(COUNT_OF(types))];
        field->components = ONE_OF(1, 1, 1, 1, 2, 3, 4);
        field->offset = ALIGN_UP(block->record_bytes, field->type->bytes);
        block->record_bytes = field->offset + bytes_of(field);
        block->alignment = MAX(block->alignment, field->type->bytes);
    }
    block->record_bytes = ALIGN_UP(block->record_bytes, block->alignment);
}

/* All fields of the records, upwards or downwards; or any, with gaps and repeats. */
static void choose_accesses(Block *block, uint32_t records)
{
    enum { LOADS, STORES, BOTH };
    uint32_t kinds = ONE_OF(LOADS, LOADS, LOADS, STORES, STORES, BOTH), all = records * block->field_count;
    bool is_orderly = kinds != BOTH && below(3), goes_down = below(4) == 0;
    block->stores = kinds != LOADS;
    block->access_count = is_orderly ? all : 1 + below(6);
    for (uint32_t i = 0; i < block->access_count; i++) {
        uint32_t which = !is_orderly ? below(all) : goes_down ? all - 1 - i : i;
        block->accesses[i] = (Access){which / block->field_count, which % block->field_count,
                                      kinds == BOTH ? below(2) : kinds == STORES};
    }
}

static Inputs round_inputs(const Shader *shader)
{
    Inputs inputs = {.pushed.values = {[STRIDE] = 1,
                                       [PITCH] = 64,
                                       [BASE] = 0,
                                       [DIVISOR] = 8,
                                       [CLAMP_AT] = 1 << 20,
                                       [MASK_AT] = 1024,
                                       [END] = 2 * GROUPS * shader->size}};
    for (uint32_t i = 0; i < TABLE_WORDS; i++)
        inputs.table[i] = i;
    return inputs;
}

static Inputs choose_inputs(const Shader *shader)
{
    Inputs inputs = round_inputs(shader);
    uint32_t *v = inputs.pushed.values;
    v[STRIDE] = ONE_OF(1, 1, 1, 0, 2, 3, 7);
    v[PITCH] = ONE_OF(64, 64, 0, 1, 8, 16, 19, 33, 67);
    v[BASE] = ONE_OF(0, 0, 1, 3, 9, 16, 32);
    v[DIVISOR] = ONE_OF(8, 1, 4, 5, 16);
    v[CLAMP_AT] = below(2) ? v[CLAMP_AT] : below(200);
    v[MASK_AT] = below(2) ? v[MASK_AT] : below(v[END]);
    v[END] = below(2) ? v[END] : below(v[END]);
    /* Shuffled among neighbours or throughout, or the indices of a small table. */
    uint32_t reach = ONE_OF(1, 4, 8, TABLE_WORDS),
             modulus = ONE_OF(TABLE_WORDS, TABLE_WORDS, TABLE_WORDS, 1, 6, 16);
    for (uint32_t i = 0; i < TABLE_WORDS; i++) {
        uint32_t other = i - below(i % reach + 1);
        inputs.table[i] = inputs.table[other];
        inputs.table[other] = i % modulus;
    }
    return inputs;
}

/* With round inputs it is defined, does something, and ends inside its array. */
static Block choose_block(const Shader *shader, Memory memory)
{
    const Inputs inputs = round_inputs(shader);
    Block block = {.memory = memory, .loop = ONE_OF(NO_LOOP, NO_LOOP, LOOP_IN_STEP, LOOP_TO_END)};
    uint32_t records = ONE_OF(1, 1, 1, 2, 3, 4);
    choose_fields(&block);
    choose_accesses(&block, records);
    for (Visits visits;;) {
        block.index = choose_index(block.stores || below(2) ? records : 1);
        choose_mask(&block);
        list_visits(shader, &block, &inputs, &visits);
        if (visits.count && is_defined(&block, &visits) && extent_of(&block, &visits).end <= ARRAY_BYTES)
            return block;
    }
}

/* Barriers change how the rest is compiled, so some shaders have none. */
static Shader choose_shader(uint32_t shader_number)
{
    static const uint32_t shapes[][2] = {{64, 1}, {16, 1}, {8, 8}, {27, 1}, {32, 2}, {5, 7}, {4, 4}};
    const uint32_t *shape = shapes[shader_number % COUNT_OF(shapes)];
    Shader shader = {shape[0], shape[1], shape[0] * shape[1]};
    for (uint32_t i = 0; i < BLOCKS; i++)
        shader.blocks[i] = choose_block(&shader, ONE_OF(IN_BUFFER, IN_BUFFER, IN_BUFFER, AT_ADDRESS,
                                                        shader_number % 2 ? IN_SHARED_MEMORY : IN_BUFFER,
                                                        shader_number % 2 ? IN_SHARED_MEMORY : IN_BUFFER));
    return shader;
}

/* ---- As GLSL ---- */

static const char *type_text(const Field *field)
{
    return field->components == 1 ? field->type->name
                                  : text("u%uvec%u", 8 * field->type->bytes, field->components);
}

static const char *declarations_text(const Block *block, uint32_t i)
{
    const char *fields = "";
    for (uint32_t f = 0; f < block->field_count; f++)
        fields = text("%s%s f%u; ", fields, type_text(&block->fields[f]), f);
    return text(
        "struct Record%u { %s};\n"
        "layout(binding = %u, scalar) buffer Bound%u { Record%u bound%u[]; };\n"
        "layout(buffer_reference, buffer_reference_align = %u, scalar) buffer To%u { Record%u at[]; };\n%s",
        i, fields, i, i, i, i, block->alignment, i, i,
        block->memory == IN_SHARED_MEMORY
            ? text("shared Record%u shared%u[%u];\n", i, i, shared_records(block))
            : "");
}

static const char *access_text(const Block *block, const char *array, const Access *access)
{
    const Field *field = &block->fields[access->field];
    const char *type = type_text(field),
               *place = text("%s[index + %u].f%u", array, access->record, access->field);
    const char *parts = "";
    for (uint32_t c = 0; c < field->components; c++)
        parts = access->stores ? text("%s%sstored(hash, %u)", parts, c ? ", " : "", c)
                               : text("%shash = mixed(hash, value.%c); ", parts, "xyzw"[c]);
    return access->stores ? text("    %s = %s(%s); hash = hash * 5 + 1;\n", place, type, parts)
                          : text("    { %s value = %s; %s}\n", type, place, parts);
}

static const char *copy_text(const Shader *shader, const Block *block, uint32_t i, bool inwards)
{
    const char *copy = "", *inner = text("shared%u[i]", i);
    const char *outer = text("bound%u[gl_WorkGroupID.x * %u + i]", i, shared_records(block));
    for (uint32_t f = 0; f < block->field_count; f++)
        copy = text("%s%s.f%u = %s.f%u; ", copy, inwards ? inner : outer, f, inwards ? outer : inner, f);
    return text("for (uint i = gl_LocalInvocationIndex; i < %u; i += %u) { %s}\n", shared_records(block),
                shader->size, copy);
}

static const char *block_text(const Shader *shader, uint32_t i)
{
    static const char *const loops[] = {"uint n = id;",
                                        "for (uint n = id, round = 0; round < two; round++, n += TOTAL)",
                                        "for (uint n = id; n < end; n += TOTAL)"};
    const Block *block = &shader->blocks[i];
    const char *arrays[] = {text("bound%u", i), text("To%u(addresses[%u]).at", i, i), text("shared%u", i)};
    const char *code = text("    uint index = %s; hash += n;\n", as_glsl(block->index));
    for (uint32_t a = 0; a < block->access_count; a++)
        code = text("%s%s", code, access_text(block, arrays[block->memory], &block->accesses[a]));
    code = text("%s %s {\n%s}\n", loops[block->loop],
                block->lesser ? text("if (%s < %s)", as_glsl(block->lesser), as_glsl(block->greater)) : "",
                code);
    if (block->memory == IN_SHARED_MEMORY)
        code = text("%sbarrier();\n%sbarrier();\n%s", copy_text(shader, block, i, true), code,
                    block->stores ? copy_text(shader, block, i, false) : "");
    return text("if ((enabled & %u) != 0) {\nuint hash = 0;\n%shashes[%u + id] = hash;\n}\n", 1U << i, code,
                i * MAX_INVOCATIONS);
}

static const char *shader_text(const Shader *shader)
{
    const char *declarations = "", *blocks = "";
    for (uint32_t i = 0; i < BLOCKS; i++) {
        declarations = text("%s%s", declarations, declarations_text(&shader->blocks[i], i));
        blocks = text("%s%s", blocks, block_text(shader, i));
    }
    return text(R"(
        #extension GL_EXT_buffer_reference : require
        layout(local_size_x = %u, local_size_y = %u) in;
        const uint BLOCKS = %u, SIZE = %u, TOTAL = %u * SIZE;
        layout(binding = BLOCKS) buffer Hashes { uint hashes[]; };
        layout(binding = BLOCKS + 1) readonly buffer Table { uint table[]; };
        layout(push_constant) uniform Pushed {
            uint64_t addresses[BLOCKS];
            uint enabled, stride, pitch, base, divisor, clamp_at, mask_at, end;
        };
        %s
        uint mixed(uint hash, uint64_t bits) { return hash * 31 + uint(bits) + 7 * uint(bits >> 32); }
        uint64_t stored(uint hash, uint component) { return (hash + component) * 0x9e3779b97f4a7c15ul; }
        void main()
        {
            uint id = gl_WorkGroupID.x * SIZE + gl_LocalInvocationIndex, two = 2 + (enabled >> BLOCKS);
            %s
        })",
                shader->width, shader->height, BLOCKS, shader->size, GROUPS, declarations, blocks);
}

/* ---- Running ---- */

/* Memory with no access on either side. It outlasts the devices that import it. */
static void *fenced_pages(uint32_t i)
{
    static char *pages[BLOCKS];
    if (!pages[i]) {
        char *all = mmap(NULL, 3 * ARRAY_BYTES, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
        assert_ptr_not_equal(all, MAP_FAILED);
        pages[i] = all + ARRAY_BYTES;
        assert_int_equal(mprotect(pages[i], ARRAY_BYTES, PROT_READ | PROT_WRITE), 0);
    }
    return pages[i];
}

static Buffer import_buffer(void *pages)
{
    const VkExternalMemoryHandleTypeFlagBits type = VK_EXTERNAL_MEMORY_HANDLE_TYPE_HOST_ALLOCATION_BIT_EXT;
    VkImportMemoryHostPointerInfoEXT import = {VK_STRUCTURE_TYPE_IMPORT_MEMORY_HOST_POINTER_INFO_EXT, NULL,
                                               type, pages};
    VkMemoryAllocateFlagsInfo flags = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_FLAGS_INFO, &import,
                                       VK_MEMORY_ALLOCATE_DEVICE_ADDRESS_BIT};
    VkMemoryAllocateInfo allocation = {VK_STRUCTURE_TYPE_MEMORY_ALLOCATE_INFO, &flags, ARRAY_BYTES};
    VkExternalMemoryBufferCreateInfo external = {VK_STRUCTURE_TYPE_EXTERNAL_MEMORY_BUFFER_CREATE_INFO, NULL,
                                                 type};
    VkBufferCreateInfo info = {VK_STRUCTURE_TYPE_BUFFER_CREATE_INFO, &external, .size = ARRAY_BYTES,
                               .usage = VK_BUFFER_USAGE_STORAGE_BUFFER_BIT |
                                        VK_BUFFER_USAGE_SHADER_DEVICE_ADDRESS_BIT};
    Buffer buffer = {.size = ARRAY_BYTES, .data = pages};
    VK(vkAllocateMemory(gpu.device, &allocation, NULL, &buffer.memory));
    gpu_own(VK_OBJECT_TYPE_DEVICE_MEMORY, buffer.memory);
    VK(vkCreateBuffer(gpu.device, &info, NULL, &buffer.handle));
    gpu_own(VK_OBJECT_TYPE_BUFFER, buffer.handle);
    VK(vkBindBufferMemory(gpu.device, buffer.handle, buffer.memory, 0));
    return buffer;
}

typedef struct {
    Buffer arrays[BLOCKS], hashes, table;
    Set set;
    uint8_t noise[ARRAY_BYTES], expected_arrays[BLOCKS][ARRAY_BYTES];
    uint32_t expected_hashes[BLOCKS][MAX_INVOCATIONS];
} Bench;

static Bench *make_bench(void)
{
    Bench *bench = scratch(sizeof *bench);
    bench->hashes = make_buffer(.size = sizeof bench->expected_hashes);
    bench->table = make_buffer(.size = TABLE_WORDS * sizeof(uint32_t));
    Binding bindings[KIT_MAX_BINDINGS] = {[BLOCKS] = storage_buffer(bench->hashes),
                                          storage_buffer(bench->table)};
    for (uint32_t i = 0; i < BLOCKS; i++)
        bindings[i] = storage_buffer(bench->arrays[i] = import_buffer(fenced_pages(i)));
    bench->set = kit_set(bindings);
    memcpy(bench->noise, scratch_random(ARRAY_BYTES, &(uint64_t){1}), ARRAY_BYTES);
    return bench;
}

/* In bytes; 0 stands for a null descriptor. */
static uint32_t choose_range(const Block *block, const Visits *visits, bool is_round)
{
    Extent extent = extent_of(block, visits);
    uint32_t end = (uint32_t)CLAMP(extent.end, 1, ARRAY_BYTES);
    if (block->memory == AT_ADDRESS)
        return ALIGN_UP(end, block->alignment);
    if (block->memory == IN_SHARED_MEMORY || is_round)
        return ARRAY_BYTES;
    uint32_t cut = random_bits(&seed);
    uint32_t range =
        ONE_OF(ARRAY_BYTES, end, end, end - cut % MIN(end, 40), cut % end, cut % end, cut % 70, 0);
    return below(2) ? ALIGN_UP(range, 4) : ALIGN_UP(range, 16);
}

/* Binds the block's array, and runs the model on it. A block that would race or stray is left out. */
static void prepare_block(Bench *bench, const Shader *shader, uint32_t i, Inputs *inputs, bool is_round)
{
    const Block *block = &shader->blocks[i];
    Visits visits;
    list_visits(shader, block, inputs, &visits);
    uint32_t range = choose_range(block, &visits, is_round);
    uint32_t start = ARRAY_BYTES - (block->memory == AT_ADDRESS ? range : ALIGN_UP(range, 16));
    inputs->pushed.addresses[i] = buffer_address(bench->arrays[i]) + start;
    Binding binding = storage_buffer(bench->arrays[i]);
    if (block->memory == IN_BUFFER)
        binding.buffer = range ? (VkDescriptorBufferInfo){bench->arrays[i].handle, start, range}
                               : (VkDescriptorBufferInfo){.range = VK_WHOLE_SIZE};
    write_binding(bench->set.handle, i, 0, binding);

    memcpy(bench->arrays[i].data, bench->noise, ARRAY_BYTES);
    memcpy(bench->expected_arrays[i], bench->noise, ARRAY_BYTES);
    if (!is_defined(block, &visits))
        return;
    inputs->pushed.enabled |= 1U << i;
    model_block(block, &visits, bench->expected_arrays[i] + start, range, bench->expected_hashes[i]);
}

static void assert_block(const Bench *bench, const Shader *shader, uint32_t i, const Inputs *inputs)
{
    const uint32_t *hashes = (const uint32_t *)bench->hashes.data + i * MAX_INVOCATIONS,
                   *v = inputs->pushed.values;
    bool loads_differ = memcmp(hashes, bench->expected_hashes[i], sizeof bench->expected_hashes[i]) != 0;
    if (!loads_differ && memcmp(bench->arrays[i].data, bench->expected_arrays[i], ARRAY_BYTES) == 0)
        return;
    (void)fprintf(stderr, "%s%s", declarations_text(&shader->blocks[i], i), block_text(shader, i));
    for (uint32_t j = 0; j < NUMBER; j++)
        (void)fprintf(stderr, "%s = %u\n", variable_names[j], v[j]);
    for (uint32_t j = 0; j < MAX_INVOCATIONS; j++)
        if (hashes[j] != bench->expected_hashes[i][j])
            (void)fprintf(stderr, "invocation %u has the wrong hash\n", j);
    fail_msg("%s, in workgroups of %ux%u and a range of about %ju bytes",
             loads_differ ? "loaded wrong values" : "the wrong bytes were stored", shader->width,
             shader->height,
             (uintmax_t)(buffer_address(bench->arrays[i]) + ARRAY_BYTES - inputs->pushed.addresses[i]));
}

static void check_shader(Bench *bench, uint32_t shader_number)
{
    seed = shader_number;
    Shader shader = choose_shader(shader_number);
    Pipeline pipeline = make_compute_pipeline(shader_text(&shader), .sets = {bench->set.layout});
    for (uint32_t run = 0; run < RUNS; run++) {
        Inputs inputs = run < RUNS / 4 ? round_inputs(&shader) : choose_inputs(&shader);
        memset(bench->hashes.data, 0, bench->hashes.size);
        memset(bench->expected_hashes, 0, sizeof bench->expected_hashes);
        memcpy(bench->table.data, inputs.table, sizeof inputs.table);
        for (uint32_t i = 0; i < BLOCKS; i++)
            prepare_block(bench, &shader, i, &inputs, run == 0);
        assert_true(run > 0 || inputs.pushed.enabled == (1U << BLOCKS) - 1);
        bind_pipeline(pipeline);
        bind_set(pipeline, 0, bench->set.handle);
        push_constants(pipeline, &inputs.pushed, sizeof inputs.pushed);
        vkCmdDispatch(gpu.commands, GROUPS, 1, 1);
        submit();
        for (uint32_t i = 0; i < BLOCKS; i++)
            assert_block(bench, &shader, i, &inputs);
    }
}

TEST_ON_EVERY_TARGET(random_accesses_match_the_model,
                     .extensions = {"VK_EXT_external_memory_host", "VK_EXT_robustness2"})
{
    const char *wanted = getenv("TEST_SHADERS");
    Bench *bench = make_bench();
    for (uint32_t i = 0, count = wanted ? strtoul(wanted, NULL, 10) : SHADERS; i < count; i++)
        check_shader(bench, i);
}

/* In a fragment shader, the first active lane that is in bounds is tried as the address of all. */
TEST_ON_EVERY_TARGET(fragments_load_from_one_address_or_many)
{
    enum { SIDE = 32, WORDS = 20 };
    const uint32_t *words = scratch_random(WORDS * sizeof *words, &(uint64_t){1});
    Image target = make_image(.format = VK_FORMAT_R32_UINT, .width = SIDE, .height = SIDE);
    const uint32_t *got =
        run_fragment(R"(
        layout(binding = 0) readonly buffer Pairs { uvec2 pairs[]; };
        layout(location = 0) out uint result;
        void main()
        {
            uvec2 at = uvec2(gl_FragCoord);
            result = 1;
            if ((at.x + at.y) % 5 != 0) {
                uvec2 pair = pairs[at.x / 11 + at.y / 9 * 4];
                result = pair.x - pair.y;
            }
        })",
                     .target = target,
                     .bindings = {storage_buffer(make_buffer(.size = WORDS * sizeof *words, .data = words))});
    for (uint32_t i = 0; i < SIDE * SIDE; i++) {
        uint32_t x = i % SIDE, y = i / SIDE, first = 2 * (x / 11 + y / 9 * 4);
        assert_int_equal(got[i], (x + y) % 5 == 0 ? 1 : first < WORDS ? words[first] - words[first + 1] : 0);
    }
}
