/* Contended atomics whose results are used: one counter for a list, and four for the kinds of its items. */
#include "harness/job.h"
#include "harness/pipeline.h"
#include "workloads.h"

enum { KINDS = 4 };

typedef struct {
    uint32_t kept, of_kind[KINDS];
} Counters;

typedef struct {
    uint32_t id, rank;
} Entry;

static bool is_kept(uint32_t item)
{
    return item % 4 != 0;
}

static uint32_t kind_of(uint32_t item)
{
    return item >> 30;
}

/* The order is the driver's choice. Each kept item, and each rank of a kind, must appear once. */
static void check(const uint32_t *items, uint32_t count, const Counters *got, const Entry *list)
{
    Counters wanted = {0};
    for (uint32_t i = 0; i < count; i++) {
        wanted.kept += is_kept(items[i]);
        wanted.of_kind[kind_of(items[i])] += is_kept(items[i]);
    }
    expect_near("kept", 0, got->kept, wanted.kept, 0);
    for (uint32_t kind = 0; kind < KINDS; kind++)
        expect_near("of_kind", kind, got->of_kind[kind], wanted.of_kind[kind], 0);

    bool *listed = allocate(count, sizeof *listed);
    bool(*ranked)[KINDS] = allocate(count, sizeof *ranked);
    for (uint32_t slot = 0; slot < wanted.kept; slot++) {
        Entry entry = list[slot];
        if (entry.id >= count || !is_kept(items[entry.id]) || listed[entry.id])
            mismatch("list[%u] holds item %u, which is culled or listed twice", slot, entry.id);
        uint32_t kind = kind_of(items[entry.id]);
        if (entry.rank >= wanted.of_kind[kind] || ranked[entry.rank][kind])
            mismatch("list[%u] has rank %u, which is too high or given twice", slot, entry.rank);
        listed[entry.id] = ranked[entry.rank][kind] = true;
    }
    free(listed);
    free(ranked);
}

void run_atomics(void)
{
    const uint32_t count = options.scale << 21;
    Buffer items = buffer_create((size_t)count * 4, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    Buffer counters = buffer_create(sizeof(Counters),
                                    VK_BUFFER_USAGE_STORAGE_BUFFER_BIT | VK_BUFFER_USAGE_TRANSFER_DST_BIT);
    Buffer list = buffer_create(count * sizeof(Entry), VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    Random random = {22};
    for (uint32_t i = 0; i < count; i++)
        ((uint32_t *)items.data)[i] = random_bits(&random);

    Binding bindings[] = {bind_storage(&items), bind_storage(&counters), bind_storage(&list)};
    Kernel kernel = kernel_for("sweep_atomics.comp", bindings, COUNT(bindings), sizeof count);
    VkCommandBuffer commands = job_begin();
    vkCmdFillBuffer(commands, counters.handle, 0, VK_WHOLE_SIZE, 0);
    memory_barrier(commands, USE_COPY_TARGET, USE_COMPUTE);
    kernel_bind(commands, &kernel, set_create(&kernel.layout, bindings, COUNT(bindings)), &count);
    kernel_cover(commands, &kernel, count, 1);
    job_measure_compute(commands, &list);

    check(items.data, count, counters.data, list.data);
    report_bytes(counters.data, counters.size);
}
