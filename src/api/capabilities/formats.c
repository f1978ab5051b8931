/* What each format can do, derived from its entry in the format table. */
#include "rays.h"
#include "resources/external_memory.h"
#include "texture.h"

#define FEATURE(name) VK_FORMAT_FEATURE_2_##name##_BIT
#define KHR_FEATURE(name) VK_FORMAT_FEATURE_2_##name##_BIT_KHR

static const VkFormatFeatureFlags2 TRANSFER = FEATURE(TRANSFER_SRC) | FEATURE(TRANSFER_DST) |
                                              FEATURE(HOST_IMAGE_TRANSFER) |
                                              KHR_FEATURE(COPY_IMAGE_INDIRECT_DST);
static const VkFormatFeatureFlags2 DEPTH_COPY =
    KHR_FEATURE(DEPTH_COPY_ON_COMPUTE_QUEUE) | KHR_FEATURE(DEPTH_COPY_ON_TRANSFER_QUEUE);
static const VkFormatFeatureFlags2 STENCIL_COPY =
    KHR_FEATURE(STENCIL_COPY_ON_COMPUTE_QUEUE) | KHR_FEATURE(STENCIL_COPY_ON_TRANSFER_QUEUE);
static const VkFormatFeatureFlags2 ATTACHMENT = FEATURE(COLOR_ATTACHMENT) | FEATURE(DEPTH_STENCIL_ATTACHMENT);
static const VkFormatFeatureFlags2 FILTER =
    FEATURE(SAMPLED_IMAGE_FILTER_LINEAR) | FEATURE(SAMPLED_IMAGE_FILTER_MINMAX);
static const VkFormatFeatureFlags2 WITHOUT_FORMAT =
    FEATURE(STORAGE_READ_WITHOUT_FORMAT) | FEATURE(STORAGE_WRITE_WITHOUT_FORMAT);
static const VkFormatFeatureFlags2 CONVERSION =
    FEATURE(MIDPOINT_CHROMA_SAMPLES) | FEATURE(COSITED_CHROMA_SAMPLES) |
    FEATURE(SAMPLED_IMAGE_YCBCR_CONVERSION_LINEAR_FILTER) |
    FEATURE(SAMPLED_IMAGE_YCBCR_CONVERSION_SEPARATE_RECONSTRUCTION_FILTER);

static bool is_color(const Format *format)
{
    return format->aspects == VK_IMAGE_ASPECT_COLOR_BIT;
}

/* The 10- and 12-bit video formats, which leave the low bits of each channel unused. */
static bool is_padded(const Format *format)
{
    uint32_t bits = 0;
    for (int c = 0; c < 4; c++)
        bits += format->channels[c].bits;
    return is_color(format) && format->packing == PACKING_PLAIN && bits < 8U * format->bytes;
}

static bool needs_conversion(const Format *format)
{
    return format->packing == PACKING_422 || (is_color(format) && format->packing == PACKING_PLANES) ||
           (is_padded(format) && format->channels[3].bits);
}

static bool is_scaled(const Format *format)
{
    return format->numeric == NUMERIC_USCALED || format->numeric == NUMERIC_SSCALED;
}

static bool is_ordinary(const Format *format)
{
    return is_color(format) && format->packing == PACKING_PLAIN && !is_padded(format);
}

/* R64_UINT and R64_SINT. Only shaders join their two words, so swizzles, borders, blits and attachments would
 * get them wrong. */
static bool is_wide(const Format *format)
{
    return wide_format_bytes(format->id) != 0;
}

static bool is_renderable(const Format *format)
{
    return is_ordinary(format) && !is_scaled(format) && !is_wide(format) &&
           !(format->bytes & (format->bytes - 1));
}

static bool is_storable(const Format *format)
{
    /* SPIR-V has no image format for signed 10:10:10:2. */
    bool is_signed = format->numeric == NUMERIC_SINT || format->numeric == NUMERIC_SNORM;
    bool has_bytes = MAX(format->channels[0].bits, format->channels[3].bits) >= 8;
    return (is_renderable(format) || is_wide(format)) && format->numeric != NUMERIC_SRGB && has_bytes &&
           !(is_signed && format->channels[3].bits == 2);
}

