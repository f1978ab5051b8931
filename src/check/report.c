/* The wording of reports, and where they go. */
#include "checker.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <search.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { MAX_REPORT = 1000 };

Phrase phrase(const char *format, ...)
{
    Phrase result;
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(result.text, sizeof result.text, format, arguments);
    va_end(arguments);
    return result;
}

/* ---- Once each ---- */

typedef struct {
    uint64_t id, fault;
} Sight;

static int compare_sights(const void *left, const void *right)
{
    return memcmp(left, right, sizeof(Sight));
}

bool has_seen(Checker *checker, uint64_t id, Fault fault)
{
    pthread_mutex_lock(&checker->report_lock);
    bool seen = tfind(&(Sight){id, fault}, &checker->seen, compare_sights);
    pthread_mutex_unlock(&checker->report_lock);
    return seen;
}

bool is_first_sight(Checker *checker, uint64_t id, Fault fault)
{
    Sight sight = {id, fault};
    pthread_mutex_lock(&checker->report_lock);
    bool is_first = !tfind(&sight, &checker->seen, compare_sights);
    Sight *kept = is_first ? malloc(sizeof sight) : NULL;
    if (kept && !tsearch(memcpy(kept, &sight, sizeof sight), &checker->seen, compare_sights))
        free(kept);
    pthread_mutex_unlock(&checker->report_lock);
    return is_first;
}

bool is_news(Checker *checker, Watcher *watcher, uint64_t id, Fault fault)
{
    uint64_t key = mix(id, fault + 1), *entry = &watcher->seen[key % WATCHER_CACHE_SIZE];
    if (*entry == key || !looks_for(checker, fault))
        return false;
    *entry = key;
    return is_first_sight(checker, id, fault);
}

/* ---- Delivery ---- */

/* In one write, so that processes can share the file. */
static void append_to_log(Checker *checker, const char *text)
{
    char line[MAX_REPORT + sizeof "inlay: \n"];
    int length = snprintf(line, sizeof line, "inlay: %s\n", text);
    make_parents(checker->options.log_file);
    int file = open(checker->options.log_file, O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0666);
    if ((file < 0 || write(file, line, length) != length) && !checker->log_failed) {
        checker->log_failed = true;
        log_line("cannot write to INLAY_CHECK_LOG=%s: %s", checker->options.log_file, strerror(errno));
    }
    if (file >= 0)
        close(file);
}

void publish(Checker *checker, Fault fault, const char *text)
{
    static const char prefix[] = "check: ";
    char line[MAX_REPORT];
    if (!looks_for(checker, fault) ||
        snprintf(line, sizeof line, "%s%s: %s", prefix, fault_name(fault), text) < 0)
        return;
    make_printable(line);
    if (is_suppressed(checker, line + strlen(prefix)))
        return;
    pthread_mutex_lock(&checker->report_lock);
    log_line("%s", line);
    if (checker->options.log_file[0])
        append_to_log(checker, line);
    pthread_mutex_unlock(&checker->report_lock);
    checker->options.listener(checker->options.context, phrase("Inlay-%s", fault_name(fault)).text, line,
                              true);
}

/* ---- Wording ---- */

const char *text_at(const Visit *visit, uint32_t offset)
{
    return (const char *)visit->constants + offset;
}

Phrase describe_handle(const Resource *resource, const char *name)
{
    VkObjectType type = resource->handle.type;
    const char *kind = type == VK_OBJECT_TYPE_DEVICE_MEMORY ? "VkDeviceMemory"
                       : type == VK_OBJECT_TYPE_BUFFER      ? "VkBuffer"
                       : type == VK_OBJECT_TYPE_BUFFER_VIEW ? "VkBufferView"
                       : type == VK_OBJECT_TYPE_IMAGE       ? "VkImage"
                       : type == VK_OBJECT_TYPE_IMAGE_VIEW  ? "VkImageView"
                                                            : "VkSampler";
    return name ? phrase("%s \"%.128s\"", kind, name) : phrase("%s %p", kind, resource->handle.handle);
}

const char *describe_access(uint32_t access)
{
    if (access & ACCESS_ATOMIC)
        return access & ACCESS_WRITES ? "atomic update" : "atomic read";
    return access & ACCESS_WRITES ? "write" : "read";
}

Phrase describe_place(const Visit *visit, const CheckSite *site)
{
    if (!site->line)
        return phrase("SPIR-V word %u", site->word);
    if (!*text_at(visit, site->file_text))
        return phrase("line %u", site->line);
    return phrase("%s:%u", text_at(visit, site->file_text), site->line);
}

