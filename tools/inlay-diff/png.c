#include "picture.h"

#include <png.h>
#include <stdlib.h>

static char problem[256];

static void on_error(png_structp png, const char *message)
{
    snprintf(problem, sizeof problem, "%s", message);
    png_longjmp(png, 1);
}

static void on_warning(png_structp png, const char *message)
{
}

/* ---- Reading ---- */

static void take_bytes(png_structp png, png_bytep to, size_t size)
{
    Bytes *left = png_get_io_ptr(png);
    if (size > left->size)
        png_error(png, "the file is cut short");
    memcpy(to, left->data, size);
    *left = (Bytes){left->data + size, left->size - size};
}

/* libpng's simplified interface would apply gamma, and so change the values that are to be compared. */
static void read_pixels(png_structp png, png_infop info, Picture *picture)
{
    png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX); /* layers lie below one another */
    png_read_info(png, info);
    png_set_expand_16(png); /* also palettes, small depths and transparent colours */
    png_set_gray_to_rgb(png);
    png_set_add_alpha(png, UINT16_MAX, PNG_FILLER_AFTER);
    int passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);

    picture->width = png_get_image_width(png, info);
    picture->height = png_get_image_height(png, info);
    const char *failure = picture_allocate(picture);
    if (failure)
        png_error(png, failure);
    /* They fill the first half of the memory, and are then widened from the end. */
    uint8_t(*narrow)[CHANNELS][2] = (void *)picture->pixels;
    for (int pass = 0; pass < passes; pass++)
        for (size_t y = 0; y < picture->height; y++)
            png_read_row(png, (png_bytep)&narrow[y * picture->width], NULL);
    png_read_end(png, NULL);
    for (size_t pixel = picture_area(picture); pixel-- > 0;)
        for (uint32_t channel = CHANNELS; channel-- > 0;)
            picture->pixels[pixel][channel].integer =
                narrow[pixel][channel][0] << 8 | narrow[pixel][channel][1];
}

static bool try_reading(png_structp png, png_infop info, Picture *picture)
{
    if (setjmp(png_jmpbuf(png)))
        return false;
    read_pixels(png, info, picture);
    return true;
}

const char *png_decode(Bytes file, Picture *picture)
{
    png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, NULL, on_error, on_warning);
    png_infop info = png_create_info_struct(png);
    png_set_read_fn(png, &file, take_bytes);
    const char *failure = !info ? "out of memory" : try_reading(png, info, picture) ? NULL : problem;
    png_destroy_read_struct(&png, &info, NULL);
    return failure;
}

/* ---- Writing ---- */

static bool try_writing(png_structp png, png_infop info, uint32_t width, uint32_t height, const uint8_t *rgba,
                        const char *software)
{
    if (setjmp(png_jmpbuf(png)))
        return false;
    png_set_user_limits(png, PNG_UINT_31_MAX, PNG_UINT_31_MAX);
    png_set_IHDR(png, info, width, height, 8, PNG_COLOR_TYPE_RGBA, PNG_INTERLACE_NONE,
                 PNG_COMPRESSION_TYPE_DEFAULT, PNG_FILTER_TYPE_DEFAULT);
    png_text text = {.compression = PNG_TEXT_COMPRESSION_NONE, .key = "Software", .text = (char *)software};
    png_set_text(png, info, &text, software != NULL);
    png_set_compression_level(png, 3);
    png_write_info(png, info);
    for (size_t y = 0; y < height; y++)
        png_write_row(png, rgba + y * width * CHANNELS);
    png_write_end(png, NULL);
    return true;
}

Bytes png_encode(uint32_t width, uint32_t height, const uint8_t *rgba, const char *software)
{
    char *data = NULL;
    size_t size = 0;
    FILE *stream = open_memstream(&data, &size);
    if (!stream)
        return (Bytes){0};
    png_structp png = png_create_write_struct(PNG_LIBPNG_VER_STRING, NULL, on_error, on_warning);
    png_infop info = png_create_info_struct(png);
    png_init_io(png, stream);
    bool encoded = info && try_writing(png, info, width, height, rgba, software);
    png_destroy_write_struct(&png, &info);
    if (fclose(stream) == 0 && encoded)
        return (Bytes){(uint8_t *)data, size};
    free(data);
    return (Bytes){0};
}