static bool has_atomics(const Format *format)
{
    return format->id == VK_FORMAT_R32_UINT || format->id == VK_FORMAT_R32_SINT ||
           format->id == VK_FORMAT_R32_SFLOAT || is_wide(format);
}

static VkFormatFeatureFlags2 buffer_features(const Format *format)
{
    if (!is_ordinary(format) || format->numeric == NUMERIC_SRGB)
        return 0;
    VkFormatFeatureFlags2 features = format->channels[0].bits >= 8 ? FEATURE(VERTEX_BUFFER) : 0;
    if (ray_vertex_format_is_supported(format->id))
        features |= VK_FORMAT_FEATURE_2_ACCELERATION_STRUCTURE_VERTEX_BUFFER_BIT_KHR;
    if (!is_scaled(format))
        features |= FEATURE(UNIFORM_TEXEL_BUFFER);
    if (is_storable(format))
        features |= FEATURE(STORAGE_TEXEL_BUFFER) | WITHOUT_FORMAT;
    if (has_atomics(format))
        features |= FEATURE(STORAGE_TEXEL_BUFFER_ATOMIC);
    return features;
}

/* Both tilings lay rows out linearly, so they can do the same. */
static VkFormatFeatureFlags2 image_features(const Format *format)
{
    /* R4G4 is optional, and Zink 22 gets border colours wrong when it may use it for luminance with alpha. */
    if (is_scaled(format) || format->id == VK_FORMAT_R4G4_UNORM_PACK8)
        return 0;
    VkFormatFeatureFlags2 features = TRANSFER;
    if (is_storable(format))
        features |= FEATURE(STORAGE_IMAGE) | WITHOUT_FORMAT;
    if (has_atomics(format))
        features |= FEATURE(STORAGE_IMAGE_ATOMIC);
    if (format->id == VK_FORMAT_R8_UINT)
        features |= VK_FORMAT_FEATURE_2_FRAGMENT_SHADING_RATE_ATTACHMENT_BIT_KHR;
    if (is_wide(format))
        return features;

    features |= FEATURE(SAMPLED_IMAGE);
    if (needs_conversion(format))
        return features | FEATURE(SAMPLED_IMAGE_FILTER_LINEAR) | CONVERSION |
               (format->packing == PACKING_PLANES ? FEATURE(DISJOINT) : 0);
    if (!format_is_integer(format))
        features |= FILTER;
    if (is_padded(format))
        return features | CONVERSION;

    features |= FEATURE(BLIT_SRC);
    if (!is_color(format))
        features |= FEATURE(DEPTH_STENCIL_ATTACHMENT) | FEATURE(BLIT_DST);
    if (format->aspects & VK_IMAGE_ASPECT_DEPTH_BIT)
        features |= FEATURE(SAMPLED_IMAGE_DEPTH_COMPARISON) | DEPTH_COPY;
    if (format->aspects & VK_IMAGE_ASPECT_STENCIL_BIT)
        features |= STENCIL_COPY;
    if (is_renderable(format))
        features |= FEATURE(COLOR_ATTACHMENT) | FEATURE(BLIT_DST) |
                    (format_is_integer(format) ? 0 : FEATURE(COLOR_ATTACHMENT_BLEND));
    return features;
}

static VkFormatFeatureFlags2 tiling_features(const Format *format, VkImageTiling tiling)
{
    /* The host could not tell where the separate planes of depth and stencil keep their texels. */
    bool usable = tiling == VK_IMAGE_TILING_OPTIMAL ||
                  (tiling == VK_IMAGE_TILING_LINEAR && is_color(format) && !format_is_compressed(format));
    return usable ? image_features(format) : 0;
}