Phrase describe_local_id(const CheckedShader *shader, uint32_t invocation)
{
    const uint32_t *size = shader->workgroup_size;
    if (!STAGES[shader->stage].has_workgroups)
        return phrase("invocation %u", invocation);
    return phrase("invocation (%u, %u, %u)", invocation % size[0], invocation / size[0] % size[1],
                  invocation / size[0] / size[1]);
}

static Phrase describe_invocation(const Visit *visit, uint32_t lane)
{
    const ShaderCall *call = visit->call;
    if (STAGES[visit->shader->stage].bind_point == BIND_RAYS)
        return phrase("launch (%u, %u, %u)", call->ray->launch_id[0].u[lane], call->ray->launch_id[1].u[lane],
                      call->ray->launch_id[2].u[lane]);
    Phrase local = describe_local_id(visit->shader, visit->subgroup * LANES + lane);
    switch (visit->shader->stage) {
    case STAGE_VERTEX:
        return phrase("vertex %d of instance %u", visit_input(visit, SLOT_VERTEX_INDEX)->i[lane],
                      call->instance_index);
    case STAGE_TESS_CONTROL: return phrase("%s of patch %u", local.text, call->primitive_id);
    case STAGE_TESS_EVALUATION: return phrase("a vertex of patch %u", call->primitive_id);
    case STAGE_GEOMETRY:
        return phrase("invocation %u of primitive %u", visit_input(visit, SLOT_VERTEX_INDEX)->u[lane],
                      visit_input(visit, SLOT_PRIMITIVE_ID)->u[lane]);
    case STAGE_FRAGMENT:
        return phrase("pixel (%d, %d)", (int)visit_input(visit, SLOT_POSITION)->f[lane],
                      (int)visit_input(visit, SLOT_POSITION + 1)->f[lane]);
    default:
        return phrase("%s of workgroup (%u, %u, %u)", local.text, call->first_workgroup[0] + visit->item,
                      call->first_workgroup[1], call->first_workgroup[2]);
    }
}

/* Empty, or with a separator before it. */
static Phrase describe_variable(const Visit *visit, uint32_t lane)
{
    const CheckSite *site = visit->site;
    const char *name = text_at(visit, site->name_text);
    if (!(site->flags & SITE_HAS_BINDING))
        return *name ? phrase("; \"%s\"", name) : (Phrase){0};
    const Lanes *elements = site_elements(visit);
    bool is_array = elements && (site->binding.count > 1 || elements->u[lane]);
    return phrase("; %sset %u, binding %u%s", *name ? phrase("\"%s\" at ", name).text : "", site->set,
                  site->binding.number, is_array ? phrase(", element %u", elements->u[lane]).text : "");
}

void publish_visit(const Visit *visit, uint32_t lane, Fault fault, const char *problem)
{
    char text[3 * MAX_REPORT];
    (void)snprintf(text, sizeof text, "%s%s; %s; %s; %s", problem, describe_variable(visit, lane).text,
                   describe_place(visit, visit->site).text, describe_invocation(visit, lane).text,
                   text_at(visit, visit->shader->name_text));
    publish(visit->checker, fault, text);
}

/* No site is known here, so it speaks once for each table or structure. */
void report_misuse(Checker *checker, RayMisuse misuse, const char *table, uint64_t value)
{
    if (misuse == MISUSE_UNBUILT_SCENE) {
        if (is_first_sight(checker, value, FAULT_UNBUILT_STRUCTURE))
            publish(checker, FAULT_UNBUILT_STRUCTURE,
                    phrase("rays are traced in 0x%" PRIx64 ", where no top-level structure is built", value)
                        .text);
    } else if (is_first_sight(checker, mix((uintptr_t)table, misuse), FAULT_SHADER_TABLE)) {
        publish(
            checker, FAULT_SHADER_TABLE,
            phrase("record %" PRIu64 " of the %s table %s", value, table,
                   misuse == MISUSE_OUTSIDE_TABLE ? "is outside it" : "names no such shader of the pipeline")
                .text);
    }
}

void report(const Visit *visit, uint32_t lane, Fault fault, const char *format, ...)
{
    if (!real_lanes(visit, 1U << lane) || !is_news(visit->checker, visit->watcher, visit->site->id, fault))
        return;
    char problem[MAX_REPORT / 2];
    va_list arguments;
    va_start(arguments, format);
    (void)vsnprintf(problem, sizeof problem, format, arguments);
    va_end(arguments);
    publish_visit(visit, lane, fault, problem);
}
