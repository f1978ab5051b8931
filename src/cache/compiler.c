/* A device's programs. There is at most one for a key, shared by every pipeline and pipeline cache that has
 * it. */
#include "compiler.h"

#include "disk.h"
#include "generator.h"
#include "identity.h"
#include "ir.h"
#include "loader.h"
#include "schedule.h"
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
    Program *abandoned; /* released while their code was being generated */

    Schedule schedule;

    ServiceUser generator;
    Task preload; /* loads the generator while the first shader is translated */
    atomic_bool preload_posted, generator_works;
};

struct Program {
    Compiler *compiler;
    Key key;
    atomic_uint references;
    ShaderInfo info;
    char label[MAX_KERNEL_NAME]; /* what it is, in traces and profiles */

    Program *next_abandoned;

    Job generate; /* turns `order` into `blob`; never scheduled for a program that was loaded */
    Task store;   /* apart from `generate`, so that no draw waits for the disk */
    Task note;    /* saves the next run from translating a shader that is never used */

    pthread_mutex_t lock; /* over changes to what follows, once `generate` is done */
    CodegenOrder *order;  /* until there is an answer; running out of memory is none */
    _Atomic(Blob *) blob;
    LoadedCode loaded; /* at first use */
    _Atomic(ShaderFunction *) function;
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
    generator_preload(&OWNER_OF(task, Compiler, preload)->generator);
}

static void generate_blob(Program *program)
{
    Compiler *compiler = program->compiler;
    uint64_t start = span_begin();
    MachineCode code = {0};
    VkResult result = generator_run(&compiler->generator, program->order, &code);
    if (result == VK_SUCCESS)
        program->blob = blob_create(compiler->build, program->key, &program->info, &code);
    free(code.bytes);
    end_compile_span(start, "generate", program->label, program->key);

    if (program->blob || result == VK_ERROR_UNKNOWN) {
        free(program->order);
        program->order = NULL;
    }
    if (program->blob && disk_is_on(&compiler->disk))
        workers_post(compiler->workers, &program->store, TASK_URGENT);
}

static void run_generate(Task *task)
{
    generate_blob(OWNER_OF(task, Program, generate.task));
}

static void run_store(Task *task)
{
    const Program *program = OWNER_OF(task, Program, store);
    disk_store(&program->compiler->disk, program->blob);
}

static void run_note(Task *task)
{
    const Program *program = OWNER_OF(task, Program, note);
    if (program->blob || program->generate.state == JOB_NEEDED)
        return;
    Blob *note = blob_create(program->compiler->build, program->key, &program->info, &(MachineCode){0});
    if (note)
        disk_store(&program->compiler->disk, note);
    host_free(NULL, note);
}

/* Its job has been withdrawn. */
static void finish_tasks(Program *program)
{
    Workers *workers = program->compiler->workers;
    workers_finish(workers, &program->generate.task);
    workers_finish(workers, &program->store);
    workers_finish(workers, &program->note);
}

static void free_program(Program *program)
{
    finish_tasks(program);
    if (atomic_load(&program->function))
        loader_unmap(program->blob, program->compiler->settings->perf_map, &program->loaded);
    free(program->order);
    pthread_mutex_destroy(&program->lock);
    host_free(NULL, program->blob);
    host_free(NULL, program);
}

