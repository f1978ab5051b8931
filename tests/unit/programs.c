/* Programs from SPIR-V: shared while alive, and found again in pipeline caches and on disk. */
#include "../../src/cache/compiler.h"
#include "codegen.h"
#include "compile.h"
#include "family.h"
#include "scratch.h"

#include <inttypes.h>

enum { SHADERS = 4 };

static ShaderFunction *function_of(Program *program)
{
    ShaderFunction *function;
    return program_function(program, &function) == VK_SUCCESS ? function : NULL;
}

/* Shader n has workgroups of n + 1 invocations. */
static ShaderSource sources[SHADERS];

static Settings settings;
static Workers *workers;
static Compiler *compiler;

static void compile_sources(void)
{
    for (uint32_t number = 0; number < SHADERS && !sources[number].words; number++) {
        char text[64];
        size_t size;
        snprintf(text, sizeof text, "layout(local_size_x = %u) in; void main() {}", number + 1);
        const uint32_t *words = compile_shader(VK_SHADER_STAGE_COMPUTE_BIT, text, VK_API_VERSION_1_3, &size);
        sources[number] = (ShaderSource){
            .words = words, .word_count = size / 4, .entry_point = "main", .stage = STAGE_COMPUTE};
    }
}

static void start(Settings wanted)
{
    compile_sources();
    settings = wanted;
    workers = workers_create(3);
    compiler = compiler_create(&settings, workers);
    assert_non_null(compiler);
}

static void stop(void)
{
    compiler_destroy(compiler);
    workers_destroy(workers);
}

static Program *create(uint32_t number, ProgramCache *cache, bool expected_in_cache)
{
    Program *program;
    bool from_cache;
    ProgramRequest request = {.source = sources[number], .cache = cache};
    assert_int_equal(program_create(compiler, &request, &program, &from_cache), VK_SUCCESS);
    assert_int_equal(from_cache, expected_in_cache);
    assert_int_equal(program_info(program)->workgroup_size[0], number + 1);
    return program;
}

/* How many of the shaders have code without being compiled. */
static uint32_t count_cached(void)
{
    uint32_t count = 0;
    for (uint32_t number = 0; number < SHADERS; number++) {
        Program *program;
        bool from_cache;
        ProgramRequest request = {.source = sources[number], .only_if_cached = true};
        VkResult result = program_create(compiler, &request, &program, &from_cache);
        if (result == VK_PIPELINE_COMPILE_REQUIRED)
            continue;
        assert_int_equal(result, VK_SUCCESS);
        assert_int_equal(program_info(program)->workgroup_size[0], number + 1);
        assert_non_null(function_of(program));
        program_release(program);
        count++;
    }
    return count;
}

/* The line of /proc/self/maps that holds `address`; "" if there is none. */
static const char *find_mapping(uintptr_t address)
{
    static char line[4400];
    FILE *maps = fopen("/proc/self/maps", "r");
    assert_non_null(maps);
    bool found = false;
    while (!found && fgets(line, sizeof line, maps)) {
        char *dash;
        uintptr_t low = strtoull(line, &dash, 16), high = strtoull(dash + 1, NULL, 16);
        found = low <= address && address < high;
    }
    fclose(maps);
    return found ? line : "";
}

static void start_cold(uint32_t unused)
{
    start((Settings){.cache_folder = "cache"});
    for (uint32_t number = 0; number < SHADERS; number++) {
        Program *program = create(number, NULL, false);
        assert_non_null(function_of(program));
        program_release(program);
    }
    assert_true(family_has_loaded(CODEGEN_FILE_NAME));
    stop();
}

SCRATCH_TEST(a_warm_start_never_loads_llvm)
{
    child_expect_success(child_start(start_cold, 0));
    start((Settings){.cache_folder = "cache"});
    assert_int_equal(count_cached(), SHADERS);
    assert_false(family_has_loaded(CODEGEN_FILE_NAME));
    stop();

    start((Settings){.cache_folder = "cache", .isa = ISA_AVX2});
    assert_int_equal(count_cached(), 0);
    stop();
    start((Settings){.cache_folder = "cache", .dump = DUMP_ASM});
    assert_int_equal(count_cached(), 0);
    stop();
}

