/* Cooperative matrices against C, bit for bit: each sum takes its terms in order, by fused multiply-adds in
 * single precision, and is rounded to its type at the end of the product. */
#include "harness.h"
#include "numbers.h"

#include <math.h>
#include <stdlib.h>

enum { SIDE = 16, AREA = SIDE * SIDE };

#define WITH_MATRICES \
    .extensions = {"VK_KHR_cooperative_matrix", "VK_KHR_shader_bfloat16", "VK_EXT_robustness2"}

static const char preamble[] = R"(
    #extension GL_EXT_bfloat16 : require
    #extension GL_EXT_buffer_reference : require
    #extension GL_KHR_cooperative_matrix : require
    #extension GL_KHR_memory_scope_semantics : require
    #define Left(T) coopmat<T, gl_ScopeSubgroup, 16, 16, gl_MatrixUseA>
    #define Right(T) coopmat<T, gl_ScopeSubgroup, 16, 16, gl_MatrixUseB>
    #define Sums(T) coopmat<T, gl_ScopeSubgroup, 16, 16, gl_MatrixUseAccumulator>
    const int ROWS = gl_CooperativeMatrixLayoutRowMajor, COLUMNS = gl_CooperativeMatrixLayoutColumnMajor;
)";

/* ---- The model ---- */

typedef struct {
    const Scalar *type;
    uint64_t bits[SIDE][SIDE];
} Matrix;

typedef struct {
    size_t first, stride;
    bool by_columns;
} Place;

static size_t element_at(Place place, uint32_t row, uint32_t column)
{
    return place.first + (place.by_columns ? column * place.stride + row : row * place.stride + column);
}

static Matrix load(const Scalar *type, Buffer buffer, Place place)
{
    Matrix matrix = {type};
    for (uint32_t i = 0; i < AREA; i++)
        matrix.bits[i / SIDE][i % SIDE] = read_bits(type, buffer.data, element_at(place, i / SIDE, i % SIDE));
    return matrix;
}

static Matrix tile(const Scalar *type, Buffer buffer, size_t number)
{
    return load(type, buffer, (Place){number * AREA, SIDE});
}

static float value_at(const Matrix *matrix, uint32_t row, uint32_t column)
{
    return (float)decode_float(matrix->type, matrix->bits[row][column]);
}

static uint64_t float_sum(const Matrix *a, const Matrix *b, const Matrix *c, uint32_t row, uint32_t column)
{
    float sum = value_at(c, row, column);
    for (uint32_t k = 0; k < SIDE; k++)
        sum = fmaf(value_at(a, row, k), value_at(b, k, column), sum);
    return encode_float(c->type, sum);
}

static uint64_t integer_sum(const Matrix *a, const Matrix *b, const Matrix *c, uint32_t row, uint32_t column,
                            bool saturates)
{
    int64_t sum = (int64_t)c->bits[row][column];
    for (uint32_t k = 0; k < SIDE; k++)
        sum += (int64_t)a->bits[row][k] * (int64_t)b->bits[k][column];
    if (c->type->is_signed)
        return (uint64_t)(int32_t)(saturates ? CLAMP(sum, INT32_MIN, INT32_MAX) : sum);
    return (uint32_t)(saturates ? MIN(sum, UINT32_MAX) : sum);
}

static Matrix multiply_add(Matrix a, Matrix b, Matrix c, bool saturates)
{
    for (uint32_t row = 0; row < SIDE; row++)
        for (uint32_t column = 0; column < SIDE; column++)
            c.bits[row][column] = c.type->fraction_bits ? float_sum(&a, &b, &c, row, column)
                                                        : integer_sum(&a, &b, &c, row, column, saturates);
    return c;
}

static void assert_matrix(Buffer buffer, Place place, Matrix expected, const char *what)
{
    Matrix got = load(expected.type, buffer, place);
    for (uint32_t row = 0; row < SIDE; row++)
        for (uint32_t column = 0; column < SIDE; column++)
            if (got.bits[row][column] != expected.bits[row][column])
                fail_msg("%s: row %u, column %u of the matrix at %zu is %#jx, not %#jx", what, row, column,
                         place.first, (uintmax_t)got.bits[row][column],
                         (uintmax_t)expected.bits[row][column]);
}

