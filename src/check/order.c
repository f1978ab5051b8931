/* The barriers of one queue, and whether they order two accesses ("Execution and Memory Dependencies").
 *
 * Where the rules leave doubt, an access counts as ordered: the kinds of transfer are one stage, the parts of
 * one barrier chain with each other, and what a chain has flushed may be invalidated by any later link. */
#include "checker.h"

#include <stdlib.h>

#define STAGE(name) VK_PIPELINE_STAGE_2_##name##_BIT
#define ACCESS(name) VK_ACCESS_2_##name##_BIT
#define ALL_STAGES (~(VkPipelineStageFlags2)0)
#define RAYS VK_PIPELINE_STAGE_2_RAY_TRACING_SHADER_BIT_KHR
#define MESHES (VK_PIPELINE_STAGE_2_TASK_SHADER_BIT_EXT | VK_PIPELINE_STAGE_2_MESH_SHADER_BIT_EXT)
#define TESTS (STAGE(EARLY_FRAGMENT_TESTS) | STAGE(LATE_FRAGMENT_TESTS))
#define COLOR_ACCESS (ACCESS(COLOR_ATTACHMENT_READ) | ACCESS(COLOR_ATTACHMENT_WRITE))
#define DEPTH_ACCESS (ACCESS(DEPTH_STENCIL_ATTACHMENT_READ) | ACCESS(DEPTH_STENCIL_ATTACHMENT_WRITE))
#define STORAGE_WRITES (ACCESS(SHADER_WRITE) | ACCESS(SHADER_STORAGE_WRITE))

enum { MAX_LOGGED = 4096 };
_Static_assert((int)STAGE_COUNT <= (int)CLEAN_DESCRIPTOR, "each stage has keys of its own");

struct Logged {
    Dependency dependency;               /* with groups of stages spelt out */
    VkPipelineStageFlags2 after, before; /* the stages that it follows and precedes */
    uint32_t stamp;                      /* of the next command */
};

/* ---- Stages and accesses ---- */

typedef struct {
    const char *name;
    VkPipelineStageFlags2 stages;
    VkAccessFlags2 reads, writes; /* any one of these serves */
} Scope;

static Scope scope_of(Usage usage)
{
    static const Scope FIXED[USAGE_OF_SHADERS] = {
        [USAGE_TRANSFER] = {"a transfer", STAGE(TRANSFER), ACCESS(TRANSFER_READ), ACCESS(TRANSFER_WRITE)},
        [USAGE_INDIRECT] = {"an indirect command",
                            STAGE(DRAW_INDIRECT) | VK_PIPELINE_STAGE_2_COMMAND_PREPROCESS_BIT_EXT,
                            ACCESS(INDIRECT_COMMAND_READ) | VK_ACCESS_2_COMMAND_PREPROCESS_READ_BIT_EXT},
        [USAGE_INDICES] = {"index input", STAGE(VERTEX_INPUT), ACCESS(INDEX_READ)},
        [USAGE_VERTICES] = {"vertex input", STAGE(VERTEX_INPUT), ACCESS(VERTEX_ATTRIBUTE_READ)},
        [USAGE_COLOR] = {"a colour attachment", STAGE(COLOR_ATTACHMENT_OUTPUT), COLOR_ACCESS,
                         ACCESS(COLOR_ATTACHMENT_WRITE)},
        [USAGE_DEPTH_STENCIL] = {"a depth or stencil attachment", TESTS, DEPTH_ACCESS,
                                 ACCESS(DEPTH_STENCIL_ATTACHMENT_WRITE)},
        [USAGE_RESOLVE] = {"a resolve attachment", STAGE(COLOR_ATTACHMENT_OUTPUT) | TESTS, 0,
                           ACCESS(COLOR_ATTACHMENT_WRITE) | ACCESS(DEPTH_STENCIL_ATTACHMENT_WRITE)},
    };
    static const VkPipelineStageFlags2 OF_STAGE[BOUND_STAGE_COUNT] = {
        [STAGE_VERTEX] = STAGE(VERTEX_SHADER),
        [STAGE_TESS_CONTROL] = STAGE(TESSELLATION_CONTROL_SHADER),
        [STAGE_TESS_EVALUATION] = STAGE(TESSELLATION_EVALUATION_SHADER),
        [STAGE_GEOMETRY] = STAGE(GEOMETRY_SHADER),
        [STAGE_FRAGMENT] = STAGE(FRAGMENT_SHADER),
        [STAGE_COMPUTE] = STAGE(COMPUTE_SHADER),
        [STAGE_TASK] = VK_PIPELINE_STAGE_2_TASK_SHADER_BIT_EXT,
        [STAGE_MESH] = VK_PIPELINE_STAGE_2_MESH_SHADER_BIT_EXT,
    };
    static const VkAccessFlags2 READS[SHADER_USAGE_COUNT] = {
        [READS_UNIFORM] = ACCESS(UNIFORM_READ),
        [READS_SAMPLED] = ACCESS(SHADER_SAMPLED_READ),
        [READS_ATTACHMENT] = ACCESS(INPUT_ATTACHMENT_READ),
        [USES_STORAGE] = ACCESS(SHADER_STORAGE_READ) | VK_ACCESS_2_SHADER_BINDING_TABLE_READ_BIT_KHR,
    };
    if (usage < USAGE_OF_SHADERS)
        return FIXED[usage];
    uint32_t stage = (usage - USAGE_OF_SHADERS) / SHADER_USAGE_COUNT,
             how = (usage - USAGE_OF_SHADERS) % SHADER_USAGE_COUNT;
    return (Scope){stage_name(stage), stage < BOUND_STAGE_COUNT ? OF_STAGE[stage] : RAYS,
                   READS[how] | ACCESS(SHADER_READ), STORAGE_WRITES};
}

