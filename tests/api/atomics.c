/* Lanes with one address share an atomic. The results must be those of the lanes taking turns in order. */
#include "harness.h"
#include "numbers.h"

enum { LANES = 16, FAR_AWAY = 100000 };

#define WITH_ATOMICS .extensions = {"VK_EXT_shader_atomic_float", "VK_EXT_shader_atomic_float2"}

static const char preamble[] = R"(
    #extension GL_EXT_buffer_reference : require
    #extension GL_EXT_shader_atomic_float2 : require
    #extension GL_EXT_shader_atomic_float : require
    #extension GL_EXT_shader_atomic_int64 : require
    #extension GL_KHR_memory_scope_semantics : require
)";

/* Floats have those before AND. */
typedef enum { ADD, LEAST, GREATEST, EXCHANGE, LOAD, AND, OR, XOR, COMPARE_EXCHANGE, KIND_COUNT } Kind;
static const char *const calls[KIND_COUNT] = {
    "atomicAdd(CELL, value)",
    "atomicMin(CELL, value)",
    "atomicMax(CELL, value)",
    "atomicExchange(CELL, value)",
    "atomicLoad(CELL, gl_ScopeWorkgroup, 0, 0)",
    "atomicAnd(CELL, value)",
    "atomicOr(CELL, value)",
    "atomicXor(CELL, value)",
    "atomicCompSwap(CELL, comparand, value)",
};

/* What the compiler can know of the addresses. Each kind has LANES cells for each of these. */
typedef enum { VARYING, UNIFORM, STRIDED, RESULT_UNUSED, FORM_COUNT } Form;
static const char *const indices[FORM_COUNT] = {"slots[lane]", "slots[0]", "lane", "slots[lane]"};

enum { CELLS = KIND_COUNT * FORM_COUNT * LANES };

typedef enum { IN_BUFFER, IN_SHARED_MEMORY, AT_ADDRESS, MEMORY_COUNT } Memory;

/* As the shader's push constants. */
typedef struct {
    VkDeviceAddress cells;
    uint32_t active, slots[LANES];
} Lanes;

static uint32_t kinds_of(const Scalar *type)
{
    return type->fraction_bits ? AND : KIND_COUNT;
}

static const char *shader_for(const Scalar *type, Memory memory)
{
    static const char *const arrays[] = {"cells", "shared_cells", "pointer.at"};
    const char *statements = "";
    for (uint32_t i = 0; i < kinds_of(type) * FORM_COUNT; i++)
        statements = text("%s#define CELL %s[%u + %s]\n%s%s;\n#undef CELL\n", statements, arrays[memory],
                          i * LANES, indices[i % FORM_COUNT],
                          i % FORM_COUNT == RESULT_UNUSED ? "" : text("results[%u + lane] = ", i * LANES),
                          calls[i / FORM_COUNT]);
    return text(R"(%s
        #define T %s
        const uint CELLS = %u;
        const bool IS_SHARED = %u != 0;
        layout(local_size_x = 16) in;
        layout(binding = 0) buffer Cells { T cells[]; };
        layout(binding = 1) buffer Values { T values[]; };
        layout(binding = 2) buffer Results { T results[]; };
        layout(buffer_reference) buffer Pointer { T at[]; };
        layout(push_constant) uniform Lanes { Pointer pointer; uint active_lanes, slots[16]; };
        shared T shared_cells[CELLS];
        void main()
        {
            uint lane = gl_LocalInvocationIndex;
            T value = values[lane], comparand = values[(lane + 15) %% 16];
            for (uint i = lane; IS_SHARED && i < CELLS; i += 16)
                shared_cells[i] = cells[i];
            barrier();
            if ((active_lanes >> lane & 1) != 0) {
                %s
            }
            barrier();
            for (uint i = lane; IS_SHARED && i < CELLS; i += 16)
                cells[i] = shared_cells[i];
        })",
                preamble, type->name, CELLS, memory == IN_SHARED_MEMORY, statements);
}

static bool is_less(const Scalar *type, uint64_t x, uint64_t y)
{
    if (type->fraction_bits)
        return decode_float(type, x) < decode_float(type, y);
    return type->is_signed ? (int64_t)x < (int64_t)y : x < y;
}

static uint64_t updated(const Scalar *type, Kind kind, uint64_t old, uint64_t value, uint64_t comparand)
{
    switch (kind) {
    case ADD:
        return type->fraction_bits ? encode_float(type, decode_float(type, old) + decode_float(type, value))
                                   : old + value;
    case LEAST: return is_less(type, value, old) ? value : old;
    case GREATEST: return is_less(type, old, value) ? value : old;
    case EXCHANGE: return value;
    case AND: return old & value;
    case OR: return old | value;
    case XOR: return old ^ value;
    case COMPARE_EXCHANGE: return old == comparand ? value : old;
    default: return old;
    }
}

static void run_model(const Scalar *type, const Lanes *lanes, const void *values, void *cells, void *results)
{
    for (uint32_t i = 0; i < kinds_of(type) * FORM_COUNT * LANES; i++) {
        uint32_t lane = i % LANES, form = i / LANES % FORM_COUNT;
        uint32_t cell = i - lane + (form == STRIDED ? lane : lanes->slots[form == UNIFORM ? 0 : lane]);
        if (!(lanes->active >> lane & 1))
            continue;
        uint64_t old = cell < CELLS ? read_bits(type, cells, cell) : 0;
        if (form != RESULT_UNUSED)
            write_bits(type, results, i, old);
        if (cell < CELLS)
            write_bits(type, cells, cell,
                       updated(type, i / LANES / FORM_COUNT, old, read_bits(type, values, lane),
                               read_bits(type, values, (lane + LANES - 1) % LANES)));
    }
}