static void assert_tile(Buffer buffer, size_t number, Matrix expected)
{
    assert_matrix(buffer, (Place){number * AREA, SIDE}, expected, "tiles");
}

static Buffer random_buffer(const Scalar *type, size_t count, uint64_t *seed)
{
    return make_buffer(.size = count * type->bytes, .data = random_numbers(type, count, seed));
}

/* ---- Each product that the device lists ---- */

typedef struct {
    const Scalar *a, *b, *sum;
    bool saturates;
} Product;

static const Scalar *scalar_of(VkComponentTypeKHR type)
{
    switch (type) {
    case VK_COMPONENT_TYPE_FLOAT16_KHR: return &F16;
    case VK_COMPONENT_TYPE_BFLOAT16_KHR: return &BF16;
    case VK_COMPONENT_TYPE_FLOAT32_KHR: return &F32;
    case VK_COMPONENT_TYPE_SINT8_KHR: return &I8;
    case VK_COMPONENT_TYPE_UINT8_KHR: return &U8;
    case VK_COMPONENT_TYPE_SINT32_KHR: return &I32;
    case VK_COMPONENT_TYPE_UINT32_KHR: return &U32;
    default: gpu_fail("the model lacks component type %d", type);
    }
}

static VkResult list_products(uint32_t *count, VkCooperativeMatrixPropertiesKHR *listed)
{
    PFN_vkVoidFunction list =
        vkGetInstanceProcAddr(gpu.instance, "vkGetPhysicalDeviceCooperativeMatrixPropertiesKHR");
    for (uint32_t i = 0; listed && i < *count; i++)
        listed[i] = (VkCooperativeMatrixPropertiesKHR){VK_STRUCTURE_TYPE_COOPERATIVE_MATRIX_PROPERTIES_KHR};
    return ((PFN_vkGetPhysicalDeviceCooperativeMatrixPropertiesKHR)list)(gpu.physical_device, count, listed);
}

static const Product *offered_products(uint32_t *count)
{
    VK(list_products(count, NULL));
    VkCooperativeMatrixPropertiesKHR *listed = scratch(*count * sizeof *listed);
    Product *products = scratch(*count * sizeof *products);
    VK(list_products(count, listed));
    for (uint32_t i = 0; i < *count; i++) {
        assert_words(((uint32_t[]){listed[i].MSize, listed[i].NSize, listed[i].KSize, listed[i].scope}), SIDE,
                     SIDE, SIDE, VK_SCOPE_SUBGROUP_KHR);
        assert_int_equal(listed[i].CType, listed[i].ResultType);
        products[i] = (Product){scalar_of(listed[i].AType), scalar_of(listed[i].BType),
                                scalar_of(listed[i].CType), listed[i].saturatingAccumulation};
    }
    return products;
}

TEST(the_list_of_products_can_be_cut_short)
{
    VkCooperativeMatrixPropertiesKHR listed[3] = {[2].MSize = 77};
    uint32_t count = 2;
    assert_int_equal(list_products(&count, listed), VK_INCOMPLETE);
    assert_words(((uint32_t[]){count, listed[1].MSize, listed[2].MSize}), 2, SIDE, 77);
}