Phrase describe_usage(Usage usage)
{
    return phrase(usage < USAGE_OF_SHADERS ? "%s" : "a %s shader", scope_of(usage).name);
}

static const VkPipelineStageFlags2 GRAPHICS_ORDER[] = {
    STAGE(DRAW_INDIRECT),
    STAGE(VERTEX_INPUT),
    STAGE(VERTEX_SHADER),
    STAGE(TESSELLATION_CONTROL_SHADER),
    STAGE(TESSELLATION_EVALUATION_SHADER),
    STAGE(GEOMETRY_SHADER),
    VK_PIPELINE_STAGE_2_TRANSFORM_FEEDBACK_BIT_EXT,
    VK_PIPELINE_STAGE_2_TASK_SHADER_BIT_EXT,
    VK_PIPELINE_STAGE_2_MESH_SHADER_BIT_EXT,
    STAGE(EARLY_FRAGMENT_TESTS),
    STAGE(FRAGMENT_SHADER),
    STAGE(LATE_FRAGMENT_TESTS),
    STAGE(COLOR_ATTACHMENT_OUTPUT),
};

/* `everything` is the end of the pipe that stands for all commands on this side of a barrier. */
static VkPipelineStageFlags2 spell_out(VkPipelineStageFlags2 stages, VkPipelineStageFlags2 everything)
{
    if (stages & (STAGE(ALL_COMMANDS) | everything))
        return ALL_STAGES;
    for (size_t index = 0; stages & STAGE(ALL_GRAPHICS) && index < COUNT_OF(GRAPHICS_ORDER); index++)
        stages |= GRAPHICS_ORDER[index] | VK_PIPELINE_STAGE_2_CONDITIONAL_RENDERING_BIT_EXT;
    if (stages & STAGE(PRE_RASTERIZATION_SHADERS))
        stages |= STAGE(VERTEX_SHADER) | STAGE(TESSELLATION_CONTROL_SHADER) |
                  STAGE(TESSELLATION_EVALUATION_SHADER) | STAGE(GEOMETRY_SHADER) | MESHES;
    if (stages & (STAGE(INDEX_INPUT) | STAGE(VERTEX_ATTRIBUTE_INPUT)))
        stages |= STAGE(VERTEX_INPUT);
    if (stages & (STAGE(COPY) | STAGE(BLIT) | STAGE(RESOLVE) | STAGE(CLEAR) |
                  VK_PIPELINE_STAGE_2_COPY_INDIRECT_BIT_KHR))
        stages |= STAGE(TRANSFER);
    return stages;
}

static VkPipelineStageFlags2 with_earlier(VkPipelineStageFlags2 stages)
{
    for (size_t index = COUNT_OF(GRAPHICS_ORDER) - 1; index > 0; index--)
        stages |= stages & GRAPHICS_ORDER[index] ? GRAPHICS_ORDER[index - 1] : 0;
    return stages | STAGE(TOP_OF_PIPE) | (stages & (STAGE(COMPUTE_SHADER) | RAYS) ? STAGE(DRAW_INDIRECT) : 0);
}

static VkPipelineStageFlags2 with_later(VkPipelineStageFlags2 stages)
{
    for (size_t index = 0; index + 1 < COUNT_OF(GRAPHICS_ORDER); index++)
        stages |= stages & GRAPHICS_ORDER[index] ? GRAPHICS_ORDER[index + 1] : 0;
    return stages | STAGE(BOTTOM_OF_PIPE) |
           (stages & STAGE(DRAW_INDIRECT) ? STAGE(COMPUTE_SHADER) | RAYS : 0);
}

/* ---- The log ---- */

