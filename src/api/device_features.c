#include "device_features.h"

#include "tables.h"

/* What is not named here is not supported. */
static const Features supported = {
    .features =
        {
            .robustBufferAccess = true,
            .fullDrawIndexUint32 = true,
            .imageCubeArray = true,
            .independentBlend = true,
            .geometryShader = true,
            .tessellationShader = true,
            .sampleRateShading = true,
            .dualSrcBlend = true,
            .logicOp = true,
            .multiDrawIndirect = true,
            .drawIndirectFirstInstance = true,
            .depthClamp = true,
            .depthBiasClamp = true,
            .fillModeNonSolid = true,
            .depthBounds = true,
            .wideLines = true,
            .largePoints = true,
            .alphaToOne = true,
            .multiViewport = true,
            .samplerAnisotropy = true,
            .textureCompressionETC2 = true,
            .textureCompressionASTC_LDR = true,
            .textureCompressionBC = true,
            .occlusionQueryPrecise = true,
            .pipelineStatisticsQuery = true,
            .vertexPipelineStoresAndAtomics = true,
            .fragmentStoresAndAtomics = true,
            .shaderTessellationAndGeometryPointSize = true,
            .shaderImageGatherExtended = true,
            .shaderStorageImageExtendedFormats = true,
            .shaderStorageImageMultisample = true,
            .shaderStorageImageReadWithoutFormat = true,
            .shaderStorageImageWriteWithoutFormat = true,
            .shaderUniformBufferArrayDynamicIndexing = true,
            .shaderSampledImageArrayDynamicIndexing = true,
            .shaderStorageBufferArrayDynamicIndexing = true,
            .shaderStorageImageArrayDynamicIndexing = true,
            .shaderClipDistance = true,
            .shaderCullDistance = true,
            .shaderFloat64 = true,
            .shaderInt64 = true,
            .shaderInt16 = true,
            .shaderResourceMinLod = true,
            .variableMultisampleRate = true,
            .inheritedQueries = true,
        },

    /* Vulkan 1.1 */
    .storageBuffer16BitAccess = true,
    .uniformAndStorageBuffer16BitAccess = true,
    .storagePushConstant16 = true,
    .storageInputOutput16 = true,
    .multiview = true,
    .multiviewGeometryShader = true,
    .multiviewTessellationShader = true,
    .variablePointersStorageBuffer = true,
    .variablePointers = true,
    .samplerYcbcrConversion = true,
    .shaderDrawParameters = true,

    /* Vulkan 1.2 */
    .samplerMirrorClampToEdge = true,
    .drawIndirectCount = true,
    .storageBuffer8BitAccess = true,
    .uniformAndStorageBuffer8BitAccess = true,
    .storagePushConstant8 = true,
    .shaderBufferInt64Atomics = true,
    .shaderSharedInt64Atomics = true,
    .shaderFloat16 = true,
    .shaderInt8 = true,
    .descriptorIndexing = true,
    .shaderInputAttachmentArrayDynamicIndexing = true,
    .shaderUniformTexelBufferArrayDynamicIndexing = true,
    .shaderStorageTexelBufferArrayDynamicIndexing = true,
    .shaderUniformBufferArrayNonUniformIndexing = true,
    .shaderSampledImageArrayNonUniformIndexing = true,
    .shaderStorageBufferArrayNonUniformIndexing = true,
    .shaderStorageImageArrayNonUniformIndexing = true,
    .shaderInputAttachmentArrayNonUniformIndexing = true,
    .shaderUniformTexelBufferArrayNonUniformIndexing = true,
    .shaderStorageTexelBufferArrayNonUniformIndexing = true,
    .descriptorBindingUniformBufferUpdateAfterBind = true,
    .descriptorBindingSampledImageUpdateAfterBind = true,
    .descriptorBindingStorageImageUpdateAfterBind = true,
    .descriptorBindingStorageBufferUpdateAfterBind = true,
    .descriptorBindingUniformTexelBufferUpdateAfterBind = true,
    .descriptorBindingStorageTexelBufferUpdateAfterBind = true,
    .descriptorBindingUpdateUnusedWhilePending = true,
    .descriptorBindingPartiallyBound = true,
    .descriptorBindingVariableDescriptorCount = true,
    .runtimeDescriptorArray = true,
    .samplerFilterMinmax = true,
    .scalarBlockLayout = true,
    .imagelessFramebuffer = true,
    .uniformBufferStandardLayout = true,
    .shaderSubgroupExtendedTypes = true,
    .separateDepthStencilLayouts = true,
    .hostQueryReset = true,
    .timelineSemaphore = true,
    .bufferDeviceAddress = true,
    .vulkanMemoryModel = true,
    .vulkanMemoryModelDeviceScope = true,
    .vulkanMemoryModelAvailabilityVisibilityChains = true,
    .shaderOutputViewportIndex = true,
    .shaderOutputLayer = true,
    .subgroupBroadcastDynamicId = true,

    /* Vulkan 1.3 */
    .robustImageAccess = true,
    .inlineUniformBlock = true,
    .descriptorBindingInlineUniformBlockUpdateAfterBind = true,
    .pipelineCreationCacheControl = true,
    .privateData = true,
    .shaderDemoteToHelperInvocation = true,
    .shaderTerminateInvocation = true,
    .subgroupSizeControl = true,
    .computeFullSubgroups = true,
    .synchronization2 = true,
    .shaderZeroInitializeWorkgroupMemory = true,
    .dynamicRendering = true,
    .shaderIntegerDotProduct = true,
    .maintenance4 = true,

    /* Of promoted extensions, but not of the core */
    .formatA4R4G4B4 = true,
    .formatA4B4G4R4 = true,
    .extendedDynamicState = true,
    .extendedDynamicState2 = true,
    .extendedDynamicState2LogicOp = true,
    .extendedDynamicState2PatchControlPoints = true,
    .texelBufferAlignment = true,
    .ycbcr2plane444Formats = true,

    /* For OpenGL and Direct3D layers */
    .transformFeedback = true,
    .geometryStreams = true,
    .primitivesGeneratedQuery = true,
    .primitivesGeneratedQueryWithRasterizerDiscard = true,
    .primitivesGeneratedQueryWithNonZeroStreams = true,
    .conditionalRendering = true,
    .inheritedConditionalRendering = true,
    .provokingVertexLast = true,
    .transformFeedbackPreservesProvokingVertex = true,
    .rectangularLines = true,
    .bresenhamLines = true,
    .smoothLines = true,
    .stippledRectangularLines = true,
    .stippledBresenhamLines = true,
    .stippledSmoothLines = true,
    .customBorderColors = true,
    .customBorderColorWithoutFormat = true,
    .borderColorSwizzle = true,
    .borderColorSwizzleFromImage = true,
    .depthClipEnable = true,
    .depthClipControl = true,
    .vertexAttributeInstanceRateDivisor = true,
    .vertexAttributeInstanceRateZeroDivisor = true,
    .indexTypeUint8 = true,
    .primitiveTopologyListRestart = true,
    .primitiveTopologyPatchListRestart = true,
    .robustBufferAccess2 = true,
    .robustImageAccess2 = true,
    .nullDescriptor = true,
    .pipelineRobustness = true,
    .image2DViewOf3D = true,
    .sampler2DViewOf3D = true,
    .nonSeamlessCubeMap = true,
    .colorWriteEnable = true,
    .multiDraw = true,
    .attachmentFeedbackLoopLayout = true,
    .rasterizationOrderColorAttachmentAccess = true,
    .rasterizationOrderDepthAttachmentAccess = true,
    .rasterizationOrderStencilAttachmentAccess = true,
    .fragmentShaderSampleInterlock = true,
    .fragmentShaderPixelInterlock = true,

    /* Binding and pipelines */
    .mutableDescriptorType = true,
    .descriptorBuffer = true,
    .descriptorBufferImageLayoutIgnored = true,
    .descriptorBufferPushDescriptors = true,
    .graphicsPipelineLibrary = true,
    .vertexInputDynamicState = true,
    .extendedDynamicState3TessellationDomainOrigin = true,
    .extendedDynamicState3DepthClampEnable = true,
    .extendedDynamicState3PolygonMode = true,
    .extendedDynamicState3RasterizationSamples = true,
    .extendedDynamicState3SampleMask = true,
    .extendedDynamicState3AlphaToCoverageEnable = true,
    .extendedDynamicState3AlphaToOneEnable = true,
    .extendedDynamicState3LogicOpEnable = true,
    .extendedDynamicState3ColorBlendEnable = true,
    .extendedDynamicState3ColorBlendEquation = true,
    .extendedDynamicState3ColorWriteMask = true,
    .extendedDynamicState3RasterizationStream = true,
    .extendedDynamicState3DepthClipEnable = true,
    .extendedDynamicState3ProvokingVertexMode = true,
    .extendedDynamicState3LineRasterizationMode = true,
    .extendedDynamicState3LineStippleEnable = true,
    .extendedDynamicState3DepthClipNegativeOneToOne = true,

    /* Compute and tools */
    .shaderBufferFloat16Atomics = true,
    .shaderBufferFloat16AtomicAdd = true,
    .shaderBufferFloat16AtomicMinMax = true,
    .shaderBufferFloat32Atomics = true,
    .shaderBufferFloat32AtomicAdd = true,
    .shaderBufferFloat32AtomicMinMax = true,
    .shaderBufferFloat64Atomics = true,
    .shaderBufferFloat64AtomicAdd = true,
    .shaderBufferFloat64AtomicMinMax = true,
    .shaderSharedFloat16Atomics = true,
    .shaderSharedFloat16AtomicAdd = true,
    .shaderSharedFloat16AtomicMinMax = true,
    .shaderSharedFloat32Atomics = true,
    .shaderSharedFloat32AtomicAdd = true,
    .shaderSharedFloat32AtomicMinMax = true,
    .shaderSharedFloat64Atomics = true,
    .shaderSharedFloat64AtomicAdd = true,
    .shaderSharedFloat64AtomicMinMax = true,
    .shaderImageFloat32Atomics = true,
    .shaderImageFloat32AtomicAdd = true,
    .shaderImageFloat32AtomicMinMax = true,
    .shaderSubgroupClock = true,
    .shaderDeviceClock = true,
    .shaderSubgroupUniformControlFlow = true,
    .workgroupMemoryExplicitLayout = true,
    .workgroupMemoryExplicitLayoutScalarBlockLayout = true,
    .workgroupMemoryExplicitLayout8BitAccess = true,
    .workgroupMemoryExplicitLayout16BitAccess = true,
    .pipelineExecutableInfo = true,
    .memoryPriority = true,
    .pageableDeviceLocalMemory = true,
};

static bool all_supported(const void *requested, const void *offered, size_t size)
{
    for (size_t index = 0; index < size / sizeof(VkBool32); index++)
        if (((const VkBool32 *)requested)[index] && !((const VkBool32 *)offered)[index])
            return false;
    return true;
}

bool features_are_supported(const VkDeviceCreateInfo *info)
{
    for_each_chained (structure, info->pNext)
        for (const ChainMember *member = features_layout; member->size; member++)
            if (member->structure == structure->sType &&
                !all_supported((const uint8_t *)structure + member->structure_offset,
                               (const uint8_t *)&supported + member->value_offset, member->size))
                return false;
    return !info->pEnabledFeatures ||
           all_supported(info->pEnabledFeatures, &supported.features, sizeof supported.features);
}

void inlay_GetPhysicalDeviceFeatures(VkPhysicalDevice physical_device, VkPhysicalDeviceFeatures *features)
{
    *features = supported.features;
}

void inlay_GetPhysicalDeviceFeatures2(VkPhysicalDevice physical_device, VkPhysicalDeviceFeatures2 *features)
{
    /* Some applications leave out the type of the first structure. */
    features->features = supported.features;
    chain_fill(features->pNext, features_layout, &supported);
}