/* Two subgroups have their matrices side by side. Each result is stored by rows, and then by columns. */
static const char product_shader[] = R"(
    layout(local_size_x = 32) in;
    layout(constant_id = 0) const int A_LAYOUT = 0;
    layout(constant_id = 1) const int B_LAYOUT = 0;
    layout(constant_id = 2) const int C_LAYOUT = 0;
    layout(constant_id = 3) const int MEMORY = 0;
    #define MEMORIES(number, T, name, count)                            \
        layout(binding = number) buffer Bound##T { T bound_##name[]; }; \
        layout(buffer_reference) buffer To##T { T at[]; };              \
        shared T shared_##name[count];
    MEMORIES(0, A, a, 512) MEMORIES(1, B, b, 512) MEMORIES(2, C, c, 512) MEMORIES(3, D, d, 1024)
    layout(push_constant) uniform Pushed { ToA to_a; ToB to_b; ToC to_c; ToD to_d; uint stride; };

    #define PRODUCT(from_a, from_b, from_c, to, pitch) {              \
        Left(A) a; Right(B) b; Sums(C) c;                             \
        coopMatLoad(a, from_a, 16 * gl_SubgroupID, pitch, A_LAYOUT);  \
        coopMatLoad(b, from_b, 16 * gl_SubgroupID, pitch, B_LAYOUT);  \
        coopMatLoad(c, from_c, 16 * gl_SubgroupID, pitch, C_LAYOUT);  \
        c = coopMatMulAdd(a, b, c, OPERANDS);                         \
        coopMatStore(c, to, 16 * gl_SubgroupID, pitch, ROWS);         \
        coopMatStore(c, to, 512 + 16 * gl_SubgroupID, pitch, COLUMNS); }

    void main()
    {
        if (MEMORY == 0) {
            PRODUCT(bound_a, bound_b, bound_c, bound_d, stride)
        } else if (MEMORY == 1) {
            PRODUCT(to_a.at, to_b.at, to_c.at, to_d.at, stride)
        } else {
            for (uint i = gl_LocalInvocationIndex; i < 16 * stride; i += 32)
                shared_a[i] = bound_a[i], shared_b[i] = bound_b[i], shared_c[i] = bound_c[i];
            barrier();
            PRODUCT(shared_a, shared_b, shared_c, shared_d, 32)
            barrier();
            for (uint i = gl_LocalInvocationIndex; i < 32 * stride; i += 32)
                bound_d[i] = shared_d[i];
        }
    })";

enum { IN_BUFFERS, AT_ADDRESSES, IN_SHARED_MEMORY, MEMORY_COUNT };
enum { MIXES = 8, PITCH = 2 * SIDE, PAIR = 2 * AREA };

/* The first row and column get the factors of greatest magnitude, and most sums start near a limit. */
static void push_to_extremes(const Product *product, const Buffer buffers[3], uint64_t *seed)
{
    static const uint32_t limits[] = {0, INT32_MAX, 12345678};
    for (uint32_t i = 0; i < PAIR; i++) {
        if (i < PITCH || i % SIDE == 0) {
            write_bits(product->a, buffers[0].data, i, product->a->is_signed ? 0x80 : 0xff);
            write_bits(product->b, buffers[1].data, i, product->b->is_signed ? 0x80 : 0xff);
        }
        uint32_t limit = limits[random_below(seed, COUNT_OF(limits))];
        write_bits(product->sum, buffers[2].data, i, limit + random_below(seed, 40000) - 20000);
    }
}

/* `mix` has a bit for each of A, B and C that is column-major. */
static void check_product(const Product *product, uint32_t mix, uint32_t memory)
{
    uint64_t seed = mix;
    Buffer buffers[4] = {[3] = make_buffer(.size = 2 * PAIR * product->sum->bytes)};
    const Scalar *types[] = {product->a, product->b, product->sum};
    for (uint32_t i = 0; i < 3; i++)
        buffers[i] = random_buffer(types[i], PAIR, &seed);
    if (!product->sum->fraction_bits)
        push_to_extremes(product, buffers, &seed);
    uint64_t pushed[] = {buffer_address(buffers[0]), buffer_address(buffers[1]), buffer_address(buffers[2]),
                         buffer_address(buffers[3]), PITCH};
    uint32_t constants[] = {mix & 1, mix >> 1 & 1, mix >> 2, memory};
    static const VkSpecializationMapEntry entries[] = {{0, 0, 4}, {1, 4, 4}, {2, 8, 4}, {3, 12, 4}};
    const char *definitions =
        text("#define A %s\n#define B %s\n#define C %s\n#define D C\n#define OPERANDS %s\n", product->a->name,
             product->b->name, product->sum->name,
             product->saturates ? "gl_MatrixOperandsSaturatingAccumulation" : "0");
    run_compute(text("%s%s%s", preamble, definitions, product_shader),
                .bindings = {storage_buffer(buffers[0]), storage_buffer(buffers[1]),
                             storage_buffer(buffers[2]), storage_buffer(buffers[3])},
                .constants = pushed, .constants_size = sizeof pushed,
                .specialization =
                    &(VkSpecializationInfo){COUNT_OF(entries), entries, sizeof constants, constants});

    const char *what = text("%smix %u, memory %u", definitions, mix, memory);
    for (size_t first = 0; first < PITCH; first += SIDE) {
        Matrix in[3];
        for (uint32_t i = 0; i < 3; i++)
            in[i] = load(types[i], buffers[i], (Place){first, PITCH, constants[i]});
        Matrix expected = multiply_add(in[0], in[1], in[2], product->saturates);
        assert_matrix(buffers[3], (Place){first, PITCH}, expected, what);
        assert_matrix(buffers[3], (Place){PAIR + first, PITCH, true}, expected, what);
    }
}