void inlay_GetPhysicalDeviceFormatProperties2(VkPhysicalDevice physical, VkFormat id,
                                              VkFormatProperties2 *properties)
{
    const Format *format = format_find(id);
    VkFormatFeatureFlags2 linear = format ? tiling_features(format, VK_IMAGE_TILING_LINEAR) : 0;
    VkFormatFeatureFlags2 optimal = format ? tiling_features(format, VK_IMAGE_TILING_OPTIMAL) : 0;
    VkFormatFeatureFlags2 buffer = format                  ? buffer_features(format)
                                   : wide_format_bytes(id) ? FEATURE(VERTEX_BUFFER)
                                                           : 0;
    const VkFormatFeatureFlags2 old = VK_FORMAT_FEATURE_FLAG_BITS_MAX_ENUM;
    properties->formatProperties = (VkFormatProperties){linear & old, optimal & old, buffer & old};

    VkFormatProperties3 *wide = (void *)chain_find(properties->pNext, VK_STRUCTURE_TYPE_FORMAT_PROPERTIES_3);
    if (wide) {
        wide->linearTilingFeatures = linear;
        wide->optimalTilingFeatures = optimal;
        wide->bufferFeatures = buffer;
    }
    /* Every attachment is resolved while its tile is in the cache. */
    VkSubpassResolvePerformanceQueryEXT *resolve =
        (void *)chain_find(properties->pNext, VK_STRUCTURE_TYPE_SUBPASS_RESOLVE_PERFORMANCE_QUERY_EXT);
    if (resolve)
        resolve->optimal = (optimal & ATTACHMENT) != 0;
}

void inlay_GetPhysicalDeviceFormatProperties(VkPhysicalDevice physical, VkFormat id,
                                             VkFormatProperties *properties)
{
    VkFormatProperties2 wrapped = {.sType = VK_STRUCTURE_TYPE_FORMAT_PROPERTIES_2};
    inlay_GetPhysicalDeviceFormatProperties2(physical, id, &wrapped);
    *properties = wrapped.formatProperties;
}

/* ---- Images ---- */

/* What views of any format that is compatible with this one can do. */
static VkFormatFeatureFlags2 view_features(const Format *format, const VkPhysicalDeviceImageFormatInfo2 *info)
{
    VkFormatFeatureFlags2 features = 0;
    bool as_blocks = info->flags & VK_IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT;
    for (uint32_t p = 0; p < format_plane_count(format); p++) {
        const Format *plane = format_plane(format, p);
        if (!is_color(plane) || needs_conversion(plane) || (format_is_compressed(plane) && !as_blocks))
            continue;
        for (VkFormat id = VK_FORMAT_R4G4_UNORM_PACK8; id <= VK_FORMAT_E5B9G9R9_UFLOAT_PACK32; id++) {
            const Format *other = format_find(id);
            if (other && other->bytes == plane->bytes)
                features |= tiling_features(other, info->tiling);
        }
    }
    return features;
}

static bool supports_usage(VkFormatFeatureFlags2 features, VkImageUsageFlags usage)
{
    const struct {
        VkImageUsageFlags usage;
        VkFormatFeatureFlags2 any_of;
    } needs[] = {
        {VK_IMAGE_USAGE_TRANSFER_SRC_BIT, FEATURE(TRANSFER_SRC)},
        {VK_IMAGE_USAGE_TRANSFER_DST_BIT, FEATURE(TRANSFER_DST)},
        {VK_IMAGE_USAGE_HOST_TRANSFER_BIT, FEATURE(HOST_IMAGE_TRANSFER)},
        {VK_IMAGE_USAGE_SAMPLED_BIT, FEATURE(SAMPLED_IMAGE)},
        {VK_IMAGE_USAGE_STORAGE_BIT, FEATURE(STORAGE_IMAGE)},
        {VK_IMAGE_USAGE_COLOR_ATTACHMENT_BIT, FEATURE(COLOR_ATTACHMENT)},
        {VK_IMAGE_USAGE_DEPTH_STENCIL_ATTACHMENT_BIT, FEATURE(DEPTH_STENCIL_ATTACHMENT)},
        {VK_IMAGE_USAGE_TRANSIENT_ATTACHMENT_BIT | VK_IMAGE_USAGE_INPUT_ATTACHMENT_BIT, ATTACHMENT},
        {VK_IMAGE_USAGE_FRAGMENT_SHADING_RATE_ATTACHMENT_BIT_KHR,
         VK_FORMAT_FEATURE_2_FRAGMENT_SHADING_RATE_ATTACHMENT_BIT_KHR},
        {VK_IMAGE_USAGE_ATTACHMENT_FEEDBACK_LOOP_BIT_EXT, ATTACHMENT},
    };
    for (size_t i = 0; i < COUNT_OF(needs); i++)
        if (features & needs[i].any_of)
            usage &= ~needs[i].usage;
    return !usage;
}

