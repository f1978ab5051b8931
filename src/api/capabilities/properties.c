/* The properties and limits of the physical device. What is not named here is zero. */
#include "cache.h"
#include "commands/command_state.h"
#include "descriptor.h"
#include "device/instance.h"
#include "raster.h"
#include "rays.h"
#include "resources/memory.h"
#include "resources/shared_samplers.h"
#include "resources/sparse.h"
#include "tables.h"
#include "transfers/host_copy.h"

enum {
    MANY = 1 << 20, /* for counts that only memory limits */
    MAX_COMPONENTS = 4 * MAX_LOCATIONS,
    MAX_INLINE_BLOCKS = 1024,
    MESH_OUTPUT_BYTES = MAX_MESH_OUTPUTS * MAX_COMPONENTS * sizeof(uint32_t),
    EVERY_STAGE = GRAPHICS_STAGE_BITS | VK_SHADER_STAGE_COMPUTE_BIT | RAY_STAGE_BITS,
    STENCIL_RESOLVE_MODES =
        VK_RESOLVE_MODE_SAMPLE_ZERO_BIT | VK_RESOLVE_MODE_MIN_BIT | VK_RESOLVE_MODE_MAX_BIT,
};

static const VkPhysicalDeviceLimits limits = {
    .maxImageDimension1D = MAX_IMAGE_SIDE,
    .maxImageDimension2D = MAX_IMAGE_SIDE,
    .maxImageDimension3D = MAX_IMAGE_LAYERS,
    .maxImageDimensionCube = MAX_IMAGE_SIDE,
    .maxImageArrayLayers = MAX_IMAGE_LAYERS,
    .maxTexelBufferElements = MAX_BUFFER_RANGE / 16, /* of the widest texel */
    .maxUniformBufferRange = MAX_BUFFER_RANGE,
    .maxStorageBufferRange = MAX_BUFFER_RANGE,
    .maxPushConstantsSize = MAX_PUSH_CONSTANT_BYTES,
    .maxMemoryAllocationCount = MANY,
    .maxSamplerAllocationCount = MANY,
    .bufferImageGranularity = 1,
    .sparseAddressSpaceSize = SPARSE_ADDRESS_SPACE_BYTES,

    .maxBoundDescriptorSets = MAX_BOUND_SETS,
    .maxPerStageDescriptorSamplers = MANY,
    .maxPerStageDescriptorUniformBuffers = MANY,
    .maxPerStageDescriptorStorageBuffers = MANY,
    .maxPerStageDescriptorSampledImages = MANY,
    .maxPerStageDescriptorStorageImages = MANY,
    .maxPerStageDescriptorInputAttachments = MANY,
    .maxPerStageResources = MANY,
    .maxDescriptorSetSamplers = MANY,
    .maxDescriptorSetUniformBuffers = MANY,
    .maxDescriptorSetUniformBuffersDynamic = MANY,
    .maxDescriptorSetStorageBuffers = MANY,
    .maxDescriptorSetStorageBuffersDynamic = MANY,
    .maxDescriptorSetSampledImages = MANY,
    .maxDescriptorSetStorageImages = MANY,
    .maxDescriptorSetInputAttachments = MANY,

    .maxVertexInputAttributes = MAX_LOCATIONS,
    .maxVertexInputBindings = MAX_VERTEX_BINDINGS,
    .maxVertexInputAttributeOffset = 2047,
    .maxVertexInputBindingStride = MAX_VERTEX_STRIDE,
    .maxVertexOutputComponents = MAX_COMPONENTS,
    .maxTessellationGenerationLevel = MAX_TESSELLATION_LEVEL,
    .maxTessellationPatchSize = MAX_PATCH_VERTICES,
    .maxTessellationControlPerVertexInputComponents = MAX_COMPONENTS,
    .maxTessellationControlPerVertexOutputComponents = MAX_COMPONENTS,
    .maxTessellationControlPerPatchOutputComponents = 120,
    .maxTessellationControlTotalOutputComponents = MAX_PATCH_VERTICES * MAX_COMPONENTS,
    .maxTessellationEvaluationInputComponents = MAX_COMPONENTS,
    .maxTessellationEvaluationOutputComponents = MAX_COMPONENTS,
    .maxGeometryShaderInvocations = MAX_GEOMETRY_INVOCATIONS,
    .maxGeometryInputComponents = MAX_COMPONENTS,
    .maxGeometryOutputComponents = MAX_COMPONENTS,
    .maxGeometryOutputVertices = MAX_GEOMETRY_VERTICES,
    .maxGeometryTotalOutputComponents = 4 * MAX_GEOMETRY_VERTICES,
    .maxFragmentInputComponents = MAX_COMPONENTS,
    .maxFragmentOutputAttachments = MAX_COLOR_ATTACHMENTS,
    .maxFragmentDualSrcAttachments = 1,
    .maxFragmentCombinedOutputResources = MANY,
    .maxComputeSharedMemorySize = MAX_SHARED_BYTES,
    .maxComputeWorkGroupCount = {65535, 65535, 65535},
    .maxComputeWorkGroupInvocations = MAX_WORKGROUP_INVOCATIONS,
    .maxComputeWorkGroupSize = {MAX_WORKGROUP_INVOCATIONS, MAX_WORKGROUP_INVOCATIONS,
                                MAX_WORKGROUP_INVOCATIONS},

    .subPixelPrecisionBits = SUBPIXEL_BITS,
    .subTexelPrecisionBits = FILTER_BITS,
    .mipmapPrecisionBits = FILTER_BITS,
    .maxDrawIndexedIndexValue = UINT32_MAX,
    .maxDrawIndirectCount = UINT32_MAX,
    .maxSamplerLodBias = MAX_LOD_BIAS,
    .maxSamplerAnisotropy = MAX_ANISOTROPY,
    .maxViewports = MAX_VIEWPORTS,
    .maxViewportDimensions = {MAX_FRAMEBUFFER_SIDE, MAX_FRAMEBUFFER_SIDE},
    .viewportBoundsRange = {-2 * MAX_FRAMEBUFFER_SIDE, 2 * MAX_FRAMEBUFFER_SIDE - 1},
    .viewportSubPixelBits = SUBPIXEL_BITS,
    .minMemoryMapAlignment = MEMORY_ALIGNMENT,
    .minTexelBufferOffsetAlignment = 4,
    .minUniformBufferOffsetAlignment = 16,
    .minStorageBufferOffsetAlignment = 16,
    .minTexelOffset = -8,
    .maxTexelOffset = 7,
    .minTexelGatherOffset = -32,
    .maxTexelGatherOffset = 31,
    .minInterpolationOffset = -0.5F,
    .maxInterpolationOffset = 0.4375F,
    .subPixelInterpolationOffsetBits = 4,

    .maxFramebufferWidth = MAX_FRAMEBUFFER_SIDE,
    .maxFramebufferHeight = MAX_FRAMEBUFFER_SIDE,
    .maxFramebufferLayers = MAX_FRAMEBUFFER_LAYERS,
    .framebufferColorSampleCounts = SAMPLE_COUNTS,
    .framebufferDepthSampleCounts = SAMPLE_COUNTS,
    .framebufferStencilSampleCounts = SAMPLE_COUNTS,
    .framebufferNoAttachmentsSampleCounts = SAMPLE_COUNTS,
    .maxColorAttachments = MAX_COLOR_ATTACHMENTS,
    .sampledImageColorSampleCounts = SAMPLE_COUNTS,
    .sampledImageIntegerSampleCounts = SAMPLE_COUNTS,
    .sampledImageDepthSampleCounts = SAMPLE_COUNTS,
    .sampledImageStencilSampleCounts = SAMPLE_COUNTS,
    .storageImageSampleCounts = SAMPLE_COUNTS,
    .maxSampleMaskWords = 1,

    .timestampComputeAndGraphics = true,
    .timestampPeriod = 1,
    .maxClipDistances = MAX_CLIP_CULL_DISTANCES,
    .maxCullDistances = MAX_CLIP_CULL_DISTANCES,
    .maxCombinedClipAndCullDistances = MAX_CLIP_CULL_DISTANCES,
    .discreteQueuePriorities = 2,
    .pointSizeRange = {1, MAX_POINT_SIZE},
    .lineWidthRange = {1, MAX_LINE_WIDTH},
    .pointSizeGranularity = 1.0F / 128,
    .lineWidthGranularity = 1.0F / 128,
    .strictLines = true,
    .standardSampleLocations = true,
    .optimalBufferCopyOffsetAlignment = MEMORY_ALIGNMENT,
    .optimalBufferCopyRowPitchAlignment = MEMORY_ALIGNMENT,
    .nonCoherentAtomSize = MEMORY_ALIGNMENT,
};