TEST(every_product_in_every_mix_of_layouts)
{
    reopen_gpu(WITH_MATRICES);
    uint32_t count;
    const Product *products = offered_products(&count);
    for (uint32_t i = 0; i < count * MIXES; i++)
        check_product(&products[i / MIXES], i % MIXES, i % MEMORY_COUNT);
}

/* Each product, each mix and each memory comes up on each target. */
TEST_ON_EVERY_TARGET(products_have_the_same_bits_everywhere, WITH_MATRICES)
{
    static uint32_t turn;
    uint32_t count;
    const Product *products = offered_products(&count);
    assert_true(count >= MIXES);
    for (uint32_t i = 0; i < count; i++, turn++)
        check_product(&products[i], turn % MIXES, (turn + 1) % MEMORY_COUNT);
}

TEST(check_mode_gives_the_same_products_and_finds_no_fault)
{
    setenv("INLAY_CHECK", "1", true);
    reopen_gpu(WITH_MATRICES);
    unsetenv("INLAY_CHECK");
    for (uint32_t memory = 0; memory < MEMORY_COUNT; memory++)
        check_product(&(Product){&F16, &F16, &F32}, 3 * memory, memory);
}

/* ---- Matrices in longer programs. Inputs and results are tiles, one after another. ---- */

typedef struct {
    Buffer halves, floats, results;
} Tiles;

static Tiles run_on_tiles(uint32_t subgroups, const char *code)
{
    enum { TILES = 16 };
    uint64_t seed = 1;
    Tiles tiles = {.results = make_buffer(.size = TILES * AREA * sizeof(float))};
    tiles.halves = random_buffer(&F16, TILES * AREA, &seed);
    tiles.floats = random_buffer(&F32, TILES * AREA, &seed);
    run_compute(text(R"(%s
        layout(local_size_x = %u) in;
        layout(binding = 0) buffer Halves { float16_t halves[]; };
        layout(binding = 1) buffer Floats { float floats[]; };
        layout(binding = 2) buffer Results { float results[]; };
        layout(push_constant) uniform Pushed { uint three; };
        #define LOAD(matrix, from, tile) coopMatLoad(matrix, from, 256 * (tile), 16, ROWS)
        #define STORE(matrix, to, tile) coopMatStore(matrix, to, 256 * (tile), 16, ROWS)
        %s)",
                     preamble, subgroups * SIDE, code),
                .bindings = {storage_buffer(tiles.halves), storage_buffer(tiles.floats),
                             storage_buffer(tiles.results)},
                .constants = &(uint32_t){3}, .constants_size = sizeof(uint32_t));
    return tiles;
}

static Matrix add_tiles(Tiles tiles, size_t left, size_t right, Matrix sums)
{
    return multiply_add(tile(&F16, tiles.halves, left), tile(&F16, tiles.halves, right), sums, false);
}

