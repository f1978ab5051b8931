/* Reads the primitives that an application describes. */
#include "build.h"

typedef enum { FLOAT, SNORM, UNORM } Encoding;

typedef struct {
    VkFormat format;
    Encoding encoding;
    uint8_t bits, count; /* of the components that matter */
} VertexFormat;

static const VertexFormat VERTEX_FORMATS[] = {
    {VK_FORMAT_R32G32B32_SFLOAT, FLOAT, 32, 3}, {VK_FORMAT_R32G32B32A32_SFLOAT, FLOAT, 32, 3},
    {VK_FORMAT_R32G32_SFLOAT, FLOAT, 32, 2},    {VK_FORMAT_R16G16B16A16_SFLOAT, FLOAT, 16, 3},
    {VK_FORMAT_R16G16_SFLOAT, FLOAT, 16, 2},    {VK_FORMAT_R16G16B16A16_SNORM, SNORM, 16, 3},
    {VK_FORMAT_R16G16_SNORM, SNORM, 16, 2},     {VK_FORMAT_R16G16B16A16_UNORM, UNORM, 16, 3},
    {VK_FORMAT_R16G16_UNORM, UNORM, 16, 2},     {VK_FORMAT_R8G8B8A8_SNORM, SNORM, 8, 3},
    {VK_FORMAT_R8G8_SNORM, SNORM, 8, 2},        {VK_FORMAT_R8G8B8A8_UNORM, UNORM, 8, 3},
    {VK_FORMAT_R8G8_UNORM, UNORM, 8, 2},        {VK_FORMAT_A2B10G10R10_UNORM_PACK32, UNORM, 10, 3},
};

static const VertexFormat *find_format(VkFormat format)
{
    for (size_t i = 0; i < COUNT_OF(VERTEX_FORMATS); i++)
        if (VERTEX_FORMATS[i].format == format)
            return &VERTEX_FORMATS[i];
    return NULL;
}

bool ray_vertex_format_is_supported(VkFormat format)
{
    return find_format(format) != NULL;
}

static float decode(const VertexFormat *format, uint32_t bits)
{
    uint32_t sign = 1U << (format->bits - 1), magnitude = bits & (sign - 1);
    if (format->encoding == UNORM)
        return (float)(bits & (2 * sign - 1)) / (float)(2 * sign - 1);
    if (format->encoding == SNORM)
        return fmaxf(((float)magnitude - (float)(bits & sign)) / (float)(sign - 1), -1);
    enum { HALF_INFINITY = 0x7c00, MANTISSA_SHIFT = 13 };
    float value = magnitude >= HALF_INFINITY ? NAN : bits_float(magnitude << MANTISSA_SHIFT) * 0x1p112F;
    return bits & sign ? -value : value;
}

static vf32 read_vertex(const VertexFormat *format, const uint8_t *bytes)
{
    if (format->bits == 32) {
        const float *floats = (const float *)bytes;
        return (vf32){floats[0], floats[1], format->count > 2 ? floats[2] : 0, 0};
    }
    uint64_t packed = 0;
    memcpy(&packed, bytes, DIVIDE_UP(format->bits * format->count, 8));
    vf32 vertex = {0};
    for (uint32_t axis = 0; axis < format->count; axis++)
        vertex[axis] = decode(format, (uint32_t)(packed >> axis * format->bits));
    return vertex;
}

static vf32 transform(const float matrix[3][4], vf32 point)
{
    vf32 result = {0};
    for (uint32_t row = 0; row < 3; row++)
        result[row] = matrix[row][0] * point[0] + matrix[row][1] * point[1] + matrix[row][2] * point[2] +
                      matrix[row][3];
    return result;
}

static bool is_finite(vf32 point)
{
    return (vmask_bits(vless(vabs(point), vsplat_f(INFINITY))) & 7) == 7;
}

/* NULL if an update has fewer primitives than the build had. */
static const BuildPart *part_of(const Build *build, PrimitiveId id)
{
    const BuildPart *part = id.geometry < build->part_count ? &build->parts[id.geometry] : NULL;
    return part && id.primitive < part->range.primitiveCount ? part : NULL;
}

static const uint8_t *bytes_at(VkDeviceOrHostAddressConstKHR address, uint64_t offset)
{
    return (const uint8_t *)address.hostAddress + offset;
}

static bool read_vertices(const BuildPart *part, uint32_t primitive, vf32 vertices[3])
{
    const VkAccelerationStructureGeometryTrianglesDataKHR *data = &part->geometry.geometry.triangles;
    const VertexFormat *format = find_format(data->vertexFormat);
    if (!format)
        return false;
    bool is_indexed = data->indexType != VK_INDEX_TYPE_NONE_KHR, are_finite = true;
    const uint8_t *indices = is_indexed ? bytes_at(data->indexData, part->range.primitiveOffset) : NULL;
    const uint8_t *first = bytes_at(data->vertexData, is_indexed ? 0 : part->range.primitiveOffset);
    for (uint32_t corner = 0; corner < 3; corner++) {
        uint32_t position = 3 * primitive + corner;
        uint32_t index = !is_indexed                               ? position
                         : data->indexType == VK_INDEX_TYPE_UINT16 ? ((const uint16_t *)indices)[position]
                                                                   : ((const uint32_t *)indices)[position];
        vertices[corner] =
            read_vertex(format, first + (index + part->range.firstVertex) * data->vertexStride);
        if (data->transformData.hostAddress)
            vertices[corner] = transform(
                ((const VkTransformMatrixKHR *)bytes_at(data->transformData, part->range.transformOffset))
                    ->matrix,
                vertices[corner]);
        are_finite &= is_finite(vertices[corner]);
    }
    return are_finite;
}

