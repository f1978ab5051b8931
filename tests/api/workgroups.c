/* Invocations that work together: barriers, shared memory and subgroup operations. */
#include "harness.h"

enum { SUBGROUP = 16 };

TEST(a_scan_with_barriers_in_a_loop)
{
    const uint32_t sizes[] = {1, 16, 37, 1024}, groups = 3;
    for (size_t i = 0; i < COUNT_OF(sizes); i++) {
        Buffer out = make_buffer(.size = sizes[i] * groups * 4);
        run_compute(R"(
            layout(local_size_x_id = 0) in;
            layout(binding = 0) buffer Out { uint sums[]; };
            shared uint partial[1024];
            void main()
            {
                uint id = gl_LocalInvocationIndex;
                partial[id] = gl_GlobalInvocationID.x;
                for (uint step = 1; step < gl_WorkGroupSize.x; step *= 2) {
                    barrier();
                    uint earlier = id >= step ? partial[id - step] : 0;
                    barrier();
                    partial[id] += earlier;
                }
                sums[gl_GlobalInvocationID.x] = partial[id];
            })",
                    .bindings = {storage_buffer(out)}, .groups = {groups},
                    .specialization =
                        &(VkSpecializationInfo){1, &(VkSpecializationMapEntry){.size = 4}, 4, &sizes[i]});
        for (uint32_t id = 0, sum = 0; id < sizes[i] * groups; id++) {
            sum = (id % sizes[i] ? sum : 0) + id;
            assert_int_equal(((uint32_t *)out.data)[id], sum);
        }
    }
}

/* The compiler cannot tell that the loop's condition is uniform: it comes from shared memory. */
TEST(private_values_survive_barriers_in_calls_and_branches)
{
    enum { SIZE = 40, GROUPS = 5 };
    Buffer out = make_buffer(.size = SIZE * GROUPS * 4);
    run_compute(R"(
        layout(local_size_x = 5, local_size_y = 4, local_size_z = 2) in;
        layout(binding = 0) buffer Out { uint results[]; };
        shared uint ring[40], rounds[40];
        uint from_next(uint value)
        {
            ring[gl_LocalInvocationIndex] = value;
            barrier();
            value = ring[(gl_LocalInvocationIndex + 1) % 40];
            barrier();
            return value;
        }
        void main()
        {
            uint id = gl_LocalInvocationIndex, value = id, kept[12];
            bool odd = id % 2 == 1;
            double wide = id * 0.5lf;
            for (uint i = 0; i < 12; i++)
                kept[(i + id) % 12] = 100 * i;
            rounds[id] = gl_WorkGroupID.x;
            barrier();
            for (uint i = 0; i < rounds[39 - id]; i++)
                if (i != 2)
                    value = from_next(value);
            results[gl_WorkGroupID.x * 40 + id] = value + kept[(id + 3) % 12] + (odd ? uint(wide * 2000) : 0);
        })",
                .bindings = {storage_buffer(out)}, .groups = {GROUPS});
    for (uint32_t group = 0; group < GROUPS; group++)
        for (uint32_t id = 0; id < SIZE; id++)
            assert_int_equal(((uint32_t *)out.data)[group * SIZE + id],
                             (id + group - (group > 2)) % SIZE + 300 + id % 2 * id * 1000);
}

/* What the operations of the next test give in one lane, in the same order. */
static void model_subgroup(const uint32_t *values, uint32_t active, uint32_t lane, uint32_t *results)
{
    uint32_t sum = 0, before = 0, product = 1, lowest = UINT32_MAX, cluster = 0, odd = 0;
    for_each_bit (other, active) {
        sum += values[other];
        before += other < lane ? values[other] : 0;
        product *= other <= lane ? values[other] : 1;
        lowest = MIN(lowest, values[other]);
        cluster ^= other / 4 == lane / 4 ? values[other] : 0;
        odd |= values[other] % 2 << other;
    }
    uint32_t first = __builtin_ctz(active), last = 31 - __builtin_clz(active);
    const uint32_t all[] = {sum,          before,   product,       lowest,
                            cluster,      odd,      lane == first, values[first],
                            values[last], odd != 0, odd == active, first == last};
    memcpy(results, all, sizeof all);
}

