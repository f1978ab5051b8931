/* A bytecode interpreter of 24 operations, where neighbouring invocations run different programs. */
#include "harness/job.h"
#include "harness/pipeline.h"
#include "workloads.h"

/* An instruction has its operation in bits 0 to 7, a register in 8 to 10 and a number in 16 to 31. */
enum { HALT = 23, REGISTERS = 8 };
enum { PROGRAMS = 1024, PROGRAM_WORDS = 72, SHORTEST = 48, LONGEST_SKIP = 3 };

static uint32_t interpret(const uint32_t *code, uint32_t pc, uint32_t id)
{
    uint32_t registers[REGISTERS], a = id;
    for (uint32_t i = 0; i < REGISTERS; i++)
        registers[i] = id * (2 * i + 1) + i;
    for (bool running = true; running;) {
        uint32_t word = code[pc++], r = word >> 8 & 7, number = word >> 16, b = registers[r];
        switch (word & 0xff) {
        case 0: a += b; break;
        case 1: a -= b; break;
        case 2: a *= b | 1; break;
        case 3: a ^= b; break;
        case 4: a &= b | number; break;
        case 5: a |= b & number; break;
        case 6: a = ~a; break;
        case 7: a = -a; break;
        case 8: a <<= number & 3; break;
        case 9: a >>= number & 3; break;
        case 10: a = a << 7 | a >> 25; break;
        case 11: a = a < b ? a : b; break;
        case 12: a = a > b ? a : b; break;
        case 13: a += number; break;
        case 14: a = a * number + b; break;
        case 15: a += __builtin_popcount(b); break;
        case 16: a += b / (number | 1); break;
        case 17: a ^= code[b & 0xff]; break;
        case 18: registers[r] = a; break;
        case 19: registers[r] = b + a; break;
        case 20: registers[r] = a, a = b; break;
        case 21: pc += a & 1 ? number & LONGEST_SKIP : 0; break;
        case 22: pc += a < b ? number & LONGEST_SKIP : 0; break;
        default: running = false; break;
        }
    }
    for (uint32_t i = 0; i < REGISTERS; i++)
        a = a * 31 + registers[i];
    return a;
}

void run_interpreter(void)
{
    const uint32_t count = 65536 * options.scale;
    Buffer code = buffer_create(PROGRAMS * PROGRAM_WORDS * 4, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    Buffer entries = buffer_create(count * 4, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    Buffer results = buffer_create(count * 4, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    uint32_t *words = code.data, *starts = entries.data;
    Random random = {21};
    for (uint32_t program = 0; program < PROGRAMS; program++) {
        uint32_t length = SHORTEST + random_bits(&random) % (PROGRAM_WORDS - SHORTEST - LONGEST_SKIP);
        for (uint32_t i = 0; i < PROGRAM_WORDS; i++) {
            uint32_t operands = random_bits(&random) & ~0xffu;
            words[program * PROGRAM_WORDS + i] = operands | (i < length ? random_bits(&random) % HALT : HALT);
        }
    }
    for (uint32_t i = 0; i < count; i++)
        starts[i] = random_bits(&random) % PROGRAMS * PROGRAM_WORDS;

    Binding bindings[] = {bind_storage(&code), bind_storage(&entries), bind_storage(&results)};
    Kernel kernel = kernel_for("sweep_interpreter.comp", bindings, COUNT(bindings), sizeof count);
    VkCommandBuffer commands = job_begin();
    kernel_bind(commands, &kernel, set_create(&kernel.layout, bindings, COUNT(bindings)), &count);
    kernel_cover(commands, &kernel, count, 1);
    job_measure_compute(commands, &results);

    for (uint32_t i = 0; i < count; i++)
        expect_near("result", i, ((const uint32_t *)results.data)[i], interpret(words, starts[i], i), 0);
    report_bytes(results.data, results.size);
}
