/* Branches, loops and switches, when lanes agree and when they part, as each front end writes them. */
#include "twins.h"

TWIN(nested_branches, {
    uint y = 1u;
    if (x % 2u == 0u) {
        if (x % 3u == 0u)
            y = table[x];
        else
            y += x;
        y *= 3u;
    } else if (x > 9u && table[x] % 4u == 1u) {
        y = 7u;
    }
    return y;
});

TWIN(early_returns, {
    if (x % 5u == 0u)
        return 50u;
    for (uint i = 0u; i < 9u; i++)
        for (uint j = 0u; j < i; j++)
            if (table[x + i * j] % 16u == 3u)
                return i * 10u + j;
    return 99u;
});

TWIN(collatz_steps, {
    uint steps = 0u;
    for (x += 1u; x != 1u; steps++)
        x = x % 2u == 1u ? 3u * x + 1u : x / 2u;
    return steps;
});

TWIN(breaks_and_continues, {
    uint sum = 0u;
    for (uint i = 0u; i < 40u; i++) {
        if ((x + i) % 3u == 0u)
            continue;
        uint j = 0u;
        do {
            if (table[x + j] % 5u == 0u)
                break;
            sum += j * i;
        } while (++j < i % 7u);
        if (sum > x)
            break;
        sum += j;
    }
    return sum;
});

/* Inside the loop the counter is uniform. After it, each lane has its own. */
TWIN(counter_after_its_loop, {
    uint i = 0u;
    uint last = 0u;
    for (;; i++) {
        last = table[i];
        if (i * i >= x)
            break;
    }
    return last + table[i + 1u];
});

TWIN(swaps_in_a_loop, {
    uint a = 1u;
    uint b = x;
    uint c = 5u;
    for (uint i = 0u; i < x % 11u; i++) {
        uint first = a;
        a = b;
        b = c;
        c = first;
    }
    return a + 1000u * b + 1000000u * c;
});

TWIN(falls_through, {
    uint y = x;
    switch (x % 9u) {
    case 0u: y += 100u; FALL_THROUGH;
    case 1u:
    case 5u: y *= 3u; break;
    case 2u: return 22u;
    default: y ^= 64u; FALL_THROUGH;
    case 7u: y += 7u;
    }
    return y;
});

TWIN(switch_in_a_loop, {
    uint y = 0u;
    for (uint i = 0u; i < x % 13u; i++) {
        switch (table[x + i] % 4u) {
        case 0u: continue;
        case 1u:
            if (y > 20u)
                break;
            y += 9u;
            break;
        case 2u:
            while (y % 4u != 0u)
                y++;
            break;
        }
        y += i;
    }
    return y;
});

#define BRANCHES &nested_branches, &early_returns
#define LOOPS &collatz_steps, &breaks_and_continues, &counter_after_its_loop, &swaps_in_a_loop
#define SWITCHES &falls_through, &switch_in_a_loop

TEST(branches)
{
    assert_twins(BRANCHES);
}

TEST(loops)
{
    assert_twins(LOOPS);
}

TEST(switches)
{
    assert_twins(SWITCHES);
}

TEST(optimised_modules_agree)
{
    assert_twins_with("-O", BRANCHES, LOOPS, SWITCHES);
}

TEST(hlsl_modules_agree)
{
    assert_twins_with("-D -e main -Od", BRANCHES, LOOPS, SWITCHES);
    assert_twins_with("-D -e main -O", BRANCHES, LOOPS, SWITCHES);
}

TEST(modules_with_debug_information_agree)
{
    const char *const options[] = {"-g", "-gV", "-gVS", "-g -O", "-D -e main -g"};
    for (size_t i = 0; i < COUNT_OF(options); i++)
        assert_twins_with(options[i], &early_returns, &breaks_and_continues, &switch_in_a_loop);
}

TEST(only_the_lanes_in_a_branch_have_effects)
{
    Buffer out = make_buffer(.size = 40);
    run_compute(R"(
        layout(local_size_x = 8) in;
        layout(binding = 0) buffer Out { uint count, nobody, words[]; };
        bool counted() { return atomicAdd(count, 1) < 100; }
        void main()
        {
            uint id = gl_LocalInvocationIndex;
            if (id > 7)
                nobody = 1;
            if (id % 2 == 1 && counted())
                words[id] = id;
            if (id > 4)
                return;
            words[id] += 10;
        })",
                .bindings = {storage_buffer(out)});
    assert_words(out.data, 4, 0, 10, 11, 10, 13, 10, 5, 0, 7);
}

TEST(an_endless_loop_that_is_never_entered_compiles)
{
    Buffer data = make_buffer(.size = 8);
    run_compute(R"(layout(binding = 0) buffer Data { uint given, taken; };
                   uint pick() { if (given == 0) return 5; while (true) {} }
                   void main() { taken = pick(); })",
                .bindings = {storage_buffer(data)});
    assert_words(data.data, 0, 5);
}
