/* Blend factors and operations against the specification's formulas. */
#include "canvas.h"

#include <math.h>

enum { FACTORS = VK_BLEND_FACTOR_ONE_MINUS_SRC1_ALPHA + 1, OPERATIONS = VK_BLEND_OP_MAX + 1 };

static const float source[] = {0.8F, 0.4F, 0.2F, 0.6F}, second_source[] = {0.1F, 0.9F, 0.3F, 0.7F};
static const float destination[] = {0.2F, 0.6F, 1, 0.8F}, constants[] = {0.5F, 0.25F, 0.75F, 0.125F};

static const char one_source[] =
    "layout(location = 0) out vec4 color; void main() { color = vec4(.8, .4, .2, .6); }";
static const char two_sources[] = R"(
    layout(location = 0, index = 0) out vec4 color;
    layout(location = 0, index = 1) out vec4 second;
    void main() { color = vec4(.8, .4, .2, .6); second = vec4(.1, .9, .3, .7); })";

static float factor_value(VkBlendFactor factor, uint32_t c)
{
    if (factor == VK_BLEND_FACTOR_SRC_ALPHA_SATURATE)
        return c == 3 ? 1 : fminf(source[3], 1 - destination[3]);
    /* The rest come in pairs: a value, and one minus it. */
    const float values[] = {0,
                            source[c],
                            destination[c],
                            source[3],
                            destination[3],
                            constants[c],
                            constants[3],
                            second_source[c],
                            second_source[3]};
    uint32_t index = factor - (factor > VK_BLEND_FACTOR_SRC_ALPHA_SATURATE);
    return index % 2 ? 1 - values[index / 2] : values[index / 2];
}

static float blend(const VkPipelineColorBlendAttachmentState *state, uint32_t c)
{
    float s = source[c] * factor_value(c < 3 ? state->srcColorBlendFactor : state->srcAlphaBlendFactor, c);
    float d =
        destination[c] * factor_value(c < 3 ? state->dstColorBlendFactor : state->dstAlphaBlendFactor, c);
    const float results[] = {s + d, s - d, d - s, fminf(source[c], destination[c]),
                             fmaxf(source[c], destination[c])};
    return results[c < 3 ? state->colorBlendOp : state->alphaBlendOp];
}

/* The usual states, which may have paths of their own, and then random ones. */
static VkPipelineColorBlendAttachmentState state_for(uint32_t number, uint64_t *seed)
{
    static const VkBlendFactor usual[][2] = {{VK_BLEND_FACTOR_SRC_ALPHA, VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA},
                                             {VK_BLEND_FACTOR_ONE, VK_BLEND_FACTOR_ONE_MINUS_SRC_ALPHA},
                                             {VK_BLEND_FACTOR_ONE, VK_BLEND_FACTOR_ONE}};
    if (number < COUNT_OF(usual))
        return (VkPipelineColorBlendAttachmentState){
            VK_TRUE,          usual[number][0], usual[number][1], VK_BLEND_OP_ADD,
            usual[number][0], usual[number][1], VK_BLEND_OP_ADD,  15};
    VkPipelineColorBlendAttachmentState state = {VK_TRUE, number % FACTORS,
                                                 .colorBlendOp = number % OPERATIONS};
    state.dstColorBlendFactor = random_below(seed, FACTORS);
    state.srcAlphaBlendFactor = random_below(seed, FACTORS);
    state.dstAlphaBlendFactor = random_below(seed, FACTORS);
    state.alphaBlendOp = random_below(seed, OPERATIONS);
    state.colorWriteMask = number % 4 ? 15 : 1 + random_below(seed, 15);
    return state;
}

static void check_states(VkFormat format)
{
    enum { STATES = FACTORS * OPERATIONS };
    VkPipelineColorBlendAttachmentState states[STATES];
    uint64_t seed = format;
    CanvasOptions options = {STATES, 1, .format = format};
    memcpy(options.clear.color.float32, destination, sizeof destination);
    harness_open_canvas(&options);
    vkCmdSetBlendConstants(gpu.commands, constants);
    for (uint32_t i = 0; i < STATES; i++) {
        states[i] = state_for(i, &seed);
        draw(rectangle(i, 0, i + 1.0F, 1, 0, 0), .fragment = i < 3 ? one_source : two_sources,
             .blend[0] = states[i], .dynamic = {VK_DYNAMIC_STATE_BLEND_CONSTANTS});
    }
    const void *texels = close_canvas();
    bool is_unorm = format == VK_FORMAT_R8G8B8A8_UNORM;
    for (uint32_t i = 0; i < 4 * STATES; i++) {
        uint32_t c = i % 4;
        float expected = states[i / 4].colorWriteMask >> c & 1 ? blend(&states[i / 4], c) : destination[c];
        float got = is_unorm ? ((const uint8_t *)texels)[i] / 255.0F : ((const float *)texels)[i];
        if (!(fabsf(got - (is_unorm ? CLAMP(expected, 0, 1) : expected)) <= (is_unorm ? 1.0F / 255 : 1e-6F)))
            fail_msg("channel %u of state %u is %g, not %g", c, i / 4, got, expected);
    }
}

TEST(floats)
{
    check_states(VK_FORMAT_R32G32B32A32_SFLOAT);
}

TEST(normalised_bytes)
{
    check_states(VK_FORMAT_R8G8B8A8_UNORM);
}

TEST(srgb_blends_in_linear_light)
{
    open_canvas(1, 1, .format = VK_FORMAT_B8G8R8A8_SRGB, .clear.color.float32 = {1, 0, 0.5F, 1});
    draw(rectangle(0, 0, 1, 1, 0, 0.5F), .blend[0] = state_for(0, NULL));
    assert_memory_equal(close_canvas(), ((uint8_t[]){188, 137, 225, 191}), 4);
}

TEST(complemented_factors_exceed_one_on_signed_attachments)
{
    open_canvas(1, 1, .format = VK_FORMAT_R8_SNORM, .clear.color.float32 = {40.0F / 127});
    draw(rectangle(0, 0, 1, 1, 0, -0.5F),
         .blend[0] = {VK_TRUE, VK_BLEND_FACTOR_ZERO, VK_BLEND_FACTOR_ONE_MINUS_SRC_COLOR});
    assert_int_equal(*(int8_t *)close_canvas(), 60);
}

TEST(sources_are_clamped_for_normalised_attachments)
{
    open_canvas(1, 1, .format = VK_FORMAT_R8_UNORM, .clear.color.float32 = {0.2F});
    draw(rectangle(0, 0, 1, 1, 0, 3), .blend[0] = {VK_TRUE, VK_BLEND_FACTOR_DST_COLOR, VK_BLEND_FACTOR_ZERO});
    assert_int_equal(*(uint8_t *)close_canvas(), 51);
}