TEST_ON_EVERY_TARGET(an_array_of_sums_lasts_across_barriers, WITH_MATRICES)
{
    Tiles tiles = run_on_tiles(2, R"(
        shared float16_t staged[4 * 256];
        void main()
        {
            Sums(float) sums[2] = {Sums(float)(0), Sums(float)(0)};
            for (uint k = 0; k < three; k++) {
                for (uint i = gl_LocalInvocationIndex; i < 1024; i += 32)
                    staged[i] = halves[1024 * k + i];
                barrier();
                Left(float16_t) left;
                LOAD(left, staged, gl_SubgroupID);
                for (uint j = 0; j < 2; j++) {
                    Right(float16_t) right;
                    LOAD(right, staged, 2 + j);
                    sums[j] = coopMatMulAdd(left, right, sums[j]);
                }
                barrier();
            }
            for (uint j = 0; j < 2; j++)
                STORE(sums[j], results, 2 * gl_SubgroupID + j);
        })");
    for (uint32_t i = 0; i < 4; i++) {
        Matrix sums = {&F32};
        for (uint32_t k = 0; k < 3; k++)
            sums = add_tiles(tiles, 4 * k + i / 2, 4 * k + 2 + i % 2, sums);
        assert_tile(tiles.results, i, sums);
    }
}

TEST_ON_EVERY_TARGET(arrays_of_matrices_take_run_time_indices, WITH_MATRICES)
{
    Tiles tiles = run_on_tiles(2, R"(
        void main()
        {
            Left(float16_t) lefts[3];
            Sums(float) sums[12];
            for (uint i = 0; i < three; i++) {
                LOAD(lefts[i], halves, i);
                LOAD(sums[4 * i], floats, i);
            }
            Right(float16_t) right;
            LOAD(right, halves, 5 + gl_SubgroupID);
            barrier();
            for (uint i = 0; i < three; i++)
                sums[4 * i] = coopMatMulAdd(lefts[(i + gl_SubgroupID) % 3], right, sums[4 * i]);
            for (uint i = 0; i < three; i++)
                STORE(sums[4 * i], results, 3 * gl_SubgroupID + i);
        })");
    for (uint32_t i = 0; i < 6; i++)
        assert_tile(tiles.results, i,
                    add_tiles(tiles, (i + i / 3) % 3, 5 + i / 3, tile(&F32, tiles.floats, i % 3)));
}

/* The back end keeps copies of factors, in memory that all subgroups share. */
TEST_ON_EVERY_TARGET(a_factor_outlasts_barriers_branches_and_loops, WITH_MATRICES)
{
    Tiles tiles = run_on_tiles(2, R"(
        void main()
        {
            Left(float16_t) left;
            Right(float16_t) right, other;
            LOAD(left, halves, gl_SubgroupID);
            LOAD(right, halves, 2 + gl_SubgroupID);
            Sums(float) sums = coopMatMulAdd(left, right, Sums(float)(0));
            barrier();
            sums = coopMatMulAdd(left, right, sums);
            for (uint i = 0; i < three; i++) {
                LOAD(other, halves, 4 + i);
                if (i != gl_SubgroupID)
                    sums = coopMatMulAdd(left, other, sums);
            }
            STORE(coopMatMulAdd(left, right, sums), results, gl_SubgroupID);
        })");
    for (uint32_t own = 0; own < 2; own++) {
        const uint32_t rights[] = {2 + own, 2 + own, 5 - own, 6, 2 + own};
        Matrix sums = {&F32};
        for (size_t i = 0; i < COUNT_OF(rights); i++)
            sums = add_tiles(tiles, own, rights[i], sums);
        assert_tile(tiles.results, own, sums);
    }
}

