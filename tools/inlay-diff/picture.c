#include "picture.h"

#include <stdlib.h>

static bool starts_as(Bytes file, const char *signature)
{
    return file.size >= strlen(signature) && memcmp(file.data, signature, strlen(signature)) == 0;
}

const char *picture_decode(Bytes file, Picture *picture)
{
    *picture = (Picture){0};
    if (starts_as(file, "\x89PNG\r\n\x1a\n"))
        return png_decode(file, picture);
    if (starts_as(file, "\x76\x2f\x31\x01"))
        return exr_decode(file, picture);
    if (starts_as(file, "version https://git-lfs"))
        return "not a PNG file, but a pointer of Git LFS; fetch it with git lfs pull";
    return "not a PNG file, nor an OpenEXR one";
}

const char *picture_allocate(Picture *picture)
{
    picture->pixels = calloc(picture_area(picture), sizeof *picture->pixels);
    return picture->pixels ? NULL : "the picture is too large for memory";
}
