/* A device's programs. There is at most one for a key, shared by every pipeline and pipeline cache that has
 * it. */
#include "compiler.h"

#include "disk.h"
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
    pthread_mutex_t codegen_lock;
    bool codegen_tried;
    CodegenFunction *codegen;
};

struct Program {
    Compiler *compiler;
    Key key;
    atomic_uint references;
    ShaderInfo info;

    Task generate; /* turns `shader` into `blob`; never posted for a program that was loaded */
    Task store;    /* apart from `generate`, so that no draw waits for the disk */
    IrShader *shader;
    Blob *blob;
    _Atomic(ShaderFunction *) function; /* mapped at first use */
};

static void end_compile_span(uint64_t start, const char *step, Stage stage, Key key)
{
    if (!start)
        return;
    char digits[KEY_DIGITS + 1], name[MAX_SPAN_NAME];
    key_format(key, digits);
    snprintf(name, sizeof name, "%s %s_%s", step, stage_name(stage), digits);
    span_end(start, "compile", name);
}

/* ---- Background work ---- */

static CodegenFunction *get_codegen(Compiler *compiler)
{
    pthread_mutex_lock(&compiler->codegen_lock);
    if (!compiler->codegen_tried) {
        uint64_t start = span_begin();
        compiler->codegen = identity_open_codegen();
        span_end(start, "compile", "load LLVM");
    }
    compiler->codegen_tried = true;
    pthread_mutex_unlock(&compiler->codegen_lock);
    return compiler->codegen;
}

static void run_preload(Task *task)
{
    get_codegen(OWNER_OF(task, Compiler, preload));
}

static Blob *generate_blob(const Program *program)
{
    Compiler *compiler = program->compiler;
    CodegenFunction *codegen = get_codegen(compiler);
    if (!codegen)
        return NULL;
    uint64_t start = span_begin();
    MachineCode code;
    Blob *blob = NULL;
    if (codegen(program->shader, compiler->settings->isa, compiler->settings->dump, &code))
        blob = blob_create(compiler->build, program->key, &program->info, &code);
    if (!blob)
        log_line("cannot compile a shader: %s", code.error[0] ? code.error : "out of memory");
    free(code.bytes);
    end_compile_span(start, "generate", program->info.stage, program->key);
    return blob;
}

static void run_generate(Task *task)
{
    Program *program = OWNER_OF(task, Program, generate);
    Compiler *compiler = program->compiler;
    /* A program that was released unused is still worth having on disk for the next run. */
    if (atomic_load(&program->references) > 0 || disk_is_on(&compiler->disk) || compiler->settings->dump)
        program->blob = generate_blob(program);
    shader_free(program->shader);
    program->shader = NULL;
    if (program->blob && disk_is_on(&compiler->disk))
        workers_post(compiler->workers, &program->store);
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
static Program *add_program(Compiler *compiler, Key key, IrShader *shader, Blob *blob)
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
    program->generate.run = run_generate;
    program->store.run = run_store;
    program->shader = shader;
    program->blob = blob;
    if (shader)
        workers_post(compiler->workers, &program->generate);
    return program;
}

/* Takes over a shader or a blob, and drops it if the key has a program by now. */
static VkResult adopt(Compiler *compiler, Key key, IrShader *shader, Blob *blob, Program **program)
{
    pthread_mutex_lock(&compiler->lock);
    Program *earlier = table_find(&compiler->programs, key);
    *program = earlier ? program_retain(earlier) : add_program(compiler, key, shader, blob);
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
    compiler->codegen_lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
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
    pthread_mutex_destroy(&compiler->codegen_lock);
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

VkResult compiler_obtain(Compiler *compiler, const ShaderSource *source, Key key, bool only_if_cached,
                         Program **program)
{
    *program = find_live(compiler, key);
    if (*program)
        return VK_SUCCESS;
    uint32_t dump = compiler->settings->dump;
    Blob *blob = dump ? NULL : disk_load(&compiler->disk, compiler->build, key);
    if (blob)
        return adopt(compiler, key, NULL, blob, program);
    if (only_if_cached)
        return VK_PIPELINE_COMPILE_REQUIRED;

    if (!atomic_exchange(&compiler->preload_posted, true))
        workers_post(compiler->workers, &compiler->preload);
    uint64_t start = span_begin();
    /* The messages of hooks call a shader without a name by its key. */
    ShaderSource named = *source;
    char digits[KEY_DIGITS + 1];
    key_format(key, digits);
    named.name = source->name ? source->name : digits;
    IrShader *shader;
    uint32_t float_mode = float_mode_enter();
    VkResult result = shader_translate(&named, dump, &shader);
    float_mode_leave(float_mode);
    end_compile_span(start, "translate", source->stage, key);
    return result == VK_SUCCESS ? adopt(compiler, key, shader, NULL, program) : result;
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
    return adopt(compiler, blob->key, NULL, blob, program);
}

VkResult compiler_list(Compiler *compiler, const ShaderSource *source, char *listings[LISTING_COUNT])
{
    IrShader *shader;
    MachineCode code = {0};
    uint32_t float_mode = float_mode_enter();
    VkResult result = shader_translate(source, 0, &shader);
    listings[LISTING_IR] = shader ? shader_text(shader) : NULL;
    CodegenFunction *codegen = shader ? get_codegen(compiler) : NULL;
    if (codegen)
        codegen(shader, compiler->settings->isa, KEEP_ASSEMBLY, &code);
    float_mode_leave(float_mode);
    listings[LISTING_ASSEMBLY] = code.assembly;
    free(code.bytes);
    shader_free(shader);
    bool complete = listings[LISTING_IR] && listings[LISTING_ASSEMBLY];
    return result == VK_SUCCESS && !complete ? VK_ERROR_OUT_OF_HOST_MEMORY : result;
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

const Blob *program_blob(Program *program)
{
    workers_finish(program->compiler->workers, &program->generate);
    return program->blob;
}

uint32_t program_code_size(Program *program)
{
    const Blob *blob = program_blob(program);
    return blob ? blob->layout.size : 0;
}

ShaderFunction *program_function(Program *program)
{
    ShaderFunction *function = atomic_load_explicit(&program->function, memory_order_acquire);
    if (LIKELY(function) || !program_blob(program))
        return function;

    bool perf_map = program->compiler->settings->perf_map;
    ShaderFunction *mapped = loader_map(program->blob, perf_map);
    if (!mapped || atomic_compare_exchange_strong(&program->function, &function, mapped))
        return mapped;
    loader_unmap(program->blob, perf_map, mapped); /* another thread was quicker */
    return function;
}
