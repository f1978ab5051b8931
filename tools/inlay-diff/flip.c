/* The metric of Andersson et al., "FLIP: A Difference Evaluator for Alternating Images" (2020), with the
 * paper's constants. A difference of colour, as the eye blurs it, counts for more where edges or points
 * differ too. Every filter is a product of one across and one down. */
#include "picture.h"

#include <math.h>
#include <stdlib.h>

#define PIXELS_PER_DEGREE 67.0206433F /* a 4K screen, 0.7 m wide, seen from 0.7 m */

enum { RADIUS = 10 }; /* three standard deviations of the widest filter, at that distance */

typedef struct {
    float taps[2 * RADIUS + 1];
    float sum; /* before the taps were scaled */
} Filter;

typedef struct {
    float x, y, z;
} Color;

/* What the eye gets from a picture. */
typedef enum { BRIGHTNESS, RED_GREEN, BLUE_YELLOW, EDGES, POINTS, PLANE_COUNT } PlaneKind;

typedef struct {
    size_t width, height;
    float *across, *first, *second; /* for work in progress */
} Workspace;

/* ---- Colour spaces. XYZ is relative to the white of sRGB. ---- */

static float linear_from_srgb(float value)
{
    return value <= 0.04045F ? value / 12.92F : powf((value + 0.055F) / 1.055F, 2.4F);
}

static Color xyz_from_rgb(Color rgb)
{
    return (Color){(0.4123866F * rgb.x + 0.3575915F * rgb.y + 0.1804505F * rgb.z) / 0.9504285F,
                   0.2126368F * rgb.x + 0.7151830F * rgb.y + 0.0721802F * rgb.z,
                   (0.0193306F * rgb.x + 0.1191972F * rgb.y + 0.9503726F * rgb.z) / 1.0889004F};
}

static Color rgb_from_xyz(Color xyz)
{
    float x = xyz.x * 0.9504285F, y = xyz.y, z = xyz.z * 1.0889004F;
    return (Color){3.2410033F * x - 1.5373989F * y - 0.4986159F * z,
                   -0.9692243F * x + 1.8759301F * y + 0.0415542F * z,
                   0.0556394F * x - 0.2040112F * y + 1.0571489F * z};
}

static float lab_curve(float value)
{
    const float knee = 6.0F / 29;
    return value > knee * knee * knee ? cbrtf(value) : value / (3 * knee * knee) + 4.0F / 29;
}

/* L*a*b*, with the Hunt effect: colours pale as they darken. */
static Color hunt_from_rgb(Color rgb)
{
    Color xyz = xyz_from_rgb((Color){CLAMP(rgb.x, 0, 1), CLAMP(rgb.y, 0, 1), CLAMP(rgb.z, 0, 1)});
    float x = lab_curve(xyz.x), y = lab_curve(xyz.y), z = lab_curve(xyz.z), lightness = 116 * y - 16;
    return (Color){lightness, 5 * lightness * (x - y), 2 * lightness * (y - z)};
}

static float color_distance(Color first, Color second)
{
    Color a = hunt_from_rgb(first), b = hunt_from_rgb(second);
    return powf(fabsf(a.x - b.x) + hypotf(a.y - b.y, a.z - b.z), 0.7F);
}

/* ---- Filters ---- */

/* A Gaussian of a deviation in degrees, or one of its two derivatives. Its positive taps add up to 1, and any
 * negative ones to -1. */
static Filter make_filter(float degrees, int derivative, int radius)
{
    float deviation = degrees * PIXELS_PER_DEGREE, sums[2] = {0};
    Filter filter = {0};
    for (int tap = -radius; tap <= radius; tap++) {
        float x = (float)tap / deviation;
        float weight = expf(-x * x / 2) * (derivative == 0 ? 1 : derivative == 1 ? -x : x * x - 1);
        filter.taps[RADIUS + tap] = weight;
        sums[weight < 0] += fabsf(weight);
    }
    for (size_t tap = 0; tap < COUNT_OF(filter.taps); tap++)
        filter.taps[tap] /= sums[filter.taps[tap] < 0];
    filter.sum = sums[0];
    return filter;
}

/* `spread` is the paper's b, of a contrast sensitivity function. */
static Filter make_blur(float spread)
{
    return make_filter(sqrtf(spread / 2) / (float)M_PI, 0, RADIUS);
}

/* `to` may be `from`. The edge's pixels go on outside the picture. */
static void apply(const Workspace *space, const Filter *across, const Filter *down, const float *from,
                  float *to)
{
    ptrdiff_t width = (ptrdiff_t)space->width, height = (ptrdiff_t)space->height;
    for (ptrdiff_t y = 0; y < height; y++) {
        for (ptrdiff_t x = 0; x < width; x++) {
            float sum = 0;
            for (ptrdiff_t tap = -RADIUS; tap <= RADIUS; tap++)
                sum += across->taps[RADIUS + tap] * from[y * width + CLAMP(x + tap, 0, width - 1)];
            space->across[y * width + x] = sum;
        }
    }
    for (ptrdiff_t y = 0; y < height; y++) {
        memset(to + y * width, 0, width * sizeof *to);
        for (ptrdiff_t tap = -RADIUS; tap <= RADIUS; tap++) {
            const float *row = space->across + CLAMP(y + tap, 0, height - 1) * width;
            for (ptrdiff_t x = 0; x < width; x++)
                to[y * width + x] += down->taps[RADIUS + tap] * row[x];
        }
    }
}

