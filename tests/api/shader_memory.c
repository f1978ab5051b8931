/* Private arrays, and each way in which the lanes of an access can lie in memory. */
#include "twins.h"

#include <stdlib.h>

TWIN(short_array, {
    uint words[4];
    for (uint i = 0u; i < 4u; i++)
        words[i] = i + x;
    words[x % 4u] = 77u;
    return words[x / 4u % 4u];
});

TWIN(constant_table, {
    const uint primes[12] = {2u, 3u, 5u, 7u, 11u, 13u, 17u, 19u, 23u, 29u, 31u, 37u};
    return primes[x % 12u] * primes[3];
});

TWIN(insertion_sort, {
    uint words[20];
    uint count = x % 20u + 1u;
    for (uint i = 0u; i < count; i++) {
        uint j = i;
        for (; j > 0u && words[j - 1u] > table[x + i]; j--)
            words[j] = words[j - 1u];
        words[j] = table[x + i];
    }
    return words[count / 2u];
});

TWIN(array_of_arrays, {
    uint grid[5][7];
    for (uint i = 0u; i < 35u; i++)
        grid[i % 5u][i % 7u] = i * x;
    if (x % 3u == 0u)
        grid[x % 5u][2] = 1u;
    return grid[x % 5u][x % 7u] + grid[4][2];
});

TEST(private_arrays)
{
    assert_twins(&short_array, &constant_table, &insertion_sort, &array_of_arrays);
    assert_twins_with("-O", &short_array, &constant_table, &insertion_sort, &array_of_arrays);
}

TWIN(strided, { return table[x] + table[2u * x + 1u] + table[3u * x] + table[4u * x + 3u]; });
TWIN(backwards, { return table[1000u - x] + table[4000u - 4u * x]; });
TWIN(wrapping, { return table[(x + 5u) % 32u] + table[(x + 4090u) & 4095u] + table[x / 4u]; });
TWIN(chased, { return table[table[table[x] % 4096u] % 4096u]; });
TWIN(masked, { return x % 3u == 1u ? table[x * 2u] : x < 20u ? 0u : table[x - 20u]; });

TEST(strided_and_gathered_loads)
{
    assert_twins(&strided, &backwards, &wrapping, &chased, &masked);
}

/* Each store has a region of its own, which starts as all ones. */
TEST(stores_leave_their_neighbours_alone)
{
    enum { INVOCATIONS = 37, REGION = 4096 };
    static const struct {
        const char *type;
        uint32_t scalar_bytes, components;
    } types[] = {{"uint8_t", 1, 1}, {"u16vec3", 2, 3}, {"uint", 4, 1},    {"uvec2", 4, 2},
                 {"uvec3", 4, 3},   {"uvec4", 4, 4},   {"uint64_t", 8, 1}};
    static const int strides[] = {1, 2, 3, -1};

    const char *members = "", *stores = "";
    uint8_t(*expected)[REGION] = scratch(COUNT_OF(types) * COUNT_OF(strides) * REGION);
    uint32_t region = 0;
    for (size_t t = 0; t < COUNT_OF(types); t++) {
        for (size_t s = 0; s < COUNT_OF(strides); s++, region++) {
            uint32_t size = types[t].scalar_bytes, components = types[t].components;
            members =
                text("%slayout(offset = %u) %s r%u[160];\n", members, region * REGION, types[t].type, region);
            stores = text("%sr%u[40 + id * %d] = %s(id);\n", stores, region, strides[s], types[t].type);
            memset(expected[region], 0xff, REGION);
            for (int64_t id = 0; id < INVOCATIONS; id++)
                for (uint32_t c = 0; c < components && id % 5 != 2; c++)
                    memcpy(&expected[region][((40 + id * strides[s]) * components + c) * size], &id, size);
        }
    }
    Buffer out = make_buffer(.size = region * REGION);
    memset(out.data, 0xff, out.size);
    run_compute(text(R"(layout(local_size_x = %u) in;
                        layout(binding = 0, scalar) buffer Out { %s };
                        void main() { int id = int(gl_LocalInvocationIndex); if (id %% 5 != 2) { %s } })",
                     INVOCATIONS, members, stores),
                .bindings = {storage_buffer(out)});
    assert_word_array(out.data, (const uint32_t *)expected, out.size / 4);
}

