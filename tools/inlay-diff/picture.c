#include "picture.h"

#include <errno.h>
#include <png.h>
#include <stdlib.h>

bool complain(const char *path, const char *problem)
{
    fflush(stdout);
    fprintf(stderr, "inlay-diff: %s: %s\n", path, problem);
    return false;
}

static void on_error(png_structp png, const char *message)
{
    complain(png_get_error_ptr(png), feof(png_get_io_ptr(png)) ? "the file is cut short" : message);
    png_longjmp(png, 1);
}

static void on_warning(png_structp png, const char *message)
{
}

/* libpng's simplified interface would apply gamma, and so change the values that are to be compared. */
static void read_pixels(png_structp png, png_infop info, Picture *picture)
{
    png_read_info(png, info);
    png_set_expand_16(png); /* also palettes, small depths and transparent colours */
    png_set_gray_to_rgb(png);
    png_set_add_alpha(png, UINT16_MAX, PNG_FILLER_AFTER);
    png_set_swap(png);
    int passes = png_set_interlace_handling(png);
    png_read_update_info(png, info);

    picture->width = png_get_image_width(png, info);
    picture->height = png_get_image_height(png, info);
    picture->pixels = calloc((size_t)picture->width * picture->height, sizeof *picture->pixels);
    if (!picture->pixels)
        png_error(png, "the picture is too large for memory");
    for (int pass = 0; pass < passes; pass++)
        for (size_t y = 0; y < picture->height; y++)
            png_read_row(png, (png_bytep)&picture->pixels[y * picture->width], NULL);
    png_read_end(png, NULL);
}

static bool try_reading(png_structp png, png_infop info, Picture *picture)
{
    if (setjmp(png_jmpbuf(png)))
        return false;
    read_pixels(png, info, picture);
    return true;
}

/* Reads what follows the signature. */
static bool decode(const char *path, FILE *file, int signature_bytes, Picture *picture)
{
    png_structp png = png_create_read_struct(PNG_LIBPNG_VER_STRING, (void *)path, on_error, on_warning);
    png_infop info = png_create_info_struct(png);
    png_init_io(png, file);
    png_set_sig_bytes(png, signature_bytes);
    bool decoded = info ? try_reading(png, info, picture) : complain(path, strerror(ENOMEM));
    png_destroy_read_struct(&png, &info, NULL);
    return decoded;
}

bool picture_read(const char *path, Picture *picture)
{
    *picture = (Picture){0};
    FILE *file = fopen(path, "rb");
    if (!file)
        return complain(path, strerror(errno));
    uint8_t signature[8];
    bool is_png =
        fread(signature, sizeof signature, 1, file) == 1 && !png_sig_cmp(signature, 0, sizeof signature);
    bool decoded = is_png ? decode(path, file, sizeof signature, picture) : complain(path, "not a PNG file");
    fclose(file);
    return decoded;
}

bool picture_write(const char *path, uint32_t width, uint32_t height, const uint8_t *rgb)
{
    /* Given a path, libpng would delete it after a failure, even if it is a device. */
    FILE *file = fopen(path, "wb");
    if (!file)
        return complain(path, strerror(errno));
    png_image image = {.version = PNG_IMAGE_VERSION,
                       .width = width,
                       .height = height,
                       .format = PNG_FORMAT_RGB,
                       .flags = PNG_IMAGE_FLAG_FAST};
    bool encoded = png_image_write_to_stdio(&image, file, false, rgb, 0, NULL);
    if (fclose(file) != 0)
        return complain(path, strerror(errno));
    return encoded || complain(path, image.message);
}