static const Properties later_properties = {
    /* Vulkan 1.1 */
    .deviceUUID = "Inlay device",
    .driverUUID = "Inlay " INLAY_VERSION,
    .subgroupSize = LANES,
    .subgroupSupportedStages = EVERY_STAGE,
    .subgroupSupportedOperations = VK_SUBGROUP_FEATURE_BASIC_BIT | VK_SUBGROUP_FEATURE_VOTE_BIT |
                                   VK_SUBGROUP_FEATURE_ARITHMETIC_BIT | VK_SUBGROUP_FEATURE_BALLOT_BIT |
                                   VK_SUBGROUP_FEATURE_SHUFFLE_BIT |
                                   VK_SUBGROUP_FEATURE_SHUFFLE_RELATIVE_BIT |
                                   VK_SUBGROUP_FEATURE_CLUSTERED_BIT | VK_SUBGROUP_FEATURE_QUAD_BIT |
                                   VK_SUBGROUP_FEATURE_ROTATE_BIT | VK_SUBGROUP_FEATURE_ROTATE_CLUSTERED_BIT,
    .subgroupQuadOperationsInAllStages = true,
    .pointClippingBehavior = VK_POINT_CLIPPING_BEHAVIOR_USER_CLIP_PLANES_ONLY,
    .maxMultiviewViewCount = MAX_VIEWS,
    .maxMultiviewInstanceIndex = INT32_MAX,
    .maxPerSetDescriptors = MAX_PER_SET_DESCRIPTORS,
    .maxMemoryAllocationSize = MAX_ALLOCATION_BYTES,

    /* Vulkan 1.2. Khronos has given the driver neither a driverID nor a conformanceVersion. */
    .driverName = "Inlay",
    .driverInfo = INLAY_VERSION,
    .denormBehaviorIndependence = VK_SHADER_FLOAT_CONTROLS_INDEPENDENCE_ALL,
    .roundingModeIndependence = VK_SHADER_FLOAT_CONTROLS_INDEPENDENCE_ALL,
    .shaderSignedZeroInfNanPreserveFloat16 = true,
    .shaderSignedZeroInfNanPreserveFloat32 = true,
    .shaderSignedZeroInfNanPreserveFloat64 = true,
    .shaderDenormPreserveFloat16 = true,
    .shaderDenormPreserveFloat32 = true,
    .shaderDenormPreserveFloat64 = true,
    .shaderRoundingModeRTEFloat16 = true,
    .shaderRoundingModeRTEFloat32 = true,
    .shaderRoundingModeRTEFloat64 = true,
    .maxUpdateAfterBindDescriptorsInAllPools = UINT32_MAX,
    .robustBufferAccessUpdateAfterBind = true,
    .maxPerStageDescriptorUpdateAfterBindSamplers = MANY,
    .maxPerStageDescriptorUpdateAfterBindUniformBuffers = MANY,
    .maxPerStageDescriptorUpdateAfterBindStorageBuffers = MANY,
    .maxPerStageDescriptorUpdateAfterBindSampledImages = MANY,
    .maxPerStageDescriptorUpdateAfterBindStorageImages = MANY,
    .maxPerStageDescriptorUpdateAfterBindInputAttachments = MANY,
    .maxPerStageUpdateAfterBindResources = MANY,
    .maxDescriptorSetUpdateAfterBindSamplers = MANY,
    .maxDescriptorSetUpdateAfterBindUniformBuffers = MANY,
    .maxDescriptorSetUpdateAfterBindUniformBuffersDynamic = MANY,
    .maxDescriptorSetUpdateAfterBindStorageBuffers = MANY,
    .maxDescriptorSetUpdateAfterBindStorageBuffersDynamic = MANY,
    .maxDescriptorSetUpdateAfterBindSampledImages = MANY,
    .maxDescriptorSetUpdateAfterBindStorageImages = MANY,
    .maxDescriptorSetUpdateAfterBindInputAttachments = MANY,
    .supportedDepthResolveModes = STENCIL_RESOLVE_MODES | VK_RESOLVE_MODE_AVERAGE_BIT,
    .supportedStencilResolveModes = STENCIL_RESOLVE_MODES,
    .independentResolveNone = true,
    .independentResolve = true,
    .filterMinmaxSingleComponentFormats = true,
    .filterMinmaxImageComponentMapping = true,
    .maxTimelineSemaphoreValueDifference = UINT64_MAX,
    .framebufferIntegerColorSampleCounts = SAMPLE_COUNTS,

    /* Vulkan 1.3 */
    .minSubgroupSize = LANES,
    .maxSubgroupSize = LANES,
    .maxComputeWorkgroupSubgroups = MAX_WORKGROUP_INVOCATIONS / LANES,
    .requiredSubgroupSizeStages = EVERY_STAGE,
    .maxInlineUniformBlockSize = MAX_INLINE_BLOCK_BYTES,
    .maxPerStageDescriptorInlineUniformBlocks = MAX_INLINE_BLOCKS,
    .maxPerStageDescriptorUpdateAfterBindInlineUniformBlocks = MAX_INLINE_BLOCKS,
    .maxDescriptorSetInlineUniformBlocks = MAX_INLINE_BLOCKS,
    .maxDescriptorSetUpdateAfterBindInlineUniformBlocks = MAX_INLINE_BLOCKS,
    .maxInlineUniformTotalSize = MAX_INLINE_BLOCKS * MAX_INLINE_BLOCK_BYTES,
    .integerDotProduct8BitUnsignedAccelerated = true,
    .integerDotProduct8BitSignedAccelerated = true,
    .integerDotProduct8BitMixedSignednessAccelerated = true,
    .integerDotProduct4x8BitPackedUnsignedAccelerated = true,
    .integerDotProduct4x8BitPackedSignedAccelerated = true,
    .integerDotProduct4x8BitPackedMixedSignednessAccelerated = true,
    .integerDotProductAccumulatingSaturating8BitUnsignedAccelerated = true,
    .integerDotProductAccumulatingSaturating8BitSignedAccelerated = true,
    .integerDotProductAccumulatingSaturating8BitMixedSignednessAccelerated = true,
    .integerDotProductAccumulatingSaturating4x8BitPackedUnsignedAccelerated = true,
    .integerDotProductAccumulatingSaturating4x8BitPackedSignedAccelerated = true,
    .integerDotProductAccumulatingSaturating4x8BitPackedMixedSignednessAccelerated = true,
    .storageTexelBufferOffsetAlignmentBytes = 4,
    .storageTexelBufferOffsetSingleTexelAlignment = true,
    .uniformTexelBufferOffsetAlignmentBytes = 4,
    .uniformTexelBufferOffsetSingleTexelAlignment = true,
    .maxBufferSize = MAX_ALLOCATION_BYTES,

    /* Vulkan 1.4 */
    .lineSubPixelPrecisionBits = SUBPIXEL_BITS,
    .maxVertexAttribDivisor = UINT32_MAX,
    .supportsNonZeroFirstInstance = true,
    .maxPushDescriptors = MAX_PUSH_DESCRIPTORS,
    .dynamicRenderingLocalReadDepthStencilAttachments = true,
    .dynamicRenderingLocalReadMultisampledAttachments = true,
    .earlyFragmentMultisampleCoverageAfterSampleCounting = true,
    .earlyFragmentSampleMaskTestBeforeSampleCounting = true,
    .depthStencilSwizzleOneSupport = true,
    .polygonModePointSize = true,
    .blockTexelViewCompatibleMultipleLayers = true,
    .identicalMemoryTypeRequirements = true,
    .maxCombinedImageSamplerDescriptorCount = 1,
    .optimalTilingLayoutUUID = "Inlay rows 1",
    .defaultRobustnessStorageBuffers = VK_PIPELINE_ROBUSTNESS_BUFFER_BEHAVIOR_ROBUST_BUFFER_ACCESS_2,
    .defaultRobustnessUniformBuffers = VK_PIPELINE_ROBUSTNESS_BUFFER_BEHAVIOR_ROBUST_BUFFER_ACCESS_2,
    .defaultRobustnessVertexInputs = VK_PIPELINE_ROBUSTNESS_BUFFER_BEHAVIOR_ROBUST_BUFFER_ACCESS_2,
    .defaultRobustnessImages = VK_PIPELINE_ROBUSTNESS_IMAGE_BEHAVIOR_ROBUST_IMAGE_ACCESS_2,

    /* Maintenance */
    .separateDepthStencilAttachmentAccess = true,
    .maxDescriptorSetTotalUniformBuffersDynamic = MANY,
    .maxDescriptorSetTotalStorageBuffersDynamic = MANY,
    .maxDescriptorSetTotalBuffersDynamic = MANY,
    .maxDescriptorSetUpdateAfterBindTotalUniformBuffersDynamic = MANY,
    .maxDescriptorSetUpdateAfterBindTotalStorageBuffersDynamic = MANY,
    .maxDescriptorSetUpdateAfterBindTotalBuffersDynamic = MANY,
    .defaultVertexAttributeValue = VK_DEFAULT_VERTEX_ATTRIBUTE_VALUE_ZERO_ZERO_ZERO_ONE_KHR,
    .rgba4OpaqueBlackSwizzled = true,
    .resolveSrgbFormatAppliesTransferFunction = true,
    .resolveSrgbFormatSupportsTransferFunctionControl = true,

    /* For OpenGL and Direct3D layers */
    .maxTransformFeedbackStreams = MAX_STREAMS,
    .maxTransformFeedbackBuffers = MAX_FEEDBACK_BUFFERS,
    .maxTransformFeedbackBufferSize = MAX_BUFFER_RANGE,
    .maxTransformFeedbackStreamDataSize = MAX_COMPONENTS * sizeof(uint32_t),
    .maxTransformFeedbackBufferDataSize = MAX_COMPONENTS * sizeof(uint32_t),
    .maxTransformFeedbackBufferDataStride = MAX_FEEDBACK_STRIDE,
    .transformFeedbackQueries = true,
    .transformFeedbackStreamsLinesTriangles = true,
    .transformFeedbackRasterizationStreamSelect = true,
    .transformFeedbackDraw = true,
    .provokingVertexModePerPipeline = true,
    .transformFeedbackPreservesTriangleFanProvokingVertex = true,
    .maxCustomBorderColorSamplers = MAX_CUSTOM_BORDER_COLORS,
    .maxMultiDrawCount = MANY,
    .advancedBlendMaxColorAttachments = MAX_COLOR_ATTACHMENTS,
    .advancedBlendIndependentBlend = true,
    .advancedBlendNonPremultipliedSrcColor = true,
    .advancedBlendNonPremultipliedDstColor = true,
    .advancedBlendCorrelatedOverlap = true,
    .advancedBlendAllOperations = true,
    .nativeUnalignedPerformance = true,
    .variableSampleLocations = true,
    .sampleLocationSampleCounts = SAMPLE_COUNTS,
    .maxSampleLocationGridSize = {1, 1},
    .sampleLocationCoordinateRange = {0, 1 - 1.0F / (1 << SAMPLE_LOCATION_BITS)},
    .sampleLocationSubPixelBits = SAMPLE_LOCATION_BITS,
    /* Every access is checked, whatever the application asks for. */
    .robustStorageBufferAccessSizeAlignment = 4,
    .robustUniformBufferAccessSizeAlignment = 4,

    /* Binding and pipelines */
    .graphicsPipelineLibraryFastLinking = true,
    .graphicsPipelineLibraryIndependentInterpolationDecoration = true,
    .dynamicPrimitiveTopologyUnrestricted = true,
    .combinedImageSamplerDescriptorSingleArray = true,
    .bufferlessPushDescriptors = true,
    .allowSamplerImageViewPostSubmitCreation = true,
    .descriptorBufferOffsetAlignment = BINDING_ALIGNMENT,
    .maxDescriptorBufferBindings = MAX_DESCRIPTOR_BUFFERS,
    .maxResourceDescriptorBufferBindings = MAX_DESCRIPTOR_BUFFERS,
    .maxSamplerDescriptorBufferBindings = MAX_DESCRIPTOR_BUFFERS,
    .maxEmbeddedImmutableSamplerBindings = MAX_BOUND_SETS,
    .maxEmbeddedImmutableSamplers = MANY,
    .samplerDescriptorSize = sizeof(Descriptor),
    .combinedImageSamplerDescriptorSize = sizeof(Descriptor),
    .sampledImageDescriptorSize = sizeof(Descriptor),
    .storageImageDescriptorSize = sizeof(Descriptor),
    .inputAttachmentDescriptorSize = sizeof(Descriptor),
    .uniformTexelBufferDescriptorSize = sizeof(BufferDescriptor),
    .robustUniformTexelBufferDescriptorSize = sizeof(BufferDescriptor),
    .storageTexelBufferDescriptorSize = sizeof(BufferDescriptor),
    .robustStorageTexelBufferDescriptorSize = sizeof(BufferDescriptor),
    .uniformBufferDescriptorSize = sizeof(BufferDescriptor),
    .robustUniformBufferDescriptorSize = sizeof(BufferDescriptor),
    .storageBufferDescriptorSize = sizeof(BufferDescriptor),
    .robustStorageBufferDescriptorSize = sizeof(BufferDescriptor),
    .maxSamplerDescriptorBufferRange = MAX_ALLOCATION_BYTES,
    .maxResourceDescriptorBufferRange = MAX_ALLOCATION_BYTES,
    .samplerDescriptorBufferAddressSpaceSize = MAX_ALLOCATION_BYTES,
    .resourceDescriptorBufferAddressSpaceSize = MAX_ALLOCATION_BYTES,
    .descriptorBufferAddressSpaceSize = MAX_ALLOCATION_BYTES,
    .samplerHeapAlignment = BINDING_ALIGNMENT,
    .resourceHeapAlignment = BINDING_ALIGNMENT,
    .maxSamplerHeapSize = MAX_SET_BYTES,
    .maxResourceHeapSize = MAX_SET_BYTES,
    .imageDescriptorSize = sizeof(Descriptor),
    .bufferDescriptorSize = sizeof(BufferDescriptor),
    .samplerDescriptorAlignment = BINDING_ALIGNMENT,
    .imageDescriptorAlignment = BINDING_ALIGNMENT,
    .bufferDescriptorAlignment = BINDING_ALIGNMENT,
    .maxPushDataSize = MAX_PUSH_CONSTANT_BYTES,
    .maxDescriptorHeapEmbeddedSamplers = MANY,
    .samplerYcbcrConversionCount = 1,
    .shaderBinaryUUID = "Inlay shader", /* any build can read what an earlier one wrote */
    .shaderBinaryVersion = 1,

    /* Commands and memory */
    .maxCommandBufferNestingLevel = MAX_COMMAND_NESTING,
    .maxIndirectPipelineCount = MANY,
    .maxIndirectShaderObjectCount = MANY,
    .maxIndirectSequenceCount = UINT32_MAX,
    .maxIndirectCommandsTokenCount = MANY,
    .maxIndirectCommandsTokenOffset = MANY,
    .maxIndirectCommandsIndirectStride = MANY,
    .supportedIndirectCommandsInputModes = VK_INDIRECT_COMMANDS_INPUT_MODE_VULKAN_INDEX_BUFFER_EXT |
                                           VK_INDIRECT_COMMANDS_INPUT_MODE_DXGI_INDEX_BUFFER_EXT,
    .supportedIndirectCommandsShaderStages = EVERY_STAGE,
    .supportedIndirectCommandsShaderStagesPipelineBinding = EVERY_STAGE,
    .supportedIndirectCommandsShaderStagesShaderBinding = EVERY_STAGE & ~RAY_STAGE_BITS,
    .deviceGeneratedCommandsTransformFeedback = true,
    .deviceGeneratedCommandsMultiDrawIndirectCount = true,
    .supportedQueues = VK_QUEUE_GRAPHICS_BIT | VK_QUEUE_COMPUTE_BIT | VK_QUEUE_TRANSFER_BIT,

    /* Compute and tools */
    .minImportedHostPointerAlignment = PAGE_BYTES,
    .cooperativeMatrixSupportedStages = VK_SHADER_STAGE_COMPUTE_BIT,

    /* Rays */
    .maxGeometryCount = MAX_RAY_GEOMETRIES,
    .maxInstanceCount = MAX_RAY_GEOMETRIES,
    .maxPrimitiveCount = MAX_RAY_PRIMITIVES,
    .maxPerStageDescriptorAccelerationStructures = MANY,
    .maxPerStageDescriptorUpdateAfterBindAccelerationStructures = MANY,
    .maxDescriptorSetAccelerationStructures = MANY,
    .maxDescriptorSetUpdateAfterBindAccelerationStructures = MANY,
    .minAccelerationStructureScratchOffsetAlignment = 16,
    .accelerationStructureDescriptorSize = sizeof(BufferDescriptor),
    .shaderGroupHandleSize = SHADER_HANDLE_BYTES,
    .shaderGroupHandleCaptureReplaySize = SHADER_HANDLE_BYTES,
    .shaderGroupHandleAlignment = 16,
    .shaderGroupBaseAlignment = 32,
    .maxShaderGroupStride = MAX_RECORD_BYTES,
    .maxRayRecursionDepth = MAX_RAY_RECURSION,
    .maxRayDispatchInvocationCount = MAX_RAY_LAUNCH,
    .maxRayHitAttributeSize = MAX_RAY_ATTRIBUTES,

    /* Meshes. Their outputs and payloads take none of the shared memory. */
    .maxTaskWorkGroupTotalCount = MAX_MESH_WORKGROUPS,
    .maxTaskWorkGroupCount = {65535, 65535, 65535},
    .maxTaskWorkGroupInvocations = MAX_WORKGROUP_INVOCATIONS,
    .maxTaskWorkGroupSize = {MAX_WORKGROUP_INVOCATIONS, MAX_WORKGROUP_INVOCATIONS, MAX_WORKGROUP_INVOCATIONS},
    .maxTaskPayloadSize = MAX_TASK_PAYLOAD_BYTES,
    .maxTaskSharedMemorySize = MAX_SHARED_BYTES,
    .maxTaskPayloadAndSharedMemorySize = MAX_TASK_PAYLOAD_BYTES + MAX_SHARED_BYTES,
    .maxMeshWorkGroupTotalCount = MAX_MESH_WORKGROUPS,
    .maxMeshWorkGroupCount = {65535, 65535, 65535},
    .maxMeshWorkGroupInvocations = MAX_WORKGROUP_INVOCATIONS,
    .maxMeshWorkGroupSize = {MAX_WORKGROUP_INVOCATIONS, MAX_WORKGROUP_INVOCATIONS, MAX_WORKGROUP_INVOCATIONS},
    .maxMeshSharedMemorySize = MAX_SHARED_BYTES,
    .maxMeshPayloadAndSharedMemorySize = MAX_TASK_PAYLOAD_BYTES + MAX_SHARED_BYTES,
    .maxMeshOutputMemorySize = MESH_OUTPUT_BYTES,
    .maxMeshPayloadAndOutputMemorySize = MAX_TASK_PAYLOAD_BYTES + MESH_OUTPUT_BYTES,
    .maxMeshOutputComponents = MAX_COMPONENTS,
    .maxMeshOutputVertices = MAX_MESH_OUTPUTS,
    .maxMeshOutputPrimitives = MAX_MESH_OUTPUTS,
    .maxMeshOutputLayers = MAX_FRAMEBUFFER_LAYERS,
    .maxMeshMultiviewViewCount = MAX_VIEWS,
    .meshOutputPerVertexGranularity = 1,
    .meshOutputPerPrimitiveGranularity = 1,
    .maxPreferredTaskWorkGroupInvocations = 4 * LANES,
    .maxPreferredMeshWorkGroupInvocations = 4 * LANES,
    .prefersLocalInvocationVertexOutput = true,
    .prefersLocalInvocationPrimitiveOutput = true,
    .prefersCompactVertexOutput = true,
    .prefersCompactPrimitiveOutput = true,
    .meshAndTaskShaderDerivatives = true,

    /* Rasterisation */
    .minFragmentShadingRateAttachmentTexelSize = {8, 8},
    .maxFragmentShadingRateAttachmentTexelSize = {32, 32},
    .maxFragmentShadingRateAttachmentTexelSizeAspectRatio = 4,
    .maxFragmentSize = {2, 2},
    .maxFragmentSizeAspectRatio = 2,
    .maxFragmentShadingRateCoverageSamples = 4 * MAX_COARSE_SAMPLES,
    .maxFragmentShadingRateRasterizationSamples = (VkSampleCountFlagBits)MAX_COARSE_SAMPLES,
    .primitiveFragmentShadingRateWithMultipleViewports = true,
    .layeredShadingRateAttachments = true,
    .fragmentShadingRateNonTrivialCombinerOps = true,
    .fragmentShadingRateWithShaderDepthStencilWrites = true,
    .fragmentShadingRateWithShaderSampleMask = true,
    .fragmentShadingRateWithConservativeRasterization = true,
    .fragmentShadingRateWithFragmentShaderInterlock = true,
    .fragmentShadingRateWithCustomSampleLocations = true,
    .fragmentShadingRateStrictMultiplyCombiner = true,
    .fragmentShadingRateClampCombinerInputs = true,
    .robustFragmentShadingRateAttachmentAccess = true,
    .primitiveUnderestimation = true,
    .conservativeRasterizationPostDepthCoverage = true,
    .primitiveOverestimationSize = 1.0F / (1 << SUBPIXEL_BITS),
    .maxExtraPrimitiveOverestimationSize = MAX_OVERESTIMATION,
    .extraPrimitiveOverestimationSizeGranularity = 0.25F,
};