static void check_scattered_vectors(uint32_t components)
{
    enum { STRIDE = 12, GIVEN = 27, INVOCATIONS = 32, UNTOUCHED = 7 };
    uint32_t count = (GIVEN - 1) * STRIDE + components;
    Buffer in = make_buffer(.size = 4 * count), out = make_buffer(.size = 4 * count);
    uint32_t *given = in.data, *got = out.data, *expected = scratch(out.size);
    for (uint32_t i = 0; i < count; i++) {
        given[i] = 100 + i;
        got[i] = expected[i] = UNTOUCHED;
    }
    run_compute(text(R"(layout(local_size_x = 32) in;
                        struct Element { uvec%u vector; uvec4 after[2]; };
                        layout(binding = 0, std140) buffer In { Element given[]; };
                        layout(binding = 1, std140) buffer Out { Element got[]; };
                        void main()
                        {
                            uint id = gl_LocalInvocationIndex;
                            if (id %% 3 != 1)
                                got[id].vector = given[id * 5 %% 32].vector + id;
                        })",
                     components),
                .bindings = {storage_buffer(in), storage_buffer(out)});
    for (uint32_t id = 0; id < GIVEN; id++)
        for (uint32_t c = 0, from = id * 5 % INVOCATIONS; id % 3 != 1 && c < components; c++)
            expected[id * STRIDE + c] = (from < GIVEN ? given[from * STRIDE + c] : 0) + id;
    assert_word_array(got, expected, count);
}

/* Both buffers end with a vector, and some lanes are beyond that. */
TEST(scattered_vectors_keep_their_size_mask_and_bounds)
{
    for (uint32_t components = 2; components <= 4; components++)
        check_scattered_vectors(components);
}

TEST(structures_and_matrices_follow_their_layout)
{
    enum { COUNT = 19, WORDS_EACH = 16 };
    Buffer in = make_buffer(.size = COUNT * WORDS_EACH * 4), out = make_buffer(.size = COUNT * 16);
    for (uint32_t i = 0; i < COUNT * WORDS_EACH; i++)
        ((float *)in.data)[i] = (float)i;
    run_compute(R"(
        layout(local_size_x = 19) in;
        struct Item { vec3 position; float weight; mat2x3 turn; vec2 pair[2]; };
        layout(binding = 0, std430, row_major) buffer In { Item items[]; };
        layout(binding = 1) buffer Out { vec4 results[]; };
        void main()
        {
            uint id = gl_LocalInvocationIndex;
            Item item = items[id];
            results[id] = vec4(item.position[id % 3], item.weight, items[id].turn[id % 2][2], item.pair[id % 2].y);
        })",
                .bindings = {storage_buffer(in), storage_buffer(out)});
    for (uint32_t id = 0; id < COUNT; id++) {
        float first = (float)(id * WORDS_EACH);
        assert_floats((float *)out.data + 4 * id, 0, first + id % 3, first + 3, first + 8 + id % 2,
                      first + 11 + id % 2 * 2);
    }
}

static void check_large_structures(void)
{
    enum { LENGTH = 65536 };
    Buffer buffer = make_buffer(.size = 2 * (LENGTH + 1) * 4);
    uint32_t *in = buffer.data, *out = in + LENGTH + 1;
    for (uint32_t i = 0; i <= LENGTH; i++)
        in[i] = i + 5;
    run_compute(R"(
        #extension GL_EXT_null_initializer : enable
        struct Large { uint first, words[2][32768]; };
        layout(binding = 0) buffer Data { Large given, taken; };
        uint spoil(Large copy, uint i) { return copy.words[1][i]++; }
        uint fresh(uint i) { uint words[65536] = {}; return words[i]++; }
        void main()
        {
            Large own = given;
            for (uint i = 0; i < given.first; i++)
                own.first += spoil(own, given.first) + fresh(given.first);
            taken = own;
        })",
                .bindings = {storage_buffer(buffer)});
    assert_int_equal(out[0], 5 + 5 * in[1 + 32768 + 5]);
    assert_word_array(out + 1, in + 1, LENGTH);
}

TEST(large_structures_are_cleared_copied_and_passed_whole)
{
    check_large_structures();
}

TEST(check_mode_copies_large_structures_in_loops_too)
{
    setenv("INLAY_CHECK", "1", true);
    reopen_gpu();
    unsetenv("INLAY_CHECK");
    check_large_structures();
}