TEST(subgroup_operations_see_only_active_lanes)
{
    enum { SIZE = 8 * SUBGROUP + 5, RESULTS = 12 };
    uint32_t values[SIZE];
    uint64_t seed = 1;
    for (uint32_t id = 0; id < SIZE; id++)
        values[id] = random_bits(&seed);
    Buffer out = make_buffer(.size = SIZE * RESULTS * 4);
    run_compute(R"(
        layout(local_size_x = 133) in;
        layout(binding = 0) buffer In { uint values[]; };
        layout(binding = 1) buffer Out { uint results[][12]; };
        void main()
        {
            uint id = gl_SubgroupID * gl_SubgroupSize + gl_SubgroupInvocationID, x = values[id];
            for (uint turn = 0; turn <= gl_SubgroupID; turn++)
                if (x / 2 % (gl_SubgroupID + 1) == turn)
                    results[id] = uint[](
                        subgroupAdd(x), subgroupExclusiveAdd(x), subgroupInclusiveMul(x), subgroupMin(x),
                        subgroupClusteredXor(x, 4), subgroupBallot(x % 2 == 1).x, uint(subgroupElect()),
                        subgroupBroadcastFirst(x), subgroupShuffle(x, subgroupBallotFindMSB(subgroupBallot(true))),
                        uint(subgroupAny(x % 2 == 1)), uint(subgroupAll(x % 2 == 1)), uint(subgroupAllEqual(x)));
        })",
                .bindings = {storage_buffer(make_buffer(.size = sizeof values, .data = values)),
                             storage_buffer(out)});
    for (uint32_t id = 0; id < SIZE; id++) {
        uint32_t start = id / SUBGROUP * SUBGROUP, turns = id / SUBGROUP + 1, active = 0, expected[RESULTS];
        for (uint32_t other = start; other < MIN(start + SUBGROUP, SIZE); other++)
            active |= (uint32_t)(values[other] / 2 % turns == values[id] / 2 % turns) << (other - start);
        model_subgroup(values + start, active, id - start, expected);
        assert_word_array((uint32_t *)out.data + id * RESULTS, expected, RESULTS);
    }
}

TEST(shuffles_and_quads_move_values_between_lanes)
{
    Buffer out = make_buffer(.size = SUBGROUP * 8 * 4);
    run_compute(R"(
        layout(local_size_x = 16) in;
        layout(binding = 0) buffer Out { uint results[][8]; };
        void main()
        {
            uint lane = gl_SubgroupInvocationID, up = subgroupShuffleUp(lane, 3), down = subgroupShuffleDown(lane, 2);
            results[lane] = uint[](subgroupShuffleXor(lane, 5), lane >= 3 ? up : 0, lane < 14 ? down : 0,
                                   subgroupBroadcast(lane, 9), subgroupQuadBroadcast(lane, 2),
                                   subgroupQuadSwapHorizontal(lane), subgroupQuadSwapDiagonal(lane),
                                   uint(subgroupShuffle(double(lane), lane * 7 % 16)));
        })",
                .bindings = {storage_buffer(out)});
    for (uint32_t lane = 0; lane < SUBGROUP; lane++)
        assert_words((uint32_t *)out.data + lane * 8, lane ^ 5, lane >= 3 ? lane - 3 : 0,
                     lane < 14 ? lane + 2 : 0, 9, lane / 4 * 4 + 2, lane ^ 1, lane ^ 3, lane * 7 % 16);
}

TEST(lanes_that_left_a_loop_come_together_after_it)
{
    Buffer out = make_buffer(.size = SUBGROUP * 2 * 4);
    run_compute(R"(
        layout(local_size_x = 16) in;
        layout(binding = 0) buffer Out { uvec2 results[]; };
        void main()
        {
            uint lane = gl_SubgroupInvocationID, inside;
            for (uint i = 0; i <= lane; i++)
                inside = subgroupAdd(1);
            results[lane] = uvec2(inside, subgroupAdd(1));
        })",
                .bindings = {storage_buffer(out)});
    for (uint32_t lane = 0; lane < SUBGROUP; lane++)
        assert_words((uint32_t *)out.data + lane * 2, SUBGROUP - lane, SUBGROUP);
}