UNIT_TEST(a_program_is_shared_and_its_code_is_read_only_and_goes_with_it)
{
    start((Settings){0});
    Program *first = create(0, NULL, false), *second = create(0, NULL, false);
    assert_ptr_equal(first, second);
    uintptr_t code = (uintptr_t)function_of(first);
    program_release(first);
    assert_non_null(strstr(find_mapping(code), " r-xp "));
    program_release(second);
    assert_null(strstr(find_mapping(code), "xp "));
    assert_int_equal(count_cached(), 0);
    stop();
}

UNIT_TEST(a_damaged_module_makes_no_program)
{
    start((Settings){0});
    static const uint32_t zeros[16];
    ProgramRequest request = {.source = sources[0]};
    request.source.words = zeros;
    request.source.word_count = COUNT_OF(zeros);
    Program *program;
    bool from_cache;
    assert_int_equal(program_create(compiler, &request, &program, &from_cache), VK_ERROR_UNKNOWN);
    assert_null(program);
    stop();
}

/* Data of a cache that was merged from one for each shader. */
static uint8_t *make_cache_data(size_t *size)
{
    ProgramCache *all, *one;
    assert_int_equal(program_cache_create(compiler, NULL, 0, &all), VK_SUCCESS);
    for (uint32_t number = 0; number < SHADERS; number++) {
        assert_int_equal(program_cache_create(compiler, NULL, 0, &one), VK_SUCCESS);
        program_release(create(number, one, false));
        assert_int_equal(program_cache_merge(all, one), VK_SUCCESS);
        assert_int_equal(program_cache_merge(all, one), VK_SUCCESS);
        program_cache_destroy(one);
        program_release(create(number, all, true));
    }
    assert_int_equal(program_cache_serialize(all, size, NULL), VK_SUCCESS);
    uint8_t *data = malloc(*size);
    size_t short_size = *size - 1;
    assert_int_equal(program_cache_serialize(all, &short_size, data), VK_INCOMPLETE);
    assert_in_range(short_size, 1, *size - 1);
    assert_int_equal(program_cache_serialize(all, size, data), VK_SUCCESS);
    program_cache_destroy(all);
    return data;
}

static uint32_t count_cached_in(const uint8_t *data, size_t size, Isa isa)
{
    start((Settings){.isa = isa});
    ProgramCache *cache;
    assert_int_equal(program_cache_create(compiler, data, size, &cache), VK_SUCCESS);
    uint32_t count = count_cached();
    program_cache_destroy(cache);
    stop();
    return count;
}

UNIT_TEST(pipeline_cache_data_holds_code_and_only_its_sound_part_is_used)
{
    start((Settings){0});
    size_t size;
    uint8_t *data = make_cache_data(&size);
    stop();

    assert_int_equal(count_cached_in(data, size, ISA_BASELINE), SHADERS);
    assert_int_equal(count_cached_in(data, size, ISA_AVX2), 0);
    assert_int_equal(count_cached_in(data, size - 1, ISA_BASELINE), SHADERS - 1);
    assert_int_equal(count_cached_in(data + 1, size - 1, ISA_BASELINE), 0);
    data[size - 1] ^= 1;
    assert_int_equal(count_cached_in(data, size, ISA_BASELINE), SHADERS - 1);
    free(data);
}

/* ---- Programs that are not used ---- */

enum { MANY = 400 }; /* several times what guesses reach */

static Program *create_variant(uint32_t number, ProgramCache *cache, bool only_if_cached)
{
    VkSpecializationInfo constants = {1, &(VkSpecializationMapEntry){7, 0, sizeof number}, sizeof number,
                                      &number};
    ProgramRequest request = {.source = sources[0], .cache = cache, .only_if_cached = only_if_cached};
    request.source.specialization = &constants;
    Program *program;
    assert_int_equal(program_create(compiler, &request, &program, &(bool){false}), VK_SUCCESS);
    return program;
}

static uint32_t count_with_code(Program *const programs[MANY])
{
    uint32_t count = 0;
    for (uint32_t number = 0; number < MANY; number++)
        count += program_blob_if_ready(programs[number]) != NULL;
    return count;
}

