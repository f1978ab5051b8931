/* A device's programs. There is at most one for a key, shared by every pipeline and pipeline cache that has
 * it. */
#include "compiler.h"

#include "disk.h"
#include "generator.h"
#include "identity.h"
#include "loader.h"
#include "table.h"

#include <stdio.h>
#include <stdlib.h>

#define OWNER_OF(task, Type, member) ((Type *)((uint8_t *)(task) - offsetof(Type, member)))

struct Compiler {
    const Settings *settings;
    Workers *workers;
    Key build;
    Disk disk;

    pthread_mutex_t lock; /* over the table, and the last reference to each program */
    Table programs;

    Task preload; /* opens the code generator while the first shader is translated */
    atomic_bool preload_posted;
};

struct Program {
    Compiler *compiler;
    Key key;
    atomic_uint references;
    ShaderInfo info;
    char label[MAX_KERNEL_NAME]; /* what it is, in traces and profiles */

    Task generate; /* turns `shader` into `blob`; never posted for a program that was loaded */
    Task store;    /* apart from `generate`, so that no draw waits for the disk */

    pthread_mutex_t lock; /* over what follows, once `generate` is done */
    IrShader *shader;     /* until there is an answer; running out of memory is none */
    Blob *blob;
    _Atomic(ShaderFunction *) function; /* mapped at first use */
};

static void end_compile_span(uint64_t start, const char *step, const char *label, Key key)
{
    if (!start)
        return;
    char digits[KEY_DIGITS + 1], name[MAX_SPAN_NAME];
    key_format(key, digits);
    snprintf(name, sizeof name, "%s %s_%s", step, label, digits);
    span_end(start, "compile", name);
}

/* ---- Background work ---- */

static void run_preload(Task *task)
{
    generator_load();
}

static void generate_blob(Program *program)
{
    Compiler *compiler = program->compiler;
    uint64_t start = span_begin();
    CodegenJob job = {program->shader, compiler->settings->isa, compiler->settings->dump};
    VkResult result = generator_run(&job);
    if (result == VK_SUCCESS)
        program->blob = blob_create(compiler->build, program->key, &program->info, &job.code);
    free(job.code.bytes);
    end_compile_span(start, "generate", program->label, program->key);

    if (program->blob || result == VK_ERROR_UNKNOWN) {
        shader_free(program->shader);
        program->shader = NULL;
    }
    if (program->blob && disk_is_on(&compiler->disk))
        workers_post(compiler->workers, &program->store);
}

static void run_generate(Task *task)
{
    Program *program = OWNER_OF(task, Program, generate);
    Compiler *compiler = program->compiler;
    /* A program that was released unused is still worth having on disk for the next run. */
    if (atomic_load(&program->references) > 0 || disk_is_on(&compiler->disk) || compiler->settings->dump)
        generate_blob(program);
}

static void run_store(Task *task)
{
    const Program *program = OWNER_OF(task, Program, store);
    disk_store(&program->compiler->disk, program->blob);
}

static void finish_tasks(Program *program)
{
    workers_finish(program->compiler->workers, &program->generate);
    workers_finish(program->compiler->workers, &program->store);
}

/* ---- The table of live programs ---- */

static Program *find_live(Compiler *compiler, Key key)
{
    pthread_mutex_lock(&compiler->lock);
    Program *program = table_find(&compiler->programs, key);
    if (program)
        program_retain(program);
    pthread_mutex_unlock(&compiler->lock);
    return program;
}

/* The table's lock is held, so that whoever finds the program also finds its task posted. */
static Program *add_program(Compiler *compiler, Key key, const char *label, IrShader *shader, Blob *blob)
{
    Program *program = host_alloc(NULL, sizeof *program, alignof(Program), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!program || !table_insert(&compiler->programs, key, program)) {
        host_free(NULL, program);
        return NULL;
    }
    program->compiler = compiler;
    program->key = key;
    atomic_init(&program->references, 1);
    memcpy(&program->info, blob ? &blob->info : shader_info(shader), sizeof program->info);
    (void)snprintf(program->label, sizeof program->label, "%s",
                   label ? label : stage_name(program->info.stage));
    program->generate.run = run_generate;
    program->store.run = run_store;
    program->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    program->shader = shader;
    program->blob = blob;
    if (shader)
        workers_post(compiler->workers, &program->generate);
    return program;
}