/* Edges with the first derivative, and points with the second. */
static void find_features(const Workspace *space, int derivative, const float *brightness, float *to)
{
    const float degrees = 0.082F / 2;
    int radius = (int)ceilf(3 * degrees * PIXELS_PER_DEGREE);
    Filter blur = make_filter(degrees, 0, radius), detector = make_filter(degrees, derivative, radius);
    apply(space, &detector, &blur, brightness, space->first);
    apply(space, &blur, &detector, brightness, space->second);
    for (size_t pixel = 0; pixel < space->width * space->height; pixel++)
        to[pixel] = hypotf(space->first[pixel], space->second[pixel]);
}

/* The sensitivity to blue against yellow is the sum of two Gaussians. */
static void blur_blue_yellow(const Workspace *space, float *plane)
{
    const float wide_spread = 0.04F, narrow_spread = 0.025F;
    Filter wide = make_blur(wide_spread), narrow = make_blur(narrow_spread);
    float wide_weight = 34.1F / sqrtf(wide_spread) * wide.sum * wide.sum;
    float narrow_weight = 13.5F / sqrtf(narrow_spread) * narrow.sum * narrow.sum;
    apply(space, &wide, &wide, plane, space->first);
    apply(space, &narrow, &narrow, plane, space->second);
    for (size_t pixel = 0; pixel < space->width * space->height; pixel++)
        plane[pixel] = (wide_weight * space->first[pixel] + narrow_weight * space->second[pixel]) /
                       (wide_weight + narrow_weight);
}

/* The opponent colours are those of YCxCz, without the scales, which filters do not notice. */
static void perceive(const Workspace *space, const Picture *picture, float background,
                     float *planes[PLANE_COUNT])
{
    for (size_t pixel = 0; pixel < picture_area(picture); pixel++) {
        Color xyz = xyz_from_rgb((Color){linear_from_srgb(picture_over(picture, pixel, 0, background)),
                                         linear_from_srgb(picture_over(picture, pixel, 1, background)),
                                         linear_from_srgb(picture_over(picture, pixel, 2, background))});
        planes[BRIGHTNESS][pixel] = xyz.y;
        planes[RED_GREEN][pixel] = xyz.x - xyz.y;
        planes[BLUE_YELLOW][pixel] = xyz.y - xyz.z;
    }
    find_features(space, 1, planes[BRIGHTNESS], planes[EDGES]);
    find_features(space, 2, planes[BRIGHTNESS], planes[POINTS]);
    Filter brightness = make_blur(0.0047F), red_green = make_blur(0.0053F);
    apply(space, &brightness, &brightness, planes[BRIGHTNESS], planes[BRIGHTNESS]);
    apply(space, &red_green, &red_green, planes[RED_GREEN], planes[RED_GREEN]);
    blur_blue_yellow(space, planes[BLUE_YELLOW]);
}

/* ---- The error ---- */

static Color perceived_rgb(float *const planes[PLANE_COUNT], size_t pixel)
{
    float y = planes[BRIGHTNESS][pixel];
    return rgb_from_xyz((Color){y + planes[RED_GREEN][pixel], y, y - planes[BLUE_YELLOW][pixel]});
}

/* Large distances all look alike, so the upper 60% of them share the upper 5% of the range. */
static float color_error(float share_of_largest)
{
    return share_of_largest < 0.4F ? share_of_largest * (0.95F / 0.4F)
                                   : 0.95F + (share_of_largest - 0.4F) * (0.05F / 0.6F);
}

bool flip_errors(const Picture pictures[2], float background, float *errors)
{
    size_t area = picture_area(pictures);
    float *memory = calloc(area, (2 * PLANE_COUNT + 2) * sizeof *memory), *planes[2][PLANE_COUNT];
    if (!memory)
        return false;
    Workspace space = {pictures->width, pictures->height, errors, memory, memory + area};
    for (size_t side = 0; side < 2; side++) {
        for (size_t kind = 0; kind < PLANE_COUNT; kind++)
            planes[side][kind] = memory + (2 + side * PLANE_COUNT + kind) * area;
        perceive(&space, &pictures[side], background, planes[side]);
    }
    float largest = color_distance((Color){0, 1, 0}, (Color){0, 0, 1});
    for (size_t pixel = 0; pixel < area; pixel++) {
        float distance = color_distance(perceived_rgb(planes[0], pixel), perceived_rgb(planes[1], pixel));
        float features = fmaxf(fabsf(planes[0][EDGES][pixel] - planes[1][EDGES][pixel]),
                               fabsf(planes[0][POINTS][pixel] - planes[1][POINTS][pixel]));
        errors[pixel] = powf(color_error(distance / largest), 1 - sqrtf(features / (float)M_SQRT2));
    }
    free(memory);
    return true;
}