VkResult inlay_GetPhysicalDeviceFragmentShadingRatesKHR(VkPhysicalDevice physical_device, uint32_t *count,
                                                        VkPhysicalDeviceFragmentShadingRateKHR *rates)
{
    static const VkExtent2D SIZES[] = {{2, 2}, {2, 1}, {1, 2}, {1, 1}};
    VkResult result = enumerate(COUNT_OF(SIZES), count, rates);
    for (uint32_t index = 0; rates && index < *count; index++) {
        rates[index].fragmentSize = SIZES[index];
        rates[index].sampleCounts = index + 1 < COUNT_OF(SIZES) ? 2 * MAX_COARSE_SAMPLES - 1 : UINT32_MAX;
    }
    return result;
}

void inlay_GetPhysicalDeviceMultisamplePropertiesEXT(VkPhysicalDevice physical_device,
                                                     VkSampleCountFlagBits samples,
                                                     VkMultisamplePropertiesEXT *properties)
{
    properties->maxSampleLocationGridSize = samples & later_properties.sampleLocationSampleCounts
                                                ? later_properties.maxSampleLocationGridSize
                                                : (VkExtent2D){0, 0};
}

void inlay_GetPhysicalDeviceProperties(VkPhysicalDevice physical_device,
                                       VkPhysicalDeviceProperties *properties)
{
    *properties = (VkPhysicalDeviceProperties){
        .apiVersion = API_VERSION,
        .driverVersion = VK_MAKE_API_VERSION(0, VERSION_MAJOR, VERSION_MINOR, VERSION_PATCH),
        .vendorID = VENDOR_ID,
        .deviceID = DEVICE_ID,
        .deviceType = VK_PHYSICAL_DEVICE_TYPE_CPU,
        .deviceName = "Inlay",
        .limits = limits,
        /* Not strict: what is written to a buffer's unbound blocks can be read back. */
        .sparseProperties = {.residencyStandard2DBlockShape = true,
                             .residencyStandard2DMultisampleBlockShape = true,
                             .residencyStandard3DBlockShape = true},
    };
    compiler_cache_uuid(physical_device->instance->settings.isa, properties->pipelineCacheUUID);
}

void inlay_GetPhysicalDeviceProperties2(VkPhysicalDevice physical_device,
                                        VkPhysicalDeviceProperties2 *properties)
{
    inlay_GetPhysicalDeviceProperties(physical_device, &properties->properties);
    chain_fill(properties->pNext, properties_layout, &later_properties);
    host_copy_layouts_fill(properties->pNext);
    /* The driver is not layered over another API. */
    VkPhysicalDeviceLayeredApiPropertiesListKHR *layered = (void *)chain_find(
        properties->pNext, VK_STRUCTURE_TYPE_PHYSICAL_DEVICE_LAYERED_API_PROPERTIES_LIST_KHR);
    if (layered)
        layered->layeredApiCount = 0;
}