static VkExternalMemoryProperties external_properties(const VkPhysicalDeviceImageFormatInfo2 *info)
{
    const VkPhysicalDeviceExternalImageFormatInfo *external =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_EXTERNAL_IMAGE_FORMAT_INFO);
    return external_memory_properties(external ? external->handleType : 0);
}

enum {
    SPARSE_FLAGS = VK_IMAGE_CREATE_SPARSE_BINDING_BIT | VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT |
                   VK_IMAGE_CREATE_SPARSE_ALIASED_BIT
};

/* An opaque bind cannot name a disjoint plane, and memory that the application owns cannot be mapped again.
 */
static bool supports_sparse(const Format *format, const VkPhysicalDeviceImageFormatInfo2 *info)
{
    if ((info->flags & VK_IMAGE_CREATE_DISJOINT_BIT && format_plane_count(format) > 1) ||
        external_properties(info).compatibleHandleTypes)
        return false;
    return !(info->flags & VK_IMAGE_CREATE_SPARSE_RESIDENCY_BIT) ||
           (info->tiling == VK_IMAGE_TILING_OPTIMAL && info->type != VK_IMAGE_TYPE_1D &&
            format_fits_sparse_blocks(format));
}

static bool supports_image(const Format *format, const VkPhysicalDeviceImageFormatInfo2 *info)
{
    const VkImageStencilUsageCreateInfo *stencil =
        chain_find(info->pNext, VK_STRUCTURE_TYPE_IMAGE_STENCIL_USAGE_CREATE_INFO);
    VkExternalMemoryProperties external = external_properties(info);
    /* A query may name any flag or type, even one that no header has (VK_KHR_maintenance5). */
    const VkImageCreateFlags known =
        VK_IMAGE_CREATE_MUTABLE_FORMAT_BIT | VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT | VK_IMAGE_CREATE_ALIAS_BIT |
        VK_IMAGE_CREATE_SPLIT_INSTANCE_BIND_REGIONS_BIT | VK_IMAGE_CREATE_2D_ARRAY_COMPATIBLE_BIT |
        VK_IMAGE_CREATE_BLOCK_TEXEL_VIEW_COMPATIBLE_BIT | VK_IMAGE_CREATE_EXTENDED_USAGE_BIT |
        VK_IMAGE_CREATE_DISJOINT_BIT | VK_IMAGE_CREATE_2D_VIEW_COMPATIBLE_BIT_EXT |
        VK_IMAGE_CREATE_SAMPLE_LOCATIONS_COMPATIBLE_DEPTH_BIT_EXT |
        VK_IMAGE_CREATE_MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_BIT_EXT |
        VK_IMAGE_CREATE_ALIAS_SINGLE_LAYER_DESCRIPTOR_BIT_KHR | SPARSE_FLAGS;
    VkFormatFeatureFlags2 features = tiling_features(format, info->tiling);
    if (!features || info->flags & ~known || (uint32_t)info->type > VK_IMAGE_TYPE_3D ||
        (external.compatibleHandleTypes && !external.externalMemoryFeatures))
        return false;
    if (info->flags & SPARSE_FLAGS && !supports_sparse(format, info))
        return false;
    if (info->type != VK_IMAGE_TYPE_2D && needs_conversion(format))
        return false;
    if (info->type == VK_IMAGE_TYPE_1D && format_is_compressed(format))
        return false;
    if (info->flags & VK_IMAGE_CREATE_EXTENDED_USAGE_BIT)
        features |= view_features(format, info);
    return supports_usage(features, info->usage | (stencil ? stencil->stencilUsage : 0));
}