Bounds read_triangle(const Build *build, PrimitiveId id, vf32 vertices[3])
{
    const BuildPart *part = part_of(build, id);
    if (part && read_vertices(part, id.primitive, vertices))
        return (Bounds){vmin(vmin(vertices[0], vertices[1]), vertices[2]),
                        vmax(vmax(vertices[0], vertices[1]), vertices[2])};
    vertices[0] = vertices[1] = vertices[2] = vsplat_f(NAN);
    return empty_bounds();
}

/* An infinite box is kept, as the largest finite one. */
static Bounds limited(Bounds bounds)
{
    if ((vmask_bits(vless_equal(bounds.low, bounds.high)) & 7) != 7)
        return empty_bounds();
    vf32 most = vsplat_f(0x1p126F);
    return (Bounds){vclamp(bounds.low, -most, most), vclamp(bounds.high, -most, most)};
}

Bounds read_box(const Build *build, PrimitiveId id)
{
    const BuildPart *part = part_of(build, id);
    if (!part)
        return empty_bounds();
    const VkAccelerationStructureGeometryAabbsDataKHR *data = &part->geometry.geometry.aabbs;
    const VkAabbPositionsKHR *box =
        (const void *)bytes_at(data->data, part->range.primitiveOffset + id.primitive * data->stride);
    return limited((Bounds){{box->minX, box->minY, box->minZ}, {box->maxX, box->maxY, box->maxZ}});
}

/* A matrix without an inverse gives zeros, which leave a ray no direction. */
static void invert(const float matrix[3][4], float inverse[3][4])
{
    double cofactors[3][3], determinant = 0;
    for (uint32_t row = 0; row < 3; row++) {
        const float *next = matrix[(row + 1) % 3], *last = matrix[(row + 2) % 3];
        for (uint32_t column = 0; column < 3; column++)
            cofactors[row][column] = (double)next[(column + 1) % 3] * last[(column + 2) % 3] -
                                     (double)next[(column + 2) % 3] * last[(column + 1) % 3];
        determinant += matrix[row][0] * cofactors[row][0];
    }
    bool exists = true;
    for (uint32_t row = 0; row < 3; row++) {
        double shift = 0;
        for (uint32_t column = 0; column < 3; column++) {
            double element = cofactors[column][row] / determinant;
            inverse[row][column] = (float)element;
            shift -= element * matrix[column][3];
        }
        inverse[row][3] = (float)shift;
        exists &= isfinite(inverse[row][0] + inverse[row][1] + inverse[row][2] + inverse[row][3]);
    }
    if (!exists)
        memset(inverse, 0, 3 * sizeof *inverse);
}

static Bounds instance_bounds(const RayInstance *instance)
{
    const Structure *inner = structure_at(instance->structure);
    if (!inner || !instance->mask || !(inner->low[0] <= inner->high[0]))
        return empty_bounds();
    Bounds bounds = {0};
    for (uint32_t row = 0; row < 3; row++) {
        double low = instance->to_world[row][3], high = low;
        for (uint32_t axis = 0; axis < 3; axis++) {
            double factor = instance->to_world[row][axis];
            low += factor * (factor < 0 ? inner->high : inner->low)[axis];
            high += factor * (factor < 0 ? inner->low : inner->high)[axis];
        }
        bounds.low[row] = (float)low;
        bounds.high[row] = (float)high;
    }
    return limited(bounds);
}

Bounds read_instance(const Build *build, PrimitiveId id, RayInstance *instance)
{
    *instance = (RayInstance){.index = id.primitive};
    const BuildPart *part = part_of(build, id);
    if (!part)
        return empty_bounds();
    const VkAccelerationStructureGeometryInstancesDataKHR *data = &part->geometry.geometry.instances;
    const void *array = bytes_at(data->data, part->range.primitiveOffset);
    const VkAccelerationStructureInstanceKHR *given =
        data->arrayOfPointers ? ((const VkAccelerationStructureInstanceKHR *const *)array)[id.primitive]
                              : (const VkAccelerationStructureInstanceKHR *)array + id.primitive;
    uint64_t reference = given->accelerationStructureReference;
    instance->structure = reference && build->address_of ? build->address_of(reference) : reference;
    instance->custom_index = given->instanceCustomIndex;
    instance->mask = given->mask;
    instance->record_offset = given->instanceShaderBindingTableRecordOffset;
    instance->flags = given->flags;
    memcpy(instance->to_world, given->transform.matrix, sizeof instance->to_world);
    invert(given->transform.matrix, instance->to_object);
    return instance_bounds(instance);
}