TEST_ON_EVERY_TARGET(many_factors_are_loaded_first_and_used_twice, WITH_MATRICES)
{
    enum { FACTORS = 14 };
    const char *loads = "", *products = "";
    for (uint32_t i = 0; i < FACTORS; i++) {
        loads = text("%sRight(float16_t) right%u; LOAD(right%u, halves, %u);\n", loads, i, i, i);
        products = text("%ssums = coopMatMulAdd(left, right%u, sums);\n", products, i);
    }
    Tiles tiles = run_on_tiles(1, text(R"(
        void main()
        {
            Left(float16_t) left;
            LOAD(left, halves, 15);
            Sums(float) sums = Sums(float)(0);
            %s %s
            STORE(coopMatMulAdd(left, right0, sums), results, 0);
        })",
                                       loads, products));
    Matrix sums = {&F32};
    for (uint32_t i = 0; i <= FACTORS; i++)
        sums = add_tiles(tiles, 15, i % FACTORS, sums);
    assert_tile(tiles.results, 0, sums);
}

TEST_ON_EVERY_TARGET(a_load_sees_the_store_before_it_and_not_the_one_after, WITH_MATRICES)
{
    Tiles tiles = run_on_tiles(1, R"(
        shared float kept[256];
        void main()
        {
            Left(float) before, after;
            Right(float) right;
            LOAD(before, floats, 0);
            LOAD(right, floats, 1);
            STORE(before, kept, 0);
            subgroupBarrier();
            LOAD(before, kept, 0);
            subgroupBarrier();
            coopMatStore(right, kept, 0, 16, COLUMNS);
            subgroupBarrier();
            LOAD(after, kept, 0);
            STORE(coopMatMulAdd(after, right, coopMatMulAdd(before, right, Sums(float)(0))), results, 0);
        })");
    Matrix right = tile(&F32, tiles.floats, 1), after = load(&F32, tiles.floats, (Place){AREA, SIDE, true});
    Matrix first = multiply_add(tile(&F32, tiles.floats, 0), right, (Matrix){&F32}, false);
    assert_tile(tiles.results, 0, multiply_add(after, right, first, false));
}

TEST_ON_EVERY_TARGET(arithmetic_goes_element_by_element_whatever_the_layouts, WITH_MATRICES)
{
    Tiles tiles = run_on_tiles(1, R"(
        void main()
        {
            Sums(float) x;
            Sums(float16_t) y;
            LOAD(x, floats, 0);
            coopMatLoad(y, halves, 0, 16, COLUMNS);
            STORE(-x / Sums(float)(y), results, 0);
            STORE(Sums(float)(Sums(float16_t)(x) + y) * float(three), results, 1);
            STORE(Sums(float)(Sums(int)(x * 100.0) * int(three) - Sums(int)(7)), results, 2);
            for (int i = 0; i < x.length(); i++)
                x[i] = max(x[i], float(y[i]));
            STORE(x, results, 3);
        })");
    Matrix xs = tile(&F32, tiles.floats, 0), ys = load(&F16, tiles.halves, (Place){0, SIDE, true});
    for (uint32_t i = 0; i < AREA; i++) {
        float x = value_at(&xs, i / SIDE, i % SIDE), y = value_at(&ys, i / SIDE, i % SIDE);
        double half_sum =
            decode_float(&F16, encode_float(&F16, decode_float(&F16, encode_float(&F16, x)) + y));
        const float *got = (const float *)tiles.results.data + i;
        assert_floats(((float[]){got[0], got[AREA], got[2 * AREA], got[3 * AREA]}), 0, -x / y,
                      (float)half_sum * 3, (float)((int)(x * 100) * 3 - 7), fmaxf(x, y));
    }
}

/* ---- Unusual places ---- */

TEST_ON_EVERY_TARGET(offsets_and_strides_count_in_elements_of_the_array, WITH_MATRICES)
{
    Tiles tiles = run_on_tiles(1, R"(
        layout(binding = 0) buffer Quads { uvec4 quads[]; };
        layout(binding = 2) buffer Pairs { vec2 pairs[]; };
        void main()
        {
            Sums(float16_t) spread, repeated;
            coopMatLoad(spread, quads, 5, three, COLUMNS);
            coopMatLoad(repeated, halves, 8, 0, ROWS);
            coopMatStore(Sums(float)(spread), pairs, 2, 10, ROWS);
            STORE(Sums(float)(repeated), results, 2);
        })");
    const Place from[] = {{40, 24, true}, {8, 0}}, to[] = {{4, 20}, {2 * AREA, SIDE}};
    for (uint32_t i = 0; i < 2; i++) {
        Matrix halves = load(&F16, tiles.halves, from[i]), floats = {&F32};
        for (uint32_t j = 0; j < AREA; j++)
            floats.bits[j / SIDE][j % SIDE] = float_bits(value_at(&halves, j / SIDE, j % SIDE));
        assert_matrix(tiles.results, to[i], floats, "through vectors");
    }
}