/* Takes over a shader or a blob, and drops it if the key has a program by now. Only a kernel has a `label`.
 */
static VkResult adopt(Compiler *compiler, Key key, const char *label, IrShader *shader, Blob *blob,
                      Program **program)
{
    pthread_mutex_lock(&compiler->lock);
    Program *earlier = table_find(&compiler->programs, key);
    *program = earlier ? program_retain(earlier) : add_program(compiler, key, label, shader, blob);
    pthread_mutex_unlock(&compiler->lock);

    if (earlier || !*program) {
        if (shader)
            shader_free(shader);
        host_free(NULL, blob);
    }
    return *program ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

/* ---- Compilers ---- */

Compiler *compiler_create(const Settings *settings, Workers *workers)
{
    Compiler *compiler =
        host_alloc(NULL, sizeof *compiler, alignof(Compiler), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!compiler)
        return NULL;
    compiler->settings = settings;
    compiler->workers = workers;
    compiler->build = identity_build_key(settings->isa);
    compiler->disk = disk_open(settings->cache_folder, DISK_CACHE_BYTES);
    compiler->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    compiler->preload.run = run_preload;
    return compiler;
}

void compiler_destroy(Compiler *compiler)
{
    if (!compiler)
        return;
    workers_finish(compiler->workers, &compiler->preload);
    /* Programs that an application leaked stay leaked, but their tasks must not outlive the compiler. */
    for (size_t index = 0; index < compiler->programs.capacity; index++) {
        Program *program = compiler->programs.slots[index].program;
        if (program)
            finish_tasks(program);
    }
    table_free(&compiler->programs);
    disk_close(&compiler->disk);
    pthread_mutex_destroy(&compiler->lock);
    host_free(NULL, compiler);
}

void compiler_cache_uuid(Isa isa, uint8_t uuid[VK_UUID_SIZE])
{
    Key build = identity_build_key(isa);
    _Static_assert(sizeof build == VK_UUID_SIZE, "a key serves as a UUID");
    memcpy(uuid, &build, sizeof build);
}

Key compiler_key(const Compiler *compiler, const ShaderSource *source)
{
    return key_of_source(source, compiler->build);
}

/* VK_PIPELINE_COMPILE_REQUIRED if it is neither in memory nor on the disk. */
static VkResult find_compiled(Compiler *compiler, Key key, const char *label, Program **program)
{
    *program = find_live(compiler, key);
    if (*program)
        return VK_SUCCESS;
    Blob *blob = compiler->settings->dump ? NULL : disk_load(&compiler->disk, compiler->build, key);
    return blob ? adopt(compiler, key, label, NULL, blob, program) : VK_PIPELINE_COMPILE_REQUIRED;
}

VkResult compiler_obtain(Compiler *compiler, const ShaderSource *source, Key key, bool only_if_cached,
                         Program **program)
{
    VkResult result = find_compiled(compiler, key, NULL, program);
    if (result != VK_PIPELINE_COMPILE_REQUIRED || only_if_cached)
        return result;

    if (!atomic_exchange(&compiler->preload_posted, true))
        workers_post(compiler->workers, &compiler->preload);
    uint64_t start = span_begin();
    /* The messages of hooks call a shader without a name by its key. */
    ShaderSource named = *source;
    char digits[KEY_DIGITS + 1];
    key_format(key, digits);
    named.name = source->name ? source->name : digits;
    IrShader *shader;
    result = shader_translate(&named, compiler->settings->dump, &shader);
    end_compile_span(start, "translate", stage_name(source->stage), key);
    return result == VK_SUCCESS ? adopt(compiler, key, NULL, shader, NULL, program) : result;
}

VkResult program_create_kernel(Compiler *compiler, KernelKey state, bool only_if_cached, Program **program)
{
    const KernelSource source = {.key = state, .isa = compiler->settings->isa};
    const uint64_t parts[] = {compiler->build.low, compiler->build.high, state.words[0], state.words[1],
                              state.words[2]};
    Key key = key_of_bytes(parts, sizeof parts);
    char label[MAX_KERNEL_NAME];
    kernel_name(&source, label);
    VkResult result = find_compiled(compiler, key, label, program);
    if (result != VK_PIPELINE_COMPILE_REQUIRED || only_if_cached)
        return result;
    IrShader *kernel;
    result = kernel_translate(&source, compiler->settings->dump, &kernel);
    return result == VK_SUCCESS ? adopt(compiler, key, label, kernel, NULL, program) : result;
}

VkResult compiler_load(Compiler *compiler, const void *data, size_t size, size_t *used, Program **program)
{
    if (compiler->settings->dump)
        return VK_INCOMPLETE;
    Blob *blob;
    VkResult result = blob_read(compiler->build, data, size, &blob);
    if (result != VK_SUCCESS)
        return result;
    *used = blob_size(blob);
    return adopt(compiler, blob->key, NULL, NULL, blob, program);
}

VkResult compiler_list(Compiler *compiler, const ShaderSource *source, char *listings[LISTING_COUNT])
{
    CodegenJob job = {.isa = compiler->settings->isa, .dump = KEEP_ASSEMBLY};
    VkResult result = shader_translate(source, 0, &job.shader);
    listings[LISTING_IR] = job.shader ? shader_text(job.shader) : NULL;
    if (result == VK_SUCCESS)
        result = listings[LISTING_IR] ? generator_run(&job) : VK_ERROR_OUT_OF_HOST_MEMORY;
    listings[LISTING_ASSEMBLY] = job.code.assembly;
    free(job.code.bytes);
    shader_free(job.shader);
    return result;
}

/* ---- Programs ---- */

Program *program_retain(Program *program)
{
    atomic_fetch_add_explicit(&program->references, 1, memory_order_relaxed);
    return program;
}

void program_release(Program *program)
{
    if (!program)
        return;
    Compiler *compiler = program->compiler;
    pthread_mutex_lock(&compiler->lock);
    bool last = atomic_fetch_sub(&program->references, 1) == 1;
    if (last)
        table_remove(&compiler->programs, program->key);
    pthread_mutex_unlock(&compiler->lock);
    if (!last)
        return;

    finish_tasks(program);
    ShaderFunction *function = atomic_load(&program->function);
    if (function)
        loader_unmap(program->blob, compiler->settings->perf_map, function);
    shader_free(program->shader);
    pthread_mutex_destroy(&program->lock);
    host_free(NULL, program->blob);
    host_free(NULL, program);
}

Key program_key(const Program *program)
{
    return program->key;
}

const ShaderInfo *program_info(const Program *program)
{
    return &program->info;
}

/* Memory that ran out in the background may be there by now. */
VkResult program_blob(Program *program, const Blob **blob)
{
    workers_finish(program->compiler->workers, &program->generate);
    pthread_mutex_lock(&program->lock);
    if (program->shader)
        generate_blob(program);
    *blob = program->blob;
    VkResult result = *blob ? VK_SUCCESS : program->shader ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_ERROR_UNKNOWN;
    pthread_mutex_unlock(&program->lock);
    return result;
}

uint32_t program_code_size(Program *program)
{
    const Blob *blob;
    return program_blob(program, &blob) == VK_SUCCESS ? blob->layout.size : 0;
}

VkResult program_function(Program *program, ShaderFunction **function)
{
    *function = atomic_load_explicit(&program->function, memory_order_acquire);
    if (LIKELY(*function))
        return VK_SUCCESS;
    const Blob *blob;
    VkResult result = program_blob(program, &blob);
    if (result != VK_SUCCESS)
        return result;

    pthread_mutex_lock(&program->lock);
    *function = atomic_load(&program->function);
    if (!*function)
        result = loader_map(blob, program->compiler->settings->perf_map ? program->label : NULL, function);
    atomic_store(&program->function, *function);
    pthread_mutex_unlock(&program->lock);
    return result;
}