TEST(atomics_count_every_invocation)
{
    Buffer out = make_buffer(.size = 40);
    run_compute(R"(
        layout(local_size_x = 50) in;
        layout(binding = 0) buffer Out { uint sum, highest, bits, winners, lock, tickets, bins[4]; };
        shared uint next;
        void main()
        {
            uint id = gl_GlobalInvocationID.x;
            if (gl_LocalInvocationIndex == 0)
                next = 0;
            barrier();
            atomicAdd(sum, id);
            atomicMax(highest, id);
            atomicOr(bits, 1u << id % 20);
            if (atomicCompSwap(lock, 0, 1) == 0)
                atomicAdd(winners, 1);
            atomicAdd(tickets, atomicAdd(next, 1));
            atomicAdd(bins[id % 4], 1);
        })",
                .bindings = {storage_buffer(out)}, .groups = {40});
    assert_words(out.data, 1999 * 1000, 1999, 0xfffff, 1, 1, 40 * 49 * 25, 500, 500, 500, 500);
}

/* Rows of eight lanes are accessed together where they can be, and the buffer ends inside one. */
TEST(rows_of_a_small_workgroup_keep_their_places_and_bounds)
{
    enum { SIDE = 8, PITCH = 11, GIVEN = 6 * PITCH + 3 };
    Buffer in = make_buffer(.size = GIVEN * 4), out = make_buffer(.size = SIDE * PITCH * 8);
    for (uint32_t i = 0; i < GIVEN; i++)
        ((uint32_t *)in.data)[i] = i + 1;
    run_compute(R"(
        layout(local_size_x = 8, local_size_y = 8) in;
        layout(binding = 0) buffer In { uint words[]; };
        layout(binding = 1) buffer Out { uvec2 pairs[]; };
        void main()
        {
            uint x = gl_LocalInvocationID.x, row = gl_LocalInvocationID.y * 11;
            pairs[row + x] = uvec2(words[row + x], words[row + min(2 * x, 9)]);
            pairs[row + x].x += pairs[row + x].y << 16;
        })",
                .bindings = {storage_buffer(in), storage_buffer(out)});
    for (uint32_t i = 0; i < SIDE * PITCH; i++) {
        uint32_t x = i % PITCH, clamped = i - x + MIN(2 * x, 9);
        uint32_t first = x < SIDE && i < GIVEN ? i + 1 : 0,
                 second = x < SIDE && clamped < GIVEN ? clamped + 1 : 0;
        assert_words((uint32_t *)out.data + 2 * (size_t)i, first + (second << 16), second);
    }
}

/* The workers keep the first 32 KiB of these to themselves for a while. */
TEST(sums_that_nothing_reads_all_arrive)
{
    enum { BINS = 10000, ROUNDS = 64 };
    Buffer out = make_buffer(.size = BINS * 4);
    for (uint32_t dispatch = 0; dispatch < 2; dispatch++)
        run_compute(R"(layout(local_size_x = 64) in;
                       layout(binding = 0) buffer Out { uint bins[]; };
                       void main() { uint bin = gl_GlobalInvocationID.x % 10001; atomicAdd(bins[bin], bin); })",
                    .bindings = {storage_buffer(out)}, .groups = {BINS + 1, 1, 1});
    for (uint32_t bin = 0; bin < BINS; bin++)
        assert_int_equal(((uint32_t *)out.data)[bin], 2 * ROUNDS * bin);
}

TEST(an_invocation_sees_its_own_sum)
{
    Buffer out = make_buffer(.size = 8);
    run_compute(R"(layout(binding = 0) buffer Out { uint sum, seen; };
                   void main() { atomicAdd(sum, 7); seen = sum; })",
                .bindings = {storage_buffer(out)});
    assert_words(out.data, 7, 7);
}

TEST(hundreds_of_stores_of_one_value_compile)
{
    const char *stores = "";
    for (uint32_t i = 0; i < 128; i++)
        stores = text("%skept[%u] = dvec3(given + %u, given, 1);\n", stores, i, i);
    Buffer data = make_buffer(.size = 8);
    *(uint32_t *)data.data = 100;
    run_compute(text(R"(layout(local_size_x = 16) in;
                        layout(binding = 0) buffer Data { uint given, taken; };
                        void main() { dvec3 kept[128]; %s taken = uint(kept[given].x); })",
                     stores),
                .bindings = {storage_buffer(data)});
    assert_words(data.data, 100, 200);
}