typedef struct {
    uint32_t first, stride, range; /* in elements; a range of 0 is a null descriptor */
} Reach;

enum { ROOM = 4 * AREA };

static void check_reach(Pipeline pipeline, const Scalar *type, Reach reach)
{
    uint64_t seed = reach.range;
    Buffer edge = random_buffer(type, ROOM, &seed), whole = random_buffer(type, 2 * AREA, &seed);
    Matrix loaded = {type}, stored = tile(type, whole, 1);
    void *expected = memcpy(scratch(edge.size), edge.data, edge.size);
    for (uint32_t i = 0; i < AREA; i++) {
        size_t from = element_at((Place){reach.first, reach.stride}, i / SIDE, i % SIDE);
        size_t to = element_at((Place){reach.first, reach.stride, true}, i / SIDE, i % SIDE);
        if (from < reach.range)
            loaded.bits[i / SIDE][i % SIDE] = read_bits(type, edge.data, from);
        if (to < reach.range)
            write_bits(type, expected, to, stored.bits[i / SIDE][i % SIDE]);
    }
    Binding cut = storage_buffer(edge);
    cut.buffer = reach.range ? (VkDescriptorBufferInfo){edge.handle, 0, reach.range * type->bytes}
                             : (VkDescriptorBufferInfo){.range = VK_WHOLE_SIZE};
    bind_pipeline(pipeline);
    bind_set(pipeline, 0, make_set(cut, storage_buffer(whole)).handle);
    push_constants(pipeline, &reach, sizeof reach);
    vkCmdDispatch(gpu.commands, 1, 1, 1);
    submit();
    const char *what = text("%s from %u by %u in %u", type->name, reach.first, reach.stride, reach.range);
    assert_matrix(whole, (Place){0, SIDE}, loaded, what);
    if (memcmp(edge.data, expected, edge.size) != 0)
        fail_msg("%s: the wrong elements were stored", what);
}

TEST_ON_EVERY_TARGET(elements_out_of_bounds_read_zero_and_are_not_written, WITH_MATRICES)
{
    static const Scalar *const types[] = {&U8, &F16, &F32};
    static const Reach reaches[] = {{16, 32, 512},       {16, 32, 508},       {16, 32, 496},
                                    {0, 16, 100},        {0, 48, 4},          {512, 16, 512},
                                    {0, 16, 0},          {16, 16, 256},       {0, 1U << 28, ROOM},
                                    {0, 1U << 31, ROOM}, {1U << 28, 16, ROOM}};
    Binding any = storage_buffer(make_buffer(.size = 4));
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        const char *shader = text(R"(%s
            #define T %s
            layout(local_size_x = 16) in;
            layout(binding = 0) buffer Edge { T edge[]; };
            layout(binding = 1) buffer Whole { T whole[]; };
            layout(push_constant) uniform Pushed { uint first, stride; };
            void main()
            {
                Left(T) loaded, stored;
                coopMatLoad(loaded, edge, first, stride, ROWS);
                coopMatLoad(stored, whole, 256, 16, ROWS);
                subgroupBarrier();
                coopMatStore(stored, edge, first, stride, COLUMNS);
                coopMatStore(loaded, whole, 0, 16, ROWS);
            })",
                                  preamble, types[i]->name);
        Pipeline pipeline = make_compute_pipeline(shader, .sets = {make_set(any, any).layout});
        for (size_t j = 0; j < COUNT_OF(reaches); j++)
            check_reach(pipeline, types[i], reaches[j]);
    }
}
