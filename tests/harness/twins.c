#include "twins.h"

/* A workgroup has a full subgroup and a partial one. Arguments stay below 1,000. */
enum { GROUP_SIZE = 27, GROUPS = 12, INVOCATIONS = GROUP_SIZE * GROUPS, ARGUMENT_KINDS = 3 };

uint table[TWIN_TABLE_WORDS];

static const char glsl_form[] = R"(// options: %s
    layout(local_size_x = %u) in;
    layout(binding = 0) buffer Results { uint results[]; };
    layout(binding = 1) readonly buffer Table { uint table[]; };
    %s
    void main()
    {
        uint id = gl_GlobalInvocationID.x, group = gl_WorkGroupID.x;
        %s
    })";

static const char hlsl_form[] = R"(// options: %s
    static const uint size = %u;
    [[vk::binding(0)]] RWStructuredBuffer<uint> results;
    [[vk::binding(1)]] RWStructuredBuffer<uint> table;
    %s
    [numthreads(size, 1, 1)] void main(uint id : SV_DispatchThreadID, uint group : SV_GroupID)
    {
        %s
    })";

static const char *shader_of(const char *options, const Twin *const *twins, uint32_t *count)
{
    static const char *const arguments[ARGUMENT_KINDS] = {"group", "id", "table[id] % 1000u"};
    const char *functions = "#define FALL_THROUGH\n", *calls = "";
    for (*count = 0; twins[*count]; ++*count) {
        functions = text("%s%s\n", functions, twins[*count]->source);
        for (uint32_t kind = 0; kind < ARGUMENT_KINDS; kind++)
            calls =
                text("%sresults[%u + id] = %s(%s);\n", calls, (*count * ARGUMENT_KINDS + kind) * INVOCATIONS,
                     twins[*count]->name, arguments[kind]);
    }
    return text(strstr(options, "-D") ? hlsl_form : glsl_form, options, GROUP_SIZE, functions, calls);
}

void harness_assert_twins(const char *options, const Twin *const *twins)
{
    uint64_t seed = 1;
    for (uint32_t i = 0; i < TWIN_TABLE_WORDS; i++)
        table[i] = random_bits(&seed);
    uint32_t count;
    const char *shader = shader_of(options, twins, &count);
    Buffer results = make_buffer(.size = sizeof(uint) * count * ARGUMENT_KINDS * INVOCATIONS);
    Buffer words = make_buffer(.size = sizeof table, .data = table);
    run_compute(shader, .bindings = {storage_buffer(results), storage_buffer(words)}, .groups = {GROUPS});

    const uint *got = results.data;
    for (const Twin *const *twin = twins; *twin; twin++) {
        for (uint32_t kind = 0; kind < ARGUMENT_KINDS; kind++) {
            for (uint32_t id = 0; id < INVOCATIONS; id++, got++) {
                uint x = (uint[]){id / GROUP_SIZE, id, table[id] % 1000}[kind];
                uint expected = (*twin)->model(*twin, x);
                if (*got != expected)
                    fail_msg("invocation %u, argument kind %u, options '%s': %s(%u) is %u, not %u\n%s", id,
                             kind, options, (*twin)->name, x, *got, expected, (*twin)->source);
            }
        }
    }
}