static VkImageFormatProperties image_limits(const Format *format,
                                            const VkPhysicalDeviceImageFormatInfo2 *info)
{
    VkImageFormatProperties limits = {
        .maxExtent = {MAX_IMAGE_SIDE, info->type == VK_IMAGE_TYPE_1D ? 1 : MAX_IMAGE_SIDE, 1},
        .maxMipLevels = needs_conversion(format) ? 1 : MAX_LEVELS,
        .maxArrayLayers = MAX_IMAGE_LAYERS,
        .sampleCounts = VK_SAMPLE_COUNT_1_BIT,
        .maxResourceSize = MAX_IMAGE_BYTES,
    };
    if (info->type == VK_IMAGE_TYPE_3D) {
        limits.maxExtent = (VkExtent3D){MAX_IMAGE_LAYERS, MAX_IMAGE_LAYERS, MAX_IMAGE_LAYERS};
        limits.maxMipLevels = __builtin_ctz(MAX_IMAGE_LAYERS) + 1;
        limits.maxArrayLayers = 1;
    }
    if (info->type == VK_IMAGE_TYPE_2D && info->tiling == VK_IMAGE_TILING_OPTIMAL &&
        !(info->flags & VK_IMAGE_CREATE_CUBE_COMPATIBLE_BIT) && (is_renderable(format) || !is_color(format)))
        limits.sampleCounts = SAMPLE_COUNTS;
    return limits;
}

VkResult inlay_GetPhysicalDeviceImageFormatProperties2(VkPhysicalDevice physical,
                                                       const VkPhysicalDeviceImageFormatInfo2 *info,
                                                       VkImageFormatProperties2 *properties)
{
    for_each_chained (next, properties->pNext) {
        if (next->sType == VK_STRUCTURE_TYPE_EXTERNAL_IMAGE_FORMAT_PROPERTIES)
            ((VkExternalImageFormatProperties *)next)->externalMemoryProperties = external_properties(info);
        if (next->sType == VK_STRUCTURE_TYPE_SAMPLER_YCBCR_CONVERSION_IMAGE_FORMAT_PROPERTIES)
            ((VkSamplerYcbcrConversionImageFormatProperties *)next)->combinedImageSamplerDescriptorCount = 1;
        if (next->sType == VK_STRUCTURE_TYPE_HOST_IMAGE_COPY_DEVICE_PERFORMANCE_QUERY) {
            /* Usage has no effect on an image's layout. */
            VkHostImageCopyDevicePerformanceQuery *query = (VkHostImageCopyDevicePerformanceQuery *)next;
            query->optimalDeviceAccess = query->identicalMemoryLayout = true;
        }
    }
    const Format *format = format_find(info->format);
    bool supported = format && supports_image(format, info);
    properties->imageFormatProperties = supported ? image_limits(format, info) : (VkImageFormatProperties){0};
    return supported ? VK_SUCCESS : VK_ERROR_FORMAT_NOT_SUPPORTED;
}

VkResult inlay_GetPhysicalDeviceImageFormatProperties(VkPhysicalDevice physical, VkFormat format,
                                                      VkImageType type, VkImageTiling tiling,
                                                      VkImageUsageFlags usage, VkImageCreateFlags flags,
                                                      VkImageFormatProperties *properties)
{
    VkPhysicalDeviceImageFormatInfo2 info = {
        .format = format, .type = type, .tiling = tiling, .usage = usage, .flags = flags};
    VkImageFormatProperties2 wrapped = {.sType = VK_STRUCTURE_TYPE_IMAGE_FORMAT_PROPERTIES_2};
    VkResult result = inlay_GetPhysicalDeviceImageFormatProperties2(physical, &info, &wrapped);
    *properties = wrapped.imageFormatProperties;
    return result;
}