Order *order_create(Checker *checker, uint32_t queue_number)
{
    Order *order = calloc(1, sizeof *order + MAX_LOGGED * sizeof(Logged));
    if (!order)
        return NULL;
    order->checker = checker;
    order->next = order->epoch = order->settled = queue_number << SERIAL_BITS | 1;
    order->end = (queue_number + 1) << SERIAL_BITS;
    order->log = (Logged *)(order + 1);
    return order;
}

void order_destroy(Order *order)
{
    free(order);
}

void order_settle(Order *order)
{
    order->epoch = order->settled = order->next;
    order->count = 0;
}

static void forget_older_half(Order *order)
{
    order->count = MAX_LOGGED / 2;
    order->settled = order->log[order->count - 1].stamp;
    memmove(order->log, order->log + order->count, order->count * sizeof *order->log);
}

void order_add(Order *order, const Dependency *dependency)
{
    Logged logged = {*dependency, .stamp = order->next};
    logged.dependency.from = spell_out(dependency->from, STAGE(BOTTOM_OF_PIPE));
    logged.dependency.to = spell_out(dependency->to, STAGE(TOP_OF_PIPE));
    logged.after = with_earlier(logged.dependency.from);
    logged.before = with_later(logged.dependency.to);
    if (order->count == MAX_LOGGED)
        forget_older_half(order);
    order->log[order->count++] = logged;
    order->epoch = order->next;
}

CheckedWork order_next(Order *order, const Bindings *bindings)
{
    if (order->next == order->end - 1)
        publish(
            order->checker, FAULT_UNCHECKED,
            phrase("races and missing barriers on a queue, after its %u commands", 1U << SERIAL_BITS).text);
    CheckedWork work = {
        .checked = {.clean_keys = order->clean_keys,
                    .salt = (uint64_t)order->epoch * (CLEAN_DESCRIPTOR + 1) << CLEAN_SALT_SHIFT},
        .order = order,
        .stamp = order->next < order->end ? order->next++ : 0,
        .epoch = order->epoch,
    };
    if (!bindings)
        return work;
    work.checked.bindings = *bindings;
    const uint8_t *zeros = order->checker->zeros;
    for (uint32_t set = 0; set < MAX_BOUND_SETS; set++)
        if (!bindings->sets[set].memory)
            work.checked.bindings.sets[set] = (BoundSet){zeros, (const uint32_t *)zeros};
    return work;
}

void order_discard(const Order *order, Bytes bytes)
{
    bytes_discard(order->checker, bytes);
}

void order_define(const Order *order, Bytes bytes)
{
    checker_define(order->checker, bytes);
}

/* ---- Verdicts ---- */

static const Logged *first_after(const Order *order, uint32_t stamp)
{
    uint32_t low = 0, high = order->count;
    while (low < high) {
        uint32_t middle = (low + high) / 2;
        if (order->log[middle].stamp <= stamp)
            low = middle + 1;
        else
            high = middle;
    }
    return &order->log[low];
}

/* If so, the clearance now rests on it. */
static bool covers(const Dependency *dependency, uintptr_t address, Clearance *clearance)
{
    uintptr_t start = (uintptr_t)dependency->bytes.start;
    if (!start)
        return true;
    if (address - start >= dependency->bytes.size)
        return false;
    clearance->start = MAX(clearance->start, start);
    clearance->end = MIN(clearance->end, start + dependency->bytes.size);
    return true;
}

Ordering order_judge(const Order *order, Touch earlier, Touch later, uintptr_t address, Clearance *clearance)
{
    Scope first = scope_of(earlier.usage), second = scope_of(later.usage);
    VkAccessFlags2 flushes = first.writes | ACCESS(MEMORY_WRITE),
                   invalidates = second.reads | ACCESS(MEMORY_READ);
    if (later.access & ACCESS_WRITES)
        invalidates |= second.writes | ACCESS(MEMORY_WRITE);
    /* A write that follows a read needs only an execution dependency, and one that follows a write does not
     * need to see it. */
    bool is_flushed = !(earlier.access & ACCESS_WRITES),
         is_seen = is_flushed || !(later.access & ACCESS_READS);
    VkPipelineStageFlags2 reached = 0;
    const Logged *end = order->log + order->count;
    for (const Logged *link = first_after(order, earlier.stamp); link < end && link->stamp <= later.stamp;
         link++) {
        const Dependency *dependency = &link->dependency;
        if (!(link->after & (first.stages | reached)))
            continue;
        reached |= link->before;
        is_flushed = is_flushed || (dependency->from & first.stages && dependency->flushed & flushes &&
                                    covers(dependency, address, clearance));
        is_seen =
            is_seen || (is_flushed && dependency->to & second.stages &&
                        dependency->invalidated & invalidates && covers(dependency, address, clearance));
        if (is_flushed && is_seen && reached & second.stages)
            return ORDERED;
    }
    return !(reached & second.stages) ? LACKS_DEPENDENCY : !is_flushed ? LACKS_FLUSH : LACKS_INVALIDATION;
}
