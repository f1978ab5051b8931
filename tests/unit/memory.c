/* Host memory and arenas. */
#include "base.h"
#include "test.h"

#include <stdlib.h>

typedef struct {
    VkAllocationCallbacks callbacks;
    size_t calls, live, largest;
    bool failing;
} Heap;

static void *heap_allocate(void *user, size_t size, size_t alignment, VkSystemAllocationScope scope)
{
    Heap *heap = user;
    if (heap->failing)
        return NULL;
    heap->calls++;
    heap->live++;
    heap->largest = MAX(heap->largest, size);
    return memset(aligned_alloc(alignment, ALIGN_UP(size, alignment)), 0xa5, size);
}

static void heap_free(void *user, void *memory)
{
    ((Heap *)user)->live--;
    free(memory);
}

static const VkAllocationCallbacks *heap_open(Heap *heap)
{
    *heap = (Heap){.callbacks = {.pUserData = heap, .pfnAllocation = heap_allocate, .pfnFree = heap_free}};
    return &heap->callbacks;
}

UNIT_TEST(host_memory_is_zeroed_and_aligned)
{
    static const uint8_t zeros[100];
    Heap heap;
    const VkAllocationCallbacks *choices[] = {NULL, heap_open(&heap)};
    for (size_t choice = 0; choice < COUNT_OF(choices); choice++) {
        for (size_t alignment = 1; alignment <= 4096; alignment *= 2) {
            void *memory =
                host_alloc(choices[choice], sizeof zeros, alignment, VK_SYSTEM_ALLOCATION_SCOPE_OBJECT);
            assert_int_equal((uintptr_t)memory % alignment, 0);
            assert_memory_equal(memory, zeros, sizeof zeros);
            memset(memory, 1, sizeof zeros);
            host_free(choices[choice], memory);
        }
        host_free(choices[choice], NULL);
    }
    assert_int_equal(heap.calls, 13);
    assert_int_equal(heap.live, 0);
}

/* Makes allocations of very mixed sizes, and checks that none overlaps another. */
static void fill_arena(Arena *arena, uint64_t seed)
{
    enum { COUNT = 200 };
    uint8_t *pieces[COUNT];
    size_t sizes[COUNT];
    for (int index = 0; index < COUNT; index++) {
        uint32_t bound = 1u << random_below(&seed, index % 50 == 49 ? 23 : 14);
        sizes[index] = random_below(&seed, bound);
        pieces[index] = arena_alloc(arena, sizes[index]);
        assert_non_null(pieces[index]);
        assert_int_equal((uintptr_t)pieces[index] % 16, 0);
        memset(pieces[index], index, sizes[index]);
    }
    for (int index = 0; index < COUNT; index++) {
        for (size_t byte = 0; byte < sizes[index]; byte++) {
            if (pieces[index][byte] != index)
                fail_msg("allocation %d was overwritten", index);
        }
    }
}

UNIT_TEST(arena_allocations_never_overlap)
{
    Heap heap;
    Arena arena = {.callbacks = heap_open(&heap)};
    for (uint64_t seed = 0; seed < 40; seed++) {
        fill_arena(&arena, seed);
        arena_reset(&arena);
    }
    arena_free(&arena);
    assert_int_equal(heap.live, 0);
}

UNIT_TEST(a_reset_arena_repeats_its_work_without_allocating)
{
    for (uint64_t seed = 0; seed < 20; seed++) {
        Heap heap;
        Arena arena = {.callbacks = heap_open(&heap)};
        fill_arena(&arena, seed);
        arena_reset(&arena);
        heap.failing = true;
        fill_arena(&arena, seed);
        arena_free(&arena);
    }
}

UNIT_TEST(arena_blocks_double_up_to_a_cap)
{
    Heap heap;
    Arena arena = {.callbacks = heap_open(&heap)};
    for (size_t total = 0; total < 8 << 20; total += 64)
        assert_non_null(arena_alloc(&arena, 64));
    assert_in_range(heap.calls, 8, 20);
    assert_in_range(heap.largest, 1 << 20, (1 << 20) + 64);
    arena_free(&arena);
}

UNIT_TEST(outgrown_arena_blocks_do_not_pile_up)
{
    Heap heap;
    Arena arena = {.callbacks = heap_open(&heap)};
    for (size_t size = 10000; size < 200000; size += 10000) {
        assert_non_null(arena_alloc(&arena, size));
        arena_reset(&arena);
    }
    assert_int_equal(heap.live, 1);
    arena_free(&arena);
}

UNIT_TEST(an_arena_survives_running_out_of_memory)
{
    Heap heap;
    Arena arena = {.callbacks = heap_open(&heap)};
    assert_non_null(arena_alloc(&arena, 8));
    assert_null(arena_alloc(&arena, SIZE_MAX - 3));
    heap.failing = true;
    assert_null(arena_alloc(&arena, 1 << 16));
    assert_non_null(arena_alloc(&arena, 8));
    arena_free(&arena);
    assert_int_equal(heap.live, 0);
}
