/* The application that tools/debuggers.py looks into. */
#include "canvas.h"
#include "workload.h"

static void draw_triangle(uint32_t samples)
{
    open_plain_gpu(INLAY_MANIFEST, NULL);
    open_canvas(70, 50, samples, .depth_format = VK_FORMAT_D32_SFLOAT);
    draw(VERTICES({-1000, -1000, 0, 3}, {4000, -1000, 0, 3}, {-1000, 4000, 0, 3}));
    draw(VERTICES({5, 5, 0, 3}, {66, 11, 0, 3}, {20, 47, 0, 3}));
    assert_filled(3);
    gpu_close();
}

UNIT_TEST(plain)
{
    draw_triangle(1);
}

UNIT_TEST(multisampled)
{
    draw_triangle(4);
}

UNIT_TEST(sampling)
{
    open_plain_gpu(INLAY_MANIFEST, NULL);
    run_workload();
    gpu_close();
}
