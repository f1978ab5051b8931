/* Loads, stores and arithmetic of 8 and 16 bits. Each shader's first lines say what it computes. */
#include "harness/job.h"
#include "harness/pipeline.h"
#include "workloads.h"

static Buffer random_bytes(size_t size, uint32_t seed)
{
    Buffer buffer = buffer_create(size, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    Random random = {seed};
    for (size_t i = 0; i < size; i++)
        ((uint8_t *)buffer.data)[i] = (uint8_t)random_bits(&random);
    return buffer;
}

static Buffer random_halves(size_t count, float bound, uint32_t seed)
{
    Buffer buffer = buffer_create(count * 2, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    Random random = {seed};
    for (size_t i = 0; i < count; i++)
        ((uint16_t *)buffer.data)[i] = half_from_float(random_between(&random, -bound, bound));
    return buffer;
}

/* Runs the shader from two inputs into a new buffer. */
static Buffer measure(const char *shader, const Buffer *source, const Buffer *factors, size_t target_size,
                      const uint32_t settings[2], VkExtent2D elements)
{
    Buffer target = buffer_create(target_size, VK_BUFFER_USAGE_STORAGE_BUFFER_BIT);
    Binding bindings[] = {bind_storage(source), bind_storage(factors), bind_storage(&target)};
    Kernel kernel = kernel_for(shader, bindings, COUNT(bindings), 2 * sizeof *settings);
    VkCommandBuffer commands = job_begin();
    kernel_bind(commands, &kernel, set_create(&kernel.layout, bindings, COUNT(bindings)), settings);
    kernel_cover(commands, &kernel, elements.width, elements.height);
    job_measure_compute(commands, &target);
    report_bytes(target.data, target.size);
    return target;
}

static int clamp_int(int value, int low, int high)
{
    return value < low ? low : value > high ? high : value;
}

void run_int8(void)
{
    enum { CHANNELS = 32 };
    const int side = (int)scaled_side(256, 2, 2);
    size_t count = (size_t)side * side * CHANNELS;
    Buffer source = random_bytes(count, 1), weights = random_bytes(9 * CHANNELS, 2);
    Buffer target = measure("sweep_int8.comp", &source, &weights, count, (uint32_t[]){side, CHANNELS},
                            (VkExtent2D){side * CHANNELS, side});

    for (size_t i = 0; i < count; i++) {
        int channel = (int)(i % CHANNELS), sum = 0;
        for (int tap = 0; tap < 9; tap++) {
            int x = (int)(i / CHANNELS % side) + tap % 3 - 1, y = (int)(i / CHANNELS / side) + tap / 3 - 1;
            if (x >= 0 && x < side && y >= 0 && y < side)
                sum += (((const uint8_t *)source.data)[(y * side + x) * CHANNELS + channel] - 128) *
                       ((const int8_t *)weights.data)[tap * CHANNELS + channel];
        }
        expect_near("target", i, ((const uint8_t *)target.data)[i], clamp_int((sum >> 8) + 128, 0, 255), 0);
    }
}

void run_int16(void)
{
    enum { TAPS = 16, FRAMES = 65536 };
    const uint32_t recordings = 64 * options.scale;
    size_t count = (size_t)recordings * FRAMES * 2;
    Buffer source = random_bytes((count + TAPS) * 4, 3), taps = random_bytes(TAPS * 2, 4);
    int16_t *tap_values = taps.data;
    for (int tap = 0; tap < TAPS; tap++)
        tap_values[tap] /= 16; /* so that sums fit 32 bits, and only some results saturate */
    Buffer target = measure("sweep_int16.comp", &source, &taps, count * 2, (uint32_t[2]){FRAMES},
                            (VkExtent2D){FRAMES, recordings});

    for (size_t i = 0; i < count; i++) {
        int sum = 0;
        for (size_t tap = 0; tap < TAPS; tap++)
            sum += ((const int16_t *)source.data)[(i / 2 * 2 + tap) * 2 + i % 2] * tap_values[tap];
        expect_near("target", i, ((const int16_t *)target.data)[i],
                    clamp_int(sum >> 12, INT16_MIN, INT16_MAX), 0);
    }
}

void run_f16(void)
{
    enum { SIDE = 128 };
    const uint32_t planes = 128 * options.scale;
    size_t count = (size_t)planes * SIDE * SIDE;
    Buffer source = random_halves(4 * count, 4, 5), norms = random_halves(2 * planes, 1, 6);
    Buffer target = measure("sweep_f16.comp", &source, &norms, count * 2, (uint32_t[2]){SIDE},
                            (VkExtent2D){SIDE, planes * SIDE});

    for (size_t i = 0; i < count; i++) {
        const uint16_t *norm = (const uint16_t *)norms.data + i / SIDE / SIDE * 2;
        const uint16_t *block = (const uint16_t *)source.data + i / SIDE * 4 * SIDE + i % SIDE * 2;
        float best = -INFINITY;
        for (int corner = 0; corner < 4; corner++) {
            float value = half_to_float(block[corner / 2 * 2 * SIDE + corner % 2]) * half_to_float(norm[0]) +
                          half_to_float(norm[1]);
            best = fmaxf(best, value * clamp01((value + 3) / 6));
        }
        /* Room for five roundings to half precision, in either direction. */
        expect_near("target", i, half_to_float(((const uint16_t *)target.data)[i]), best,
                    0.005 * (1 + fabsf(best)));
    }
}