/* Frees a list of programs, but for those that would have to be waited for. */
static void free_or_abandon(Compiler *compiler, Program *list)
{
    for (Program *program = list, *next; program; program = next) {
        next = program->next_abandoned;
        if (schedule_withdraw(&compiler->schedule, &program->generate)) {
            free_program(program);
            continue;
        }
        pthread_mutex_lock(&compiler->lock);
        program->next_abandoned = compiler->abandoned;
        compiler->abandoned = program;
        pthread_mutex_unlock(&compiler->lock);
    }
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

/* What a program is made from: a blob, or else an order. */
typedef struct {
    Key key;
    const ShaderInfo *info;
    const char *label; /* of a kernel */
    Blob *blob;
    CodegenOrder *order;
    uint32_t cost; /* as schedule_add takes it */
} Makings;

/* The table's lock is held, so that whoever finds the program also finds it scheduled. */
static Program *add_program(Compiler *compiler, const Makings *makings)
{
    Program *program = host_alloc(NULL, sizeof *program, alignof(Program), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!program || !table_insert(&compiler->programs, makings->key, program)) {
        host_free(NULL, program);
        return NULL;
    }
    program->compiler = compiler;
    program->key = makings->key;
    atomic_init(&program->references, 1);
    memcpy(&program->info, makings->info, sizeof program->info);
    (void)snprintf(program->label, sizeof program->label, "%s",
                   makings->label ? makings->label : stage_name(program->info.stage));
    program->generate.task.run = run_generate;
    program->store.run = run_store;
    program->note.run = run_note;
    program->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    program->order = makings->order;
    program->blob = makings->blob;
    if (makings->order)
        schedule_add(&compiler->schedule, &program->generate, makings->cost);
    if (makings->cost != UNLIKELY_JOB && disk_is_on(&compiler->disk))
        workers_post(compiler->workers, &program->note, TASK_SPARE);
    return program;
}

/* Takes over the blob or the order, and drops it if the key has a program by now. */
static VkResult adopt(Compiler *compiler, const Makings *makings, Program **program)
{
    *program = NULL;
    if (!makings->blob && !makings->order)
        return VK_ERROR_OUT_OF_HOST_MEMORY;
    pthread_mutex_lock(&compiler->lock);
    Program *earlier = table_find(&compiler->programs, makings->key);
    *program = earlier ? program_retain(earlier) : add_program(compiler, makings);
    pthread_mutex_unlock(&compiler->lock);

    if (earlier || !*program) {
        free(makings->order);
        host_free(NULL, makings->blob);
    }
    return *program ? VK_SUCCESS : VK_ERROR_OUT_OF_HOST_MEMORY;
}

static VkResult adopt_blob(Compiler *compiler, Blob *blob, const char *label, Program **program)
{
    return adopt(compiler, &(Makings){.key = blob->key, .info = &blob->info, .label = label, .blob = blob},
                 program);
}

/* ---- Compilers ---- */

Compiler *compiler_create(const Settings *settings, Workers *workers)
{
    Compiler *compiler =
        host_alloc(NULL, sizeof *compiler, alignof(Compiler), VK_SYSTEM_ALLOCATION_SCOPE_DEVICE);
    if (!compiler)
        return NULL;
    if (!generator_open(&compiler->generator, settings->without_helper)) {
        host_free(NULL, compiler);
        return NULL;
    }
    compiler->settings = settings;
    compiler->workers = workers;
    compiler->build = identity_build_key(settings->isa);
    compiler->disk = disk_open(settings->cache_folder, DISK_CACHE_BYTES);
    compiler->lock = (pthread_mutex_t)PTHREAD_MUTEX_INITIALIZER;
    schedule_init(&compiler->schedule, workers);
    compiler->preload.run = run_preload;
    return compiler;
}

void compiler_destroy(Compiler *compiler)
{
    if (!compiler)
        return;
    service_give_up(&compiler->generator);
    /* Programs that an application leaked stay leaked, but their tasks must not outlive the compiler. */
    for (size_t index = 0; index < compiler->programs.capacity; index++) {
        Program *program = compiler->programs.slots[index].program;
        if (program)
            schedule_withdraw(&compiler->schedule, &program->generate);
    }
    workers_finish(compiler->workers, &compiler->preload);
    for (size_t index = 0; index < compiler->programs.capacity; index++) {
        Program *program = compiler->programs.slots[index].program;
        if (program)
            finish_tasks(program);
    }
    for (Program *program = compiler->abandoned, *next; program; program = next) {
        next = program->next_abandoned;
        free_program(program);
    }
    service_close(&compiler->generator);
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

static Blob *load_from_disk(const Compiler *compiler, Key key)
{
    return compiler->settings->dump ? NULL : disk_load(&compiler->disk, compiler->build, key);
}

static uint32_t cost_of(IrShader *shader)
{
    enum { COST_OF_ANY_SHADER = 100 };
    uint32_t cost = COST_OF_ANY_SHADER;
    ir_walk (node, shader->root)
        cost++;
    return cost;
}

/* Only for the errors and the ShaderInfo: most shaders are never needed, and their IR is large. */
static VkResult translate(Compiler *compiler, const ShaderSource *source, Key key, Program **program)
{
    const Settings *settings = compiler->settings;
    if (!atomic_exchange(&compiler->preload_posted, true))
        workers_post(compiler->workers, &compiler->preload, TASK_URGENT);
    uint64_t start = span_begin();
    IrShader *shader;
    VkResult result = shader_translate(source, settings->dump, &shader);
    end_compile_span(start, "translate", stage_name(source->stage), key);
    if (result == VK_SUCCESS && !atomic_load(&compiler->generator_works))
        result = generator_check(&compiler->generator);
    if (result != VK_SUCCESS) {
        shader_free(shader);
        return result;
    }
    atomic_store(&compiler->generator_works, true);
    Makings makings = {.key = key,
                       .info = shader_info(shader),
                       .order = order_for_shader(source, settings->isa, settings->dump),
                       .cost = cost_of(shader)};
    result = adopt(compiler, &makings, program);
    shader_free(shader);
    if (result == VK_SUCCESS && settings->dump)
        program_blob(*program, &(const Blob *){NULL});
    return result;
}

VkResult compiler_obtain(Compiler *compiler, const ShaderSource *source, Key key, bool only_if_cached,
                         Program **program)
{
    *program = find_live(compiler, key);
    if (*program)
        return VK_SUCCESS;
    Blob *blob = load_from_disk(compiler, key);
    if (blob && blob_has_code(blob))
        return adopt_blob(compiler, blob, NULL, program);

    /* The messages of hooks call a shader without a name by its key. */
    ShaderSource named = *source;
    char digits[KEY_DIGITS + 1];
    key_format(key, digits);
    named.name = source->name ? source->name : digits;
    if (!blob)
        return only_if_cached ? VK_PIPELINE_COMPILE_REQUIRED : translate(compiler, &named, key, program);

    Makings noted = {.key = key,
                     .info = &blob->info,
                     .order = order_for_shader(&named, compiler->settings->isa, 0),
                     .cost = UNLIKELY_JOB};
    VkResult result = adopt(compiler, &noted, program);
    host_free(NULL, blob);
    return result;
}

VkResult program_create_kernel(Compiler *compiler, KernelKey state, bool only_if_cached, Program **program)
{
    const KernelSource source = {.key = state, .isa = compiler->settings->isa};
    const uint64_t parts[] = {compiler->build.low, compiler->build.high, state.words[0], state.words[1],
                              state.words[2]};
    Key key = key_of_bytes(parts, sizeof parts);
    char label[MAX_KERNEL_NAME];
    kernel_name(&source, label);
    *program = find_live(compiler, key);
    if (*program)
        return VK_SUCCESS;
    Blob *blob = load_from_disk(compiler, key);
    if (blob && blob_has_code(blob))
        return adopt_blob(compiler, blob, label, program);
    host_free(NULL, blob);
    if (only_if_cached)
        return VK_PIPELINE_COMPILE_REQUIRED;

    uint32_t dump = compiler->settings->dump;
    IrShader *printed = NULL;
    if (dump & DUMP_IR)
        kernel_translate(&source, dump, &printed);
    shader_free(printed);
    static const ShaderInfo no_info;
    Makings makings = {.key = key,
                       .info = &no_info,
                       .label = label,
                       .order = order_for_kernel(&source, dump),
                       .cost = UNLIKELY_JOB};
    return adopt(compiler, &makings, program);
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
    if (blob_has_code(blob))
        return adopt_blob(compiler, blob, NULL, program);
    host_free(NULL, blob);
    return VK_INCOMPLETE;
}

VkResult compiler_list(Compiler *compiler, const ShaderSource *source, char *listings[LISTING_COUNT])
{
    IrShader *shader;
    VkResult result = shader_translate(source, 0, &shader);
    if (result != VK_SUCCESS)
        return result;
    listings[LISTING_IR] = shader_text(shader);
    shader_free(shader);

    CodegenOrder *order = order_for_shader(source, compiler->settings->isa, KEEP_ASSEMBLY);
    MachineCode code = {0};
    result = order && listings[LISTING_IR] ? generator_run(&compiler->generator, order, &code)
                                           : VK_ERROR_OUT_OF_HOST_MEMORY;
    listings[LISTING_ASSEMBLY] = code.assembly;
    free(code.bytes);
    free(order);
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
    if (last) {
        table_remove(&compiler->programs, program->key);
        program->next_abandoned = compiler->abandoned;
        compiler->abandoned = NULL;
    }
    pthread_mutex_unlock(&compiler->lock);
    if (last)
        free_or_abandon(compiler, program);
}

Key program_key(const Program *program)
{
    return program->key;
}

const ShaderInfo *program_info(const Program *program)
{
    return &program->info;
}

void program_prepare(Program *program)
{
    if (program)
        schedule_need(&program->compiler->schedule, &program->generate);
}

const Blob *program_blob_if_ready(const Program *program)
{
    return program->blob;
}

/* Memory that ran out in the background may be there by now. */
VkResult program_blob(Program *program, const Blob **blob)
{
    program_prepare(program);
    workers_finish(program->compiler->workers, &program->generate.task);
    pthread_mutex_lock(&program->lock);
    if (program->order)
        generate_blob(program);
    *blob = program->blob;
    VkResult result = *blob ? VK_SUCCESS : program->order ? VK_ERROR_OUT_OF_HOST_MEMORY : VK_ERROR_UNKNOWN;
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
    if (!program->loaded.memory)
        result = loader_map(blob, program->label, program->compiler->settings->perf_map, &program->loaded);
    *function = result == VK_SUCCESS ? (ShaderFunction *)(program->loaded.memory + blob->layout.entry) : NULL;
    atomic_store(&program->function, *function);
    pthread_mutex_unlock(&program->lock);
    return result;
}