static void assert_same(const Scalar *type, const void *got, const void *expected, const char *what)
{
    for (uint32_t i = 0; i < CELLS; i++)
        if (read_bits(type, got, i) != read_bits(type, expected, i))
            fail_msg("%s: number %u of %s in form %u is %#jx, not %#jx", what, i % LANES,
                     calls[i / LANES / FORM_COUNT], i / LANES % FORM_COUNT,
                     (uintmax_t)read_bits(type, got, i), (uintmax_t)read_bits(type, expected, i));
}

/* One address, a few, many, or one each; and in some rounds, lanes that are idle or out of bounds. */
static Lanes choose_lanes(uint32_t round, bool may_stray, uint64_t *seed)
{
    static const uint32_t address_counts[] = {1, 2, 4, LANES, 0};
    uint32_t addresses = address_counts[round % COUNT_OF(address_counts)];
    uint32_t variant = round / COUNT_OF(address_counts);
    Lanes lanes = {.active = variant == 0 ? UINT32_MAX : variant == 1 ? 1U << 15 : random_bits(seed)};
    for (uint32_t lane = 0; lane < LANES; lane++) {
        lanes.slots[lane] = addresses ? random_below(seed, addresses) : lane * 7 % LANES;
        if (may_stray && variant > 3 && random_below(seed, 3) == 0)
            lanes.slots[lane] = FAR_AWAY;
    }
    return lanes;
}

static void check_atomics(const Scalar *type, Memory memory)
{
    enum { ROUNDS = 30 };
    const size_t size = CELLS * type->bytes;
    Buffer cells = make_buffer(.size = size), values = make_buffer(.size = LANES * type->bytes);
    Buffer results = make_buffer(.size = size);
    Set set = make_set(storage_buffer(cells), storage_buffer(values), storage_buffer(results));
    Pipeline pipeline = make_compute_pipeline(shader_for(type, memory), .sets = {set.layout});
    uint64_t seed = memory;
    for (uint32_t round = 0; round < ROUNDS; round++) {
        Lanes lanes = choose_lanes(round, memory != AT_ADDRESS, &seed);
        lanes.cells = buffer_address(cells);
        memcpy(values.data, random_numbers(type, LANES, &seed), values.size);
        void *expected_cells = random_numbers(type, CELLS, &seed),
             *expected_results = scratch_random(size, &seed);
        /* So that some comparisons succeed, and some extremes stay. */
        for (uint32_t i = 0; i < CELLS; i += 2)
            write_bits(type, expected_cells, i, read_bits(type, values.data, random_below(&seed, LANES)));
        memcpy(cells.data, expected_cells, size);
        memcpy(results.data, expected_results, size);
        bind_pipeline(pipeline);
        bind_set(pipeline, 0, set.handle);
        push_constants(pipeline, &lanes, sizeof lanes);
        vkCmdDispatch(gpu.commands, 1, 1, 1);
        submit();

        run_model(type, &lanes, values.data, expected_cells, expected_results);
        const char *what = text("%s in memory %u, round %u", type->name, memory, round);
        assert_same(type, results.data, expected_results, text("results, %s", what));
        assert_same(type, cells.data, expected_cells, text("cells, %s", what));
    }
}

TEST_ON_EVERY_TARGET(lanes_take_turns_in_order, WITH_ATOMICS)
{
    static const Scalar *const types[] = {&U32, &I32, &U64, &I64, &F16, &F32, &F64};
    for (size_t i = 0; i < COUNT_OF(types); i++)
        for (Memory memory = 0; memory < MEMORY_COUNT; memory++)
            check_atomics(types[i], memory);
}

enum { CONTENDERS = 1000 * 50, COUNTERS = 3 };

/* Invocation i drew its ticket from counter i % counters. */
static void assert_each_ticket_once(const uint32_t *tickets, uint32_t counters)
{
    bool *is_drawn = scratch(CONTENDERS);
    for (uint32_t i = 0; i < CONTENDERS; i++) {
        uint64_t owner = (uint64_t)tickets[i] * counters + i % counters;
        if (owner >= CONTENDERS || is_drawn[owner])
            fail_msg("invocation %u has ticket %u, which is too high or given twice", i, tickets[i]);
        is_drawn[owner] = true;
    }
}

TEST_ON_EVERY_TARGET(contending_workgroups_lose_no_update, WITH_ATOMICS)
{
    Buffer counters = make_buffer(.size = 64),
           tickets = make_buffer(.size = 3 * CONTENDERS * sizeof(uint32_t));
    run_compute(text(R"(%s
        layout(local_size_x = 50) in;
        layout(binding = 0) buffer Counters { uint one, highest[3], few[3]; float floats[3]; };
        layout(binding = 1) buffer Tickets { uint tickets[3][%u]; };
        void main()
        {
            uint id = gl_GlobalInvocationID.x;
            tickets[0][id] = atomicAdd(one, 1);
            tickets[1][id] = atomicAdd(few[id %% 3], 1);
            tickets[2][id] = uint(atomicAdd(floats[id %% 3], 1.0));
            atomicMax(highest[id %% 3], tickets[1][id]);
        })",
                     preamble, CONTENDERS),
                .bindings = {storage_buffer(counters), storage_buffer(tickets)}, .groups = {CONTENDERS / 50});
    for (uint32_t i = 0; i < 3; i++)
        assert_each_ticket_once((const uint32_t *)tickets.data + i * CONTENDERS, i ? COUNTERS : 1);
    assert_words(counters.data, CONTENDERS, (CONTENDERS - 1) / COUNTERS, (CONTENDERS - 2) / COUNTERS,
                 (CONTENDERS - 3) / COUNTERS);
}