static void release_and_stop(Program *const programs[MANY])
{
    for (uint32_t number = 0; number < MANY; number++)
        program_release(programs[number]);
    stop();
}

SCRATCH_TEST(unused_programs_get_no_code_and_are_not_translated_again)
{
    Program *programs[MANY];
    start((Settings){.cache_folder = "cache"});
    for (uint32_t number = 0; number < MANY; number++)
        programs[number] = create_variant(number, NULL, false);
    assert_non_null(function_of(programs[MANY - 1]));
    release_and_stop(programs);

    start((Settings){.cache_folder = "cache"});
    for (uint32_t number = 0; number < MANY; number++)
        programs[number] = create_variant(number, NULL, true);
    assert_in_range(count_with_code(programs), 1, MANY / 3);
    assert_non_null(program_blob_if_ready(programs[MANY - 1]));
    assert_null(program_blob_if_ready(programs[MANY - 2]));
    assert_non_null(function_of(programs[MANY - 2]));
    release_and_stop(programs);

    start((Settings){.cache_folder = "cache"});
    Program *late = create_variant(MANY - 2, NULL, true);
    assert_non_null(program_blob_if_ready(late));
    program_release(late);
    stop();
}

/* How many programs have code once a cache of them is saved. */
static uint32_t count_saved(uint32_t polls)
{
    Program *programs[MANY];
    ProgramCache *cache;
    size_t size;
    start((Settings){0});
    assert_int_equal(program_cache_create(compiler, NULL, 0, &cache), VK_SUCCESS);
    for (uint32_t number = 0; number < MANY; number++) {
        programs[number] = create_variant(number, cache, false);
        if (number < polls || number == MANY - 1)
            assert_int_equal(program_cache_serialize(cache, &size, NULL), VK_SUCCESS);
    }
    assert_non_null(function_of(programs[MANY - 1])); /* which may make the data longer */
    void *data = malloc(size);
    assert_int_equal(program_cache_serialize(cache, &size, data), VK_SUCCESS);
    uint32_t count = count_with_code(programs);
    free(data);
    program_cache_destroy(cache);
    release_and_stop(programs);
    return count;
}

UNIT_TEST(saving_a_cache_compiles_all_of_it_unless_its_size_is_watched)
{
    assert_int_equal(count_saved(1), MANY);
    assert_in_range(count_saved(MANY), 1, MANY / 2);
}

static void *create_and_release(void *failures)
{
    uint64_t seed = 1; /* the same for all, so that they collide */
    for (int round = 0; round < 30; round++) {
        ProgramRequest request = {.source = sources[random_below(&seed, SHADERS)]};
        Program *program;
        bool from_cache;
        if (program_create(compiler, &request, &program, &from_cache) != VK_SUCCESS ||
            (round % 2 == 0 && !function_of(program)))
            ++*(atomic_uint *)failures;
        program_release(program);
    }
    return NULL;
}

SCRATCH_TEST(threads_may_race_for_the_same_programs)
{
    const Settings choices[] = {{0}, {.cache_folder = "cache"}};
    for (size_t choice = 0; choice < COUNT_OF(choices); choice++) {
        start(choices[choice]);
        pthread_t threads[4];
        atomic_uint failures = 0;
        for (size_t index = 0; index < COUNT_OF(threads); index++)
            assert_true(thread_start(&threads[index], "racer", create_and_release, &failures));
        for (size_t index = 0; index < COUNT_OF(threads); index++)
            pthread_join(threads[index], NULL);
        assert_int_equal(failures, 0);
        stop();
    }
}

UNIT_TEST(the_perf_map_names_the_code)
{
    start((Settings){.perf_map = true});
    char path[32];
    snprintf(path, sizeof path, "/tmp/perf-%d.map", (int)getpid());
    remove(path);
    Program *program = create(0, NULL, false);
    uintptr_t code = (uintptr_t)function_of(program), address, size;
    const char *line = read_file(path);
    remove(path);

    char key[40];
    assert_int_equal(sscanf(line, "%" SCNxPTR " %" SCNxPTR " compute_%39[0-9a-f]", &address, &size, key), 3);
    assert_in_range(code, address, address + size - 1);
    assert_int_equal(strlen(key), 32);
    program_release(program);
    stop();
}
