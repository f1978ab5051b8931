/* Hands a run's colours to the kernel that takes them to the tile. */
#include "tile.h"

static void read_colors(Tile *tile, const ColorPlan *color, uint32_t sample)
{
    Run *run = &tile->run;
    const TileAttachment *attachment = &tile->attachments[color->index];
    for (uint32_t w = 0; w < attachment->word_count; w++)
        for (size_t batch = 0; batch < run->batch_count; batch++)
            for_each_part (lane)
                vstore(&run->words[batch][w].u[lane],
                       read_quads(run, plane_of(attachment, sample, w), batch, lane));
    kernel_convert(color->decode, color->format, run->words[0], run->colors[0], run->batch_count);
}

void write_color(Tile *tile, const ColorPlan *color, uint32_t samples)
{
    const Run *run = &tile->run;
    ColorWrite write = {
        .state = color->state,
        .format = color->format,
        .constants = run->plan->state->blend.constants,
        .source = color->advanced ? run->colors[0] : tile->slots->outputs[color->location][0],
        .second_source = tile->slots->outputs[SLOT_SECOND_COLOR / 4][0],
        .coverage = run->coverage,
        .quads = run->quads,
        .planes = tile->attachments[color->index].planes,
        .plane_bytes = PLANE_WORDS * sizeof(uint32_t),
        .samples = samples,
        .batch_count = run->batch_count,
        .quads_rise = run->has_one_triangle,
    };
    tile->changed |= 1U << color->index;
    need_attachments(tile, 1U << color->index);
    if (samples && !color->advanced)
        kernel_write_colors(color->write, &write);
    for_each_bit (sample, color->advanced ? samples : 0) {
        read_colors(tile, color, sample);
        blend_advanced(tile, color);
        write.samples = 1U << sample;
        kernel_write_colors(color->write, &write);
    }
}
